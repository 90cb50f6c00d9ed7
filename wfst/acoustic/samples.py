"""Checking and resampling the audio that a model is given."""

from collections.abc import Iterator

import numpy as np

from wfst.arrays import Float32
from wfst.data.audio import MAX_RATE, MIN_RATE, Audio, AudioBlocks
from wfst.errors import WfstError
from wfst.progress import log

_LOUDEST = 8.0  # Filters and lossy codecs overshoot 1, but not this far.
_HEAD_SECONDS = 60


class Resampler:
    """Changes the rate of samples that come in chunks."""

    def __init__(self, given_rate: int, wanted_rate: int) -> None:
        self._stream = None
        if given_rate != wanted_rate:
            import soxr

            self._stream = soxr.ResampleStream(given_rate, wanted_rate, 1, dtype="float32")

    def __call__(self, samples: Float32, last: bool = False) -> Float32:
        samples = np.ascontiguousarray(samples, np.float32)
        return samples if self._stream is None else self._stream.resample_chunk(samples, last=last)


class AudioCheck:
    """Refuses audio that no model can take, and warns once a rate of audio that is too narrow in band."""

    def __init__(self) -> None:
        self._rates_warned_of: set[int] = set()

    def rate(self, rate: int, upper_hz: float) -> None:
        """Check what can be known before any samples come."""
        self._check(Audio(np.empty(0, np.float32), rate), upper_hz)

    def blocks(self, audio: Audio | AudioBlocks, upper_hz: float) -> Iterator[Float32]:
        """Yield floats from -1 to 1. A recording that comes in blocks is judged by its first minute."""
        rest = iter([audio.samples]) if isinstance(audio, Audio) else audio
        first = []
        size = 0
        for block in rest:
            first.append(block)
            if (size := size + np.size(block)) >= _HEAD_SECONDS * audio.rate:
                break
        head = _as_floats(first[0] if len(first) == 1 else np.concatenate([np.empty(0, np.float32), *first]))
        # A file of floats may have the range of 16, 24 or 32 bits.
        peak = _peak(head)
        bits = 0 if peak <= _LOUDEST else next(bits for bits in (15, 23, 31, 34) if peak < 2 ** (bits + 1))
        head = head / np.float32(2**bits) if bits else head
        self._check(Audio(head, audio.rate), upper_hz)
        yield head
        yield from (checked_samples(block / np.float32(2**bits)) for block in rest)

    def _check(self, audio: Audio, upper_hz: float) -> None:
        if not MIN_RATE <= audio.rate <= MAX_RATE:
            raise WfstError(
                f"the sample rate is {audio.rate} Hz. Give one from {MIN_RATE:,} to {MAX_RATE:,}."
            )
        if audio.rate not in self._rates_warned_of and is_narrow_band(audio, upper_hz):
            self._rates_warned_of.add(audio.rate)
            log.warning(
                f"some audio at {audio.rate:,} Hz is narrow-band, and this model listens up to "
                f"{upper_hz:,.0f} Hz, so expect many more errors. Use wide-band recordings, or train a model."
            )


def checked_samples(samples: Float32) -> Float32:
    """A chunk as floats from -1 to 1. It is never scaled: one chunk does not show the range of the others."""
    samples = _as_floats(samples)
    if (peak := _peak(samples)) > _LOUDEST:
        raise WfstError(
            f"a sample is {peak:,.0f}, and floats must lie from -1 to 1. Divide them by 32768, or give int16."
        )
    return samples


def _as_floats(samples: Float32) -> Float32:
    samples = np.asarray(samples)
    if samples.dtype == np.int16:
        samples = samples / np.float32(32768)
    if samples.ndim != 1 or samples.dtype.kind != "f":
        raise WfstError("the samples are not one channel of floats or int16. Give a one-dimensional array.")
    return samples


def _peak(samples: Float32) -> float:
    if not (peak := max(-float(samples.min(initial=0)), float(samples.max(initial=0)))) < 1e10:
        raise WfstError("some samples are NaN, infinite or huge. Give samples from -1 to 1.")
    return peak


_EMPTY_BAND = 1e-5  # Speech has at least ten times this much energy high up, against that in the middle.


def is_narrow_band(audio: Audio, upper_hz: float) -> bool:
    """By its rate, or by having next to no energy in the model's top third, as upsampled audio has."""
    if audio.rate / 2 < 0.85 * upper_hz:
        return True
    size = 512
    frames = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    spectra = np.fft.rfft(frames[:: 1 + len(frames) // 256] * np.hanning(size).astype(np.float32))
    power = (abs(spectra) ** 2).sum(axis=0)
    share = np.fft.rfftfreq(size, 1 / audio.rate) / upper_hz
    top = power[(share > 2 / 3) & (share < 1)].sum()
    middle = power[(share > 0.1) & (share < 0.5)].sum()
    return bool(upper_hz > 6000 and top < _EMPTY_BAND * middle)
