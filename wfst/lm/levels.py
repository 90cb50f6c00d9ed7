"""An n-gram model as one table for each length, the form in which it is pruned, mixed and read from ARPA."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float32, Float64, Int32, Int64, release
from wfst.errors import WfstError
from wfst.lm.automaton import BOS, EOS, ROOT, BackoffAutomaton
from wfst.lm.query import lookup
from wfst.lm.workspace import slices

_LEAST_MASS = 1e-9  # Rounding can leave a state no mass, or less than none.


class Table(NamedTuple):
    """The n-grams of one length, sorted by history and word. The unigrams include `<s>`."""

    history: Int32  # an index into the table one shorter; 0 for unigrams
    word: Int32
    cost: Float32  # NaN stands for what backing off would give
    backoff_cost: Float32


def depth_bounds(lm: BackoffAutomaton) -> list[int]:
    """The states whose history has d words are bounds[d]:bounds[d + 1].

    An arc from one of them to a later state adds its word to the history; any other drops words.
    """
    bounds = [ROOT, ROOT + 1]
    for depth in range(lm.order):
        arcs = lm.arc_next[lm.first_arc[bounds[-2]] : lm.first_arc[bounds[-1]]]
        if depth == 0:
            arcs = np.insert(arcs, np.searchsorted(lm.arc_word[: len(arcs)], BOS), lm.start)
        end = bounds[-1]
        for part in slices(len(arcs), 1 << 20):
            deeper = arcs[part][arcs[part] >= bounds[-1]]
            if not np.array_equal(deeper, np.arange(end, end + len(deeper))):
                raise _not_ngrams()
            end += len(deeper)
            release(lm.arc_next)
        bounds.append(end)
    if lm.order == 0 or bounds[-2] != lm.num_states:
        raise _not_ngrams()
    return bounds[:-1]


def _not_ngrams() -> WfstError:
    return WfstError(
        "this model's states are not word histories, so it has no ARPA form and cannot be pruned or mixed. "
        "Keep the native format, or write it as an FST: wfst lm convert LM -o G.fst"
    )


def to_tables(lm: BackoffAutomaton) -> list[Table]:
    tables = []
    entries = np.zeros(1, np.int32)  # where the states of one depth stand in their table
    for begin, end in pairwise(depth_bounds(lm)):
        arcs = slice(lm.first_arc[begin], lm.first_arc[end])
        history = np.repeat(entries, np.diff(lm.first_arc[begin : end + 1]))
        word = lm.arc_word[arcs]
        cost = lm.arc_cost[arcs]
        state = lm.arc_next[arcs]
        if begin == ROOT:
            word, cost, state = with_sentence_start(lm)
            history = np.zeros_like(word)
        entries = np.flatnonzero(state >= end).astype(np.int32)
        backoff_cost = np.zeros(len(word), np.float32)
        backoff_cost[entries] = lm.backoff_cost[end : end + len(entries)]
        tables.append(Table(history, word, cost, backoff_cost))
    return tables


def with_sentence_start(lm: BackoffAutomaton) -> tuple[Int32, Float32, Int32]:
    """The words, costs and next states of the root's arcs, with one for `<s>` among them."""
    arcs = slice(0, lm.first_arc[ROOT + 1])
    place = np.searchsorted(lm.arc_word[arcs], BOS)
    word = np.insert(lm.arc_word[arcs], place, BOS)
    cost = np.insert(lm.arc_cost[arcs], place, np.inf)
    return word, cost, np.insert(lm.arc_next[arcs], place, lm.start)


