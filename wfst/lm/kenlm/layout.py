"""Where things lie in a file of KenLM's `build_binary`, format 5.

A header and the hashes of the words come first, then the levels, and last the words themselves. The file
gives no places: they follow from the counts, by the rules here.
"""

import struct
from typing import NamedTuple

import numpy as np

from wfst.arrays import Records
from wfst.errors import InputError, StrPath
from wfst.lm.kenlm.files import (
    FLOAT_BITS,
    Mapped,
    as_levels,
    broken,
    check_size,
    packed_bytes,
    unigram_fields,
)
from wfst.lm.kenlm.packed import HASH_BITS

SIGNATURE = b"mmap lm "

_MAGIC = b"mmap lm http://kheafield.com/code format version 5\n"
# Known numbers follow the magic, to show the byte order and the sizes of the machine that wrote the file.
_OPENING = struct.pack("<56s3f3IQ", _MAGIC, 0.0, 1.0, -0.5, 1, 2**32 - 1, 0, 1)
_PARAMETERS = struct.Struct("<B3xfI?3xI")
_PROBING, _PROBING_WITH_REST, _TRIE, _QUANTISED_TRIE, _ARRAY_TRIE, _QUANTISED_ARRAY_TRIE = range(6)
_QUANTISER_VERSION = 2
_MOST_QUANTISED_BITS = 25
_REBUILD = "make it anew from its ARPA file with a current build_binary, or give the ARPA file"

_Fields = list[dict[str, int]]


class KenLmLayout(NamedTuple):
    levels: Records
    is_hashed: bool
    counts: list[int]  # of n-grams, by length
    words_at: int  # in bytes


def read_layout(path: StrPath, data: Mapped) -> KenLmLayout:
    """Every level that this returns lies within the file."""
    if b"incomplete" in data[: len(_MAGIC)]:
        raise InputError(path, "KenLM did not finish building this binary model", _REBUILD)
    check_size(path, data, len(_OPENING) + _PARAMETERS.size)
    if data[: len(_OPENING)] != _OPENING:
        raise InputError(path, "this KenLM model is of another version or kind of machine", _REBUILD)
    order, multiplier, kind, has_words, version = _PARAMETERS.unpack_from(data, len(_OPENING))
    is_hashed = kind in (_PROBING, _PROBING_WITH_REST)
    if kind > _QUANTISED_ARRAY_TRIE or version != (0 if is_hashed else 1):
        raise InputError(path, f"this KenLM model has an unknown structure ({kind}.{version})", _REBUILD)
    if not has_words:
        remedy = "make it anew without build_binary's -v, or give the ARPA file"
        raise InputError(path, "this KenLM model does not list its words", remedy)
    start = len(_OPENING) + _PARAMETERS.size
    check_size(path, data, start + 8 * order + 8)
    counts = list(struct.unpack_from(f"<{order}Q", data, start))
    if order < 2 or max(counts) >= 2**48 or not counts[0] or (is_hashed and not 1 <= multiplier < 1e6):
        raise broken(path, "its header is out of range")
    start = _aligned(start + 8 * order)
    if is_hashed:
        fields, end = _hash_tables(path, data, start, counts, multiplier, kind == _PROBING_WITH_REST)
    else:
        fields, end = _trie(path, data, start, counts, kind)
    check_size(path, data, end)
    return KenLmLayout(as_levels(fields), is_hashed, counts, end)


def _aligned(place: int) -> int:
    return place + -place % 8


