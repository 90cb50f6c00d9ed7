"""What the readers of KenLM's and Sphinx's binary files share: their levels, their words, and the listing."""

import mmap
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Int32, Int64, Records, frozen
from wfst.errors import InputError, StrPath
from wfst.lm.arpa.reader import ArpaEntries
from wfst.lm.arpa.tables import COST_PER_LOG10, as_tables, reachable, with_markers
from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.kenlm.packed import LEVEL, PackedModel, unpack_level
from wfst.lm.levels import from_tables
from wfst.progress import progress
from wfst.text.corpus import MARKERS, word_ids

FLOAT_BITS = 32
# Kernels read 64 bits at a time, up to two such words beyond where a field starts.
_SLACK_BYTES = 15

Mapped = mmap.mmap | bytes


def broken(path: StrPath, finding: str) -> InputError:
    remedy = "download or copy it again, or make it anew from its ARPA file"
    return InputError(path, f"this binary language model is damaged ({finding})", remedy)


def check_size(path: StrPath, data: Mapped, end: int) -> None:
    """Raise unless the file has these bytes, and then some: every model ends with its words."""
    if len(data) < end + _SLACK_BYTES:
        cause = f"this binary language model is cut short: it has {len(data):,} bytes, and needs over {end:,}"
        raise InputError(path, cause, "download or copy it again")


def as_levels(fields: Sequence[dict[str, int]]) -> Records:
    """The fields that are not named are 0."""
    levels = np.zeros(len(fields), LEVEL)
    for level, named in zip(levels, fields, strict=True):
        for name, value in named.items():
            level[name] = value
    levels["first_state"] = 1 + np.cumsum(levels["size"]) - levels["size"]
    return levels


def unigram_fields(start: int, count: int, entry_bytes: int, child_bits: int = 0) -> dict[str, int]:
    """Two floats, and in a trie then the first child. `start` is in bytes."""
    fields = {"start": 8 * start, "width": 8 * entry_bytes, "size": count, "probability_bits": FLOAT_BITS - 1}
    fields |= {"backoff_at": FLOAT_BITS, "backoff_bits": FLOAT_BITS}
    return fields | {"child_at": 2 * FLOAT_BITS, "child_bits": child_bits}


def packed_bytes(count: int, width: int) -> int:
    """The room of a trie's level: one entry more ends the last one's children, and eight bytes are spare."""
    return ((count + 1) * width + 7) // 8 + 8


def as_bits(data: Mapped) -> NDArray[np.uint64]:
    return frozen(np.frombuffer(data, "<u8", len(data) // 8))


def read_words(path: StrPath, text: bytes, count: int) -> list[str]:
    """Words that each end with a zero byte."""
    try:
        *words, rest = text.decode().split("\0")
    except UnicodeDecodeError:
        remedy = "make it anew from its ARPA file, converted to UTF-8"
        raise InputError(path, "this model's words are damaged, or are not UTF-8", remedy) from None
    if len(words) < count:
        cause = f"this binary language model is cut short: it has {len(words):,} of its {count:,} words"
        raise InputError(path, cause, "download or copy it again")
    # KenLM may leave zeros after them.
    if rest or any(words[count:]) or len(set(words[:count]) - {""}) < count or b"\n" in text:
        raise broken(path, "its list of words is malformed")
    return words[:count]


def in_our_order(file_words: Sequence[str]) -> tuple[tuple[str, ...], Int32]:
    """The vocabulary with the markers first, and the id there of each of the file's words."""
    words = tuple(dict.fromkeys([*MARKERS, *file_words]))
    return words, word_ids(file_words, words)


def list_trie(
    path: StrPath, lm: PackedModel, counts: Int64, words: tuple[str, ...], our_word: Int32
) -> BackoffAutomaton:
    """A checked trie as an automaton. `counts` are the entries in use at each level."""
    sections = []
    ngrams = np.zeros((1, 0), np.int32)
    children = counts[:1]
    with progress("Reading", len(counts) + 1) as advance:
        for length, count in enumerate(counts.tolist(), 1):
            first_words, costs, backoff_costs, first_child = unpack_level(lm, length, count)
            ngrams = np.column_stack([our_word[first_words], np.repeat(ngrams, children, axis=0)])
            children = np.diff(first_child)
            sections.append(
                reachable(ArpaEntries(ngrams, costs / COST_PER_LOG10, backoff_costs / COST_PER_LOG10))
            )
            advance(1)
        del ngrams
        sections[0] = with_markers(sections[0], False, path)
        return from_tables(words, as_tables(sections, path), normalize=False)
