"""Alternatives, confidences and rescoring, as a user reaches them."""

import collections
import functools
import json
import math
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.tuning.spelling_task import write_task
from wfst.decode.results_file import read_results
from wfst.evaluate.confidence import confidence_quality
from wfst.files.container import read_arrays, write_arrays
from wfst.lattice.confidence import FEATURES, calibrate
from wfst.lattice.oracle import closest_path

STORED = Path(__file__).parents[1] / "stored"
DECODE = ("decode", "graph", "data", "--frame-seconds", 0.02, "--beam", 14)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    from wfst.cli.main import run

    folder = tmp_path_factory.mktemp("lattices")
    write_task(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, k in (("small.lm", 1), ("large.lm", 4)):
            wfst.save_lm(wfst.train_lm("text.txt", k), name)
        wfst.save_graph(
            wfst.build_graph("small.lm", tokens="tokens.txt", alpha=0.8, word_penalty=0.5), "graph"
        )
        formats = [word for form in ("openfst", "kaldi", "slf") for word in ("--lattice-format", form)]
        assert (
            run([*map(str, DECODE), "--lattices", "lat", "--lattice-beam", "6", "-o", "hyp.txt", *formats])
            == 0
        )
    return folder


@pytest.fixture
def here(made, tmp_path, monkeypatch):
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_the_n_best_are_distinct_sorted_and_begin_with_the_best(here, run):
    plain, listed = run(*DECODE, "--json").json, run(*DECODE, "--nbest", 5, "--json").json
    for key, entry in listed["transcripts"].items():
        nbest = entry.pop("nbest")
        assert entry == plain["transcripts"][key]
        assert (nbest[0]["words"], nbest[0]["times"]) == (entry["words"], entry["times"])
        assert nbest[0]["cost"] == pytest.approx(entry["cost"], abs=1e-3)
        assert len({tuple(each["words"]) for each in nbest}) == 5
        assert np.diff([each["cost"] for each in nbest]).min() > -1e-3


def test_a_stream_gives_the_same_list_and_lists_so_far(here):
    scores, recognizer = np.load("data/SLT-3.npy"), wfst.Recognizer("graph", nbest=4, frame_seconds=0.02)
    stream = recognizer.stream()
    stream.push(scores[:20])
    assert stream.partial().nbest[0].words == stream.partial().words
    stream.push(scores[20:])
    assert stream.finish().nbest == recognizer.transcribe(scores).nbest


def test_score_gives_the_oracle_of_lattices_lists_and_json(here, run):
    Path("list.txt").write_text(run(*DECODE, "--nbest", 3).out)
    Path("all.json").write_text(run(*DECODE, "--nbest", 3, "--json").out)
    plain, lattices, lists, printed = (
        run("score", "data", each, "--json").json for each in ("hyp.txt", "lat", "list.txt", "all.json")
    )
    assert plain["wer"] == lattices["wer"] == lists["wer"] == printed["wer"]
    assert lattices["oracle_wer"] <= lists["oracle_wer"] == printed["oracle_wer"] < plain["wer"]


def fewest_errors(lattice, said):
    """Over all paths, by the definition of edit distance."""
    leaving = collections.defaultdict(list)
    for source, target, word in lattice.arcs[["source", "target", "word"]].tolist():
        leaving[source].append((target, word))

    @functools.cache
    def rest(node, done):
        if node == len(lattice.node_frames) - 1:
            return len(said) - done
        ways = [1 + rest(node, done + 1)] if done < len(said) else []
        for target, word in leaving[node]:
            ways.append(bool(word) + rest(target, done))
            if word and done < len(said):
                ways.append((lattice.words[word] != said[done]) + rest(target, done + 1))
        return min(ways)

    return rest(0, 0)


def test_the_oracle_is_the_closest_of_all_paths(here):
    for key, words in wfst.read_transcripts("data/text").items():
        lattice, words = wfst.load_lattice(f"lat/{key}.lat"), [word.lower() for word in words[1:]] + ["x"]
        closest = [lattice.words[word] for word in lattice.arcs["word"][closest_path(lattice, words)] if word]
        expected = 100 * fewest_errors(lattice, words) / len(words)
        assert wfst.score([words], [closest]).wer == pytest.approx(expected)


def test_rescoring_gives_the_new_models_costs_and_fewer_errors(here, run):
    printed = run(
        "rescore",
        "lat",
        "--lm",
        "large.lm",
        "--alpha",
        1.5,
        "--word-penalty",
        0,
        "--nbest",
        3,
        "-o",
        "new.txt",
        "--json",
    ).json
    large = wfst.load_lm("large.lm")
    for entry in printed["transcripts"].values():
        for each in entry["nbest"]:
            exact = -math.log(10) * wfst.score_sentences(large, [each["words"]])[0].log10_probability
            assert each["cost"] == pytest.approx(each["acoustic_cost"] + 1.5 * exact, abs=1e-3)
    assert (
        run("score", "data", "new.txt", "--json").json["wer"]
        < run("score", "data", "hyp.txt", "--json").json["wer"]
    )
    assert run("rescore", "lat", "--lm", "small.lm").out.splitlines() == sorted(
        Path("hyp.txt").read_text().splitlines()
    )


def test_a_damaged_lattice_loses_only_itself_and_another_vocabulary_is_refused(here, run):
    Path("lat/AWB-1.lat").write_bytes(Path("lat/AWB-1.lat").read_bytes()[:-9])
    outcome = run("rescore", "lat", "--lm", "large.lm")
    assert (
        outcome.code == 1
        and "AWB-1.lat: the file is damaged" in outcome.err
        and len(outcome.out.splitlines()) == 11
    )
    wfst.save_lm(wfst.train_lm(wfst.Corpus.from_sentences(["uno dos"]), 2), "other.lm")
    assert (
        "other.lm lacks" in (err := run("rescore", "lat", "--lm", "other.lm").err)
        and "another vocabulary" in err
    )


@given(st.sampled_from(["source", "target", "word"]), st.integers(0, 99), st.integers(-2, 99))
def test_a_changed_index_is_refused_or_harmless(tmp_path_factory, name, place, value):
    stored, path = read_arrays(STORED / "lattice-v1.lat", "lattice"), tmp_path_factory.mktemp("bad") / "u.lat"
    changed = stored.arrays[name].copy()
    changed[place % len(changed)] = value
    write_arrays(path, "lattice", 1, stored.meta, stored.arrays | {name: changed})
    try:
        assert wfst.load_lattice(path).nbest(3)
    except wfst.WfstError as error:
        assert "damaged" in str(error)


def best_of(arcs):
    """The cost and the timed words of the best path over (source, target, word, cost, frames)."""
    best = {0: (0.0, 0, [])}
    for source, target, word, cost, frames in sorted(arcs, key=lambda arc: arc[0]):
        assert source < target
        total, now, words = best[source]
        offer = (total + cost, now + frames, words + [(word, now, now + frames)] * bool(word))
        best[target] = min(best.get(target, offer), offer)
    return best[max(best)][::2]


def best_in_frames():
    best = wfst.load_lattice("lat/SLT-3.lat").nbest(1)[0]
    timed = [
        (word, round(start / 0.02), round(end / 0.02))
        for word, (start, end) in zip(best.words, best.times, strict=True)
    ]
    return best, timed


def test_kaldis_lattice_holds_the_same_best_path(here):
    best, timed = best_in_frames()
    words = {
        number: word for word, number in map(str.split, Path("lat/words.txt").read_text().splitlines())
    } | {"0": ""}
    rows = [
        line.replace(",", "\t").split("\t")
        for line in Path("lat/lattices.txt")
        .read_text()
        .split("SLT-3 \n")[1]
        .split("\n\n")[0]
        .splitlines()[:-1]
    ]
    arcs = [
        (int(s), int(t), words[w], 0.8 * float(g) + float(a), ids.count("1")) for s, t, w, g, a, ids in rows
    ]
    assert best_of(arcs) == (pytest.approx(best.cost, abs=1e-3), timed)


def test_the_slf_lattice_holds_the_same_best_path(here):
    best, timed = best_in_frames()
    slf = Path("lat/SLT-3.slf").read_text()
    frame = {int(node): round(float(time) / 0.02) for node, time in re.findall(r"I=(\d+) t=(\S+)", slf)}
    links = [
        (int(s), int(t), w.replace("!NULL", ""), float(a), float(lm))
        for s, t, w, a, lm in re.findall(r"S=(\d+) E=(\d+) W=(\S+) a=(\S+) l=(\S+)", slf)
    ]
    assert "lmscale=0.8 wdpenalty=-0.5" in slf and f"N={len(frame)} L={len(links)}" in slf
    arcs = [(s, t, w, -a - 0.8 * lm + 0.5 * bool(w), frame[t] - frame[s]) for s, t, w, a, lm in links]
    assert best_of(arcs) == (pytest.approx(best.cost, abs=1e-2), timed)


def test_all_slf_links_into_a_node_have_one_word(here):
    """HTK refuses any other lattice."""
    for path in Path("lat").glob("*.slf"):
        entering = set(re.findall(r"E=(\d+) W=(\S+)", path.read_text()))
        assert len(dict(entering)) == len(entering) > 0


@pytest.mark.parametrize("word", ["'em", '"so"', "a\\b", "new york", "x=1", "it's", "né\u00a0e"])
def test_a_word_and_an_id_stay_text_in_slf(here, tmp_path, word):
    lattice = wfst.load_lattice("lat/SLT-3.lat")
    words = ["<eps>", *[word] * (len(lattice.words) - 1)]
    wfst.save_lattices({f"{word}\nN=0": replace(lattice, words=words)}, tmp_path / "out", ["slf"], words[:2])
    [path] = (tmp_path / "out").glob("*.slf")
    fields = [field.split(b"=", 1) for field in path.read_bytes().split()]

    def as_htk_reads(text):
        assert text[:1] not in (b"'", b'"')
        escape = rb"\\(?:([0-7]{3})|(.))"
        return re.sub(escape, lambda found: found[2] or bytes([int(found[1], 8)]), text).decode()

    read = {name: {as_htk_reads(v) for n, v in fields if n == name} for name in (b"W", b"UTTERANCE")}
    assert read[b"W"] - {"!NULL"} == {word}
    assert read[b"UTTERANCE"] == {f"{word}\nN=0"}


def test_the_openfst_lattice_holds_the_same_best_path(here):
    best, _ = best_in_frames()
    pynini = pytest.importorskip("pynini")
    for fst in (pynini.Fst.read("lat/SLT-3.fst"), wfst.load_lattice("lat/SLT-3.lat").to_pynini()):
        table = fst.output_symbols() or pynini.SymbolTable.read_text("lat/words.txt")
        assert pynini.shortestpath(fst).string(table) == best.text


def test_confidences_reach_json_and_a_ctm_that_sclite_reads(here, run):
    outcome = run(*DECODE, "--confidence", "--ctm", "h.ctm", "--json")
    assert "plain posteriors" in outcome.err
    Path("all.json").write_text(outcome.out)
    assert read_results("h.ctm").confidences == read_results("all.json").confidences
    quality = run("score", "data", "h.ctm", "--json").json["confidence"]
    assert quality["auc"] > 0.7
    if not shutil.which("sctk"):
        pytest.skip("needs sclite")
    said = sorted(wfst.read_transcripts("data/text").items())
    Path("r.stm").write_text("".join(f"{key} 1 s 0 99 {' '.join(words)}\n" for key, words in said))
    command = ["sctk", "sclite", "-r", "r.stm", "stm", "-h", "h.ctm", "ctm", "-o", "sum", "stdout"]
    summary = next(
        line for line in subprocess.check_output(command, text=True).splitlines() if "Sum/Avg" in line
    )
    assert float(summary.split("|")[-2]) == pytest.approx(quality["normalized_cross_entropy"], abs=0.05)


def test_calibration_recovers_known_weights_and_quality_is_measured_as_defined():
    rng = np.random.default_rng(0)
    features, weights = rng.normal(2, 3, (20_000, len(FEATURES))), rng.normal(0, 0.2, len(FEATURES))
    features[:, 0] = 1
    chance = 1 / (1 + np.exp(-features @ weights))
    is_right = rng.random(len(chance)) < chance
    assert calibrate(features, is_right) == pytest.approx(weights, abs=0.06)
    assert confidence_quality(chance, is_right).calibration_error < 0.02
    few, right = chance[:300].round(1), is_right[:300]
    pairs = np.sign(few[right][:, None] - few[~right])
    assert confidence_quality(few, right).auc == pytest.approx((pairs.mean() + 1) / 2)


@given(
    st.dictionaries(
        st.text("ab1", min_size=1),
        st.lists(st.lists(st.text("aé1.", min_size=1), max_size=3), min_size=1),
        min_size=1,
    )
)
def test_any_lists_are_read_back(tmp_path_factory, lists):
    folder = tmp_path_factory.mktemp("lists")
    lines = [
        f"{key}\t{rank}\t-1.500\t{' '.join(words)}\n"
        for key in lists
        for rank, words in enumerate(lists[key], 1)
    ]
    entries = {
        key: {"words": each[0], "nbest": [{"words": words} for words in each]} for key, each in lists.items()
    }
    for text in ("".join(lines), json.dumps({"transcripts": entries})):
        (folder / "file").write_text(text, encoding="utf-16")
        assert read_results(folder / "file").nbest == lists


def test_a_partial_pruning_keeps_the_graphs_beam(here):
    recognizer = wfst.Recognizer("graph", pruning=wfst.Pruning(misfit=3, misfit_allowance=16))
    assert (recognizer.pruning.beam, recognizer.pruning.max_active) == (
        recognizer.graph.info.beam,
        recognizer.graph.info.max_active,
    )


@pytest.mark.parametrize(
    "wrong", [np.zeros(16000), np.zeros((16000, 1), np.int16), b"RIFF", ["a.wav"], None, {}]
)
def test_what_cannot_be_transcribed_is_shown_the_right_call(here, wrong):
    with pytest.raises(wfst.WfstError, match=r"wfst.Audio\(samples"):
        wfst.Recognizer("graph").transcribe(wrong)
