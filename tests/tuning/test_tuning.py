import json
from dataclasses import replace

import numpy as np
import pytest

import wfst
from tests.search.graphs import random_graph, random_scores
from tests.tuning.spelling_task import write_task
from wfst.data.transcripts import write_transcripts
from wfst.decode.recognizer import Recognizer
from wfst.evaluate.error_rate import score
from wfst.graph.folder import load_graph, save_graph
from wfst.graph.graph import LmCosts
from wfst.search.needs import MISFITS, MeasuringSearch
from wfst.search.pruning import Pruning
from wfst.search.search import Search
from wfst.search.workspace import CRITERIA
from wfst.tuning.narrowing import CHANGES_PER_ERROR
from wfst.tuning.thresholds import TUNABLE, Needs
from wfst.tuning.tune import tune


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A graph, scores, and as transcripts the best words at another α and word penalty than the graph's."""
    folder, rng = tmp_path_factory.mktemp("tuning"), np.random.default_rng(0)
    graph = random_graph(rng, states=300, columns=30)
    lm_costs = np.where(graph.fst.arcs["ilabel"] > 0, graph.fst.arcs["weight"], 0)
    graph = replace(graph, info=replace(graph.info, beam=20.0), lm_costs=LmCosts(lm_costs, graph.fst.final))
    save_graph(graph, folder / "graph")
    (folder / "scores").mkdir()
    oracle, references = Search(graph.reweighted(1.5, 1.0), Pruning()), {}
    for number in range(40):
        np.save(folder / "scores" / f"u{number}.npy", scores := random_scores(rng, 40, 30))
        references[f"u{number}"] = oracle.decode(scores).words
    write_transcripts(folder / "ref", references)
    return folder


def test_thresholds_read_off_one_loose_search_keep_most_paths_before_any_widening(folder):
    graph, files = load_graph(folder / "graph"), sorted((folder / "scores").iterdir())
    kept = 0
    for scores in map(np.load, files):
        measured = MeasuringSearch(graph, Pruning(beam=100.0)).measure([scores])
        pruning = Needs([measured]).choose(1, Pruning(), TUNABLE).pruning
        result = Search(graph, pruning).decode(scores)
        assert len(pruning.criteria) == 4 and result.active < measured.result.active
        kept += result.cost == pytest.approx(measured.result.cost, abs=1e-3)
    assert kept >= 0.9 * len(files)


def test_by_default_few_words_change_and_a_plain_beam_that_does_as_well_costs_no_less(folder):
    graph, scores = folder / "graph", folder / "scores"
    tuned, loose = tune(graph, scores, tolerance=0.5), Recognizer(graph, beam=24).transcribe_all(scores).words
    changed = score(loose, Recognizer(graph, pruning=tuned.settings).transcribe_all(scores).words).wer
    assert changed == pytest.approx(tuned.figures["changed_words"]) and changed <= 0.5 * CHANGES_PER_ERROR
    plain = tune(graph, scores, tolerance=0.5, criteria=[]).figures
    assert (
        tuned.figures["active_per_frame"]
        <= 1.05 * plain["active_per_frame"]
        < plain["loose_active_per_frame"]
    )


def test_a_graphs_own_max_active_is_raised_if_it_changes_too_many_words(folder, caplog):
    graph = load_graph(folder / "graph")
    tuned = tune(replace(graph, info=replace(graph.info, max_active=110)), folder / "scores")
    assert tuned.settings.pruning.max_active == 220 and "loose search's are kept" not in caplog.text
    assert tuned.figures["active_per_frame"] < tuned.figures["loose_active_per_frame"]


def test_the_papers_method_cuts_each_criterion_under_a_fixed_beam(folder):
    graph, scores = folder / "graph", folder / "scores"
    basic = tune(graph, scores, criteria=[]).settings.pruning
    tuned = tune(graph, scores, method="paper", quantile=0.9)
    pruning = tuned.settings.pruning
    assert (pruning.beam, pruning.max_active, pruning.misfit) == (basic.beam, basic.max_active, 0)
    assert pruning.criteria
    for name in pruning.criteria:
        needs = tuned.needs.best_paths[:, len(MISFITS) + CRITERIA.index(name)]
        assert getattr(pruning, name) < pruning.beam and (needs <= getattr(pruning, name)).sum() in (36, 37)


def test_a_share_that_cannot_be_kept_is_told(folder, caplog):
    tune(folder / "graph", folder / "scores", quantile=1, beam=2.0, criteria=[])
    assert "even after 10 widenings" in caplog.text


