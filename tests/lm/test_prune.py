import numpy as np
import pytest

from tests.lm.reference import (
    assert_normalised,
    assert_same_model,
    listed_ngrams,
    probability,
    random_sentences,
    state_after,
    train,
)
from wfst.errors import WfstError
from wfst.lm.perplexity import evaluate_lm
from wfst.lm.prune import prune_lm
from wfst.lm.query import distribution
from wfst.lm.train import SMOOTHINGS, train_lm


def occupancy(lm):
    """The stationary distribution of the dense chain of states."""
    moves = np.zeros((lm.num_states, lm.num_states))
    for state in range(lm.num_states):
        for word in set(lm.words) - {"<s>"}:
            cost, following = lm.step(state, word)
            moves[state, lm.start if word == "</s>" else following] += np.exp(-cost)
    return np.linalg.matrix_power(moves, 256)[lm.start]


def slow_worth(lm):
    """Remove each n-gram alone, renormalise, and take the divergence over the whole vocabulary."""
    ngrams, visits = listed_ngrams(lm), occupancy(lm)
    states = {ngram[:-1]: state_after(lm, ngram[:-1]) for ngram in ngrams}
    worth = {}
    for *history, word in (ngram for ngram in ngrams if len(ngram) > 1):
        history = tuple(history)
        before, lower = distribution(lm, states[history]), distribution(lm, states[history[1:]])
        listed = np.array([(*history, other) in ngrams and other != word for other in lm.words])
        after = np.where(listed, before, lower * before[~listed].sum() / lower[~listed].sum())
        weight = sum(visits[state] for other, state in states.items() if other[-len(history) :] == history)
        possible = before > 0
        worth[*history, word] = weight * (before[possible] * np.log(before[possible] / after[possible])).sum()
    for ngram in sorted(worth, key=len, reverse=True):
        for needed in (ngram[1:], ngram[:-1]) if len(ngram) > 2 else ():
            worth[needed] = max(worth[needed], worth[ngram])
    return worth


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_agrees_with_the_slow_reference(smoothing):
    lm = train(random_sentences(3, 80, 9), 4, smoothing=smoothing)
    worth = slow_worth(lm)
    for threshold in (1e-4, 1e-3, 4e-3):
        pruned = prune_lm(lm, threshold=threshold)
        kept = listed_ngrams(pruned)
        clear = {ngram: value for ngram, value in worth.items() if abs(value / threshold - 1) > 0.01}
        assert {ngram for ngram in clear if ngram in kept} == {n for n in clear if clear[n] > threshold}
        assert 11 < len(kept) < lm.num_arcs
        for ngram in kept:
            expected = probability(lm, ngram[:-1], ngram[-1])
            assert probability(pruned, ngram[:-1], ngram[-1]) == pytest.approx(expected, rel=1e-5)
        assert_normalised(pruned)


@pytest.mark.parametrize("arcs", [13, 14, 50, 200])
def test_prunes_to_a_number_of_arcs(arcs):
    pruned = prune_lm(train(random_sentences(4), 5, smoothing="kneser-ney"), arcs=arcs)
    assert pruned.num_events == arcs
    assert_normalised(pruned)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_pruning_nothing_changes_nothing(k):
    lm = train(random_sentences(5), k)
    assert_same_model(prune_lm(lm, threshold=0), lm)
    assert_same_model(prune_lm(lm, arcs=10**6), lm)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_beats_count_pruning_at_equal_size(shared, smoothing):
    text, test = shared / "data/atis/train.txt", shared / "data/atis/test.txt"
    by_count = train_lm(text, 3, 3, smoothing)
    by_entropy = prune_lm(train_lm(text, 3, 1, smoothing), arcs=by_count.num_events)
    assert evaluate_lm(by_entropy, test).perplexity < evaluate_lm(by_count, test).perplexity * 1.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either"),
        ({"arcs": 9, "threshold": 1}, "either"),
        ({"threshold": -1}, "negative"),
        ({"arcs": 2}, "3 arcs"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(WfstError, match=message):
        prune_lm(train(["a b"], 2), **options)
