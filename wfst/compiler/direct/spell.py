"""Replace each label of a network by its spellings: words by phones, or HMMs by their states.

This is composition with L or H, determinisation, weight pushing and minimisation in one pass. The spellings
that leave a state form a prefix tree. The tree is built from the sorted spellings, and a node is closed
once no later spelling can pass through it. Closing pushes the weight and the output that its arcs share to
the arc that enters it, and merges the node with an equal earlier one (as in Daciuk's algorithm). Two states
of the input never share a tree, so the pass needs no disambiguation symbols, and its size is known ahead.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Float64, Int32, Int64, Records
from wfst.compiler.direct.network import NETWORK_ARC, Network
from wfst.jit import kernel, step
from wfst.memory import check_room

Spelling = tuple[tuple[int, ...], float]  # symbols and a cost

_ARCS_PER_CALL = 200_000
_EMPTY = -1


class Spellings(NamedTuple):
    """The spellings of each label. Distinct symbol strings are numbered in lexicographic order."""

    first_spelling: Int64  # by label
    string: Int32  # by spelling
    cost: Float32  # by spelling
    first_symbol: Int64  # by string
    symbols: Int32
    size: Int64  # by label: the symbols of all its spellings

    @staticmethod
    def of(by_label: Sequence[Sequence[Spelling]]) -> "Spellings":
        """A label with no spelling loses its arcs. An epsilon is spelled (0,), and no string is empty."""
        variants = list(chain.from_iterable(by_label))
        strings = sorted({string for string, _ in variants})
        rank = {string: number for number, string in enumerate(strings)}
        first_spelling = np.cumsum([0, *map(len, by_label)], dtype=np.int64)
        return Spellings(
            first_spelling,
            np.array([rank[string] for string, _ in variants], np.int32),
            np.array([cost for _, cost in variants], np.float32),
            np.cumsum([0, *map(len, strings)], dtype=np.int64),
            np.fromiter(chain.from_iterable(strings), np.int32),
            np.diff(np.cumsum([0, *(len(string) for string, _ in variants)], dtype=np.int64)[first_spelling]),
        )

    @staticmethod
    def of_table(label: Int64, strings: Int64, cost: Float64, num_labels: int) -> "Spellings":
        """The same from a row for each spelling, whose string is padded with -1."""
        in_order = np.lexsort(strings.T[::-1])
        is_new = np.append(True, np.diff(strings[in_order], axis=0).any(axis=1))
        rank = np.empty(len(strings), np.int32)
        rank[in_order] = np.cumsum(is_new) - 1
        distinct = strings[in_order[is_new]]
        lengths = np.count_nonzero(distinct >= 0, axis=1)
        by_label = np.argsort(label, kind="stable")
        return Spellings(
            np.append(0, np.cumsum(np.bincount(label, minlength=num_labels))),
            rank[by_label],
            cost[by_label].astype(np.float32),
            np.append(0, np.cumsum(lengths)),
            distinct[distinct >= 0].astype(np.int32),
            np.bincount(label, lengths[rank], num_labels).astype(np.int64),
        )


class _ClosedNodes(NamedTuple):
    """The closed nodes. Until the end, a target `~s` stands for state s of the input."""

    first_arc: Int64
    arcs: Records
    slots: Int32  # a hash table of nodes
    size: Int64  # one element: the number of nodes


def spell(network: Network, spellings: Spellings, in_log: bool = True) -> Network:
    """Spell every arc. Equal spellings end in parallel arcs; end them with 0 to let them part by epsilons.

    A prefix gets the LM cost of all its arcs together if `in_log`, and otherwise that of the best.
    """
    most_arcs = int(spellings.size[network.arcs["label"]].sum())
    check_room(most_arcs / 2)  # Shared prefixes and suffixes seldom save more than half.
    most_nodes = most_arcs + len(network.final)
    slots = np.full(1 << most_arcs.bit_length(), _EMPTY, np.int32)
    nodes = _ClosedNodes(
        np.zeros(most_nodes + 1, np.int64), np.empty(most_arcs, NETWORK_ARC), slots, np.zeros(1, np.int64)
    )
    root = np.empty(len(network.final), np.int32)
    for low, high in _batches(network.first_arc):
        first_item, items = _items(network, low, high, spellings)
        _build_prefix_trees(
            first_item, items, spellings.first_symbol, spellings.symbols, nodes, root[low:high], in_log
        )
    first_arc = nodes.first_arc[: nodes.size[0] + 1]
    arcs = nodes.arcs[: first_arc[-1]]
    target = arcs["target"]
    between_trees = target < 0
    target[between_trees] = root[~target[between_trees]]
    final = np.full(nodes.size[0], np.inf, np.float32)
    final[root] = network.final
    return Network(int(root[network.start]), final, first_arc, arcs)


def _batches(first_arc: Int64) -> Iterator[tuple[int, int]]:
    cuts = np.searchsorted(first_arc, np.arange(0, first_arc[-1], _ARCS_PER_CALL))
    return pairwise(sorted({0, *cuts.tolist(), len(first_arc) - 1}))


def _items(network: Network, low: int, high: int, spellings: Spellings) -> tuple[Int64, Records]:
    """A copy of each arc of these states for each of its spellings, labelled and sorted by string."""
    first_arc = network.first_arc[low : high + 1]
    arcs = network.arcs[first_arc[0] : first_arc[-1]]
    first_spelling = spellings.first_spelling[arcs["label"]]
    variants = spellings.first_spelling[arcs["label"] + 1] - first_spelling
    before = np.concatenate(([0], np.cumsum(variants)))
    first_item = before[first_arc - first_arc[0]]
    arc = np.repeat(np.arange(len(arcs)), variants)
    spelling = (first_spelling - before[:-1])[arc] + np.arange(len(arc))
    state = np.repeat(np.arange(high - low), np.diff(first_item))
    order = np.argsort(state << 32 | spellings.string[spelling], kind="stable")
    items = arcs.take(arc[order])
    spelling = spelling[order]
    items["label"] = spellings.string[spelling]
    items["cost"] += spellings.cost[spelling]
    return first_item, items


@kernel
def _build_prefix_trees(
    first_item: Int64,
    items: Records,
    first_symbol: Int64,
    symbols: Int32,
    nodes: _ClosedNodes,
    root: Int32,
    in_log: bool,
) -> None:
    """Build the tree of each state, and note its root. `items` has an arc for each spelling."""
    # The open nodes are those on the path of the last spelling. `pending` is a stack of their arcs. The arcs
    # of the node at depth d start at opened[d], just after the arc that enters that node.
    longest = 1
    for item in items:
        longest = max(longest, first_symbol[item["label"] + 1] - first_symbol[item["label"]])
    pending = np.empty(len(items) + longest, NETWORK_ARC)
    opened = np.zeros(longest + 1, np.int64)
    for state in range(len(root)):
        top = depth = previous = 0
        for index in range(first_item[state], first_item[state + 1] + 1):
            begin = length = shared = 0
            if index < first_item[state + 1]:
                begin = first_symbol[items[index]["label"]]
                length = first_symbol[items[index]["label"] + 1] - begin
            while shared < min(depth, length - 1) and symbols[begin + shared] == symbols[previous + shared]:
                shared += 1
            while depth > shared:
                _close(nodes, pending, opened[depth], top, in_log)
                top = opened[depth]
                depth -= 1
            for depth in range(shared, length):
                if depth > shared:
                    opened[depth] = top
                pending[top] = items[index]  # Closing a node fills in the arc that enters it.
                pending[top]["label"] = symbols[begin + depth]
                pending[top]["target"] = ~items[index]["target"]
                top += 1
            previous = begin
        root[state] = _append(nodes, pending, 0, top)


@step
def _close(nodes: _ClosedNodes, pending: Records, begin: int, end: int, in_log: bool) -> None:
    entering = pending[begin - 1]
    lm = pending[begin]["lm"]
    cost = pending[begin]["cost"]
    word = pending[begin]["word"]
    for index in range(begin + 1, end):
        arc = pending[index]
        lm = np.float32(-np.logaddexp(-lm, -arc["lm"])) if in_log else min(lm, arc["lm"])
        cost = min(cost, arc["cost"])
        if arc["word"] != word:
            word = np.int32(0)
    entering["lm"] = lm
    entering["cost"] = cost
    entering["word"] = word
    for index in range(begin, end):
        pending[index]["lm"] -= lm
        pending[index]["cost"] -= cost
        pending[index]["word"] -= word
    if end == begin + 1 and pending[begin]["label"] == 0:
        entering["target"] = pending[begin]["target"]  # A lone epsilon needs no node.
    else:
        entering["target"] = _find_or_append(nodes, pending, begin, end)


@step
def _find_or_append(nodes: _ClosedNodes, pending: Records, begin: int, end: int) -> int:
    code = 0
    for index in range(begin, end):
        arc = pending[index]
        code += (arc["target"] << 32) + (arc["word"] << 16) + arc["label"] + int(arc["lm"] * 1e6)
        code = (code ^ code >> 29) * 0x2545F4914F6CDD1D
    mask = len(nodes.slots) - 1
    slot = code >> 32 & mask
    while nodes.slots[slot] != _EMPTY:
        if _has_arcs(nodes, nodes.slots[slot], pending, begin, end):
            return int(nodes.slots[slot])
        slot = slot + 1 & mask
    nodes.slots[slot] = _append(nodes, pending, begin, end)
    return int(nodes.slots[slot])


@step
def _has_arcs(nodes: _ClosedNodes, node: int, pending: Records, begin: int, end: int) -> bool:
    first = nodes.first_arc[node]
    same = bool(nodes.first_arc[node + 1] - first == end - begin)
    offset = 0
    while same and offset < end - begin:
        old = nodes.arcs[first + offset]
        new = pending[begin + offset]
        same = old["target"] == new["target"] and old["label"] == new["label"] and old["word"] == new["word"]
        same = same and old["lm"] == new["lm"] and old["cost"] == new["cost"]
        offset += 1
    return same


@step
def _append(nodes: _ClosedNodes, pending: Records, begin: int, end: int) -> int:
    node = int(nodes.size[0])
    first = nodes.first_arc[node]
    for offset in range(end - begin):
        nodes.arcs[first + offset] = pending[begin + offset]
    nodes.first_arc[node + 1] = first + end - begin
    nodes.size[0] += 1
    return node
