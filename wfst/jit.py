"""Numba decorators that keep a function's type annotations."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.cpu import CPUTargetOptions
from numba.extending import intrinsic

from wfst.kernel_cache import KernelCache
from wfst.link_only import pipeline_options
from wfst.progress import log
from wfst.version import module_digest

Function = TypeVar("Function", bound=Callable[..., Any])


# These only save time, and Numba does not promise to keep them. `_nrt` turns reference counting off.
_STEP_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
_LINK_ONLY = pipeline_options()


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    """Says once, on a terminal, why the run is slow."""

    has_spoken = False

    def on_start(self, begun: Any) -> None:
        if (
            not self.has_spoken
            and sys.stderr.isatty()
            and begun.data["dispatcher"].__module__.startswith("wfst.")
        ):
            self.has_spoken = True
            log.info(
                "Compiling for this machine, which is needed only once. `wfst precompile` does it all ahead."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


@functools.cache
def _warn_of_lost_kernels() -> None:
    log.warning(
        "compiled code cannot be saved, so each run compiles it again. Set NUMBA_CACHE_DIR to a folder "
        "that has room, or run wfst precompile as the user who installed wfst."
    )


def _compile(function: Function, **options: Any) -> Function:
    # Numba watches only the kernel's own file, but compiles in steps and constants from others. It names
    # the cache files after the function, so a digest of all those sources goes into the name.
    function.__qualname__ += "_" + module_digest(function.__code__.co_filename)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = KernelCache(function, _warn_of_lost_kernels)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL."""
    return _compile(function)


def fast_kernel(function: Function) -> Function:
    """A kernel whose float sums may be reordered, so that they vectorise. Infinity and NaN keep working."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz", "afn"})


def inline(function: Function) -> Function:
    """A step of a kernel, compiled into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def step(function: Function) -> Function:
    """Like `inline`, for a step that allocates nothing: it counts no references, and compiles faster.

    Only kernels can call it, because it gets no Python entry point. It must not return an array: the kernel
    would release a reference that was never counted.
    """
    options = {name: value for name, value in _STEP_OPTIONS.items() if hasattr(CPUTargetOptions, name)}
    return cast(Function, numba.njit(error_model="numpy", **options, **_LINK_ONLY)(function))


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], hint)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data cache

    return numba.void(array, index), generate


# prefetch(array, index), in a kernel, asks the processor to fetch an element that will soon be read.
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
