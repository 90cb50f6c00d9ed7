"""Mel cepstra as Sphinx computes them, which is what its models were trained on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfst.arrays import Float32, Float64
from wfst.jit import kernel, step

TRANSFORMS = ("legacy", "dct", "htk")

_ENERGY_FLOOR = np.float32(1e-4)
_MAX_GAIN = 20.0
_GAIN_SMOOTHING = 4  # filters on either side


@dataclass(frozen=True)
class SphinxAnalysis:
    """The settings of `feat.params`, with Sphinx's defaults."""

    sample_rate: int = 16000
    frame_rate: int = 100
    window_seconds: float = 0.025625
    fft_size: int = 0  # 0 is the least power of two that holds a window
    pre_emphasis: float = 0.97
    remove_dc: bool = False
    num_filters: int = 40
    lower_hz: float = 133.33334
    upper_hz: float = 6855.4976
    round_filters: bool = True
    unit_area: bool = True
    remove_noise: bool = False
    transform: str = "legacy"
    num_cepstra: int = 13
    lifter: int = 0

    @property
    def shift(self) -> int:
        return int(self.sample_rate / self.frame_rate + 0.5)

    @property
    def frame_seconds(self) -> float:
        return self.shift / self.sample_rate

    @cached_property
    def window(self) -> Float32:
        return np.hamming(int(self.window_seconds * self.sample_rate + 0.5)).astype(np.float32)

    @property
    def points(self) -> int:
        return self.fft_size or 1 << (len(self.window) - 1).bit_length()

    @cached_property
    def filters(self) -> Float32:
        """Triangles, [frequency, filter]."""
        step = self.sample_rate / self.points
        low, high = np.log1p(np.array([self.lower_hz, self.upper_hz]) / 700)
        edges = 700 * np.expm1(np.linspace(low, high, self.num_filters + 2))
        if self.round_filters:
            edges = np.floor(edges / step + 0.5) * step
        left = edges[:-2]
        peak = edges[1:-1]
        right = edges[2:]
        hertz = np.arange(self.points // 2 + 1)[:, None] * step
        with np.errstate(divide="ignore", invalid="ignore"):
            height = np.fmin((hertz - left) / (peak - left), (right - hertz) / (right - peak)).clip(min=0)
            height[-1] = 0
            return np.asarray(height * 2 / (right - left) if self.unit_area else height, np.float32)

    @cached_property
    def cosines(self) -> Float32:
        """The cosine transform and the lifter, [filter, cepstrum]."""
        count = self.num_filters
        order = np.arange(self.num_cepstra)
        basis = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, order))
        basis *= 1 / count if self.transform == "legacy" else np.sqrt(2 / count)
        if self.transform == "legacy":
            basis[0] /= 2
        elif self.transform == "dct":
            basis[:, 0] /= np.sqrt(2)
        if self.lifter:
            basis *= 1 + self.lifter // 2 * np.sin(np.pi * order / self.lifter)
        return np.asarray(basis, np.float32)

    def start(self) -> Callable[[Float32], Float32]:
        return _Analyser(self).push


class _Analyser:
    def __init__(self, settings: SphinxAnalysis) -> None:
        self._settings = settings
        # The samples of unfinished frames, after the one sample that pre-emphasis looks back on.
        self._pending = np.zeros(1, np.float32)
        self._levels: Float64 | None = None

    def push(self, samples: Float32) -> Float32:
        settings = self._settings
        samples = np.concatenate([self._pending, samples])
        if len(samples) <= len(settings.window):
            self._pending = samples
            return np.empty((0, settings.num_cepstra), np.float32)
        emphasised = samples[1:] - np.float32(settings.pre_emphasis) * samples[:-1]
        shape = ((len(emphasised) - len(settings.window)) // settings.shift + 1, len(settings.window))
        size = emphasised.itemsize
        # As sliding_window_view, which takes longer than the rest of a short chunk.
        frames = np.ndarray(shape, emphasised.dtype, emphasised, 0, (settings.shift * size, size))
        self._pending = samples[len(frames) * settings.shift :]
        if settings.remove_dc:
            frames = frames - frames.mean(axis=1, keepdims=True)
        spectrum = np.fft.rfft(frames * settings.window, settings.points)
        energies = np.asarray((spectrum.real**2 + spectrum.imag**2) @ settings.filters, np.float32)
        if settings.remove_noise:
            if self._levels is None:
                self._levels = np.outer([1, 1 / _MAX_GAIN, 1 / _MAX_GAIN, 0], energies[0])
            _remove_noise(energies, self._levels, np.empty(settings.num_filters))
        return np.asarray(np.log(energies + _ENERGY_FLOOR) @ settings.cosines, np.float32)


@step
def _follow_from_below(envelope: float, value: float) -> float:
    """Rise slowly and fall fast."""
    return envelope + (0.005 if value >= envelope else 0.5) * (value - envelope)


@kernel
def _remove_noise(energies: Float32, levels: Float64, gain: Float64) -> None:
    """Scale each filter's energy by its share that is neither steady noise nor masked by a recent peak."""
    power = levels[0]
    noise = levels[1]
    floor = levels[2]
    peak = levels[3]
    count = energies.shape[1]
    for frame in energies:
        for band in range(count):
            power[band] = 0.7 * power[band] + 0.3 * frame[band]
            noise[band] = _follow_from_below(noise[band], power[band])
            signal = max(power[band] - noise[band], 1.0)
            floor[band] = _follow_from_below(floor[band], signal)
            fading = 0.85 * peak[band]
            peak[band] = max(fading, signal)
            heard = max(0.2 * fading if signal < 0.85 * fading else signal, floor[band])
            gain[band] = max(min(heard / power[band], _MAX_GAIN), 1 / _MAX_GAIN)
        for band in range(count):
            first = max(band - _GAIN_SMOOTHING, 0)
            end = min(band + _GAIN_SMOOTHING + 1, count)
            total = 0.0
            for neighbour in range(first, end):
                total += gain[neighbour]
            frame[band] *= total / (end - first)
