"""A language model in the search, against the static graph of that model."""

import math
from dataclasses import replace

import numpy as np
import pytest

import wfst
from tests.compiler import toys
from tests.lattice.test_search_lattices import LETTERS, assert_same_lists, openfst_nbest
from wfst.lm.look_ahead import look_ahead_model

UNPRUNED = wfst.Pruning(beam=math.inf, max_active=10**9)
WEIGHTS = {"alpha": 1.5, "word_penalty": 0.5}


def graph_of(lm, units, **options):
    return wfst.build_graph(lm, lexicon=toys.LEXICON, **WEIGHTS, **units, **options)


def units_of(kind, rng):
    return {"hmms": toys.random_hmms(rng)} if kind == "hmm" else {"tokens": LETTERS, "topology": kind}


def exact_cost(lm, words):
    return -math.log(10) * wfst.score_sentences(lm, [words])[0].log10_probability


@pytest.mark.parametrize("kind", ["hmm", "standard", "compact"])
@pytest.mark.parametrize("small_order", [1, 2, 3])
def test_unpruned_it_gives_what_the_static_graph_with_exact_back_off_gives(kind, small_order):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        large, units = (
            toys.random_lm(rng, k=4, smoothing="katz" if seed % 2 else "syntactic"),
            units_of(kind, rng),
        )
        static, small = (
            graph_of(large, units, backoff="exact"),
            graph_of(toys.random_lm(rng, k=small_order), units),
        )
        scores = toys.random_scores(rng, 25, static.info.width)
        expected = wfst.Recognizer(static, pruning=UNPRUNED, frame_seconds=1).transcribe(scores)
        found = wfst.Recognizer(small, lm=large, pruning=UNPRUNED, frame_seconds=1).transcribe(scores)
        assert (found.words, found.times) == (expected.words, expected.times)
        assert found.cost == pytest.approx(expected.cost, abs=1e-3)


@pytest.mark.parametrize("kind", ["hmm", "standard"])
def test_its_lattices_are_those_of_the_static_graph(kind):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        large, units = toys.random_lm(rng, k=3), units_of(kind, rng)
        static, small = graph_of(large, units, backoff="exact"), graph_of(toys.random_lm(rng, k=2), units)
        scores = toys.random_scores(rng, 12, static.info.width)
        found = (
            wfst.Recognizer(small, lm=large, pruning=UNPRUNED, nbest=25, lattice_beam=12)
            .transcribe(scores)
            .nbest
        )
        assert_same_lists(found, openfst_nbest(static, scores, 25), 12)
        assert [each.lm_cost for each in found] == pytest.approx(
            [exact_cost(large, h.words) for h in found], abs=1e-3
        )


def other_models(rng):
    text = wfst.Corpus.from_sentences([*toys.random_sentences(rng, toys.WORDS, 60), toys.WORDS])
    classes = {"one": "A", "won": "A", "two": "B", "three": "B", "four": "C"}
    plain = wfst.train_class_lm(text, classes, 3)
    phrases = wfst.add_words(plain, {"one two": "C", "one two four": "B", "two won": "A"})
    words = wfst.train_lm(text, 3)
    return {
        "classes": plain,
        "phrases": phrases,
        "hybrid": wfst.mix_hybrid([words, phrases], [0.6, 0.4]),
        "alergia": wfst.train_alergia(text).lm,
        "characters": wfst.train_lm(text, 4, characters=True),
    }


@pytest.fixture(scope="module")
def models():
    return other_models(np.random.default_rng(0))


@pytest.mark.parametrize("name", ["classes", "phrases", "hybrid", "alergia", "characters"])
def test_every_kind_of_model_is_applied_exactly_in_the_search_and_by_rescoring(models, name):
    rng, lm = np.random.default_rng(1), models[name]
    graph = graph_of(toys.random_lm(rng, k=2), units_of("standard", rng))
    scores = toys.spoken_scores([1, 1, 2, 3], 4, 0, rng) / 4
    options = {"pruning": UNPRUNED, "lattice_beam": 60}
    searched = wfst.Recognizer(graph, lm=lm, nbest=200, **options).transcribe(scores).nbest
    rescored = wfst.rescore(
        wfst.Recognizer(graph, lattices=True, **options).transcribe(scores).lattice, lm
    ).nbest(200)
    assert any("one two four" in each.text for each in rescored)
    for found in (searched, rescored):
        assert [each.lm_cost for each in found] == pytest.approx(
            [exact_cost(lm, h.words) for h in found], abs=1e-3
        )
    assert [each.cost for each in searched] == pytest.approx([each.cost for each in rescored], abs=1e-3)


def test_a_graph_of_pieces_takes_a_larger_model_of_pieces():
    rng = np.random.default_rng(0)
    text = wfst.Corpus.from_sentences(toys.random_sentences(rng, ["ab", "ba", "cab", "c"], 40))
    large, tokens = wfst.train_lm(text, 5, characters=True), wfst.Tokens(("<blk>", "|", "a", "b", "c"), 0, 1)
    scores = toys.random_scores(rng, 20, 5)
    expected = wfst.Recognizer(
        wfst.build_graph(large, tokens=tokens, backoff="exact"), pruning=UNPRUNED
    ).transcribe(scores)
    found = wfst.Recognizer(
        wfst.build_graph(look_ahead_model(large), tokens=tokens), lm=large, pruning=UNPRUNED
    ).transcribe(scores)
    assert found.words == expected.words and found.cost == pytest.approx(expected.cost, abs=1e-3)


@pytest.mark.parametrize("name", ["word_end", "equal_depth", "equal_word_count", "fan_in", "lm_state"])
def test_each_criterion_saves_work(name):
    rng = np.random.default_rng(0)
    graph, large = graph_of(toys.random_lm(rng, k=1), units_of("hmm", rng)), toys.random_lm(rng, k=3)
    scores = toys.random_scores(rng, 30, graph.info.width)
    loose, tight = (
        wfst.Recognizer(graph, lm=large, pruning=replace(UNPRUNED, **widths)).transcribe(scores)
        for widths in ({}, {name: 3.0})
    )
    assert tight.work["active"] < 0.9 * loose.work["active"] and tight.cost >= loose.cost - 1e-3


def test_differences_in_vocabulary_are_told(caplog):
    rng = np.random.default_rng(0)
    graph = graph_of(toys.random_lm(rng, k=1), units_of("standard", rng))
    wfst.Recognizer(graph, lm=toys.random_lm(rng, [*toys.WORDS[:4], "five", "six"]))
    assert "lacks 1 of the graph's 5 words (four)" in caplog.text
    assert "the graph lacks 2 of the 6 words" in caplog.text
    with pytest.raises(wfst.WfstError, match="another vocabulary"):
        wfst.Recognizer(graph, lm=toys.lm_of([["uno", "dos"]]))


def test_the_look_ahead_model_is_the_bigram_of_the_large_one():
    text = toys.random_sentences(np.random.default_rng(0), toys.WORDS, 50)
    small, bigram = look_ahead_model(toys.lm_of(text, 4)), toys.lm_of(text, 2)
    assert [exact_cost(small, each) for each in text] == pytest.approx(
        [exact_cost(bigram, each) for each in text]
    )
    assert look_ahead_model(toys.lm_of(text, 4), 3).num_events == len(toys.WORDS) + 1 + 3
    assert look_ahead_model(toys.lm_of(text, 4), 0).num_states == 1
