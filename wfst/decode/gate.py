"""Tell sound from quiet, before any model hears it. Quiet is a steady level, however loud."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfst.arrays import Bool, Float32, Float64

TICK_SECONDS = 0.04  # a whole number of frames for the usual models
MARGIN_TICKS = 8  # of quiet that is kept beside sound, for soft consonants
STEADY_DB = 6.0  # Noise stays within this range, and speech that can be recognised does not.

_LEAST_QUIET_SECONDS = 0.6  # A long vowel may be steady for less.
_BAND_HZ = (300, 4000)  # Hum lies below, and hiss mostly above.
_LEAST_POWER = 1e-9  # of one 16-bit step, so that rounding is steady too


class SoundStretch(NamedTuple):
    """Some of a stretch of sound."""

    first: int  # the number of its first sample in the recording
    samples: Float32
    is_last: bool = False  # quiet follows


def tick_samples(rate: int) -> int:
    return round(TICK_SECONDS * rate)


def powers(samples: Float32, rate: int) -> Float64:
    """The power in the band of speech, in each whole tick."""
    size = tick_samples(rate)
    ticks = samples[: len(samples) // size * size].reshape(-1, size)
    low, high = (round(hz * TICK_SECONDS) for hz in _BAND_HZ)
    spectra = np.fft.rfft(ticks * np.hanning(size).astype(np.float32))[:, low:high]
    # The window keeps 3/8 of the power, and half of that is at negative frequencies.
    power = (spectra.real**2 + spectra.imag**2).sum(axis=1, dtype=np.float64) * 16 / (3 * size**2)
    return np.asarray(power + _LEAST_POWER)


def levels(power: Float64) -> Float64:
    """In decibels, over each pair of neighbouring ticks."""
    return 10 * np.log10((power[1:] + power[:-1]) / 2)


class Gate:
    """Opens when the level moves, and shuts when it has been steady for `pause` seconds.

    A stretch begins with a margin of quiet, and ends with `quiet_samples` of it. The next one's margin may
    repeat some of those. How the samples are cut into chunks does not matter.
    """

    def __init__(self, rate: int, pause: float) -> None:
        self._rate = rate
        self._tick = tick_samples(rate)
        self._window = round(max(pause, _LEAST_QUIET_SECONDS) / TICK_SECONDS)
        self.quiet_samples = self._window * self._tick
        self.samples = 0  # that have come
        self._held = np.empty(0, np.float32)  # the last of them: a margin, and part of a tick
        self._powers = np.empty(0)  # of the last ticks
        self._passed: int | None = None  # while open, the sample after the last that was given out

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
        if not len(new):
            return np.zeros(0, np.bool_)
        before = self._powers if len(self._powers) else np.full(self._window - 1, new[0])
        power = np.concatenate([before, new])
        self._powers = power[1 - self._window :]
        return np.asarray(np.ptp(sliding_window_view(levels(power), self._window - 1), axis=1) >= STEADY_DB)
