import base64
import csv
import json
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.tuning.spelling_task import DEMO, untimed, write_task
from wfst.errors import WfstError
from wfst.sweep import graphs, models, speech
from wfst.sweep.grid import Setting, Study, parse_numbers
from wfst.sweep.rows import Row, SweepResults

GRID = ["-k", "2,3", "--pf", "1,2", "--alpha", "0.2,1"]


@pytest.fixture
def sweep(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    arguments = write_task(tmp_path)
    return lambda *options: run(*arguments, *options)


@pytest.fixture
def calls(monkeypatch):
    """Count how often each costly step runs."""
    counted = Counter()

    def watch(module, name):
        original = getattr(module, name)

        def counting(*arguments, **options):
            counted[name] += 1
            return original(*arguments, **options)

        monkeypatch.setattr(module, name, counting)

    for step in [
        (models, "count_text"),
        (graphs, "build_graph"),
        (speech, "Recognizer"),
        (speech, "write_npy"),
    ]:
        watch(*step)
    return counted


def by_hand(run, study, row, references):
    """Run a cell's commands one by one, and return the figures that they print."""
    setting = Setting(*(row[name] for name in Setting._fields))
    lm, graph, search = (run(*shlex.split(line)[1:], "--json").json for line in study.commands(setting))
    rate = run("score", references, "hyp.txt", "--json").json
    Path("dev.txt").write_text(re.sub(r"(?m)^\S+", "", Path(references).read_text().lower()))
    return {
        **{name: lm[name] for name in ("states", "arcs", "bytes")},
        **{name: rate[name] for name in ("wer", "percent_w", "interval")},
        "perplexity": run("lm", "eval", "model.lm", "dev.txt", "--json").json["perplexity"],
        "graph_states": graph["states"],
        "graph_arcs": graph["arcs"],
        "active_per_frame": search["active_per_frame"],
    }


def test_cells_equal_their_commands_run_one_by_one(sweep, run):
    options = ["--smoothing", "syntactic,kneser-ney", "--backoff", "epsilon,exact", "--word-penalty", "-1"]
    rows = sweep(*GRID, *options, "--beam", "9,14", "--max-active", "300").json["rows"]
    assert len(rows) == 64 and len({row["wer"] for row in rows}) > 3
    study = Study(text=(Path("text.txt"),), data=(Path("data"),), tokens=Path("tokens.txt"))
    for row in rows[::9]:
        assert by_hand(run, study, row, "data/text").items() <= row.items()


def test_audio_is_scored_once_and_a_bad_recording_loses_only_itself(sweep, run, calls):
    pytest.importorskip("pocketsphinx")
    Path("audio").mkdir()
    for name in ("slt-3", "rms-3"):
        shutil.copy(DEMO / "audio" / f"{name}.flac", "audio")
    Path("audio/text").write_text("slt-3 how deep is lake victoria\nrms-3 how far is paris from berlin\n")
    arguments = ["sweep", "text.txt", "--data", "audio", "--model", "en-us", "-k", 2, "--pf", 2, "--json"]
    rows = run(*arguments, "--alpha", "1,8").json["rows"]
    study = Study(text=(Path("text.txt"),), data=(Path("audio"),), model="en-us")
    assert by_hand(run, study, rows[0], "audio/text").items() <= rows[0].items()
    Path("audio/rms-3.flac").write_bytes(b"fLaC and no more")
    outcome = run(*arguments, "--alpha", "8")
    assert outcome.json["rows"][0]["wer"] == pytest.approx(100 * 6 / 11)
    assert "rms-3.flac" in outcome.err and calls["write_npy"] == 2


def test_shared_work_is_done_once_and_only_what_changed_again(sweep, calls):
    def work(*options):
        calls.clear()
        rows = sweep(*GRID, *options).json["rows"]
        return rows, (calls["count_text"], calls["build_graph"], calls["Recognizer"])

    first, done = work()
    assert done == (1, 4, 8)
    Path("text.txt").touch()
    assert work() == (first, (0, 0, 0))
    assert work("--alpha", "1,2")[1] == (0, 0, 4)
    shutil.copy("data/AWB-1.npy", "data/AWB-2.npy")
    assert work()[1] == (0, 0, 8)
    Path("data/text").write_text(Path("data/text").read_text().replace("NILE", "RHINE"))
    assert work()[1] == (1, 0, 0)
    Path("text.txt").write_text(Path("text.txt").read_text().replace("spain", "peru"))
    assert work()[1] == (1, 4, 8)
    assert work("--clear-cache")[1] == (1, 4, 8)


def test_a_stopped_sweep_resumes(sweep, calls, monkeypatch):
    whole = sweep(*GRID, "--cache", "other").json["rows"]
    decode = speech.Cells.decode

    def stop_at_third(cells, setting):
        if calls["Recognizer"] == 3:
            raise KeyboardInterrupt
        return decode(cells, setting)

    calls.clear()
    with monkeypatch.context() as patch:
        patch.setattr(speech.Cells, "decode", stop_at_third)
        assert sweep(*GRID, "-o", "out").code != 0
    assert not Path("out").exists()
    calls.clear()
    assert untimed(sweep(*GRID).json["rows"]) == untimed(whole)
    assert calls == {"Recognizer": 5}


def test_a_failed_cell_is_reported_and_the_others_kept(sweep):
    outcome = sweep("-k", "2,999", "--pf", 1, "--beam", "0,12")
    rows = json.loads(outcome.out)["rows"]
    assert outcome.code == 1 and "k999_pf1_syntactic_beam12 failed" in outcome.err
    assert "--beam is 0" in rows[0]["error"] and rows[0]["states"] == rows[1]["states"]
    assert rows[1]["error"] is None and rows[1]["wer"] < 50


def test_damaged_entries_are_made_again_and_clearing_spares_other_files(sweep, run):
    first = sweep(*GRID, "--cache", "cache").json["rows"]
    for entry in Path("cache").iterdir():
        entry = entry / "lm_costs.bin" if entry.is_dir() else entry
        damaged = entry.read_bytes().replace(b'"states": ', b'"states": 1')
        entry.write_bytes(damaged if entry.suffix == ".size" else damaged[:-9])
    assert untimed(sweep(*GRID, "--cache", "cache").json["rows"]) == untimed(first)
    Path("cache/notes.txt").write_text("mine")
    assert run("sweep", "--clear-cache", "--cache", "cache", "--json").json["freed_bytes"] > 0
    assert [entry.name for entry in Path("cache").iterdir()] == ["notes.txt"]


def test_two_runs_share_a_cache(sweep):
    alone = sweep(*GRID, "--cache", "other").json["rows"]
    command = [sys.executable, "-m", "wfst", "sweep", "text.txt", "--data", "data", "--tokens", "tokens.txt"]
    runs = [subprocess.Popen([*command, *GRID, "--json"], stdout=subprocess.PIPE) for _ in range(2)]
    for process in runs:
        assert untimed(json.loads(process.communicate(timeout=120)[0])["rows"]) == untimed(alone)


def test_busy_times_are_named_and_can_be_taken_again(sweep, calls):
    result = sweep("-k", 2, "--pf", 1, "--jobs", 2).json
    assert result["rows"][0]["busy"] and any("busy cores" in note for note in result["notes"])
    sweep("-k", 2, "--pf", 1, "--retime")
    assert calls["Recognizer"] == 2


def test_text_alone_gives_sizes_and_held_out_perplexity(sweep, run):
    result = run("sweep", "text.txt", "-k", "1-3", "--pf", 2, "-o", "out", "--json").json
    lines = Path("text.txt").read_text().splitlines(keepends=True)
    Path("held").write_text("".join(lines[9::10]))
    del lines[9::10]
    Path("rest").write_text("".join(lines))
    row = result["rows"][2]
    assert (
        run("lm", "train", "text.txt", "-k", 3, "--pf", 2, "-o", "lm", "--json").json["arcs"] == row["arcs"]
    )
    run("lm", "train", "rest", "-k", 3, "--pf", 2, "-o", "lm")
    expected = run("lm", "eval", "lm", "held", "--json").json
    assert (row["perplexity"], row["oov"], row["wer"]) == (
        pytest.approx(expected["perplexity"]),
        expected["oov"],
        None,
    )
    assert "Table 1" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-k", "0"], "-k cannot be '0'"),
        (["--pf", "3-1"], "--pf cannot be"),
        (["--alpha", "nan"], "--alpha cannot be"),
        (["--smoothing", "good"], "Choose from syntactic"),
        (["--model", "en-us"], "either --model"),
        (["--dev", "absent"], "absent: no such file"),
        (["--ref", "tokens.txt"], "have none of the data's ids"),
        (["-o", "data"], "did not write"),
    ],
)
def test_bad_input_is_explained(sweep, options, message):
    outcome = sweep(*options)
    assert outcome.code == 1 and message in outcome.err


