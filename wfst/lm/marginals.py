"""How often each history occurs in the text that a model itself would generate."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Float64, Int32, Int64, frozen
from wfst.jit import kernel
from wfst.lm.automaton import EOS, ROOT, BackoffAutomaton
from wfst.lm.query import lookup

_MOST_STEPS = 200
_CONVERGED = 1e-3
_HELD_BACK = 0.2  # Without it, sentences of one length would send the mass round in waves for ever.
# The ten commonest words are generated 0.9 to 1.3 times as often as a root of frequencies has them, and
# 1.7 to 2.3 times as often as Kneser-Ney's.
_COUNTS_CONTEXTS = 1.5


class _Chain(NamedTuple):
    """The model as a Markov chain, in which `</s>` leads back to the start."""

    first_arc: Int64
    probability: Float32
    target: Int32
    lower_probability: Float64  # of each arc's word at the back-off state; none for the root's arcs
    lower_target: Int32


def history_probabilities(lm: BackoffAutomaton, lower_cost: Float64, lower_state: Int32) -> Float64:
    """For each state, the probability that the last words are its history.

    For each arc beyond the root's, `lower_cost` and `lower_state` give what its word costs, and where it
    leads, from the back-off state.
    """
    occupancy = _occupancy(lm, lower_cost, lower_state)[1]
    _add_inflow(occupancy, frozen(lm.backoff_state), np.ones(lm.num_states))
    return occupancy


def running_shares(lm: BackoffAutomaton) -> Float64:
    """An estimate of each word's share of the running words in the model's training text.

    In most models the root's arcs are relative frequencies, less a discount. In a Kneser-Ney model they count
    contexts, which overrates rare words several times; there the text that the model generates is nearer.
    A model does not record its smoothing, but its commonest words give it away.
    """
    root = slice(lm.first_arc[ROOT + 1])
    unigrams = np.zeros(len(lm.words))
    generated = _generated(lm)
    unigrams[lm.arc_word[root]] = np.exp(-lm.arc_cost[root].astype(np.float64))
    for shares in (unigrams, generated):
        shares[: EOS + 1] = 0
        shares /= max(shares.sum(), 1e-30)
    common = np.argsort(-generated)[:10]
    return generated if generated[common].sum() > _COUNTS_CONTEXTS * unigrams[common].sum() else unigrams


def _generated(lm: BackoffAutomaton) -> Float64:
    """Each word's probability, with no history known."""
    upper = slice(lm.first_arc[ROOT + 1], None)
    lower = np.repeat(lm.backoff_state[1:], np.diff(lm.first_arc[1:]))
    chain, flow = _occupancy(lm, *lookup(lm, lower, lm.arc_word[upper]))
    beta = np.exp(-lm.backoff_cost.astype(np.float64))
    shares = np.zeros(len(lm.words))
    _add_inflow(flow, frozen(lm.backoff_state), beta)
    words = lm.arc_word.copy()
    _follow_arcs(chain._replace(target=words, lower_target=words[upper]), flow, beta, shares)
    return np.maximum(shares, 0)


def _occupancy(lm: BackoffAutomaton, lower_cost: Float64, lower_state: Int32) -> tuple[_Chain, Float64]:
    """The chain, and the share of its steps that begin at each state."""
    is_end = lm.arc_word == EOS
    start = np.int32(lm.start)
    chain = _Chain(
        frozen(lm.first_arc),
        np.exp(-lm.arc_cost),
        np.where(is_end, start, lm.arc_next),
        np.exp(-lower_cost),
        np.where(is_end[lm.first_arc[ROOT + 1] :], start, lower_state),
    )
    backoff_state = frozen(lm.backoff_state)
    beta = np.exp(-lm.backoff_cost.astype(np.float64))
    occupancy, flow, following = np.zeros((3, lm.num_states))
    occupancy[start] = 1
    for _ in range(_MOST_STEPS):
        flow[:] = occupancy
        _add_inflow(flow, backoff_state, beta)
        _follow_arcs(chain, flow, beta, following)
        if _move_toward(occupancy, following) < _CONVERGED:
            break
    return chain, np.asarray(occupancy)


@kernel
def _add_inflow(mass: Float64, backoff_state: Int32, weight: Float64) -> None:
    """Add to each state the weighted mass of those that back off to it."""
    for state in range(len(mass) - 1, ROOT, -1):
        mass[backoff_state[state]] += mass[state] * weight[state]


@kernel
def _follow_arcs(chain: _Chain, flow: Float64, beta: Float64, following: Float64) -> None:
    following[:] = 0
    for state in range(len(flow)):
        for arc in range(chain.first_arc[state], chain.first_arc[state + 1]):
            following[chain.target[arc]] += flow[state] * chain.probability[arc]
            if state != ROOT:  # The whole flow backed off, so take back the share of a word that has an arc.
                lower = arc - chain.first_arc[ROOT + 1]
                following[chain.lower_target[lower]] -= (
                    flow[state] * beta[state] * chain.lower_probability[lower]
                )


@kernel
def _move_toward(occupancy: Float64, following: Float64) -> float:
    """Return how much mass moved."""
    total = following.sum()
    moved = 0.0
    for state in range(len(occupancy)):
        change = (1 - _HELD_BACK) * (max(following[state], 0.0) / total - occupancy[state])
        occupancy[state] += change
        moved += abs(change)
    return moved
