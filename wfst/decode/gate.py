"""Tell sound from quiet, before any model hears it. Quiet is a steady level in every band, however loud.

A whine or a hum fills only its own band, so speech still moves the others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfst.arrays import Bool, Float32, Float64
from wfst.decode.options import Endpoint

TICK_SECONDS = 0.04  # a whole number of frames for the usual models
MARGIN_TICKS = 8  # of quiet that is kept beside sound, for soft consonants
STEADY_DB = 6.0  # Noise stays within this range, and speech that can be recognised does not.

_LEAST_QUIET_SECONDS = 0.6  # A long vowel may be steady for less.
# Each band's edges in hertz, and the decibels within which noise stays there. A narrow one varies more.
# The first spans speech: hum lies below it, and hiss mostly above.
_BANDS = ((300, 4000, STEADY_DB), (200, 700, 9.0), (700, 1300, 8.0), (1300, 2200, 7.0), (2200, 4000, 6.0))
_LEAST_POWER = 1e-9  # of one 16-bit step, so that rounding is steady too


class SoundStretch(NamedTuple):
    """Some of a stretch of sound."""

    first: int  # the number of its first sample in the recording
    samples: Float32
    is_last: bool = False  # quiet follows


def tick_samples(rate: int) -> int:
    return round(TICK_SECONDS * rate)


def powers(samples: Float32, rate: int) -> Float64:
    """[tick, band], for each whole tick."""
    size = tick_samples(rate)
    ticks = samples[: len(samples) // size * size].reshape(-1, size)
    spectra = np.fft.rfft(ticks * np.hanning(size).astype(np.float32))[
        :, : round(_BANDS[0][1] * TICK_SECONDS)
    ]
    bins = spectra.real**2 + spectra.imag**2
    bands = [bins[:, round(low * TICK_SECONDS) : round(high * TICK_SECONDS)] for low, high, _ in _BANDS]
    # The window keeps 3/8 of the power, and half of that is at negative frequencies.
    power = np.column_stack([band.sum(axis=1, dtype=np.float64) for band in bands]) * 16 / (3 * size**2)
    return np.asarray(power + _LEAST_POWER)


def levels(power: Float64) -> Float64:
    """Over each pair of neighbouring ticks, in decibels scaled so that `STEADY_DB` suits each band."""
    scales = STEADY_DB / np.array([steady for _, _, steady in _BANDS])
    return np.asarray(10 * np.log10((power[1:] + power[:-1]) / 2) * scales)


class Gate:
    """Opens when the level moves, and shuts when it has been steady for `pause` seconds.

    A stretch begins with a margin of quiet, and ends with `quiet_samples` of it. The next one's margin may
    repeat some of those. How the samples are cut into chunks does not matter.
    Without `skip_quiet` it is always open.
    """

    def __init__(self, rate: int, endpoint: Endpoint) -> None:
        self._rate = rate
        self._tick = tick_samples(rate)
        self._window = round(max(endpoint.pause, _LEAST_QUIET_SECONDS) / TICK_SECONDS)
        self.quiet_samples = self._window * self._tick
        self.samples = 0  # that have come
        self._held = np.empty(0, np.float32)  # the last of them: a margin, and part of a tick
        self._powers = np.empty((0, len(_BANDS)))  # of the last ticks
        self._skips = endpoint.skip_quiet
        # While open, the sample after the last that was given out.
        self._passed: int | None = None if self._skips else 0

    def push(self, samples: Float32) -> Iterator[SoundStretch]:
        """Yield the sound among the next samples."""
        judged = self.samples // self._tick
        origin = self.samples - len(self._held)
        held = np.concatenate([self._held, samples], dtype=np.float32)
        self.samples += len(samples)
        self._held = held[-(MARGIN_TICKS + 1) * self._tick :]
        moving = self._moving(powers(held[judged * self._tick - origin :], self._rate))
        for tick in (judged + np.flatnonzero(np.diff(moving, prepend=self._passed is not None))).tolist():
            if (first := self._passed) is None:
                self._passed = max(tick - MARGIN_TICKS, 0) * self._tick
            else:
                self._passed = None
                yield SoundStretch(
                    first, held[first - origin : (tick + 1) * self._tick - origin], is_last=True
                )
        if (first := self._passed) is not None:
            self._passed = self.samples
            yield SoundStretch(first, held[first - origin :])

    def _moving(self, new: Float64) -> Bool:
        if not (len(new) and self._skips):
            return np.ones(len(new), np.bool_)
        before = self._powers if len(self._powers) else np.tile(new[0], (self._window - 1, 1))
        power = np.concatenate([before, new])
        self._powers = power[1 - self._window :]
        windows = sliding_window_view(levels(power), self._window - 1, axis=0)
        return np.asarray(np.ptp(windows, axis=2).max(axis=1) >= STEADY_DB)
