"""Files as a release wrote them. Never write these samples again."""

import json
from pathlib import Path

import numpy as np
import pytest

import wfst

STORED = Path(__file__).parent / "stored"
TOKENS = "_|abn"  # the blank, the separator and the letters


def spoken(text):
    return np.log(np.where(np.array(list(text))[:, None] == np.array(list(TOKENS)), 0.96, 0.01))


def test_a_stored_graph_decodes_reweights_and_exports(tmp_path):
    graph = wfst.load_graph(STORED / "graph-v1")
    transcript = wfst.Recognizer(graph, frame_seconds=0.02).transcribe(spoken("_an_na|_ban"))
    assert (transcript.words, transcript.times) == (["anna", "ban"], [(0.02, 0.12), (0.16, 0.22)])
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["anna ban", "a ban", "anna"]), k=2)
    lm_cost = -np.log(10) * wfst.score_sentences(lm, ["anna ban"])[0].log10_probability
    heavier = wfst.Recognizer(graph, alpha=1.5).transcribe(spoken("_an_na|_ban"))
    assert heavier.cost - transcript.cost == pytest.approx(lm_cost, abs=1e-3)
    wfst.export_graph(graph, "wenet", tmp_path / "wenet")
    assert (tmp_path / "wenet" / "TLG.fst").exists()


def test_stored_thresholds_apply_to_the_stored_graph():
    recognizer = wfst.Recognizer(STORED / "graph-v1", pruning=STORED / "pruning-v1.json")
    assert recognizer.pruning == wfst.Pruning(
        beam=12.5, max_active=500, misfit=1.5, misfit_allowance=2.0, word_end=9.0
    )
    assert (recognizer.graph.info.alpha, recognizer.graph.info.word_penalty) == (0.75, 1.0)
    assert recognizer.transcribe(spoken("a|ban")).text == "a ban"


def test_another_token_list_is_refused(run, tmp_path):
    np.save(tmp_path / "u.npy", spoken("a|ban"))
    command = ["decode", STORED / "graph-v1", tmp_path / "u.npy", "--tokens", tmp_path / "tokens.txt"]
    (tmp_path / "tokens.txt").write_text("<blk>\n|\na\nb\nn\n")
    assert run(*command).out == "u a ban\n"
    (tmp_path / "tokens.txt").write_text("<blk>\n|\nb\na\nn\n")
    assert "not the tokens that the graph was built from" in run(*command).err


def test_a_stored_hmm_graph_fits_its_thresholds_and_its_topology_file(tmp_path):
    scores = np.where(np.arange(8) == np.array([0, 1, 2, 3, 4, 5, 6, 7, 0])[:, None], 0, -9.0)
    stored = wfst.Recognizer(STORED / "graph-hmm-v1", pruning=STORED / "pruning-hmm-v1.json")
    (tmp_path / "lexicon.txt").write_text("yes Y EH S\nsay S EH Y\n")
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["yes", "yes say", "say yes"]), k=2)
    built = wfst.build_graph(lm, hmms=STORED / "hmm-topology-v1.toml", lexicon=tmp_path / "lexicon.txt")
    before, now = stored.transcribe(scores), wfst.Recognizer(built).transcribe(scores)
    assert before.words == now.words == ["yes"]
    assert before.cost == pytest.approx(now.cost, abs=1e-4)


def test_sweep_rows_are_still_written_as_stored(run, tmp_path):
    text = tmp_path / "text.txt"
    text.write_text("yes\nyes say\nsay yes\n")
    run("sweep", text, "-k", "1-2", "--pf", 1, "--dev", text, "--cache", tmp_path / "c", "-o", tmp_path / "s")
    now, stored = (
        json.loads(f.read_text()) for f in (tmp_path / "s/rows.json", STORED / "sweep-rows-v1.json")
    )
    assert now["version"] == stored["version"]
    for row, old in zip(now["rows"], stored["rows"], strict=True):
        assert {key: row[key] for key in old} == pytest.approx(old)


def test_a_stored_lattice_gives_its_best_path():
    (best,) = wfst.load_lattice(STORED / "lattice-v1.lat").nbest(1)
    assert (best.words, best.times) == (["anna", "ban"], [(0.02, 0.12), (0.16, 0.22)])
    assert best.cost == pytest.approx(1.803, abs=1e-3)


def test_a_stored_graph_with_a_large_model_fits_its_thresholds():
    recognizer = wfst.Recognizer(STORED / "graph-v2", pruning=STORED / "pruning-v2.json", confidence=True)
    assert recognizer.pruning == wfst.Pruning(beam=12.5, max_active=500, lm_state=4.0)
    heard = recognizer.transcribe(spoken("_an_na|_ban"))
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["anna ban", "a ban", "anna"]), k=3)
    static = wfst.build_graph(
        lm, tokens=wfst.Tokens(("<blk>", *"|abn"), blank=0, separator=1), backoff="exact"
    )
    same = wfst.Recognizer(static, blank_penalty=0.5).transcribe(spoken("_an_na|_ban"))
    assert (heard.words, heard.cost) == (["anna", "ban"], pytest.approx(same.cost, abs=1e-3))
    assert heard.confidences == pytest.approx([0.5, 0.5])  # Its calibration is all zeros.


def test_a_stored_graph_with_traits_spells_unknown_words():
    graph = wfst.load_graph(STORED / "graph-v4")
    scores = np.where(spoken("_an_na|_nnbbnnaabb|") > -1, 0, -9.0)
    assert wfst.Recognizer(graph).transcribe(scores).words == ["anna", "nbnab"]


@pytest.mark.parametrize(
    ("name", "text", "cost"),
    [("lattice-spelled-v1.lat", "anna nbnab", 10.236), ("lattice-v2.lat", "anna nbnab a ban", 11.620)],
)
def test_a_stored_lattice_keeps_its_spelled_word_and_its_cost_when_rescored(name, text, cost):
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["anna ban", "a ban", "anna"]), k=2)
    for lattice in (wfst.load_lattice(STORED / name), wfst.rescore(STORED / name, lm)):
        (best,) = lattice.nbest(1)
        assert (best.text, best.times[1]) == (text, (0.16, 0.36))
        assert best.cost == pytest.approx(cost, abs=1e-3)
