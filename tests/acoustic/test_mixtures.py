import numpy as np
import pytest

from wfst.acoustic.discrete import learn_codebooks
from wfst.acoustic.mixtures import Mixtures, powers
from wfst.acoustic.tied_mixtures import TiedMixtures
from wfst.train import mixture_estimation


def log_densities(features, means, variances):
    """[frame, Gaussian], straight from the definition."""
    gaps = features[:, None].astype(float) - means
    return -0.5 * (gaps**2 / variances + np.log(2 * np.pi * variances)).sum(axis=2)


def gaussians(random, *shape):
    return random.normal(0, 2, shape).astype(np.float32), random.uniform(0.3, 3, shape).astype(np.float32)


def test_continuous_scores_follow_the_definition():
    random = np.random.default_rng(0)
    first = np.cumsum([0, *random.integers(1, 12, 150)]).astype(np.int32)
    weights = random.uniform(0.01, 1, first[-1]).astype(np.float32)
    mixtures = Mixtures(first, weights, *gaussians(random, first[-1], 6))
    features = random.normal(0, 3, (37, 6)).astype(np.float32)
    weighted = log_densities(features, mixtures.means, mixtures.variances) + np.log(weights)
    expected = np.logaddexp.reduceat(weighted, first[:-1], axis=1)
    np.testing.assert_allclose(mixtures.score(features), expected, atol=1e-3)
    states = np.array([9, 2, 149], np.int32)
    np.testing.assert_allclose(mixtures.select(states).score(features), expected[:, states], atol=1e-3)


@pytest.mark.parametrize("size", [3, 40])
def test_tied_scores_sum_over_the_best_eight(size):
    random = np.random.default_rng(1)
    means, variances = zip(gaussians(random, 3, size, 2), gaussians(random, 3, size, 5), strict=True)
    weights = random.uniform(0.1, 1, (2, size, 50)).astype(np.float32)
    codebook_of, features = random.integers(3, size=50), random.normal(0, 2, (300, 7)).astype(np.float32)
    expected = np.zeros((300, 50))
    for state, book in enumerate(codebook_of):
        for stream, part in enumerate(np.split(features, [2], axis=1)):
            densities = log_densities(part, means[stream][book], variances[stream][book])
            densities[densities < np.sort(densities)[:, -min(size, 8), None]] = -np.inf
            expected[:, state] += np.logaddexp.reduce(densities + np.log(weights[stream, :, state]), axis=1)
    errors = abs(TiedMixtures(means, variances, weights, codebook_of).score(features) - expected)
    # A near tie for eighth place may fall either way.
    assert np.quantile(errors, 0.99) < 0.02 and errors.max() < 0.3


def test_splitting_and_estimation_find_a_known_mixture():
    random = np.random.default_rng(2)
    features = np.concatenate([random.normal(-3, 1, (1000, 2)), random.normal(3, 0.7, (3000, 2))]).astype(
        np.float32
    )
    mixtures = mixture_estimation.single_gaussians(powers(features).sum(axis=0, keepdims=True, dtype=float))
    mixtures = mixture_estimation.grow(mixtures, np.array([4000.0]), 2, random)
    for _ in range(40):
        moments = mixture_estimation.accumulate(mixtures, features, np.zeros(4000, np.int32))
        mixtures = mixture_estimation.estimate(mixtures.first, moments)
    order = mixtures.weights.argsort()
    np.testing.assert_allclose(mixtures.weights[order], [0.25, 0.75], atol=0.01)
    np.testing.assert_allclose(mixtures.means[order], [[-3, -3], [3, 3]], atol=0.1)
    np.testing.assert_allclose(mixtures.variances[order], [[1, 1], [0.49, 0.49]], atol=0.3)


def test_constant_features_and_unseen_states_stay_finite():
    moments = np.vstack([powers(np.ones((50, 2), np.float32)).sum(axis=0), np.zeros(5)])
    assert np.isfinite(mixture_estimation.single_gaussians(moments).score(np.zeros((1, 2), np.float32))).all()


def test_discrete_states_recover_their_distributions():
    random, centres = np.random.default_rng(3), np.array([[0, 0], [9, 9]], np.float32)
    states = np.repeat(np.arange(2, dtype=np.int32), 3000)
    features = centres[(random.random(6000) < np.array([0.2, 0.9])[states]).astype(int)]
    features += random.normal(0, 0.3, features.shape)
    discrete = learn_codebooks(features, [2], 2, 3, random)
    discrete = discrete.reestimate(discrete.count(features, states))
    np.testing.assert_allclose(
        np.exp(discrete.score(centres)), [[0.8, 0.1, 0.45], [0.2, 0.9, 0.55]], atol=0.03
    )
