"""Which format a recording is in, and whether all of it is there. Only the content counts."""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from wfst.data.byte_streams import look
from wfst.data.mpeg import MAX_FRAME_BYTES, after_id3, find_frames
from wfst.data.sound import STREAMED_LENGTH, JoinedPart, cut_short
from wfst.errors import InputError, StrPath

# By FFmpeg's names, except for "other": audio that libsndfile or FFmpeg may know, and "data": not audio.
_MAGIC = {
    "wav": rb"RIFF....WAVE",
    "flac": rb"fLaC",
    "ogg": rb"OggS\0",
    "nistsphere": rb"NIST_1A",
    "mov": rb"....(ftyp|moov|mdat|styp|moof)|\0\0..(wide|free|skip)",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI ",
    "asf": rb"\x30\x26\xb2\x75\x8e\x66",
    "flv": rb"FLV\x01",
    "amr": rb"#!AMR",
    "mpeg": rb"\0\0\x01\xba[\x21-\x7f]",
    "mpegts": rb"(....)?G[^G][^G].{185}((....)?G.{187}){3}",
    "au": rb"\.snd",
    "other": rb"RIF[FX]|RF64|BW64|riff\x2e\x91|FORM|dns\.|caff|wvpk|MAC |TTA1|ajkg|ADIF|\.RMF|\.ra\xfd"
    rb"|MPCK|DSD |FRM8|Creative Voice|\x64\xa3[\x01-\x04]\0| paf|fap |2BIT|PVF1|\x7f\xfe\x80\x01"
    rb"|\x06\x0e\x2b\x34",
    "data": rb"\x93NUMPY|PK\x03\x04|\x1f\x8b\x08[\0-\x1f]|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|%PDF"
    rb"|\x89(PNG|WFST|HDF)|\x02?#!SILK|[!-~]{1,200} (\0B[FDC]M|RIFF|AUDIO|NPY)|[\t\n\r -~]{8,}\Z",
}
_PATTERNS = {kind: re.compile(magic, re.DOTALL) for kind, magic in _MAGIC.items()}
_AC3_SYNC = b"\x0b\x77"
_SEARCH_BYTES = 1 << 20
_OGG_HEADER = 27
_OGG_FIRST_PAGE = 2
_OGG_LAST_PAGE = 4


def kind_of(file: BinaryIO) -> str | None:
    """The format's name, or None for what could be raw samples."""
    begin = after_id3(file)
    head = look(file, begin, 12)
    if _PATTERNS["wav"].match(head) and not begin:  # Live audio is not kept waiting for more.
        return "wav"
    head = look(file, begin, 1024)
    for kind, pattern in _PATTERNS.items():
        if pattern.match(head):
            return "other" if begin and kind not in ("flac", "data") else kind
    if found := find_frames(file, begin, MAX_FRAME_BYTES) or (begin and find_frames(file, begin, 1 << 16)):
        return "aac" if found[1].form[0] == "aac" else "mp3"
    # AC-3 has a short mark, so the next frame must repeat it, with the same rate and version.
    if head.startswith(_AC3_SYNC):
        again = re.escape(_AC3_SYNC) + b"..." + re.escape(head[5:6])
        if re.search(again, look(file, begin + 64, 4096), re.DOTALL):
            return "other"
    return "other" if begin else None


def check_whole(file: BinaryIO, kind: str | None, size: int, source: StrPath) -> None:
    """Refuse a file of which a decoder would read only a part, and say nothing."""
    head = look(file, 0, 1024)
    claim = claimed_size(kind, head, source)
    if kind == "mov":
        _check_boxes(file, size, source)
    elif kind == "avi":
        _check_avi(file, claim, size, source)
    elif claim > size + 1 and kind != "wav":  # There only the size of the samples is reliable.
        raise cut_short(source)
    elif claim > 4 and kind != "matroska" and head[:4] in look(file, claim, 5):
        raise _joined(source)


def check_single_flac(file: BinaryIO, source: StrPath) -> None:
    """Nothing marks the end of a FLAC stream, so only a search finds a second one."""
    at = after_id3(file) + 1
    while block := look(file, at, _SEARCH_BYTES + 8):
        if re.search(rb"fLaC[\0\x80]\0\0\x22", block):
            raise _joined(source)
        at += _SEARCH_BYTES


def _joined(source: StrPath) -> InputError:
    cause = "several recordings were joined in it, byte to byte"
    return InputError(source, cause, "give them one by one, or join them with sox or ffmpeg")


