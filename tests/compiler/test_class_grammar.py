import math

import numpy as np
import pytest

from tests.lm.alergia.reference import random_corpus
from tests.lm.classes.sources import draw, known_classes
from wfst.compiler.class_grammar import class_grammar
from wfst.compiler.grammar import grammar_of
from wfst.lm.alergia.train import train_alergia
from wfst.lm.classes.hybrid import mix_hybrid
from wfst.lm.classes.members import add_words
from wfst.lm.classes.train import train_class_lm
from wfst.lm.perplexity import score_sentences
from wfst.lm.train import train_lm

TEXT, CLASSES = draw(60), known_classes()


def best_cost(grammar, sentence):
    """Viterbi over G, with epsilon arcs followed until nothing improves."""
    fst = grammar.fst
    source, arcs = fst.sources(), fst.arcs

    def follow(cost, label):
        chosen, after = arcs["ilabel"] == label, np.full(fst.num_states, np.inf)
        np.minimum.at(after, arcs["nextstate"][chosen], cost[source[chosen]] + arcs["weight"][chosen])
        return after

    def closure(cost):
        while (better := follow(cost, 0) < cost).any():
            cost = np.where(better, follow(cost, 0), cost)
        return cost

    cost = np.where(np.arange(fst.num_states) == fst.start, 0, np.inf)
    for word in sentence:
        cost = follow(closure(cost), grammar.words.index(word))
    return (closure(cost) + fst.final).min()


def exact_cost(model, sentence):
    return -math.log(10) * score_sentences(model, [sentence])[0].log10_probability


def random_sentences(entries):
    random = np.random.default_rng(0)
    return [" ".join(random.choice(entries, length % 6)).split() for length in range(25)]


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("is_hybrid", [False, True])
def test_paths_cost_what_the_model_says(k, is_hybrid):
    model = train_class_lm(TEXT, CLASSES | {"w0_4": "alone"}, k)
    if is_hybrid:
        model = mix_hybrid([train_lm(TEXT, k), model])
    model = add_words(model, {"san jose": "c1", "san luis obispo": "c1", "oslo": "c2"})
    exact, epsilon = class_grammar(model, "exact"), class_grammar(model, "epsilon")
    for sentence in random_sentences([*CLASSES, "san jose", "san luis obispo", "oslo", "<unk>"]):
        assert best_cost(exact, sentence) == pytest.approx(
            exact_cost(model, sentence), rel=0.02 if is_hybrid else 1e-5
        )
        assert best_cost(epsilon, sentence) <= best_cost(exact, sentence) + 1e-4
    assert best_cost(exact, ["san"]) == math.inf


def test_a_phrase_goes_with_any_of_its_words():
    model = add_words(train_class_lm(TEXT, CLASSES, 2), {"san jose": "c1"})
    grammar = class_grammar(model, wanted=np.array([word != "jose" for word in model.words]))
    assert grammar.words.index("san") not in grammar.fst.arcs["ilabel"]


def test_a_class_bigram_has_each_word_once():
    model = train_class_lm(draw(2000, num_classes=20, size=50), known_classes(20, 50), 2)
    labels = class_grammar(model).fst.arcs["ilabel"]
    assert np.bincount(labels)[1:].max() == 1
    assert len(labels) < len(model.words) + 2 * model.class_model.num_arcs


@pytest.mark.parametrize("continuation", ["stay", "return", "partial"])
@pytest.mark.parametrize(("smoothing", "context"), [("unigram", 0), ("hierarchy", 0), ("hierarchy", 3)])
def test_inferred_automata_compile_with_exact_back_off(smoothing, context, continuation):
    text = random_corpus(3, 300, words=5)
    lm = train_alergia(
        text, smoothing=smoothing, context=context, continuation=continuation, significance=0.5
    ).lm
    grammar = grammar_of(lm, "exact")
    for sentence in random_sentences(lm.words[3:]):
        assert best_cost(grammar, sentence) == pytest.approx(exact_cost(lm, sentence), rel=1e-5)
