"""What a search walks: a graph's layout, perhaps with a large language model and hotwords."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfst.arrays import Bool, Float32, Records, UInt32, frozen
from wfst.graph.graph import Graph, lm_costs_of
from wfst.graph.layout import Layout, dearest_arc
from wfst.search.dynamic import DynamicModels
from wfst.words import WORD_MARK

OUTPUT = np.dtype([("word", "i4"), ("lm_cost", "f4")], align=True)


@dataclass(frozen=True, eq=False)
class Space:
    """Threads share it. With hotwords, `layout` and `words` go on after the graph's own."""

    graph: Graph
    layout: Layout
    words: tuple[str, ...]
    models: DynamicModels | None = None
    added_final_lm_costs: Float32 | None = None  # of the final states beyond the graph's
    new_word_cost: float | None = None  # of a hotword that the LM lacks

    @staticmethod
    def of(graph: Graph) -> "Space":
        return Space(graph, graph.layout, tuple(graph.words))

    def outputs(self, records: UInt32 | slice, with_lm_costs: bool = True) -> Records:
        """The word of each of these records, and its share of the graph's LM costs."""
        if self.models is not None:
            return np.asarray(self.models.outputs[records])
        arcs = self.layout.origin[records]
        outputs = np.zeros(len(arcs), OUTPUT)
        outputs["word"] = self.graph.fst.arcs["olabel"][arcs]
        if with_lm_costs and self.graph.lm_costs is not None:
            outputs["lm_cost"] = self._lm_costs[0][arcs]
        return frozen(outputs)

    @cached_property
    def final_lm_costs(self) -> Float32:
        """The LM's share of `layout.final_cost`."""
        if self.graph.lm_costs is None:
            return np.zeros(len(self.layout.final_cost), np.float32)
        own = self._lm_costs[1][self.graph.fst.final < np.inf]
        return own if self.added_final_lm_costs is None else np.append(own, self.added_final_lm_costs)

    @cached_property
    def dearest_blank(self) -> float:
        """As the graph's, with the arcs of the hotwords."""
        blank = self.graph.info.blank
        added = self.layout.records[len(self.graph.layout.records) :]
        return max(self.graph.dearest_blank, -np.inf if blank is None else float(dearest_arc(added, blank)))

    @cached_property
    def continues(self) -> Bool:
        """Which outputs are later pieces of a word."""
        if not self.graph.info.subwords:
            return np.zeros(len(self.words), np.bool_)
        return np.array([not word.startswith(WORD_MARK) for word in self.words])

    @cached_property
    def _lm_costs(self) -> tuple[Float32, Float32]:
        return lm_costs_of(self.graph)
