"""Numba decorators that keep a function's type annotations."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL."""
    return _compile(function)


def fast_kernel(function: Function) -> Function:
    """A kernel whose float sums may be reordered, so that they vectorise. Infinity and NaN keep working."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz", "afn"})


def inline(function: Function) -> Function:
    """A step of a kernel. Keep it in the kernel's file: the cache sees changes to that file only."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
