"""The moves over epsilon arcs, which follow the emitting moves within a frame."""

from typing import Any

from numpy import float32, uint32

from wfst.arrays import Records
from wfst.graph.layout import FAN_IN, FLAG_BITS, IS_ARC, REACHES_EPSILONS, WORD_END
from wfst.jit import step
from wfst.search.alternatives import MAKES_TARGET, SAME_STATE, STEPS, Alternatives, note_step
from wfst.search.dynamic import (
    NO_RECORD,
    Dynamic,
    copy_history,
    follow_record,
    is_behind_in_state,
    may_enter_hotwords,
    note_in_state,
    without_look_ahead,
)
from wfst.search.expansion import put_move
from wfst.search.frame import INFINITY, MOVES_FULL, NEGATIVE_CYCLE, Frame, pruning_cost
from wfst.search.index import add_move, bucket_of, chain_end, look_up
from wfst.search.workspace import Workspace

# An epsilon move stays at its parent's score column, and at its place in the word.
_FROM_ARC = FLAG_BITS & ~(FAN_IN | WORD_END)


@step
def follow_epsilons(
    records: Records,
    frame: Frame,
    count: int,
    beam: float32,
    work: Workspace,
    alternatives: Alternatives | None,
    dynamic: Dynamic | None,
) -> int:
    """Append the epsilon moves. Costs may be negative, so a state that improves is followed again."""
    status = work.status[0]
    moves = work.moves
    queue = work.shortlist
    cutoff = status.best + beam
    queued = 0
    if dynamic is not None:  # noqa: SIM102 (Numba drops only a plain test for None.)
        if dynamic.models.entry != NO_RECORD:
            is_start = frame.number < 0
            entry = dynamic.models.first_entry if is_start else dynamic.models.entry
            for index in range(status.emitting_moves):
                if count >= 0 and (is_start or may_enter_hotwords(dynamic, index, moves[index].label)):
                    count = _take(records, frame, index, entry, count, cutoff, work, alternatives, dynamic)
            if count < 0:
                return count
    for index in range(count):
        queue[uint32(queued)] = index
        queued += (moves[index].label & REACHES_EPSILONS) != 0

    head = 0
    round_end = queued
    rounds = 0
    while head < queued:
        if head == round_end:
            round_end = queued
            rounds = rounds + 1
            if rounds > status.distinct:  # Bellman and Ford's bound
                return NEGATIVE_CYCLE
        parent = queue[uint32(head)]
        head = head + 1
        origin = moves[parent]
        if not pruning_cost(frame, origin.cost, origin.label) < cutoff:
            continue
        record = origin.state + records[origin.state].next + 1
        while records[uint32(record)].label & IS_ARC:
            before = count
            count = _take(records, frame, parent, record, count, cutoff, work, alternatives, dynamic)
            if count < 0:
                return count
            queue[uint32(queued)] = before
            queued += (count > before) & ((records[uint32(record)].label & REACHES_EPSILONS) != 0)
            record += 1
    status.moves = count
    return count


@step
def _take(
    records: Records,
    frame: Frame,
    parent: int,
    record: int,
    count: int,
    cutoff: float32,
    work: Workspace,
    alternatives: Alternatives | None,
    dynamic: Dynamic | None,
) -> int:
    """Append the move over one epsilon arc, unless it is pruned or has a better rival. Return the count."""
    status = work.status[0]
    moves = work.moves
    origin = work.moves[uint32(parent)]
    arc = records[uint32(record)]
    if count + 1 >= len(moves):
        return MOVES_FULL
    cost = float32(origin.cost + arc.cost)
    lm_cost = float32(0)
    if dynamic is not None:
        copy_history(dynamic.histories[uint32(parent)], dynamic.histories[uint32(count)])
        cost += follow_record(dynamic, dynamic.histories[count], record, arc.label)
        lm_cost = dynamic.histories[count].lm_cost
        if is_behind_in_state(dynamic, arc.next, cost, status.bucket_mask):
            return count
    if not pruning_cost(frame, cost, origin.label) < cutoff:
        return count

    bucket = bucket_of(arc.next, count, status.bucket_mask, dynamic)
    found = look_up(arc.next, count, bucket, work, dynamic)
    rival = -1 if found == chain_end(work) else int(found)
    own = without_look_ahead(dynamic, count, cost)
    gain = without_look_ahead(dynamic, rival, moves[rival].cost) - own if rival >= 0 else INFINITY
    if alternatives is not None:
        if alternatives.counts[STEPS] + 2 >= len(alternatives.steps):
            return MOVES_FULL
        if gain > 0:
            note_step(alternatives, parent, count, record, own, lm_cost, MAKES_TARGET)
            if rival >= 0 and moves[rival].cost < cutoff:  # Beyond the cutoff, a move has no trace.
                note_step(alternatives, rival, count, SAME_STATE, own, lm_cost, gain)
        elif moves[rival].cost < cutoff:
            note_step(alternatives, parent, rival, record, own, lm_cost, -gain)
    if not gain > 0:
        return count
    if rival >= 0:
        moves[rival].cost = INFINITY
    put_move(moves, count, arc.next, cost, _label(origin.label, arc.label), record, origin.source)
    work.parent[uint32(count)] = parent
    status.best = min(status.best, cost)
    status.distinct = status.distinct + (rival < 0)
    add_move(count, bucket, work)
    if dynamic is not None:
        note_in_state(dynamic, arc.next, cost, status.bucket_mask)
    return count + 1


@step
def _label(parent: Any, arc: Any) -> Any:
    return parent & ~_FROM_ARC | arc & _FROM_ARC
