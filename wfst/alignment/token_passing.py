"""Viterbi beam search through a `TextNetwork`, by token passing.

A path remembers only the frames at which it enters a node, and those of dead paths are dropped.
"""

from typing import NamedTuple

import numpy as np

from wfst.alignment.text_network import HUB, START, TextNetwork
from wfst.alignment.unit_models import GAP, SKIP, FrameCosts, Tables, UnitModels
from wfst.arrays import Bool, Float32, Float64, Int32, Int64, Records
from wfst.jit import kernel, step

REACH = 100  # From the hub, a path can go on this many words before or after where it left the text.

# `cost` is the path's on entering the node, and includes `toll`, which is that of the arc.
EVENT = np.dtype([("node", "i4"), ("frame", "i4"), ("previous", "i4"), ("toll", "f4"), ("cost", "f8")])

_ACTIVE, _EVENTS, _FRAME = range(3)


class _Paths(NamedTuple):
    """The best path in each state of each node. One more state, the last, holds the path about to enter."""

    cost: Float64
    event: Int32
    toll: Float32
    is_active: Bool
    active: Int32
    counts: Int64


class _SearchCosts(NamedTuple):
    beam: float
    gate: float  # Jumps are dear to try, so the hub must be this near the best path: in a pause or a gap.
    jump: float
    stray: float
    is_strict: bool  # no gaps and no skips


class TextSearch:
    """Call `begin` or `begin_anywhere`, and then `push` the frames."""

    def __init__(self, network: TextNetwork, models: UnitModels, beam: float, is_strict: bool) -> None:
        self._network = network
        self._tables = models.tables
        costs = models.costs
        self._rules = _SearchCosts(beam, costs.gap + costs.edge, costs.jump, costs.stray, is_strict)
        size = len(network.hmm)
        states = models.tables.columns.shape[1]
        self._paths = _Paths(
            np.full((size, states + 1), np.inf),
            np.zeros((size, states + 1), np.int32),
            np.zeros(size, np.float32),
            np.zeros(size, np.bool_),
            np.zeros(size, np.int32),
            np.zeros(3, np.int64),
        )
        self._events: Records = np.zeros(1 << 15, EVENT)

    def begin(self) -> None:
        """Start at the beginning of the text."""
        network = self._network
        arcs = slice(*network.first_arc[START : START + 2])
        nodes = network.target[arcs]
        tolls = network.arc_cost[arcs]
        allowed = ~(np.isin(network.unit[nodes], (GAP, SKIP)) & self._rules.is_strict)
        self._begin(nodes[allowed], tolls[allowed], 0)

    def begin_anywhere(self, words: range, near: int, frame: int) -> None:
        """Start inside any of these words. Of equal passages, the first after word `near` will win."""
        network = self._network
        nodes = np.arange(*network.gap_of[[words.start, words.stop]], dtype=np.int32)
        nodes = nodes[network.unit[nodes] >= 0]
        distance = (network.word[nodes] - near) % len(network.gap_of) / len(network.gap_of)
        self._begin(nodes, distance.astype(np.float32), frame)

    def push(self, frames: FrameCosts, hint: range = range(0)) -> None:
        """Take the next frames, in which a path may also jump to the junctions of `hint`."""
        done = 0
        given = (self._network, self._tables, self._rules, self._paths)
        while (done := _advance(*given, self._events, frames, done, hint.start, hint.stop)) < len(
            frames.best
        ):
            _drop_dead_events(self._paths, self._events)
            if (needed := 4 * int(self._paths.counts[[_EVENTS, _ACTIVE]].sum())) > len(self._events):
                self._events = np.resize(self._events, needed)

    def leader(self) -> tuple[int, float]:
        """The word that the best path has reached, and its cost."""
        nodes = self._active
        costs = self._paths.cost[nodes, :-1].min(axis=1)
        if not len(nodes):
            return 0, np.inf
        node = nodes[best := costs.argmin()]
        if node == HUB:
            event = self._events[self._paths.event[HUB, self._paths.cost[HUB, :-1].argmin()]]
            node = self._events[event["previous"]]["node"]
        return int(self._network.word[node]), float(costs[best])

    def best_path(self) -> Records | None:
        """The events of the best path that can end here, and one more for its end. None if there is none."""
        nodes = self._active
        tables = self._tables
        final = self._network.final[nodes]
        final = np.where(final > 0, np.inf, final) if self._rules.is_strict else final
        exits = tables.transitions[tables.matrix_of[self._network.hmm[nodes]], :, -1]
        costs = self._paths.cost[nodes, :-1] + exits + final[:, None]
        if not costs.min(initial=np.inf) < np.inf:
            return None
        at, state = np.unravel_index(costs.argmin(), costs.shape)
        chain = [int(self._paths.event[nodes[at], state])]
        previous = self._events["previous"]
        while earlier := int(previous[chain[-1]]):
            chain.append(earlier)
        end = np.array([(START, self._paths.counts[_FRAME], 0, final[at], costs[at, state])], EVENT)
        return np.concatenate([self._events[chain[::-1]], end])

    @property
    def _active(self) -> Int32:
        return self._paths.active[: self._paths.counts[_ACTIVE]]

    def _begin(self, nodes: Int32, tolls: Float32, frame: int) -> None:
        paths = self._paths
        paths.cost[self._active] = np.inf
        paths.is_active[self._active] = False
        paths.cost[nodes, -1] = tolls
        paths.event[nodes, -1] = 0
        paths.toll[nodes] = tolls
        paths.is_active[nodes] = True
        paths.active[: len(nodes)] = nodes
        paths.counts[:] = len(nodes), 1, frame
        self._events[0] = (START, frame, 0, 0, 0)