def claimed_size(kind: str | None, head: bytes, source: StrPath) -> int:
    """How many bytes the first 1,024 promise, or 0."""
    claim = 0
    if kind == "nistsphere":
        if b"shorten" in head:
            raise InputError(source, "this SPHERE file is compressed with shorten", "unpack it with sph2pipe")
        claim = 1
        for field in (b"sample_count", b"channel_count", b"sample_n_bytes"):
            claim *= int(found[1]) if (found := re.search(field + rb" -i (\d{1,15})", head)) else 1
        claim += 1024
    elif kind == "matroska" and (at := head.find(b"\x18\x53\x80\x67") + 4) in range(4, len(head)):
        width = 9 - head[at].bit_length()
        unknown = (1 << 7 * width) - 1
        length = int.from_bytes(head[at : at + width]) & unknown
        claim = 0 if length == unknown else at + width + length
    elif kind == "asf" and (at := head.find(b"\xa1\xdc\xab\x8c\x47\xa9")) >= 0:
        claim = int.from_bytes(head[at + 40 : at + 48], "little")
    elif head.startswith(b"caff") and (at := head.find(b"data")) >= 0:
        claim = at + 12 + int.from_bytes(head[at + 4 : at + 12], signed=True)
    elif head.startswith((b"RF64", b"BW64", b"riff")):
        claim = int.from_bytes(head[16:24] if head.startswith(b"riff") else head[20:28], "little")
        claim = (claim + 8 * (head[0] != ord("r"))) * (claim < 1 << 62)
    elif head.startswith((b"RIFF", b"FORM", b"RIFX", b".snd")):
        claim = int.from_bytes(head[4:8], "little" if head.startswith(b"RIFF") else "big")
        claim += int.from_bytes(head[8:12]) if kind == "au" else 8
        claim *= claim < STREAMED_LENGTH
    return claim


def _check_avi(file: BinaryIO, end: int, size: int, source: StrPath) -> None:
    """A large AVI file goes on in further chunks after the first, which has this `end`."""
    while end and re.match(rb"(?s)RIFF....AVI[X ]", header := look(file, end + end % 2, 12)):
        if header.endswith(b" "):
            raise _joined(source)
        end += end % 2 + 8 + int.from_bytes(header[4:8], "little")
    if end > size + 1:
        raise cut_short(source)


def _check_boxes(file: BinaryIO, size: int, source: StrPath) -> None:
    """An MP4 file is a row of boxes, and the last must end where the file does."""
    at = 0
    names = set()
    while re.match(rb"(?s)....[\w ]{4}", header := look(file, at, 16)):
        length = int.from_bytes(header[:4])
        length = int.from_bytes(header[8:]) if length == 1 else length
        if header[4:8] == b"moov" and b"moov" in names:
            raise _joined(source)
        names.add(header[4:8])
        if length < 8:  # It runs to the end.
            return
        if (at := at + length) > size:
            raise cut_short(source)


def ogg_parts(file: BinaryIO, size: int, source: StrPath) -> Iterator[JoinedPart]:
    """The links of a chained Ogg file, of which libsndfile would read only the first."""
    begin = at = flags = 0
    next_page: dict[int, int] = {}
    was_first = True
    while (header := look(file, at, _OGG_HEADER + 255)).startswith(b"OggS"):
        if (end := at + _page_size(header)) > size:
            raise cut_short(source)
        flags, _, serial, number = struct.unpack_from("<BqII", header, 5)
        if flags & _OGG_FIRST_PAGE and not was_first:
            yield JoinedPart(begin, at)
            begin = at
            next_page = {}
        # A capture of a broadcast jumps from its headers to the page that was on the air.
        if (expected := next_page.get(serial, number)) != number and expected > 3:
            raise cut_short(source)
        at = end
        was_first = bool(flags & _OGG_FIRST_PAGE)
        next_page[serial] = number + 1
    if b"OggS" in look(file, at, _SEARCH_BYTES) or (header and not flags & _OGG_LAST_PAGE):
        raise cut_short(source)
    yield JoinedPart(begin, at)


def has_several_streams(file: BinaryIO) -> bool:
    """Each stream of an Ogg file has a first page, and these stand together at its start."""
    second = look(file, _page_size(look(file, 0, _OGG_HEADER + 255)), _OGG_HEADER)
    return len(second) == _OGG_HEADER and second.startswith(b"OggS") and bool(second[5] & _OGG_FIRST_PAGE)


def check_ogg_tail(tail: bytes, source: StrPath) -> None:
    """The last bytes of an Ogg stream must end a page."""
    at = tail.rfind(b"OggS\0")
    if at >= 0 and at + _page_size(tail[at:]) > len(tail):
        raise cut_short(source)


def _page_size(page: bytes) -> int:
    segments = page[_OGG_HEADER - 1] if len(page) >= _OGG_HEADER else 0
    return _OGG_HEADER + segments + sum(page[_OGG_HEADER : _OGG_HEADER + segments])
