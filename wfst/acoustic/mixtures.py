"""Log-likelihoods under mixtures of diagonal Gaussians.

A Gaussian's log-density is linear in (x², x, 1), so one matrix product gives them all. The kernel then
runs along the frames, in loops that the compiler turns into vector instructions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Float32, Int32
from wfst.jit import fast_kernel, step

WEIGHT_FLOOR = 1e-7

_GAUSSIANS_AT_ONCE = 512
_LN2 = np.float32(np.log(2))


def density_terms(means: NDArray[Any], variances: NDArray[Any]) -> Float32:
    """Along the last axis, the coefficients of `powers(x)` in the log-density."""
    precisions = 1 / variances.astype(np.float64)
    constant = (np.log(precisions / (2 * np.pi)) - means * precisions * means).sum(axis=-1, keepdims=True) / 2
    return np.concatenate([-precisions / 2, means * precisions, constant], axis=-1, dtype=np.float32)


def powers(features: Float32) -> Float32:
    """Rows of (x², x, 1)."""
    return np.hstack([features * features, features, np.ones((len(features), 1), np.float32)])


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Continuous emissions: each state has Gaussians of its own."""

    first: Int32  # the Gaussians of state s are first[s]:first[s + 1]
    weights: Float32
    means: Float32  # [Gaussian, feature]
    variances: Float32

    @property
    def num_states(self) -> int:
        return len(self.first) - 1

    @cached_property
    def terms(self) -> Float32:
        """The coefficients of `powers(x)` in each Gaussian's weighted log-density."""
        terms = density_terms(self.means, self.variances)
        terms[:, -1] += np.log(self.weights)
        return terms

    def score(self, features: Float32) -> Float32:
        scores = np.empty((len(features), self.num_states), np.float32)
        by_frame = powers(features).T
        # A few states at a time, so that their densities stay in the cache.
        stride = max(1, _GAUSSIANS_AT_ONCE * self.num_states // len(self.weights))
        for state in range(0, self.num_states, stride):
            first = self.first[state : state + stride + 1]
            _add_densities(self.terms[first[0] : first[-1]] @ by_frame, first - first[0], scores, state)
        return scores

    def select(self, states: Int32) -> "Mixtures":
        """The mixtures of these states, in this order."""
        sizes = np.diff(self.first)[states]
        first = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
        chosen = np.arange(first[-1]) + np.repeat(self.first[states] - first[:-1], sizes)
        selection = Mixtures(first, self.weights[chosen], self.means[chosen], self.variances[chosen])
        selection.__dict__["terms"] = self.terms[chosen]
        return selection


@step
def vector_exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to five digits. Unlike the library's, it vectorises."""
    x = max(x, np.float32(-40))
    exponent = np.floor(x / _LN2 + np.float32(0.5))
    rest = x - exponent * _LN2
    series = np.float32(1 / 6) + rest * (np.float32(1 / 24) + rest * np.float32(1 / 120))
    series = np.float32(1) + rest * (np.float32(1) + rest * (np.float32(1 / 2) + rest * series))
    return np.float32(series * np.int32((np.int32(exponent) + 127) << 23).view(np.float32))


@step
def vector_log(x: np.float32) -> np.float32:
    """log(x) for x > 0, to within 1e-5: the exponent's share, and a series for the rest."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # leaves a rest between 1/√2 and √2
    rest = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (rest - np.float32(1)) / (rest + np.float32(1))
    square = ratio * ratio
    series = ratio * (np.float32(2) + square * (np.float32(2 / 3) + square * np.float32(2 / 5)))
    return np.float32(exponent) * _LN2 + series


@fast_kernel
def _add_densities(densities: Float32, first: Int32, scores: Float32, first_state: int) -> None:
    """Set each state's column to the log of the sum over its rows of `densities` [Gaussian, frame]."""
    frames = densities.shape[1]
    top = np.empty(frames, np.float32)
    total = np.empty(frames, np.float32)
    for state in range(len(first) - 1):
        for frame in range(frames):
            top[frame] = -np.inf
            total[frame] = 0
        for gaussian in range(first[state], first[state + 1]):
            for frame in range(frames):
                density = densities[gaussian, frame]
                top[frame] = density if density > top[frame] else top[frame]
        for gaussian in range(first[state], first[state + 1]):
            for frame in range(frames):
                total[frame] += vector_exp(densities[gaussian, frame] - top[frame])
        for frame in range(frames):
            top[frame] += vector_log(total[frame])
        for frame in range(frames):
            scores[frame, first_state + state] = top[frame]
