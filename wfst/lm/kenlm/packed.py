"""N-grams packed into the bits of a file, as KenLM's tries and hash tables, and Sphinx's tries, have them.

There is one level for each length. An n-gram is found from its last word backward: its parent, one level
down, is the n-gram without its first word. A trie lists each parent's children together, sorted by word. A
hash table holds only a hash of the words, so it can be asked for an n-gram but cannot name those that it has.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32, uint64
from numpy.typing import NDArray

from wfst.arrays import Float32, Float64, Int32, Int64, Records, UInt32, frozen
from wfst.jit import kernel, step
from wfst.lm.automaton import EOS, ROOT

# Places and widths are in bits. A field's place counts from the start of its entry.
LEVEL = np.dtype(
    [
        (name, "i8")
        for name in (
            "start",
            "width",  # of an entry
            "size",  # entries, or the slots of a hash table
            "word_bits",  # An entry begins with its first word or, in a hash table, with 64 bits of hash.
            "probability_at",
            "probability_bits",  # 31 for a float without its sign, unless there is a table
            "probability_table",  # where the floats lie that a quantised field numbers; or 0
            "backoff_at",
            "backoff_bits",  # 0 at the highest level
            "backoff_table",
            "child_at",
            "child_bits",  # the low bits of the first child's index
            "high_table",  # for each value of the high bits, the first entry that has it; or 0
            "high_size",
            "first_state",  # the state of entry 0, when it is a history
        )
    ]
)
FIRST_WORD, SUFFIX = range(2)  # the columns of `PackedModel.histories`
HASH_BITS = 64

_NO_EXTENSION = 0x80000000  # A back-off weight of minus zero says that no longer n-gram begins so.
_HASH_OF_SUFFIX = uint64(8978948897894561157)
_HASH_OF_WORD = uint64(17894857484156487943)

FAULTS = (
    None,
    "a probability or a back-off weight is not a number",
    "a word's number is out of range",
    "the n-grams are out of order",
    "a pointer is out of range",
    "a hash table lacks some of its n-grams",
)
_SOUND, _NOT_A_NUMBER, _BAD_WORD, _UNSORTED, _BAD_POINTER, _TOO_FEW = range(len(FAULTS))


class PackedModel(NamedTuple):
    """A state is the empty history, or an entry below the highest level."""

    bits: NDArray[np.uint64]  # the whole file
    levels: Records
    is_hashed: bool
    cost_per_log: float  # turns the file's logarithms into costs
    file_word: Int32  # by our word id
    # By state, what a hash does not tell. A query notes it on reaching the state, before any can start from
    # there. Threads that note the same state write the same numbers.
    histories: UInt32


NOT_PACKED = PackedModel(
    frozen(np.zeros(0, np.uint64)),
    np.zeros(0, LEVEL),
    False,
    0.0,
    np.zeros(0, np.int32),
    np.zeros((0, 2), np.uint32),
)


@step
def _raw(lm: PackedModel, place: Any) -> Any:
    """The 64 bits from this place on."""
    shift = uint64(place & 63)
    low = lm.bits[place >> 6] >> shift
    high = lm.bits[(place >> 6) + 1] << uint64(1) << (uint64(63) - shift)
    return low | high


@step
def _field(lm: PackedModel, level: Any, index: Any, at: Any, bits: Any) -> Any:
    return int64(_raw(lm, level.start + index * level.width + at)) & ((1 << bits) - 1)


@step
def _float_bits(lm: PackedModel, number: Any, table: Any) -> Any:
    return uint32(_raw(lm, table + 32 * number)) if table else uint32(number)


@step
def _cost(lm: PackedModel, level: Any, index: Any) -> float:
    number = _field(lm, level, index, level.probability_at, level.probability_bits)
    value = uint32(_float_bits(lm, number, level.probability_table)).view(np.float32)
    return float(lm.cost_per_log * (value if level.probability_table else -value))


@step
def _backoff_bits(lm: PackedModel, level: Any, index: Any) -> Any:
    number = _field(lm, level, index, level.backoff_at, level.backoff_bits)
    return _float_bits(lm, number, level.backoff_table)


@step
def _backoff_cost(lm: PackedModel, level: Any, index: Any) -> float:
    return float(lm.cost_per_log * uint32(_backoff_bits(lm, level, index)).view(np.float32))


@step
def _first_child(lm: PackedModel, level: Any, index: Any) -> Any:
    high = 0
    size = level.high_size
    while size > 1:
        half = size >> 1
        high += half * (int64(_raw(lm, level.high_table + 64 * (high + half))) <= index)
        size -= half
    return high << level.child_bits | _field(lm, level, index, level.child_at, level.child_bits)


@step
def _find_child(lm: PackedModel, length: Any, parent: Any, word: Any) -> Any:
    """In a trie, the entry that adds a word before an n-gram of this length; or -1."""
    level = lm.levels[length]
    low = _first_child(lm, lm.levels[length - 1], parent)
    size = _first_child(lm, lm.levels[length - 1], parent + 1) - low
    while size > 1:
        half = size >> 1
        low += half * (_field(lm, level, low + half, 0, level.word_bits) <= word)
        size -= half
    return low if size > 0 and _field(lm, level, low, 0, level.word_bits) == word else -1


@step
def _find_hash(lm: PackedModel, level: Any, key: Any) -> Any:
    """The slot that holds this hash, or -1. The check on loading has found an empty slot, to stop at."""
    slot = int64(key % uint64(level.size))
    while True:
        held = _raw(lm, level.start + slot * level.width)
        if held == key:
            return slot
        if held == 0:
            return -1
        slot = slot + 1 if slot + 1 < level.size else int64(0)


@step
def _history_length(lm: PackedModel, state: Any) -> int:
    length = 0
    while length + 1 < len(lm.levels) and lm.levels[length].first_state <= state:
        length += 1
    return length


@step
def packed_step(lm: PackedModel, state: Any, our_word: Any) -> tuple[float, Any]:
    """The cost of a word at a state, and the next state."""
    word = int64(lm.file_word[our_word])
    longest = _history_length(lm, state)
    key = uint64(word)
    index: Any = word  # of the longest n-gram so far; -1 once one is missing
    suffix = int64(ROOT)
    following = int64(ROOT)
    cost = 0.0
    for length in range(longest + 1):
        level = lm.levels[length]
        if length:
            history = int64(state)
            for _ in range(longest - length):
                history = int64(lm.histories[history, SUFFIX])
            word = int64(lm.histories[history, FIRST_WORD])
            if index >= 0:
                key = key * _HASH_OF_SUFFIX ^ uint64(word + 1) * _HASH_OF_WORD
                index = _find_hash(lm, level, key) if lm.is_hashed else _find_child(lm, length, index, word)
            if index < 0:
                below = lm.levels[length - 1]
                cost += _backoff_cost(lm, below, history - below.first_state)
                continue
        cost = _cost(lm, level, index)
        if level.backoff_bits:
            reached = level.first_state + index
            lm.histories[reached, FIRST_WORD] = word
            lm.histories[reached, SUFFIX] = suffix
            suffix = reached
            if _backoff_bits(lm, level, index) != _NO_EXTENSION:
                following = reached
    return cost, following


@kernel
def look_up_packed(lm: PackedModel, states: Int64, words: Int32) -> tuple[Float64, Int64]:
    """The cost of each word at its state, and the next state."""
    costs = np.empty(len(words))
    following = np.empty(len(words), np.int64)
    for query in range(len(words)):
        costs[query], following[query] = packed_step(lm, states[query], words[query])
    return costs, following


@kernel
def score_packed(lm: PackedModel, start: int, tokens: Int32) -> Float64:
    """The cost of each token of some sentences, with `</s>` after each."""
    costs = np.empty(len(tokens))
    state = start
    for place in range(len(tokens)):
        costs[place], state = packed_step(lm, state, tokens[place])
        if tokens[place] == EOS:
            state = start
    return costs


@kernel
def unpack_level(lm: PackedModel, length: int, count: int) -> tuple[Int32, Float32, Float32, Int64]:
    """Of a level's first entries: their first words, costs and back-off costs, and their first children."""
    level = lm.levels[length - 1]
    words = np.empty(count, np.int32)
    costs = np.empty(count, np.float32)
    backoff_costs = np.zeros(count, np.float32)
    has_children = length < len(lm.levels) and not lm.is_hashed
    first_child = np.empty(count + 1 if has_children else 0, np.int64)
    for index in range(count):
        words[index] = _field(lm, level, index, 0, level.word_bits) if length > 1 else index
        costs[index] = _cost(lm, level, index)
        if level.backoff_bits:
            backoff_costs[index] = _backoff_cost(lm, level, index)
    for index in range(len(first_child)):
        first_child[index] = _first_child(lm, level, index)
    return words, costs, backoff_costs, first_child


