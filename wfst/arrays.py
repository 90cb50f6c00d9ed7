"""Short names for array types, and two helpers for mapped arrays."""

import mmap
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Bool = NDArray[np.bool_]
UInt8 = NDArray[np.uint8]
UInt32 = NDArray[np.uint32]
UInt64 = NDArray[np.uint64]
Int32 = NDArray[np.int32]
Int64 = NDArray[np.int64]
Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]
Records = NDArray[np.void]

Scalar = TypeVar("Scalar", bound=np.generic)


def frozen(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """A contiguous read-only view: Numba would compile a kernel twice for mapped and for writable arrays."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def release(array: NDArray[Any]) -> None:
    """If the array is a view of an `np.memmap`, drop its pages from this process. The file keeps the data."""
    base: Any = array
    is_spilled = False
    while isinstance(base, np.ndarray):
        is_spilled |= isinstance(base, np.memmap) and base.mode != "c"
        base = base.base
    if is_spilled and isinstance(base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        base.madvise(mmap.MADV_DONTNEED)
