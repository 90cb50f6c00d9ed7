"""Sphinx's binary models, against PocketSphinx itself."""

import math
import pickle
import random
from pathlib import Path

import pytest

import wfst
from tests.compiler.letters import LETTERS
from wfst.errors import InputError
from wfst.lm.store import lm_file, portable_lm

pocketsphinx = pytest.importorskip("pocketsphinx")

QUESTIONS = Path(__file__).parents[2] / "recipes/demo/questions.txt"
SENTENCES = [line.split()[::step] for line in QUESTIONS.read_text().splitlines()[:40] for step in (1, -1)]


def written_by_sphinx(order, folder):
    wfst.save_lm(wfst.train_lm(QUESTIONS, order, smoothing="kneser-ney"), folder / "m.arpa")
    peer = pocketsphinx.NGramModel.readfile(str(folder / "m.arpa"))
    peer.write(str(folder / "m.lm.bin"), peer.str_to_type("bin"))
    return folder / "m.lm.bin"


def assert_same_as_peer(lm, path):
    peer = pocketsphinx.NGramModel.readfile(str(path))
    known = set(lm.words)
    for score in wfst.score_sentences(lm, [each for each in SENTENCES if known.issuperset(each)]):
        words = ["<s>", *score.words]
        ngrams = (words[max(end - lm.order, 0) : end][::-1] for end in range(2, len(words) + 1))
        expected = [peer.prob(ngram) * math.log10(1.0001) for ngram in ngrams]
        assert score.word_log10_probabilities == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_each_word_has_sphinxs_own_probability(order, tmp_path):
    path = written_by_sphinx(order, tmp_path)
    assert_same_as_peer(wfst.load_lm(path), path)


def test_en_us_is_the_trigram_of_pocketsphinx():
    lm = wfst.load_lm("en-us")
    assert (lm.order, len(lm.words)) == (3, 72_548)
    assert_same_as_peer(lm, lm_file("en-us"))


def test_a_file_named_en_us_is_still_that_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert portable_lm("en-us") == "en-us"
    wfst.save_lm(wfst.train_lm(QUESTIONS, 2), "en-us")
    recognizer = wfst.Recognizer(wfst.build_graph("en-us", tokens=LETTERS), lm="en-us")
    assert pickle.loads(pickle.dumps(recognizer)).arguments["lm"] == str(tmp_path / "en-us")


def test_a_damaged_file_is_refused_or_read(tmp_path):
    whole = written_by_sphinx(3, tmp_path).read_bytes()
    choose = random.Random(0)
    refused = 0
    for trial in range(60):
        data = bytearray(whole)
        data[choose.choice([choose.randrange(19, 36), -choose.randrange(1, 20_000)])] = choose.choice(
            [0, 255]
        )
        (path := tmp_path / "damaged.bin").write_bytes(data)
        try:
            assert wfst.load_lm(path).num_arcs > 100
        except InputError:
            refused += 1
        path.write_bytes(whole[: len(whole) * trial // 60 + 19])
        with pytest.raises(InputError, match="cut short"):
            wfst.load_lm(path)
    assert refused > 10