@step
def _has_numbers(lm: PackedModel, level: Any, index: Any) -> bool:
    backoff_cost = _backoff_cost(lm, level, index) if level.backoff_bits else 0.0
    return bool(_cost(lm, level, index) > -math.inf and backoff_cost > -math.inf)


@kernel
def check_hash_table(lm: PackedModel, length: int, count: int) -> int:
    """The number of a fault in `FAULTS`. The level must hold at least `count` n-grams."""
    level = lm.levels[length - 1]
    used = 0
    for slot in range(level.size):
        if length == 1 or _raw(lm, level.start + slot * level.width) != 0:
            used += 1
            if not _has_numbers(lm, level, slot):
                return _NOT_A_NUMBER
    if length > 1 and used == level.size:
        return _BAD_POINTER
    return _TOO_FEW if used < count else _SOUND


@kernel
def check_trie(lm: PackedModel, needs_order: bool) -> tuple[int, Int64]:
    """The number of a fault in `FAULTS`, and how many entries of each level have a parent."""
    counts = np.zeros(len(lm.levels), np.int64)
    counts[0] = lm.levels[0].size
    for index in range(counts[0]):
        if not _has_numbers(lm, lm.levels[0], index):
            return _NOT_A_NUMBER, counts
    for length in range(1, len(lm.levels)):
        level = lm.levels[length]
        if _first_child(lm, lm.levels[length - 1], 0) != 0:
            return _BAD_POINTER, counts
        for parent in range(counts[length - 1]):
            end = _first_child(lm, lm.levels[length - 1], parent + 1)
            if not counts[length] <= end <= level.size:
                return _BAD_POINTER, counts
            previous = -1
            for index in range(counts[length], end):
                word = _field(lm, level, index, 0, level.word_bits)
                if word >= counts[0]:
                    return _BAD_WORD, counts
                if needs_order and word <= previous:
                    return _UNSORTED, counts
                if not _has_numbers(lm, level, index):
                    return _NOT_A_NUMBER, counts
                previous = word
            counts[length] = end
    return _SOUND, counts
