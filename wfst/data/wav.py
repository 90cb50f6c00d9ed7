"""Uncompressed WAV, and raw samples.

libsndfile would refuse a pipe, accept a truncated file, and stop where a stale header says. So it only
converts the samples here.
"""

import io
import re
import struct
from collections.abc import Generator, Iterator
from typing import BinaryIO, NamedTuple

from wfst.data.sound import BLOCK_SAMPLES, STREAMED_LENGTH, Piece, Sound, checked_rate, cut_short
from wfst.errors import InputError, StrPath
from wfst.progress import log

_MAX_CHUNK_BYTES = 1 << 26
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_PADDING_BYTES = 512
_SUBTYPES = {
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}


class SampleFormat(NamedTuple):
    """How the samples that follow a header are laid out."""

    rate: int
    channels: int = 1
    sample_bytes: int = 2
    subtype: str | None = "PCM_16"  # None if they are compressed
    length: int | None = None  # in bytes; None if they run to the end

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.sample_bytes


def read_header(file: BinaryIO, source: StrPath, head: bytes = b"") -> SampleFormat:
    """Read up to the first sample. `head` is what has been read of the header already."""
    head += file.read(12 - len(head))
    damaged = InputError(source, "the WAV header is damaged", "copy or convert the file again")
    position = len(head)
    description = b""
    while len(chunk := file.read(8)) == 8:
        name, length = struct.unpack("<4sI", chunk)
        position += 8
        if name == b"data":
            break
        position += length + length % 2
        if position > _MAX_CHUNK_BYTES:
            raise damaged
        body = file.read(length + length % 2)
        description = body if name == b"fmt " else description
    else:
        raise cut_short(source)
    code, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", description.ljust(14, b"\0"))
    if not 1 <= channels <= 256:
        raise damaged
    if code == 0xFFFE:  # The extensible form keeps the code further on.
        code = int.from_bytes(description[24:26], "little")
    claimed_end = int.from_bytes(head[4:8], "little") + 8
    streamed = length >= STREAMED_LENGTH or (length == 0 and not position < claimed_end < STREAMED_LENGTH)
    width = frame_bytes // channels
    subtype = _SUBTYPES.get((code, width))
    return SampleFormat(checked_rate(rate, source), channels, width, subtype, None if streamed else length)


def open_samples(file: BinaryIO, layout: SampleFormat, source: StrPath, block_seconds: float) -> Sound:
    """The uncompressed samples that start at the file's position."""
    length = layout.length
    can_seek = file.seekable()
    if can_seek:
        begin = file.tell()
        present = file.seek(0, io.SEEK_END) - begin
        if length is None:
            length = present
        elif length > present + 1:
            raise cut_short(source)
        else:
            file.seek(begin + length)
            if _what_follows(file, length):
                length = None
                can_seek = False
        file.seek(begin)

    def pieces(first: int) -> Iterator[Piece]:
        if can_seek and length is not None:
            skipped = min(first * layout.frame_bytes, length)
            file.seek(skipped, io.SEEK_CUR)
            return _pieces(file, layout._replace(length=length - skipped), source, block_seconds)
        return _all_pieces(file, layout, source, block_seconds)

    seconds = None if length is None else length // layout.frame_bytes / layout.rate
    return Sound(layout.rate, seconds, pieces, can_seek)


def _all_pieces(file: BinaryIO, layout: SampleFormat, source: StrPath, seconds: float) -> Iterator[Piece]:
    """Go on past the claimed length: into the next of several joined files, or past a stale header."""
    while True:
        unused = yield from _pieces(file, layout, source, seconds)
        if layout.length is None or not (more := _what_follows(file, layout.length)):
            return
        if more.startswith(b"RIFF"):
            if (layout := read_header(file, source, more)).subtype is None:
                raise InputError(source, "WAV files of different kinds were joined", "give them one by one")
        else:
            log.warning(f"{source} has more samples than its header says. All of them are read.")
            yield from _pieces(file, layout._replace(length=None), source, seconds, unused + more)
            return


def _what_follows(file: BinaryIO, length: int) -> bytes:
    """Pass the tags and padding after the samples. Return the first bytes of anything else."""
    while len(head := file.read(8)) == 8:
        if length % 2 and head[0] == 0:  # Not every writer pads a chunk to an even length.
            head = head[1:] + file.read(1)
        length = int.from_bytes(head[4:], "little")
        if head.startswith(b"RIFF"):
            return head
        if head.startswith((b"ID3\2", b"ID3\3", b"ID3\4", b"APETAGEX")):
            break
        if not _CHUNK_NAME.match(head) or length > _MAX_CHUNK_BYTES:
            rest = file.read(_PADDING_BYTES)
            return head + rest if len(rest) == _PADDING_BYTES else b""
        file.read(length)
    return b""


def _pieces(
    file: BinaryIO, layout: SampleFormat, source: StrPath, seconds: float, pending: bytes = b""
) -> Generator[Piece, None, bytes]:
    """Convert the samples, and return the bytes of any last part of a frame."""
    import soundfile

    frames = max(1, min(round(layout.rate * seconds), BLOCK_SAMPLES // layout.channels))
    raw = {"samplerate": layout.rate, "channels": layout.channels, "subtype": layout.subtype}
    left = 1 << 62 if layout.length is None else layout.length
    while (data := file.read(min(frames * layout.frame_bytes, left))) or len(pending) >= layout.frame_bytes:
        left -= len(data)
        data = pending + data
        whole = len(data) - len(data) % layout.frame_bytes
        pending = data[whole:]
        with soundfile.SoundFile(io.BytesIO(data[:whole]), format="RAW", endian="LITTLE", **raw) as sound:
            samples = sound.read(dtype="float32", always_2d=True)
        yield Piece(samples, layout.rate)
    if layout.length is not None and left > 1:
        raise cut_short(source)
    return pending
