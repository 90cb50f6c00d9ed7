"""From text to an n-gram model: checks the settings, then counts and estimates."""

import errno
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from wfst.errors import InputError, StrPath, WfstError
from wfst.lm import subwords
from wfst.lm.arpa.reader import MAX_ORDER
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.counts import NgramCounts, count_stream
from wfst.lm.estimate import estimate
from wfst.lm.smoothing import is_whole
from wfst.lm.weighted_counts import count_weighted, scaled
from wfst.lm.workspace import ColumnStore
from wfst.progress import log
from wfst.text.corpus import (
    MARKERS,
    RESERVED,
    CorpusStream,
    Text,
    clean_words,
    read_vocabulary,
    stream_prepared,
)
from wfst.text.preparation import Preparation

SMOOTHINGS = ("syntactic", "kneser-ney", "katz")

Vocabulary = StrPath | Iterable[str]
TextForm = Literal["text", "counts", "weighted", "grammar"]

_USUAL_SENTENCES = 100
_ABOUT_ONE = 1.01


def train_lm(
    text: Text,
    k: int = 3,
    pf: int | Sequence[int] = 1,
    smoothing: str = "syntactic",
    vocab: Vocabulary | None = None,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    written: bool = False,
    characters: bool = False,
    pieces: int | StrPath | None = None,
    memory: str | int | None = None,
    temp_dir: StrPath | None = None,
    counts: bool = False,
    weighted: bool = False,
    grammar: bool = False,
    sentences: float | None = None,
) -> BackoffAutomaton:
    """Train an n-gram model.

    Args:
        text: files with one sentence a line. For sentences in memory, give `Corpus.from_sentences(...)`.
        k: the order: each word is predicted from the K - 1 before it.
        pf: the pruning factor: n-grams seen fewer times are left out. One value, or one for each order.
        smoothing: "syntactic" (k-TSS), "kneser-ney" or "katz".
        vocab: a file or a list of words. Others count as `<unk>`.
        normalize: the text is prose, to be cut into lower-case sentences without punctuation.
        spell_numbers: write numbers as words.
        language: a code such as "es", for those words and for the Turkish I. English by default.
        written: as `normalize` with `spell_numbers`, and learn the prose's capitals, digits and stops, so
            that transcripts have them in `written`.
        characters: model characters, not words.
        pieces: model sub-words: how many to learn, or a SentencePiece model.
        memory: stay within this much, such as "2G", by working in files.
        temp_dir: where those go.
        counts: the files hold n-gram counts, as SRILM's text or as OpenGrm's FST.
        weighted: each line has a weight, and its sentence counts that many times.
        grammar: the files are grammars, whose expected counts are taken.
        sentences: scale the counts to this many sentences. Fewer leave more for unseen phrasing.
            The default is 100 for a grammar, and for other counts that are probabilities.

    Returns:
        The model.

    >>> wfst.train_lm("recipes/demo/questions.txt", k=4, pf=3).order
    4
    >>> wfst.train_lm(wfst.Corpus.from_sentences(["lights on", "lights off"])).words[3:]
    ('lights', 'on', 'off')
    """
    _thresholds(k, pf, smoothing)
    counted = count_text(
        text,
        k,
        vocab,
        normalize=normalize,
        spell_numbers=spell_numbers,
        language=language,
        written=written,
        characters=characters,
        pieces=pieces,
        memory=memory,
        temp_dir=temp_dir,
        form=text_form(counts, weighted, grammar),
    )
    return estimate_lm(_of_sentences(counted, sentences, grammar), k, pf, smoothing)


def write_counts(
    path: StrPath,
    text: Text,
    k: int = 3,
    vocab: Vocabulary | None = None,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    memory: str | int | None = None,
    temp_dir: StrPath | None = None,
    counts: bool = False,
    weighted: bool = False,
    grammar: bool = False,
) -> list[int]:
    """Count n-grams, and write each with its count, as SRILM does. `train_lm` takes the file back.

    Args:
        path: the file. A name in .gz is compressed, and one in .fst gives OpenGrm's count FST.
        text: files with one sentence a line, or a `Corpus`.
        k: the length of the longest n-grams.
        vocab: a file or a list of words. Others count as `<unk>`.
        normalize: the text is prose, to be cut into lower-case sentences without punctuation.
        spell_numbers: write numbers as words.
        language: a code such as "es", for those words and for the Turkish I. English by default.
        memory: stay within this much, such as "2G", by working in files.
        temp_dir: where those go.
        counts: the files hold counts, which are added up.
        weighted: each line has a weight, and its sentence counts that many times.
        grammar: the files are grammars. The counts are those that one sentence has on average.

    Returns:
        The number of n-grams of each length.

    >>> wfst.write_counts("counts.txt", wfst.Corpus.from_sentences(["lights on", "lights off"]), k=2)
    [5, 5]
    """
    from wfst.lm.count_files import save_counts

    counted = count_text(
        text,
        k,
        vocab,
        normalize=normalize,
        spell_numbers=spell_numbers,
        language=language,
        memory=memory,
        temp_dir=temp_dir,
        form=text_form(counts, weighted, grammar),
    )
    return save_counts(counted, path)


