"""Recordings that cannot be entered in the middle, decoded once for all their segments.

The samples go to a nameless temporary file, as far as they have been asked for. So segments may come in any
order and from any thread, and memory stays flat.
"""

import tempfile
import threading
import weakref
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from wfst.arrays import Float32
from wfst.data.sound import BLOCK_SAMPLES
from wfst.errors import InputError, StrPath

# Beyond these, the recordings used longest ago are dropped. The last two always stay.
_MOST_RECORDINGS = 32
_MOST_BYTES = 1 << 31
_SAMPLE_BYTES = 4

_spools: dict[Hashable, "Spool"] = {}
_spools_lock = threading.Lock()


class Spool:
    """One recording. It is opened by the first call of `start`."""

    def __init__(self) -> None:
        self.rate = 0
        self.length = 0
        self._blocks: Iterator[Float32] = iter(())
        self._fault: tuple[str, str] | None = None
        self._lock = threading.Lock()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def start(self, decode: Callable[[], tuple[int, Iterator[Float32]]]) -> None:
        with self._lock:
            if not self.rate:
                self.rate, self._blocks = decode()

    def reach(self, sample: int, source: StrPath) -> int:
        """Decode up to this sample. Return it, or the recording's length if that is less."""
        while True:
            with self._lock:  # It is let go after each block, so that nearer segments need not wait.
                if self.length >= sample or not self._extend(source):
                    return min(sample, self.length)

    def blocks(self, first: int, last: int, source: StrPath) -> Iterator[Float32]:
        while (until := self.reach(min(first + BLOCK_SAMPLES, last), source)) > first:
            block = np.empty(until - first, np.float32)
            with self._lock:
                self._file.seek(first * _SAMPLE_BYTES)
                self._file.readinto(block.data)
            first = until
            yield block

    def _extend(self, source: StrPath) -> bool:
        if self._fault is None:
            try:
                if (block := next(self._blocks, None)) is None:
                    return False
                self._file.seek(self.length * _SAMPLE_BYTES)
                self._file.write(block.data)
                self._file.flush()
                self.length += len(block)
                return True
            except InputError as error:
                self._fault = error.cause, error.remedy
            except OSError as error:
                self._fault = f"its samples cannot be kept ({error.strerror})", "set TMPDIR to a larger disk"
            except BaseException:
                # The decoder is lost, and must not pass for one that has ended.
                self._fault = "reading it was interrupted", "try again"
                _forget(self)
                raise
        raise InputError(source, *self._fault)


def find_spool(key: Hashable) -> Spool | None:
    with _spools_lock:
        return _spools.get(key)


def spool_for(key: Hashable) -> Spool:
    with _spools_lock:
        spool = _spools[key] = _spools.pop(key) if key in _spools else Spool()
        while len(_spools) > 2 and (
            len(_spools) > _MOST_RECORDINGS
            or _SAMPLE_BYTES * sum(each.length for each in _spools.values()) > _MOST_BYTES
        ):
            del _spools[next(iter(_spools))]
        return spool


def _forget(spool: Spool) -> None:
    with _spools_lock:
        for key in [key for key, each in _spools.items() if each is spool]:
            del _spools[key]
