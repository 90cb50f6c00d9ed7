"""One frame of scores, and what it costs a path."""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32, uint32

from wfst.arrays import Float32
from wfst.graph.layout import (
    COLUMN_SHIFT,
    IS_ARC,
)
from wfst.jit import step

# Why `advance` returned. After MOVES_FULL and EVENTS_FULL the frame can be run again.
DONE = 0
MOVES_FULL = -1
EVENTS_FULL = -2
NO_PATH = -3
NEGATIVE_CYCLE = -4
BAD_SCORE = -5
LARGEST_SCORE = float32(1e30)
INFINITY = float32(np.inf)


class Frame(NamedTuple):
    number: int  # -1 is the frame before the first, which only follows the start state's epsilon arcs
    scores: Float32
    peak: float32  # the best score
    token_peak: float32  # the best but for the blank's
    dearest_blank: float32  # no arc that reads the blank costs more
    misfit_weight: float32
    misfit_allowance: float32


@step
def peaks_of(scores: Float32, blank: int) -> tuple[float32, float32]:
    """`peak`, which is infinite if a score is bad, and `token_peak`. It brings the scores into the cache."""
    tokens = max(_highest(scores[: max(blank, 0)]), _highest(scores[blank + 1 :]))
    return max(tokens, _highest(scores[max(blank, 0) : blank + 1])), tokens


@step
def _highest(scores: Float32) -> float32:
    """Compares the bits as integers, because a maximum of floats is not vectorised."""
    highest = _in_order(float32(-INFINITY).view(int32))
    is_bad = int32(0)
    for column in range(len(scores)):
        score = float32(scores[column])
        highest = max(highest, _in_order(score.view(int32)))
        is_bad = int32(is_bad | int32(not score < LARGEST_SCORE))
    return INFINITY if is_bad else int32(_in_order(highest)).view(float32)


@step
def _in_order(bits: int32) -> int32:
    """Reverses the order of the negative floats. It is its own inverse."""
    return int32(bits ^ (bits >> 31 & 0x7FFFFFFF))


@step
def best_score_at(frame: Frame, cost: float32) -> float32:
    """No arc of this cost or more can score better. In most CTC frames, only the blank scores well."""
    return frame.peak if cost <= frame.dearest_blank else frame.token_peak


@step
def score_of(frame: Frame, label: int) -> float32:
    return float32(frame.scores[uint32(label >> COLUMN_SHIFT)])


@step
def pruning_cost(frame: Frame, cost: float32, label: int) -> float32:
    """The cost that beam and histogram pruning see: with misfit, a poor score in this frame adds to it."""
    if frame.misfit_weight == 0:
        return cost
    excess = frame.misfit_weight * (frame.peak - score_of(frame, label)) - frame.misfit_allowance
    return float32(cost + (excess if excess > float32(0) else float32(0)))


@step
def is_event(label: int, event_bits: int) -> bool:
    return ((label & IS_ARC) != 0) & ((label & event_bits) != 0)
