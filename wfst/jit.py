"""Decorators for compiled functions. They keep the type annotations, and load Numba only on first use."""

import functools
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# The interpreter gets through so many items in about the time that Numba takes to load.
_INTERPRETED_ITEMS = 60_000
_MAKING = threading.RLock()


class Compiled:
    """Stands for a Numba dispatcher, which `dispatchers.py` makes on first use."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._kind = kind
        self._dispatcher: Any = None

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            with _MAKING:
                from wfst import dispatchers

                if self._dispatcher is None:
                    self._dispatcher = getattr(dispatchers, self._kind)(self._function)
        return self._dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    def __getattr__(self, name: str) -> Any:
        """Numba asks for these where one compiled function calls another."""
        if name not in ("_numba_type_", "py_func", "targetoptions"):
            raise AttributeError(name)
        return getattr(self.dispatcher, name)


class _CompiledStep(Compiled):
    def __call__(self, *arguments: Any) -> Any:
        """Only an interpreted kernel gets here."""
        return self._function(*arguments)


class _Interpretable(Compiled):
    _items = 0

    def __call__(self, *arguments: Any) -> Any:
        if self._dispatcher is None and "numba" not in sys.modules:
            self._items += _size_of(arguments)
            if self._items <= _INTERPRETED_ITEMS:
                with np.errstate(over="ignore"):  # Hashes wrap round.
                    return self._function(*arguments)
        return self.dispatcher(*arguments)


def _size_of(value: object) -> int:
    """The length of the longest array in it."""
    if isinstance(value, tuple):
        return max(map(_size_of, value))
    return len(value) if isinstance(value, np.ndarray) else 0


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL."""
    return cast(Function, Compiled(function, "kernel"))


def interpretable_kernel(function: Function) -> Function:
    """A kernel that gives the same result as plain Python, so that a small input need not wait for Numba.

    Its work must be in proportion to its longest array.
    """
    return cast(Function, _Interpretable(function, "kernel"))


def fast_kernel(function: Function) -> Function:
    """A kernel whose float sums may be reordered, so that they vectorise. Infinity and NaN keep working."""
    return cast(Function, Compiled(function, "fast_kernel"))


def inline(function: Function) -> Function:
    """A step of a kernel, compiled into each kernel that calls it."""
    return cast(Function, _CompiledStep(function, "inline"))


def step(function: Function) -> Function:
    """Like `inline`, for a step that allocates nothing: it counts no references, and compiles faster.

    It must not return an array: the kernel would release a reference that was never counted.
    """
    return cast(Function, _CompiledStep(function, "step"))


def _prefetch(array: Any, index: Any) -> None:
    """Ask the processor to fetch an element that will soon be read."""


prefetch = cast(Callable[[Any, Any], None], _CompiledStep(_prefetch, "prefetch"))
