"""From samples to feature vectors: cepstra, less their mean, then a linear map of neighbouring frames.

Differences, Sphinx's streams and discriminant transforms are all that one map.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from wfst.acoustic.running_mean import RunningMean
from wfst.acoustic.samples import Resampler
from wfst.arrays import Float32
from wfst.data.audio import Audio

_FULL_SCALE = np.float32(32768)
_CHUNK_SAMPLES = 1 << 15
# The width of uniform noise, in 16-bit steps. Without it, digital silence is unlike anything in training.
DITHER = 2.0


class Analysis(Protocol):
    """A way to compute cepstra, the first of which measures energy."""

    @property
    def sample_rate(self) -> int: ...

    @property
    def frame_seconds(self) -> float: ...

    @property
    def num_cepstra(self) -> int: ...

    @property
    def upper_hz(self) -> float: ...

    def start(self) -> Callable[[Float32], Float32]:
        """Return a function from the next samples, in 16-bit steps, to the frames that they complete."""


@dataclass(frozen=True, eq=False)
class FrontEnd:
    analysis: Analysis
    projection: Float32  # [neighbouring frame, cepstrum, feature]; the middle frame is the current one
    prior_mean: Float32 | None = None  # of typical speech, for the start of a stream
    subtracts_mean: bool = True

    @property
    def context(self) -> int:
        """How many frames a feature vector looks ahead, and back."""
        return len(self.projection) // 2

    def cepstra(self, audio: Audio) -> Float32:
        stream = CepstrumStream(self.analysis, audio.rate)
        return np.concatenate([stream.push(audio.samples), stream.flush()])

    def audible(self, cepstra: Float32) -> Float32:
        """The frames that count towards a mean: all but digital silence."""
        return cepstra[cepstra[:, 0] > self.silence_level]

    def mean(self, cepstra: Float32) -> Float32:
        audible = self.audible(cepstra)
        if len(audible) == 0:
            return self.resting_mean
        return np.asarray(audible.mean(axis=0, dtype=np.float64), np.float32)

    def feature_blocks(self, cepstra: Float32, mean: Float32, frames: int) -> Iterator[Float32]:
        """An utterance's features, this many frames at a time."""
        padded = pad(cepstra - mean if self.subtracts_mean else cepstra, self.context)
        for first in range(0, len(cepstra), frames):
            yield project(padded[first : first + frames + 2 * self.context], self.projection)

    @cached_property
    def silence(self) -> Float32:
        """Some cepstra of the dither alone."""
        rate = self.analysis.sample_rate
        return self.cepstra(Audio(np.zeros(rate // 2, np.float32), rate))

    @cached_property
    def silence_level(self) -> float:
        """An energy just above that of the dither alone."""
        energy = self.silence[:, 0]
        return float(energy.max() + np.ptp(energy) / 2)

    @property
    def resting_mean(self) -> Float32:
        """The mean to use while nothing has been heard."""
        return np.zeros(self.analysis.num_cepstra, np.float32) if self.prior_mean is None else self.prior_mean


def pad(cepstra: Float32, context: int) -> Float32:
    """Repeat the first and the last frame."""
    return np.concatenate([cepstra[:1].repeat(context, 0), cepstra, cepstra[-1:].repeat(context, 0)])


def splice(padded: Float32, window: int) -> Float32:
    """Each run of `window` frames as one row."""
    count = max(0, len(padded) - window + 1)
    rows = padded.take(np.arange(count)[:, None] + np.arange(window), axis=0)
    return rows.reshape(count, window * padded.shape[1])


def project(padded: Float32, projection: Float32) -> Float32:
    """The features of each frame that has all its neighbours."""
    return splice(padded, len(projection)) @ projection.reshape(-1, projection.shape[2])


class CepstrumStream:
    """Resamples, dithers and analyses. How the samples are cut into chunks does not matter."""

    def __init__(self, analysis: Analysis, sample_rate: int) -> None:
        self._analyse = analysis.start()
        self._noise = np.random.default_rng(0)
        self._resample = Resampler(sample_rate, analysis.sample_rate)

    def push(self, samples: Float32) -> Float32:
        if len(samples) <= _CHUNK_SAMPLES:
            return self._step(samples, last=False)
        starts = range(0, len(samples), _CHUNK_SAMPLES)
        return np.concatenate([self._step(samples[at : at + _CHUNK_SAMPLES], last=False) for at in starts])

    def flush(self) -> Float32:
        return self._step(np.empty(0, np.float32), last=True)

    def _step(self, samples: Float32, last: bool) -> Float32:
        samples = self._resample(samples, last)
        noise = (self._noise.random(len(samples), np.float32) - np.float32(0.5)) * np.float32(DITHER)
        return self._analyse(samples * _FULL_SCALE + noise)


class FeatureStream:
    """Features of live audio, normalised by a running mean. After `flush`, new audio keeps that mean.

    With `settle`, so many seconds are held back, and the mean starts from theirs in place of the model's.
    """

    def __init__(self, front_end: FrontEnd, sample_rate: int, settle: float = 0.0) -> None:
        self._front_end = front_end
        self._rate = sample_rate
        self._cepstra = CepstrumStream(front_end.analysis, sample_rate)
        self._mean = RunningMean(front_end.prior_mean, front_end.silence, front_end.silence_level)
        self._recent = np.empty((0, front_end.analysis.num_cepstra), np.float32)
        self._held = self._recent
        self._frames_to_hold = round(settle / front_end.analysis.frame_seconds)

    def push(self, samples: Float32) -> Float32:
        return self._advance(self._normalise(self._settled(self._cepstra.push(samples))))

    def flush(self) -> Float32:
        features = self._advance(self._normalise(self._settled(self._cepstra.flush(), is_last=True)))
        last = self._advance(self._recent[-1:].repeat(self._front_end.context, 0))
        self._cepstra = CepstrumStream(self._front_end.analysis, self._rate)
        self._recent = self._recent[:0]
        return np.concatenate([features, last])

    def _settled(self, cepstra: Float32, is_last: bool = False) -> Float32:
        if not self._frames_to_hold:
            return cepstra
        self._held = np.concatenate([self._held, cepstra])
        if len(self._held) < self._frames_to_hold and not is_last:
            return cepstra[:0]
        front_end = self._front_end
        if len(audible := front_end.audible(self._held[: self._frames_to_hold])):
            self._mean = RunningMean(front_end.mean(audible), front_end.silence, front_end.silence_level)
        self._frames_to_hold = 0
        return self._held

    def _normalise(self, cepstra: Float32) -> Float32:
        if self._front_end.subtracts_mean:
            self._mean.subtract(cepstra)
        return cepstra

    def _advance(self, cepstra: Float32) -> Float32:
        context = self._front_end.context
        before = self._recent if len(self._recent) else cepstra[:1].repeat(context, 0)
        padded = np.concatenate([before, cepstra])
        self._recent = padded[max(0, len(padded) - 2 * context) :].copy()
        return project(padded, self._front_end.projection)