@step
def _emit(
    node: int, hmm: int, tables: Tables, paths: _Paths, events: Records, frames: FrameCosts, t: int
) -> float:
    """Move a node's paths on by one frame, and return the least of their costs."""
    entry = tables.columns.shape[1]
    matrix = tables.matrix_of[hmm]
    width = frames.scores.shape[1]
    least = np.inf
    for state in range(entry - 1, -1, -1):
        column = tables.columns[hmm, state]
        if column < 0:
            continue
        cost = np.inf
        event = 0
        for source in range(state + 1):
            moved = paths.cost[node, source] + tables.transitions[matrix, source, state]
            if moved < cost:
                cost = moved
                event = paths.event[node, source]
        if state == 0 and paths.cost[node, entry] < cost:
            cost = paths.cost[node, entry]
            event = paths.counts[_EVENTS]
            paths.counts[_EVENTS] += 1
            record = events[event]
            record["node"] = node
            record["frame"] = paths.counts[_FRAME]
            record["previous"] = paths.event[node, entry]
            record["toll"] = paths.toll[node]
            record["cost"] = cost
        if cost < np.inf:
            cost += (
                frames.best[t] - frames.scores[t, column]
                if column < width
                else frames.extra[t, column - width]
            )
        paths.cost[node, state] = cost
        paths.event[node, state] = event
        least = min(least, cost)
    paths.cost[node, entry] = np.inf
    return least


@step
def _prune(paths: _Paths, limit: float) -> None:
    """The hub is kept, so that some path can always end."""
    kept = 0
    for at in range(paths.counts[_ACTIVE]):
        node = paths.active[at]
        is_alive = node == HUB
        for state in range(paths.cost.shape[1] - 1):
            if paths.cost[node, state] < limit:
                is_alive = True
            elif node != HUB:
                paths.cost[node, state] = np.inf
        paths.is_active[node] = is_alive
        paths.active[kept] = node
        kept += is_alive
    paths.counts[_ACTIVE] = kept


