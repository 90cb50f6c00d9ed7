"""Cutting clean text into fields and numbering the words, at the speed of reading it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32, Int64, UInt8, UInt64
from wfst.jit import interpretable_kernel, step

_SPACE = 32
_TAB = 9
_NEWLINE = 10
_CODE_BYTES = 8
_FREE = 0
_MULTIPLIER = 0x2545F4914F6CDD1D  # odd, with well-mixed bits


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
    text = np.frombuffer(block + b" " * _CODE_BYTES, np.uint8)  # `_code` reads past the end of a word.
    edges = np.empty(len(text) + 2, np.int32)
    line_end = np.empty(len(text) + 1, np.int32)
    num_edges, num_lines = _find_edges(text, edges, line_end)
    return Fields(text, edges[0:num_edges:2].copy(), edges[1:num_edges:2].copy(), line_end[:num_lines].copy())


@interpretable_kernel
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


class _WordTable(NamedTuple):
    slots: UInt64  # rows of a word's code and its id, with linear probing; never more than half full
    spellings: UInt8  # word i is spellings[first[i]:first[i + 1]]
    first: Int64


class WordIndex:
    """Numbers words in the order in which they first appear."""

    def __init__(self, words: Iterable[str]) -> None:
        self.words: list[str] = []
        self._table = _WordTable(np.zeros((2, 2), np.uint64), np.empty(0, np.uint8), np.zeros(1, np.int64))
        fields = split_fields("\n".join([*words, ""]).encode())
        self.ids(fields.text, fields.begin, fields.end)

    def ids(self, text: UInt8, begin: Int32, end: Int32) -> Int32:
        """The id of each field. New words are added to `words`."""
        ids = np.empty(len(begin), np.int32)
        done = 0
        size = len(self.words)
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
        capacity = 1 << (2 * size + 1024).bit_length()
        used = int(self._table.first[size])
        spellings = np.empty(4 * (used + int(next_length)) + 4096, np.uint8)
        first = np.zeros(capacity, np.int64)
        spellings[:used] = self._table.spellings[:used]
        first[: size + 1] = self._table.first[: size + 1]
        old_slots = self._table.slots
        self._table = _WordTable(np.zeros((2 * capacity, 2), np.uint64), spellings, first)
        _rehash(old_slots, self._table.slots)


@step
def _code(text: UInt8, begin: int, length: int) -> np.uint64:
    """A short word's own bytes. A longer word's hash, with a zero byte where no short word has one."""
    code = np.uint64(0)
    for offset in range(_CODE_BYTES):  # This compiles to one load.
        code |= np.uint64(text[np.uint64(begin) + np.uint64(offset)]) << np.uint64(8 * offset)
    if length <= _CODE_BYTES:
        return code & (~np.uint64(0) >> np.uint64(8 * (_CODE_BYTES - length)))
    for position in range(begin + _CODE_BYTES, begin + length):
        code = (code ^ (code >> np.uint64(32)) ^ text[position]) * np.uint64(_MULTIPLIER)
    return (code | np.uint64(1)) << np.uint64(8)


@step
def _home_slot(code: np.uint64, slots: UInt64) -> np.int64:
    mixed = (code ^ (code >> np.uint64(32))) * np.uint64(_MULTIPLIER)
    return np.int64(mixed >> np.uint64(32)) & (len(slots) - 1)


@step
def _is_spelled(table: _WordTable, word: np.int64, text: UInt8, begin: int, length: int) -> bool:
    first = table.first[word]
    if table.first[word + 1] - first != length:
        return False
    offset = 0
    while offset < length and table.spellings[first + offset] == text[begin + offset]:
        offset += 1
    return offset == length


@interpretable_kernel
def _rehash(old_slots: UInt64, slots: UInt64) -> None:
    for old in range(len(old_slots)):
        if old_slots[old, 0] != _FREE:
            slot = _home_slot(old_slots[old, 0], slots)
            while slots[slot, 0] != _FREE:
                slot = (slot + 1) & (len(slots) - 1)
            slots[slot, 0] = old_slots[old, 0]
            slots[slot, 1] = old_slots[old, 1]


@interpretable_kernel
def _number_words(
    text: UInt8, begin: Int32, end: Int32, table: _WordTable, size: int, ids: Int32, done: int
) -> tuple[int, int]:
    """Fill ids[done:] until the table is full. Return how far that got, and the number of words."""
    slots, spellings, first = table
    for field in range(done, len(ids)):
        start = begin[field]
        length = end[field] - begin[field]
        code = _code(text, start, length)
        slot = _home_slot(code, slots)
        while slots[slot, 0] != _FREE:
            if slots[slot, 0] == code and (
                length <= _CODE_BYTES or _is_spelled(table, np.int64(slots[slot, 1]), text, start, length)
            ):
                break
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot, 0] == _FREE:
            if size + 1 == len(first) or first[size] + length > len(spellings):
                return field, size
            for offset in range(length):
                spellings[first[size] + offset] = text[start + offset]
            first[size + 1] = first[size] + length
            slots[slot, 0] = code
            slots[slot, 1] = size
            size += 1
        ids[field] = slots[slot, 1]
    return len(ids), size
