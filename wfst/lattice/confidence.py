"""The probability that each word of a lattice's best path is right.

It starts from the word's posterior. But a lattice is sure of a wrong word that has no rival, so a logistic
regression weighs that with other evidence, such as how well the word fits the audio.
"""

from collections.abc import Sequence

import numpy as np

from wfst.arrays import Bool, Float64
from wfst.lattice.lattice import Lattice
from wfst.lattice.nbest import best_paths
from wfst.lattice.oracle import closest_path

FEATURES = (
    "constant",
    "posterior",
    "flat_posterior",
    "neighbours",
    "rivals",
    "misfit",
    "lm_cost",
    "frames",
)
Calibration = Sequence[float]  # a weight for each feature
UNCALIBRATED = tuple(float(name == "posterior") for name in FEATURES)

_SUREST = 1e-4  # how near to 0 and to 1 a posterior may come
_FLAT = 0.4  # With costs scaled down by this, distant rivals count too.
_RIDGE = 1.0


def word_features(lattice: Lattice, peaks: Float64, words: list[str]) -> Float64:
    """[word, feature] for the words of the best path. `peaks` has the best score of each frame."""
    arcs = lattice.arcs
    scale = 1 / max(lattice.alpha, 1)
    path = next(best_paths(lattice.acyclic(), 1))
    if [lattice.words[word] for word in arcs["word"][path].tolist() if word] != words:
        path = closest_path(lattice, words)  # Two paths tie, and the search took the other.
    best = arcs[path[arcs["word"][path] > 0]]
    # Each arc counts toward the words of the best path whose middle it covers, and toward itself.
    middle = (best["start"] + best["end"]) / 2
    low = np.searchsorted(middle, arcs["start"])
    high = np.searchsorted(middle, arcs["end"])
    own = path[arcs["word"][path] > 0]
    low[own] = np.arange(len(best))
    high[own] = np.arange(len(best)) + 1
    count = np.maximum(high - low, 0)
    arc = np.repeat(np.arange(len(arcs)), count)
    word = low[arc] + np.arange(len(arc)) - (np.cumsum(count) - count)[arc]
    agrees = arcs["word"][arc] == best["word"][word]

    def log_odds(scale: float) -> Float64:
        share = np.bincount(word, lattice.posteriors(scale)[arc] * agrees, len(best)).clip(
            _SUREST, 1 - _SUREST
        )
        return np.asarray(np.log(share / (1 - share)))

    posterior = log_odds(scale)
    flat = log_odds(_FLAT * scale)
    padded = np.pad(flat, 1, constant_values=-np.log(_SUREST))
    rivals = np.bincount(np.unique(word << 32 | arcs["word"][arc]) >> 32, minlength=len(best))
    # An arc's acoustic cost runs up to the first frame of the next word, and includes it.
    totals = np.concatenate([[0], np.cumsum(peaks)])
    first, last = (
        np.minimum(lattice.node_frames[best[end]] + (best[end] > 0), len(peaks))
        for end in ("source", "target")
    )
    misfit = (best["acoustic"] + totals[last] - totals[first]) / np.maximum(last - first, 1)
    frames = np.log(np.maximum(best["end"] - best["start"], 1))
    columns = (
        posterior,
        flat,
        np.minimum(padded[:-2], padded[2:]),
        np.log(rivals),
        misfit,
        best["lm"],
        frames,
    )
    return np.stack([np.ones(len(best)), *columns], axis=1)


def confidences(features: Float64, calibration: Calibration) -> Float64:
    return np.asarray(1 / (1 + np.exp(-(features @ np.array(calibration)).clip(-30, 30))))


def calibrate(features: Float64, is_right: Bool) -> tuple[float, ...]:
    """Fit the weights by Newton's method. A slight pull toward 0 keeps them finite on little data."""
    mean = features.mean(axis=0)
    spread = features.std(axis=0) + 1e-6
    mean[0] = 0
    spread[0] = 1
    standard = (features - mean) / spread
    weights = np.zeros(features.shape[1])
    for _ in range(30):
        chance = confidences(standard, weights.tolist())
        curvature = standard.T @ (standard * (chance * (1 - chance))[:, None]) + _RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, standard.T @ (is_right - chance) - _RIDGE * weights)
    weights /= spread
    weights[0] -= weights @ mean
    return tuple(weights.round(4).tolist())