@step
def _follow_arcs(
    node: int,
    cost: float,
    fee: float,
    event: int,
    limit: float,
    network: TextNetwork,
    rules: _SearchCosts,
    paths: _Paths,
) -> None:
    """Offer a path, which pays `fee` besides, to the targets of a node's arcs."""
    entry = paths.cost.shape[1] - 1
    frame = paths.counts[_FRAME]
    for arc in range(network.first_arc[node], network.first_arc[node + 1]):
        target = network.target[arc]
        toll = fee + network.arc_cost[arc]
        if rules.is_strict and (network.unit[target] == GAP or network.unit[target] == SKIP):
            continue
        word = network.word[target]
        if network.begins_word[target] and not network.window[word, 0] <= frame <= network.window[word, 1]:
            toll += rules.stray
        if cost + toll < min(limit, paths.cost[target, entry]):
            paths.cost[target, entry] = cost + toll
            paths.event[target, entry] = event
            paths.toll[target] = toll
            if not paths.is_active[target]:
                paths.is_active[target] = True
                paths.active[paths.counts[_ACTIVE]] = target
                paths.counts[_ACTIVE] += 1


@step
def _exit(node: int, matrix: int, tables: Tables, paths: _Paths) -> tuple[float, int]:
    """The cost and the event of the best path out of a node."""
    cost = np.inf
    event = 0
    states = tables.columns.shape[1]
    for state in range(states):
        leaving = paths.cost[node, state] + tables.transitions[matrix, state, states]
        if leaving < cost:
            cost = leaving
            event = paths.event[node, state]
    return cost, event


@kernel
def _advance(
    network: TextNetwork,
    tables: Tables,
    rules: _SearchCosts,
    paths: _Paths,
    events: Records,
    frames: FrameCosts,
    first: int,
    hint_start: int,
    hint_stop: int,
) -> int:
    """Search from frame `first` until the frames or the room for events run out. Return the next frame."""
    for t in range(first, len(frames.best)):
        if paths.counts[_EVENTS] + paths.counts[_ACTIVE] > len(events):
            return t
        best = np.inf
        for at in range(paths.counts[_ACTIVE]):
            node = paths.active[at]
            best = min(best, _emit(node, network.hmm[node], tables, paths, events, frames, t))
        # A path in the hub has paid to leave the text. Count that cost as part of the beam, or a long
        # gap would keep every word within reach active.
        limit = min(best + rules.beam, paths.cost[HUB, 1] + rules.beam - rules.gate)
        _prune(paths, limit)
        paths.counts[_FRAME] += 1
        for at in range(paths.counts[_ACTIVE]):
            node = paths.active[at]
            cost, event = _exit(node, tables.matrix_of[network.hmm[node]], tables, paths)
            if node != HUB and cost < limit:
                _follow_arcs(node, cost, 0.0, event, limit, network, rules, paths)
            elif node == HUB and cost < best + rules.gate:
                origin = network.word[events[events[event]["previous"]]["node"]]
                for start, stop in ((origin - REACH, origin + REACH), (hint_start, hint_stop)):
                    for junction in range(max(start, 0), min(stop, len(network.gap_of))):
                        # Of equal passages, the nearest one ahead is the likeliest.
                        distance = np.log1p(min(abs(junction - origin), 2 * REACH))
                        fee = rules.jump * (1 + 0.05 * distance + 0.25 * (junction < origin))
                        _follow_arcs(network.gap_of[junction], cost, fee, event, limit, network, rules, paths)
    return len(frames.best)


@kernel
def _drop_dead_events(paths: _Paths, events: Records) -> None:
    """Keep the events of live paths, in their order. An event comes after the one that it points to."""
    count = paths.counts[_EVENTS]
    place = np.zeros(count, np.int32)  # first whether it is live, and then where it has gone
    for at in range(paths.counts[_ACTIVE]):
        for state in range(paths.cost.shape[1]):
            if paths.cost[paths.active[at], state] < np.inf:
                place[paths.event[paths.active[at], state]] = 1
    for event in range(count - 1, 0, -1):
        if place[event]:
            place[events[event]["previous"]] = 1
    place[0] = 0
    kept = 1
    for event in range(1, count):
        if place[event]:
            events[kept] = events[event]
            events[kept]["previous"] = place[events[kept]["previous"]]
            place[event] = kept
            kept += 1
    for at in range(paths.counts[_ACTIVE]):
        node = paths.active[at]
        for state in range(paths.cost.shape[1]):
            if paths.cost[node, state] < np.inf:
                paths.event[node, state] = place[paths.event[node, state]]
    paths.counts[_EVENTS] = kept
