"""Counts from what is no plain text: files of counts, grammars, and sentences with weights."""

import os
from collections.abc import Sequence

import numpy as np

from wfst.arrays import Float64
from wfst.errors import InputError, StrPath, WfstError
from wfst.grammar.expected_counts import expected_counts
from wfst.lm.count_files import read_counts
from wfst.lm.counts import NgramCounts
from wfst.lm.weighted_counts import Listed, count_listed
from wfst.text.corpus import MARKERS, RESERVED, Corpus, Text, clean_words, word_ids
from wfst.text.fields import WordIndex
from wfst.text.preparation import Preparation
from wfst.text.weighted import read_weighted


def count_files(text: Text, order: int, vocabulary: Sequence[str] | None) -> NgramCounts:
    """The sum of the counts in these files."""
    index = WordIndex(MARKERS)
    paths = _paths(text)
    listed = [each for path in paths for each in read_counts(path, index)]
    return _in_vocabulary(index.words, listed, order, vocabulary, paths)


def count_grammars(
    text: Text, order: int, vocabulary: Sequence[str] | None, spell_numbers: bool, language: str | None
) -> NgramCounts:
    """The expected counts of one sentence, which is as likely to come from one grammar as from another."""
    number_of = {word: number for number, word in enumerate(MARKERS)}
    paths = _paths(text)
    listed = [
        (rows, counts / len(paths))
        for path in paths
        for rows, counts in expected_counts(path, order, number_of, spell_numbers, language)
    ]
    return _in_vocabulary(list(number_of), listed, order, vocabulary, paths)


def weighted_corpus(text: Text, preparation: Preparation) -> tuple[Corpus, Float64]:
    """The sentences, and the weight of each. Where a line of prose has several, each has its weight."""
    sentences = []
    weights = []
    for path in _paths(text):
        for number, weight, line in read_weighted(path):
            for words in map(clean_words, preparation.sentences_of(line)):
                inner = words[words[:1] == ["<s>"] : len(words) - (words[-1:] == ["</s>"])]
                if misplaced := {"<s>", "</s>", *RESERVED}.intersection(inner):
                    raise InputError(path, f"{min(misplaced)} is reserved", "remove it or respell it", number)
                sentences.append(inner)
                weights.append(weight)
        if preparation.reader:
            preparation.reader.warn_of_unread(path)
    if not any(sentences):
        raise WfstError("the text is empty. Give at least one sentence.")
    return Corpus.from_sentences(sentences), np.array(weights)


def _paths(text: Text) -> list[StrPath]:
    if isinstance(text, Corpus) or not text:
        raise WfstError("`counts`, `grammar` and `weighted` say what files hold. Name at least one file.")
    return [text] if isinstance(text, str | os.PathLike) else list(text)


def _in_vocabulary(
    words: Sequence[str],
    listed: list[Listed],
    order: int,
    vocabulary: Sequence[str] | None,
    paths: list[StrPath],
) -> NgramCounts:
    if vocabulary is None:  # A word that only has counts of 0 is not one of the model's.
        used = np.unique(np.concatenate([rows[counts > 0].ravel() for rows, counts in listed]))
        vocabulary = [words[word] for word in used.tolist() if word >= len(MARKERS)]
    ids = word_ids(words, [*MARKERS, *vocabulary])
    recoded = [(ids[rows], counts) for rows, counts in listed]
    return count_listed([*MARKERS, *vocabulary], recoded, order, ", ".join(map(str, paths)))
