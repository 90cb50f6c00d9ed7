"""Spelled words with every kind of language model, against the model's own scores."""

import logging
import math

import pytest

import wfst
from tests.compiler.letters import LETTERS, UNPRUNED, said
from wfst.lm.automaton import UNK

TEXT = ["call ann now", "call tom now", "go home", "go home now", "call ann", "now call tom at home"]
WEIGHTS = {"alpha": 0.75, "word_penalty": -1.5}


def corpus(lines=TEXT):
    return wfst.Corpus.from_sentences(lines)


def without_unk(folder):
    wfst.save_lm(wfst.train_lm(corpus(), 3), folder / "m.arpa")
    lines = [line for line in (folder / "m.arpa").read_text().splitlines() if "<unk>" not in line]
    lines = [f"ngram 1={int(line[8:]) - 1}" if line.startswith("ngram 1=") else line for line in lines]
    (folder / "m.arpa").write_text("\n".join(lines) + "\n")
    return wfst.load_lm(folder / "m.arpa")


def model_of(kind):
    if kind == "unk in n-grams":
        known = sorted(set(" ".join(TEXT).split()))
        return wfst.train_lm(corpus([*TEXT, "call bob now", "call sue now", "go far"]), 2, vocab=known)
    words = wfst.train_lm(corpus(), 3)
    classes = wfst.train_class_lm(corpus(), {"ann": "NAME", "tom": "NAME"}, k=2)
    return {"words": words, "classes": classes, "hybrid": wfst.mix_hybrid([words, classes])}[kind]


def lm_cost(lm, words, spelled):
    """The model's own, with 8 and 2 a letter in place of what `<unk>` costs after no history."""
    whole = -math.log(10) * wfst.score_sentences(lm, [words])[0].log10_probability
    alone = wfst.score_sentences(lm, [[spelled, spelled]])[0].word_log10_probabilities[1]
    base = float(lm.arc_cost[UNK]) if isinstance(lm, wfst.BackoffAutomaton) else -math.log(10) * alone
    return whole - base + 8 + 2 * len(spelled)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {"lm_in_search": True}) for kind in ("words", "unk in n-grams", "classes", "hybrid")),
        *((kind, {"backoff": "exact"}) for kind in ("words", "unk in n-grams", "classes")),
    ],
    ids=str,
)
def test_a_spelled_word_is_one_unk_with_one_penalty(kind, options):
    lm = model_of(kind)
    graph = wfst.build_graph(lm, tokens=LETTERS, spell_unknown=True, **WEIGHTS, **options)
    heard = wfst.Recognizer(graph, pruning=UNPRUNED, lattices=True).transcribe(said("call zed now"))
    expected = lm_cost(lm, ["call", "zed", "now"], "zed")
    assert heard.text == "call zed now"
    assert heard.cost == pytest.approx(0.75 * expected - 3 * 1.5, abs=1e-3)
    (best,) = wfst.rescore(heard.lattice, lm, word_penalty=1).nbest(1)
    assert best.cost == pytest.approx(0.75 * expected + 3, abs=1e-3)


@pytest.mark.parametrize("options", [{"lm_in_search": True}, {"backoff": "exact"}, {}], ids=str)
def test_a_model_without_unk_spells_as_if_it_had_one(options, tmp_path):
    costs = []
    for lm in (without_unk(tmp_path), model_of("words")):
        graph = wfst.build_graph(lm, tokens=LETTERS, spell_unknown=True, **options)
        costs.append(wfst.Recognizer(graph).transcribe(said("call zed now")).cost)
    assert costs[0] == pytest.approx(costs[1], abs=1e-3)


def test_a_static_hybrid_spells():
    graph = wfst.build_graph(model_of("hybrid"), tokens=LETTERS, spell_unknown=True)
    assert wfst.Recognizer(graph).transcribe(said("call zed now")).text == "call zed now"


@pytest.mark.parametrize("seed", range(3))
def test_lm_gives_a_small_graph_the_lists_of_the_exact_one(seed):
    lm = model_of("words")
    options = {"tokens": LETTERS, "spell_unknown": True, "unknown_cost": 1, **WEIGHTS}
    exact = wfst.Recognizer(wfst.build_graph(lm, backoff="exact", **options), pruning=UNPRUNED, nbest=8)
    small = wfst.build_graph(wfst.train_lm(corpus(), 1), **options)
    scores = said("go zed at", noise=4, margin=6, seed=seed)
    found = wfst.Recognizer(small, lm=lm, pruning=UNPRUNED, nbest=8).transcribe(scores).nbest
    expected = exact.transcribe(scores).nbest
    assert [each.text for each in found] == [each.text for each in expected]
    assert [each.cost for each in found] == pytest.approx([each.cost for each in expected], abs=1e-3)


def test_a_hotword_is_not_heard_within_a_longer_word():
    graph = wfst.build_graph(model_of("words"), tokens=LETTERS, spell_unknown=True, lm_in_search=True)
    recognizer = wfst.Recognizer(graph, hotwords=["Zed"])
    assert recognizer.transcribe(said("zed gozednow zed zed", margin=20)).text == "Zed gozednow Zed Zed"


@pytest.mark.parametrize(("text", "words"), [("call tom now", ["call", "tom", "now"]), ("zedzed dez", [])])
def test_lm_prices_a_grammars_sentences_and_leaves_rejection_as_it_is(text, words):
    graph = wfst.build_graph(TEXT, tokens=LETTERS, reject=True, reject_cost=3)
    lm = model_of("words")
    heard = wfst.Recognizer(graph, lm=lm).transcribe(said(text))
    (rescored,) = wfst.rescore(
        wfst.Recognizer(graph, lattices=True).transcribe(said(text)).lattice, lm
    ).nbest(1)
    assert (heard.words, heard.rejected) == (words, not words)
    assert heard.cost == pytest.approx(rescored.cost, abs=1e-3)


@pytest.mark.parametrize(
    ("source", "spells", "is_offered"), [(None, False, True), (None, True, False), (TEXT, False, False)]
)
def test_a_closed_graph_of_letters_offers_the_option(caplog, source, spells, is_offered):
    with caplog.at_level(logging.INFO, "wfst"):
        wfst.build_graph(source or model_of("words"), tokens=LETTERS, spell_unknown=spells)
    assert ("`spell_unknown`" in caplog.text) == is_offered
