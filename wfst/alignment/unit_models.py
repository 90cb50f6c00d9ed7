"""Phones and CTC tokens alike as small HMMs, beside models of a pause and of any speech at all."""

from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import END, SINGLE, HmmSet
from wfst.arrays import Bool, Float32, Int32
from wfst.lexicon.tokens import Tokens

# Units that no lexicon has: a pause, speech that the text lacks, a word passed over, and an unknown word.
PAUSE = -1
GAP = -2
SKIP = -3
NOISE = -4

# The columns that `FrameCosts.extra` adds after the model's own.
_QUIET, _FILLER, _EDGE, _UNKNOWN = range(4)
_PAUSE_SECONDS = 0.25  # A gap that begins or ends after this much quiet pays nothing for its edge.
_INNER_BLANK = 0.1  # a frame, so that a word does not reach across a pause for a token
_TOKENS_A_WORD = 4.0  # of the phones for which the CTC costs were chosen


class Costs(NamedTuple):
    """What a departure from the transcript costs."""

    filler: float  # a frame of any speech, above the frame's best score
    quiet: float  # a frame of silence in a gap, above the same in a pause
    unknown: float  # a frame of an unknown word, above the filler
    gap: float  # to begin a gap
    edge: float  # to begin or end one in the flow of speech
    skip: float  # to pass over a word
    skip_more: float  # and each next one
    jump: float  # to go on somewhere else in the text
    stray: float  # to begin a word outside its interval of a timed transcript
    beam: float
    scout_beam: float


# Chosen on LibriSpeech `tune`, clean and with noise, with sentences taken out and put in.
HMM_COSTS = Costs(7.0, 3.0, 0.7, 50.0, 40.0, 110.0, 25.0, 130.0, 20.0, 310.0, 60.0)
CTC_COSTS = Costs(3.5, 0.02, 0.2, 12.0, 8.0, 25.0, 4.0, 30.0, 4.0, 70.0, 14.0)


class Tables(NamedTuple):
    """As in `HmmSet`."""

    columns: Int32
    matrix_of: Int32
    transitions: Float32


class FrameCosts(NamedTuple):
    """A block of frames. A column costs the frame's best score less its own."""

    scores: Float32
    best: Float32
    extra: Float32  # [frame, added column] -> cost
    is_speech: Bool

    @property
    def filler(self) -> float:
        """The cost of taking the whole block for a gap."""
        return float(self.extra[:, _FILLER].sum())


