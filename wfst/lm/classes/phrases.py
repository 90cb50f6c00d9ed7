"""Entries of several words, such as the names of cities, and where a text has them."""

from collections.abc import Iterator, Sequence

import numpy as np

from wfst.arrays import Int32
from wfst.text.corpus import Corpus


def phrase_spans(
    tokens: Int32, words: Sequence[str], entries: Sequence[str]
) -> Iterator[tuple[int, int, int]]:
    """Yield the beginning, end and entry number of each phrase, from left to right and the longest first."""
    phrases = {tuple(entry.split(" ")): number for number, entry in enumerate(entries) if " " in entry}
    if not phrases:
        return
    first_words = {phrase[0] for phrase in phrases}
    lengths = sorted({len(phrase) for phrase in phrases}, reverse=True)
    may_begin = np.array([word in first_words for word in words])
    end = 0
    for begin in np.flatnonzero(may_begin[tokens]).tolist():
        if begin < end:
            continue
        ahead = tuple(words[token] for token in tokens[begin : begin + lengths[0]])
        if phrase := next((ahead[:length] for length in lengths if ahead[:length] in phrases), None):
            end = begin + len(phrase)
            yield begin, end, phrases[phrase]


def join_phrases(corpus: Corpus, phrases: Sequence[str]) -> Corpus:
    """The text with each of these phrases as one token. They are added to the end of its words."""
    tokens = corpus.tokens.copy()
    kept = np.ones(len(corpus.tokens), np.bool_)
    for begin, end, phrase in phrase_spans(corpus.tokens, corpus.words, phrases):
        tokens[begin] = len(corpus.words) + phrase
        kept[begin + 1 : end] = False
    return Corpus((*corpus.words, *phrases), tokens[kept])
