"""Keep each word sequence of an acyclic automaton once, by its best path.

This is pruned determinisation (Povey et al., "Generating exact lattices in the WFST framework", 2012), except
that the members of a subset stay apart, each with the best path into it. So the result is made of the input's
own arcs, and keeps their times and their split costs: it is unambiguous, though not deterministic.
"""

from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Float64, Int32, Int64, Records
from wfst.jit import kernel, step
from wfst.lattice.heap import pop, push

MOST_COPIES = 30_000_000  # about 2 GB
_RESOLUTION = 1024  # Subsets are equal if their costs are, to one part in this of a nat.
_SLACK = 1e-4


class Acyclic(NamedTuple):
    """Arcs sorted by source, each to a higher node. The first is the start. No word leads into the last."""

    source: Int32
    target: Int32
    word: Int32  # 0 for none
    cost: Float64

    @property
    def num_nodes(self) -> int:
        return int(self.target.max()) + 1


class TooLarge(Exception):
    """The result would not fit. A narrower beam may."""


# A copy is a node within one subset, or within a subset's closure. `last_in` begins a list of its arcs.
_COPY = np.dtype([("residual", "f8"), ("node", "i4"), ("last_in", "i4")])
_ARC = np.dtype([("source", "i4"), ("target", "i4"), ("origin", "i4"), ("earlier_in", "i4")])
# Its members are consecutive copies. `forward` is the cost of the best path to it.
_SUBSET = np.dtype([("forward", "f8"), ("code", "i8"), ("first", "i4"), ("end", "i4")])
# The best arc so far into a node of the input, from the closure that is being explored.
_OFFER = np.dtype([("cost", "f8"), ("copy", "i4"), ("arc", "i4")])
# The first two copies.
_START = 0
_END = 1
_COPIES, _ARCS, _SUBSETS = range(3)


class _Work(NamedTuple):
    copies: Records
    arcs: Records
    subsets: Records
    slots: Int32  # a hash table of subsets; 0 is free
    sizes: Int64
    agenda: Int64  # a heap of lowest node << 32 | subset
    offers: Records  # by node
    closure: Int64  # a heap of nodes
    leaving: Int64  # a heap of word << 32 | node


def disambiguate(dag: Acyclic, beam: float, most: float = np.inf) -> tuple[Acyclic, Int32]:
    """The result, and the input's arc behind each of its arcs. It has every sequence within the beam.

    If one arc into a node has a word, all arcs into it must have that word. It raises `TooLarge` if it
    would take more than `most` copies of nodes.
    """
    most_copies = int(min(most, MOST_COPIES))
    nodes = dag.num_nodes
    room = min(4 * len(dag.source) + 1024, most_copies)
    first_arc = np.searchsorted(dag.source, np.arange(nodes + 1))
    rest = costs_to_end(dag, nodes)
    while True:
        work = _Work(
            copies=np.empty(room, _COPY),
            arcs=np.empty(room, _ARC),
            subsets=np.empty(room, _SUBSET),
            slots=np.zeros(1 << room.bit_length(), np.int32),
            sizes=np.array([2, 0, 1], np.int64),
            agenda=np.zeros(room + 1, np.int64),
            offers=np.zeros(nodes, _OFFER),
            closure=np.zeros(nodes + 1, np.int64),
            leaving=np.zeros(nodes + 1, np.int64),
        )
        work.offers["cost"] = np.inf
        work.copies[:2] = (0, 0, -1)
        work.subsets[0] = (0, 0, _START, _START + 1)
        if _determinize(dag, first_arc, rest, rest[0] + beam + _SLACK, work):
            break
        if room == most_copies:
            raise TooLarge
        room = min(4 * room, most_copies)
    arcs = work.arcs[work.agenda[: _trim(work.copies, work.arcs, work.agenda)]]
    # A copy of a node takes its place in the order from that node.
    order, target = np.unique(
        dag.target[arcs["origin"]].astype(np.int64) << 32 | arcs["target"], return_inverse=True
    )
    number = np.zeros(work.sizes[_COPIES], np.int32)
    number[order & 0xFFFFFFFF] = np.arange(1, len(order) + 1)
    by_source = np.argsort(source := number[arcs["source"]], kind="stable")
    origin = arcs["origin"][by_source]
    return Acyclic(
        source[by_source], (target[by_source] + 1).astype(np.int32), dag.word[origin], dag.cost[origin]
    ), origin


@kernel
def costs_to_end(dag: Acyclic, nodes: int) -> Float64:
    rest = np.full(nodes, np.inf)
    rest[-1] = 0
    for arc in range(len(dag.source) - 1, -1, -1):
        rest[dag.source[arc]] = min(rest[dag.source[arc]], dag.cost[arc] + rest[dag.target[arc]])
    return rest


