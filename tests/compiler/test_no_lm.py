"""A graph with no language model, against the greedy reading."""

import itertools
import re

import numpy as np
import pytest

import wfst
from tests.compiler.letters import LETTERS, said

# The tokens after the blank, the separator's column, and how tokens are joined.
KINDS = {
    "letters": ("| A b ' 7 , <unk>", 1, lambda text: text.replace("|", " ").replace("<unk>", "")),
    "pieces": ("▁ ▁a ▁The b cd . <s>", None, lambda text: text.replace("▁", " ").replace("<s>", "")),
    "ends": ("a</w> bc</w> d</w> a b", None, lambda text: text.replace("</w>", " ")),
    "han": ("你 好 a b", None, lambda text: re.sub("([你好])", r" \1 ", text)),
}


def peaked(columns, width):
    return 9 * (np.eye(width, dtype=np.float32)[columns] - 1)


@pytest.mark.parametrize("topology", ["standard", "compact"])
@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_the_greedy_reading(kind, topology):
    names, separator, spaced = KINDS[kind]
    tokens = wfst.Tokens(("<blk>", *names.split()), 0, separator)
    recognizer = wfst.Recognizer(
        wfst.build_graph(None, tokens=tokens, topology=topology), nbest=2, lattice_beam=0.5
    )
    for seed in range(20):
        scores = np.random.default_rng(seed).normal(0, 3, (30, len(tokens.names)))
        best = [column for column, _ in itertools.groupby(scores.argmax(axis=1)) if column]
        heard = recognizer.transcribe(scores)
        assert heard.words == spaced("".join(tokens.names[column] for column in best)).split()
        assert heard.nbest[0].cost == pytest.approx(heard.cost, abs=1e-2)


@pytest.mark.parametrize("names", ["▁caf <0xC3> <0xA9> ▁a ▁b", "Ġcaf Ã © Ġa Ġb"])
def test_bytes_become_letters(names):
    graph = wfst.build_graph(None, tokens=wfst.Tokens(("<blk>", *names.split()), 0))
    heard = wfst.Recognizer(graph, lattices=True).transcribe(peaked([1, 2, 3, 4], 6))
    assert heard.words == heard.lattice.nbest(1)[0].words == ["café", "a"]


def test_the_command_reads_real_scores_with_times(run, shared, tmp_path):
    folder = shared / "data/ctc/wav2vec2"
    name, *words = (folder / "text").read_text().upper().split()
    assert run("graph", "--tokens", folder / "vocab.json", "-o", tmp_path / "graph").code == 0
    heard = wfst.Recognizer(tmp_path / "graph", frame_seconds=1).transcribe(folder / f"{name}.npy")
    letters = np.flatnonzero(np.load(folder / f"{name}.npy").argmax(axis=1) > 4)
    assert heard.words == words
    assert (heard.times[0][0], heard.times[-1][1]) == (letters[0], letters[-1] + 1)


def test_a_hotword_wins_where_the_model_is_in_doubt():
    recognizer = wfst.Recognizer(wfst.build_graph(None, tokens=LETTERS))
    scores = np.maximum(said("to ebru now"), said("to ebro now") - 2)
    assert recognizer.transcribe(scores).text == "to ebru now"
    assert recognizer.transcribe(scores, hotwords=["Ebro", "lake"]).text == "to Ebro now"


def test_a_piece_may_go_on_from_a_hotword():
    graph = wfst.build_graph(None, tokens=wfst.Tokens(("<blk>", "▁cat", "s", "▁a", "▁b"), 0))
    heard = wfst.Recognizer(graph, hotwords=["cat"], lattices=True).transcribe(peaked([3, 1, 2, 4], 5))
    assert heard.words == heard.lattice.nbest(1)[0].words == ["a", "cats", "b"]


def test_its_lattices_can_be_rescored():
    scores = np.maximum(said("go hone"), said("go home") - 2)
    heard = wfst.Recognizer(wfst.build_graph(None, tokens=LETTERS), lattices=True).transcribe(scores)
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["go home"]))
    assert (heard.text, wfst.rescore(heard.lattice, lm).nbest(1)[0].text) == ("go hone", "go home")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "en-us"}, "lm='en-us'"),
        ({"tokens": LETTERS, "lm_in_search": True}, "`lm_in_search` needs words"),
    ],
)
def test_what_needs_words_is_refused(options, message):
    with pytest.raises(wfst.WfstError, match=message):
        wfst.build_graph(None, **options)
