"""The cepstral mean of live audio, which learns the voice and not the pauses."""

import numpy as np

from wfst.arrays import Float32, Float64
from wfst.jit import kernel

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
        self._energies = np.full(_STEADY_FRAMES, np.nan)  # the latest first

    def subtract(self, cepstra: Float32) -> None:
        """Learn from the next frames, and normalise them in place."""
        self._frames = _subtract(
            cepstra, self._mean, self._frames, self._energies, self._steady_range, self._silence_level
        )


@kernel
def _subtract(
    cepstra: Float32, mean: Float64, frames: int, energies: Float64, steady_range: float, silence_level: float
) -> int:
    """Return how many frames the mean now stands for."""
    for frame in cepstra:
        energy = lowest = highest = np.float64(frame[0])
        for age in range(len(energies) - 1, 0, -1):
            earlier = energies[age] = energies[age - 1]
            lowest = earlier if earlier < lowest else lowest
            highest = earlier if earlier > highest else highest
        energies[0] = energy
        if frames >= PRIOR_FRAMES and highest - lowest < steady_range:
            frames = min(frames, AFTER_PAUSE_FRAMES)
        elif energy > silence_level:
            frames = min(frames + 1, MEMORY_FRAMES)
            for cepstrum in range(len(mean)):
                mean[cepstrum] += (frame[cepstrum] - mean[cepstrum]) / frames
        for cepstrum in range(len(mean)):
            frame[cepstrum] -= mean[cepstrum]
    return frames
