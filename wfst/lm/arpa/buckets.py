"""Sorting and searching columns that are on disk, in bounded memory.

Rows are dealt into buckets by ranges of a key, so that all that a bucket needs fits in memory. Each operation
reads and writes every row a fixed number of times, in long runs.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wfst.arrays import Int64
from wfst.lm.workspace import ColumnStore, DiskArray, slices

_BYTES_A_ROW = 128  # with all the temporaries of the hungriest step
_SAMPLES_A_BUCKET = 64


class Growing(DiskArray):
    """A column whose length is not known beforehand."""

    def append(self, values: NDArray[Any]) -> None:
        begin = len(self)
        self._size += len(values)
        self[begin:] = values


class Disk:
    """Makes columns, and cuts them into pieces that fit in memory."""

    def __init__(self, workspace: ColumnStore) -> None:
        self.workspace = workspace
        self.rows = max((workspace.working_bytes or 0) // _BYTES_A_ROW, 1)

    def column(self, dtype: DTypeLike, size: int = 0) -> Growing:
        return Growing(size, dtype, self.workspace.folder)

    def pieces(self, end: int, begin: int = 0) -> Iterator[slice]:
        return (slice(begin + part.start, begin + part.stop) for part in slices(end - begin, self.rows))

    def distinct(self, keys: DiskArray) -> tuple[Growing, Growing]:
        """The distinct keys in order, and the place of each key among them."""
        random = np.random.default_rng(0)
        share = min(_SAMPLES_A_BUCKET / self.rows, 1)
        pieces = (keys[part] for part in self.pieces(len(keys)))
        sample = [random.choice(piece, int(len(piece) * share) + 1) for piece in pieces]
        ranked = np.sort(np.concatenate([np.empty(0, np.int64), *sample]))
        buckets = Buckets(self, keys, np.unique(ranked[_SAMPLES_A_BUCKET::_SAMPLES_A_BUCKET]))
        dealt = buckets.deal(keys)
        found = self.column(np.int64)
        places = self.column(np.int32)
        for _, parts in buckets:
            # One key may fill a bucket many times over, but the distinct ones are few.
            known = np.empty(0, np.int64)
            for part in parts:
                known = np.sort(np.concatenate([known, dealt[part]]))
                known = known[np.append(True, known[1:] != known[:-1])]
            for part in parts:
                places.append(len(found) + _search(known, dealt[part]))
            found.append(known)
        return found, buckets.collect(places)

    def find(self, table: DiskArray, values: list[DiskArray], keys: DiskArray) -> list[Growing]:
        """For each key, the values in its row of a sorted table, or -1 where there is no such row."""
        windows = list(self.pieces(len(table)))
        buckets = Buckets(
            self, keys, np.array([table[w.start : w.start + 1][0] for w in windows[1:]], np.int64)
        )
        dealt = buckets.deal(keys)
        results = [self.column(column.dtype) for column in values]
        for number, parts in buckets:
            known = table[windows[number]]
            rows = [column[windows[number]] for column in values]
            for wanted in map(dealt.__getitem__, parts):
                place = np.minimum(_search(known, wanted), len(known) - 1)
                for result, row in zip(results, rows, strict=True):
                    result.append(np.where(known[place] == wanted, row[place], -1))
        return [buckets.collect(result) for result in results]


def _search(known: Int64, keys: Int64) -> Int64:
    """Sorting the keys first costs less than the cache misses that it saves."""
    if (keys[1:] >= keys[:-1]).all():
        return np.searchsorted(known, keys)
    order = np.argsort(keys)
    places = np.empty(len(keys), np.int64)
    places[order] = np.searchsorted(known, keys[order])
    return places


class Buckets:
    """A stable reordering of rows. Bucket b has the keys with limits[b - 1] <= key < limits[b]."""

    def __init__(self, disk: Disk, keys: DiskArray, limits: Int64) -> None:
        self._disk = disk
        self._bucket = disk.column(np.min_scalar_type(len(limits)))
        sizes = np.zeros(len(limits) + 1, np.int64)
        for part in disk.pieces(len(keys)):
            self._bucket.append(bucket := np.searchsorted(limits, keys[part], side="right"))
            sizes += np.bincount(bucket, minlength=len(sizes))
        self._bounds = np.append(0, np.cumsum(sizes))

    def __iter__(self) -> Iterator[tuple[int, list[slice]]]:
        """Each bucket that has rows, and the pieces of a dealt column that hold them."""
        for number, (begin, end) in enumerate(pairwise(self._bounds.tolist())):
            if begin < end:
                yield number, list(self._disk.pieces(end, begin))

    def deal(self, column: DiskArray) -> Growing:
        """The column in the order of the buckets."""
        dealt = self._disk.column(column.dtype, len(column))
        for part, order, runs in self._moves():
            values = column[part][order]
            begin = 0
            for run in runs:
                dealt[run] = values[begin : (begin := begin + run.stop - run.start)]
        return dealt

    def collect(self, dealt: DiskArray) -> Growing:
        """The reverse of `deal`."""
        column = self._disk.column(dealt.dtype)
        for _, order, runs in self._moves():
            values = np.empty(len(order), dealt.dtype)
            values[order] = np.concatenate([dealt[run] for run in runs])
            column.append(values)
        return column

    def _moves(self) -> Iterator[tuple[slice, Int64, list[slice]]]:
        """Each piece of rows, their order by bucket, and where each bucket's share of them goes."""
        ends = self._bounds[:-1].copy()
        for part in self._disk.pieces(len(self._bucket)):
            bucket = self._bucket[part]
            sizes = np.bincount(bucket, minlength=len(ends))
            ends += sizes
            runs = [slice(int(ends[b] - sizes[b]), int(ends[b])) for b in np.flatnonzero(sizes)]
            yield part, np.argsort(bucket, kind="stable"), runs
