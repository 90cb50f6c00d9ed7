"""A chain of ever more general automata, each derived from the one before, down to the unigram."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from wfst.arrays import Int32, Int64
from wfst.lm.alergia.counts import START, CountAutomaton, same_last_words
from wfst.lm.alergia.merge import MergeRule, merge_states
from wfst.lm.automaton import EOS, ROOT, UNK

Continuation = Literal["stay", "return", "partial"]

# Chosen on the ATIS development set. Rare states are left alone: any partner would seem to fit them.
BY_DIVERGENCE = MergeRule(
    max_divergence=100, take_best=True, min_count=10, frequent_first=True, max_candidates=300
)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """All levels side by side in one automaton. Level 0 is the unigram, and the last is the most specific."""

    automaton: CountAutomaton
    first_state: Int64  # level i has the states first_state[i]:first_state[i + 1]
    image: Int64  # each state's image one level down; -1 for the unigram

    @property
    def start(self) -> int:
        return int(self.first_state[-2])

    @cached_property
    def level_arcs(self) -> list[slice]:
        return [
            slice(*ends) for ends in pairwise(np.searchsorted(self.automaton.arc_state, self.first_state))
        ]

    @cached_property
    def arc_image(self) -> Int64:
        """The arc with the same word one level down; -1 in the unigram."""
        return self.automaton.find_arcs(self.image[self.automaton.arc_state], self.automaton.arc_word)

    def destinations(self, continuation: Continuation) -> Int64:
        """Where parsing goes on after each arc.

        "stay" keeps to the arc's own level. "return" goes to the state of the top level that the text
        reached most often by that arc. "partial" goes up only while the text always reached one state.
        """
        arcs = self.automaton
        destination = arcs.arc_next.copy()
        if continuation == "return":
            top = self.level_arcs[-1]
            image = np.arange(top.start, top.stop)
            for _ in self.level_arcs[:-1]:
                image = self.arc_image[image]
                routes, route = np.unique(image << 32 | arcs.arc_next[top], return_inverse=True)
                ranked = routes[np.argsort(-np.bincount(route, arcs.arc_count[top]), kind="stable")]
                general, busiest = np.unique(ranked >> 32, return_index=True)
                destination[general] = ranked[busiest] & 0xFFFFFFFF
        elif continuation == "partial":
            for specific, general in pairwise(reversed(self.level_arcs)):
                # Where the arcs above disagree, the destinations are lowered until they meet.
                image = self.arc_image[specific]
                reached = destination[specific]
                while True:
                    destination[general] = arcs.num_states
                    np.minimum.at(destination, image, reached)
                    above = reached > destination[image]
                    if not above.any():
                        break
                    reached = np.where(above, self.image[reached], reached)
        return destination

    def parse(self, tokens: Int32, destination: Int64) -> tuple[Int64, Int64]:
        """How often a text takes each arc, and backs off from each state. Unknown words count for neither."""
        arcs = self.automaton
        first_arc = np.searchsorted(arcs.arc_state, np.arange(arcs.num_states + 1)).tolist()
        arc_word = arcs.arc_word.tolist()
        leads_to = destination.tolist()
        image = self.image.tolist()
        known = set(arc_word[: first_arc[1]]) - {UNK}
        taken = []
        left = []
        state = self.start
        for word in tokens.tolist():
            if word not in known:
                state = ROOT
                continue
            while True:
                end = first_arc[state + 1]
                if (arc := bisect_left(arc_word, word, first_arc[state], end)) < end and arc_word[
                    arc
                ] == word:
                    break
                left.append(state)
                state = image[state]
            taken.append(arc)
            state = self.start if word == EOS else leads_to[arc]
        return np.bincount(taken, minlength=len(arc_word)), np.bincount(left, minlength=arcs.num_states)


def build_hierarchy(tree: CountAutomaton, rule: MergeRule, context: int, generalise: bool) -> Hierarchy:
    """Put Alergia's automaton on top and the unigram below; with `generalise`, a chain between them.

    Alergia compares the states that share their last `context` words. Each step down the chain asks for one
    word less: it merges first the states that cost little relative entropy, then all that share those words.
    """
    groups = [same_last_words(tree, length) for length in range(context + 1)]
    partitions = [merge_states(tree, rule, groups[context])]  # of the tree's states
    for group in reversed(groups if generalise else []):
        finer = partitions[-1]
        coarser = merge_states(tree.derive(finer), BY_DIVERGENCE, _image(finer, group))[finer]
        for partition in (coarser, group):
            if 0 < partition.max() < partitions[-1].max():
                partitions.append(partition)
    partitions = [groups[0], *reversed(partitions)]
    images = [_image(finer, coarser) for coarser, finer in pairwise(partitions)]
    return _stack([tree.derive(partition) for partition in partitions], images)


def _image(finer: Int64, coarser: Int64) -> Int64:
    """The block of one partition in which each block of a finer one lies."""
    image = np.empty(finer.max() + 1, np.int64)
    image[finer] = coarser
    return image


def _stack(levels: list[CountAutomaton], images: list[Int64]) -> Hierarchy:
    first = np.cumsum([START, *(level.num_states for level in levels)])
    automaton = CountAutomaton(
        int(first[-1]),
        np.concatenate([level.arc_state + offset for level, offset in zip(levels, first, strict=False)]),
        np.concatenate([level.arc_word for level in levels]),
        np.concatenate([level.arc_count for level in levels]),
        np.concatenate([level.arc_next + offset for level, offset in zip(levels, first, strict=False)]),
    )
    shifted = [image + offset for image, offset in zip(images, first, strict=False)]
    return Hierarchy(automaton, first, np.concatenate([[-1], *shifted]))
