"""Cut a recording at its quiet places, into pieces that can be decoded side by side."""

from collections.abc import Iterable, Iterator

import numpy as np

from wfst.arrays import Float32
from wfst.decode.gate import (
    MARGIN_TICKS,
    STEADY_DB,
    TICK_SECONDS,
    Gate,
    SoundStretch,
    levels,
    powers,
    tick_samples,
)
from wfst.decode.options import Endpoint

_CHUNK_SAMPLES = 1 << 17
_LEAST_SECONDS = 4.0  # of sound in a piece. Less gives a poor cepstral mean.
_CLICK_TICKS = 3  # A sound that stands out for no longer is no word.
_CUT_TICKS = 10  # A stretch that is too long is cut amid its quietest run of so many.
_EARLIEST_CUT = 1 / 6  # of the longest


def pieces(
    blocks: Iterable[Float32], rate: int, gate: Gate, endpoint: Endpoint
) -> Iterator[list[SoundStretch]]:
    """Each piece is one stretch of sound, or a few short ones, which are to share a cepstral mean."""
    piece: list[SoundStretch] = []
    for stretch in _stretches(blocks, rate, gate, endpoint.longest):
        if not endpoint.skip_quiet or _may_be_speech(stretch, rate):
            piece.append(stretch)
        if sum(len(each.samples) for each in piece) >= _LEAST_SECONDS * rate:
            yield piece
            piece = []
    if piece:
        yield piece


def _stretches(blocks: Iterable[Float32], rate: int, gate: Gate, longest: float) -> Iterator[SoundStretch]:
    tick = tick_samples(rate)
    most = round(longest / TICK_SECONDS) * tick
    surplus = gate.quiet_samples - MARGIN_TICKS * tick
    first = 0
    held = np.empty(0, np.float32)
    for block in blocks:
        for at in range(0, len(block), _CHUNK_SAMPLES):
            for sound in gate.push(block[at : at + _CHUNK_SAMPLES]):
                first = first if len(held) else sound.first
                held = np.concatenate([held, sound.samples])
                while len(held) > most + surplus:
                    cut = _quietest(held[:most], rate)
                    yield SoundStretch(first, held[:cut].copy())
                    first = first + cut
                    held = held[cut:]
                if sound.is_last:
                    yield SoundStretch(first, held[:-surplus], is_last=True)
                    held = np.empty(0, np.float32)
    if len(held):
        yield SoundStretch(first, held)


def _quietest(samples: Float32, rate: int) -> int:
    runs = np.convolve(powers(samples, rate)[:, 0], np.ones(_CUT_TICKS), "valid")
    earliest = round(_EARLIEST_CUT * len(runs))
    return (earliest + int(runs[earliest:].argmin()) + _CUT_TICKS // 2) * tick_samples(rate)


def _may_be_speech(stretch: SoundStretch, rate: int) -> bool:
    """Whether the level rises and falls again. A cepstral mean of noise alone would make words of it."""
    level = levels(powers(stretch.samples, rate))
    # A word may be cut off by either end of the recording.
    before = np.minimum.accumulate(level) if stretch.first else np.full_like(level, -np.inf)
    after = np.minimum.accumulate(level[::-1])[::-1] if stretch.is_last else level.min(0, initial=np.inf)
    stands_out = (level - np.maximum(before, after) >= STEADY_DB).any(axis=1)
    return int(np.count_nonzero(stands_out)) > _CLICK_TICKS
