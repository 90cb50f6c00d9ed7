"""KenLM's binary files, against KenLM itself."""

import json
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.compiler.letters import LETTERS, UNPRUNED, said
from wfst.errors import InputError
from wfst.lm.store import open_lm

SAMPLES = Path(__file__).with_name("samples")
QUESTIONS = Path(__file__).parents[3] / "recipes/demo/questions.txt"
SEEN = QUESTIONS.read_text().splitlines()[:60]
JUMBLED = [
    " ".join(random.Random(n).sample(line.split(), 3)) + " " + SEEN[n % 7] for n, line in enumerate(SEEN)
]
PROBING = SAMPLES / "probing-4.bin"


def scores_of(lm):
    return np.concatenate(
        [each.word_log10_probabilities for each in wfst.score_sentences(lm, SEEN + JUMBLED)]
    )


@pytest.mark.parametrize("read", [open_lm, wfst.load_lm])
@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.bin")), ids=lambda path: path.stem)
def test_each_word_has_kenlms_own_probability(path, read):
    peer = pytest.importorskip("kenlm").Model(str(path))
    expected = [score for line in SEEN + JUMBLED for score, _, _ in peer.full_scores(line)]
    found = scores_of(read(path))
    # KenLM gives an <unk> that the model lacked -100, and from -99 down, ARPA means "never".
    assert np.maximum(found, -99) == pytest.approx(np.maximum(expected, -99), abs=1e-5)


def test_a_trie_converts_to_arpa(run, tmp_path):
    assert run("lm", "convert", SAMPLES / "array-quantised-4.bin", "-o", tmp_path / "m.arpa").code == 0
    assert scores_of(tmp_path / "m.arpa") == pytest.approx(
        scores_of(SAMPLES / "array-quantised-4.bin"), abs=1e-4
    )


def test_eval_takes_a_probing_file(run):
    found, expected = (
        run("lm", "eval", SAMPLES / f"{kind}-4.bin", QUESTIONS, "--json").json for kind in ("probing", "trie")
    )
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("command", [["convert"], ["prune", "--arcs", 99], ["mix", SAMPLES / "trie-3.bin"]])
def test_what_needs_a_listing_refuses_a_probing_file(run, tmp_path, command):
    outcome = run("lm", *command, PROBING, "-o", tmp_path / "m.lm")
    assert outcome.code == 1 and "cannot be listed" in outcome.err


@pytest.mark.parametrize("kind", ["probing", "trie"])
def test_the_search_applies_it_as_the_static_graph_does(kind, tmp_path):
    options = {"tokens": LETTERS, "spell_unknown": True}
    static = wfst.build_graph(SAMPLES / "trie-4.bin", backoff="exact", **options)
    copy = shutil.copy(SAMPLES / f"{kind}-4.bin", tmp_path)
    wfst.save_graph(wfst.build_graph(copy, lm_in_search=kind == "trie", **options), tmp_path / "graph")
    Path(copy).unlink()
    scores = said(SEEN[3] + " zed", noise=3)
    found, expected = (
        wfst.Recognizer(each, pruning=UNPRUNED).transcribe(scores) for each in (tmp_path / "graph", static)
    )
    assert (found.words, found.cost) == (expected.words, pytest.approx(expected.cost, abs=1e-2))


def test_the_look_ahead_has_the_bigrams_of_a_probing_file():
    assert open_lm(PROBING).common_bigrams().num_arcs == open_lm(SAMPLES / "trie-2.bin").listed().num_arcs


def test_a_model_pickles_as_its_path():
    stored = pickle.dumps(wfst.load_lm(PROBING))
    assert len(stored) < 1000 and np.array_equal(scores_of(pickle.loads(stored)), scores_of(PROBING))


@pytest.fixture
def saved(tmp_path):
    (folder := tmp_path / "language_model").mkdir()
    shutil.copy(PROBING, folder / "4gram.bin")
    (folder / "unigrams.txt").write_text("")
    weights = {"alpha": 0.75, "beta": 2.0, "unk_score_offset": -10.0, "score_boundary": True}
    (folder / "attrs.json").write_text(json.dumps(weights))
    return folder


def test_a_language_model_folder_gives_a_graph_its_weights(saved):
    info = wfst.build_graph(saved.parent, tokens=LETTERS).info
    assert (info.alpha, info.word_penalty) == (0.75, -2.0)


def test_the_users_weight_comes_before_the_folders(saved):
    graph = wfst.build_graph(SAMPLES / "trie-2.bin", tokens=LETTERS)
    info = wfst.Recognizer(graph, lm=saved, alpha=0.25).graph.info
    assert (info.alpha, info.word_penalty) == (0.25, -2.0)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [("attrs.json", '{"alpha": "high"}', "out of range"), ("other.arpa", "", "several models")],
)
def test_a_faulty_folder_is_explained(saved, name, content, message):
    (saved / name).write_text(content)
    with pytest.raises(InputError, match=message):
        wfst.load_lm(saved)


def test_a_file_without_its_words_is_explained():
    with pytest.raises(InputError, match="does not list its words"):
        wfst.load_lm(SAMPLES / "no-words.binary")


@pytest.mark.parametrize("name", ["probing-3", "array-quantised-4"])
def test_a_file_that_is_cut_off_anywhere_says_so(name, tmp_path):
    data = (SAMPLES / f"{name}.bin").read_bytes()
    for length in [*range(8, 160, 7), *range(160, len(data), 97), len(data) - 1]:
        (tmp_path / "m.bin").write_bytes(data[:length])
        with pytest.raises(InputError, match="cut short"):
            wfst.load_lm(tmp_path / "m.bin")


@pytest.mark.parametrize("name", ["probing-3", "trie-3"])
def test_a_stretch_that_was_never_downloaded_is_noticed(name, tmp_path):
    data = bytearray((SAMPLES / f"{name}.bin").read_bytes())
    data[-1500:-900] = bytes(600)
    (tmp_path / "m.bin").write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        wfst.load_lm(tmp_path / "m.bin")


@pytest.mark.parametrize("name", ["probing-3", "trie-3", "array-quantised-4"])
def test_changed_bytes_are_refused_or_give_numbers(name, tmp_path):
    choose = random.Random(0)
    refused = 0
    for trial in range(120):
        data = bytearray((SAMPLES / f"{name}.bin").read_bytes())
        for _ in range(3):
            data[choose.randrange(88, 150 if trial % 4 == 0 else len(data))] = choose.choice([0, 255, trial])
        (path := tmp_path / f"{trial}.bin").write_bytes(data)
        try:
            scores = [wfst.score_sentences(read(path), SEEN[:9]) for read in (open_lm, wfst.load_lm)]
        except InputError:
            refused += 1
            continue
        assert not np.isnan([each.log10_probability for each in scores[0]]).any()
    assert 20 < refused < 120
