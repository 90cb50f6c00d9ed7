"""Writing ARPA files, in the strict form that every other tool reads."""

import gzip
import os
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wfst.arrays import Float32, Int32, Int64, UInt8
from wfst.errors import StrPath
from wfst.files.output import atomic_file
from wfst.jit import inline, kernel
from wfst.lm.arpa.reader import LOG_ZERO, ArpaEntries
from wfst.parallel import available_cores, map_in_threads
from wfst.progress import progress

_MOST_THREADS = 4
_DECIMALS = 6
_NUMBER_BYTES = _DECIMALS + 5  # with sign, two digits, point and separator
_ZERO, _POINT, _MINUS, _SPACE, _TAB, _NEWLINE = b"0.- \t\n"


def write_arpa(
    path: StrPath, words: Sequence[str], sizes: Sequence[int], sections: Iterable[Iterable[ArpaEntries]]
) -> None:
    """Write each section's entries as they come, in blocks. A name that ends in .gz is compressed.

    An entry whose back-off weight is NaN gets no such field.
    """
    spellings = np.frombuffer(" ".join([*words, ""]).encode(), np.uint8)
    first = np.r_[0, np.flatnonzero(spellings == _SPACE) + 1]
    lengths = np.diff(first)
    compress = os.fspath(path).lower().endswith(".gz")

    def render(item: str | ArpaEntries) -> bytes | memoryview:
        if isinstance(item, str):
            data: bytes | memoryview = item.encode()
        else:
            text = np.empty(lengths.take(item.ngrams).sum() + 2 * _NUMBER_BYTES * len(item.ngrams), np.uint8)
            data = text[: _format_entries(*item, spellings, first, text)].data
        # A gzip file may be a row of members, so blocks can be compressed side by side.
        return gzip.compress(data, 4, mtime=0) if compress else data

    with atomic_file(path) as file:
        file.writelines(
            map_in_threads(render, _items(sizes, sections), min(available_cores(), _MOST_THREADS), ahead=2)
        )


def _items(sizes: Sequence[int], sections: Iterable[Iterable[ArpaEntries]]) -> Iterator[str | ArpaEntries]:
    yield "\\data\\\n" + "".join(f"ngram {length}={size}\n" for length, size in enumerate(sizes, 1))
    with progress("Writing", sum(sizes)) as advance:
        for length, section in enumerate(sections, 1):
            yield f"\n\\{length}-grams:\n"
            for entries in section:
                yield entries
                advance(len(entries.ngrams))
    yield "\n\\end\\\n"


@inline
def _put_number(text: UInt8, position: int, value: float) -> int:
    scaled = np.uint64(min(abs(value), -LOG_ZERO) * 10.0**_DECIMALS + 0.5)
    if value < 0 and scaled > 0:
        text[position] = _MINUS
        position += 1
    point = position + (2 if scaled >= 10 ** (_DECIMALS + 1) else 1)
    text[point] = _POINT
    for place in range(point + _DECIMALS, position - 1, -1):
        if place != point:
            text[np.uint64(place)] = _ZERO + scaled % np.uint64(10)
            scaled //= np.uint64(10)
    return point + _DECIMALS + 1


@kernel
def _format_entries(
    ngrams: Int32, log_probability: Float32, log_backoff: Float32, spellings: UInt8, first: Int64, text: UInt8
) -> int:
    """Each spelling ends in a space. Return the number of bytes written."""
    position = 0
    for row in range(len(ngrams)):
        position = _put_number(text, position, log_probability[row])
        text[position] = _TAB
        for column in range(ngrams.shape[1]):
            word = ngrams[row, column]
            for source in range(first[word], first[word + 1]):
                position += 1
                text[np.uint64(position)] = spellings[np.uint64(source)]
        if not np.isnan(log_backoff[row]):
            text[position] = _TAB
            position = _put_number(text, position + 1, log_backoff[row])
        text[position] = _NEWLINE
        position += 1
    return position
