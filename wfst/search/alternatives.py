"""What the search records for a lattice: the paths that lose to a rival by less than the lattice beam.

Without a lattice, the events of the paths form a tree. With one, a merge is an event too: it points back to
the winner's last event and to the loser's, and holds how much more the loser cost. So they form a graph with
no cycle, in which each event comes after those that it points to. Event 0 is the start.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32

from wfst.arrays import Float32, Int32, Int64, Records
from wfst.graph.layout import HAS_OUTPUT
from wfst.jit import kernel, step
from wfst.search.dynamic import Dynamic, without_look_ahead
from wfst.search.frame import is_event
from wfst.search.workspace import MERGE, MOVE, Workspace

# In a merge, `frame` is MERGE, `record` is the loser's last event, and `cost` is by how much it lost.
# Otherwise `cost` is that of the best path up to the event, and `lm_cost` that of the move, in a dynamic
# search.
LATTICE_EVENT = np.dtype(
    [("previous", "i4"), ("record", "u4"), ("frame", "i4"), ("lm_cost", "f4"), ("cost", "f8")], align=True
)
# A step within one frame, from one move to another. It takes an epsilon arc, or else `record` is SAME_STATE.
EPSILON_STEP = np.dtype(
    [
        ("source", "u4"),
        ("target", "u4"),
        ("record", "i8"),
        ("cost", "f4"),
        ("lm_cost", "f4"),
        ("loss", "f4"),  # against the target; MAKES_TARGET if the target is this very step
    ],
    align=True,
)
SAME_STATE = -1
MAKES_TARGET = -1.0
LOSERS, STEPS = range(2)
_NO_TRACE = -1


class Alternatives(NamedTuple):
    beam: np.float32
    counts: Int64  # of LOSERS and STEPS in this frame
    losers: Records  # emitting moves, with costs that leave out the look-ahead
    loser_lm_costs: Float32
    winners: Int32  # by loser: the move that it lost to
    steps: Records
    waiting: Int32  # by move: the steps into it that are not yet recorded
    traces: Int32  # by move: its last event


def new_alternatives(beam: float, moves: int) -> Alternatives:
    by_move = (
        np.zeros(moves, dtype) for dtype in (MOVE, np.float32, np.int32, EPSILON_STEP, np.int32, np.int32)
    )
    return Alternatives._make((np.float32(beam), np.zeros(2, np.int64), *by_move))


@step
def _lm_cost(dynamic: Dynamic | None, index: Any) -> float32:
    if dynamic is not None:
        return float32(dynamic.histories[uint32(index)].lm_cost)
    return float32(0)


@step
def _put_event(event: Any, previous: Any, record: Any, frame: int, cost: float, lm_cost: float32) -> None:
    event.previous = previous
    event.record = record
    event.frame = frame
    event.cost = cost
    event.lm_cost = lm_cost


@step
def record_emitting(
    frame: int,
    cutoff: float32,
    bits: int,
    work: Workspace,
    alternatives: Alternatives,
    dynamic: Dynamic | None,
) -> bool:
    """Give each emitting move its trace, with the losers merged in. False if the events do not fit."""
    status = work.status[0]
    moves = work.moves
    events = work.events
    traces = alternatives.traces
    count = status.events
    offset = status.offset
    if count + status.emitting_moves + 2 * alternatives.counts[LOSERS] + 2 >= len(events):
        return False
    # Few moves need an event, so each loop that writes events comes after one that lists those.
    shortlist = work.shortlist
    listed = 0
    for index in range(status.emitting_moves):
        move = moves[index]
        traces[index] = work.paths[move.source].trace
        shortlist[uint32(listed)] = index
        listed += is_event(move.label, bits) & (move.cost < cutoff)
    for item in range(listed):
        chosen = shortlist[item]
        cost = offset + without_look_ahead(dynamic, chosen, moves[chosen].cost)
        lm_cost = _lm_cost(dynamic, chosen)
        _put_event(events[uint32(count)], traces[chosen], moves[chosen].record, frame, cost, lm_cost)
        traces[chosen] = count
        count = count + 1

    listed = 0
    for index in range(alternatives.counts[LOSERS]):
        loser = alternatives.losers[index]
        winner = uint32(alternatives.winners[index])
        loss = loser.cost - without_look_ahead(dynamic, winner, moves[winner].cost)
        differs = is_event(loser.label, bits) | (work.paths[loser.source].trace != traces[winner])
        shortlist[uint32(listed)] = index
        listed += differs & (loss < alternatives.beam) & (moves[winner].cost + loss < cutoff)
    for item in range(listed):
        chosen = shortlist[item]
        loser = alternatives.losers[chosen]
        winner = uint32(alternatives.winners[chosen])
        loss = loser.cost - without_look_ahead(dynamic, winner, moves[winner].cost)
        trace = work.paths[loser.source].trace
        is_new = is_event(loser.label, bits)
        lm_cost = alternatives.loser_lm_costs[chosen]
        _put_event(events[uint32(count)], trace, loser.record, frame, offset + loser.cost, lm_cost)
        trace = trace + is_new * (count - trace)
        count = count + is_new
        _put_event(events[uint32(count)], traces[winner], trace, MERGE, loss, float32(0))
        traces[winner] = count
        count = count + 1
    status.events = count
    alternatives.counts[STEPS] = 0
    return True


@step
def note_step(
    alternatives: Alternatives,
    source: Any,
    target: Any,
    record: Any,
    cost: float32,
    lm_cost: float32,
    loss: Any,
) -> None:
    noted = alternatives.steps[alternatives.counts[STEPS]]
    noted.source = source
    noted.target = target
    noted.record = record
    noted.cost = cost
    noted.lm_cost = lm_cost
    noted.loss = loss
    alternatives.counts[STEPS] += loss < alternatives.beam


@step
def record_epsilons(
    records: Records, frame: int, bits: int, work: Workspace, alternatives: Alternatives
) -> bool:
    """Record the frame's epsilon steps, each after all that lead to its source. False if they do not fit."""
    status = work.status[0]
    events = work.events
    steps = alternatives.steps
    traces = alternatives.traces
    waiting = alternatives.waiting
    count = status.events
    left = alternatives.counts[STEPS]
    if count + 2 * left >= len(events):
        return False
    traces[status.emitting_moves : status.moves] = _NO_TRACE
    for index in range(left):
        waiting[steps[index].source] = waiting[steps[index].target] = 0
    for index in range(left):
        waiting[steps[index].target] += 1
    breaks_cycle = False
    while left:
        tried = left
        left = 0
        for index in range(tried):
            noted = steps[index]
            is_loser = noted.loss != MAKES_TARGET
            if is_loser and breaks_cycle:  # The lattice leaves out a path that goes round an epsilon cycle.
                breaks_cycle = False
            elif waiting[noted.source] or (is_loser and traces[noted.target] == _NO_TRACE):
                steps[left] = noted
                left += 1
                continue
            else:
                trace = traces[noted.source]
                if noted.record != SAME_STATE and is_event(records[noted.record].label, bits):
                    cost = status.offset + noted.cost
                    _put_event(events[count], trace, noted.record, frame + 1, cost, noted.lm_cost)
                    trace = count
                    count = count + 1
                if is_loser and trace != traces[noted.target]:
                    _put_event(events[count], traces[noted.target], trace, MERGE, noted.loss, float32(0))
                    trace = count
                    count = count + 1
                traces[noted.target] = trace
            waiting[noted.target] -= 1
        breaks_cycle = left == tried
    status.events = count
    return True


