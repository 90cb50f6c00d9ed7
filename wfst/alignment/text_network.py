"""A transcript as a network of HMMs, with ways round the places where the speech departs from it.

Before each word, and after the last, lies a junction. It has a pause, a gap for speech that the text lacks,
and a skip over the word. One more gap, the hub, belongs to no junction: the search leaves it for any.
"""

import functools
import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END
from wfst.alignment.unit_models import GAP, NOISE, PAUSE, SKIP, UnitModels
from wfst.arrays import Bool, Float32, Int32

HUB = 0
START = 1

Variant = tuple[tuple[int, ...], float]  # units, and their cost


class TextWord(NamedTuple):
    variants: Sequence[Variant]
    gap_weight: float = 1.0  # scales the cost of a gap before it
    earliest: float = -math.inf  # the frames between which it should begin
    latest: float = math.inf


class TextNetwork(NamedTuple):
    """A node is one use of an HMM. Nodes are in the order of the text."""

    hmm: Int32
    unit: Int32
    word: Int32  # or junction
    begins_word: Bool
    final: Float32
    first_arc: Int32
    target: Int32
    arc_cost: Float32
    gap_of: Int32  # by junction. Its arcs are the ways on from there.
    window: Float32  # [word] -> earliest and latest frame


class _Edge(NamedTuple):
    """A node at one end of a word, and the context that it needs beyond that end."""

    node: int
    unit: int
    context: int
    cost: float = 0.0


def text_network(words: Sequence[TextWord], models: UnitModels) -> TextNetwork:
    """Every pronunciation of the words, with contexts across their boundaries."""
    builder = _Builder(models)
    costs = models.costs
    ends = [_Edge(START, PAUSE, PAUSE)]
    skip = None
    gaps = []
    for at in range(len(words) + 1):
        is_last = at == len(words)
        pause = builder.node(PAUSE, at)
        gap = builder.node(GAP, at)
        gaps.append(gap)
        starts, next_ends = ([], []) if is_last else builder.word(words, at)
        arrivals = [pause, *(end.node for end in ends if end.context == PAUSE)]
        gap_cost = costs.gap * (0.5 if is_last else words[at].gap_weight)
        for source in arrivals:
            builder.arcs(source, [(pause, 0.0), (gap, gap_cost), (HUB, gap_cost)])
        builder.arcs(pause, onward := [(each.node, each.cost) for each in starts if each.context == PAUSE])
        builder.arcs(gap, [(pause, 0.0), *onward])
        for end in ends:
            builder.arcs(end.node, [(each.node, each.cost) for each in starts if builder.joins(end, each)])
        if skip is not None:
            builder.arcs(skip, [(pause, 0.0), (gap, gap_cost), *onward])
        for node in [*arrivals, gap, *([] if skip is None else [skip])]:
            builder.final[node] = 0.0 if is_last else costs.jump
        if not is_last:
            earlier: int | None = skip
            skip = builder.node(SKIP, at)
            for source in [*arrivals, gap]:
                builder.arcs(source, [(skip, costs.skip)])
            if earlier is not None:
                builder.arcs(earlier, [(skip, costs.skip_more)])
        ends = next_ends
    builder.final[HUB] = costs.jump
    window = np.array([(word.earliest, word.latest) for word in words], np.float32).reshape(-1, 2)
    return builder.finish(np.array(gaps, np.int32), window)


class _Builder:
    def __init__(self, models: UnitModels) -> None:
        self._is_ctc = models.is_ctc
        self._hmm = functools.cache(models.hmm)
        self._context = functools.cache(models.context)
        self._nodes = array("i")
        self._arcs = array("i")
        self._arc_costs = array("f")
        self.final = array("f")
        self.node(GAP, 0)  # HUB
        self.node(PAUSE, 0)  # START, which takes no frame

    def node(self, unit: int, word: int, hmm: int | None = None, begins_word: bool = False) -> int:
        self._nodes.extend((self._hmm(unit) if hmm is None else hmm, unit, word, begins_word))
        self.final.append(math.inf)
        return len(self.final) - 1

    def arcs(self, source: int, targets: Sequence[tuple[int, float]]) -> None:
        for target, cost in targets:
            self._arcs.extend((source, target))
            self._arc_costs.append(cost)

    def joins(self, end: _Edge, start: _Edge) -> bool:
        """Whether one word can run into the next with no pause."""
        if self._is_ctc:
            return end.unit != start.unit or end.unit == NOISE
        return end.context == self._context(start.unit) and start.context == self._context(end.unit)

    def word(self, words: Sequence[TextWord], at: int) -> tuple[list[_Edge], list[_Edge]]:
        """Add a word, and return its first nodes and its last."""
        lefts = self._contexts(words, at - 1, -1)
        rights = self._contexts(words, at + 1, 0)
        starts = []
        ends = []
        for units, cost in words[at].variants:
            previous: list[int] = []
            for index, unit in enumerate(units):
                is_first = index == 0
                is_last = index == len(units) - 1
                position = BEGIN * is_first | END * is_last
                nodes = []
                for left in lefts if is_first else [units[index - 1]]:
                    for right in rights if is_last else [units[index + 1]]:
                        node = self.node(unit, at, self._hmm(unit, position, left, right), is_first)
                        nodes.append(node)
                        if is_first:
                            starts.append(_Edge(node, unit, left, cost))
                        if is_last:
                            ends.append(_Edge(node, unit, right))
                for source in previous:
                    self.arcs(source, [(node, 0.0) for node in nodes])
                previous = nodes
        return starts, ends

    def finish(self, gap_of: Int32, window: Float32) -> TextNetwork:
        hmm, unit, word, begins = np.frombuffer(self._nodes, np.int32).reshape(-1, 4).T.copy()
        source, target = np.frombuffer(self._arcs, np.int32).reshape(-1, 2).T
        order = np.argsort(source, kind="stable")
        first_arc = np.append(0, np.bincount(source, minlength=len(hmm)).cumsum()).astype(np.int32)
        arc_cost = np.frombuffer(self._arc_costs, np.float32)[order]
        final = np.array(self.final, np.float32)
        return TextNetwork(
            hmm, unit, word, begins > 0, final, first_arc, target[order], arc_cost, gap_of, window
        )

    def _contexts(self, words: Sequence[TextWord], at: int, side: int) -> list[int]:
        variants = words[at].variants if 0 <= at < len(words) else ()
        return sorted({PAUSE, *(self._context(units[side]) for units, _ in variants)})
