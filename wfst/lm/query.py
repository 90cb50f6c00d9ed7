"""The one query of a back-off automaton: a state and a word in, a cost and the next state out.

A query on a large model is a chain of cache misses. So the kernels carry many queries side by side, in lanes,
one small step at a time, and the processor waits for all their misses at once.
"""

import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wfst.arrays import Float32, Float64, Int32, Int64, UInt32, frozen
from wfst.errors import WfstError
from wfst.jit import inline, kernel, prefetch, step
from wfst.lm.automaton import EOS, ROOT, BackoffAutomaton
from wfst.text.corpus import sentence_blocks

_BATCH = 1 << 18  # queries in one kernel call
_LANES = 256


class _Arrays(NamedTuple):
    first_arc: Int64
    arc_word: Int32
    arc_cost: Float32
    arc_next: Int32
    backoff_state: Int32
    backoff_cost: Float32


class _Lanes(NamedTuple):
    waiting: UInt32  # the lanes that have no answer yet
    searching: UInt32  # those among them with more than one candidate arc
    arc: UInt32  # by lane: the first candidate
    size: UInt32  # and how many there are


def lookup(lm: BackoffAutomaton, states: ArrayLike, words: ArrayLike) -> tuple[Float64, Int32]:
    """The cost of each word id at its state, and the next state. A word that cannot occur costs infinity."""
    at = _checked(states, lm.num_states, "state")
    ids = _checked(words, len(lm.words), "word")
    if len(at) != len(ids):
        raise WfstError(f"there are {len(at)} states and {len(ids)} words. Give one state for each word.")
    arrays = _arrays(lm)
    costs = np.empty(len(ids))
    following = at.copy()
    for begin in range(0, len(ids), _BATCH):
        part = slice(begin, begin + _BATCH)
        _look_up(arrays, following[part], ids[part].copy(), costs[part])
    return costs, following


def token_costs(lm: BackoffAutomaton, tokens: ArrayLike) -> Float64:
    """The cost of each token of some sentences, given as word ids with `</s>` after each sentence."""
    ids = _checked(tokens, len(lm.words), "word")
    arrays = _arrays(lm)
    costs = np.empty(len(ids))
    done = 0
    for block in sentence_blocks(ids):
        _score(arrays, int(lm.start), block, costs[done : done + len(block)])
        done += len(block)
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


@kernel
def _look_up(lm: _Arrays, states: Int32, words: Int32, costs: Float64) -> None:
    """Move each state on by its word, a few hundred at a time."""
    lanes = _new_lanes()
    for begin in range(0, len(words), _LANES):
        end = begin + _LANES
        _advance(lm, states[begin:end], words[begin:end], costs[begin:end], lanes)


@kernel
def _score(lm: _Arrays, start: int, tokens: Int32, costs: Float64) -> None:
    """Each lane walks one sentence, and then takes the next that no lane has."""
    lanes = _new_lanes()
    position = np.empty(_LANES, np.int64)
    states = np.empty(_LANES, np.int32)
    words = np.full(_LANES, EOS, np.int32)
    lane_costs = np.empty(_LANES)
    busy = _LANES
    unread = 0
    while busy:
        was_busy = busy
        busy = 0
        for lane in range(was_busy):
            if words[lane] != EOS and position[lane] + 1 < len(tokens):
                position[busy] = position[lane] + 1
                states[busy] = states[lane]
            elif unread < len(tokens):
                position[busy] = unread
                states[busy] = start
                unread += 1
                while unread < len(tokens) and tokens[unread - 1] != EOS:
                    unread += 1
            else:
                continue
            words[busy] = tokens[position[busy]]
            busy += 1
        _advance(lm, states[:busy], words[:busy], lane_costs[:busy], lanes)
        for lane in range(busy):
            costs[position[lane]] = lane_costs[lane]


@inline
def _new_lanes() -> _Lanes:
    rows = np.empty((4, _LANES), np.uint32)
    return _Lanes(rows[0], rows[1], rows[2], rows[3])


@step
def _advance(lm: _Arrays, states: Int32, words: Int32, costs: Float64, lanes: _Lanes) -> None:
    """Answer one query in each lane, leaving the next states in `states`."""
    waiting, _, arc, size = lanes
    num_waiting = len(words)
    for lane in range(num_waiting):
        waiting[lane] = lane
        costs[lane] = 0.0
    while num_waiting:
        _search(lm, states, words, lanes, num_waiting)
        num_tried = num_waiting
        num_waiting = 0
        for place in range(num_tried):
            lane = waiting[place]
            if size[lane] and lm.arc_word[arc[lane]] == words[lane]:
                costs[lane] += lm.arc_cost[arc[lane]]
                states[lane] = lm.arc_next[arc[lane]]
            elif states[lane] == ROOT:
                costs[lane] = np.inf
            else:
                costs[lane] += lm.backoff_cost[states[lane]]
                states[lane] = lm.backoff_state[states[lane]]
                waiting[num_waiting] = lane
                num_waiting += 1
            prefetch(lm.first_arc, states[lane])


@step
def _search(lm: _Arrays, states: Int32, words: Int32, lanes: _Lanes, num_waiting: int) -> None:
    """Narrow each waiting lane to the one arc that may have its word, by binary searches in step."""
    waiting, searching, arc, size = lanes
    num_searching = 0
    for place in range(num_waiting):
        lane = waiting[place]
        state = np.uint32(states[lane])
        word = words[lane]
        arc[lane] = lm.first_arc[state]
        size[lane] = lm.first_arc[state + 1] - lm.first_arc[state]
        if state == ROOT and 0 < word <= size[lane] and lm.arc_word[word - 1] == word:
            arc[lane] = word - 1
            size[lane] = 1  # The root usually has every word but <s>.
        prefetch(lm.arc_word, arc[lane] + (size[lane] >> 1))
        searching[np.uint32(num_searching)] = lane
        num_searching += size[lane] > 1
    while num_searching:
        num_halved = num_searching
        num_searching = 0
        for place in range(num_halved):
            lane = searching[place]
            half = size[lane] >> 1
            first = arc[lane] + half * (lm.arc_word[np.uint32(arc[lane] + half)] <= words[lane])
            left = size[lane] - half
            arc[lane] = first
            size[lane] = left
            prefetch(lm.arc_word, first + (left >> 1))
            searching[np.uint32(num_searching)] = lane
            num_searching += left > 1
    for place in range(num_waiting):
        prefetch(lm.arc_cost, arc[waiting[place]])
        prefetch(lm.arc_next, arc[waiting[place]])
