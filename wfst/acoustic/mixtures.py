"""Log-likelihoods under mixtures of diagonal Gaussians, either a state's own or drawn from a codebook.

A Gaussian's log-density is linear in (x², x, 1), so one matrix product gives them all. The kernels then
run along frames or states, in loops that the compiler turns into vector instructions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Float32, Int32, UInt32
from wfst.jit import fast_kernel, kernel, step

MAX_STREAMS = 6
MAX_CODEBOOK = 1024
WEIGHT_FLOOR = 1e-7

_BEST = 8  # Gaussians of a codebook that count in a frame; a multiple of four
_TILE = 256  # frames scored at once; the compiler vectorises `_keep_best` only if it knows this
_STEPS_PER_NAT = np.float32(128)
_DENSITY_LIMIT = np.float32(16000)
# Centres tied weights on 1, so that a product over the streams stays within float32.
_WEIGHT_SCALE = 1e4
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


class TiedMixtures:
    """Phonetically tied or semi-continuous emissions: states weigh the Gaussians of a shared codebook.

    The features are cut into consecutive streams, which are taken to be independent.
    """

    def __init__(
        self, means: list[Float32], variances: list[Float32], weights: Float32, codebook_of: Int32
    ) -> None:
        """For each stream, [codebook, Gaussian, feature]; and weights [stream, Gaussian, state]."""
        self.num_states = len(codebook_of)
        self._terms = [density_terms(*stream) for stream in zip(means, variances, strict=True)]
        self._stream_ends = np.cumsum([stream.shape[2] for stream in means])
        self._states = [
            np.flatnonzero(codebook_of == book).astype(np.uint32) for book in range(len(means[0]))
        ]
        self._weights = [_padded(weights.take(states, axis=2)) for states in self._states]

    def score(self, features: Float32) -> Float32:
        scores = np.empty((len(features), self.num_states), np.float32)
        for frame in range(0, len(features), _TILE):
            self._score_tile(features[frame : frame + _TILE], scores[frame : frame + _TILE])
        return scores

    def _score_tile(self, features: Float32, scores: Float32) -> None:
        streams = [powers(stream).T for stream in np.split(features, self._stream_ends[:-1], axis=1)]
        densities = np.empty((len(streams), self._terms[0].shape[1], len(features)), np.float32)
        for book, (states, weights) in enumerate(zip(self._states, self._weights, strict=True)):
            for terms, stream, out in zip(self._terms, streams, densities, strict=True):
                np.matmul(terms[book], stream, out=out)
            _score_codebook(densities, weights, states, scores)


def _padded(weights: Float32) -> Float32:
    """Floored, scaled, and padded to whole vectors of states."""
    padded = np.pad(weights, [(0, 0), (0, 0), (0, -weights.shape[2] % 16)])
    return np.maximum(padded, np.float32(WEIGHT_FLOOR)) * np.float32(_WEIGHT_SCALE)


@step
def _exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to five digits. Unlike the library's, it vectorises."""
    x = max(x, np.float32(-40))
    exponent = np.floor(x / _LN2 + np.float32(0.5))
    rest = x - exponent * _LN2
    series = np.float32(1 / 6) + rest * (np.float32(1 / 24) + rest * np.float32(1 / 120))
    series = np.float32(1) + rest * (np.float32(1) + rest * (np.float32(1 / 2) + rest * series))
    return np.float32(series * np.int32((np.int32(exponent) + 127) << 23).view(np.float32))


@step
def _log(x: np.float32) -> np.float32:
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
                total[frame] += _exp(densities[gaussian, frame] - top[frame])
        for frame in range(frames):
            top[frame] += _log(total[frame])
        for frame in range(frames):
            scores[frame, first_state + state] = top[frame]


@kernel  # As a step, its loops would not be vectorised.
def _keep_best(densities: Float32, best: Int32) -> None:
    """Fill `best` [rank × _TILE + frame] with the keys of the greatest densities, in order.

    A key is a density in fixed point followed by its Gaussian's number, so that the choice is a chain of
    minima and maxima, with no branch.
    """
    best[:] = -(1 << 31)
    for gaussian in range(densities.shape[0]):
        for frame in range(densities.shape[1]):
            density = min(max(-_DENSITY_LIMIT, densities[gaussian, frame]), _DENSITY_LIMIT)
            key = np.int32(np.int32(density * _STEPS_PER_NAT) * MAX_CODEBOOK + gaussian)
            for rank in range(_BEST):
                holder = best[rank * _TILE + frame]
                best[rank * _TILE + frame] = max(key, holder)
                key = min(key, holder)


@step
def _density_of(key: np.int32) -> np.float32:
    return np.float32(np.int32(key // MAX_CODEBOOK)) / _STEPS_PER_NAT


@step
def _add_four(total: Float32, weights: Float32, chosen: UInt32, shares: Float32, rank: int) -> None:
    """Add four Gaussians' terms to each state's total. Named scalars stay in registers."""
    a = chosen[rank]
    b = chosen[rank + 1]
    c = chosen[rank + 2]
    d = chosen[rank + 3]
    p = shares[rank]
    q = shares[rank + 1]
    r = shares[rank + 2]
    s = shares[rank + 3]
    for state in range(len(total)):
        total[state] += (
            p * weights[a, state] + q * weights[b, state] + r * weights[c, state] + s * weights[d, state]
        )


@fast_kernel
def _score_codebook(densities: Float32, weights: Float32, states: UInt32, scores: Float32) -> None:
    """Score the states of one codebook, from its log-densities [stream, Gaussian, frame]."""
    streams, gaussians, frames = densities.shape
    best = np.empty(_BEST * _TILE, np.int32)
    chosen = np.empty((streams, _BEST, frames), np.uint32)
    shares = np.empty((streams, _BEST, frames), np.float32)
    offset = np.full(frames, -streams * np.log(_WEIGHT_SCALE), np.float32)
    for stream in range(streams):
        _keep_best(densities[stream], best)
        for frame in range(frames):
            offset[frame] += _density_of(best[frame])
        for rank in range(_BEST):
            for frame in range(frames):
                key = best[rank * _TILE + frame]
                chosen[stream, rank, frame] = min(key % MAX_CODEBOOK, gaussians - 1)
                shares[stream, rank, frame] = _exp(_density_of(key) - _density_of(best[frame]))
    total = np.zeros(weights.shape[2], np.float32)
    product = np.empty(weights.shape[2], np.float32)
    for frame in range(frames):
        product[:] = 1
        for stream in range(streams):
            for rank in range(0, _BEST, 4):
                _add_four(total, weights[stream], chosen[stream, :, frame], shares[stream, :, frame], rank)
            for state in range(len(product)):
                product[state] *= total[state]
                total[state] = 0
        shift = offset[frame]
        for state in range(len(product)):
            product[state] = _log(product[state]) + shift
        for state in range(len(states)):
            scores[frame, states[state]] = product[state]
