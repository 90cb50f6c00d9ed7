"""What can be told of an FST's paths without listing them."""

import numpy as np

from wfst.arrays import Int32, Int64, Records, frozen
from wfst.errors import InputError, StrPath
from wfst.fst.arrays import FstArrays
from wfst.jit import kernel

MAX_EPSILON_RUN = 1000

_UNREACHED = -(2**31)


def on_epsilon_cycles(fst: FstArrays, path: StrPath) -> Int64:
    """Peel off the epsilon arcs that no other follows. Those that stay are on a cycle, or lead to one."""
    arcs = np.flatnonzero(fst.arcs["ilabel"] == 0)
    source = np.searchsorted(fst.first_arc, arcs, side="right") - 1
    target = fst.arcs["nextstate"][arcs]
    for _ in range(MAX_EPSILON_RUN):
        if (stays := np.isin(target, source)).all():
            return arcs
        arcs = arcs[stays]
        source = source[stays]
        target = target[stays]
    raise InputError(path, f"over {MAX_EPSILON_RUN:,} epsilon arcs follow one another", "run fstrmepsilon")


def has_path(fst: FstArrays) -> bool:
    """Whether a final state can be reached from the start."""
    return bool((fst.final[_sums(fst, np.zeros(fst.num_arcs, np.int32)) != _UNREACHED] < np.inf).any())


def sums_to_zero(fst: FstArrays, counts: Int32) -> bool:
    """Whether these numbers, one an arc, sum to zero along every path. No state may be a dead end."""
    sums = _sums(fst, counts)
    source = fst.sources()
    agree = (sums[source] + counts == sums[fst.arcs["nextstate"]]) | (sums[source] == _UNREACHED)
    return bool(agree.all() and np.isin(sums[fst.final < np.inf], (0, _UNREACHED)).all())


def _sums(fst: FstArrays, counts: Int32) -> Int32:
    """For each state, the sum of the counts along one path to it."""
    sums = np.full(fst.num_states, _UNREACHED, np.int32)
    _walk(int(fst.start), frozen(fst.first_arc), frozen(fst.arcs), counts, sums)
    return sums


@kernel
def _walk(start: int, first_arc: Int64, arcs: Records, counts: Int32, sums: Int32) -> None:
    waiting = np.empty(len(sums), np.int32)
    waiting[0] = start
    sums[start] = 0
    top = 1
    while top:
        top -= 1
        state = waiting[top]
        for arc in range(first_arc[state], first_arc[state + 1]):
            target = arcs[arc].nextstate
            if sums[target] == _UNREACHED:
                sums[target] = sums[state] + counts[arc]
                waiting[top] = target
                top += 1
