"""The front end of the models that wfst trains: Kaldi's mel cepstra, and their differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Float32

SAMPLE_RATES = (8000, 16000)
CONTEXT = 4  # frames on either side that a feature vector draws on


@dataclass(frozen=True)
class KaldiAnalysis:
    """Every setting that a model's folder records."""

    sample_rate: int
    frame_seconds: float = 0.01
    window_seconds: float = 0.025
    pre_emphasis: float = 0.97
    num_filters: int = 23
    lower_hz: float = 20.0
    num_cepstra: int = 13
    lifter: float = 22.0

    @property
    def upper_hz(self) -> float:
        # Resamplers differ in what they leave of the top of the band.
        return 0.475 * self.sample_rate

    @property
    def is_sound(self) -> bool:
        """Whether the library can be given these settings: it ends the process on bad ones."""
        return (
            all(type(count) is int for count in (self.sample_rate, self.num_filters, self.num_cepstra))
            and self.sample_rate in SAMPLE_RATES
            and 0.005 <= self.frame_seconds <= 0.02 <= self.window_seconds <= 0.05
            and 0 <= self.pre_emphasis <= 1
            and 3 <= self.num_cepstra <= self.num_filters <= 40
            and 0 <= self.lower_hz <= 400
            and 0 <= self.lifter <= 100
        )

    def start(self) -> Callable[[Float32], Float32]:
        import kaldi_native_fbank

        options = kaldi_native_fbank.MfccOptions()
        frame = options.frame_opts
        mel = options.mel_opts
        frame.samp_freq = self.sample_rate
        frame.preemph_coeff = self.pre_emphasis
        frame.dither = 0.0
        frame.frame_shift_ms = 1000 * self.frame_seconds
        frame.frame_length_ms = 1000 * self.window_seconds
        frame.window_type = "povey"
        frame.remove_dc_offset = True
        frame.snip_edges = True
        mel.num_bins = self.num_filters
        mel.low_freq = self.lower_hz
        mel.high_freq = self.upper_hz
        options.num_ceps = self.num_cepstra
        options.cepstral_lifter = self.lifter
        options.use_energy = False
        analyser = kaldi_native_fbank.OnlineMfcc(options)
        done = 0

        def push(samples: Float32) -> Float32:
            nonlocal done
            analyser.accept_waveform(self.sample_rate, samples.tolist())
            ready = range(done, analyser.num_frames_ready)
            cepstra = np.array([analyser.get_frame(number) for number in ready], np.float32)
            analyser.pop(len(ready))
            done += len(ready)
            return cepstra.reshape(-1, self.num_cepstra)

        return push


def stream_sizes(num_cepstra: int) -> list[int]:
    """How `difference_projection` divides into cepstra, first differences, second differences and energy."""
    return [num_cepstra - 1] * 3 + [3]


def difference_projection(num_cepstra: int) -> Float32:
    """Cepstra, their slopes over five frames, and the slopes of those. Energy and its slopes come last."""
    slope = np.arange(-2, 3) / 10
    filters = [
        np.pad(taps, CONTEXT - len(taps) // 2) for taps in (np.ones(1), slope, np.convolve(slope, slope))
    ]
    identity = np.eye(num_cepstra)
    parts = [np.multiply.outer(taps, kept) for kept in (identity[:, 1:], identity[:, :1]) for taps in filters]
    return np.concatenate(parts, axis=2, dtype=np.float32)
