"""The word lattice."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Float64, Int32, Records
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.drawing import as_svg
from wfst.fst.part import Part
from wfst.lattice.disambiguate import Acyclic, disambiguate
from wfst.lattice.nbest import Hypothesis, best_paths, check_count
from wfst.lattice.posteriors import arc_posteriors
from wfst.writing.writer import Times, Writer, Written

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


_PATHS_A_SENTENCE = 4  # Several sentences that are heard may be written alike.


class OwnCost(NamedTuple):
    """What a word costs that the LM lacks: a spelled word, or a new hotword."""

    cost: float
    backs_off: bool  # it also pays for backing off to the empty history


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
        utterance_ends: if it has several utterances, each one's last node and its `is_final`.
        own_costs: for rescoring, the costs of the words that were spelled or added as hotwords.
        writer: what turns the heard words of its arcs into the written words of `nbest`.
    """

    words: tuple[str, ...]
    arcs: Records
    node_frames: Int32
    alpha: float
    word_penalty: float
    frame_seconds: float | None = None
    has_lm_costs: bool = True
    is_final: bool = True
    utterance_ends: tuple[tuple[int, bool], ...] = ()
    own_costs: Mapping[str, OwnCost] = field(default_factory=dict)
    writer: Writer = field(default_factory=Writer)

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
        found: dict[tuple[str, ...], Hypothesis] = {}
        # Paths of several utterances may also differ only in where those end.
        is_plain = not (self.writer.rewrites or self.utterance_ends)
        for arcs in best_paths(dag, n if is_plain else _PATHS_A_SENTENCE * n):
            path = self.arcs[arcs]
            parts = self.written(path)
            words = [word for part in parts for word in part.words]
            times = in_seconds([span for part in parts for span in part.times or ()], self.frame_seconds)
            costs = (float(path["acoustic"].sum()), float(path["lm"].sum()))
            found.setdefault(tuple(words), Hypothesis(words, float(dag.cost[arcs].sum()), times, *costs))
            if len(found) == n:
                break
        return list(found.values())

    def written(self, path: Records) -> list[Written]:
        """What users see of a path of its arcs, an utterance at a time."""
        ends = self._ends()
        spoken = path[path["word"] > 0]
        parts = np.split(spoken, np.searchsorted(spoken["source"], [node for node, _ in ends[:-1]]))
        return [
            self.writer.write(
                [self.words[w] for w in part["word"].tolist()], part[["start", "end"]].tolist(), final
            )
            for part, (_, final) in zip(parts, ends, strict=True)
        ]

    def utterances(self) -> list["Lattice"]:
        """The lattice of each of its utterances."""
        parts = []
        first = 0
        for last, is_final in self._ends():
            arcs = self.arcs[slice(*self.arcs["source"].searchsorted([first, last]))].copy()
            arcs["source"] -= first
            arcs["target"] -= first
            frames = self.node_frames[first : last + 1]
            parts.append(replace(self, arcs=arcs, node_frames=frames, is_final=is_final, utterance_ends=()))
            first = last
        return parts

    def without_words(self) -> "Lattice":
        """One arc with no word, at the cost of the best path: what is left of rejected speech."""
        path = self.arcs[next(best_paths(self.acyclic(), 1))]
        costs = [path[name].sum() for name in ("outputs", "acoustic", "lm")]
        frames = self.node_frames[[0, -1]]
        arcs = np.array([(0, 1, 0, *frames, *costs)], WORD_ARC)
        return replace(self, words=self.words[:1], arcs=arcs, node_frames=frames, own_costs={})

    def _ends(self) -> tuple[tuple[int, bool], ...]:
        return self.utterance_ends or ((len(self.node_frames) - 1, self.is_final),)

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


def in_seconds(times: Times | None, frame_seconds: float | None) -> list[tuple[float, float]] | None:
    if times is None or frame_seconds is None:
        return None
    return [(round(start * frame_seconds, 6), round(end * frame_seconds, 6)) for start, end in times]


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
    tables = {id(each.words): each for each in lattices}.values()  # The parts of one lattice share theirs.
    number = {word: n for n, word in enumerate(dict.fromkeys(w for each in tables for w in each.words))}
    parts = []
    frames = []
    ends: list[tuple[int, bool]] = []
    nodes = 0
    for lattice, first in zip(lattices, first_frames, strict=True):
        parts.append(arcs := lattice.arcs.copy())
        used, place = np.unique(arcs["word"], return_inverse=True)
        arcs["word"] = np.array([number[lattice.words[word]] for word in used.tolist()])[place]
        for name, shift in (("source", nodes), ("target", nodes), ("start", first), ("end", first)):
            arcs[name] += shift
        frames.append(lattice.node_frames[: None if lattice is lattices[-1] else -1] + first)
        ends += [(nodes + node, is_final) for node, is_final in lattice._ends()]
        nodes += len(lattice.node_frames) - 1
    return replace(
        lattices[0],
        words=tuple(number),
        arcs=np.concatenate(parts),
        node_frames=np.concatenate(frames),
        is_final=all(each.is_final for each in lattices),
        utterance_ends=tuple(ends) if len(ends) > 1 else (),
        own_costs={word: cost for each in tables for word, cost in each.own_costs.items()},
    )
