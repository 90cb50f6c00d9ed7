"""pyctcdecode's arguments and results, as ours: scores, pruning, hotwords and beams."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfst.arrays import Float32
from wfst.data.scores import fit_scores
from wfst.lexicon.hotwords import USEFUL_WEIGHT, Hotword
from wfst.search.pruning import Pruning
from wfst.transcription.alphabet import BLANK, Alphabet, WrongValueError

# pyctcdecode's defaults.
BEAM_WIDTH = 100
PRUNE_LOGP = -10.0
TOKEN_MIN_LOGP = -5.0
HOTWORD_WEIGHT = 10.0

_FLOOR = np.float32(math.log(1e-15))  # No token is impossible, so some path always survives.
_NARROWEST = 1e-3
_WIDENING = 1.2  # A path here pays for its word's LM cost before the word is over.
_STATES_A_BEAM = 3
# Enough to keep the spelling of a long unknown word. The search's usual 20 triple the time on sure scores.
_LEAST_STATES = 4
_WEIGHT_WITH_LM = 3.0  # Our hotwords then come near pyctcdecode's usual bonus of 10 nats.

WordFrames = tuple[str, tuple[int, int]]


class LmState(NamedTuple):
    """The words so far, from which the next call's language model may go on."""

    words: tuple[str, ...]


class OutputBeam(NamedTuple):
    text: str
    last_lm_state: LmState | None
    text_frames: list[WordFrames]  # each word, with its first frame and the frame after its last
    logit_score: float
    lm_score: float  # the whole score, by which beams are sorted


class BatchBeam(NamedTuple):
    """The batch call leaves out the state."""

    text: str
    text_frames: list[WordFrames]
    logit_score: float
    lm_score: float


def log_probabilities(logits: ArrayLike, alphabet: Alphabet, token_min_logp: float) -> Float32:
    """From logits, log-probabilities or probabilities."""
    labels = alphabet.labels
    matrix = np.asarray(logits)
    if matrix.ndim != 2 or matrix.shape[1] != len(labels):
        raise WrongValueError(
            f"`logits` has the shape {matrix.shape}, and there are {len(labels):,} labels with the blank. "
            "Give one utterance as frames by labels, with a label for each column."
        )
    scores = fit_scores(matrix.astype(np.float32, copy=False), len(labels), "`logits`")
    scores = scores - scores.max(axis=1, keepdims=True)
    is_best = scores == 0
    scores -= np.log(np.exp(scores).sum(axis=1, keepdims=True))
    # The usual limit is there for speed, which the search does not need. It would only lose words.
    if token_min_logp > TOKEN_MIN_LOGP:
        scores[(scores < token_min_logp) & ~is_best] = _FLOOR
    if labels.count(BLANK) > 1:
        blanks = [column for column, label in enumerate(labels) if label == BLANK]
        scores[:, blanks[0]] = np.logaddexp.reduce(scores[:, blanks], axis=1)
        scores[:, blanks[1:]] = _FLOOR
    return np.asarray(np.maximum(scores, _FLOOR))


def as_pruning(beam_width: int, beam_prune_logp: float) -> Pruning:
    if not isinstance(beam_width, Integral) or beam_width < 1:
        raise WrongValueError(f"`beam_width` is {beam_width!r}. Give a whole number, such as {BEAM_WIDTH}.")
    if not isinstance(beam_prune_logp, Real) or not beam_prune_logp <= 0:
        raise WrongValueError(f"`beam_prune_logp` is {beam_prune_logp!r}. Give 0 or less, such as -10.")
    return Pruning(
        beam=max(-_WIDENING * float(beam_prune_logp), _NARROWEST),
        max_active=max(_STATES_A_BEAM * int(beam_width), 5 * _LEAST_STATES),
        min_active=_LEAST_STATES,
    )


def as_lattice_beam(beam_prune_logp: float) -> float:
    return max(-float(beam_prune_logp), _NARROWEST)


def as_word_bonuses(
    hotwords: Iterable[str] | None, hotword_weight: float, has_lm: bool
) -> tuple[Hotword, ...]:
    """Each word of a phrase is favoured by itself."""
    if isinstance(hotwords, str):
        raise WrongValueError(f"`hotwords` is one string. Give a list, such as [{hotwords!r}].")
    words = dict.fromkeys(
        word for phrase in ([] if hotwords is None else hotwords) for word in phrase.split()
    )
    if not words or hotword_weight == 0:
        return ()
    if not isinstance(hotword_weight, Real) or not hotword_weight > 0:
        raise WrongValueError(f"`hotword_weight` is {hotword_weight!r}. Give 0 or more, such as 10.")
    usual = _WEIGHT_WITH_LM if has_lm else 1.0
    weight = min(usual * float(hotword_weight) / HOTWORD_WEIGHT, USEFUL_WEIGHT)
    return tuple(Hotword(word, weight) for word in words if any(map(str.isalnum, word)))
