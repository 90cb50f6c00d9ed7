"""What can be told of an FST's paths without listing them."""

import numpy as np

from wfst.arrays import Bool, Int32, Int64, Records, frozen
from wfst.errors import InputError, StrPath
from wfst.fst.arrays import FstArrays, fst_from_arcs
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
    return bool((fst.final[_is_reached(fst)] < np.inf).any())


def connected(fst: FstArrays) -> FstArrays:
    """Only the start, and the states and arcs that lie on a path from it to a final state."""
    source = fst.sources()
    target = fst.arcs["nextstate"]
    ends = np.flatnonzero(fst.final < np.inf)
    root = fst.num_states  # The arcs are turned round, and this new start leads to each final state.
    turned = fst_from_arcs(
        root, np.append(fst.final, 0), np.append(target, 0 * ends + root), 0, 0, 0, np.append(source, ends)
    )
    is_useful = _is_reached(fst) & _is_reached(turned)[:root]
    is_kept = is_useful[source] & is_useful[target]
    is_useful[fst.start] = True
    number = np.cumsum(is_useful) - 1
    arcs = fst.arcs[is_kept]
    fields = (arcs["ilabel"], arcs["olabel"], arcs["weight"], number[arcs["nextstate"]])
    return fst_from_arcs(number[fst.start], fst.final[is_useful], number[source[is_kept]], *fields)


def _is_reached(fst: FstArrays) -> Bool:
    return np.asarray(_sums(fst, np.zeros(fst.num_arcs, np.int32)) != _UNREACHED)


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
