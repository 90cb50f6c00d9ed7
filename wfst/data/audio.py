"""Recordings, from a file or a pipe, as one channel of floats. The content decides the format.

Everything is read as blocks of samples, in flat memory. A whole recording is its blocks joined.
"""

import math
import os
import stat
import weakref
from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import ExitStack, suppress
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from wfst.arrays import Float32
from wfst.data.channels import check_channel, check_track, one_channel
from wfst.data.decoders import open_sound
from wfst.data.sound import MAX_RATE as MAX_RATE
from wfst.data.sound import MIN_RATE as MIN_RATE
from wfst.data.sound import Piece
from wfst.data.spool import find_spool, spool_for
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.text import open_binary

MAX_HOURS = 24  # of a recording that is held whole

_NO_END = 1 << 62


class Audio(NamedTuple):
    """One channel of `samples`, from -1 to 1, and their `rate` in Hz."""

    samples: Float32
    rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


class AudioBlocks:
    """A recording that is decoded as it is iterated over, once, in blocks of float32 samples.

    `rate` is in Hz. `seconds` is what the headers lead one to expect, or None: it serves to show progress.
    Damage raises `WfstError` when it is reached. The file is closed at the end, by `close`, or by `with`.
    """

    def __init__(
        self, rate: int, seconds: float | None, blocks: Iterator[Float32], source: StrPath, stack: ExitStack
    ) -> None:
        self.rate = rate
        self.seconds = seconds
        self._source = source
        self._blocks = _closing(blocks, stack)
        next(self._blocks)
        # At exit, this closes the decoder while its library is still there.
        weakref.finalize(self, _close_if_idle, self._blocks)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Float32:
        return next(self._blocks)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._blocks.close()

    def read(self) -> Audio:
        """All the blocks that are left, joined."""
        blocks = [np.empty(0, np.float32)]
        total = 0
        with self:
            for block in self:
                blocks.append(block)
                if (total := total + len(block)) > MAX_HOURS * 3600 * self.rate:
                    raise InputError(
                        self._source, f"the recording is longer than {MAX_HOURS} hours", "split it"
                    )
        return Audio(np.concatenate(blocks), self.rate)


class Span(NamedTuple):
    """The part of a recording to read. Times are in seconds."""

    start: float = 0.0
    end: float | None = None
    channel: int | None = None
    most_overshoot: float = math.inf  # how far `end` may lie past the recording's end
    track: int | None = None


def read_audio(
    path: StrPath,
    start: float = 0.0,
    end: float | None = None,
    *,
    channel: int | None = None,
    track: int | None = None,
) -> Audio:
    """Read a recording, or the sound of a video.

    Args:
        path: the file.
        start: where to begin, in seconds.
        end: where to stop. Without it, or past the recording's end, all the rest is read.
        channel: one channel, counted from 0. By default they are averaged, with a warning if they differ
            much.
        track: one of a video's sound tracks, counted from 0. None is its default track.

    Returns:
        The `samples`, from -1 to 1, and their `rate`.

    >>> wfst.read_audio("recipes/demo/audio/slt-3.flac", 0.25, 1.0).seconds
    0.75
    """
    return audio_blocks(path, start, end, channel=channel, track=track).read()


def audio_blocks(
    path: StrPath,
    start: float = 0.0,
    end: float | None = None,
    *,
    channel: int | None = None,
    track: int | None = None,
) -> AudioBlocks:
    """Read a recording a block at a time, so that its length does not matter.

    Args:
        path: the file.
        start: where to begin, in seconds.
        end: where to stop. Without it, or past the recording's end, all the rest is read.
        channel: one channel, counted from 0. By default they are averaged, with a warning if they differ
            much.
        track: one of a video's sound tracks, counted from 0. None is its default track.

    Returns:
        An iterator over blocks of samples, with the `rate`.

    >>> with wfst.audio_blocks("recipes/demo/audio/slt-3.flac", end=1.0) as blocks:
    ...     sum(map(len, blocks)) == blocks.rate
    True
    """

    def open_file(stack: ExitStack) -> BinaryIO:
        return stack.enter_context(open_binary(path))

    return open_blocks(open_file, file_identity(path), path, Span(start, end, channel, track=track))


