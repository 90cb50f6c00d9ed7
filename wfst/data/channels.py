"""From a recording's channels to one."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from wfst.arrays import Float32, Float64
from wfst.data.sound import Piece
from wfst.errors import InputError, StrPath, WfstError
from wfst.progress import log

_LEAST_CORRELATION = 0.5
_SILENT = 1e-3  # of the loudest channel's power. Averaging with such a channel does no harm.
# A verdict before the end needs this much audio, and more than the hiss of a quiet room.
_LEAST_SECONDS = 2
_LEAST_POWER = 1e-4


def check_channel(channel: int | None) -> None:
    if channel is not None and not (isinstance(channel, int | np.integer) and channel >= 0):
        raise WfstError(f"`channel` is {channel!r}. Give 0 for the first or left one, 1 for the second.")


def check_track(track: int | None) -> None:
    if track is not None and not (isinstance(track, int | np.integer) and track >= 0):
        raise WfstError(f"`track` is {track!r}. Give 0 for a video's first sound track, 1 for the second.")


def one_channel(
    pieces: Iterable[Piece], rate: int, channel: int | None, source: StrPath, recording: Hashable
) -> Iterator[Float32]:
    """The chosen channel, or else the average, at `rate`. A `recording` is warned of only once."""
    for piece_rate, run in itertools.groupby(
        _mixed(pieces, channel, source, recording), lambda each: each.rate
    ):
        if piece_rate == rate:
            yield from (piece.samples for piece in run)
        else:
            import soxr

            resampler = soxr.ResampleStream(piece_rate, rate, 1)
            yield from (resampler.resample_chunk(piece.samples) for piece in run)
            yield resampler.resample_chunk(np.empty(0, np.float32), last=True)


def _mixed(
    pieces: Iterable[Piece], channel: int | None, source: StrPath, recording: Hashable
) -> Iterator[Piece]:
    # The products are of each pair of channels.
    products = np.zeros((1, 1))
    frames = 0
    judged = 0
    for samples, rate in pieces:
        count = samples.shape[1]
        if not np.abs(samples).max(initial=0) < 1e10:
            raise InputError(source, "some samples are NaN, infinite or huge", "export the recording again")
        if channel is not None and channel >= count:
            cause = f"channel {channel} is asked for, and there " + ("is 1" if count == 1 else f"are {count}")
            raise InputError(source, cause, "count channels from 0")
        if channel is not None or count == 1 or not len(samples):
            yield Piece(np.ascontiguousarray(samples[:, channel or 0]), rate)
            continue
        if len(products) != count:
            _judge(products, source, recording)
            products = np.zeros((count, count))
            frames = 0
            judged = 0
        by_channel = np.ascontiguousarray(samples.T)
        centred = by_channel - by_channel.mean(axis=1, keepdims=True)
        products += centred @ centred.T
        frames += len(samples)
        if frames >= judged + _LEAST_SECONDS * rate and products.max() > _LEAST_POWER * frames:
            _judge(products, source, recording)
            judged = frames
        yield Piece(by_channel.mean(axis=0, dtype=np.float32), rate)
    _judge(products, source, recording)


def _judge(products: Float64, source: StrPath, recording: Hashable) -> None:
    power = products.diagonal()
    loudest = power.argmax()
    audible = power > _SILENT * power.max()
    unlike = products[loudest] < _LEAST_CORRELATION * np.sqrt(power * power[loudest])
    if (audible & unlike).any() and next(_times_judged(recording)) == 0:
        name = "standard input" if source == "-" else source
        log.warning(
            f"{name}: its channels differ much, and are averaged. To pick one, give `channel=0` or 1."
        )


@functools.lru_cache(1024)
def _times_judged(recording: Hashable) -> Iterator[int]:
    return itertools.count()
