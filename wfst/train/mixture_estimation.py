"""Estimating and growing Gaussian mixtures from frames that are aligned with states.

Moments are sums of (x², x, 1) along the last axis, as `powers` lays them out.
"""

from collections.abc import Iterator

import numpy as np

from wfst.acoustic.mixtures import Mixtures, powers
from wfst.arrays import Float32, Float64, Int32, Int64

# A Gaussian's variance is filled out with this many frames that have its whole state's.
VARIANCE_PRIOR_FRAMES = 20.0
FRAMES_TO_SPLIT = 20  # for each Gaussian that a state would then have

_FRAMES_TO_KEEP = 3.0
_VARIANCE_FLOOR = 0.01  # of the variance of all frames
_SHARE_POWER = 0.25  # a state's share of the Gaussians grows with this power of its frames
_SPLIT_DEVIATIONS = 0.2


def frames_by_state(states: Int32) -> Iterator[tuple[int, Int64]]:
    """Each state that occurs, with the numbers of its frames."""
    order = np.argsort(states, kind="stable")
    present, starts = np.unique(states[order], return_index=True)
    return zip(present.tolist(), np.split(order, starts[1:]), strict=False)


def mean_and_variance(moments: Float64) -> tuple[Float64, Float64]:
    squares, means = np.split(moments[..., :-1] / np.maximum(moments[..., -1:], 1e-10), 2, axis=-1)
    return means, np.maximum(squares - means * means, 0)


def variance_floor(moments: Float64) -> Float64:
    return np.maximum(_VARIANCE_FLOOR * mean_and_variance(moments.sum(axis=0))[1], 1e-6)


def accumulate(mixtures: Mixtures, features: Float32, states: Int32) -> Float64:
    """Each Gaussian's moments. A frame is shared among its state's Gaussians by their posteriors."""
    moments = np.zeros(mixtures.terms.shape)
    frame_powers = powers(features)
    for state, frames in frames_by_state(states):
        own = slice(*mixtures.first[state : state + 2])
        rows = frame_powers[frames]
        densities = mixtures.terms[own] @ rows.T
        posteriors = np.exp(np.maximum(densities - densities.max(axis=0), -40))
        moments[own] = (posteriors / posteriors.sum(axis=0)) @ rows
    return moments


def estimate(first: Int32, moments: Float64) -> Mixtures:
    """The mixtures that these moments describe, where state s has the rows first[s]:first[s + 1].

    Gaussians with next to no frames are dropped. A state with none gets the Gaussian of all frames.
    """
    state_of = np.repeat(np.arange(len(first) - 1), np.diff(first))
    overall = moments.sum(axis=0)
    floor = variance_floor(moments)
    pooled = np.add.reduceat(moments, first[:-1]) + overall / max(overall[-1], 1)
    kept = moments[:, -1] >= _FRAMES_TO_KEEP
    starved = np.add.reduceat(kept, first[:-1]) == 0
    moments = moments.copy()
    moments[first[:-1][starved]] = pooled[starved]
    kept[first[:-1][starved]] = True
    moments = moments[kept]
    state_of = state_of[kept]
    counts = np.maximum(moments[:, -1], 1e-10)
    means, variances = mean_and_variance(moments)
    trust = (counts / (counts + VARIANCE_PRIOR_FRAMES))[:, None]
    variances = trust * variances + (1 - trust) * mean_and_variance(pooled)[1][state_of]
    return Mixtures(
        first=np.searchsorted(state_of, np.arange(len(first))).astype(np.int32),
        weights=(counts / np.bincount(state_of, counts)[state_of]).astype(np.float32),
        means=means.astype(np.float32),
        variances=np.maximum(variances, floor).astype(np.float32),
    )


def single_gaussians(moments: Float64) -> Mixtures:
    """One Gaussian for each row of moments."""
    return estimate(np.arange(len(moments) + 1, dtype=np.int32), moments)


def grow(mixtures: Mixtures, state_frames: Float64, total: int, random: np.random.Generator) -> Mixtures:
    """Split each state's heaviest Gaussians, toward `total` in all. A state at most doubles."""
    sizes = np.diff(mixtures.first)
    shares = state_frames**_SHARE_POWER
    wanted = np.minimum(np.round(total * shares / shares.sum()), state_frames // FRAMES_TO_SPLIT)
    splits = np.clip(wanted - sizes, 0, sizes).astype(np.int32)
    state_of = np.repeat(np.arange(len(sizes)), sizes)
    heaviest_first = np.lexsort((-mixtures.weights, state_of))
    copies = np.ones(len(state_of), np.int64)
    copies[heaviest_first[np.arange(len(state_of)) - mixtures.first[state_of] < splits[state_of]]] = 2
    parent = np.repeat(np.arange(len(copies)), copies)
    side = np.where(np.diff(parent, prepend=-1) == 0, -1, copies[parent] - 1)
    shift = _SPLIT_DEVIATIONS * np.sqrt(mixtures.variances) * random.standard_normal(mixtures.means.shape)
    return Mixtures(
        first=np.concatenate([[0], np.cumsum(sizes + splits)]).astype(np.int32),
        weights=(mixtures.weights / copies).astype(np.float32)[parent],
        means=(mixtures.means[parent] + side[:, None] * shift[parent]).astype(np.float32),
        variances=mixtures.variances[parent],
    )
