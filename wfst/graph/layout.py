"""A graph laid out for the search: one array of 12-byte records, so that a state is one cache line.

A state is a header and then its arcs: emitting arcs by rising cost, then epsilon arcs. It is known by its
header's index. The header holds the self-loop, and in `next` the number of emitting arcs.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float32, Int32, Int64, Records, UInt8, UInt32, frozen
from wfst.errors import StrPath, WfstError
from wfst.files.container import damaged, read_arrays, write_arrays
from wfst.fst.arrays import FstArrays
from wfst.jit import kernel, step

VERSION = 2  # Version 1 lacks HAS_LM_COST. It is not read: the graph is laid out again.
RECORD = np.dtype([("next", "<u4"), ("cost", "<f4"), ("label", "<u4")], align=True)

# A record's label is its score column, shifted left over these bits. The low four are `Place`.
WORD_START = 1
FAN_IN = 2
WORD_END = 4
PAUSE = 8
PLACE_BITS = 15
HAS_OUTPUT = 16
IS_ARC = 32
IS_EPSILON = 64
REACHES_EPSILONS = 128  # the state that the record leads to has epsilon arcs
HAS_LM_COST = 256
FLAG_BITS = 511
COLUMN_SHIFT = 9
MAX_COLUMNS = 1 << 23


class Layout(NamedTuple):
    start: int
    records: Records  # ends in two empty headers, so that the search may look ahead
    origin: Int32  # by record: the FST arc behind it, or -1 for a header with no self-loop
    final_state: UInt32  # sorted
    final_cost: Float32


def lay_out(fst: FstArrays, column: Int32, place: UInt8, lm_costs: Float32 | None) -> Layout:
    """Lay out an FST whose input labels have these columns and places, and whose arcs these LM costs."""
    if fst.num_states + fst.num_arcs >= 2**31 or column.max() >= MAX_COLUMNS:
        raise WfstError("the graph has over 2^31 states and arcs, or over 2^23 columns. Build a smaller one.")
    if fst.arcs["ilabel"].max(initial=0) >= len(column):
        raise WfstError("the graph has input labels with no score column. Build it again.")
    label = (np.maximum(column, 0).astype(np.int64) << COLUMN_SHIFT | place).astype(np.uint32)
    label[0] = IS_EPSILON
    records = np.zeros(fst.num_states + fst.num_arcs + 2, RECORD)
    origin = np.full(len(records), -1, np.int32)
    header = np.empty(fst.num_states + 1, np.uint32)
    has_lm_cost = np.zeros(fst.num_arcs, np.bool_) if lm_costs is None else lm_costs != 0
    _fill(frozen(fst.first_arc), frozen(fst.arcs), has_lm_cost, label, header, records, origin)
    size = int(header[-1]) + 2
    is_final = fst.final < np.inf
    return Layout(
        int(header[fst.start]),
        frozen(records[:size]),
        origin[:size],
        header[:-1][is_final],
        fst.final[is_final],
    )


def write_layout(path: StrPath, layout: Layout, fingerprint: str) -> None:
    arrays = {
        "records": layout.records.view(np.uint32),
        "origin": layout.origin,
        "final_state": layout.final_state,
        "final_cost": layout.final_cost,
    }
    write_arrays(path, "search layout", VERSION, {"start": layout.start, "graph": fingerprint}, arrays)


def read_layout(path: StrPath, fingerprint: str, num_arcs: int, columns: int) -> Layout | None:
    """Map a stored layout, and check every index that the search will follow. None if it is an older one."""
    _, version, meta, arrays = read_arrays(path, "search layout", VERSION)
    if version < VERSION:
        return None
    types = {"records": np.uint32, "origin": np.int32, "final_state": np.uint32, "final_cost": np.float32}
    if any(
        name not in arrays or arrays[name].dtype != types[name] or arrays[name].ndim != 1 for name in types
    ):
        raise damaged(path, "an array is missing")
    if meta.get("graph") != fingerprint:
        raise damaged(path, "it belongs to another graph")
    words, origin, final_state, final_cost = (arrays[name] for name in types)
    start = meta.get("start")
    if len(words) != 3 * len(origin) or len(final_state) != len(final_cost) or not isinstance(start, int):
        raise damaged(path, "its sizes disagree")
    records = words.view(RECORD)
    in_range = 0 <= start < len(records) - 2 and origin.min() >= -1 and origin.max() < num_arcs
    if not (in_range and _is_sound(records, start, columns)):
        raise damaged(path, "an index is out of range")
    return Layout(start, records, origin, final_state, final_cost)


@kernel
def dearest_arc(records: Records, column: int) -> np.float32:
    """The greatest cost of an arc that reads this column."""
    wanted = column << COLUMN_SHIFT | IS_ARC
    dearest = np.float32(-np.inf)
    for record in records:
        if record.cost > dearest and record.label & (~FLAG_BITS | IS_ARC | IS_EPSILON) == wanted:
            dearest = record.cost
    return dearest


@step
def _self_loop(first_arc: Int64, arcs: Records, state: int) -> int:
    """The state's first emitting loop with no output, or -1."""
    for arc in range(first_arc[state], first_arc[state + 1]):
        if arcs[arc].nextstate == state and arcs[arc].ilabel != 0 and arcs[arc].olabel == 0:
            return arc
    return -1


