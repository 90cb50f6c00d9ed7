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

_EMPTY = -1
_FOUND, _WAITING, _DONE = range(3)
_STATES_PER_CALL = 1_000_000
_FIRST_ARCS_PER_ARC = 4  # Pages that are never written cost nothing.
MAX_INLINED = 8  # An epsilon arc is replaced by the arcs after it, if there are no more than these.
MAX_COPIES = 4096  # A state is reached by epsilon if its arcs in, times its arcs out, are more.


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
    is_hub = np.bincount(network.arcs["target"], minlength=len(degree)) * (degree - MAX_INLINED) > MAX_COPIES
    own = np.empty((int(degree.max()) + 4) * (MAX_INLINED + 1), LINK)
    return _explore(
        network, loops.blank, len(own), lambda walk: _walk_loops(walk, own, network, loops, is_hub)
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
            walk = walk._replace(
                arcs=_grown(
                    walk.arcs[:arcs], max(2 * arcs, _FIRST_ARCS_PER_ARC * len(network.arcs)) + widest + 1
                )
            )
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
def _walk_loops(walk: _Walk, own: Records, network: Network, loops: Loops, is_hub: Bool) -> None:
    for _ in range(_STATES_PER_CALL):
        if not _can_go_on(walk, len(own)):
            return
        state, memory = _next_pair(walk)
        is_entered = memory != loops.after_epsilon[memory]
        size = 0
        if loops.cost[memory] < np.inf:
            size = _stay(own, size, state, memory, loops.cost[memory])
        if loops.blank and is_entered and memory != loops.blank:
            size = _stay(own, size, state, loops.blank, 0.0)
        through_hub = is_entered and is_hub[state]
        first_move, size = size, _stay(own, size, state, 0, 0.0)
        final = np.inf
        index = 0
        while index < size:
            arc = own[index]
            is_inlined = arc["label"] == 0 and _can_inline(network, arc, len(own) - size)
            if not through_hub if index == first_move else is_inlined:
                final = min(final, arc["lm"] + network.final[arc["target"]])
                size = _inline(network, arc, own, size)
            elif arc["label"] == 0:
                _write_arc(walk, arc, 0, loops.after_epsilon[memory])
            elif index < first_move or loops.column[arc["label"]] != loops.barred[memory]:
                _write_arc(walk, arc, arc["label"], arc["label"])
            index += 1
        walk.final[walk.tally[_DONE] - 1] = final


@step
def _stay(own: Records, size: int, state: int, label: int, cost: float) -> int:
    arc = own[size]
    arc["label"], arc["word"], arc["lm"], arc["cost"], arc["target"] = label, 0, 0.0, cost, state
    return size + 1


@step
def _can_inline(network: Network, epsilon: Any, room: int) -> bool:
    first, last = network.first_arc[epsilon["target"]], network.first_arc[epsilon["target"] + 1]
    possible = bool(last - first <= min(MAX_INLINED, room))
    if network.final[epsilon["target"]] < np.inf:  # A final weight holds an LM cost and nothing else.
        possible = possible and epsilon["word"] == 0 and epsilon["cost"] == 0
    if possible and epsilon["word"]:
        for index in range(first, last):
            possible = possible and network.arcs[index]["word"] == 0
    return possible


@step
def _inline(network: Network, epsilon: Any, own: Records, size: int) -> int:
    for index in range(network.first_arc[epsilon["target"]], network.first_arc[epsilon["target"] + 1]):
        own[size] = network.arcs[index]
        own[size]["word"] += epsilon["word"]
        own[size]["lm"] += epsilon["lm"]
        own[size]["cost"] += epsilon["cost"]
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
