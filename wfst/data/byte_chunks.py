"""Chunks of bytes that a program hands over, which may be those of a file and not samples."""

import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, BinaryIO, cast

import numpy as np

from wfst.data.audio import AudioBlocks, stream_audio
from wfst.data.containers import kind_of
from wfst.errors import WfstError

HEAD_BYTES = 8192  # enough to tell any format

_NAMES = {"matroska": "WebM or Matroska", "mov": "MP4", "mpegts": "MPEG-TS", "other": "encoded audio"}


def is_bytes(chunk: Any) -> bool:
    """Bytes, or a buffer of them such as sounddevice's raw streams give."""
    try:
        return not isinstance(chunk, np.ndarray) and memoryview(chunk).itemsize == 1
    except TypeError:
        return False


def decoded(chunks: Iterable[Any]) -> AudioBlocks | Iterator[Any]:
    """The audio of chunks that make up a recording of some format. Any others are given as they are."""
    rest = iter(chunks)
    first = []
    head = b""
    for chunk in rest:
        # A program may fill one buffer again and again.
        first.append(bytes(chunk) if is_bytes(chunk) else chunk)
        if not is_bytes(chunk) or len(head := head + first[-1]) >= HEAD_BYTES:
            break
    if _format_of(head, is_whole=True) is None:
        return chain(first, rest)
    return stream_audio(cast(BinaryIO, _ChunkReader(chain(first, rest))), None, "`chunks`")[1]


def check_samples(head: bytes) -> None:
    """Refuse the first bytes of a stream unless they can be 16-bit samples."""
    kind = _format_of(head, len(head) >= HEAD_BYTES)
    if kind == "wav" and (len(head) < 36 or head[22:24] + head[34:36] == b"\1\0\x10\0"):
        return  # One channel of 16 bits: the header is only a click before the samples.
    if kind is not None:
        raise WfstError(
            f"these bytes are {_NAMES.get(kind, kind.upper())}, not 16-bit samples of one channel. "
            "Give the chunks to Recognizer.listen, which decodes them."
        )


def _format_of(head: bytes, is_whole: bool) -> str | None:
    """A few bytes of samples may look like text, or like one frame of MP3."""
    kind = kind_of(io.BytesIO(head))
    return None if kind == "data" or (kind in ("mp3", "aac") and not is_whole) else kind


class _ChunkReader(io.RawIOBase):
    def __init__(self, chunks: Iterator[Any]) -> None:
        self._chunks = chunks
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._left and (chunk := next(self._chunks, None)) is not None:
            self._left = memoryview(bytes(chunk))
        size = min(len(buffer), len(self._left))
        buffer[:size] = self._left[:size]
        self._left = self._left[size:]
        return size
