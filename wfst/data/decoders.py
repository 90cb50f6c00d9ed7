"""The choice of a decoder for a file or a pipe."""

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO, NoReturn, cast

from wfst.data import wav
from wfst.data.byte_streams import Pipe, Preview, look
from wfst.data.containers import check_single_flac, check_whole, has_several_streams, kind_of, ogg_parts
from wfst.data.media import has_holes, has_pyav, open_media
from wfst.data.mpeg import find_frames, mp3_parts
from wfst.data.sndfile import open_parts
from wfst.data.sound import JoinedPart, Piece, Sound, checked_rate, cut_short, no_such_track
from wfst.errors import InputError, StrPath

_MEDIA = ("mov", "matroska", "aac", "avi", "asf", "flv", "amr", "mpeg", "mpegts")
# The others may keep their index at the end, so a pipe of them is copied to a file first.
_LIVE = ("mp3", "ogg", "flac", "matroska", "aac", "amr", "mpegts", "au")


def open_sound(
    file: BinaryIO,
    source: StrPath,
    stack: ExitStack,
    track: int | None = None,
    raw_rate: int | None = None,
    seconds: float = 60.0,
) -> Sound:
    """Open a recording until `stack` closes. With `raw_rate`, bytes of no known format are 16-bit samples.

    Uncompressed samples are awaited at most `seconds` at a time. Without `track`, the default one is read.
    """
    if not (isinstance(file, Pipe) or (file.seekable() and file.tell() == 0)):
        file = cast(BinaryIO, Pipe(file))
    kind = kind_of(file)
    if not look(file, 0, 1) and raw_rate is None:
        raise InputError(source, "the file is empty", "record or copy it again")
    if kind == "data":
        _refuse(kind, source)
    if kind is None and raw_rate is not None:
        layout = wav.SampleFormat(checked_rate(raw_rate, source))
    elif kind == "wav" and _is_uncompressed(file, source):
        layout = None
    else:
        return _open_compressed(file, kind, source, stack, track)
    if track:
        raise no_such_track(source, track, 1)
    if file.seekable():
        file.seek(0)
    return wav.open_samples(file, layout or wav.read_header(file, source), source, seconds)


def _is_uncompressed(file: BinaryIO, source: StrPath) -> bool:
    return wav.read_header(cast(BinaryIO, Preview(file)), source).subtype is not None


def _open_compressed(
    file: BinaryIO, kind: str | None, source: StrPath, stack: ExitStack, track: int | None
) -> Sound:
    if isinstance(file, Pipe):
        if kind in _LIVE and (kind in _MEDIA or has_pyav()):
            return open_media(file, kind, source, stack, track) or _refuse(kind, source)
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(file, copy)
        copy.flush()
        file = copy
    size = file.seek(0, io.SEEK_END)
    check_whole(file, kind, size, source)
    parts = [JoinedPart(0, size)]
    if kind == "wav":
        file.seek(0)
        if (wav.read_header(file, source).length or 0) > size - file.tell() + 1:
            raise cut_short(source)
        if (frames := find_frames(file, file.tell(), 1)) and frames[1].form[0] != "aac":
            kind = "mp3"
    if kind in ("mp3", "ogg"):
        parts = list((mp3_parts if kind == "mp3" else ogg_parts)(file, size, source))
    needs_pyav = kind in _MEDIA or (kind == "ogg" and len(parts) == 1 and _needs_clock(file))
    sound = None if needs_pyav else open_parts(file, parts, source)
    if sound is not None and track:
        raise no_such_track(source, track, 1)
    if sound is None and kind is not None:
        sound = open_media(file, kind, source, stack, track)
    if sound is None:
        _refuse(kind, source)

    def flac_pieces(first: int) -> Iterator[Piece]:
        yield from sound.pieces(first)
        check_single_flac(file, source)

    return sound._replace(pieces=flac_pieces) if kind == "flac" else sound


def _needs_clock(ogg: BinaryIO) -> bool:
    """libsndfile reads only the first stream of an Ogg file, and knows nothing of holes."""
    return has_pyav() and (has_several_streams(ogg) or has_holes(ogg))


def _refuse(kind: str | None, source: StrPath) -> NoReturn:
    if kind not in (None, "other", "data"):
        raise cut_short(source)
    remedy = "give WAV, FLAC, Ogg, MP3, m4a, WebM or SPHERE; ffmpeg or sox converts other kinds"
    if str(source).lower().endswith((".raw", ".pcm")):
        remedy = "add a header: sox -t raw -r RATE -e signed -b 16 -c 1 IN OUT.wav"
    raise InputError(source, "this is not audio of a known kind, or it is damaged", remedy)
