"""What the decoders of all audio formats give, and the faults that they share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from wfst.arrays import Float32
from wfst.errors import InputError, StrPath

MIN_RATE = 2_000
MAX_RATE = 768_000
BLOCK_SAMPLES = 1 << 17  # of all channels together
# A program that writes to a pipe cannot know the length, and claims none or about 2 or 4 GB.
STREAMED_LENGTH = 0x7E000000


class Piece(NamedTuple):
    """Samples, frames by channels. In recordings that were joined, the rate and the channels may change."""

    samples: Float32
    rate: int


class Sound(NamedTuple):
    """An open recording. `pieces(first)` decodes it once, from frame `first` on."""

    rate: int
    seconds: float | None  # what its headers say
    pieces: Callable[[int], Iterator[Piece]]
    can_seek: bool = False  # if so, `seconds` is exact; if not, `first` must be 0


class JoinedPart(NamedTuple):
    """The bytes of one of several recordings that were joined, and a header that they lack."""

    begin: int
    end: int
    prefix: bytes = b""


def checked_rate(rate: int, source: StrPath) -> int:
    if not MIN_RATE <= rate <= MAX_RATE:
        cause = f"the sample rate is {rate:,} Hz"
        raise InputError(source, cause, f"give audio sampled at {MIN_RATE:,} to {MAX_RATE:,} Hz")
    return rate


def no_such_track(source: StrPath, number: int, count: int) -> InputError:
    cause = f"sound track {number} is asked for, and there " + ("is 1" if count == 1 else f"are {count}")
    return InputError(source, cause, "count tracks from 0")


def cut_short(source: StrPath) -> InputError:
    remedy = "copy it again, or rewrite what is left with ffmpeg or sox"
    return InputError(source, "the recording is cut short or damaged", remedy)
