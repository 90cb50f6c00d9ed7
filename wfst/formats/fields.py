"""Cutting clean text into fields and numbering the words, at the speed of reading it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32, Int64, UInt8
from wfst.jit import inline, kernel

_SPACE, _TAB, _NEWLINE = 32, 9, 10
_FREE = -1


class Fields(NamedTuple):
    """The fields of a block from `utf8_blocks`. Field i is text[begin[i]:end[i]]."""

    text: UInt8
    begin: Int32
    end: Int32
    line_end: Int32  # how many fields there are up to the end of each line

    def string(self, field: int) -> str:
        return self.text[self.begin[field] : self.end[field]].tobytes().decode()

    def line_of(self, field: int) -> int:
        """The field's line in the block, counted from 0."""
        return int(np.searchsorted(self.line_end, field, side="right"))


def split_fields(block: bytes) -> Fields:
    """Split whole lines at spaces and tabs."""
    text = np.frombuffer(block, np.uint8)
    edges, line_end = np.empty(len(text) + 2, np.int32), np.empty(len(text) + 1, np.int32)
    num_edges, num_lines = _find_edges(text, edges, line_end)
    return Fields(text, edges[0:num_edges:2].copy(), edges[1:num_edges:2].copy(), line_end[:num_lines].copy())


@kernel
def _find_edges(text: UInt8, edges: Int32, line_end: Int32) -> tuple[int, int]:
    num_edges = num_lines = 0
    was_space = True
    for position, byte in enumerate(text):
        # Always write, and advance only at an edge: a branch here would be mispredicted at every word.
        is_space = (byte == _SPACE) | (byte == _TAB) | (byte == _NEWLINE)
        edges[np.uint64(num_edges)] = position
        num_edges += is_space != was_space
        was_space = is_space
        if byte == _NEWLINE:
            line_end[num_lines] = num_edges // 2
            num_lines += 1
    return num_edges, num_lines


class _Table(NamedTuple):
    slots: Int32  # word ids by hash, with linear probing; never more than half full
    spellings: UInt8  # word i is spellings[first[i]:first[i + 1]]
    first: Int64


class WordIndex:
    """Numbers words in the order in which they first appear."""

    def __init__(self, words: Iterable[str]) -> None:
        self.words: list[str] = []
        self._table = _Table(np.full(2, _FREE, np.int32), np.empty(0, np.uint8), np.zeros(1, np.int64))
        fields = split_fields("\n".join([*words, ""]).encode())
        self.ids(fields.text, fields.begin, fields.end)

    def ids(self, text: UInt8, begin: Int32, end: Int32) -> Int32:
        """The id of each field. New words are added to `words`."""
        ids = np.empty(len(begin), np.int32)
        done, size = 0, len(self.words)
        while True:
            done, size = _number_words(text, begin, end, self._table, size, ids, done)
            if done == len(ids):
                break
            self._grow(size, end[done] - begin[done])
        first = self._table.first[len(self.words) : size + 1]
        new = np.insert(self._table.spellings[first[0] : first[-1]], first[1:] - first[0], _NEWLINE)
        self.words += new.tobytes().decode().split("\n")[:-1]
        return ids

    def _grow(self, size: int, next_length: int) -> None:
        capacity = 1 << (4 * size + 1024).bit_length()
        used = int(self._table.first[size])
        spellings, first = (
            np.empty(4 * (used + int(next_length)) + 4096, np.uint8),
            np.zeros(capacity, np.int64),
        )
        spellings[:used], first[: size + 1] = self._table.spellings[:used], self._table.first[: size + 1]
        self._table = _Table(np.full(2 * capacity, _FREE, np.int32), spellings, first)
        _rehash(self._table, size)


@inline
def _home_slot(text: UInt8, begin: int, end: int, num_slots: int) -> int:
    code = np.uint64(0xCBF29CE484222325)  # FNV-1a
    for position in range(begin, end):
        code = (code ^ text[np.uint64(position)]) * np.uint64(0x100000001B3)
    return int(np.int64(code ^ (code >> np.uint64(32))) & (num_slots - 1))


@kernel
def _rehash(table: _Table, size: int) -> None:
    slots, spellings, first = table
    for word in range(size):
        slot = _home_slot(spellings, first[word], first[word + 1], len(slots))
        while slots[slot] != _FREE:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = word


@kernel
def _number_words(
    text: UInt8, begin: Int32, end: Int32, table: _Table, size: int, ids: Int32, done: int
) -> tuple[int, int]:
    """Fill ids[done:] until the table is full. Return how far that got, and the number of words."""
    slots, spellings, first = table
    for field in range(done, len(ids)):
        start, length = begin[field], end[field] - begin[field]
        slot = _home_slot(text, start, start + length, len(slots))
        while slots[slot] != _FREE:
            word = slots[slot]
            if first[word + 1] - first[word] == length:
                difference = 0
                for offset in range(length):
                    difference |= spellings[np.uint64(first[word] + offset)] ^ text[np.uint64(start + offset)]
                if difference == 0:
                    break
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] == _FREE:
            if size + 1 == len(first) or first[size] + length > len(spellings):
                return field, size
            for offset in range(length):
                spellings[first[size] + offset] = text[start + offset]
            first[size + 1] = first[size] + length
            slots[slot] = size
            size += 1
        ids[field] = slots[slot]
    return len(ids), size
