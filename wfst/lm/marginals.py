"""How often each history occurs in the text that a model itself would generate."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wfst.arrays import Float64, Int32
from wfst.lm.automaton import EOS, ROOT, BackoffAutomaton

_MOST_STEPS = 200
_CONVERGED = 1e-4
_HELD_BACK = 0.2  # Without it, sentences of one length would send the mass round in waves for ever.


def history_probabilities(
    lm: BackoffAutomaton, bounds: Sequence[int], lower_cost: Float64, lower_state: Int32
) -> Float64:
    """For each state, the probability that the last words are its history.

    `bounds` is from `depth_bounds`. For each arc beyond the root's, `lower_cost` and `lower_state` give
    what its word costs, and where it leads, from the back-off state.
    """
    beta, fanout = np.exp(-lm.backoff_cost.astype(np.float64)), np.diff(lm.first_arc)
    upper = slice(fanout[ROOT], None)
    is_end = lm.arc_word == EOS
    target, probability = np.where(is_end, lm.start, lm.arc_next), np.exp(-lm.arc_cost.astype(np.float64))
    # Mass that backs off is passed on whole, and then taken back for the words that have an arc.
    lower_target = np.where(is_end[upper], lm.start, lower_state)
    taken_back = np.repeat(beta, fanout)[upper] * np.exp(-lower_cost)
    occupancy = np.zeros(lm.num_states)
    occupancy[lm.start] = 1
    for _ in range(_MOST_STEPS):
        flow = np.repeat(_with_inflow(lm, bounds, occupancy, beta), fanout)
        arriving = np.bincount(target, flow * probability, lm.num_states)
        arriving -= np.bincount(lower_target, flow[upper] * taken_back, lm.num_states)
        arriving = np.maximum(arriving, 0) / arriving.sum()
        change = (1 - _HELD_BACK) * (arriving - occupancy)
        occupancy += change
        if np.abs(change).sum() < _CONVERGED:
            break
    return _with_inflow(lm, bounds, occupancy, np.ones(lm.num_states))


def _with_inflow(lm: BackoffAutomaton, bounds: Sequence[int], mass: Float64, weight: Float64) -> Float64:
    """Each state's mass, plus the weighted mass of the states that back off to it."""
    total = mass.copy()
    for begin, end in reversed(list(pairwise(bounds[1:]))):
        total[:begin] += np.bincount(lm.backoff_state[begin:end], total[begin:end] * weight[begin:end], begin)
    return total