@kernel
def _determinize(dag: Acyclic, first_arc: Int64, rest: Float64, limit: float, work: _Work) -> bool:
    """False if there was no room."""
    push(work.agenda, 0)
    while work.agenda[0]:
        # A subset's lowest node is above that of any subset before it, so by now its `forward` is settled.
        subset = work.subsets[pop(work.agenda) & 0xFFFFFFFF]
        if max(work.sizes[_COPIES], work.sizes[_ARCS]) + len(rest) >= len(work.copies):
            return False
        _explore_closure(dag, first_arc, rest, limit - subset.forward, subset, work)
        while work.leaving[0]:
            _follow_word(subset.forward, work)
    return True


@step
def _add_arc(work: _Work, offer: Any, target: Any) -> None:
    arc = work.arcs[work.sizes[_ARCS]]
    copy = work.copies[target]
    arc.source = offer.copy
    arc.target = target
    arc.origin = offer.arc
    arc.earlier_in = copy.last_in
    copy.last_in = work.sizes[_ARCS]
    offer.cost = np.inf
    work.sizes[_ARCS] += 1


@step
def _explore_closure(
    dag: Acyclic, first_arc: Int64, rest: Float64, slack: float, subset: Any, work: _Work
) -> None:
    """Follow the arcs without a word, lowest node first. Leave an offer at the end of each arc with one."""
    member = subset.first
    while member < subset.end or work.closure[0]:
        # A member was entered by a word, so no arc of the closure leads to it.
        if member < subset.end:
            copy = np.int64(member)
            node = np.int64(work.copies[member].node)
            cost = work.copies[member].residual
            member += 1
        else:
            node = pop(work.closure)
            copy = work.sizes[_COPIES]
            cost = work.offers[node].cost
            work.copies[copy].last_in = -1
            work.sizes[_COPIES] += 1
            _add_arc(work, work.offers[node], _END if node == len(rest) - 1 else copy)
        for arc in range(first_arc[node], first_arc[node + 1]):
            target = np.int64(dag.target[arc])
            reached = cost + dag.cost[arc]
            offer = work.offers[target]
            if reached + rest[target] <= slack and reached < offer.cost:
                if offer.cost == np.inf:
                    push(
                        work.leaving if dag.word[arc] else work.closure,
                        np.int64(dag.word[arc]) << 32 | target,
                    )
                offer.cost = reached
                offer.copy = copy
                offer.arc = arc


@step
def _follow_word(forward: float, work: _Work) -> None:
    """Take the offers of the next word. Their nodes and residual costs are a subset, which may be known."""
    word = work.leaving[1] >> 32
    first = work.sizes[_COPIES]
    least = np.inf
    end = first
    code = 1
    while work.leaving[0] and work.leaving[1] >> 32 == word:
        work.copies[end].node = pop(work.leaving) & 0xFFFFFFFF
        least = min(least, work.offers[work.copies[end].node].cost)
        end = end + 1
    for member in range(first, end):
        copy = work.copies[member]
        copy.residual = work.offers[copy.node].cost - least
        copy.last_in = -1
        code = _mixed(_mixed(code + copy.node) + np.int64(copy.residual * _RESOLUTION + 0.5))
    slot = code & (len(work.slots) - 1)
    while work.slots[slot] and work.subsets[work.slots[slot]].code != code:
        slot = (slot + 1) & (len(work.slots) - 1)
    if work.slots[slot] == 0:
        work.slots[slot] = work.sizes[_SUBSETS]
        new = work.subsets[work.slots[slot]]
        new.forward = np.inf
        new.code = code
        new.first = first
        new.end = end
        push(work.agenda, np.int64(work.copies[first].node) << 32 | work.sizes[_SUBSETS])
        work.sizes[_COPIES] = end
        work.sizes[_SUBSETS] += 1
    subset = work.subsets[work.slots[slot]]
    subset.forward = min(subset.forward, forward + least)
    for member in range(subset.first, subset.end):
        _add_arc(work, work.offers[work.copies[member].node], member)


@step
def _mixed(code: Any) -> Any:
    code = (code ^ code >> 31) * 0x2545F4914F6CDD1D
    return code ^ (code >> 29 & 0x7FFFFFFFF)


@kernel
def _trim(copies: Records, arcs: Records, kept: Int64) -> int:
    """List the arcs that lead to the end, and return how many there are."""
    copy = np.int64(_END)
    size = 0
    done = 0
    while True:
        arc = copies[copy].last_in
        copies[copy].last_in = -1
        while arc >= 0:
            kept[size] = arc
            size = size + 1
            arc = arcs[arc].earlier_in
        if done == size:
            return size
        copy = np.int64(arcs[kept[done]].source)
        done = done + 1
