"""The tokens and numbers of Kaldi's files, which are binary or text."""

import mmap
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from wfst.arrays import Float32, Int32
from wfst.errors import InputError, StrPath

_BINARY = b"\0B"
_TOKEN = re.compile(rb"\s*(\S{1,100})\s?")
_REALS = {4: "<f4", 8: "<f8"}


class KaldiReader:
    """Reads from the front. Any fault raises ValueError, which `reading` explains."""

    def __init__(self, data: bytes | mmap.mmap) -> None:
        self.data = data
        self.is_binary = data[:2] == _BINARY
        self.position = len(_BINARY) if self.is_binary else 0

    def token(self) -> str:
        if (found := _TOKEN.match(self.data, self.position)) is None:
            raise ValueError("it ends too soon")
        self.position = found.end()
        return found[1].decode("ascii", "replace")

    def expect(self, wanted: str) -> None:
        if self.token() != wanted:
            raise ValueError(f"{wanted} is missing")

    def integer(self) -> int:
        if not self.is_binary:
            return int(self.token())
        size, value = struct.unpack("<bi", self._take(5))
        if abs(size) != 4:  # An unsigned number has the size -4.
            raise ValueError("a number is missing")
        return int(value)

    def real(self) -> float:
        size = self._take(1)[0]
        return float(np.frombuffer(self._take(size), _REALS[size])[0])

    def integers(self) -> Int32:
        if not self.is_binary:
            return np.array(self._bracketed(), np.int32)
        return np.frombuffer(self._take(4 * self.integer()), "<i4")

    def reals(self) -> Float32:
        if not self.is_binary:
            return np.array(self._bracketed(), np.float32)
        size = {"FV": 4, "DV": 8}[self.token()]
        return np.frombuffer(self._take(size * self.integer()), _REALS[size]).astype(np.float32)

    def until(self, end: str) -> list[str]:
        return list(iter(self.token, end))

    def _bracketed(self) -> list[str]:
        self.expect("[")
        return self.until("]")

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.position:
            raise ValueError("it ends too soon")
        self.position += size
        return self.data[self.position - size : self.position]


@contextmanager
def reading(data: bytes | mmap.mmap, path: StrPath, what: str) -> Iterator[KaldiReader]:
    try:
        yield KaldiReader(data)
    except (ValueError, LookupError, OverflowError, RecursionError) as error:
        is_ours = type(error) is ValueError and not str(error).startswith(("invalid", "could not"))
        cause = f"this is not {what}, or it is damaged" + f" ({error})" * is_ours
        raise InputError(path, cause, "copy it again from the model") from None