def test_blank_options_a_large_lm_and_a_calibration_reach_the_file_and_the_search(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    write_task(tmp_path)
    run("lm", "train", "text.txt", "-k", 1, "-o", "small.lm")
    run("lm", "train", "text.txt", "-k", 2, "-o", "large.lm")
    run("graph", "--lm", "small.lm", "--tokens", "tokens.txt", "-o", "graph")
    options = ["--lm", "large.lm", "--blank-penalty", 4, "--blank-skip", 0.9]
    tuned = run("tune", "graph", "data", "--keep-weights", *options, "-o", "p.json", "--json").json
    outcome = run(
        "decode", "graph", "data", "--lm", "large.lm", "--pruning", "p.json", "--confidence", "--json"
    )
    assert (tuned["blank_penalty"], tuned["blank_skip"], tuned["calibrated"]) == (4, 0.9, True)
    assert (
        outcome.json["active_per_frame"] == tuned["active_per_frame"]
        and "plain posteriors" not in outcome.err
    )
    (tmp_path / "heard.json").write_text(outcome.out)
    scored = run("score", "data", "heard.json", "--json").json
    assert scored["wer"] == tuned["wer"] and scored["confidence"]["normalized_cross_entropy"] > 0.1


def test_without_transcripts_most_segments_are_unchanged_for_less_work(folder, run, tmp_path):
    graph, scores, file = folder / "graph", folder / "scores", tmp_path / "pruning.json"
    tuned = run(
        "tune", graph, scores, "-o", file, "--quantile", 0.9, "--plot", tmp_path / "needs.png", "--json"
    ).json
    loose = run("decode", graph, scores, "--beam", 24, "--json").json
    tight = run("decode", graph, scores, "--pruning", file, "--json").json
    same = [tight["transcripts"][key]["words"] == each["words"] for key, each in loose["transcripts"].items()]
    assert 100 * np.mean(same) == pytest.approx(tuned["unchanged"]) and tuned["unchanged"] >= 90
    assert tight["active_per_frame"] == tuned["active_per_frame"] < 0.8 * loose["active_per_frame"]
    assert (tmp_path / "needs.png").read_bytes().startswith(b"\x89PNG")


def test_transcripts_lead_to_the_weights_that_made_them(folder, run, tmp_path):
    graph, scores, file = folder / "graph", folder / "scores", tmp_path / "pruning.json"
    tuned = run("tune", graph, scores, "--ref", folder / "ref", "-o", file, "--json").json
    assert (tuned["alpha"], tuned["word_penalty"]) == pytest.approx((1.5, 1.0), abs=0.26)
    run("decode", graph, scores, "--pruning", file, "-o", tmp_path / "hyp")
    assert run("score", folder / "ref", tmp_path / "hyp", "--json").json["wer"] == pytest.approx(tuned["wer"])
    assert tuned["wer"] <= tuned["loose_wer"] + 0.3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(graph="0123"), "made for another graph"),
        (lambda document: document.update(version=99), "Upgrade"),
        (lambda document: document["settings"].update(beam=0), "damaged"),
        (lambda document: document["settings"].update(alpha="high"), "damaged"),
        (lambda document: document["settings"].update(adaptive="no"), "damaged"),
        (lambda document: document["settings"].pop("fan_in"), "'fan_in' is missing"),
        (lambda document: document.clear(), "not a wfst pruning file"),
    ],
)
def test_a_damaged_or_foreign_threshold_file_gets_one_message(folder, run, tmp_path, change, message):
    file, scores = tmp_path / "pruning.json", folder / "scores" / "u0.npy"
    tune(folder / "graph", scores).save(file)
    change(document := json.loads(file.read_text()))
    file.write_text(json.dumps(document))
    outcome = run("decode", folder / "graph", scores, "--pruning", file)
    assert outcome.code == 1 and message in outcome.err and str(file) in outcome.err


def test_tuned_defaults_give_way_to_anything_that_the_user_sets(monkeypatch):
    pytest.importorskip("pocketsphinx")
    graph = wfst.build_graph(wfst.train_lm(wfst.Corpus.from_sentences("yes")), model="en-us")
    assert not wfst.Recognizer(graph).pruning.misfit
    monkeypatch.setattr("wfst.decode.presets.LARGE_GRAPH", 0)
    assert wfst.Recognizer(graph).pruning.misfit
    for given in ({"beam": 100}, {"max_active": 500}, {"alpha": 9}, {"pruning": wfst.Pruning()}):
        pruning = wfst.Recognizer(graph, **given).pruning
        assert (pruning.beam, pruning.misfit) == (100, 0)


def test_a_graph_that_spells_unknown_words_is_tuned_on_the_words_that_it_writes(tmp_path):
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["an ban", "a ban"]), k=2)
    graph = wfst.build_graph(
        lm, tokens=wfst.Tokens(("<blk>", *"|abn"), blank=0, separator=1), spell_unknown=True
    )
    is_said = np.array(list("_an|nab|ban_"))[:, None] == np.array(list("_|abn"))
    np.save(tmp_path / "u.npy", np.where(is_said, 0, -30.0))
    figures = wfst.tune(graph, tmp_path / "u.npy", ref={"u": ["an", "nab", "ban"]}, keep_weights=True).figures
    assert (figures["loose_wer"], figures["wer"], figures["unchanged"]) == (0, 0, 100)