def test_lists_and_ranges():
    assert parse_numbers("--x", "-1.5, 2-4,1e-3", float, -9) == [-1.5, 2, 3, 4, 0.001]
    with pytest.raises(WfstError, match="whole numbers"):
        parse_numbers("--x", "1.5", int, 1)


def test_the_advice_is_the_smallest_graph_near_the_best():
    def row(k, arcs, wer):
        return Row(Setting(k), graph_arcs=arcs, wer=wer, interval=(88 - 1.96, 88 + 1.96))

    rows = [row(2, 10, 13.1), row(3, 20, 12.9), row(4, 30, 12.0), Row(Setting(5), error="failed")]
    assert SweepResults(Study(text=(Path("t"),)), rows, []).advice().row is rows[1]


@pytest.fixture
def report(sweep, run):
    """A sweep on files with hostile names, where one cell fails with a message that starts with one."""
    pytest.importorskip("matplotlib")
    name = "=1+1 <img src=x onerror=alert(1)> \"é'.txt"
    shutil.copy("text.txt", name)
    with pytest.MonkeyPatch.context() as patch:
        decode = speech.Cells.decode

        def fail_one(cells, setting):
            if setting == Setting(3, 2, alpha=0.2):
                raise WfstError(f"{name}: <script>alert(2)</script>,\n=2+2")
            return decode(cells, setting)

        patch.setattr(speech.Cells, "decode", fail_one)
        outcome = run("sweep", name, "--data", "data", "--tokens", "tokens.txt", *GRID, "-o", "out", "--json")
    return name, json.loads(outcome.out)