class UnitModels:
    """The HMM of each unit in each context. Threads may share it."""

    def __init__(self, units: HmmSet | Tokens, frame_seconds: float, units_a_word: float) -> None:
        self.frame_seconds = frame_seconds
        self.is_ctc = isinstance(units, Tokens)
        if isinstance(units, Tokens):
            self.names = units.names
            self._hmms = None
            # A word of a few long pieces has few frames in which to show that it is the right one.
            weight = float(np.clip(_TOKENS_A_WORD / units_a_word, 1, 2))
            self.costs = CTC_COSTS._replace(filler=weight * CTC_COSTS.filler)
            own = _ctc_tables(units)
            width = len(units.names)
            quiet = [each for each in (units.blank, units.separator, units.silence) if each is not None]
            self._pause = None
        else:
            self.names = units.phones
            self._hmms = units
            self.costs = HMM_COSTS
            own = Tables(units.columns, units.matrix_of, units.transitions)
            width = units.width
            self._pause = self._in_context(units, SINGLE, PAUSE, units.silence, PAUSE)
            quiet = [each for each in units.columns[self._pause].tolist() if each >= 0]
        self._quiet_columns = quiet
        self._first_added = len(own.columns)
        self.tables = _with_added_models(own, width)
        self._has_context = self._hmms is not None and self._hmms.hmm_of[0, :, 0].size > 1

    def context(self, unit: int) -> int:
        """What a unit is to its neighbours: itself, or PAUSE if it is no different from one."""
        if self._hmms is None or not self._has_context or unit < 0:
            return PAUSE
        return PAUSE if unit == self._hmms.silence or unit in self._hmms.fillers else unit

    def hmm(self, unit: int, position: int = SINGLE, left: int = PAUSE, right: int = PAUSE) -> int:
        """`left` and `right` are the neighbouring units."""
        if unit == PAUSE and self._pause is not None:
            return self._pause
        if unit < 0:
            return self._first_added - 1 - unit
        if self._hmms is None:
            return 3 * unit + (2 if position & END else right == unit)
        return self._in_context(self._hmms, position, self.context(left), unit, self.context(right))

    def frame_costs(self, scores: Float32, spoke_before: Bool) -> FrameCosts:
        """`spoke_before` is `is_speech` of the frames before these."""
        costs = self.costs
        best = scores.max(axis=1)
        quiet = best - scores[:, self._quiet_columns].max(axis=1)
        is_speech = quiet > (0 if self.is_ctc else costs.filler)
        filler = np.minimum(quiet + costs.quiet, costs.filler)
        span = max(round(_PAUSE_SECONDS / self.frame_seconds), 1)
        recent = np.concatenate([np.zeros(span), spoke_before, is_speech], dtype=np.float64)[
            -len(scores) - span + 1 :
        ]
        activity = np.minimum(np.convolve(recent, np.ones(span) * (4 / span), "valid"), 1)
        # Blanks belong inside a CTC word, but silence does not belong inside a word of HMMs.
        unknown = (filler if self.is_ctc else np.full_like(filler, costs.filler)) + costs.unknown
        extra = np.stack([quiet, filler, filler + costs.edge * activity, unknown], axis=1)
        return FrameCosts(scores, best, extra.astype(np.float32), is_speech)

    def word_score(self, cost: float, frames: int, units: int) -> float:
        """From 0 to 1. At a half, the word fits its frames about as well as the filler would."""
        expected = self.costs.filler * (1.5 * units if self.is_ctc else frames)
        return float(1 / (1 + (max(cost, 0.0) / expected) ** (2 if self.is_ctc else 4)))

    @staticmethod
    def _in_context(hmms: HmmSet, position: int, left: int, unit: int, right: int) -> int:
        index = (position, hmms.silence if left < 0 else left, unit, hmms.silence if right < 0 else right)
        return int(hmms.hmm_of[tuple(at % size for at, size in zip(index, hmms.hmm_of.shape, strict=True))])


def _ctc_tables(tokens: Tokens) -> Tables:
    """Three HMMs a token: with optional blanks after it, with at least one, and with none, to end a word."""
    inf = np.inf
    width = len(tokens.names)
    columns = np.stack([np.arange(width).repeat(3), np.tile([tokens.blank, tokens.blank, -1], width)], axis=1)
    blanks = [inf, _INNER_BLANK, 0]
    transitions = [[[0, 0, 0], blanks], [[0, 0, inf], blanks], [[0, inf, 0], [inf, inf, inf]]]
    return Tables(columns, np.tile(np.arange(3, dtype=np.int32), width), np.array(transitions, np.float32))


def _with_added_models(own: Tables, width: int) -> Tables:
    """Append the HMMs of PAUSE, GAP, SKIP and NOISE, in that order."""
    added = [([_QUIET], 0), ([_EDGE, _FILLER, _EDGE], 1), ([_FILLER], None), ([_UNKNOWN] * 3, 2)]
    (hmms, states) = own.columns.shape
    matrices = len(own.transitions)
    size = max(states, 3)
    columns = np.full((hmms + len(added), size), -1, np.int32)
    transitions = np.full((matrices + len(added), size, size + 1), np.inf, np.float32)
    columns[:hmms, :states] = own.columns
    transitions[:matrices, :states, :states] = own.transitions[:, :states, :states]
    transitions[:matrices, :states, size] = own.transitions[:, :states, -1]
    for number, (chain, looping) in enumerate(added):
        columns[hmms + number, : len(chain)] = np.add(chain, width)
        transitions[matrices + number, range(len(chain)), [*range(1, len(chain)), size]] = 0
        if looping is not None:
            transitions[matrices + number, looping, looping] = 0
    matrix_of = np.append(own.matrix_of, matrices + np.arange(len(added))).astype(np.int32)
    return Tables(columns, matrix_of, transitions)
