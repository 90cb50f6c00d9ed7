"""The events that paths remember: reading one path back, and forgetting those that no path needs."""

import numpy as np

from wfst.arrays import Int32, Records
from wfst.jit import kernel
from wfst.search.alternatives import prune_events
from wfst.search.workspace import EVENT, MERGE, Workspace


def path_events(work: Workspace, path: int) -> Records:
    """A path's events, oldest first."""
    chain = np.empty(work.status[0]["events"], np.int32)
    chain = chain[: _follow(work.events, int(work.paths["trace"][path]), chain)][::-1]
    events = work.events.take(chain if work.events.dtype == EVENT else chain[1:])  # Event 0 is no arc.
    return events if work.events.dtype == EVENT else np.asarray(events[events["frame"] != MERGE])


def with_room_for_events(work: Workspace, records: Records, lattice_beam: float | None) -> Workspace:
    """Drop the events that no live path needs, which keeps memory flat. Grow if that frees too little."""
    status = work.status[0]
    before = int(status["events"])
    paths = work.paths[: status["paths"]]
    if lattice_beam is None:
        status["events"] = _compact(work.events, before, paths)
    else:
        # Any path may yet be the best.
        ends = paths["trace"].copy()
        losses = np.zeros(len(paths), np.float32)
        status["events"] = prune_events(
            work.events[:before], work.events, ends, losses, lattice_beam, records
        )
        paths["trace"] = ends
    if before - status["events"] >= len(work.events) // 2:
        return work
    return work._replace(events=np.concatenate([work.events, np.zeros_like(work.events)]))


@kernel
def _follow(events: Records, last: int, chain: Int32) -> int:
    """Fill `chain` backwards from this event, and return its length. Allocating here would slow start-up."""
    length = 0
    event = last
    while event >= 0:
        chain[length] = event
        length += 1
        event = events[event].previous
    return length


@kernel
def _compact(events: Records, count: int, paths: Records) -> int:
    renumbered = np.full(count + 1, -1, np.int32)  # The last entry maps -1 to itself.
    for path in paths:
        event = path.trace
        while event >= 0 and renumbered[event] < 0:
            renumbered[event] = 0
            event = events[event].previous
    live = 0
    for event in range(count):
        if renumbered[event] == 0:
            events[live] = events[event]
            renumbered[event] = live
            live += 1
    for event in range(live):
        events[event].previous = renumbered[events[event].previous]
    for path in paths:
        path.trace = renumbered[path.trace]
    return live