def test_the_files_agree_and_names_stay_text(report, run, tmp_path):
    name, result = report
    assert json.loads(Path("out/rows.json").read_text())["rows"] == result["rows"]
    with open("out/rows.csv", newline="", encoding="utf-8") as file:
        table = list(csv.DictReader(file))
    assert [float(line["wer"]) if line["wer"] else None for line in table] == [
        r["wer"] for r in result["rows"]
    ]
    assert name in table[6]["error"] and not any(
        cell[:1] in tuple("=+@") for r in table for cell in r.values()
    )
    first = run("score", "data", "out/hypotheses/k2_pf1_syntactic_alpha0.2.txt", "--json").json
    assert first["wer"] == result["rows"][0]["wer"]

    page = Path("out/report.html").read_text(encoding="utf-8")
    assert re.findall(r"<b>(\w+ \d)\.", page) == [
        *("Table 1", "Table 2", "Figure 2", "Figure 3", "Figure 4", "Figure 5", "Table 3", "Figure 6")
    ]
    assert "<script" not in page and set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}

    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("the rest needs Chromium")
    # The probe replaces the page's ban on scripts, so an injected element would now run too.
    probe = """<script>onload = () => document.title = btoa(encodeURIComponent(JSON.stringify({
        widths: [...document.images].map(image => image.naturalWidth), text: document.body.innerText,
        overflows: document.documentElement.scrollWidth > innerWidth})))</script>"""
    Path("probe.html").write_text(re.sub(r"<meta http-equiv[^>]*>", probe, page), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = [browser, *flags, f"--user-data-dir={tmp_path}/profile", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(unquote(base64.b64decode(re.search("<title>(.*?)</title>", dom)[1])))
    assert len(seen["widths"]) == 7 and min(seen["widths"]) > 300 and not seen["overflows"]
    assert name in seen["text"] and "<script>alert(2)</script>" in seen["text"]


def test_a_model_in_the_search_gives_the_words_of_its_exact_graph(sweep):
    cell = ["-k", 3, "--pf", 1, "--beam", 50, "--json"]
    static, dynamic = (sweep(*cell, *flags).json for flags in (["--backoff", "exact"], ["--lm-in-search"]))
    assert dynamic["rows"][0]["wer"] == static["rows"][0]["wer"]
    assert dynamic["rows"][0]["graph_arcs"] < static["rows"][0]["graph_arcs"]
    assert "--lm-in-search" in dynamic["recommended"]["commands"][1]
