"""Composition of a network with a small deterministic transducer, which is given as tables.

Each state of the result is a pair: a state of the network, and a state of the transducer, called its context.
For `apply_context` the transducer is C, or the pause automaton of L. For `add_self_loops` the context is the
last label read, which decides the state's self-loop. Both visit the reachable pairs depth first, so that a
chain of states lies together in memory.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Bool, Float32, Int32, Int64, Records
from wfst.compiler.direct.network import NETWORK_ARC, Network
from wfst.jit import kernel, step
from wfst.memory import check_room

FORBIDDEN = -1

_EMPTY = -1  # a free slot of the hash table
_INLINED = -1  # the label of an epsilon arc that has been replaced by the arcs after it
_FOUND, _WAITING, _DONE = range(3)
_STATES_PER_CALL = 1_000_000
_FIRST_ARCS_PER_ARC = 4  # Reserved generously: pages that are never written take no memory.
_MAX_INLINED = 8  # An epsilon arc is replaced by the arcs after it, if there are no more than these.
_MAX_COPIES = 4096  # A state whose splitting would copy more arcs is a hub: its copies reach it by epsilon.


class Context(NamedTuple):
    """A deterministic transducer as two tables, by context and label. It starts in context 0."""

    following: Int32  # the next context, or FORBIDDEN
    output: Int32


class Loops(NamedTuple):
    """The self-loop that a state gets, and the arcs that it may not have, given the last label read.

    The tables are indexed by context. The first contexts are the labels themselves. A CTC graph has more:
    "token t, and then an epsilon arc", where t may no longer repeat but still bars a second t.
    """

    cost: Float32  # of the self-loop; infinite for none
    label: Int32  # of the self-loop
    column: Int32
    barred: Int32  # the column that may not come next, or -2
    after_epsilon: Int32  # the context after an epsilon arc
    blank: int  # the label that may follow any other without moving on, or 0


class _Composition(NamedTuple):
    """The result so far. A pair gets one number when it is found, and its final one when it is expanded."""

    pairs: Int64  # state << 32 | context
    slots: Int32  # a hash table of pairs
    waiting: Int32  # a stack of the pairs that are found and not yet expanded
    renumbered: Int32
    final: Float32
    first_arc: Int64
    arcs: Records
    counts: Int64  # of pairs _FOUND, _WAITING and _DONE


def apply_context(network: Network, context: Context) -> Network:
    """Compose, keeping the reachable part. The tables must have a column for every label."""
    widest = int(np.diff(network.first_arc).max())
    return _explore(network, 0, widest, lambda result: _walk_contexts(result, widest, network, context))


def add_self_loops(network: Network, loops: Loops) -> Network:
    """Split states by the label that enters them, and let that label repeat. Most epsilon arcs go."""
    degree = np.diff(network.first_arc)
    is_hub = (
        np.bincount(network.arcs["target"], minlength=len(degree)) * (degree - _MAX_INLINED) > _MAX_COPIES
    )
    scratch = np.empty((int(degree.max()) + 4) * (_MAX_INLINED + 1), NETWORK_ARC)
    return _explore(
        network,
        loops.blank,
        len(scratch),
        lambda result: _walk_loops(result, scratch, network, loops, is_hub),
    )


def _explore(
    network: Network, context_state: int, widest: int, advance: Callable[[_Composition], None]
) -> Network:
    """Call `advance` until no pair waits, with room each time for a state of `widest` arcs."""
    result = _Composition(
        pairs=np.array([network.start << 32 | context_state], np.int64),
        slots=np.empty(0, np.int32),
        waiting=np.zeros(1, np.int32),
        renumbered=np.empty(0, np.int32),
        final=np.empty(0, np.float32),
        first_arc=np.zeros(1, np.int64),
        arcs=np.empty(0, NETWORK_ARC),
        counts=np.array([1, 1, 0], np.int64),
    )
    while result.counts[_WAITING]:
        found = int(result.counts[_FOUND])
        arcs = int(result.first_arc[result.counts[_DONE]])
        check_room(arcs)
        if found + widest >= len(result.pairs):
            result = _with_more_states(result, 2 * max(found, len(network.final)) + widest + 1)
        if arcs + widest >= len(result.arcs):
            room = max(2 * arcs, _FIRST_ARCS_PER_ARC * len(network.arcs)) + widest + 1
            result = result._replace(arcs=_grown(result.arcs[:arcs], room))
        advance(result)
    first_arc = result.first_arc[: result.counts[_DONE] + 1]
    arcs_written = result.arcs[: first_arc[-1]]
    arcs_written["target"] = result.renumbered[arcs_written["target"]]
    return Network(0, result.final[: result.counts[_DONE]], first_arc, arcs_written)


def _with_more_states(result: _Composition, size: int) -> _Composition:
    tables = {
        name: _grown(getattr(result, name), size) for name in ("pairs", "waiting", "renumbered", "final")
    }
    slots = np.full(1 << (size * 5 // 4).bit_length(), _EMPTY, np.int32)
    _fill_slots(slots, result.pairs[: result.counts[_FOUND]])
    return result._replace(slots=slots, first_arc=_grown(result.first_arc, size + 1), **tables)


def _grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    larger = np.empty(size, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel
def _walk_contexts(result: _Composition, widest: int, network: Network, context: Context) -> None:
    for _ in range(_STATES_PER_CALL):
        if not _can_go_on(result, widest):
            return
        state, context_state = _next_pair(result)
        for index in range(network.first_arc[state], network.first_arc[state + 1]):
            arc = network.arcs[index]
            following = context.following[context_state, arc["label"]]
            if following != FORBIDDEN:
                _write_arc(result, arc, context.output[context_state, arc["label"]], following)
        result.final[result.counts[_DONE] - 1] = network.final[state]


@kernel
def _walk_loops(result: _Composition, scratch: Records, network: Network, loops: Loops, is_hub: Bool) -> None:
    for _ in range(_STATES_PER_CALL):
        if not _can_go_on(result, len(scratch)):
            return
        state, context_state = _next_pair(result)
        after_epsilon = loops.after_epsilon[context_state]
        is_emitting = context_state != after_epsilon
        if loops.cost[context_state] < np.inf:
            loop = _arc_to(state, loops.cost[context_state], scratch)
            _write_arc(result, loop, loops.label[context_state], context_state)
        if is_emitting and loops.blank and context_state != loops.blank:
            _write_arc(result, _arc_to(state, 0.0, scratch), loops.blank, loops.blank)

        size = 0
        final = np.inf
        if is_emitting and is_hub[state]:
            _write_arc(result, _arc_to(state, 0.0, scratch), 0, after_epsilon)
        else:
            size, final = _gather_arcs(network, state, scratch)
        for index in range(size):
            label = scratch[index]["label"]
            if label == 0:
                _write_arc(result, scratch[index], 0, after_epsilon)
            elif label != _INLINED and loops.column[label] != loops.barred[context_state]:
                _write_arc(result, scratch[index], label, label)
        result.final[result.counts[_DONE] - 1] = final


@step
def _arc_to(state: int, cost: float, scratch: Records) -> Any:
    arc = scratch[0]
    arc["label"] = 0
    arc["word"] = 0
    arc["lm"] = 0.0
    arc["cost"] = cost
    arc["target"] = state
    return arc


@step
def _gather_arcs(network: Network, state: int, arcs: Records) -> tuple[int, float]:
    """List the state's arcs, with those behind an epsilon in its place where they are few.

    Return the length of the list and the state's final cost.
    """
    _arc_to(state, 0.0, arcs)
    size = 1
    final = np.inf
    index = 0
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
    first = network.first_arc[epsilon["target"]]
    last = network.first_arc[epsilon["target"] + 1]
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
def _can_go_on(result: _Composition, widest: int) -> bool:
    arcs = result.first_arc[result.counts[_DONE]]
    has_room = (result.counts[_FOUND] + widest < len(result.pairs)) & (arcs + widest < len(result.arcs))
    return bool(has_room & (result.counts[_WAITING] > 0))


@step
def _next_pair(result: _Composition) -> tuple[int, int]:
    result.counts[_WAITING] -= 1
    found = result.waiting[result.counts[_WAITING]]
    done = result.counts[_DONE]
    result.renumbered[found] = done
    result.first_arc[done + 1] = result.first_arc[done]
    result.counts[_DONE] += 1
    return result.pairs[found] >> 32, result.pairs[found] & 0xFFFFFFFF


@step
def _write_arc(result: _Composition, arc: Any, label: int, context_state: int) -> None:
    pair = arc["target"] << 32 | context_state
    slot = _slot(result.slots, result.pairs, pair)
    if result.slots[slot] == _EMPTY:
        result.slots[slot] = result.waiting[result.counts[_WAITING]] = result.counts[_FOUND]
        result.pairs[result.counts[_FOUND]] = pair
        result.counts[_FOUND] += 1
        result.counts[_WAITING] += 1
    index = result.first_arc[result.counts[_DONE]]
    result.arcs[index] = arc
    result.arcs[index]["label"] = label
    result.arcs[index]["target"] = result.slots[slot]
    result.first_arc[result.counts[_DONE]] += 1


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