def _hash_tables(
    path: StrPath, data: Mapped, start: int, counts: list[int], multiplier: float, has_rest: bool
) -> tuple[_Fields, int]:
    """The levels, and where they end. A rest cost is one more float, which is for another kind of search."""
    slots = [max(count + 1, int(np.float32(multiplier) * np.float32(count))) for count in counts]
    _, words = struct.unpack_from("<II", data, start)
    if words not in (counts[0], counts[0] + 1):  # KenLM adds <unk> if it is missing.
        raise broken(path, "its numbers of words disagree")
    start += 8 + 12 * slots[0]
    weight_bytes = 12 if has_rest else 8
    fields = [unigram_fields(start, words, weight_bytes)]
    start += (counts[0] + 1) * weight_bytes
    for length, size in enumerate(slots[1:], 2):
        is_highest = length == len(counts)
        entry_bytes = 8 + (4 if is_highest else weight_bytes)
        level = {"start": 8 * start, "width": 8 * entry_bytes, "size": size}
        level |= {"probability_at": HASH_BITS, "probability_bits": FLOAT_BITS - 1}
        if not is_highest:
            level |= {"backoff_at": HASH_BITS + FLOAT_BITS, "backoff_bits": FLOAT_BITS}
        fields.append(level)
        start += size * entry_bytes
    return fields, start


def _trie(path: StrPath, data: Mapped, start: int, counts: list[int], kind: int) -> tuple[_Fields, int]:
    """The levels, and where they end."""
    start += 8 + 8 * counts[0]
    word_bits = counts[0].bit_length()
    if kind in (_QUANTISED_TRIE, _QUANTISED_ARRAY_TRIE):
        weights, start = _quantised_weights(path, data, start, len(counts), word_bits)
    else:
        highest = {"probability_at": word_bits, "probability_bits": FLOAT_BITS - 1}
        middle = highest | {"backoff_at": word_bits + FLOAT_BITS - 1, "backoff_bits": FLOAT_BITS}
        weights = [middle] * (len(counts) - 2) + [highest]
    fields = [unigram_fields(start, counts[0], 16, child_bits=56)]
    start += 16 * (counts[0] + 2)
    most_high_bits = None
    if kind in (_ARRAY_TRIE, _QUANTISED_ARRAY_TRIE) and len(counts) > 2:
        check_size(path, data, start)
        most_high_bits = data[start + 1]
    for weight, count, children in zip(weights, counts[1:], [*counts[2:], None], strict=True):
        child_at = word_bits + weight["probability_bits"] + weight.get("backoff_bits", 0)
        child_bits = (children or 0).bit_length()
        level = weight | {"size": count, "word_bits": word_bits, "child_at": child_at}
        if children is not None and most_high_bits is not None:
            child_bits -= _high_bits(count + 1, children, most_high_bits)
            high_size = (children >> child_bits) + 1
            level |= {"high_table": 8 * (_aligned(start) + 8), "high_size": high_size}
            start += 8 * (1 + high_size) + 7
        fields.append(level | {"start": 8 * start, "width": child_at + child_bits, "child_bits": child_bits})
        start += packed_bytes(count, child_at + child_bits)
    return fields, start


def _quantised_weights(
    path: StrPath, data: Mapped, start: int, order: int, word_bits: int
) -> tuple[_Fields, int]:
    """The weights' fields of each level from the bigrams on, and where their tables end."""
    check_size(path, data, start)
    version, probability_bits, backoff_bits = data[start : start + 3]
    if version != _QUANTISER_VERSION or max(probability_bits, backoff_bits) > _MOST_QUANTISED_BITS:
        raise broken(path, "its quantisation is out of range")
    start += 8
    weights = []
    for length in range(2, order + 1):
        weight = {"probability_at": word_bits, "probability_bits": probability_bits}
        weight["probability_table"] = 8 * start
        start += 4 << probability_bits
        if length < order:
            weight["probability_at"] += backoff_bits
            weight |= {"backoff_at": word_bits, "backoff_bits": backoff_bits, "backoff_table": 8 * start}
            start += 4 << backoff_bits
        weights.append(weight)
    return weights, start


def _high_bits(pointers: int, highest: int, most: int) -> int:
    """Pointers rise, so their high bits can go into a table. KenLM takes as many as saves the most room."""
    bits = highest.bit_length()
    return min(range(min(bits, most) + 1), key=lambda high: 64 * (highest >> (bits - high)) - pointers * high)
