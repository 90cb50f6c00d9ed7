"""pyctcdecode's interface, against the greedy reading and KenLM's own probabilities."""

import itertools
import json
import math
import pickle
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.compiler.letters import LETTERS, said

LABELS = ["<pad>", "|", *LETTERS.names[2:]]
BINARY = Path(__file__).parents[1] / "lm/kenlm/samples/probing-3.bin"
QUESTION = (Path(__file__).parents[2] / "recipes/demo/questions.txt").read_text().splitlines()[0]


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    path = tmp_path_factory.mktemp("lm") / "m.arpa"
    text = ["the cat sat", "a cut hurts"] * 20 + ["the cat ran"]
    wfst.save_lm(wfst.train_lm(wfst.Corpus.from_sentences(text), 2), path)
    return path


def between(first, second):
    """Scores that favour the first text a little."""
    return np.logaddexp(said(first, margin=20) + 0.1, said(second, margin=20))


@pytest.mark.parametrize(
    ("labels", "meant"),
    [
        (["<pad>", "|", "a", "b"], ["", " ", "a", "b"]),
        ([" ", "A", "'"], [" ", "A", "'", ""]),
        (["▁a", "b", "▁", "▁ba", ""], [" a", "b", " ", " ba", ""]),
        (["a", "##b", "ab", "[PAD]"], [" a", "b", " ab", ""]),
    ],
)
def test_with_no_lm_it_gives_the_greedy_reading(labels, meant):
    decoder = wfst.build_ctcdecoder(labels)
    for logits in np.random.default_rng(0).normal(0, 3, (20, 30, len(meant))):
        greedy = "".join(meant[column] for column, _ in itertools.groupby(logits.argmax(axis=1)))
        assert decoder.decode(logits) == " ".join(greedy.split())


@pytest.mark.parametrize("has_boundaries", [True, False])
def test_a_beam_scores_alpha_times_kenlms_logarithm_and_beta_a_word(has_boundaries):
    peer = pytest.importorskip("kenlm").Model(str(BINARY))
    decoder = wfst.build_ctcdecoder(LABELS, BINARY, lm_score_boundary=has_boundaries)
    log10 = peer.score(QUESTION, bos=has_boundaries, eos=has_boundaries)
    for alpha, beta in [(0.5, 1.5), (0.9, -1.0)]:
        decoder.reset_params(alpha=alpha, beta=beta)
        text, _, _, logit_score, lm_score = decoder.decode_beams(said(QUESTION))[0]
        assert text == QUESTION
        expected = alpha * log10 * math.log(10) + beta * len(text.split())
        assert lm_score - logit_score == pytest.approx(expected, abs=1e-3)


def test_beams_come_best_first_with_their_words_frames(arpa):
    beams = wfst.build_ctcdecoder(LABELS, arpa).decode_beams(between("the cut sat", "the cat sat"))
    assert [beam.text for beam in beams[:2]] == ["the cat sat", "the cut sat"]
    assert beams[0].text_frames == [("the", (0, 5)), ("cat", (8, 13)), ("sat", (16, 21))]
    assert sorted(beams, key=lambda beam: -beam.lm_score) == beams


def test_probabilities_and_capital_labels_give_the_same_words(arpa):
    probabilities = np.exp(between("the cut sat", "the cat sat"))
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    decoder = wfst.build_ctcdecoder([*LABELS[:2], *map(str.upper, LABELS[2:])], arpa)
    assert decoder.decode(probabilities) == "THE CAT SAT"


def test_an_unknown_word_is_spelled_unless_the_offset_forbids_it(arpa):
    decoder = wfst.build_ctcdecoder(LABELS, arpa)
    assert decoder.decode(said("the bat sat", margin=13)) == "the bat sat"
    decoder.reset_params(unk_score_offset=-30.0)
    assert decoder.decode(said("the bat sat", margin=13)) == "the cat sat"


def test_a_word_outside_the_unigrams_is_unknown(arpa):
    decoder = wfst.build_ctcdecoder(LABELS, arpa, ["the", "cut", "sat"])
    assert decoder.decode(between("the cat sat", "the cut sat")) == "the cut sat"


@pytest.mark.parametrize("has_lm", [True, False])
def test_a_hotword_wins_a_close_call(arpa, has_lm):
    decoder = wfst.build_ctcdecoder(LABELS, arpa if has_lm else None)
    scores = between("cut", "cot")
    assert decoder.decode(scores) == "cut"
    assert decoder.decode(scores, hotwords=["cot"], hotword_weight=20) == "cot"


def test_a_state_carries_the_words_before(arpa):
    decoder = wfst.build_ctcdecoder(LABELS, arpa)
    for before, after in [("the", "cat"), ("a", "cut")]:
        state = decoder.decode_beams(said(before))[0].last_lm_state
        assert decoder.decode(between("cat", "cut"), lm_start_state=state) == after


def test_batches_and_pickled_copies_agree_with_single_calls(arpa):
    decoder = wfst.build_ctcdecoder(LABELS, arpa)
    batch = [said(text, noise=5) for text in ("the cat ran", "a cut hurts", "")]
    singly = [decoder.decode(each) for each in batch]
    with ThreadPool(2) as pool:
        assert pickle.loads(pickle.dumps(decoder)).decode_batch(pool, batch) == singly
    assert [text for (text, _, _, _), *_ in decoder.decode_beams_batch(None, batch)] == singly


def test_its_folder_has_pyctcdecodes_layout_and_loads_again(tmp_path):
    decoder = wfst.build_ctcdecoder(LABELS, BINARY, alpha=0.7, beta=0.0)
    decoder.save_to_dir(tmp_path)
    inner = tmp_path / "language_model"
    visible = {file.name for file in inner.iterdir() if not file.name.startswith(".")}
    assert visible == {"attrs.json", "unigrams.txt", BINARY.name}
    weights = {"alpha": 0.7, "beta": 0.0, "unk_score_offset": -10.0, "score_boundary": True}
    assert json.loads((inner / "attrs.json").read_text()) == weights
    loaded = wfst.BeamSearchDecoderCTC.load_from_dir(tmp_path)
    assert loaded.decode_beams(said(QUESTION)) == decoder.decode_beams(said(QUESTION))


def test_a_changed_file_is_compiled_again(tmp_path):
    for word in ("cat", "cut"):
        wfst.save_lm(wfst.train_lm(wfst.Corpus.from_sentences([word]), 2), tmp_path / "m.arpa")
        assert wfst.build_ctcdecoder(LABELS, tmp_path / "m.arpa").decode(between("cat", "cut")) == word


@pytest.mark.parametrize(
    "call",
    [
        lambda decoder: decoder.decode(np.zeros((3, 5))),
        lambda decoder: decoder.decode(said("a")[None]),
        lambda decoder: decoder.decode(said("a"), hotwords="cat"),
        lambda decoder: decoder.decode(said("a"), beam_width=0),
        lambda decoder: decoder.reset_params(alpha="high"),
        lambda decoder: wfst.build_ctcdecoder(["a", "a"]),
    ],
)
def test_misuse_is_a_value_error(arpa, call):
    with pytest.raises(ValueError, match="Give"):
        call(wfst.build_ctcdecoder(LABELS, arpa))
