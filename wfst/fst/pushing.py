"""Weight pushing that converges on any FST.

With epsilon back-off some sentences have several paths, so the sum over all paths may be infinite, and then
pushing in the log semiring never ends. Here, as in Kaldi's fstpushspecial, the final states are joined to the
start, and the potentials are the leading eigenvector of the matrix of arc probabilities. The arcs of every
state then sum to one number, the eigenvalue. Whatever the potentials, each path keeps its total.
"""

from dataclasses import replace

import numpy as np

from wfst.arrays import Float64, Int32, Int64, frozen
from wfst.fst.arrays import FstArrays
from wfst.jit import kernel

_MOST_STEPS = 200
_CONVERGED = 1e-3  # the spread of the states' sums, as a cost
_HELD_BACK = 0.2  # Without it, cycles of one length would send the mass round in waves for ever.
_LEAST = 1e-100


def pushed(fst: FstArrays) -> FstArrays:
    """The same paths with the same totals, and each weight as near the start as it can be."""
    probability, ending = (
        np.exp(-np.clip(costs, -200, 200), dtype=np.float64) for costs in (fst.arcs["weight"], fst.final)
    )
    ending[fst.final == np.inf] = 0
    first_arc = frozen(fst.first_arc)
    target = np.ascontiguousarray(fst.arcs["nextstate"])
    mass = np.ones(fst.num_states)
    following = np.empty(fst.num_states)
    for _ in range(_MOST_STEPS):
        if _step(int(fst.start), first_arc, target, probability, ending, mass, following) < _CONVERGED:
            break
    potential = np.log(mass[fst.start] / mass)
    arcs = fst.arcs.copy()
    arcs["weight"] += potential[target] - potential[fst.sources()]
    return replace(fst, arcs=arcs, final=(fst.final - potential).astype(np.float32))


@kernel
def _step(
    start: int,
    first_arc: Int64,
    target: Int32,
    probability: Float64,
    ending: Float64,
    mass: Float64,
    following: Float64,
) -> float:
    """One step of the power method. Return the spread of the states' sums before it."""
    least = np.inf
    most = 0.0
    for state in range(len(mass)):
        total = ending[state] * mass[start]
        for arc in range(first_arc[state], first_arc[state + 1]):
            total += probability[arc] * mass[target[arc]]
        following[state] = total
        least = min(least, total / mass[state])
        most = max(most, total / mass[state])
    scale = (1 - _HELD_BACK) / following.max()
    for state in range(len(mass)):
        mass[state] = max(_HELD_BACK * mass[state] + scale * following[state], _LEAST)
    return float(np.log(most / least))
