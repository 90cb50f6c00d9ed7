"""State merging's inner loop: test two states, merge them, and fold away the nondeterminism that follows.

Nothing here assumes that a state is the root of a tree, so automata with cycles merge too.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int64
from wfst.jit import kernel, step

NONE = -1
_STEPS_A_CALL = 10_000_000  # a few tenths of a second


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


class Scratch(NamedTuple):
    """Room for one test or one trial merge. No arc opens two pairs, and no node is journalled twice."""

    pairs: Int64  # a stack of pairs of states
    journal: Int64  # rows of a node, and its link, count and target before the merge
    stamp: Int64  # by node: the last test or merge that touched it
    tally: Int64  # by the indices below


_STAMP, _JOURNAL_SIZE, _STEPS = range(3)


def scratch_for(nodes: Nodes) -> Scratch:
    size = len(nodes.link)
    return Scratch(*(np.zeros(shape, np.int64) for shape in ((size, 2), (size, 4), size, 3)))


@step
def _n_log_n(count: int) -> float:
    return count * math.log(count) if count > 1 else 0.0


@step
def _pooling_gain(one: int, other: int) -> float:
    return _n_log_n(one + other) - _n_log_n(one) - _n_log_n(other)


@step
def _leader(target: Int64, state: int) -> int:
    while target[state] != state:
        state = target[state]
    return state


@step
def _push(pairs: Int64, height: int, one: int, other: int) -> int:
    pairs[height, 0] = one
    pairs[height, 1] = other
    return height + 1


@step
def _first_touch(scratch: Scratch, node: int) -> bool:
    is_first: bool = scratch.stamp[node] != scratch.tally[_STAMP]
    scratch.stamp[node] = scratch.tally[_STAMP]
    return is_first


@step
def _remember(nodes: Nodes, scratch: Scratch, node: int) -> None:
    if _first_touch(scratch, node):
        row = scratch.journal[scratch.tally[_JOURNAL_SIZE]]
        row[0] = node
        row[1] = nodes.link[node]
        row[2] = nodes.times[node]
        row[3] = nodes.target[node]
        scratch.tally[_JOURNAL_SIZE] += 1


@step
def _undo(nodes: Nodes, scratch: Scratch) -> None:
    for entry in range(scratch.tally[_JOURNAL_SIZE]):
        row = scratch.journal[entry]
        nodes.link[row[0]] = row[1]
        nodes.times[row[0]] = row[2]
        nodes.target[row[0]] = row[3]


@step
def _compatible(nodes: Nodes, scratch: Scratch, one: int, other: int, factor: float) -> bool:
    """Alergia's test (equation 5) on a pair of states and on the pairs that the same words lead them to.

    The second state's side is walked once: that is every pair if it is a tree, and ends on a cycle.
    """
    link, times, target, word = nodes
    scratch.tally[_STAMP] += 1
    height = _push(scratch.pairs, 0, one, other)
    while height:
        height -= 1
        one = _leader(target, scratch.pairs[height, 0])
        other = _leader(target, scratch.pairs[height, 1])
        too_rare = factor * factor >= times[other]  # The bound exceeds 1, here and further on.
        if one == other or too_rare or not _first_touch(scratch, other):
            continue
        bound = factor * (1 / math.sqrt(times[one]) + 1 / math.sqrt(times[other]))
        arc = link[one]
        other_arc = link[other]
        unread = times[one]
        # Past the second state's last arc, the rest of the first's matter only if they can reach the bound.
        while other_arc != NONE or unread / times[one] >= bound:
            scratch.tally[_STEPS] += 1
            in_one = arc != NONE and (other_arc == NONE or word[arc] <= word[other_arc])
            in_other = other_arc != NONE and (arc == NONE or word[other_arc] <= word[arc])
            frequency = times[arc] / times[one] if in_one else 0.0
            other_frequency = times[other_arc] / times[other] if in_other else 0.0
            if abs(frequency - other_frequency) >= bound:
                return False
            if in_one and in_other:
                height = _push(scratch.pairs, height, target[arc], target[other_arc])
            if in_one:
                unread = unread - times[arc]
                arc = link[arc]
            if in_other:
                other_arc = link[other_arc]
    return True


@step
def _fold(nodes: Nodes, scratch: Scratch, one: int, other: int, limit: float) -> float:
    """Merge a pair of states, and every pair that one word then leads to, in a way that can be undone.

    Return the loss of log-likelihood for each state saved; stop as soon as that exceeds the limit.
    The loss is the number of sentences times the relative entropy of the automata before and after.
    """
    link, times, target, word = nodes
    scratch.tally[_STAMP] += 1
    scratch.tally[_JOURNAL_SIZE] = 0
    height = _push(scratch.pairs, 0, one, other)
    loss = 0.0
    saved = 0
    while height and (saved == 0 or loss <= limit * saved):
        height -= 1
        one = _leader(target, scratch.pairs[height, 0])
        other = _leader(target, scratch.pairs[height, 1])
        if one == other:
            continue
        stays, goes = (one, other) if one < other else (other, one)
        _remember(nodes, scratch, stays)
        _remember(nodes, scratch, goes)
        loss += _pooling_gain(times[stays], times[goes])
        saved += 1
        times[stays] += times[goes]
        target[goes] = stays
        place = stays
        arc = link[goes]
        while arc != NONE:
            scratch.tally[_STEPS] += 1
            twin = link[place]
            following = link[arc]
            if twin != NONE and word[twin] < word[arc]:
                place = twin
                continue
            if twin != NONE and word[twin] == word[arc]:
                _remember(nodes, scratch, twin)
                loss -= _pooling_gain(times[twin], times[arc])
                times[twin] += times[arc]
                height = _push(scratch.pairs, height, target[twin], target[arc])
            else:
                _remember(nodes, scratch, place)
                _remember(nodes, scratch, arc)
                link[place] = arc
                link[arc] = twin
            arc = following
    return loss / saved


@step
def _partner(nodes: Nodes, scratch: Scratch, kept: Kept, criterion: Criterion, state: int) -> int:
    """The kept state to merge this one with, or NONE."""
    partner = NONE
    least = criterion.max_divergence
    following = kept.first[kept.group[state]]
    for _ in range(criterion.max_candidates):
        if following == NONE or (partner != NONE and not criterion.take_best):
            break
        candidate = following
        following = kept.next_kept[following]
        scratch.tally[_STEPS] += 5
        if nodes.target[candidate] != candidate:
            continue  # With cycles, folding can reach a state that was kept.
        if not _compatible(nodes, scratch, candidate, state, criterion.hoeffding_factor):
            continue
        divergence = -math.inf
        if criterion.take_best or criterion.max_divergence < math.inf:
            divergence = _fold(nodes, scratch, candidate, state, criterion.max_divergence)
            _undo(nodes, scratch)
        if divergence < least:
            partner = candidate
            least = divergence
    return partner


@kernel
def merge_from(nodes: Nodes, scratch: Scratch, kept: Kept, criterion: Criterion, state: int) -> int:
    """Merge each state in turn with an earlier one, or keep it. Return the state to go on from."""
    scratch.tally[_STEPS] = 0
    while state < len(kept.group) and scratch.tally[_STEPS] < _STEPS_A_CALL:
        if nodes.target[state] == state and nodes.times[state] >= criterion.min_count:
            partner = _partner(nodes, scratch, kept, criterion, state)
            group = kept.group[state]
            if partner != NONE:
                _fold(nodes, scratch, partner, state, math.inf)
            elif kept.first[group] == NONE:
                kept.first[group] = kept.last[group] = state
            else:
                kept.next_kept[kept.last[group]] = state
                kept.last[group] = state
        state += 1
    return state
