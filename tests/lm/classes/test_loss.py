import re
from pathlib import Path

import pytest

import wfst
from wfst.compiler.class_grammar import class_grammar
from wfst.lm.classes.compile import compile_sum, perplexity_gap
from wfst.lm.classes.loss import perplexity_rise

TEXT = "recipes/demo/questions.txt"


@pytest.fixture(scope="module")
def hybrid():
    classes = wfst.train_class_lm(TEXT, wfst.cluster_words(TEXT, 30).classes, k=3)
    return wfst.mix_hybrid([wfst.train_lm(TEXT, 2), classes], weights=[0.3, 0.7])


def test_the_loss_on_drawn_sentences_follows_that_on_real_ones(hybrid):
    fine, coarse = compile_sum(hybrid), compile_sum(hybrid, 1e-2)
    gap = perplexity_gap(hybrid, coarse, wfst.Corpus.from_sentences(Path(TEXT).read_text().splitlines()))
    real = gap.compiled_perplexity / gap.exact_perplexity - 1
    assert perplexity_rise(hybrid, fine) < 0.02 < real / 2 < perplexity_rise(hybrid, coarse) < 4 * real


def test_building_a_graph_says_what_is_lost(hybrid, caplog):
    with caplog.at_level("INFO", "wfst"):
        class_grammar(hybrid)
    assert re.search(r"raises its perplexity by about \d+%", caplog.text)
