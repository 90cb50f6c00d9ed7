"""The frames of MP3 and AAC streams.

libsndfile stops at the length that an MP3's first frame gives or suggests. That is wrong for a file without
a Xing frame and for joined files, so the frames are counted here, and each run of them is decoded apart.
"""

import functools
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from wfst.data.byte_streams import look
from wfst.data.sound import JoinedPart, cut_short
from wfst.errors import StrPath
from wfst.progress import log

MAX_FRAME_BYTES = 1729

_SYNC = re.compile(rb"\xff(?=[\xe2-\xfd])")
_FRAMES_AS_PROOF = 4
_SEARCH_BYTES = 1 << 16
_TAGS = (b"TAG", b"APETAGEX", b"LYRICS")
_LOW_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_KBPS = {  # MPEG-1, by layer
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}


class MpegFrame(NamedTuple):
    size: int  # in bytes
    form: tuple[str, int, int]  # "mp2", "mp3" or "aac", the rate or its code, and the channels
    samples: int


@functools.lru_cache(4096)
def _frame(header: bytes) -> MpegFrame | None:
    """What the first six bytes of a frame say; four do for MP3."""
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version = header[1] >> 3 & 3
    layer = 4 - (header[1] >> 1 & 3)
    if layer == 4 and header[1] >= 0xF0:  # ADTS
        size = int.from_bytes(header[3:6]) >> 5 & 0x1FFF
        rate = header[2] >> 2 & 15
        channels = int.from_bytes(header[2:4]) >> 6 & 7
        return MpegFrame(size, ("aac", rate, channels), 1024) if 7 < size < 4096 and rate < 13 else None
    speed = header[2] >> 4
    rate = header[2] >> 2 & 3
    if version == 1 or layer not in _KBPS or speed in (0, 15) or rate == 3:
        return None
    rate = (44100, 48000, 32000)[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples = 576 if layer == 3 and version != 3 else 1152
    size = 125 * samples * (_KBPS[layer] if version == 3 else _LOW_KBPS)[speed - 1] // rate
    return MpegFrame(
        size + (header[2] >> 1 & 1), (f"mp{layer}", rate, 1 if header[3] >= 0xC0 else 2), samples
    )


def after_id3(file: BinaryIO, at: int = 0) -> int:
    """Where the ID3 tags that start at this byte end."""
    while re.fullmatch(rb"(?s)ID3[\2-\4]\0.[\0-\x7f]{4}", header := look(file, at, 10)):
        footer = 10 * (header[5] >> 4 & 1)
        at += 10 + footer + sum(byte << 7 * place for place, byte in enumerate(header[:5:-1]))
    return at


def find_frames(file: BinaryIO, begin: int, within: int) -> tuple[int, MpegFrame] | None:
    """The first place where several like frames follow each other. Samples often look like one or two."""
    for sync in _SYNC.finditer(look(file, begin, within + 1)):
        at = start = begin + sync.start()
        if (first := _frame(look(file, at, 6))) is None:
            continue
        for _ in range(_FRAMES_AS_PROOF):
            header = look(file, at, 6)
            if not header and start == begin and look(file, at - 1, 1):  # a very short file
                return start, first
            if (frame := _frame(header)) is None or frame.form != first.form:
                break
            at += frame.size
        else:
            return start, first
    return None


def claimed_seconds(file: BinaryIO) -> float | None:
    """The length that an MP3's first frame gives, if it gives one."""
    if not (found := find_frames(file, after_id3(file), MAX_FRAME_BYTES)):
        return None
    at, frame = found
    return (_claimed_frames(look(file, at, 64), frame) or 0) * frame.samples / frame.form[1] or None


def mp3_parts(file: BinaryIO, size: int, source: StrPath) -> Iterator[JoinedPart]:
    """Each run of frames, under a Xing frame that gives its true length."""
    at = 0
    is_first = True
    while (at := after_id3(file, at)) < size:
        gap = at
        is_tag = look(file, at, 8).startswith(_TAGS)
        while at < size and not (found := find_frames(file, at, _SEARCH_BYTES)):
            at += _SEARCH_BYTES
        if at >= size or not found:
            return
        if found[0] - gap > MAX_FRAME_BYTES and not (is_first or is_tag):
            raise cut_short(source)
        yield (part := _run(file, *found, size, source))
        at = max(part.end, found[0] + found[1].size)
        is_first = False


def _run(file: BinaryIO, begin: int, first: MpegFrame, size: int, source: StrPath) -> JoinedPart:
    head = look(file, begin, 64)
    claim = _claimed_frames(head, first)
    at = begin + first.size
    count = 1
    while (frame := _frame((header := look(file, at, 64))[:4])) and frame.form == first.form:
        if (is_cut := at + frame.size > size) or _claimed_frames(header, frame) is not None:
            if is_cut and claim is None:
                log.warning(f"{source} ends inside a frame, so it may have been cut short.")
            break
        at = at + frame.size
        count = count + 1
    if claim is not None:
        count -= 1
        if claim > count + 1:
            raise cut_short(source)
        if claim >= count and b"VBRI" not in head:
            return JoinedPart(begin, at)
        begin += first.size
    # Layer II has a constant rate, so libsndfile's estimate is right.
    return JoinedPart(begin, at, _xing_frame(head, first, count) if first.form[0] == "mp3" else b"")


def _xing_offset(frame: MpegFrame) -> int:
    """The tag stands after the header and the side information."""
    is_mono = frame.form[2] == 1
    return 4 + ((17 if is_mono else 32) if frame.samples == 1152 else (9 if is_mono else 17))


def _claimed_frames(head: bytes, frame: MpegFrame) -> int | None:
    """How many frames follow, if this one holds a tag in place of sound."""
    at = _xing_offset(frame)
    if head.startswith((b"Xing", b"Info"), at):
        has_count = int.from_bytes(head[at + 4 : at + 8]) & 1
        return int.from_bytes(head[at + 8 : at + 12]) if has_count else 0
    return int.from_bytes(head[50:54]) if head.startswith(b"VBRI", 36) else None


def _xing_frame(head: bytes, like: MpegFrame, count: int) -> bytes:
    # No checksum, no padding, and a bit rate at which the tag fits.
    header = bytes([0xFF, head[1] | 1, 0x90 | head[2] & 0x0C, head[3]])
    tag = header.ljust(_xing_offset(like), b"\0") + struct.pack(">4sII", b"Xing", 1, count)
    return tag.ljust((_frame(header) or like).size, b"\0")
