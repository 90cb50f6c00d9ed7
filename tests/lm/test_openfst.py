"""Language models as OpenFst files."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import wfst
from tests.compiler import toys
from wfst.errors import InputError, WfstError
from wfst.fst.symbols import read_symbols, write_symbols
from wfst.lm import openfst
from wfst.lm.automaton import ARRAY_TYPES

TEXT = "recipes/demo/questions.txt"


def costs(lm, sentences):
    return [each.log10_probability for each in wfst.score_sentences(lm, sentences)]


@pytest.mark.parametrize("smoothing", ["syntactic", "kneser-ney", "katz"])
@pytest.mark.parametrize(("k", "pf"), [(1, 1), (2, 1), (4, 3), (5, 1)])
@pytest.mark.parametrize("closed", [False, True])
def test_an_ngram_model_comes_back_whole(smoothing, k, pf, closed, tmp_path, monkeypatch):
    monkeypatch.setattr(openfst, "_ARCS_PER_WRITE", 7)
    words = ["a", "b", "#1", "<unk>"] if closed else [f"w{number}" for number in range(20)]
    sentences = [*toys.random_sentences(np.random.default_rng(k), words, 200, 7), words]
    lm = toys.lm_of(sentences, k, pf=pf, smoothing=smoothing)
    wfst.save_lm(lm, tmp_path / "G.fst")
    back = wfst.load_lm(tmp_path / "G.fst")
    assert (back.words, back.start) == (lm.words, lm.start) and 0 < back.order <= k
    assert all(np.array_equal(getattr(back, name), getattr(lm, name)) for name in ARRAY_TYPES)


@pytest.mark.parametrize("seed", range(10))
def test_an_automaton_whose_states_are_no_histories_comes_back(seed, tmp_path):
    rng = np.random.default_rng(seed)
    wfst.save_lm(lm := toys.random_automaton(rng), tmp_path / "G.FST")
    sentences = [" ".join(words) for words in toys.random_sentences(rng, lm.words[3:], 30, 6)]
    assert costs(wfst.load_lm(tmp_path / "G.FST"), sentences) == pytest.approx(costs(lm, sentences), abs=1e-4)


def test_openfst_reads_the_g_that_training_leaves(run, tmp_path):
    pynini = pytest.importorskip("pynini")
    assert (
        run("lm", "train", TEXT, "-k", 4, "--pf", 3, "-o", tmp_path / "lm", "--fst", tmp_path / "G.fst").code
        == 0
    )
    G, lm = pynini.Fst.read(str(tmp_path / "G.fst")), wfst.load_lm(tmp_path / "lm")
    wanted = pynini.I_DETERMINISTIC | pynini.I_LABEL_SORTED | pynini.NO_I_EPSILONS
    assert G.verify() and G.properties(wanted, True) == wanted and G.num_states() == lm.num_states
    table = read_symbols(tmp_path / "words.txt")
    assert table == [word for _, word in G.input_symbols()] and table[-3:] == ["#0", "<s>", "</s>"]
    if shutil.which("fstinfo"):
        subprocess.run(["fstinfo", tmp_path / "G.fst"], check=True, capture_output=True)

    shutil.copy(tmp_path / "lm", tmp_path / "native.fst")
    assert wfst.load_lm(tmp_path / "native.fst").num_arcs == lm.num_arcs


@pytest.mark.parametrize("options", ["disambig_symbol='#0'", ""])
def test_kaldis_g_loads_as_the_model_it_was_made_from(options, tmp_path):
    pytest.importorskip("kaldilm")
    wfst.save_lm(lm := wfst.train_lm(TEXT, 3, pf=2), tmp_path / "lm.arpa")
    write_symbols(tmp_path / "table", ["<eps>", *sorted(lm.words), "#0"])
    # In a process of its own, because its OpenFst and pynini's cannot share one.
    script = f"import kaldilm; kaldilm.arpa2fst('lm.arpa', 'G.fst', read_symbol_table='table', {options})"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)
    with pytest.raises(InputError, match=r"no word table.*words\.txt"):
        wfst.load_lm(tmp_path / "G.fst")
    (tmp_path / "table").rename(tmp_path / "words.txt")
    theirs, sentences = wfst.load_lm(tmp_path / "G.fst"), wfst.sample_sentences(lm, 50)
    assert theirs.order == 3 and costs(theirs, sentences) == pytest.approx(costs(lm, sentences), abs=1e-3)
    wfst.save_lm(theirs, tmp_path / "again.arpa")
    again = wfst.load_lm(tmp_path / "again.arpa")
    assert costs(again, sentences) == pytest.approx(costs(lm, sentences), abs=1e-3)


def test_a_grammar_is_not_taken_for_a_model(tmp_path):
    pynini = pytest.importorskip("pynini")
    table = pynini.SymbolTable()
    for word in ("<eps>", "turn", "on"):
        table.add_symbol(word)
    pynini.accep("turn on", token_type=table).set_input_symbols(table).write(str(tmp_path / "G.fst"))
    with pytest.raises(InputError, match=r"not a back-off language model.*--grammar"):
        wfst.load_lm(tmp_path / "G.fst")


def test_a_damaged_g_gives_our_error_or_a_model_that_can_be_used(tmp_path):
    rng = np.random.default_rng(0)
    wfst.save_lm(toys.lm_of([["a", "b", "a"], ["b"]]), tmp_path / "G.fst")
    whole, loaded = (tmp_path / "G.fst").read_bytes(), 0
    for _ in range(120):
        data = bytearray(whole)
        data[rng.integers(len(data))] = rng.choice([rng.integers(8), rng.integers(256)])
        (tmp_path / "G.fst").write_bytes(data)
        try:
            lm = wfst.load_lm(tmp_path / "G.fst")
        except WfstError:
            continue
        wfst.save_lm(lm, tmp_path / "lm")
        loaded += (
            wfst.load_lm(tmp_path / "lm").num_arcs == lm.num_arcs
        )  # The native reader checks every index.
    assert 0 < loaded < 120
