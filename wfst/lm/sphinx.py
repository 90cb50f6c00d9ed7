"""Sphinx's .lm.bin, which is a trie like KenLM's, and the English trigram that PocketSphinx ships in it."""

import math
import struct

import numpy as np

from wfst.errors import StrPath
from wfst.files.container import map_file
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.kenlm.files import (
    Mapped,
    as_bits,
    as_levels,
    broken,
    check_size,
    in_our_order,
    list_trie,
    packed_bytes,
    read_words,
    unigram_fields,
)
from wfst.lm.kenlm.packed import FAULTS, NOT_PACKED, check_trie

SIGNATURE = b"Trie Language Model"

_COST_PER_LOG = -math.log(1.0001)
_QUANTISED_BITS = 16
_TABLE_BYTES = 4 << _QUANTISED_BITS
_UNIGRAM_BYTES = 12


def read_sphinx_lm(path: StrPath) -> BackoffAutomaton:
    data = map_file(path)
    check_size(path, data, len(SIGNATURE))
    order = data[len(SIGNATURE)]
    start = len(SIGNATURE) + 1
    check_size(path, data, start + 4 * order)
    counts = list(struct.unpack_from(f"<{order}I", data, start))
    if not order or not counts[0]:
        raise broken(path, "its header is out of range")
    fields, end = _levels(start + 4 * order, counts)
    file_words = _words(path, data, end, counts[0])
    packed = NOT_PACKED._replace(bits=as_bits(data), levels=as_levels(fields), cost_per_log=_COST_PER_LOG)
    # A header may count more n-grams than there are, so the pointers decide.
    fault, used = check_trie(packed, False)
    if finding := FAULTS[fault]:
        raise broken(path, finding)
    return list_trie(path, packed, np.asarray(used), *in_our_order(file_words))


def _levels(start: int, counts: list[int]) -> tuple[list[dict[str, int]], int]:
    """The levels, and where they end."""
    order = len(counts)
    table = start + 4
    if order > 1:
        start = table + (2 * order - 3) * _TABLE_BYTES
    fields = [unigram_fields(start, counts[0], _UNIGRAM_BYTES, child_bits=32)]
    start += (counts[0] + 1) * _UNIGRAM_BYTES
    word_bits = counts[0].bit_length()
    for length, count in enumerate(counts[1:], 2):
        level = {"start": 8 * start, "size": count, "word_bits": word_bits, "probability_at": word_bits}
        level |= {"probability_bits": _QUANTISED_BITS, "probability_table": 8 * table}
        width = word_bits + _QUANTISED_BITS
        if length < order:
            level["probability_at"] += _QUANTISED_BITS
            level |= {"backoff_at": word_bits, "backoff_bits": _QUANTISED_BITS}
            level["backoff_table"] = 8 * (table + _TABLE_BYTES)
            level |= {"child_at": width + _QUANTISED_BITS, "child_bits": counts[length].bit_length()}
            width = level["child_at"] + level["child_bits"]
        fields.append(level | {"width": width})
        table += 2 * _TABLE_BYTES
        start += packed_bytes(count, width)
    return fields, start


def _words(path: StrPath, data: Mapped, start: int, count: int) -> list[str]:
    """They follow their length in bytes. Sphinx's tools write the unknown word in capitals."""
    check_size(path, data, start)
    words = read_words(path, data[start + 4 :], count)
    return words if "<unk>" in words else ["<unk>" if word == "<UNK>" else word for word in words]
