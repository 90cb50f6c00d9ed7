"""The word lattice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Float64, Int32, Records
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.drawing import as_svg
from wfst.fst.part import Part
from wfst.lattice.disambiguate import Acyclic, disambiguate
from wfst.lattice.nbest import Hypothesis, best_paths, check_count
from wfst.lattice.posteriors import arc_posteriors

# `start` and `end` are frames. `outputs` is how often the word penalty counts: once, or once for each piece.
WORD_ARC = np.dtype(
    [
        ("source", "<i4"),
        ("target", "<i4"),
        ("word", "<i4"),
        ("start", "<i4"),
        ("end", "<i4"),
        ("outputs", "<i4"),
        ("acoustic", "<f8"),
        ("lm", "<f8"),
    ]
)


@dataclass(frozen=True, eq=False, repr=False)
class Lattice:
    """The likely word sequences of one utterance, each once, at its best cost.

    An arc costs `acoustic + alpha * lm + word_penalty * outputs`. Its acoustic cost includes transitions,
    pronunciation costs, the bonuses of hotwords and the pause after the word. A graph charges part of a
    word's LM cost before the word begins, so only the sum along a path is exactly the LM's, until it is
    rescored.

    Attributes:
        words: the word of each number in `arcs`; number 0 is no word.
        arcs: a structured array with the fields `source`, `target`, `word`, `start` and `end` (in frames),
            `outputs`, `acoustic` and `lm`. Every arc leads to a higher node, from node 0 to the last.
        node_frames: the frame at which each node's words begin.
        alpha: the weight of the LM's costs.
        word_penalty: the cost of each word.
        frame_seconds: the time between frames, or None if words have no times.
        has_lm_costs: False for a foreign graph, whose costs are all under `acoustic`.
        is_final: False if no path reached the end of the graph, and these are partial paths.
    """

    words: tuple[str, ...]
    arcs: Records
    node_frames: Int32
    alpha: float
    word_penalty: float
    frame_seconds: float | None = None
    has_lm_costs: bool = True
    is_final: bool = True

    def __repr__(self) -> str:
        return f"<Lattice of {len(self.node_frames):,} nodes and {len(self.arcs):,} arcs>"

    @property
    def costs(self) -> Float64:
        """Each arc's whole cost."""
        arcs = self.arcs
        lm = self.alpha * arcs["lm"] if self.alpha else 0.0
        return np.asarray(arcs["acoustic"] + lm + self.word_penalty * arcs["outputs"])

    def nbest(self, n: int) -> list[Hypothesis]:
        """The `n` best word sequences, the best first; fewer if the lattice has no more."""
        check_count(n)
        dag = self.acyclic()
        return [self._hypothesis(self.arcs[path], dag.cost[path].sum()) for path in best_paths(dag, n)]

    def _hypothesis(self, path: Records, cost: float) -> Hypothesis:
        spoken = path[path["word"] > 0]
        times = None
        if self.frame_seconds is not None:
            starts, ends = (
                (spoken[name] * self.frame_seconds).round(6).tolist() for name in ("start", "end")
            )
            times = list(zip(starts, ends, strict=True))
        words = [self.words[word] for word in spoken["word"].tolist()]
        return Hypothesis(words, float(cost), times, float(path["acoustic"].sum()), float(path["lm"].sum()))

    def posteriors(self, scale: float | None = None) -> Float64:
        """Each arc's share of the probability of all paths, whose costs are first multiplied by `scale`.

        By default that is 1 / α, so that the LM's probabilities count as they are.
        """
        return arc_posteriors(self.acyclic(), 1 / (self.alpha or 1) if scale is None else scale)

    def to_pynini(self) -> Any:
        """An acceptor of words with the whole costs, as a `pynini.Fst` with its symbol tables."""
        return self.as_part().to_pynini()

    def draw(self) -> str:
        """An SVG picture of a small lattice. It needs Graphviz."""
        return as_svg(*self.as_part())

    def _repr_svg_(self) -> str | None:
        return self.as_part()._repr_svg_()

    def as_part(self) -> Part:
        arcs = self.arcs
        final = np.append(np.full(len(self.node_frames) - 1, np.inf), 0)
        fst = fst_from_arcs(0, final, arcs["source"], arcs["word"], arcs["word"], self.costs, arcs["target"])
        return Part(fst, self.words, self.words)

    def acyclic(self) -> Acyclic:
        source, target, word = (
            np.ascontiguousarray(self.arcs[name]) for name in ("source", "target", "word")
        )
        return Acyclic(source, target, word, self.costs)


def in_order(arcs: Records, node_order: NDArray[Any], node_frames: NDArray[Any]) -> tuple[Records, Int32]:
    """Number the nodes by rising `node_order`, and sort the arcs by source."""
    order = np.argsort(node_order, kind="stable")
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    for end in ("source", "target"):
        arcs[end] = number[arcs[end]]
    return arcs[np.argsort(arcs["source"], kind="stable")], node_frames[order].astype(np.int32)


def unambiguous(lattice: Lattice, beam: float) -> Lattice:
    """Keep each word sequence within the beam once."""
    # Arcs with different words must enter different nodes, so each node gets a porch for each word before it.
    arcs = lattice.arcs
    nodes = np.arange(len(lattice.node_frames), dtype=np.int64)
    porches, porch = np.unique(arcs["target"].astype(np.int64) << 32 | arcs["word"], return_inverse=True)
    node_number = nodes + np.searchsorted(porches >> 32, nodes, side="right")
    porch_number = np.arange(len(porches)) + (porches >> 32)
    source = np.append(node_number[arcs["source"]], porch_number).astype(np.int32)
    target = np.append(porch_number[porch], node_number[porches >> 32]).astype(np.int32)
    word, cost = (np.pad(column, (0, len(porches))) for column in (arcs["word"], lattice.costs))
    order = np.argsort(source, kind="stable")
    dag, origin = disambiguate(Acyclic(source[order], target[order], word[order], cost[order]), beam)

    is_old = order[origin] < len(arcs)
    kept = arcs[order[origin[is_old]]]
    beyond_porch = dag.target[np.searchsorted(dag.source, dag.target[is_old])]
    used = np.union1d(beyond_porch, [0])
    frames = np.zeros(len(used), np.int32)
    frames[np.searchsorted(used, beyond_porch)] = lattice.node_frames[kept["target"]]
    kept["source"] = np.searchsorted(used, dag.source[is_old])
    kept["target"] = np.searchsorted(used, beyond_porch)
    return replace(lattice, arcs=kept, node_frames=frames)


def concatenate(lattices: list[Lattice], first_frames: list[int]) -> Lattice:
    """The lattices of consecutive stretches of one recording, which begin at these frames, as one."""
    number = {word: n for n, word in enumerate(dict.fromkeys(w for each in lattices for w in each.words))}
    parts = []
    frames = []
    nodes = 0
    for lattice, first in zip(lattices, first_frames, strict=True):
        parts.append(arcs := lattice.arcs.copy())
        arcs["word"] = np.array([number[word] for word in lattice.words])[arcs["word"]]
        for name, shift in (("source", nodes), ("target", nodes), ("start", first), ("end", first)):
            arcs[name] += shift
        frames.append(lattice.node_frames[: None if lattice is lattices[-1] else -1] + first)
        nodes += len(lattice.node_frames) - 1
    joined = {"words": tuple(number), "arcs": np.concatenate(parts), "node_frames": np.concatenate(frames)}
    return replace(lattices[0], **joined, is_final=all(each.is_final for each in lattices))  # type: ignore[arg-type]
