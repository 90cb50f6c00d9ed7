"""Discrete emissions: each stream of features is replaced by its nearest codeword."""

from dataclasses import dataclass, replace

import numpy as np

from wfst.arrays import Float32, Float64, Int32, Int64

_KMEANS_ROUNDS = 15
_FRAMES_AT_ONCE = 4096
# A state's counts are filled out with this many frames spread like those of all states.
PRIOR_FRAMES = 10.0


@dataclass(frozen=True, eq=False)
class Discrete:
    """The streams are consecutive features, and are taken to be independent."""

    stream_ends: Int32
    codewords: Float32  # [codeword, feature]: the codebooks side by side
    log_probabilities: Float32  # [stream, codeword, state]

    @property
    def num_states(self) -> int:
        return int(self.log_probabilities.shape[2])

    def quantise(self, features: Float32) -> list[Int64]:
        """For each stream, each frame's codeword."""
        streams, codebooks = (
            np.split(both, self.stream_ends[:-1], axis=1) for both in (features, self.codewords)
        )
        return [_nearest(stream, codebook) for stream, codebook in zip(streams, codebooks, strict=True)]

    def score(self, features: Float32) -> Float32:
        scores = np.zeros((len(features), self.num_states), np.float32)
        for table, codes in zip(self.log_probabilities, self.quantise(features), strict=True):
            scores += table[codes]
        return scores

    def select(self, states: Int32) -> "Discrete":
        """The emissions of these states, in this order."""
        return replace(self, log_probabilities=self.log_probabilities.take(states, axis=2))

    def count(self, features: Float32, states: Int32) -> Float64:
        """How often each state emits each codeword, shaped like `log_probabilities`."""
        counts = np.zeros(self.log_probabilities.shape)
        for table, codes in zip(counts, self.quantise(features), strict=True):
            np.add.at(table, (codes, states), 1.0)
        return counts

    def reestimate(self, counts: Float64) -> "Discrete":
        overall = counts.sum(axis=2, keepdims=True) + 1
        smoothed = counts + PRIOR_FRAMES * overall / overall.sum(axis=1, keepdims=True)
        shares = smoothed / smoothed.sum(axis=1, keepdims=True)
        return replace(self, log_probabilities=np.log(shares).astype(np.float32))


def learn_codebooks(
    sample: Float32, stream_sizes: list[int], size: int, num_states: int, random: np.random.Generator
) -> Discrete:
    """Codebooks by k-means, and states that emit every codeword alike."""
    ends = np.cumsum(stream_sizes, dtype=np.int32)
    codebooks = [_kmeans(stream, size, random) for stream in np.split(sample, ends[:-1], axis=1)]
    return Discrete(
        ends, np.hstack(codebooks), np.full((len(ends), size, num_states), -np.log(size), np.float32)
    )


def _nearest(points: Float32, centres: Float32) -> Int64:
    half_norms = (centres * centres).sum(axis=1) / 2
    blocks = np.split(points, range(_FRAMES_AT_ONCE, len(points), _FRAMES_AT_ONCE))
    return np.concatenate([(block @ centres.T - half_norms).argmax(axis=1) for block in blocks])


def _kmeans(points: Float32, size: int, random: np.random.Generator) -> Float32:
    centres = points[random.choice(len(points), size, replace=len(points) < size)]
    for _ in range(_KMEANS_ROUNDS):
        nearest = _nearest(points, centres)
        counts = np.bincount(nearest, minlength=size)
        sums = np.stack([np.bincount(nearest, column, size) for column in points.T], axis=1)
        centres = (sums / np.maximum(counts, 1)[:, None]).astype(np.float32)
        centres[counts == 0] = points[random.choice(len(points), np.count_nonzero(counts == 0))]
    return centres
