"""The version number, and digests of the source, which tell apart two states of the code under one number."""

import functools
import importlib.util
import re
from pathlib import Path

__version__ = "0.3.0"

_PACKAGE = Path(__file__).parent
_COMPILER = ("dispatchers.py", "link_only.py")
_IMPORT = re.compile(rb"^from (wfst[\w.]*) import (\([^)]*\)|.*)|^import (wfst[\w.]*)", re.MULTILINE)


def is_known_numba(release: tuple[int, int]) -> bool:
    """Whether the short cuts that rely on Numba's internals are known to work with this release."""
    return (0, 61) <= tuple(release) <= (0, 68)


@functools.cache
def code_digest() -> str:
    """Changes with any source file of the package. Caches of results are keyed on it."""
    return _digest(set(_PACKAGE.rglob("*.py")))


@functools.cache
def module_digest(file: str) -> str:
    """Changes with this source file, and with any of the package's that it imports, however indirectly."""
    found = set()
    waiting = [Path(file)]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_by(path)
    return _digest(found | {_PACKAGE / name for name in _COMPILER})


def _digest(files: set[Path]) -> str:
    return importlib.util.source_hash(b"".join([__version__.encode(), *map(_source, sorted(files))])).hex()


@functools.cache
def _source(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""  # A frozen program has no sources, and cannot change.


@functools.cache
def _imported_by(path: Path) -> list[Path]:
    """Imports inside functions do not count: a kernel can use only its module's global names."""
    modules = []
    for source, names, plain in _IMPORT.findall(_source(path)):
        modules += [source or plain, *(source + b"." + name for name in re.findall(rb"\b[a-z]\w*", names))]
    paths = (_PACKAGE.parent / module.decode().replace(".", "/") for module in modules)
    return [file for path in paths if (file := path.with_suffix(".py")).is_file()]