def text_form(counts: bool, weighted: bool, grammar: bool) -> TextForm:
    if counts + weighted + grammar > 1:
        raise WfstError("`counts`, `weighted` and `grammar` exclude each other. Give one of them.")
    return "counts" if counts else "weighted" if weighted else "grammar" if grammar else "text"


def _of_sentences(counts: NgramCounts, sentences: float | None, is_grammar: bool) -> NgramCounts:
    """Smoothing asks how much was seen, which probabilities do not say."""
    frequency = counts.levels[0].frequency[:]
    if sentences is None:
        if not (is_grammar or (frequency[EOS] < _ABOUT_ONE and not is_whole(frequency))):
            return counts
        sentences = _USUAL_SENTENCES
        log.info(f"These probabilities count as {sentences} sentences; `sentences` changes that.")
    if not 1e-3 <= sentences <= 1e15:
        raise WfstError(f"`sentences` is {sentences:g}. Give a positive number, such as 100.")
    if counts.workspace.working_bytes is not None:
        raise WfstError("`sentences` does not go with `memory`. Leave one out.")
    return scaled(counts, sentences / frequency[EOS])


def count_text(
    text: Text,
    k: int,
    vocab: Vocabulary | None = None,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    written: bool = False,
    characters: bool = False,
    pieces: int | StrPath | None = None,
    memory: str | int | None = None,
    temp_dir: StrPath | None = None,
    form: TextForm = "text",
) -> NgramCounts:
    """The first half of `train_lm`. One count serves `estimate_lm` for every order up to `k`."""
    _check_order(k)
    if characters and pieces is not None:
        raise WfstError("`characters` and `pieces` exclude each other. Give one of them.")
    workspace = ColumnStore(memory, temp_dir)
    listed = None if vocab is None else _listed_words(vocab)
    unsuited: dict[str, object] = {} if form == "text" else {"memory": memory}
    if form in ("counts", "grammar"):
        unsuited |= {"normalize": normalize, "written": written, "characters": characters, "pieces": pieces}
    if form == "counts":
        unsuited |= {"spell_numbers": spell_numbers, "language": language}
    if given := [name for name, value in unsuited.items() if value]:
        raise WfstError(f"`{given[0]}` is for plain text, and does not go with `{form}`. Leave it out.")
    if form in ("counts", "grammar"):
        from wfst.lm.count_sources import count_files, count_grammars

        if form == "counts":
            return _checked(count_files(text, k, listed), vocab)
        return _checked(count_grammars(text, k, listed, spell_numbers, language), vocab)
    preparation = Preparation(normalize, spell_numbers, language, written=written, training=True)
    weights = None
    if form == "weighted":
        from wfst.lm.count_sources import weighted_corpus

        corpus, weights = weighted_corpus(text, preparation)
        stream = CorpusStream(corpus.words, iter([corpus.tokens]))
    else:
        stream = stream_prepared(text, preparation)
    piece_model = b""
    speller: subwords.Speller | None = None
    with _explain_full_disk(workspace):
        if characters:
            speller = subwords.characters
        elif pieces is not None:
            piece_model, stream = _piece_model(pieces, stream, workspace)
            speller = subwords.piece_speller(piece_model)
            listed = listed or subwords.piece_vocabulary(piece_model)
        if speller or listed:
            respelling = subwords.Respelling(speller, [*MARKERS, *(listed or ())], closed=bool(listed))
            stream = respelling.stream(stream)
        if weights is None:
            counts = count_stream(stream, k, workspace)
        else:
            tokens = np.concatenate(list(stream.blocks))
            counts = count_weighted(stream.words, tokens, weights, k)
    forms = preparation.forms(counts.words, counts.levels[0].frequency[:])
    return _checked(replace(counts, piece_model=piece_model, written=forms), vocab)


