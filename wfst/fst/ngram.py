"""OpenFst's `ngram` type, a compact back-off acceptor. A small Vosk model's Gr.fst is one.

The states form a tree by their back-off arcs, and are numbered breadth first. A child adds an older word to
its parent's history. Arcs have no stored target: each leads to the longest history that has a state.
"""

import mmap

import numpy as np

from wfst.arrays import Bool, Int32, Int64
from wfst.fst.arrays import FstArrays, fst_from_arcs

_ROOT = 0
_START = 1
_LONGEST_HISTORY = 100


def ngram_body(data: mmap.mmap | bytes | bytearray, position: int) -> FstArrays:
    """The acceptor, with epsilon back-off arcs. A damaged one raises ValueError."""

    def take(dtype: str, count: int) -> np.ndarray:
        nonlocal position
        values = np.frombuffer(data, dtype, count, position)
        position += values.nbytes
        return values

    def take_bits(count: int) -> Bool:
        packed = take("u1", 8 * -(-count // 64))
        return np.unpackbits(packed, count=count, bitorder="little").astype(np.bool_)

    num_states, num_arcs, num_final = take("<u8", 3).tolist()
    parent = _owners(take_bits(2 * num_states + 1), num_states)
    source = _owners(take_bits(num_arcs + num_states + 1), num_arcs)
    is_final = take_bits(num_states)
    oldest_word = take("<i4", num_states + 1)[:-1]
    word = take("<i4", num_arcs)
    backoff_cost = take("<f4", num_states + 1)[1:-1]
    final = np.full(num_states, np.inf, np.float32)
    final[is_final] = take("<f4", num_final)
    cost = take("<f4", num_arcs)
    is_tree = num_states > _START and parent[_START] == _ROOT and (parent < np.arange(num_states)).all()
    if not is_tree or source.min(initial=0) < 0:
        raise ValueError
    label = np.pad(word, (num_states - 1, 0))
    return fst_from_arcs(
        _START,
        final,
        np.append(np.arange(1, num_states), source),
        label,
        label,
        np.append(backoff_cost, cost),
        np.append(parent[1:], _targets(parent, oldest_word, source, word)),
    )


def _owners(bits: Bool, count: int) -> Int64:
    """After a first 0, each state has a 1 for each of its items, and a 0. Return each item's state."""
    ones = np.flatnonzero(bits)
    if len(ones) != count:
        raise ValueError
    return ones - np.arange(count) - 1


def _targets(parent: Int64, oldest_word: Int32, source: Int64, word: Int32) -> Int64:
    keys = parent << 32 | oldest_word.astype(np.uint32)  # sorted, as the states are

    def child(state: Int64, older: Int32) -> Int64:
        wanted = state << 32 | older
        found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[found] == wanted, found, -1)

    target = child(np.zeros_like(source), word).clip(_ROOT)
    growing = np.flatnonzero(target != _ROOT)
    for older_words in _histories(parent, oldest_word):
        older = older_words[source[growing]]
        longer = np.where(older >= 0, child(target[growing], older), -1)
        growing = growing[longer >= 0]
        target[growing] = longer[longer >= 0]
    return target


def _histories(parent: Int64, oldest_word: Int32) -> list[Int32]:
    """Each state's newest word, then the one before it, and so on; -1 where its history is shorter."""
    columns: list[Int32] = []
    begin = _START
    while begin < len(parent):
        if len(columns) == _LONGEST_HISTORY:
            raise ValueError
        end = int(np.searchsorted(parent, begin))
        for column in columns:
            column[begin:end] = column[parent[begin:end]]
        columns.append(np.full(len(parent), -1, np.int32))
        columns[-1][begin:end] = oldest_word[begin:end]
        begin = end
    return columns