def stream_audio(
    file: BinaryIO,
    rate: int | None,
    source: StrPath = "-",
    seconds: float = 0.1,
    *,
    channel: int | None = None,
    track: int | None = None,
) -> tuple[int, AudioBlocks]:
    """Return the sample rate of a pipe, and its samples as they arrive, at most `seconds` at a time.

    The pipe holds a recording of any format, or else raw little-endian 16-bit samples, if they have a `rate`.
    """
    check_channel(channel)
    check_track(track)
    with ExitStack() as stack:
        sound = open_sound(file, source, stack, track, rate, seconds)
        step = max(1, round(sound.rate * seconds))
        blocks = one_channel(sound.pieces(0), sound.rate, channel, source, object())
        chunks = (block[at : at + step] for block in blocks for at in range(0, len(block), step))
        return sound.rate, AudioBlocks(sound.rate, sound.seconds, chunks, source, stack.pop_all())


def file_identity(path: StrPath) -> Hashable:
    """Equal for as long as the file is unchanged. A pipe is never the same twice."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):  # Opening it will say why.
        return object()
    identity = status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return identity if stat.S_ISREG(status.st_mode) else object()


def open_blocks(
    open_file: Callable[[ExitStack], BinaryIO],
    identity: Hashable,
    source: StrPath,
    span: Span,
    *,
    is_slow_to_open: bool = False,
) -> AudioBlocks:
    """A span of the recording that `open_file` opens. Spans with one `identity` share their decoding."""
    check_channel(span.channel)
    check_track(span.track)
    if not 0 <= span.start < math.inf or not (span.end is None or span.start <= span.end):
        raise WfstError(f"`start` is {span.start} and `end` is {span.end}. Give seconds from 0, in order.")
    key = identity, span.channel, span.track
    with ExitStack() as stack:
        sound = (
            None
            if is_slow_to_open or find_spool(key)
            else open_sound(open_file(stack), source, stack, span.track)
        )
        if sound is not None and (sound.can_seek or span.start == 0):
            rate = sound.rate
            seconds = sound.seconds
            first, last = _samples(span, rate)
            if sound.can_seek:
                _check_span(span, seconds or 0.0, source)
            pieces = _until(sound.pieces(first), (last - first) / rate)
            blocks = one_channel(pieces, rate, span.channel, source, identity)
        else:

            def decode() -> tuple[int, Iterator[Float32]]:
                opened = sound or open_sound(open_file(stack), source, stack, span.track)
                whole = one_channel(opened.pieces(0), opened.rate, span.channel, source, identity)
                return opened.rate, AudioBlocks(opened.rate, None, whole, source, stack.pop_all())

            spool = spool_for(key)
            spool.start(decode)
            rate = spool.rate
            seconds = None
            first, last = _samples(span, rate)
            if (reached := spool.reach(first, source)) < first:
                _check_span(span, reached / rate, source)
            blocks = spool.blocks(first, last, source)
        ends = [end for end in (span.end, seconds) if end is not None and end < math.inf]
        expected = max(0.0, min(ends) - span.start) if ends else None
        return AudioBlocks(
            rate, expected, _with_end_checked(blocks, span, rate, source), source, stack.pop_all()
        )


def _samples(span: Span, rate: int) -> tuple[int, int]:
    end = math.inf if span.end is None else span.end
    return round(min(span.start * rate, _NO_END)), round(min(end * rate, _NO_END))


def _until(pieces: Iterator[Piece], seconds: float) -> Iterator[Piece]:
    for samples, rate in pieces:
        yield Piece(samples[: (wanted := round(seconds * rate))], rate)
        if len(samples) >= wanted:
            return
        seconds = (wanted - len(samples)) / rate


def _with_end_checked(blocks: Iterator[Float32], span: Span, rate: int, source: StrPath) -> Iterator[Float32]:
    """Only decoding tells the true length of some formats."""
    count = 0
    for block in blocks:
        count += len(block)
        yield block
    _check_span(span, span.start + count / rate, source)


def _check_span(span: Span, length: float, source: StrPath) -> None:
    if span.start > length:
        fault = f"starts at {span.start:g} s"
    elif span.end is not None and span.end - length > span.most_overshoot:
        fault = f"ends at {span.end:g} s"
    else:
        return
    cause = f"a segment {fault}, and the recording lasts {length:g} s"
    raise InputError(source, cause, "correct the times, which are in seconds")


def _close_if_idle(blocks: Generator[Float32, None, None]) -> None:
    with suppress(ValueError):  # Another thread is reading them.
        blocks.close()


def _closing(blocks: Iterator[Float32], stack: ExitStack) -> Generator[Float32, None, None]:
    """The blocks that are not empty, after one that is: a generator cleans up only once it has begun."""
    with stack:
        yield np.empty(0, np.float32)
        yield from filter(len, blocks)
