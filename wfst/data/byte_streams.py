"""Files as the decoders need them: a stretch of one, and a pipe that can be looked into."""

import io
from typing import Any, BinaryIO

_TAIL_BYTES = 1 << 16


class Stretch(io.RawIOBase):
    """The bytes of a file from `begin` to `end`, after `prefix`, as a file of their own."""

    def __init__(self, file: BinaryIO, begin: int, end: int, prefix: bytes = b"") -> None:
        self._file = file
        self._prefix = prefix
        self._position = 0
        self._shift = begin - len(prefix)
        self._size = len(prefix) + end - begin

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._prefix[self._position : self._position + len(buffer)]
        if (wanted := min(len(buffer), self._size - self._position) - len(data)) > 0:
            self._file.seek(self._shift + self._position + len(data))
            data += self._file.read(wanted)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Pipe(io.BufferedIOBase):
    """A stream that cannot seek. It counts the bytes that were read, and keeps the last of them."""

    def __init__(self, file: BinaryIO) -> None:
        self._read_some = getattr(file, "read1", file.read)
        self._ahead = bytearray()
        self.count = 0
        self.tail = b""

    def readable(self) -> bool:
        return True

    def look(self, begin: int, size: int) -> bytes:
        """Bytes that lie ahead, which stay to be read. Waits for them, unless the stream ends."""
        while len(self._ahead) < begin + size and (data := self._read_some(_TAIL_BYTES)):
            self._ahead += data
        return bytes(self._ahead[begin : begin + size])

    def read(self, size: int | None = -1) -> bytes:
        data = self.look(0, 1 << 62 if size is None or size < 0 else size)
        del self._ahead[: len(data)]
        self.count = self.count + len(data)
        self.tail = (self.tail + data)[-_TAIL_BYTES:]
        return data

    def read1(self, size: int = -1) -> bytes:
        """What has arrived. Waits only if that is nothing."""
        self.look(0, 1)
        return self.read(len(self._ahead) if size < 0 else min(size, len(self._ahead)))


def look(file: BinaryIO, begin: int, size: int) -> bytes:
    """Some bytes of a file, or of a pipe of which nothing has been read."""
    if isinstance(file, Pipe):
        return file.look(begin, size)
    file.seek(begin)
    return file.read(size)


class Preview:
    """Reads from the start by `look`, so that a pipe keeps its bytes for the decoder."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = 0

    def read(self, size: int) -> bytes:
        data = look(self._file, self._position, size)
        self._position += len(data)
        return data