def from_tables(words: Sequence[str], tables: Sequence[Table], *, normalize: bool) -> BackoffAutomaton:
    """Link tables into an automaton. With `normalize`, each state is made to sum to 1."""
    is_arc = tables[0].word != BOS
    fanouts = [np.bincount(longer.history, minlength=len(table.word)) for table, longer in pairwise(tables)]
    is_state = [
        (fanout > 0) | ((table.backoff_cost != 0) & (table.word != EOS) & (not normalize))
        for table, fanout in zip(tables, fanouts, strict=False)
    ]
    lm = _unlinked(words, tables, fanouts, is_state)
    is_state.append(np.zeros(len(tables[-1].word), np.bool_))
    arcs = slice(0, int(is_arc.sum()))
    state = np.full_like(tables[0].word, ROOT)
    num_states = _open_states(lm, state, is_state[0], ROOT + 1)
    lm.arc_next[arcs] = state[is_arc]
    start = int(state[~is_arc][0])
    if normalize:
        _rescale(lm, np.zeros(arcs.stop, np.int32), lm.arc_cost[arcs])
    for table, own in zip(tables[1:], is_state[1:], strict=True):
        arcs = slice(arcs.stop, arcs.stop + len(table.word))
        state = _link(lm, state[table.history], arcs, normalize)
        num_states = _open_states(lm, state, own, num_states)
        lm.arc_next[arcs] = state
    lm.backoff_cost[np.diff(lm.first_arc) == lm.first_arc[ROOT + 1]] = np.inf  # These have seen every word.
    return replace(lm, start=start)


def _unlinked(
    words: Sequence[str], tables: Sequence[Table], fanouts: list[Int64], is_state: list[Bool]
) -> BackoffAutomaton:
    is_arc = tables[0].word != BOS
    sizes = [
        np.array([0, is_arc.sum()]),
        *(fanout[own] for fanout, own in zip(fanouts, is_state, strict=True)),
    ]
    first_arc = np.cumsum(np.concatenate(sizes), dtype=np.int64)
    backoff_costs = [table.backoff_cost[own] for table, own in zip(tables, is_state, strict=False)]
    return BackoffAutomaton(
        words=tuple(words),
        order=len(tables),
        start=ROOT,
        first_arc=first_arc,
        arc_word=np.concatenate([tables[0].word[is_arc], *(table.word for table in tables[1:])]),
        arc_cost=np.concatenate(
            [tables[0].cost[is_arc], *(table.cost for table in tables[1:])], dtype=np.float32
        ),
        arc_next=np.zeros(first_arc[-1], np.int32),
        backoff_state=np.full(len(first_arc) - 1, -1, np.int32),
        backoff_cost=np.concatenate([[np.inf], *backoff_costs], dtype=np.float32),
    )


def _open_states(lm: BackoffAutomaton, state: Int32, is_state: Bool, first: int) -> int:
    """Give some n-grams the states from `first` on, which back off to where they led. Return the end."""
    end = first + int(is_state.sum())
    lm.backoff_state[first:end] = state[is_state]
    state[is_state] = np.arange(first, end)
    return end


def _link(lm: BackoffAutomaton, source: Int32, arcs: slice, normalize: bool) -> Int32:
    """Settle the costs of one length's arcs, and return where each one's suffix leads."""
    lower_cost, state = lookup(lm, lm.backoff_state[source], lm.arc_word[arcs])
    cost = lm.arc_cost[arcs]
    missing = np.isnan(cost)
    cost[missing] = np.maximum(lm.backoff_cost[source[missing]] + lower_cost[missing], 0)
    if normalize and len(source):
        _rescale(lm, source - source[0], cost)
        left, unseen = (mass_left(source - source[0], costs) for costs in (cost, lower_cost))
        lm.backoff_cost[source[0] : source[-1] + 1] = np.log(unseen / left)
    return state


def _rescale(lm: BackoffAutomaton, state: Int32, cost: Float32) -> None:
    """Where no back-off weight can make up the sum, as may be in a foreign model, scale the arcs."""
    total = np.bincount(state, np.exp(-cost.astype(np.float64)))
    has_every_word = np.bincount(state) == lm.first_arc[ROOT + 1]
    cost += np.log(np.where((total > 1) | has_every_word, total, 1))[state]


def mass_left(state: Int32, cost: Float32 | Float64) -> Float64:
    """For each state, 1 less the probability of its arcs."""
    return np.maximum(1 - np.bincount(state, np.exp(-cost.astype(np.float64))), _LEAST_MASS)
