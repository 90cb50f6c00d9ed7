"""The plain decoder: OpenFst's composition and shortest path, with no pruning. For small graphs."""

import math
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32
from wfst.compiler.parts import by_columns
from wfst.fst.algorithms import from_pynini, import_pynini, to_pynini
from wfst.fst.arrays import fst_from_arcs
from wfst.graph.graph import Graph


class BestPath(NamedTuple):
    words: list[str]  # as the graph outputs them: pieces are not joined
    cost: float  # infinite if no path reaches a final state


def best_path(graph: Graph, scores: Float32) -> BestPath:
    """The cheapest path through the graph for these log-likelihoods, frames by columns."""
    pynini = import_pynini()
    frame, column = np.nonzero(scores > -np.inf)
    final = [math.inf] * len(scores) + [0.0]
    frames = fst_from_arcs(0, final, frame, column + 1, column + 1, -scores[frame, column], frame + 1)
    lattice = pynini.compose(to_pynini(frames), to_pynini(by_columns(graph)).arcsort("ilabel"))
    if lattice.start() == pynini.NO_STATE_ID:
        return BestPath([], math.inf)
    path = from_pynini(pynini.shortestpath(lattice).topsort())
    words = [graph.words[label] for label in path.arcs["olabel"].tolist() if label]
    return BestPath(words, float(path.arcs["weight"].sum(dtype=np.float64) + path.final.min()))
