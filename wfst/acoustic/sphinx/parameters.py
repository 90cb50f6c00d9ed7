"""The numeric files of a Sphinx model: Gaussians, mixture weights, transitions and a feature transform."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wfst.arrays import Float32, UInt32
from wfst.errors import InputError
from wfst.files.container import map_file
from wfst.jit import kernel

_BYTE_ORDER_MARK = 0x11223344
# A stored weight is -log base 1.0001 of the weight, shifted right by 10 bits.
_NATS_PER_STEP = 1024 * math.log(1.0001)


def broken(path: Path, finding: str) -> InputError:
    return InputError(path, f"this is not a sound Sphinx model file ({finding})", "copy the model again")


class Cursor:
    """Takes numbers off a file's bytes, and never more than there are."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.data = bytes(map_file(path))
        self.position = 0
        self.byte_order = "<"

    def array(self, dtype: DTypeLike, *shape: int) -> NDArray[Any]:
        stored = np.dtype(dtype).newbyteorder("<" if self.byte_order == "<" else ">")
        count = math.prod(shape)
        if min(shape) < 0 or self.position + count * stored.itemsize > len(self.data):
            raise broken(self.path, "it is cut short")
        values = np.frombuffer(self.data, stored, count, self.position)
        self.position += values.nbytes
        return values.astype(dtype).reshape(shape)

    def integers(self, count: int) -> list[int]:
        return list(self.array(np.int32, count).tolist())

    def until(self, end: bytes) -> bytes:
        text_end = self.data.find(end, self.position)
        if text_end < 0:
            raise broken(self.path, "its header does not end")
        text = self.data[self.position : text_end]
        self.position = text_end + len(end)
        return text


def read_table(path: Path) -> Float32:
    """An array of three axes: mixture weights, transition matrices or feature transforms."""
    cursor = _open_s3(path)
    return _floats(cursor, *cursor.integers(3))


def read_gaussians(path: Path) -> list[Float32]:
    """Means or variances: for each stream, an array [codebook, Gaussian, dimension]."""
    cursor = _open_s3(path)
    codebooks, streams, gaussians = cursor.integers(3)
    lengths = cursor.integers(streams)
    if min([gaussians, *lengths]) < 1:
        raise broken(path, "an empty stream")
    values = _floats(cursor, codebooks, gaussians * sum(lengths))
    parts = np.split(values, np.cumsum(lengths[:-1], dtype=np.int64) * gaussians, axis=1)
    return [part.reshape(codebooks, gaussians, -1) for part in parts]


def read_sendump(path: Path, streams: int, gaussians: int, states: int) -> Float32:
    """Quantised mixture weights, as probabilities [stream, Gaussian, state]."""
    cursor = Cursor(path)
    cursor.byte_order = "<" if 0 < int.from_bytes(cursor.data[:4], "little") < 1000 else ">"
    header = {}
    while length := cursor.integers(1)[0]:
        name, _, value = cursor.array(np.uint8, length).tobytes().rstrip(b"\0").partition(b" ")
        header[name] = value
    steps = np.arange(256)
    if header.get(b"cluster_count", b"0") != b"0":
        steps[:16] = cursor.array(np.uint8, 16)
    elif cursor.integers(2) != [gaussians, states]:
        raise broken(path, "its sizes differ from those of means and mdef")
    if header.get(b"cluster_bits") == b"4":
        pairs = cursor.array(np.uint8, streams, gaussians, (states + 1) // 2)
        codes = np.stack([pairs & 15, pairs >> 4], axis=-1).reshape(streams, gaussians, -1)[..., :states]
    else:
        codes = cursor.array(np.uint8, streams, gaussians, states)
    weights: Float32 = np.exp(-_NATS_PER_STEP * steps).astype(np.float32)
    return np.asarray(weights[codes])


def _open_s3(path: Path) -> Cursor:
    """Read the text header and the byte order, and verify the checksum if there is one."""
    cursor = Cursor(path)
    header = cursor.until(b"endhdr\n")
    mark = cursor.array(np.uint32, 1)
    if not header.startswith(b"s3") or _BYTE_ORDER_MARK not in (mark[0], mark.byteswap()[0]):
        raise broken(path, "it has no s3 header")
    cursor.byte_order = "<" if mark[0] == _BYTE_ORDER_MARK else ">"
    if b"chksum0" in header:
        start = cursor.position
        words = cursor.array(np.uint32, max(1, (len(cursor.data) - start) // 4))
        if _checksum(words[:-1]) != words[-1]:
            raise broken(path, "it is cut short, or its checksum is wrong")
        cursor.position = start
    return cursor


def _floats(cursor: Cursor, *shape: int) -> Float32:
    if min(shape) < 1 or cursor.integers(1) != [math.prod(shape)]:
        raise broken(cursor.path, "its sizes disagree")
    values = cursor.array(np.float32, *shape)
    if not np.isfinite(values).all():
        raise broken(cursor.path, "it holds NaN or infinity")
    return values


@kernel
def _checksum(words: UInt32) -> int:
    total = 0
    for word in words:
        total = ((total << 20 | total >> 12) + word) & 0xFFFFFFFF
    return total
