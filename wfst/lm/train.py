"""From text to an n-gram model: checks the settings, then counts and estimates."""

import errno
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wfst.errors import InputError, StrPath, WfstError
from wfst.lm import subwords
from wfst.lm.arpa.reader import MAX_ORDER
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.counts import NgramCounts, count_stream
from wfst.lm.estimate import estimate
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
        written: as `normalize` with `spell_numbers`, and learn the prose's capitals, digits and stops, so that
            transcripts have them in `written`.
        characters: model characters, not words.
        pieces: model sub-words: how many to learn, or a SentencePiece model.
        memory: stay within this much, such as "2G", by working in files.
        temp_dir: where those go.

    Returns:
        The model.

    >>> wfst.train_lm("recipes/demo/questions.txt", k=4, pf=3).order
    4
    >>> wfst.train_lm(wfst.Corpus.from_sentences(["lights on", "lights off"])).words[3:]
    ('lights', 'on', 'off')
    """
    _thresholds(k, pf, smoothing)
    counts = count_text(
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
    )
    return estimate_lm(counts, k, pf, smoothing)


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
) -> NgramCounts:
    """The first half of `train_lm`. One count serves `estimate_lm` for every order up to `k`."""
    _check_order(k)
    if characters and pieces is not None:
        raise WfstError("`characters` and `pieces` exclude each other. Give one of them.")
    workspace = ColumnStore(memory, temp_dir)
    listed = None if vocab is None else _listed_words(vocab)
    preparation = Preparation(normalize, spell_numbers, language, written=written, training=True)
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
        counts = count_stream(stream, k, workspace)
    if vocab is not None:
        _report_unlisted(counts, vocab)
    forms = preparation.forms(counts.words, counts.levels[0].frequency[:])
    return replace(counts, piece_model=piece_model, written=forms)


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


def _report_unlisted(counts: NgramCounts, vocab: Vocabulary) -> None:
    frequency = counts.levels[0].frequency[:]
    unknown = int(frequency[UNK])
    total = int(frequency.sum() - frequency[EOS])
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
            "%s of %s words are outside the vocabulary, and count as <unk>.", f"{unknown:,}", f"{total:,}"
        )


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
