"""Alignments drawn at random, with which training leaves the flat start.

In a long utterance the even alignment is far from the truth, and the best path under a model of it mostly
repeats its errors. So the first alignments are drawn from the posterior over all paths, with the
log-likelihoods scaled down, and the scale is raised step by step (stochastic EM with annealing).
"""

import math
from collections.abc import Sequence

import numpy as np

from wfst.acoustic.hmm_set import SINGLE, HmmSet
from wfst.alignment.state_path import StatePath, state_path
from wfst.arrays import Bool, Float32, Float64, Int32
from wfst.errors import WfstError
from wfst.jit import inline, kernel
from wfst.train.monophones import STATES

_BAND = 512  # states around the even alignment, which bounds the work and memory of a frame
_PAUSE_COST = 3.0  # of a silence between two words
_NEGLIGIBLE = 15.0  # a difference of log-probabilities
_SKIP = STATES + 1  # from the end of a word, over a silence, to the start of the next


def drawn_path(
    hmms: HmmSet, words: Sequence[Sequence[int]], scores: Float32, random: np.random.Generator
) -> StatePath:
    """A path through these words' phones, with optional silences, as likely as `scores` make it."""
    phones = np.array([hmms.silence, *(each for word in words for each in (*word, hmms.silence))], np.int32)
    is_pause = np.zeros(len(phones), np.bool_)
    is_pause[np.cumsum([0, *(len(word) + 1 for word in words)])] = True
    phone = phones.repeat(STATES)
    state = np.tile(np.arange(STATES, dtype=np.int32), len(phones))
    column = hmms.columns[phone, state]
    follows_pause = np.append(False, is_pause[:-1]).repeat(STATES) & (state == 0)
    width = min(_BAND, len(column))
    centre = np.linspace(0, len(column), len(scores))
    low = np.clip(centre - width / 2, 0, len(column) - width).astype(np.int32)
    path = np.empty(len(scores), np.int32)
    if not _draw(scores, column, follows_pause, low, width, random.random(len(scores)), path):
        raise WfstError(f"its transcript does not fit its {len(scores)} frames of audio")
    return state_path(path, column[path], state[path], phone[path], np.full_like(path, SINGLE))


@inline
def _log_add(one: float, other: float) -> float:
    high = max(one, other)
    low = min(one, other)
    return high + math.log1p(math.exp(low - high)) if low > high - _NEGLIGIBLE else high


@inline
def _at(row: Float32, place: int) -> float:
    return float(row[place]) if 0 <= place < len(row) else -math.inf


@inline
def _ways_in(row: Float32, place: int, may_skip: bool) -> tuple[float, float, float]:
    """The log-probabilities of staying in a state, of stepping into it, and of skipping a silence."""
    skip = _at(row, place - _SKIP) + _PAUSE_COST if may_skip else -math.inf
    return _at(row, place), _at(row, place - 1), skip


@kernel
def _draw(
    scores: Float32, column: Int32, follows_pause: Bool, low: Int32, width: int, chance: Float64, path: Int32
) -> bool:
    """Sum over paths forward, and draw one backward. Frame t has the states from low[t] on."""
    forward = np.full((len(scores), width), -np.inf, np.float32)
    for state in range(0, min(STATES + 1, width), STATES):
        forward[0, state] = scores[0, column[state]]
    for frame in range(1, len(scores)):
        best = -math.inf
        for place in range(width):
            state = low[frame] + place
            stay, step, skip = _ways_in(forward[frame - 1], state - low[frame - 1], follows_pause[state])
            forward[frame, place] = _log_add(_log_add(stay, step), skip) + scores[frame, column[state]]
            best = max(best, forward[frame, place])
        if best == -math.inf:
            return False
        for place in range(width):
            forward[frame, place] -= best
    # The path ends in the last silence, or just before it.
    state = len(column) - 1
    stay = _at(forward[-1], state - low[-1])
    step = -math.inf
    skip = _at(forward[-1], state - STATES - low[-1])
    jump = STATES
    for frame in range(len(scores) - 1, -1, -1):
        total = _log_add(_log_add(stay, step), skip)
        if total == -math.inf:
            return False
        drawn = total + math.log1p(-chance[frame])
        if drawn > stay:
            state -= 1 if drawn <= _log_add(stay, step) else jump
        path[frame] = state
        jump = _SKIP
        if frame:
            stay, step, skip = _ways_in(forward[frame - 1], state - low[frame - 1], follows_pause[state])
    return True
