"""Reading ARPA files as they are found in the wild."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from wfst.arrays import Bool, Float32, Float64, Int32, Int64, UInt8
from wfst.errors import InputError, StrPath
from wfst.files.text import utf8_blocks
from wfst.jit import inline, kernel
from wfst.lm.automaton import MAX_ARCS
from wfst.text.corpus import MARKERS, RESERVED, lower_markers
from wfst.text.fields import Fields, WordIndex, split_fields

MAX_ORDER = 64
LOG_ZERO = -99.0  # by custom

_MARKER = re.compile(rb"^[ \t]*\\(data\\|end\\|\d{1,9}-grams:)[ \t]*\n", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(rb"ngram\s*(\d{1,9})\s*=\s*(\d{1,18})", re.IGNORECASE)
_WRITE_AGAIN = "copy the file again, or write it anew"


class ArpaEntries(NamedTuple):
    """N-grams of one length, with their base-10 logarithms."""

    ngrams: Int32  # a row of word ids each
    log_probability: Float32
    log_backoff: Float32

    def select(self, rows: Bool | Int64) -> "ArpaEntries":
        return ArpaEntries(self.ngrams[rows], self.log_probability[rows], self.log_backoff[rows])


def _stretches(path: StrPath) -> Iterator[tuple[str, bytes]]:
    """Yield each marker line with its name, and the text between markers with no name."""
    for block in utf8_blocks(path, ascii_spaces=True):
        position = 0
        for marker in _MARKER.finditer(block) if b"\\" in block else ():
            yield "", block[position : marker.start()]
            yield marker[1].decode().lower(), marker[0]
            position = marker.end()
        yield "", block[position:]


class ArpaReader:
    """Reads the entries in the order in which they stand, and checks them against the header."""

    def __init__(self, path: StrPath) -> None:
        self.path = path
        self.line = 1
        self.in_data = False
        self.declared: list[int] = []  # the header's count for each length
        self.found: list[int] = []  # the entries so far of each section that has begun
        self.index = WordIndex(MARKERS)  # <unk>, <s> and </s> come first, listed or not

    def blocks(self) -> Iterator[ArpaEntries]:
        """Yield a few megabytes of entries at a time. From the first on, `declared` is known."""
        for marker, text in _stretches(self.path):
            if marker == "end\\" and self.declared:
                self._close_sections(len(self.declared))
                if self.declared[0] == 0:
                    self.fail("the model has no words")
                return
            if marker:
                self._read_marker(marker)
            elif self.found:
                entries = self._entries(split_fields(lower_markers(text)), len(self.found))
                self.found[-1] += len(entries.ngrams)
                if sum(self.found) > MAX_ARCS:
                    self.fail(f"it has over {MAX_ARCS:,} n-grams", 0, "prune the model where it was made")
                yield entries
            elif self.in_data:
                for offset, line in enumerate(text.split(b"\n")):
                    if line := line.strip():
                        self._read_count(line, offset)
            self.line += text.count(b"\n")
        if self.in_data:
            self.fail("the file is truncated: it stops before \\end\\", -1)
        cause = (
            "the file is empty"
            if self.line == 1
            else "this is not a language model: it is not in the native format, and no line says \\data\\"
        )
        raise InputError(self.path, cause, "check the path and the order of the arguments")

    def fail(self, cause: str, offset: int = 0, remedy: str = _WRITE_AGAIN) -> NoReturn:
        raise InputError(self.path, cause, remedy, self.line + offset)

    def _read_marker(self, marker: str) -> None:
        if marker == "data\\" and not self.found:
            self.in_data = True
            self.declared = []
        elif self.in_data:
            length = int(marker.partition("-")[0]) if marker[0].isdigit() else 0
            if not len(self.found) < length <= len(self.declared):
                self.fail(f"\\{marker} is out of place, or the header has no count for it")
            self._close_sections(length - 1)
            self.found.append(0)

    def _read_count(self, line: bytes, offset: int) -> None:
        count = _COUNT.fullmatch(line)
        length = len(self.declared) + 1
        if count is None or int(count[1]) != length:
            self.fail(f"expected 'ngram {length}=COUNT' or \\1-grams:", offset)
        if length > MAX_ORDER:
            self.fail(f"the order is above {MAX_ORDER}", offset, "train a model of lower order")
        self.declared.append(int(count[2]))

    def _close_sections(self, last: int) -> None:
        """Check the open section, and those up to `last`, which may be left out if they are empty."""
        for length in range(max(len(self.found), 1), last + 1):
            if length > len(self.found):
                self.found.append(0)
            found = self.found[-1]
            declared = self.declared[length - 1]
            if found != declared:
                self.fail(
                    f"the header counts {declared:,} {length}-grams, but {found:,} stand before this line"
                )

    def _entries(self, fields: Fields, length: int) -> ArpaEntries:
        sizes = np.diff(fields.line_end, prepend=np.int32(0))
        first = (fields.line_end - sizes)[sizes > 0]
        sizes = sizes[sizes > 0]
        has_backoff = sizes == length + 2
        if len(wrong := first[(sizes != length + 1) & ~has_backoff]):
            cause = (
                f"the entry is truncated or malformed: expected a number, {length} words and perhaps a number"
            )
            self.fail(cause, fields.line_of(wrong[0]))
        log_probability = self._numbers(fields, first)
        log_backoff = np.zeros(len(first), np.float32)
        log_backoff[has_backoff] = self._numbers(fields, first[has_backoff] + length + 1)
        if len(wrong := first[log_probability > 1e-3]):  # Less is rounding.
            self.fail(
                f"{fields.string(wrong[0])} is not the logarithm of a probability", fields.line_of(wrong[0])
            )
        ngrams = self._words(fields, (first[:, None] + np.arange(1, length + 1)).ravel(), length)
        return ArpaEntries(ngrams.reshape(-1, length), np.minimum(log_probability, 0), log_backoff)

    def _words(self, fields: Fields, chosen: Int32, length: int) -> Int32:
        known = len(self.index.words)
        ids = self.index.ids(fields.text, fields.begin[chosen], fields.end[chosen])
        for number, word in enumerate(self.index.words[known:], known):
            if length > 1 or word in RESERVED:
                offset = fields.line_of(chosen[np.argmax(ids == number)])
                if length > 1:
                    self.fail(f"the word {word!r} is not among the unigrams", offset)
                self.fail(f"{word} is reserved for the decoding graph", offset, "respell it")
        return ids

    def _numbers(self, fields: Fields, chosen: Int32) -> Float32:
        values = np.empty(len(chosen))
        _parse_numbers(fields.text, fields.begin[chosen], fields.end[chosen], values)
        for odd in np.flatnonzero(~(values < -LOG_ZERO)):
            spelling = fields.string(chosen[odd])
            if spelling.lower() not in ("-inf", "-infinity", "-1.#inf"):
                self.fail(f"expected a logarithm, found {spelling[:40]!r}", fields.line_of(chosen[odd]))
            values[odd] = LOG_ZERO
        return np.maximum(values, LOG_ZERO).astype(np.float32)


_ZERO, _POINT, _PLUS, _MINUS, _SMALL_E, _CAPITAL_E = b"0.+-eE"


@inline
def _read_sign(text: UInt8, position: int) -> tuple[int, int]:
    if text[position] == _MINUS:
        return -1, position + 1
    return 1, position + (text[position] == _PLUS)


@inline
def _read_digits(text: UInt8, position: int, value: float) -> tuple[float, int]:
    """Append digits to `value`. White space follows every field, so this stays inside the text."""
    while _ZERO <= text[position] <= _ZERO + 9:
        value = 10 * value + (text[position] - _ZERO)
        position += 1
    return value, position


@kernel
def _parse_numbers(text: UInt8, begin: Int32, end: Int32, values: Float64) -> None:
    """Decimal numbers with an optional exponent; NaN for anything else."""
    tenths = 0.1 ** np.arange(32.0)
    for field in range(len(begin)):
        sign, start = _read_sign(text, begin[field])
        value, position = _read_digits(text, start, 0.0)
        has_digits = position > start
        if text[position] == _POINT:
            start = position + 1
            value, position = _read_digits(text, start, value)
            places = position - start
            value *= tenths[places] if places < len(tenths) else 0.1**places
            has_digits |= places > 0
        if text[position] == _SMALL_E or text[position] == _CAPITAL_E:
            exponent_sign, start = _read_sign(text, position + 1)
            exponent, position = _read_digits(text, start, 0.0)
            value *= 10.0 ** (exponent_sign * exponent)
            has_digits &= position > start
        values[field] = sign * value if has_digits and position == end[field] else math.nan
