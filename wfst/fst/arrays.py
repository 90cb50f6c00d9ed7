"""A weighted transducer as flat arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wfst.arrays import Bool, Float32, Int64, Records

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("nextstate", "<i4")])


@dataclass(frozen=True, eq=False)
class FstArrays:
    """A weighted transducer. Weights are costs, and label 0 is epsilon."""

    start: int
    final: Float32  # by state; infinity where the state is not final
    first_arc: Int64  # the arcs of state s are first_arc[s]:first_arc[s + 1]
    arcs: Records  # of dtype ARC

    @property
    def num_states(self) -> int:
        return len(self.final)

    @property
    def num_arcs(self) -> int:
        return len(self.arcs)

    def sources(self) -> Int64:
        """The state that each arc leaves."""
        return np.repeat(np.arange(self.num_states), np.diff(self.first_arc))


def fst_from_arcs(start: int, final: ArrayLike, source: ArrayLike, *fields: ArrayLike) -> FstArrays:
    """Gather arcs in any order. The fields are ilabel, olabel, weight and nextstate: arrays or constants."""
    final = np.asarray(final, np.float32)
    source = np.asarray(source, np.int64)
    arcs = np.empty(len(source), ARC)
    for name, values in zip(("ilabel", "olabel", "weight", "nextstate"), fields, strict=True):
        arcs[name] = values
    first_arc = np.concatenate(([0], np.cumsum(np.bincount(source, minlength=len(final)))))
    return FstArrays(int(start), final, first_arc, arcs.take(np.argsort(source, kind="stable")))


def sorted_arcs(fst: FstArrays, label: str) -> FstArrays:
    """Each state's arcs in the order of their "ilabel" or "olabel"."""
    order = np.argsort(fst.sources() << 32 | fst.arcs[label], kind="stable")
    return FstArrays(fst.start, fst.final, fst.first_arc, fst.arcs.take(order))


def only_arcs(fst: FstArrays, kept: Bool) -> FstArrays:
    """A copy with these arcs alone."""
    first_arc = np.concatenate(([0], np.cumsum(kept)))[fst.first_arc]
    return FstArrays(fst.start, fst.final, first_arc, fst.arcs[kept])


def arcs_of(fst: FstArrays, states: Int64) -> tuple[Int64, Int64]:
    """The arcs of these states: the place in `states` of each one's source, and its index."""
    first = fst.first_arc[states]
    source, nth = runs(fst.first_arc[states + 1] - first)
    return source, first[source] + nth


def runs(sizes: Int64) -> tuple[Int64, Int64]:
    """For runs of these sizes laid end to end: each item's run, and its place in it."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]
