"""Recordings that PyAV decodes: m4a, AAC, WebM, the sound of videos, and compressed audio as it arrives."""

import io
import itertools
from collections.abc import Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np

from wfst.data.byte_streams import Pipe, Stretch
from wfst.data.containers import check_ogg_tail, claimed_size
from wfst.data.mpeg import claimed_seconds
from wfst.data.sound import BLOCK_SAMPLES, Piece, Sound, checked_rate, cut_short
from wfst.errors import InputError, StrPath, WfstError, require
from wfst.progress import log

# Playlists are left out: they would have FFmpeg open other files and addresses.
_FORMATS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,matroska,mov,mp3,mpc8,mpeg,mpegts,mxf,ogg,"
    "rm,shn,tta,w64,wav,wv"
)
# These carry a clock of their own. In the others, times are only counted or guessed.
_CLOCKED = ("matroska", "mov", "flv", "mpegts", "asf", "ogg")
# In seconds.
_LONGEST_JITTER = 0.15
_LONGEST_GAP = 600.0


def has_pyav() -> bool:
    return find_spec("av") is not None


def open_media(file: BinaryIO, kind: str | None, source: StrPath, stack: ExitStack) -> Sound | None:
    """The main sound track, or None if FFmpeg does not know the format. `stack` closes it."""
    try:
        av = require("av", "media")
    except WfstError as error:
        raise InputError(source, "libsndfile cannot read this recording", str(error)) from None
    options = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
    opened: Any
    claim = claimed_seconds(file) if kind == "mp3" else None
    if isinstance(file, Pipe):
        head = file.look(0, 1024)
        opened = SimpleNamespace(read=file.read1)
        # Left alone, FFmpeg listens for five seconds before it gives anything.
        options["analyzeduration"] = "500000" if kind == "mpegts" else "50000"
    else:
        head = b""
        opened = Stretch(file, 0, file.seek(0, io.SEEK_END))
    try:
        name = None if kind == "other" else kind
        container = stack.enter_context(av.open(opened, "r", name, options, metadata_errors="replace"))
    except (av.FFmpegError, OSError):
        return None
    if not (tracks := container.streams.audio):
        raise InputError(source, "there is no sound in it", "give a recording, or a video with a sound track")
    if len(tracks) > 1:
        log.warning(f"{source} has {len(tracks)} sound tracks. The first is read; ffmpeg -map picks another.")
    track = tracks[0]
    if track.codec_context is None:
        raise InputError(source, "FFmpeg cannot decode its sound", "export it as WAV or FLAC")
    seconds = float(track.duration * track.time_base) if track.duration and track.duration > 0 else None
    if kind in ("flac", "mov", "avi"):  # Their headers give an exact length.
        claim = seconds

    def checked_pieces() -> Iterator[Piece]:
        heard = 0.0
        try:
            for piece in _pieces(av, container, track, kind, source):
                heard += len(piece.samples) / piece.rate
                yield piece
        except (av.FFmpegError, OSError, ValueError, IndexError):
            raise cut_short(source) from None
        if heard < (claim or 0) - 2 * _LONGEST_JITTER:
            raise cut_short(source)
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
    """Decode, with silence where the track has none, so that times are those of a player."""
    clock = None if container.start_time is None else container.start_time / av.time_base
    has_begun = has_warned = False
    for frame in _frames(av, container, track, kind, source):
        samples = _as_floats(frame)
        rate = checked_rate(frame.sample_rate, source)
        if kind in _CLOCKED and frame.time is not None:
            gap = 0.0 if clock is None or (kind == "ogg" and not has_begun) else frame.time - clock
            if gap > _LONGEST_JITTER and has_begun and not has_warned:
                name = "standard input" if source == "-" else source
                log.warning(f"{name} has no sound for {gap:.1f} s at {clock:.1f} s. It may be damaged.")
                has_warned = True
            if _LONGEST_JITTER < gap < _LONGEST_GAP:
                step = BLOCK_SAMPLES // samples.shape[1]
                missing = round(gap * rate)
                for left in range(missing, 0, -step):
                    yield Piece(np.zeros((min(step, left), samples.shape[1]), np.float32), rate)
            if clock is None or not has_begun or abs(gap) > _LONGEST_JITTER:
                clock = frame.time
            clock += len(samples) / rate
        has_begun = True
        yield Piece(samples, rate)


def _frames(av: Any, container: Any, track: Any, kind: str | None, source: StrPath) -> Iterator[Any]:
    for packet in container.demux(track):
        if packet.is_corrupt and kind not in ("mp3", "flac", "wav", "au", "amr"):  # There it marks the end.
            raise cut_short(source)
        try:
            yield from packet.decode()
        except av.InvalidDataError:
            # An MP3 stream may begin inside a frame, and has tags where files were joined.
            is_start = (packet.pts or 0) * packet.time_base < _LONGEST_JITTER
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
