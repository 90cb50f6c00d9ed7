"""A batch that is stopped keeps what it has finished, and --resume gives what an unbroken run gives."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.tuning.spelling_task import DEMO, write_task
from wfst.data.ctm import Track
from wfst.data.subtitle_files import SubtitleFiles
from wfst.data.utterance import Utterance
from wfst.files import journal
from wfst.files.plain_data import from_plain, to_plain

STORED = Path(__file__).parents[1] / "stored"
DECODE = ["decode", "graph", "data", "--frame-seconds", 0.05, "--jobs", 1]
RECORDINGS = [DEMO / "audio" / f"slt-{number}.flac" for number in (1, 2, 3)]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    write_task(folder)
    graph = wfst.build_graph(wfst.train_lm(folder / "text.txt", k=2), tokens=folder / "tokens.txt")
    wfst.save_graph(graph, folder / "graph")
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(project, tmp_path, monkeypatch):
    shutil.copytree(project, tmp_path / "work")
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture
def opened(monkeypatch):
    """The ids of the utterances that are read."""
    ids = []
    whole = Utterance.open
    monkeypatch.setattr(Utterance, "open", lambda self: ids.append(self.id) or whole(self))
    return ids


@pytest.fixture
def stopped(run, monkeypatch):
    """Run a command on a disk that fills in the middle of a line, after so many utterances."""

    def run_until(count, *arguments):
        whole = journal._write_all
        lines = []

        def write(descriptor, data):
            if data.startswith(b'{"id"'):
                lines.append(data)
            if len(lines) > count:
                whole(descriptor, data[:20] * (len(lines) == count + 1))
                raise OSError(errno.ENOSPC, "No space left on device")
            whole(descriptor, data)

        with monkeypatch.context() as patch:
            patch.setattr(journal, "_write_all", write)
            outcome = run(*arguments)
        assert outcome.code == 1 and "No space left" in outcome.err and "--resume" in outcome.err
        return outcome

    return run_until


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def every_output(folder):
    files = ["-o", "out.txt", "--ctm", "out.ctm", "--srt", "subs/{id}.srt", "--lattices", "lattices"]
    formats = ["--lattice-format", "kaldi", "--lattice-format", "slf", "--json-lines"]
    return [f"{folder}/{each}" if at % 2 else each for at, each in enumerate(files)] + formats


@pytest.mark.parametrize("more", [[], ["--endpoint"]])
def test_a_resumed_batch_writes_what_an_unbroken_one_does(run, stopped, more):
    command = [*DECODE, "--nbest", 3, "--confidence", *more]
    whole = run(*command, *every_output("whole"))
    stopped(5, *command, *every_output("parts"))
    resumed = run(*command, *every_output("parts"), "--resume")
    assert "Resuming: 5 of 12" in resumed.err
    assert (resumed.out, contents("parts")) == (whole.out, contents("whole"))


def test_a_stopped_batch_leaves_finished_recordings_and_no_whole_output(stopped):
    outcome = stopped(5, *DECODE, *every_output("parts"))
    ids = [json.loads(line)["id"] for line in outcome.out.splitlines()]
    assert sorted(os.listdir("parts/subs")) == [f"{each}.srt" for each in ids] and len(ids) == 5
    assert sorted(os.listdir("parts")) == ["out.txt.partial", "subs"]


def test_a_batch_that_only_prints_is_resumed_too(run, stopped):
    whole = run(*DECODE).out
    assert stopped(5, *DECODE).out == ""
    resumed = run(*DECODE, "--resume")
    assert resumed.out == whole and "Resuming: 5 of 12" in resumed.err


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stalled_recording_holds_back_no_other_from_a_signal(run, opened, stop):
    files = sorted(Path("data").glob("*.npy"))
    stalling = f"test -e go || sleep 60; cat {files[0]} |"
    Path("s.scp").write_text(
        "".join(f"u{at} {file if at else stalling}\n" for at, file in enumerate(files[:6]))
    )
    command = ["decode", "graph", "s.scp", "--allow-commands", "--frame-seconds", "0.05", "--jobs", "2"]
    command += ["-o", "out.txt", "--srt", "subs/{id}.srt"]
    with subprocess.Popen([sys.executable, "-m", "wfst", *command], start_new_session=True) as process:
        while len(list(Path("subs").glob("u*.srt"))) < 5 and process.poll() is None:
            time.sleep(0.02)
        os.killpg(process.pid, stop)
    Path("go").touch()
    assert run(*command, "--resume").code == 0
    assert opened == ["u0"] and len(Path("out.txt").read_text().splitlines()) == 6


@pytest.mark.parametrize(
    ("more", "named"), [(["--beam", 9], "--beam"), (["--hotwords", "hot.txt"], "--hotwords")]
)
def test_other_options_are_refused_by_name(run, stopped, more, named):
    Path("hot.txt").write_text("nile\n")
    stopped(5, *DECODE, "-o", "out.txt")
    outcome = run(*DECODE, "-o", "out.txt", *more, "--resume")
    assert outcome.code == 1 and f"{named} changed since" in outcome.err


def test_another_graph_under_the_same_name_is_refused(run, stopped):
    stopped(5, *DECODE, "-o", "out.txt")
    wfst.save_graph(wfst.build_graph(wfst.train_lm("text.txt", k=1), tokens="tokens.txt"), "graph")
    outcome = run(*DECODE, "-o", "out.txt", "--resume")
    assert outcome.code == 1 and "graph changed since" in outcome.err


def test_a_run_that_forgot_to_resume_loses_nothing(run, stopped):
    stopped(5, *DECODE, "-o", "out.txt")
    assert "starting again" in stopped(2, *DECODE, "-o", "out.txt", "--beam", 9).err
    assert "Resuming: 5 of 12" in run(*DECODE, "-o", "out.txt", "--resume").err


def test_only_mended_and_changed_recordings_are_done_again(run, opened):
    first, second, third, *_ = sorted(Path("data").glob("*.npy"))
    first.write_bytes(b"damaged")
    assert run(*DECODE, "-o", "out.txt").code == 1
    shutil.copy(third, first)
    shutil.copy(third, second)
    opened.clear()
    assert run(*DECODE, "-o", "out.txt", "--resume").code == 0
    assert opened == [first.stem, second.stem] and not Path("out.txt.partial").exists()


def test_subtitles_that_were_edited_after_the_stop_are_not_replaced(run, stopped):
    stopped(5, *DECODE, "--srt", "subs/{id}.srt")
    edited = min(Path("subs").glob("*.srt"))
    edited.write_text("mine")
    assert run(*DECODE, "--srt", "subs/{id}.srt", "--resume").code == 1
    assert edited.read_text() == "mine"


def test_a_users_file_under_the_journals_name_is_kept(run):
    Path("out.txt.partial").write_text("mine")
    assert "it is taken" in run(*DECODE, "-o", "out.txt").err
    assert Path("out.txt.partial").read_text() == "mine"


@pytest.mark.parametrize("command", [["am", "scores", "en-us"], ["align", "--ref", DEMO / "audio" / "text"]])
def test_scores_and_alignments_are_resumed(run, stopped, opened, command):
    pytest.importorskip("pocketsphinx")
    command = [*command, *RECORDINGS[1:], "--jobs", 1, "-o"]
    run(*command, "whole")
    stopped(1, *command, "parts")
    assert not Path("parts").exists()
    opened.clear()
    run(*command, "parts", "--resume")
    assert set(opened) == {"slt-3"} and contents("parts") == contents("whole")


def test_a_speakers_mean_comes_from_the_finished_recordings_too(run, stopped):
    shutil.copytree(STORED / "acoustic-model-triphone-v1", "model")
    description = Path("model/model.json")
    description.write_text(description.read_text().replace('speaker": false', 'speaker": true'))
    model = wfst.load_model("model")
    wfst.write_data("talks", [Utterance(path.stem, str(path), "slt") for path in RECORDINGS])
    words = [line.split()[0] for line in model.lexicon_path.read_text().splitlines()]
    wfst.save_graph(wfst.build_graph(wfst.train_lm(wfst.Corpus.from_sentences(words)), model=model), "hmm")
    command = ["decode", "hmm", "talks", "--jobs", 1, "--json-lines"]
    whole = run(*command).out
    stopped(1, *command)
    assert run(*command, "--resume").out == whole


def test_python_goes_on_from_its_checkpoint(opened):
    recognizer = wfst.Recognizer("graph", nbest=2)
    whole = recognizer.transcribe_all("data")
    first = min(Path("data").glob("*.npy"))
    first.rename("away.npy")
    recognizer.transcribe_all(["data", first], checkpoint="kept")
    Path("away.npy").rename(first)
    opened.clear()
    assert recognizer.transcribe_all("data", checkpoint="kept") == whole
    assert opened == [first.stem] and not Path("kept").exists()


def test_the_batch_of_an_earlier_release_is_refused_by_name(run, monkeypatch):
    shutil.copytree(STORED / "batch-v1.partial", "out.txt.partial")
    monkeypatch.setattr(journal, "__version__", "9.0")
    assert "wfst 0.3.0 began this batch" in run(*DECODE, "-o", "out.txt", "--resume").err


def test_a_stored_batch_gives_its_transcript():
    (file,) = (STORED / "batch-v1.partial").glob("finished-*.jsonl")
    header, record = map(json.loads, file.read_text().splitlines())
    assert header["version"] == 1
    assert from_plain(wfst.Transcript, record["result"]).text == "a ban"


@given(st.lists(st.tuples(st.text(), st.floats(allow_nan=False), st.floats(0, 9))))
def test_a_transcript_comes_back_from_json(rows):
    words = [word for word, _, _ in rows]
    times = [(start, end) for _, start, end in rows]
    part = wfst.Segment(
        words, times, True, np.inf, 3, tags=[wfst.Tag(w, w) for w in words], start=0.0, end=1.0
    )
    nbest = [wfst.Hypothesis(words, 1.5, None, 1.0, 0.5)]
    whole = wfst.Transcript(words, times, False, -1.0, 3, nbest=nbest, segments=[part])
    assert from_plain(wfst.Transcript, json.loads(json.dumps(whole, default=to_plain))) == whole


def test_a_thread_that_outlives_a_stopped_batch_writes_no_subtitles():
    tracks = [Track("one"), Track("other")]
    with journal.Journal("out.partial", resume=False) as kept:
        subtitles = SubtitleFiles(tracks, srt="{id}.srt", journal=kept)
    with pytest.raises(InterruptedError):
        subtitles.add(tracks[0], [[wfst.Interval("late", 0.0, 1.0)]])
    assert not Path("one.srt").exists()
