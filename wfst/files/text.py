"""Text as people save it, turned into one clean form for every reader.

The clean form is UTF-8 with composed accents (NFC), LF line ends, and no white space but spaces and tabs.
White space is whatever `str.split` splits on, which includes no-break and ideographic spaces.
ARPA and OpenFst split only at spaces and tabs, so `ascii_spaces` leaves the others inside words.
"""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import BinaryIO, cast

from wfst.errors import InputError, StrPath, WfstError
from wfst.progress import log

BLOCK_BYTES = 1 << 22
MAX_LINE_BYTES = 1 << 27

_chosen_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASCII_SPACES = b"\x0b\x0c\x1c\x1d\x1e\x1f"
_TO_SPACE = bytes.maketrans(_ASCII_SPACES, b" " * len(_ASCII_SPACES))
_WIDE_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")


@contextmanager
def text_encoding(name: str | None) -> Iterator[None]:
    """Within the block, read text files that have no byte-order mark in this encoding."""
    try:
        if name is not None:
            "a".encode(name)
    except LookupError:
        raise WfstError(f"unknown encoding {name!r}. Give a name such as utf-8, cp1252 or gb18030.") from None
    token = _chosen_encoding.set(name)
    try:
        yield
    finally:
        _chosen_encoding.reset(token)


def chosen_encoding() -> str | None:
    """The encoding in force. A new thread or process does not inherit it."""
    return _chosen_encoding.get()


def open_binary(path: StrPath) -> BinaryIO:
    """Open a file for reading, or say why not."""
    try:
        return open(path, "rb")
    except FileNotFoundError:
        raise InputError(path, "no such file", "check the path") from None
    except IsADirectoryError:
        raise InputError(path, "this is a folder, where a file is expected", "name a file") from None
    except OSError as error:
        raise InputError(
            path, f"cannot read it ({error.strerror})", "check the path and its rights"
        ) from None


def is_binary(path: StrPath) -> bool:
    """Whether a file has a zero byte near its start, as nearly all but UTF-8 and 8-bit text do."""
    with open_binary(path) as file:
        return b"\0" in file.read(4096)


def utf8_blocks(path: StrPath, *, ascii_spaces: bool = False) -> Iterator[bytes]:
    """Yield a file in the clean form, a few megabytes of whole lines at a time.

    Every block ends in LF, and blank lines are kept so that lines can be counted. The file may be
    compressed with gzip, bzip2 or xz, and "-" is standard input.
    """
    return _clean_blocks(_as_utf8(path), path, ascii_spaces)


def _clean_blocks(chunks: Iterator[bytes], path: StrPath, ascii_spaces: bool) -> Iterator[bytes]:
    lines = 0
    try:
        for block in _whole_lines(chunks):
            if (nul := block.find(b"\0")) >= 0:
                raise _Fault("this is binary data, not text", "give a plain text file", block[:nul])
            yield _composed(block, is_first=lines == 0) if ascii_spaces else _tidy(block)
            lines += block.count(b"\n")
    except _Fault as fault:
        raise InputError(path, fault.cause, fault.remedy, lines + fault.before.count(b"\n") + 1) from None


