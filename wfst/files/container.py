"""The two envelopes of our own files. Both carry a kind and a version.

An array file is a magic string, the length and CRC-32 of a JSON header, the header, and the arrays, each
aligned to 64 bytes. It is memory-mapped, not parsed. A document is plain JSON.
"""

import json
import math
import mmap
import struct
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import UInt8, release
from wfst.errors import InputError, StrPath
from wfst.files.output import atomic_file, write_text
from wfst.files.text import open_binary, read_text, text_encoding

MAGIC = b"\x89WFST\r\n\0"
_PREFIX = struct.Struct("<8sII")
_ALIGNMENT = 64
_PIECE_BYTES = 1 << 24
_WORTH_HUGE_PAGES = 1 << 24  # bytes


class Stored(NamedTuple):
    kind: str
    version: int
    meta: dict[str, Any]
    arrays: dict[str, NDArray[Any]]  # read-only


def damaged(path: StrPath, finding: str) -> InputError:
    """The error for one of our files that does not hold together."""
    return InputError(path, f"the file is damaged ({finding})", "copy it again, or make it anew")


def write_arrays(
    path: StrPath, kind: str, version: int, meta: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Store numeric arrays and JSON metadata."""
    stored = {name: array.astype(array.dtype.newbyteorder("<"), copy=False) for name, array in arrays.items()}
    table = {name: [array.dtype.str, array.shape, checksum(array)] for name, array in stored.items()}
    header = json.dumps({"kind": kind, "version": version, "meta": meta, "arrays": table}).encode()
    with atomic_file(path) as file:
        position = file.write(_PREFIX.pack(MAGIC, len(header), zlib.crc32(header)) + header)
        for array in stored.values():
            position += file.write(bytes(-position % _ALIGNMENT))
            position += sum(file.write(piece.data) for piece in _pieces(array))


def read_arrays(path: StrPath, kind: str | Mapping[str, int], version: int = 1) -> Stored:
    """Map a file of this kind, up to this version. For several kinds, give each one's newest version.

    The checksums catch accidents only: the caller still checks names, types and indices.
    """
    newest = {kind: version} if isinstance(kind, str) else kind
    data = map_file(path)
    if data[: len(MAGIC)] != MAGIC or len(data) < _PREFIX.size:
        raise _wrong_kind(path, next(iter(newest)), None)
    _, length, crc = _PREFIX.unpack_from(data)
    position = _PREFIX.size + length
    if zlib.crc32(text := data[_PREFIX.size : position]) != crc:
        raise damaged(path, "its header is cut short or changed")
    try:
        header = json.loads(text)
        _check_kind(path, header["kind"], header["version"], newest)
        arrays = {}
        for name, (code, shape, expected) in header["arrays"].items():
            position += -position % _ALIGNMENT
            dtype = np.dtype(code)
            count = math.prod(shape)
            if dtype.kind not in "biuf" or count < 0 or position + count * dtype.itemsize > len(data):
                raise damaged(path, "it is cut short")
            arrays[name] = np.frombuffer(data, dtype, count, position).reshape(shape)
            if checksum(arrays[name]) != expected:
                raise damaged(path, f"the checksum of {name} is wrong")
            position += arrays[name].nbytes
        return Stored(header["kind"], header["version"], dict(header["meta"]), arrays)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise damaged(path, "its header is malformed") from None


def map_file(path: StrPath) -> mmap.mmap | bytes:
    """A file's bytes, read-only, and memory-mapped unless it is a pipe."""
    with open_binary(path) as file:
        try:
            return _with_huge_pages(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        except (OSError, ValueError):
            data = file.read()
    if not data:
        raise InputError(path, "the file is empty", "copy it again, or make it anew")
    return data


def drop_pages(array: NDArray[Any]) -> None:
    """If the array lies in what `map_file` gave, free that file's memory. It is read again when needed."""
    base: Any = array
    while isinstance(base, np.ndarray):
        base = base.base
    is_mapped = isinstance(base, memoryview) and base.readonly and isinstance(base.obj, mmap.mmap)
    if is_mapped and hasattr(mmap, "MADV_DONTNEED"):
        base.obj.madvise(mmap.MADV_DONTNEED)


def _with_huge_pages(mapped: mmap.mmap) -> mmap.mmap:
    """They spare a search many misses of the address cache. Processes still share them."""
    if sys.platform == "linux" and len(mapped) >= _WORTH_HUGE_PAGES:
        with suppress(OSError):  # Not every kernel and file system has them.
            mapped.madvise(mmap.MADV_HUGEPAGE)
    return mapped


def write_document(path: StrPath, kind: str, version: int, content: Mapping[str, Any]) -> None:
    """Store a JSON object with "format" and "version" keys in front."""
    document = {"format": f"wfst {kind}", "version": version, **content}
    write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def read_document(path: StrPath, kind: str, version: int) -> dict[str, Any]:
    """Read a JSON object of this kind, up to this version. Its "version" key is kept."""
    try:
        with text_encoding(None):
            document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        cause = f"this is not a {kind} file, or it is damaged ({error})"
        raise InputError(path, cause, "check the path, or make it anew") from None
    if not isinstance(document, dict) or not str(document.get("format")).startswith("wfst "):
        raise _wrong_kind(path, kind, None)
    _check_kind(path, document.pop("format").removeprefix("wfst "), document.get("version"), {kind: version})
    return document


def _check_kind(path: StrPath, kind: str, version: object, newest: Mapping[str, int]) -> None:
    if kind not in newest:
        raise _wrong_kind(path, next(iter(newest)), kind)
    if not isinstance(version, int) or version < 1:
        raise damaged(path, "it has no version")
    if version > newest[kind]:
        cause = f"this {kind} file has format version {version}, and this release reads up to {newest[kind]}"
        raise InputError(path, cause, "upgrade wfst")


def _wrong_kind(path: StrPath, wanted: str, found: str | None) -> InputError:
    cause = f"this is not a wfst {wanted} file" + (f" (its kind is {found!r})" if found else "")
    return InputError(path, cause, "check the path and the order of the arguments")


def checksum(array: NDArray[Any]) -> int:
    """A sum of 64-bit words: it runs at memory speed, so that every load can afford it."""
    total = 0
    for piece in _pieces(array):
        whole = len(piece) // 8 * 8
        total += int(piece[:whole].view("<u8").sum(dtype=np.uint64)) + int(piece[whole:].sum())
    return total % 2**64


def _pieces(array: NDArray[Any]) -> Iterator[UInt8]:
    """An array's bytes in pieces, so that one spilled to disk never needs to be in memory whole."""
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    for first in range(0, len(data), _PIECE_BYTES):
        yield data[first : first + _PIECE_BYTES]
        release(array)
