"""The end of a frame: the moves that survive pruning become the next frame's paths."""

from numpy import float32, uint32

from wfst.jit import step
from wfst.search.alternatives import Alternatives
from wfst.search.dynamic import Dynamic
from wfst.search.frame import INFINITY, Frame, is_event, pruning_cost
from wfst.search.workspace import (
    BY_HISTOGRAM,
    Workspace,
)


@step
def keep_below(
    frame: Frame, cutoff: float32, event_bits: int, work: Workspace, alternatives: Alternatives | None
) -> tuple[int, int, int]:
    """Make survivors of the moves below the cutoff. Count them, the live moves, and those with events."""
    status = work.status[0]
    moves = work.moves
    paths = work.paths
    survivors = work.survivors
    best = status.best
    first_epsilon = status.emitting_moves
    kept = alive = eventful = leader = 0
    for index in range(status.moves):
        move = moves[index]
        state = move.state
        cost = move.cost
        label = move.label
        trace = paths[move.source].trace
        keep = bool(pruning_cost(frame, cost, label) < cutoff)
        path = survivors[uint32(kept)]
        path.state = state
        path.cost = cost - best
        path.trace = trace
        path.move = index
        work.shortlist[uint32(eventful)] = kept
        if alternatives is None:
            eventful += keep & (is_event(label, event_bits) | (index >= first_epsilon))
        else:  # For a lattice, the events are recorded already.
            path.trace = alternatives.traces[index]
        leader = kept if cost == best else leader
        kept = kept + keep
        alive = alive + (cost < INFINITY)
    status.next_leader = min(leader, kept - 1)
    return kept, alive, eventful


@step
def record_events(eventful: int, frame: int, event_bits: int, work: Workspace) -> bool:
    """Extend the traces of the survivors in the shortlist. False if the events do not fit."""
    status = work.status[0]
    moves = work.moves
    events = work.events
    count = status.events
    first_epsilon = status.emitting_moves
    for item in range(eventful):
        path = work.survivors[work.shortlist[item]]
        # Walk back over epsilon moves to the emitting one. Each event links to the one written after it.
        index = path.move
        newest = count
        while True:
            if count >= len(events):
                return False
            event = events[uint32(count)]
            is_epsilon = index >= first_epsilon
            event.previous = count + 1
            event.record = moves[index].record
            event.frame = frame + is_epsilon
            count += is_event(moves[index].label, event_bits)
            if not is_epsilon:
                break
            index = work.parent[index]
        if count > newest:
            events[uint32(count - 1)].previous = path.trace
            path.trace = newest
    status.events = count
    return True


@step
def finish_frame(kept: int, has_tags: bool, work: Workspace, dynamic: Dynamic | None) -> None:
    status = work.status[0]
    for position in range(kept):
        work.paths[position] = work.survivors[position]
    for position in range(kept if has_tags else 0):
        work.path_tags[position] = work.tags[work.survivors[position].move]
    if dynamic is not None:
        for position in range(kept):
            dynamic.path_histories[position] = dynamic.histories[work.survivors[position].move]
    status.paths = kept
    status.leader = status.next_leader
    status.offset += status.best  # The survivors' costs are rebased, to keep float32 precise.
    status.active += kept
    status.histogram_frames += status.removed_now[BY_HISTOGRAM] > 0
    for reason in range(len(status.removed)):
        status.removed[reason] += status.removed_now[reason]
