"""State merging's inner loop: test two states, merge them, and fold away the nondeterminism that follows.

Nothing here assumes that a state is the root of a tree, so automata with cycles merge too.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int64
from wfst.jit import inline, kernel

NONE = -1
_STEPS_A_CALL = 30_000_000  # a few tenths of a second


class Nodes(NamedTuple):
    """States, then arcs, in one numbering. Each state heads a linked list of its arcs, sorted by word."""

    link: Int64  # the next arc of the list, or NONE
    times: Int64  # an arc's count, or the sum of a state's
    target: Int64  # where an arc leads, or the state that a state was merged into (at first, itself)
    word: Int64


class Kept(NamedTuple):
    """The states that stayed apart, as one linked list for each group of states that may be merged."""

    group: Int64  # by state
    next_kept: Int64  # by state
    first: Int64  # by group
    last: Int64  # by group


class Criterion(NamedTuple):
    hoeffding_factor: float  # sqrt(log(2 / significance) / 2), or infinity for no such test
    max_divergence: float  # the loss of log-likelihood allowed for each state saved
    take_best: bool
    min_count: int
    max_candidates: int


Journal = list[tuple[int, int, int, int]]


@inline
def _n_log_n(count: int) -> float:
    return count * math.log(count) if count > 1 else 0.0


@inline
def _pooling_gain(one: int, other: int) -> float:
    return _n_log_n(one + other) - _n_log_n(one) - _n_log_n(other)


@inline
def _leader(target: Int64, state: int) -> int:
    while target[state] != state:
        state = target[state]
    return state


@kernel
def _remember(journal: Journal, nodes: Nodes, node: int) -> None:
    journal.append((node, nodes.link[node], nodes.times[node], nodes.target[node]))


@kernel
def _compatible(
    nodes: Nodes, pairs: list[tuple[int, int]], factor: float, visited: Int64, visit: int
) -> tuple[bool, int]:
    """Alergia's test (equation 5) on a pair of states and on the pairs that the same words lead them to.

    The second state's side is walked once: that is every pair if it is a tree, and ends on a cycle.
    """
    link, times, target, word = nodes
    steps = 0
    while pairs:
        one, other = pairs.pop()
        if one == other or visited[other] == visit or factor * factor >= times[other]:
            continue  # In the last case the bound exceeds 1, which no two frequencies differ by.
        visited[other] = visit
        bound = factor * (1 / math.sqrt(times[one]) + 1 / math.sqrt(times[other]))
        arc, other_arc = link[one], link[other]
        while arc != NONE or other_arc != NONE:
            steps += 1
            in_one = arc != NONE and (other_arc == NONE or word[arc] <= word[other_arc])
            in_other = other_arc != NONE and (arc == NONE or word[other_arc] <= word[arc])
            frequency = times[arc] / times[one] if in_one else 0.0
            other_frequency = times[other_arc] / times[other] if in_other else 0.0
            if abs(frequency - other_frequency) >= bound:
                return False, steps
            if in_one and in_other:
                pairs.append((_leader(target, target[arc]), _leader(target, target[other_arc])))
            if in_one:
                arc = link[arc]
            if in_other:
                other_arc = link[other_arc]
    return True, steps


@kernel
def _fold(nodes: Nodes, pairs: list[tuple[int, int]], journal: Journal, limit: float) -> tuple[float, int]:
    """Merge a pair of states, and every pair that one word then leads to; note each change in the journal.

    Return the loss of log-likelihood for each state saved; stop as soon as that exceeds the limit.
    The loss is the number of sentences times the relative entropy of the automata before and after.
    """
    link, times, target, word = nodes
    loss, saved, steps = 0.0, 0, 0
    while pairs and loss <= limit * max(saved, 1):
        one, other = pairs.pop()
        one, other = _leader(target, one), _leader(target, other)
        if one == other:
            continue
        stays, goes = min(one, other), max(one, other)
        _remember(journal, nodes, stays)
        _remember(journal, nodes, goes)
        loss += _pooling_gain(times[stays], times[goes])
        saved += 1
        times[stays] += times[goes]
        target[goes] = stays
        place, arc = stays, link[goes]
        while arc != NONE:
            steps += 1
            twin, following = link[place], link[arc]
            if twin != NONE and word[twin] < word[arc]:
                place = twin
                continue
            if twin != NONE and word[twin] == word[arc]:
                _remember(journal, nodes, twin)
                loss -= _pooling_gain(times[twin], times[arc])
                times[twin] += times[arc]
                pairs.append((target[twin], target[arc]))
            else:
                _remember(journal, nodes, place)
                _remember(journal, nodes, arc)
                link[place], link[arc] = arc, twin
            arc = following
    return loss / saved, steps + 10 * len(journal)


@kernel
def _undo(nodes: Nodes, journal: Journal) -> None:
    while journal:
        node, link, times, target = journal.pop()
        nodes.link[node], nodes.times[node], nodes.target[node] = link, times, target


@kernel
def merge_from(nodes: Nodes, kept: Kept, criterion: Criterion, state: int) -> int:
    """Merge each state in turn with an earlier one, or keep it. Return the state to go on from."""
    journal = [(0, 0, 0, 0)]
    pairs = [(0, 0)]
    visited = np.zeros(len(kept.group), np.int64)
    tested = math.isfinite(criterion.hoeffding_factor)
    weighed = criterion.take_best or math.isfinite(criterion.max_divergence)
    steps = 0
    while state < len(kept.group) and steps < _STEPS_A_CALL:
        if nodes.target[state] != state or nodes.times[state] < criterion.min_count:
            state += 1
            continue
        group = kept.group[state]
        partner, least = NONE, criterion.max_divergence
        following = kept.first[group]
        for _ in range(criterion.max_candidates):
            if following == NONE or (partner != NONE and not criterion.take_best):
                break
            candidate, following = following, kept.next_kept[following]
            steps += 10
            if nodes.target[candidate] != candidate:
                continue
            if tested:
                pairs.clear()
                pairs.append((candidate, state))
                compatible, work = _compatible(nodes, pairs, criterion.hoeffding_factor, visited, steps)
                steps += work
                if not compatible:
                    continue
            divergence = -math.inf
            if weighed:
                journal.clear()
                pairs.clear()
                pairs.append((candidate, state))
                divergence, work = _fold(nodes, pairs, journal, criterion.max_divergence)
                _undo(nodes, journal)
                steps += work
            if divergence < least:
                partner, least = candidate, divergence

        if partner != NONE:
            journal.clear()
            pairs.clear()
            pairs.append((partner, state))
            steps += _fold(nodes, pairs, journal, math.inf)[1]
        elif kept.first[group] == NONE:
            kept.first[group] = kept.last[group] = state
        else:
            kept.next_kept[kept.last[group]] = state
            kept.last[group] = state
        state += 1
    return state
