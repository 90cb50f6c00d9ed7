import csv
import errno
import os
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.lm.reference import (
    Reference,
    assert_normalised,
    assert_same_model,
    probability,
    random_sentences,
    state_after,
    train,
)
from wfst.errors import WfstError
from wfst.lm import estimate, workspace
from wfst.lm.automaton import ARRAY_TYPES
from wfst.lm.perplexity import evaluate_lm
from wfst.lm.query import distribution
from wfst.lm.store import model_size
from wfst.lm.train import SMOOTHINGS, count_text, estimate_lm, train_lm
from wfst.text.corpus import Corpus

corpora = st.lists(st.lists(st.sampled_from(["a", "b", "c", "<unk>"]), max_size=6), min_size=1, max_size=12)


def test_atis_sizes_and_perplexities(shared):
    counts = count_text(shared / "data/atis/train.txt", 6)
    with open(shared / "expected/atis-ktss.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) == 26
    for row in rows:
        lm = estimate_lm(counts, int(row["K"]), int(row["PF"]))
        size, result = model_size(lm), evaluate_lm(lm, shared / "data/atis/test.txt")
        found = [size["states"], size["arcs"], result.tokens, result.oov]
        assert found == [int(row[key]) for key in ("states", "events", "tokens", "oov")]
        assert result.perplexity == pytest.approx(float(row["perplexity"]), rel=1e-5)


@pytest.mark.parametrize(("k", "lmplz"), [(2, 13.5429), (3, 9.5202), (4, 8.9789), (5, 8.8608)])
def test_kneser_ney_has_the_perplexity_of_kenlm(shared, k, lmplz):
    lm = train_lm(shared / "data/atis/train.txt", k, smoothing="kneser-ney")
    assert evaluate_lm(lm, shared / "data/atis/test.txt").perplexity == pytest.approx(lmplz, rel=1e-5)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("pf", [[1], [1, 1, 1], [1, 2, 2], [1, 1, 2, 4]])
@pytest.mark.parametrize(("count", "vocabulary"), [(4, 6), (900, 150)])
def test_agrees_with_the_slow_reference(smoothing, pf, count, vocabulary, caplog):
    sentences = random_sentences(len(pf), count, vocabulary)
    lm, reference = train(sentences, len(pf), pf, smoothing), Reference(sentences, len(pf), pf, smoothing)
    for history in list(reference.seen)[:: 1 + count // 40]:
        expected = reference.distribution(history)
        found = distribution(lm, state_after(lm, history))
        np.testing.assert_allclose(found, [expected.get(word, 0) for word in lm.words], rtol=1e-5)
    if count == 4 and len(pf) > 1:
        assert ("falling back" in caplog.text) == (smoothing != "syntactic")
    elif len(pf) == 4:
        assert "2-grams" not in caplog.text  # so real discounts were compared too


@given(corpora, st.integers(1, 8), st.integers(1, 3), st.sampled_from([None, ["a"], ["a", "b", "c", "z"]]))
def test_every_state_sums_to_one_and_no_word_is_impossible(sentences, k, pf, vocab):
    for smoothing in SMOOTHINGS:
        lm = train([*sentences, ["a"]], k, pf, smoothing, vocab)
        assert_normalised(lm)
        assert all(np.delete(distribution(lm, state), 1).min() > 0 for state in range(lm.num_states))


def test_unseen_listed_words_share_with_unk():
    lm = train(["a a b x"], 1, vocab=["a", "b", "c", "d"])
    found = {word: probability(lm, (), word) * 9 for word in ("a", "b", "c", "d", "<unk>", "</s>")}
    assert found == pytest.approx({"a": 2, "b": 1, "c": 4 / 3, "d": 4 / 3, "<unk>": 1 + 4 / 3, "</s>": 1})


def test_a_state_that_has_seen_every_word_keeps_nothing_back():
    lm = train(["a a x a"], 2, vocab=["a"])
    assert probability(lm, ("a",), "a") == pytest.approx(1 / 3)
    assert lm.backoff_cost[state_after(lm, ("a",))] == np.inf


@pytest.fixture
def tiny_workspace(monkeypatch):
    """Makes a small corpus take many runs, windows and slices."""
    monkeypatch.setattr(workspace, "_LEAST_WORKING_BYTES", 8000)
    monkeypatch.setattr(estimate, "SLICE", 16)


@pytest.mark.parametrize(
    ("smoothing", "k", "pf"), [("syntactic", 3, 2), ("kneser-ney", 5, 1), ("katz", 1, 1)]
)
def test_spilling_gives_the_very_same_model(tmp_path, request, smoothing, k, pf):
    sentences = random_sentences(1, 600, 40)
    expected = train(sentences, k, pf, smoothing)
    request.getfixturevalue("tiny_workspace")
    found = train(sentences, k, pf, smoothing, memory="1M", temp_dir=tmp_path)
    assert isinstance(found.arc_word, np.memmap)
    assert all(np.array_equal(getattr(found, name), getattr(expected, name)) for name in ARRAY_TYPES)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_threads_give_the_very_same_model(monkeypatch, smoothing):
    sentences = random_sentences(2, 601, 40)
    expected = train(sentences, 4, [1, 1, 2, 2], smoothing)
    monkeypatch.setattr(workspace, "_WORTH_THREADS", 0)
    monkeypatch.setattr(workspace, "available_cores", lambda: 4)
    monkeypatch.setattr(estimate, "SLICE", 16)
    found = train(sentences, 4, [1, 1, 2, 2], smoothing)
    assert all(np.array_equal(getattr(found, name), getattr(expected, name)) for name in ARRAY_TYPES)


def test_a_full_disk_is_explained_and_leaves_nothing(tmp_path, monkeypatch, tiny_workspace):
    make, made = tempfile.TemporaryFile, []

    def make_until_full(**options):
        made.append(options)
        if len(made) > 20:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return make(**options)

    monkeypatch.setattr(tempfile, "TemporaryFile", make_until_full)
    with pytest.raises(WfstError, match=r"No space left.*temp_dir"):
        train(random_sentences(1, 600), 3, memory="1M", temp_dir=tmp_path)
    assert not list(tmp_path.iterdir())


def test_one_count_serves_lower_orders():
    sentences = random_sentences(2)
    counts = count_text(Corpus.from_sentences(sentences), 4)
    assert_same_model(estimate_lm(counts, 2, 2, "kneser-ney"), train(sentences, 2, 2, "kneser-ney"))
    with pytest.raises(WfstError, match="up to order 4"):
        estimate_lm(counts, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "K is 0"),
        ({"k": 10**9}, "from 1 to 64"),
        ({"pf": 0}, "at least 1"),
        ({"pf": [1, 2]}, "2 values"),
        ({"pf": [1, 3, 2]}, "PF falls"),
        ({"smoothing": "laplace"}, "kneser-ney"),
        ({"memory": "plenty"}, "500M"),
        ({"memory": "2"}, "500M"),
        ({"vocab": ["A"]}, "letter case"),
        ({"characters": True, "pieces": 10}, "exclude"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(WfstError, match=message):
        train(["a b"], **{"k": 3, **options})


@pytest.mark.parametrize("tokens", [[], [3], [9, 2], [-1, 2], [1, 3, 2]])
def test_a_malformed_corpus_never_reaches_a_kernel(tokens):
    with pytest.raises(WfstError):
        train_lm(Corpus(("<unk>", "<s>", "</s>", "a"), np.array(tokens, np.int32)), 2)