@kernel
def _fill(
    first_arc: Int64,
    arcs: Records,
    has_lm_cost: Bool,
    label: UInt32,
    header: UInt32,
    records: Records,
    origin: Int32,
) -> None:
    num_states = len(header) - 1
    arrival = np.zeros(num_states, np.uint8)  # the bits that a state adds to the records that lead to it
    header[0] = 0
    for state in range(num_states):
        loop = _self_loop(first_arc, arcs, state)
        header[state + 1] = header[state] + first_arc[state + 1] - first_arc[state] + (loop < 0)
        origin[header[state]] = loop
        for arc in range(first_arc[state], first_arc[state + 1]):
            if arcs[arc].ilabel == 0:
                arrival[state] = REACHES_EPSILONS

    for state in range(num_states):
        loop = origin[header[state]]
        first = front = header[state] + 1
        back = np.int64(header[state + 1])
        for arc in range(first_arc[state], first_arc[state + 1]):
            if arcs[arc].ilabel == 0:
                back -= 1
                origin[back] = arc
            elif arc != loop:
                origin[front] = arc
                front += 1
        _sort_by_cost(origin, first, front, arcs)

        head = records[header[state]]
        head.next = front - first
        head.cost = np.inf
        head.label = arrival[state]
        if loop >= 0:
            head.cost = arcs[loop].weight
            head.label |= label[arcs[loop].ilabel] & ~WORD_START
        for index in range(first, header[state + 1]):
            source = arcs[origin[index]]
            record = records[index]
            target = source.nextstate
            record.next = header[target]
            record.cost = source.weight
            record.label = label[source.ilabel] | IS_ARC | arrival[target]
            if has_lm_cost[origin[index]]:
                record.label |= HAS_LM_COST
            if source.olabel != 0:
                record.label |= HAS_OUTPUT
            # In a compact CTC topology a pause begins with an epsilon into the blank's loop.
            if source.ilabel == 0 and origin[header[target]] >= 0:
                record.label |= label[arcs[origin[header[target]]].ilabel] & PAUSE


@step
def _sort_by_cost(origin: Int32, first: int, end: int, arcs: Records) -> None:
    """Shell sort: it needs no memory, and most states have one or two arcs."""
    gap = end - first
    while gap > 1:
        gap = (gap + 1) // 3
        for index in range(first + gap, end):
            arc = origin[index]
            while index >= first + gap and arcs[origin[index - gap]].weight > arcs[arc].weight:
                origin[index] = origin[index - gap]
                index -= gap
            origin[index] = arc


@kernel
def _is_sound(records: Records, start: int, columns: int) -> bool:
    last = len(records) - 2
    if (records[start].label | records[last].label | records[last + 1].label) & IS_ARC:
        return False
    sound = records[last].label == 0 and records[last + 1].label == 0
    for index in range(last):
        record = records[index]
        is_arc = (record.label & IS_ARC) != 0
        reach = record.next + (0 if is_arc else index)
        sound &= (reach < last) & ((record.label >> COLUMN_SHIFT) < columns) & (record.cost > -np.inf)
    if not sound:
        return False
    emitting = 0  # arcs that the last header has promised
    for index in range(last + 1):
        record = records[index]
        if record.label & IS_ARC:
            sound &= (records[record.next].label & IS_ARC) == 0
            emitting -= 1
        else:
            sound &= emitting <= 0
            emitting = record.next
    return bool(sound)