def estimate_lm(
    counts: NgramCounts, k: int, pf: int | Sequence[int] = 1, smoothing: str = "syntactic"
) -> BackoffAutomaton:
    """The second half of `train_lm`."""
    thresholds = _thresholds(k, pf, smoothing)
    if k > len(counts.levels):
        raise WfstError(f"these counts go up to order {len(counts.levels)}. Count again for order {k}.")
    if not isinstance(pf, int | np.integer) and len(pf) > 1 and pf[0] > 1:
        log.warning(
            "the first PF has no effect, since single words are never pruned. To drop some, use `vocab`."
        )
    with _explain_full_disk(counts.workspace):
        return estimate(counts, thresholds, smoothing)


def _check_order(k: int) -> None:
    if not 1 <= k <= MAX_ORDER:
        raise WfstError(f"K is {k}, but the order of a model is from 1 to {MAX_ORDER}. Try `k=3`.")


def _thresholds(k: int, pf: int | Sequence[int], smoothing: str) -> list[int]:
    """Check the settings, and return PF for each order."""
    _check_order(k)
    if smoothing not in SMOOTHINGS:
        raise WfstError(f"there is no smoothing called {smoothing!r}. Choose from {', '.join(SMOOTHINGS)}.")
    values = [int(pf)] if isinstance(pf, int | np.integer) else list(pf)
    if len(values) not in (1, k):
        raise WfstError(f"`pf` has {len(values)} values, and K is {k}. Give one, or one for each order.")
    if min(values) < 1:
        raise WfstError(f"PF is {min(values)}, but must be at least 1. Give `pf=1` to prune nothing.")
    values = [1, *(values * k)[1:k]]
    if any(shorter > longer for shorter, longer in pairwise(values)):
        raise WfstError(
            "PF falls from one order to the next, which would cut kept arcs off. Let it stay or rise."
        )
    return values


def _listed_words(vocab: Vocabulary) -> list[str]:
    if isinstance(vocab, str | os.PathLike):
        return read_vocabulary(vocab)
    words = [word for word in dict.fromkeys(clean_words(" ".join(vocab))) if word not in MARKERS + RESERVED]
    if not words:
        raise WfstError("the vocabulary has no words. List some, or leave it out.")
    return words


def _checked(counts: NgramCounts, vocab: Vocabulary | None) -> NgramCounts:
    """The counts, once it is said how many words were outside the vocabulary."""
    if vocab is None:
        return counts
    frequency = counts.levels[0].frequency[:]
    unknown = float(frequency[UNK])
    total = unknown + float(frequency[EOS + 1 :].sum())
    if unknown and unknown == total:
        name = vocab if isinstance(vocab, str | os.PathLike) else "the vocabulary"
        raise InputError(name, "it lists no word of the text", "check that the two have the same letter case")
    if unknown * 4 > total:
        log.warning(
            "%.0f%% of the text is outside the vocabulary. Is the letter case the same?",
            100 * unknown / total,
        )
    elif unknown:
        log.info(
            "%s of %s words are outside the vocabulary, and count as <unk>.",
            f"{unknown:,.12g}",
            f"{total:,.12g}",
        )
    return counts


def _piece_model(
    pieces: int | StrPath, stream: CorpusStream, workspace: ColumnStore
) -> tuple[bytes, CorpusStream]:
    """Training the pieces uses the text up, and standard input cannot be read twice: return it anew."""
    if not isinstance(pieces, int):
        return subwords.read_piece_model(pieces), stream
    blocks = [workspace.keep(block) for block in stream.blocks]
    frequency = np.zeros(len(stream.words), np.int32)
    for block in blocks:
        np.add.at(frequency, block[:], np.int32(1))
    again = CorpusStream(stream.words, (block[:] for block in blocks))
    return subwords.train_pieces(stream.words, frequency, pieces), again


@contextmanager
def _explain_full_disk(workspace: ColumnStore) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if workspace.working_bytes is None:
            raise
        remedy = "raise `memory`" if error.errno == errno.EMFILE else "free space, or give `temp_dir`"
        cause = f"cannot write temporary files here ({error.strerror})"
        raise InputError(workspace.folder or tempfile.gettempdir(), cause, remedy) from None
