"""Numba's dispatchers for the decorators of `jit.py`, each under its decorator's name."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.cpu import CPUTargetOptions
from numba.extending import intrinsic

from wfst.kernel_cache import KernelCache
from wfst.link_only import pipeline_options
from wfst.progress import log
from wfst.version import module_digest

# These only save time, and Numba does not promise to keep them. `_nrt` turns reference counting off.
_STEP_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
_KERNEL_OPTIONS = {"no_cfunc_wrapper": True}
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


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    # Numba watches only the kernel's own file, but compiles in steps and constants from others. It names
    # the cache files after the function, so a digest of all those sources goes into the name.
    function.__qualname__ += "_" + module_digest(function.__code__.co_filename)
    compiled = numba.njit(nogil=True, error_model="numpy", **_known(_KERNEL_OPTIONS), **options)(function)
    compiled._cache = KernelCache(function, _warn_of_lost_kernels)
    return compiled


def fast_kernel(function: Callable[..., Any]) -> Any:
    return kernel(function, fastmath={"reassoc", "contract", "arcp", "nsz", "afn"})


def inline(function: Callable[..., Any]) -> Any:
    return numba.njit(inline="always", error_model="numpy")(function)


def step(function: Callable[..., Any]) -> Any:
    return numba.njit(error_model="numpy", **_known(_STEP_OPTIONS), **_LINK_ONLY)(function)


def prefetch(_: object) -> Any:
    instruction = intrinsic(_prefetch)
    return step(lambda array, index: instruction(array, index))


def _known(options: dict[str, bool]) -> dict[str, bool]:
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], hint)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data cache

    return numba.void(array, index), generate
