"""Recordings that PyAV decodes: m4a, AAC, WebM, the sound of videos, and compressed audio as it arrives."""

import io
import itertools
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np

from wfst.data.byte_streams import Pipe, Stretch
from wfst.data.containers import check_ogg_tail, claimed_size
from wfst.data.mpeg import claimed_seconds
from wfst.data.sound import BLOCK_SAMPLES, Piece, Sound, checked_rate, cut_short, no_such_track
from wfst.data.timeline import LONGEST_JITTER, TOLERANCE, TimedPiece, in_step
from wfst.errors import InputError, StrPath, WfstError, require
from wfst.progress import log

# Playlists are left out: they would have FFmpeg open other files and addresses.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,matroska,mov,mp3,mpc8,mpeg,mpegts,mxf,ogg,"
    "rm,shn,tta,w64,wav,wv"
)
# These carry a clock of their own. In the others, times are only counted or guessed.
_CLOCKED = ("matroska", "mov", "flv", "mpegts", "mpeg", "asf", "ogg")
# A broadcast's clock may be set anew at any point, and its length is only worked out from that clock.
_BROADCAST = ("mpegts", "mpeg")
_LONGEST_STATED = 24 * 3600.0  # seconds


def has_pyav() -> bool:
    return find_spec("av") is not None


def open_media(
    file: BinaryIO, kind: str | None, source: StrPath, stack: ExitStack, number: int | None = None
) -> Sound | None:
    """The sound track of this `number`, or the default one. None if FFmpeg does not know the format.

    `stack` closes it.
    """
    try:
        av = require("av", "media")
    except WfstError as error:
        raise InputError(source, "libsndfile cannot read this recording", str(error)) from None
    claim = claimed_seconds(file) if kind == "mp3" else None
    head = file.look(0, 1024) if isinstance(file, Pipe) else b""
    try:
        container = stack.enter_context(_open(av, file, kind))
    except (av.FFmpegError, OSError):
        return None
    track = _chosen(av, container.streams.audio, number, source)
    if track.codec_context is None:
        raise InputError(source, "FFmpeg cannot decode its sound", "export it as WAV or FLAC")
    seconds = float(track.duration * track.time_base) if track.duration and track.duration > 0 else None
    if kind in ("flac", "mov"):  # Their headers give an exact length.
        claim = seconds

    def checked_pieces() -> Iterator[Piece]:
        heard = 0.0
        try:
            for piece in _pieces(av, container, track, kind, source):
                heard += len(piece.samples) / piece.rate
                yield piece
        except (av.FFmpegError, OSError, ValueError, IndexError):
            raise cut_short(source) from None
        if heard < (claim or 0) - 2 * LONGEST_JITTER:
            raise cut_short(source)
        if kind == "avi" and (lacking := (seconds or 0) - heard) > 2 * LONGEST_JITTER:
            log.warning(
                f"{source} has {lacking:.1f} s less sound than it states. AVI cannot say where a hole is, "
                "so the sound runs on without one, as it does in a player."
            )
        if isinstance(file, Pipe):
            while file.read1():
                pass
            if claimed_size(kind, head, source) > file.count + 1:
                raise cut_short(source)
            if kind == "ogg":
                check_ogg_tail(file.tail, source)

    # Only a decoded frame tells the rate: AAC may double what its header says.
    pieces = checked_pieces() if isinstance(file, Pipe) else _gathered(checked_pieces())
    if (first := next(pieces, None)) is None:
        raise cut_short(source)
    stated = seconds or (container.duration / av.time_base if container.duration else None)
    return Sound(first.rate, stated, lambda _: itertools.chain([first], pieces))


def has_holes(file: BinaryIO) -> bool:
    """Whether the clock of an Ogg file leaps. Nothing is decoded."""
    av = require("av", "media")
    with suppress(av.FFmpegError, OSError, ValueError, IndexError), _open(av, file, "ogg") as container:
        track = container.streams.audio[0]
        tolerance = int(TOLERANCE / track.time_base)
        clock = None
        for packet in container.demux(track):
            if packet.pts is not None:
                clock = packet.pts if clock is None else clock
                if packet.pts - clock > tolerance:
                    return True
                clock += packet.duration or 0
    return False


