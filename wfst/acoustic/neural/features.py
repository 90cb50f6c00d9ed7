"""What a network is fed: the samples themselves, or log mel filter banks."""

from dataclasses import dataclass

import numpy as np

from wfst.arrays import Float32

_WINDOW_TYPES = ("povey", "hann", "hanning", "hamming", "blackman", "rectangular")

# What Transformers adds to the variance of a waveform, and NeMo to the deviation of a filter.
_VARIANCE_FLOOR = 1e-7
_DEVIATION_FLOOR = 1e-5


@dataclass(frozen=True)
class Waveform:
    sample_rate: int = 16000
    scale: float = 1.0  # 32768 for a network that takes 16-bit steps
    normalize: bool = False  # to zero mean and unit variance

    def __call__(self, samples: Float32) -> Float32:
        if self.normalize:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + np.float32(_VARIANCE_FLOOR))
        return samples * np.float32(self.scale)


@dataclass(frozen=True)
class Fbank:
    """The options of kaldi-native-fbank, with Kaldi's defaults but for 80 filters and no dither."""

    sample_rate: int = 16000
    scale: float = 1.0
    normalize: bool = False  # each filter, to zero mean and unit variance
    num_bins: int = 80
    frame_length_ms: float = 25.0
    frame_shift_ms: float = 10.0
    low_freq: float = 20.0
    high_freq: float = 0.0  # if not above 0, counted down from half the sample rate
    preemph_coeff: float = 0.97
    window_type: str = "povey"
    remove_dc_offset: bool = True
    snip_edges: bool = True
    round_to_power_of_two: bool = True
    is_librosa: bool = False  # Slaney's mel scale, and filters of equal area
    dither: float = 0.0  # the deviation of noise that is added to the scaled samples

    @property
    def shift(self) -> int:
        """In samples."""
        return int(self.sample_rate * self.frame_shift_ms / 1000)

    def fault(self) -> str | None:
        """What is wrong with the settings, if anything is: the library ends the process on bad ones."""
        top = self.high_freq if self.high_freq > 0 else self.sample_rate / 2 + self.high_freq
        size = int(self.sample_rate * self.frame_length_ms / 1000)
        rules = {
            f"window_type must be one of {', '.join(_WINDOW_TYPES)}": self.window_type in _WINDOW_TYPES,
            "num_bins must be from 3 to 256": 3 <= self.num_bins <= 256,
            "frame_shift_ms must be from 1 to frame_length_ms, and that from 5 to 200": (
                1 <= self.frame_shift_ms <= self.frame_length_ms and 5 <= self.frame_length_ms <= 200
            ),
            "a frame must have an even number of samples, or round_to_power_of_two": (
                self.round_to_power_of_two or size % 2 == 0
            ),
            "low_freq and high_freq must rise from 0 to half the sample rate": (
                0 <= self.low_freq < top <= self.sample_rate / 2
            ),
            "preemph_coeff must be from 0 to 1": 0 <= self.preemph_coeff <= 1,
        }
        return next((rule for rule, holds in rules.items() if not holds), None)

    def __call__(self, samples: Float32) -> Float32:
        """Frames by filters."""
        import kaldi_native_fbank

        options = kaldi_native_fbank.FbankOptions()
        frame = options.frame_opts
        mel = options.mel_opts
        frame.samp_freq = self.sample_rate
        frame.dither = 0.0
        frame.frame_length_ms = self.frame_length_ms
        frame.frame_shift_ms = self.frame_shift_ms
        frame.preemph_coeff = self.preemph_coeff
        frame.window_type = self.window_type
        frame.remove_dc_offset = self.remove_dc_offset
        frame.snip_edges = self.snip_edges
        frame.round_to_power_of_two = self.round_to_power_of_two
        mel.num_bins = self.num_bins
        mel.low_freq = self.low_freq
        mel.high_freq = self.high_freq
        mel.is_librosa = self.is_librosa
        samples = samples * np.float32(self.scale)
        if self.dither:  # The library's own dither differs from run to run.
            samples += self.dither * np.random.default_rng(0).standard_normal(len(samples), np.float32)
        bank = kaldi_native_fbank.OnlineFbank(options)
        bank.accept_waveform(self.sample_rate, samples.tolist())
        bank.input_finished()
        features = np.array([bank.get_frame(number) for number in range(bank.num_frames_ready)], np.float32)
        if self.normalize:
            wide = features.astype(np.float64)
            features = ((wide - wide.mean(axis=0)) / (wide.std(axis=0) + _DEVIATION_FLOOR)).astype(np.float32)
        return features
