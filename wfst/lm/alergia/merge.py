"""Generalise an automaton by merging its states: Alergia, and variations on its criterion."""

import math
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Int64
from wfst.lm.alergia.counts import CountAutomaton, number_by_first_member
from wfst.lm.alergia.fold import NONE, Criterion, Kept, Nodes, merge_from, scratch_for
from wfst.progress import progress


@dataclass(frozen=True)
class MergeRule:
    """When two states are merged. A significance and nothing else is Alergia as its paper has it."""

    significance: float | None = None  # of the Hoeffding test; the lower, the more is merged
    max_divergence: float = math.inf  # relative entropy for each state saved, in nats over the whole text
    take_best: bool = False  # the least divergent of the compatible states, not the first
    min_count: int = 1  # rarer states are merged only by folding
    frequent_first: bool = False  # in place of breadth-first order
    max_candidates: int = 2**31 - 1  # how many earlier states one is compared with


def merge_states(automaton: CountAutomaton, rule: MergeRule, groups: Int64 | None = None) -> Int64:
    """Return each state's image, for `automaton.derive`. Only states of one group are compared."""
    size = automaton.num_states
    order = np.argsort(-automaton.state_count, kind="stable") if rule.frequent_first else np.arange(size)
    rank = np.argsort(order)
    nodes = _linked_nodes(automaton, rank)
    group = np.zeros(size, np.int64) if groups is None else number_by_first_member(groups[order])
    kept = Kept(group, *np.full((3, size), NONE, np.int64))
    factor = math.inf if rule.significance is None else math.sqrt(math.log(2 / rule.significance) / 2)
    criterion = Criterion(
        factor, float(rule.max_divergence), rule.take_best, rule.min_count, rule.max_candidates
    )
    with progress("Merging states", size) as advance:
        scratch = scratch_for(nodes)
        state = 0
        while state < size:
            done = state
            state = merge_from(nodes, scratch, kept, criterion, state)
            advance(state - done)
    leader = nodes.target[:size]
    while (leader != leader[leader]).any():
        leader = leader[leader]
    return number_by_first_member(leader[rank])


def _linked_nodes(automaton: CountAutomaton, rank: Int64) -> Nodes:
    """The automaton as linked lists, with its states renumbered by rank."""
    size = automaton.num_states
    first_arc = np.searchsorted(automaton.arc_state, np.arange(size + 1))
    link, times, target, word = np.zeros((4, size + first_arc[-1]), np.int64)
    link[rank] = size + first_arc[:-1]
    link[size:] = np.arange(size, len(link)) + 1
    link[size + first_arc[1:] - 1] = NONE
    times[rank] = automaton.state_count
    times[size:] = automaton.arc_count
    target[:size] = np.arange(size)
    target[size:] = rank[automaton.arc_next]
    word[size:] = automaton.arc_word
    return Nodes(link, times, target, word)