def _open(av: Any, file: BinaryIO, kind: str | None) -> Any:
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
    opened: Any
    if isinstance(file, Pipe):
        opened = SimpleNamespace(read=file.read1)
        # Left alone, FFmpeg listens for five seconds before it gives anything.
        options["analyzeduration"] = "500000" if kind == "mpegts" else "50000"
    else:
        opened = Stretch(file, 0, file.seek(0, io.SEEK_END))
    # Before release 19, a title that is not UTF-8 is an error without this. From then on it is not taken.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    return av.open(opened, "r", None if kind == "other" else kind, container_options=options, **lenient)


def _chosen(av: Any, tracks: Sequence[Any], number: int | None, source: StrPath) -> Any:
    if not tracks:
        raise InputError(source, "there is no sound in it", "give a recording, or a video with a sound track")
    if number is not None:
        if number >= len(tracks):
            raise no_such_track(source, number, len(tracks))
        return tracks[number]
    marked = [at for at, track in enumerate(tracks) if track.disposition & av.stream.Disposition.default]
    number = marked[0] if marked else 0
    if len(tracks) > 1:
        names = (f"{at} ({each.language!a})" if each.language else str(at) for at, each in enumerate(tracks))
        log.warning(
            f"{source} has the sound tracks {', '.join(names)}. The default, {number}, is read. "
            "`track` picks another."
        )
    return tracks[number]


def _gathered(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Join frames of a few milliseconds into blocks."""
    for (rate, _), run in itertools.groupby(pieces, lambda piece: (piece.rate, piece.samples.shape[1])):
        waiting = []
        size = 0
        for samples, _ in run:
            waiting.append(samples)
            if (size := size + samples.size) >= BLOCK_SAMPLES:
                yield Piece(np.concatenate(waiting), rate)
                waiting = []
                size = 0
        if waiting:
            yield Piece(np.concatenate(waiting), rate)


def _pieces(av: Any, container: Any, track: Any, kind: str | None, source: StrPath) -> Iterator[Piece]:
    is_clocked = kind in _CLOCKED
    frames: Iterator[TimedPiece] = (
        (
            frame.time if is_clocked else None,
            Piece(_as_floats(frame), checked_rate(frame.sample_rate, source)),
        )
        for frame in _frames(av, container, track, kind, source)
    )
    # A capture of an Ogg broadcast has headers from time zero, and then the pages that were on the air.
    has_start = container.start_time is not None and (kind != "ogg" or len(container.streams) > 1)
    start = container.start_time / av.time_base if has_start else None
    length = 0.0 if kind in _BROADCAST else min((container.duration or 0) / av.time_base, _LONGEST_STATED)
    return in_step(frames, start, length, source)


def _frames(av: Any, container: Any, track: Any, kind: str | None, source: StrPath) -> Iterator[Any]:
    for packet in container.demux(track):
        if packet.is_corrupt and kind not in ("mp3", "flac", "wav", "au", "amr"):  # There it marks the end.
            raise cut_short(source)
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            # An MP3 stream may begin inside a frame, and has tags where files were joined.
            is_start = (packet.pts or 0) * packet.time_base < LONGEST_JITTER
            if kind != "mp3" or not (is_start or bytes(packet).startswith((b"ID3", b"TAG", b"APETAG"))):
                raise


def _as_floats(frame: Any) -> Any:
    """Frames by channels, from -1 to 1."""
    kind = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
    dtype = np.dtype(kind[frame.format.name.removesuffix("p")])
    channels = frame.layout.nb_channels
    if frame.format.is_planar:
        stored = np.stack(
            [np.frombuffer(plane, dtype, frame.samples) for plane in frame.planes[:channels]], 1
        )
    else:
        stored = np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
    samples = stored.astype(np.float32)
    if dtype.kind == "f":
        return samples
    return samples / np.float32(1 << 8 * dtype.itemsize - 1) - (dtype.kind == "u")
