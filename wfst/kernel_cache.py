"""Where compiled kernels are kept.

Numba reads only a folder that it can write. So an image that was built as root and is run as another user
would compile everything again, and a full disk would end the run. Here every folder is read, and the first
that takes a kernel gets it.
"""

import functools
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import caching, config
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from wfst.version import is_known_numba


class KernelCache:
    """Takes the place of a dispatcher's own cache. `on_lost` is called if no folder takes a kernel."""

    def __init__(self, function: Callable[..., Any], on_lost: Callable[[], object]) -> None:
        folders = _folders(os.path.dirname(os.path.abspath(function.__code__.co_filename)))
        self._caches = [_cache_in(folder)(function) for folder in folders]
        self._on_lost = on_lost
        self.cache_path = folders[0]

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in self._caches:
            with suppress(OSError):
                if (compiled := cache.load_overload(signature, context)) is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for cache in self._caches:
            with suppress(OSError):
                cache.save_overload(signature, compiled)
                return
        self._on_lost()

    def flush(self) -> None:
        for cache in self._caches:
            with suppress(OSError):
                cache.flush()


@functools.cache
def _folders(package: str) -> list[str]:
    """Numba's own places, in its order. A NUMBA_CACHE_DIR that can be written is the only one."""
    name = f"{os.path.basename(package)}_{hashlib.sha1(os.fsencode(package)).hexdigest()}"
    home = AppDirs(appname="numba", appauthor=False).user_cache_dir
    usual = [os.path.join(package, "__pycache__"), os.path.join(home, name)]
    if not config.CACHE_DIR:
        return usual
    chosen = os.path.abspath(os.path.join(config.CACHE_DIR, name))
    with suppress(OSError):
        os.makedirs(chosen, exist_ok=True)
    return [chosen] if os.access(chosen, os.W_OK) else [chosen, *usual]


@functools.cache
def _cache_in(folder: str) -> Any:
    def locate(function: Callable[..., Any], _: str) -> SimpleNamespace:
        return SimpleNamespace(
            get_cache_path=lambda: folder,
            ensure_cache_path=lambda: os.makedirs(folder, exist_ok=True),
            # A kernel's name holds a digest of its sources. Their times would not survive an image's layers.
            get_source_stamp=lambda: 0,
            get_disambiguator=lambda: str(function.__code__.co_firstlineno),
        )

    class FolderFiles(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (SimpleNamespace(from_function=locate),)

    class FolderCache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = FolderFiles

        def load_overload(self, signature: Any, context: Any) -> Any:
            if not is_known_numba(numba.version_info.short):
                return super().load_overload(signature, context)
            # Numba would first import all that it can compile, which takes longer than a short command.
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    return FolderCache
