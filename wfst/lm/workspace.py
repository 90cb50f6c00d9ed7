"""Arrays that live in memory or, under a memory limit, in temporary files.

Counting and estimation touch a large array only a slice at a time, or through `gather` and
`tally`, so the same code runs on both kinds and gives the same model.
"""

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wfst.errors import StrPath, WfstError
from wfst.parallel import Item, Outcome, available_cores, map_in_threads
from wfst.progress import log

_PROGRAM_BYTES = 256 << 20  # Python, NumPy, Numba, the vocabulary and the slices in flight
_LEAST_WORKING_BYTES = 32 << 20
SLICE = 1 << 15
_MOST_THREADS = 4  # More would wait for memory.
_WORTH_THREADS = 4 * SLICE  # n-grams


class DiskArray:
    """A one-dimensional array in a file that has no name, so no failure can leave it behind."""

    def __init__(self, size: int, dtype: DTypeLike, folder: StrPath | None) -> None:
        self.dtype = np.dtype(dtype)
        self._size = size
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._file.truncate(size * self.dtype.itemsize)

    def __del__(self) -> None:
        with suppress(AttributeError, OSError):  # The file was never made, or its disk is full.
            self._file.close()

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice) -> NDArray[Any]:
        begin, end, _ = part.indices(self._size)
        values = np.empty(max(end - begin, 0), self.dtype)
        self._file.seek(begin * self.dtype.itemsize)
        self._file.readinto(values.data)
        return values

    def __setitem__(self, part: slice, values: NDArray[Any]) -> None:
        self._file.seek(part.indices(self._size)[0] * self.dtype.itemsize)
        self._file.write(np.ascontiguousarray(values, self.dtype).data)
        self._file.flush()

    def shrink(self, size: int) -> None:
        self._size = size
        self._file.truncate(size * self.dtype.itemsize)

    def mapped(self) -> NDArray[Any]:
        return np.memmap(self._file, self.dtype, "r", shape=self._size)


Column: TypeAlias = NDArray[Any] | DiskArray


def parse_size(size: str | int) -> int:
    """The bytes in a size such as `500M` or `2G`."""
    match = re.fullmatch(r"(\d+\.?\d*)\s*([KMGT]?)(I?B)?", str(size).strip().upper())
    if (
        not match
        or float(match[1]) == 0
        or (isinstance(size, str) and not match[2] and float(match[1]) < 1 << 20)
    ):
        raise WfstError(f"'{size}' is not an amount of memory. Write it like 500M or 2G.")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def slices(size: int, step: int = SLICE) -> Iterator[slice]:
    """Cut a range into pieces whose temporaries stay in the processor's cache."""
    return (slice(begin, min(begin + step, size)) for begin in range(0, size, step))


def map_if_large(work: Callable[[Item], Outcome], items: Iterable[Item], size: int) -> Iterator[Outcome]:
    """Like `map`, in threads if the items together have enough n-grams: `size`."""
    if size < _WORTH_THREADS:
        return map(work, items)
    return map_in_threads(work, items, min(available_cores(), _MOST_THREADS))


def as_array(column: Column) -> NDArray[Any]:
    """The column as an ordinary array, without reading it into memory."""
    return column.mapped() if isinstance(column, DiskArray) else column


def shrunk(column: Column, size: int) -> Column:
    """The first `size` items. The column itself must not be used again."""
    if isinstance(column, DiskArray):
        column.shrink(size)
        return column
    return column[:size]


class ColumnStore:
    """Makes columns, and does the two operations that reach all over one."""

    def __init__(self, memory: str | int | None = None, folder: StrPath | None = None) -> None:
        self.folder = folder
        self.working_bytes: int | None = None
        if folder is not None and not Path(folder).is_dir():
            raise WfstError(f"{folder}: no such folder for temporary files. Create it first.")
        if memory is not None:
            limit = parse_size(memory)
            if limit < _PROGRAM_BYTES + _LEAST_WORKING_BYTES:
                log.warning("this needs up to 300M, however low `memory` is.")
            self.working_bytes = max(limit - _PROGRAM_BYTES, _LEAST_WORKING_BYTES)

    def zeros(self, size: int, dtype: DTypeLike) -> Column:
        if self.working_bytes is None:
            return np.zeros(size, dtype)
        return DiskArray(size, dtype, self.folder)

    def keep(self, values: NDArray[Any]) -> Column:
        """Move a finished array into the workspace."""
        if self.working_bytes is None:
            return values
        column = self.zeros(len(values), values.dtype)
        column[:] = values
        return column

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item], size: int) -> Iterator[Outcome]:
        """As `map_if_large`. Files get one thread, since each has one position."""
        return map_if_large(work, items, size) if self.working_bytes is None else map(work, items)

    def gather(self, table: Column, indices: Column) -> Column:
        """`table[indices]`."""
        result = self.zeros(len(indices), table.dtype)
        for window in self._windows(table):
            values = table[window]
            for part in slices(len(indices)):
                if len(values) == len(table):
                    result[part] = values.take(indices[part])
                else:
                    local = indices[part] - window.start
                    inside = (local >= 0) & (local < len(values))
                    result[part] = np.where(inside, values.take(local, mode="clip"), result[part])
            del values
        return result

    def tally(self, indices: Column, size: int) -> Column:
        """How often each number below `size` occurs in `indices`."""
        result = self.zeros(size, np.int32)
        for window in self._windows(result):
            totals = result[window]
            for part in slices(len(indices)):
                local = indices[part]
                if len(totals) < size:
                    local = local[(local >= window.start) & (local < window.stop)] - window.start
                np.add.at(totals, local, np.int32(1))
            result[window] = totals
            del totals
        return result

    def _windows(self, table: Column) -> Iterator[slice]:
        if self.working_bytes is None:
            return iter([slice(0, len(table))])
        return slices(len(table), self.working_bytes * 3 // 4 // table.dtype.itemsize)
