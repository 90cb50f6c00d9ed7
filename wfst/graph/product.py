"""Networks whose states are pairs: a state of another network, and what is remembered on reaching it.

`apply_context` remembers the state of a deterministic transducer, such as C. `add_self_loops` remembers the
label just read. Both walk the reachable pairs depth first, so that a chain of states lies together in memory.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Bool, Float32, Int32, Int64, Records
from wfst.graph.memory import check_room
from wfst.graph.network import LINK, Network
from wfst.jit import kernel, step

FORBIDDEN = -1

_EMPTY = _INLINED = -1
_FOUND, _WAITING, _DONE = range(3)
_STATES_PER_CALL = 1_000_000
_FIRST_ARCS_PER_ARC = 4  # Pages that are never written cost nothing.
_MAX_INLINED = 8  # An epsilon arc is replaced by the arcs after it, if there are no more than these.
_MAX_COPIES = 4096  # Past this many arcs in times arcs out, a state is a hub, reached by epsilon.


class Context(NamedTuple):
    """A deterministic transducer as two tables, by context and label. It starts in context 0."""

    following: Int32  # the next context, or FORBIDDEN
    output: Int32


class Loops(NamedTuple):
    """What a state owes to the label that entered it.

    The tables are by memory: memories are the labels, then any that only `after_epsilon` leads to.
    """

    cost: Float32  # of the self-loop; infinite for none
    column: Int32
    barred: Int32  # the column that may not come next, or -2
    after_epsilon: Int32  # the memory that an epsilon arc leaves
    blank: int  # the label that may follow any other without moving on, or 0


class _Walk(NamedTuple):
    """Pairs are numbered as they are found, and numbered again as their arcs are written."""

    pairs: Int64  # state << 32 | memory
    slots: Int32  # a hash table of pairs
    waiting: Int32  # a stack of pairs
    renumbered: Int32
    final: Float32
    first_arc: Int64
    arcs: Records
    tally: Int64  # of pairs _FOUND, _WAITING and _DONE


def apply_context(network: Network, context: Context) -> Network:
    """Compose, keeping the reachable part. The tables must have a column for every label."""
    widest = int(np.diff(network.first_arc).max())
    return _explore(network, 0, widest, lambda walk: _walk_contexts(walk, widest, network, context))


def add_self_loops(network: Network, loops: Loops) -> Network:
    """Split states by the label that enters them, and let that label repeat. Most epsilon arcs go."""
    degree = np.diff(network.first_arc)
    is_hub = (
        np.bincount(network.arcs["target"], minlength=len(degree)) * (degree - _MAX_INLINED) > _MAX_COPIES
    )
    scratch = np.empty((int(degree.max()) + 4) * (_MAX_INLINED + 1), LINK)
    return _explore(
        network, loops.blank, len(scratch), lambda walk: _walk_loops(walk, scratch, network, loops, is_hub)
    )


def _explore(network: Network, memory: int, widest: int, advance: Callable[[_Walk], None]) -> Network:
    """Call `advance` until no pair waits, with room each time for a state of `widest` arcs."""
    walk = _Walk(
        pairs=np.array([network.start << 32 | memory], np.int64),
        slots=np.empty(0, np.int32),
        waiting=np.zeros(1, np.int32),
        renumbered=np.empty(0, np.int32),
        final=np.empty(0, np.float32),
        first_arc=np.zeros(1, np.int64),
        arcs=np.empty(0, LINK),
        tally=np.array([1, 1, 0], np.int64),
    )
    while walk.tally[_WAITING]:
        found, arcs = int(walk.tally[_FOUND]), int(walk.first_arc[walk.tally[_DONE]])
        check_room(arcs)
        if found + widest >= len(walk.pairs):
            walk = _with_more_states(walk, 2 * max(found, len(network.final)) + widest + 1)
        if arcs + widest >= len(walk.arcs):
            room = max(2 * arcs, _FIRST_ARCS_PER_ARC * len(network.arcs)) + widest + 1
            walk = walk._replace(arcs=_grown(walk.arcs[:arcs], room))
        advance(walk)
    first_arc = walk.first_arc[: walk.tally[_DONE] + 1]
    links = walk.arcs[: first_arc[-1]]
    links["target"] = walk.renumbered[links["target"]]
    return Network(0, walk.final[: walk.tally[_DONE]], first_arc, links)


def _with_more_states(walk: _Walk, size: int) -> _Walk:
    tables = {name: _grown(getattr(walk, name), size) for name in ("pairs", "waiting", "renumbered", "final")}
    slots = np.full(1 << (size * 5 // 4).bit_length(), _EMPTY, np.int32)
    _fill_slots(slots, walk.pairs[: walk.tally[_FOUND]])
    return walk._replace(slots=slots, first_arc=_grown(walk.first_arc, size + 1), **tables)


def _grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    larger = np.empty(size, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _walk_contexts(walk: _Walk, widest: int, network: Network, context: Context) -> None:
    for _ in range(_STATES_PER_CALL):
        if not _can_go_on(walk, widest):
            return
        state, memory = _next_pair(walk)
        for index in range(network.first_arc[state], network.first_arc[state + 1]):
            arc = network.arcs[index]
            following = context.following[memory, arc["label"]]
            if following != FORBIDDEN:
                _write_arc(walk, arc, context.output[memory, arc["label"]], following)
        walk.final[walk.tally[_DONE] - 1] = network.final[state]


@kernel
def _walk_loops(walk: _Walk, scratch: Records, network: Network, loops: Loops, is_hub: Bool) -> None:
    for _ in range(_STATES_PER_CALL):
        if not _can_go_on(walk, len(scratch)):
            return
        state, memory = _next_pair(walk)
        after_epsilon = loops.after_epsilon[memory]
        is_emitting = memory != after_epsilon
        if loops.cost[memory] < np.inf:
            _write_arc(walk, _arc_to(state, loops.cost[memory], scratch), memory, memory)
        if is_emitting and loops.blank and memory != loops.blank:
            _write_arc(walk, _arc_to(state, 0.0, scratch), loops.blank, loops.blank)

        size, final = 0, np.inf
        if is_emitting and is_hub[state]:
            _write_arc(walk, _arc_to(state, 0.0, scratch), 0, after_epsilon)
        else:
            size, final = _gather_arcs(network, state, scratch)
        for index in range(size):
            label = scratch[index]["label"]
            if label == 0:
                _write_arc(walk, scratch[index], 0, after_epsilon)
            elif label != _INLINED and loops.column[label] != loops.barred[memory]:
                _write_arc(walk, scratch[index], label, label)
        walk.final[walk.tally[_DONE] - 1] = final


@step
def _arc_to(state: int, cost: float, scratch: Records) -> Any:
    arc = scratch[0]
    arc["label"], arc["word"], arc["lm"], arc["cost"], arc["target"] = 0, 0, 0.0, cost, state
    return arc


@step
def _gather_arcs(network: Network, state: int, arcs: Records) -> tuple[int, float]:
    """List the state's arcs, with those behind an epsilon in its place where they are few.

    Return the length of the list and the state's final cost.
    """
    _arc_to(state, 0.0, arcs)
    size, final, index = 1, np.inf, 0
    while index < size:
        arc = arcs[index]
        if index == 0 or (arc["label"] == 0 and _can_inline(network, arc, len(arcs) - size)):
            final = min(final, arc["lm"] + network.final[arc["target"]])
            size = _append_arcs_behind(network, arc, arcs, size)
            arc["label"] = _INLINED
        index += 1
    return size, final


@step
def _can_inline(network: Network, epsilon: Any, room: int) -> bool:
    first, last = network.first_arc[epsilon["target"]], network.first_arc[epsilon["target"] + 1]
    possible = bool(last - first <= min(_MAX_INLINED, room))
    if network.final[epsilon["target"]] < np.inf:  # A final weight holds an LM cost and nothing else.
        possible = possible and epsilon["word"] == 0 and epsilon["cost"] == 0
    if possible and epsilon["word"]:
        for index in range(first, last):
            possible = possible and network.arcs[index]["word"] == 0
    return possible


@step
def _append_arcs_behind(network: Network, epsilon: Any, arcs: Records, size: int) -> int:
    for index in range(network.first_arc[epsilon["target"]], network.first_arc[epsilon["target"] + 1]):
        arcs[size] = network.arcs[index]
        arcs[size]["word"] += epsilon["word"]
        arcs[size]["lm"] += epsilon["lm"]
        arcs[size]["cost"] += epsilon["cost"]
        size += 1
    return size


@step
def _can_go_on(walk: _Walk, widest: int) -> bool:
    arcs = walk.first_arc[walk.tally[_DONE]]
    has_room = (walk.tally[_FOUND] + widest < len(walk.pairs)) & (arcs + widest < len(walk.arcs))
    return bool(has_room & (walk.tally[_WAITING] > 0))


@step
def _next_pair(walk: _Walk) -> tuple[int, int]:
    walk.tally[_WAITING] -= 1
    found, done = walk.waiting[walk.tally[_WAITING]], walk.tally[_DONE]
    walk.renumbered[found] = done
    walk.first_arc[done + 1] = walk.first_arc[done]
    walk.tally[_DONE] += 1
    return walk.pairs[found] >> 32, walk.pairs[found] & 0xFFFFFFFF


@step
def _write_arc(walk: _Walk, arc: Any, label: int, memory: int) -> None:
    pair = arc["target"] << 32 | memory
    slot = _slot(walk.slots, walk.pairs, pair)
    if walk.slots[slot] == _EMPTY:
        walk.slots[slot] = walk.waiting[walk.tally[_WAITING]] = walk.tally[_FOUND]
        walk.pairs[walk.tally[_FOUND]] = pair
        walk.tally[_FOUND] += 1
        walk.tally[_WAITING] += 1
    index = walk.first_arc[walk.tally[_DONE]]
    walk.arcs[index] = arc
    walk.arcs[index]["label"], walk.arcs[index]["target"] = label, walk.slots[slot]
    walk.first_arc[walk.tally[_DONE]] += 1


@step
def _slot(slots: Int32, pairs: Int64, pair: int) -> int:
    mask = len(slots) - 1
    slot = (pair ^ pair >> 29) * 0x2545F4914F6CDD1D >> 32 & mask
    while slots[slot] != _EMPTY and pairs[slots[slot]] != pair:
        slot = slot + 1 & mask
    return slot


@kernel
def _fill_slots(slots: Int32, pairs: Int64) -> None:
    for found in range(len(pairs)):
        slots[_slot(slots, pairs, pairs[found])] = found