def read_lines(path: StrPath, *, ascii_spaces: bool = False) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number, and without trailing white space."""
    number = 0
    for block in utf8_blocks(path, ascii_spaces=ascii_spaces):
        for line in block[:-1].decode().split("\n"):
            number += 1
            if line := line.rstrip(" \t"):
                yield number, line


def split_ascii(line: str) -> list[str]:
    """The fields between spaces and tabs. Other white space is part of a field."""
    fields = line.replace("\t", " ").split(" ")
    return [field for field in fields if field] if "" in fields else fields


def read_text(path: StrPath) -> str:
    """Return a whole file in the clean form."""
    return b"".join(utf8_blocks(path)).decode()


def read_verbatim(path: StrPath) -> str:
    """Return a whole file with every character and line end as it is. Only the encoding is undone."""
    chunks: list[bytes] = []

    def kept() -> Iterator[bytes]:
        for chunk in _as_utf8(path):
            chunks.append(chunk)
            yield chunk

    for _ in _clean_blocks(kept(), path, ascii_spaces=False):  # It finds the faults, and their lines.
        pass
    return b"".join(chunks).decode()


def with_plain_lines(text: str) -> str:
    """What `read_verbatim` gave, with LF line ends and no byte-order marks. Paths in it stay as they are."""
    return re.sub(r"\r\n?", "\n", text.replace("\ufeff", ""))


def cleaned(text: str, path: StrPath) -> str:
    """The clean form of what `read_verbatim` gave."""
    return b"".join(_clean_blocks(iter([text.encode(errors="replace")]), path, ascii_spaces=False)).decode()


class _Fault(Exception):
    """Bad text; `before` is what precedes it in its block, from which the line number follows."""

    def __init__(self, cause: str, remedy: str, before: bytes = b"") -> None:
        self.cause = cause
        self.remedy = remedy
        self.before = before


def _raw_chunks(path: StrPath) -> Iterator[bytes]:
    with ExitStack() as stack:
        file = sys.stdin.buffer if os.fspath(path) == "-" else stack.enter_context(open_binary(path))
        head = file.peek(10) if isinstance(file, io.BufferedReader) else b""
        if head.startswith(b"\x1f\x8b"):
            file = cast(BinaryIO, stack.enter_context(gzip.open(file)))
        elif head.startswith(b"\xfd7zXZ\0"):
            file = cast(BinaryIO, stack.enter_context(lzma.open(file)))
        elif _BZIP2.match(head):
            file = cast(BinaryIO, stack.enter_context(bz2.open(file)))
        try:
            while chunk := file.read(BLOCK_BYTES):
                yield chunk
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise _Fault(f"the file is cut short or damaged ({error})", "copy or write it again") from None


def _evident_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, the user or a pattern of zero bytes settles."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if chosen := chosen_encoding():
        return chosen
    even = head[:4096:2].count(0)
    odd = head[1:4096:2].count(0)
    if max(even, odd) > max(min(len(head), 4096) // 4, 20 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_utf8(path: StrPath) -> Iterator[bytes]:
    decoder: codecs.IncrementalDecoder | None = None
    chunks = _raw_chunks(path)
    chunk = next(chunks, b"")
    encoding = _evident_encoding(chunk)
    try:
        while chunk:
            if decoder is None and (encoding or not chunk.isascii()):
                encoding = encoding or _utf8_or_windows(path, chunk)
                decoder = codecs.getincrementaldecoder(encoding)()
            yield chunk if decoder is None else decoder.decode(chunk).encode()
            chunk = next(chunks, b"")
        if decoder is not None:
            yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        remedy = "if it is text, name its encoding with `encoding` or save it as UTF-8"
        raise _Fault(f"this is not valid {encoding} text", remedy, bytes(before)) from None


def _utf8_or_windows(path: StrPath, chunk: bytes) -> str:
    """Decide from the first chunk that is not ASCII. A file that mixes the two stays UTF-8, and fails."""
    if b"\0" in chunk:
        raise _Fault("this is binary data, not text", "give a plain text file")
    # A full chunk may end in the middle of a character.
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    text = decoder.decode(chunk, final=len(chunk) < BLOCK_BYTES)
    invalid = len(text.encode(errors="replace")) - len(text.encode(errors="ignore"))
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    if invalid == 0 or valid * 20 >= invalid:
        return "utf-8"
    log.warning("%s is not UTF-8, so it is read as Windows-1252. If that is wrong, give `encoding`.", path)
    return "cp1252"


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    pending: list[bytes] = []
    after_return = False
    for chunk in filter(None, chunks):
        if after_return:  # CR LF may straddle two chunks.
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if end:
            yield b"".join([*pending, chunk[:end]])
            pending.clear()
        pending.append(chunk[end:])
        if sum(map(len, pending)) > MAX_LINE_BYTES:
            raise _Fault(f"a line is longer than {MAX_LINE_BYTES >> 20} MB", "put one item on each line")
    if any(pending):
        yield b"".join([*pending, b"\n"])


def _tidy(block: bytes) -> bytes:
    if any(space in block for space in _ASCII_SPACES):
        block = block.translate(_TO_SPACE)
    if block.isascii():
        return block
    # Joining files leaves byte-order marks in the middle.
    text = _WIDE_SPACE.sub(" ", block.decode().replace("\ufeff", ""))
    return unicodedata.normalize("NFC", text).encode()


def _composed(block: bytes, is_first: bool) -> bytes:
    if block.isascii():
        return block
    text = block.decode()
    return unicodedata.normalize("NFC", text.lstrip("\ufeff") if is_first else text).encode()
