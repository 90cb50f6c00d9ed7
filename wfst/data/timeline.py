"""A track's sound, laid where its container's clock puts it, so that times are those of a player."""

from collections.abc import Iterable, Iterator

import numpy as np

from wfst.data.sound import BLOCK_SAMPLES, Piece
from wfst.errors import StrPath
from wfst.progress import log

# All in seconds.
TOLERANCE = 0.03  # Time stamps are rounded, and codecs have delays of their own.
LONGEST_JITTER = 0.15  # A live recorder's stamps stray this far, and come back.
_PATIENCE = 0.5  # A smaller offset is real if it lasts so long.
_LONGEST_GAP = 600.0  # A clock that leaps further is a new one, unless the stated length has room.
_LONGEST_OVERLAP = 0.5  # A clock that goes back further has started again, as where files were joined.

TimedPiece = tuple[float | None, Piece]  # its time stamp, if it has one


def in_step(
    frames: Iterable[TimedPiece], start: float | None, length: float, source: StrPath
) -> Iterator[Piece]:
    """Add silence where the sound is late or has a hole, and drop what overlaps.

    `start` is the stamp that a player shows as zero. `length` is what the container states, or 0.
    """
    timeline = _Timeline(start, length, source)
    for stamp, piece in frames:
        yield from timeline.add(stamp, piece)
    yield from timeline.release(0.0)


class _Timeline:
    def __init__(self, start: float | None, length: float, source: StrPath) -> None:
        self._clock = start  # the stamp that the next frame should have
        self._length = length
        self._name = "standard input" if source == "-" else source
        self._held: list[Piece] = []  # frames that are out of step, perhaps only by jitter
        self._offsets: list[float] = []
        self._given = 0.0  # seconds
        self._to_drop = 0.0
        self._has_warned = False

    def add(self, stamp: float | None, piece: Piece) -> Iterator[Piece]:
        if self._clock is None:
            self._clock = stamp
        if stamp is None or self._clock is None:
            offset = self._offsets[-1] if self._offsets else 0.0
        else:
            offset = stamp - self._clock
        is_sure = abs(offset) > LONGEST_JITTER or not (self._given or self._held)
        if is_sure:
            yield from self.release(0.0)
        self._held.append(piece)
        self._offsets.append(offset)
        if self._clock is not None:
            self._clock += _seconds(piece)
        if abs(offset) <= TOLERANCE:
            yield from self.release(0.0)
        elif is_sure or sum(map(_seconds, self._held)) >= _PATIENCE:
            yield from self.release(min(self._offsets, key=abs))

    def release(self, offset: float) -> Iterator[Piece]:
        """Give the frames that are held, this much later."""
        if offset and self._clock is not None:
            self._clock += offset
            if offset > LONGEST_JITTER and self._given:
                self._warn(offset)
            if 0 < offset < max(_LONGEST_GAP, self._length - self._given):
                self._given += offset
                yield from _silence(offset, self._held[0])
            elif -_LONGEST_OVERLAP < offset < 0:
                self._to_drop -= offset
        for samples, rate in self._held:
            dropped = min(len(samples), round(self._to_drop * rate))
            self._to_drop = max(self._to_drop - dropped / rate, 0.0)
            self._given += (len(samples) - dropped) / rate
            yield Piece(samples[dropped:], rate)
        self._held = []
        self._offsets = []

    def _warn(self, gap: float) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                f"{self._name} has no sound for {gap:.1f} s at {self._given:.1f} s. It may be damaged."
            )


def _seconds(piece: Piece) -> float:
    return len(piece.samples) / piece.rate


def _silence(seconds: float, like: Piece) -> Iterator[Piece]:
    channels = like.samples.shape[1]
    step = BLOCK_SAMPLES // channels
    for left in range(round(seconds * like.rate), 0, -step):
        yield Piece(np.zeros((min(step, left), channels), np.float32), like.rate)
