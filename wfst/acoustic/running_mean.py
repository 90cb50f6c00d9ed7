"""The cepstral mean of live audio, which learns the voice and not the pauses."""

from collections import deque

import numpy as np

from wfst.arrays import Float32

# The mean starts as if it had seen this many frames of the prior, and remembers about this many.
PRIOR_FRAMES = 150
MEMORY_FRAMES = 1000
# After a pause another person may speak, so the past then counts for no more than this many.
AFTER_PAUSE_FRAMES = 300

_STEADY_FRAMES = 30  # Speech never keeps one energy for so long.
_STEADY_RANGE = 2.5  # in ranges of the energy of white noise


class RunningMean:
    """`prior` is the mean of typical speech, if known. `silence` is some cepstra of digital silence."""

    def __init__(self, prior: Float32 | None, silence: Float32, silence_level: float) -> None:
        self._mean = np.zeros(silence.shape[1]) if prior is None else prior.astype(np.float64)
        self._frames = 0 if prior is None else PRIOR_FRAMES
        self._silence_level = silence_level
        self._steady_range = _STEADY_RANGE * float(np.ptp(silence[:, 0]))
        self._energies = deque[float](maxlen=_STEADY_FRAMES)

    def subtract(self, cepstra: Float32) -> None:
        """Learn from the next frames, and normalise them in place."""
        for frame in cepstra:
            self._energies.append(energy := float(frame[0]))
            if (
                self._frames >= PRIOR_FRAMES
                and max(self._energies) - min(self._energies) < self._steady_range
            ):
                self._frames = min(self._frames, AFTER_PAUSE_FRAMES)
            elif energy > self._silence_level:
                self._frames = min(self._frames + 1, MEMORY_FRAMES)
                self._mean += (frame - self._mean) / self._frames
            frame -= self._mean
