"""The one query of a back-off automaton: a state and a word in, a cost and the next state out."""

import operator
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfst.arrays import Float32, Float64, Int32, Int64, frozen
from wfst.errors import WfstError
from wfst.jit import inline, kernel
from wfst.lm.automaton import EOS, ROOT, BackoffAutomaton

_BATCH = 1 << 18  # queries in one kernel call


class _Arrays(NamedTuple):
    first_arc: Int64
    arc_word: Int32
    arc_cost: Float32
    arc_next: Int32
    backoff_state: Int32
    backoff_cost: Float32


def lookup(lm: BackoffAutomaton, states: ArrayLike, words: ArrayLike) -> tuple[Float64, Int32]:
    """The cost of each word id at its state, and the next state. A word that cannot occur costs infinity."""
    at, ids = _checked(states, lm.num_states, "state"), _checked(words, len(lm.words), "word")
    if len(at) != len(ids):
        raise WfstError(f"there are {len(at)} states and {len(ids)} words. Give one state for each word.")
    arrays, costs, following = _arrays(lm), np.empty(len(ids)), np.empty(len(ids), np.int32)
    for begin in range(0, len(ids), _BATCH):
        part = slice(begin, begin + _BATCH)
        _look_up(arrays, at[part], ids[part], costs[part], following[part])
    return costs, following


def token_costs(lm: BackoffAutomaton, tokens: ArrayLike, jobs: int | None = None) -> Float64:
    """The cost of each token of some sentences, given as word ids with `</s>` after each sentence."""
    ids = _checked(tokens, len(lm.words), "word")
    arrays, costs = _arrays(lm), np.empty(len(ids))
    starts = np.r_[0, np.flatnonzero(ids == EOS) + 1, len(ids)]
    cuts = np.unique(np.r_[starts[np.searchsorted(starts, np.arange(0, len(ids), _BATCH))], len(ids)])
    parts = [slice(*pair) for pair in pairwise(cuts)]

    def score(part: slice) -> None:
        _score(arrays, lm.start, ids[part], costs[part])

    if len(parts) == 1:
        score(parts[0])
    else:
        with ThreadPoolExecutor(jobs or os.cpu_count()) as pool:
            list(pool.map(score, parts))
    return costs


def distribution(lm: BackoffAutomaton, state: int) -> Float64:
    """P(w|state) for every word id."""
    chain = [int(_checked(state, lm.num_states, "state")[0])]
    while chain[-1] != ROOT:
        chain.append(int(lm.backoff_state[chain[-1]]))
    probability = np.zeros(len(lm.words))
    for link in reversed(chain):
        arcs = slice(lm.first_arc[link], lm.first_arc[link + 1])
        if link != ROOT:
            probability *= np.exp(-float(lm.backoff_cost[link]))
        probability[lm.arc_word[arcs]] = np.exp(-lm.arc_cost[arcs].astype(np.float64))
    return probability


def _checked(values: ArrayLike, size: int, name: str) -> Int32:
    array = np.ravel(values)
    if len(array) and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= size):
        raise WfstError(f"a {name} of this model is a number from 0 to {size - 1}.")
    return frozen(array.astype(np.int32, copy=False))


def _arrays(lm: BackoffAutomaton) -> _Arrays:
    return _Arrays(*map(frozen, operator.attrgetter(*_Arrays._fields)(lm)))


@inline
def _find_arc(arc_word: Int32, begin: int, end: int, word: int) -> int:
    """Binary search, without branches. Return -1 if the word has no arc."""
    if begin == end:
        return -1
    size = end - begin
    while size > 1:
        half = size >> 1
        begin += half * (arc_word[np.uint64(begin + half)] <= word)
        size -= half
    return begin if arc_word[begin] == word else -1


@inline
def _step(lm: _Arrays, state: int, word: int) -> tuple[float, int]:
    cost = 0.0
    while True:
        begin, end = lm.first_arc[state], lm.first_arc[state + 1]
        if state == ROOT and 0 < word <= end and lm.arc_word[word - 1] == word:
            arc = word - 1  # The root usually has every word but <s>.
        else:
            arc = _find_arc(lm.arc_word, begin, end, word)
        if arc >= 0:
            return cost + lm.arc_cost[arc], lm.arc_next[arc]
        if state == ROOT:
            return np.inf, np.int32(ROOT)
        cost += lm.backoff_cost[state]
        state = lm.backoff_state[state]


@kernel
def _look_up(lm: _Arrays, states: Int32, words: Int32, costs: Float64, following: Int32) -> None:
    for query in range(len(words)):
        costs[query], following[query] = _step(lm, states[query], words[query])


@kernel
def _score(lm: _Arrays, start: int, tokens: Int32, costs: Float64) -> None:
    state = start
    for position, word in enumerate(tokens):
        costs[position], state = _step(lm, state, word)
        if word == EOS:
            state = start
