import subprocess
import sys

import numpy as np
import pytest

from tests.compiler import toys
from wfst.compiler.foreign import load_grammar
from wfst.compiler.grammar import grammar_of
from wfst.fst.symbols import write_symbols
from wfst.lm.store import load_lm, save_lm
from wfst.lm.train import train_lm


def atis_test(shared, lm):
    sentences = [line.split() for line in (shared / "data/atis/test.txt").read_text().splitlines()]
    return [[word if word in lm.words else "<unk>" for word in sentence] for sentence in sentences]


def costs(grammar, sentences):
    return np.array(list(map(toys.pricer(grammar.fst, grammar.words), sentences)))


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_exact_backoff_gives_the_models_cost_on_atis(shared, k):
    lm = train_lm(shared / "data/atis/train.txt", k)
    sentences = atis_test(shared, lm)
    true = np.array([toys.lm_cost(lm, sentence) for sentence in sentences])
    assert costs(grammar_of(lm, "exact"), sentences) == pytest.approx(true, abs=1e-3)
    if k == 4:
        assert (costs(grammar_of(lm), sentences) < true - 1e-3).mean() > 0.8


@pytest.mark.parametrize("smoothing", ["syntactic", "kneser-ney", "katz"])
@pytest.mark.parametrize(("k", "pf"), [(1, 1), (2, 1), (3, 2), (5, 1)])
def test_exact_backoff_on_random_corpora(smoothing, k, pf):
    rng = np.random.default_rng(k)
    words = [f"w{number}" for number in range(12)]
    lm = toys.lm_of([*toys.random_sentences(rng, words, 150, 8), words], k, pf=pf, smoothing=smoothing)
    sentences = [[], *toys.random_sentences(rng, words, 60, 7)]
    true = [toys.lm_cost(lm, sentence) for sentence in sentences]
    assert costs(grammar_of(lm, "exact"), sentences) == pytest.approx(true, abs=1e-3)


@pytest.mark.parametrize("seed", range(30))
def test_exact_backoff_assumes_nothing_of_histories(seed):
    rng = np.random.default_rng(seed)
    lm = toys.random_automaton(rng, num_words=3 + seed)
    wanted = np.array([word != "w0" for word in lm.words])
    sentences = [[], *toys.random_sentences(rng, lm.words[4:], 40, 6)]
    true = [toys.lm_cost(lm, sentence) for sentence in sentences]
    assert costs(grammar_of(lm, "exact", wanted), sentences) == pytest.approx(true, abs=1e-3)


def test_plain_grammar_has_the_path_costs_of_kaldilms(shared, tmp_path):
    pytest.importorskip("kaldilm")
    save_lm(train_lm(shared / "data/atis/train.txt", 3, pf=2), tmp_path / "lm.arpa")
    lm = load_lm(tmp_path / "lm.arpa")
    write_symbols(tmp_path / "words.txt", ["<eps>", *lm.words, "#0"])
    # In a process of its own, because its OpenFst and pynini's cannot share one.
    arguments = "'lm.arpa', 'G.fst', disambig_symbol='#0', read_symbol_table='words.txt'"
    script = f"import kaldilm; kaldilm.arpa2fst({arguments})"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    theirs, sentences = load_grammar(tmp_path / "G.fst", tmp_path / "words.txt"), atis_test(shared, lm)
    assert costs(grammar_of(lm), sentences) == pytest.approx(costs(theirs, sentences), abs=1e-3)