@kernel
def prune_events(
    events: Records, kept: Records, ends: Int32, losses: Float32, beam: float, records: Records
) -> int:
    """Keep the events on paths that reach one of `ends` within the beam; an end starts out `losses` behind.

    A merge also goes if its loser adds no sentence. The rest go to the front of `kept`, which may be
    `events` itself, and `ends` follow them.
    """
    count = len(events)
    loss = np.full(count, np.inf, np.float32)
    for end in range(len(ends)):
        loss[ends[end]] = min(loss[ends[end]], losses[end])
    for index in range(count - 1, 0, -1):
        if loss[index] < np.inf:
            event = events[uint32(index)]
            previous = uint32(event.previous)
            loss[previous] = min(loss[previous], loss[index])
            if event.frame == MERGE and loss[index] + event.cost <= beam:
                loss[event.record] = min(loss[event.record], loss[index] + event.cost)

    # Events with one `origin` stand for the same sentences at the same relative costs.
    renumbered = np.empty(count, np.int32)
    origin = np.empty(count, np.int32)
    live = 1
    renumbered[0] = 0
    origin[0] = 0
    kept[0] = events[0]
    for index in range(1, count):
        if loss[uint32(index)] == np.inf:
            continue
        old = events[index]
        event = kept[live]
        _put_event(event, renumbered[old.previous], old.record, old.frame, old.cost, old.lm_cost)
        origin[live] = live
        if event.frame != MERGE:
            if not records[event.record].label & HAS_OUTPUT:
                origin[live] = origin[event.previous]
        elif loss[index] + event.cost > beam or origin[renumbered[event.record]] == origin[event.previous]:
            renumbered[index] = event.previous
            continue
        else:
            event.record = renumbered[event.record]
        renumbered[index] = live
        live = live + 1
    for end in range(len(ends)):
        ends[end] = renumbered[ends[end]]
    return live
