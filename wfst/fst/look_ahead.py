"""OpenFst's `olabel_lookahead` type: a const FST, and for each state the outputs that can come next.

A decoder that composes it with G as it goes uses those to charge a word's cost early.
"""

import struct
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32, Int64, Records
from wfst.errors import StrPath
from wfst.files.output import atomic_file
from wfst.fst.arrays import FstArrays, sorted_arcs
from wfst.fst.binary import write_const, write_wrapper_header
from wfst.jit import kernel

_ADD_ON_MAGIC = 446681434
# There is an add-on; it has no part for input labels and one for outputs; that looks at outputs, and
# has no table that renumbers them.
_ADD_ON_FLAGS = bytes([1, 0, 1, 0, 0])
_UNSEEN = -1
_OPEN = -2
_EVERYTHING = 0  # the set of all labels


class _LabelSets(NamedTuple):
    """Sets of labels, as sorted intervals. Each is one number: begin << 32 | end."""

    of_state: Int32
    first_interval: Int64  # by set
    intervals: Int64


def save_with_look_ahead(path: StrPath, fst: FstArrays, num_labels: int) -> None:
    """All labels that a G may read are below `num_labels`, which stands for "the FST can end"."""
    fst = sorted_arcs(fst, "olabel")
    sets = _LabelSets(*_next_outputs(fst.first_arc, fst.arcs, fst.final < np.inf, num_labels))
    with atomic_file(path) as file:
        write_wrapper_header(file, "olabel_lookahead")
        file.write(struct.pack("<i", _ADD_ON_MAGIC))
        write_const(file, fst)
        file.write(_ADD_ON_FLAGS + struct.pack("<iq", num_labels, fst.num_states))
        file.write(_as_stored(*sets).view(np.uint8).data)


@kernel
def _next_outputs(
    first_arc: Int64, arcs: Records, is_final: np.ndarray, end_label: int
) -> tuple[Int32, Int64, Int64]:
    """The fields of `_LabelSets`, by a depth-first search along the arcs that write nothing.

    A set may be too large, which costs only time. So a state on a cycle, or a final one, gets every label.
    """
    of_state = np.full(len(is_final), _UNSEEN, np.int32)
    of_state[is_final] = _EVERYTHING
    first_interval = [0, 1]
    intervals = [1 << 32 | end_label + 1]
    next_arc = first_arc[:-1].copy()
    for root in range(len(of_state)):
        stack = [root] if of_state[root] == _UNSEEN else [root][:0]
        while stack:
            state = stack[-1]
            of_state[state] = _OPEN
            if next_arc[state] < first_arc[state + 1]:
                arc = arcs[next_arc[state]]
                next_arc[state] += 1
                if arc["olabel"] == 0 and of_state[arc["nextstate"]] == _UNSEEN:
                    stack.append(int(arc["nextstate"]))
                continue
            stack.pop()
            own = arcs[first_arc[state] : first_arc[state + 1]]
            of_state[state] = _union(own, state, of_state, first_interval, intervals)
    return of_state, np.array(first_interval), np.array(intervals)


@kernel
def _union(
    arcs: Records, state: int, of_state: Int32, first_interval: list[int], intervals: list[int]
) -> int:
    """The set of a state whose successors have theirs. A new set is appended."""
    found = intervals[:0]
    parts = 0
    label_set = _UNSEEN
    for arc in arcs:
        if arc["olabel"] > 0:
            found.append(np.int64(arc["olabel"]) << 32 | arc["olabel"] + 1)
            parts += 2
        elif arc["nextstate"] != state and of_state[arc["nextstate"]] != label_set:
            label_set = of_state[arc["nextstate"]]
            if label_set in (_OPEN, _EVERYTHING):
                return _EVERYTHING
            found += intervals[first_interval[label_set] : first_interval[label_set + 1]]
            parts += 1
    if parts == 1:
        return label_set
    found.sort()
    for interval in found:
        if len(intervals) > first_interval[-1] and interval >> 32 <= intervals[-1] & 0xFFFFFFFF:
            intervals[-1] = max(intervals[-1], intervals[-1] >> 32 << 32 | interval & 0xFFFFFFFF)
        else:
            intervals.append(interval)
    first_interval.append(len(intervals))
    return len(first_interval) - 2


@kernel
def _as_stored(of_state: Int32, first_interval: Int64, intervals: Int64) -> Int32:
    """For each state: a 64-bit count, that many pairs of begin and end, and the number of labels."""
    sizes = (first_interval[1:] - first_interval[:-1])[of_state]
    stored = np.zeros(3 * len(of_state) + 2 * sizes.sum(), np.int32)
    at = 0
    for label_set in of_state:
        own = intervals[first_interval[label_set] : first_interval[label_set + 1]]
        stored[at] = len(own)
        total = at + 2 + 2 * len(own)
        for interval in own:
            at += 2
            stored[at] = interval >> 32
            stored[at + 1] = interval & 0xFFFFFFFF
            stored[total] += stored[at + 1] - stored[at]
        at = total + 1
    return stored
