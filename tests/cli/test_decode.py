import io
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from wfst.data.audio import read_audio
from wfst.data.transcripts import read_transcripts
from wfst.decode.recognizer import Recognizer
from wfst.errors import WfstError
from wfst.evaluate.error_rate import score
from wfst.graph.folder import save_graph
from wfst.lm.train import train_lm

DEMO = Path(__file__).parents[2] / "recipes" / "demo"
RECORDING = DEMO / "audio" / "slt-1.flac"
SAID = read_transcripts(DEMO / "audio" / "text")


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    pytest.importorskip("pynini")
    from wfst.compiler.build import build_graph

    folder = tmp_path_factory.mktemp("decode") / "graph"
    save_graph(build_graph(train_lm(DEMO / "questions.txt", 3), model="en-us"), folder)
    return folder


def test_audio_and_its_scores_give_the_same_words_on_any_number_of_threads(graph, run, tmp_path):
    report = run("decode", graph, DEMO / "audio", "--jobs", 2, "-o", tmp_path / "audio.txt", "--json").json
    assert (
        min(report[key] for key in ("frames", "active_per_frame", "search_seconds", "acoustic_seconds")) > 0
    )
    assert score(SAID, read_transcripts(tmp_path / "audio.txt")).wer < 10
    run("am", "scores", "en-us", DEMO / "audio", "-o", tmp_path / "scores")
    assert run("decode", graph, tmp_path / "scores", "--jobs", 1).out == (tmp_path / "audio.txt").read_text()


def test_one_bad_recording_does_not_lose_the_batch(graph, run, tmp_path):
    (tmp_path / "broken.wav").write_bytes(b"RIFF and nothing more")
    np.save(tmp_path / "narrow.npy", np.zeros((9, 7), np.float32))
    bad = [tmp_path / "broken.wav", tmp_path / "narrow.npy", tmp_path / "absent.wav"]
    outcome = run("decode", graph, *bad, RECORDING, "-o", tmp_path / "hyp")
    assert outcome.code == 1 and all(str(path) in outcome.err for path in bad)
    assert read_transcripts(tmp_path / "hyp") == {"slt-1": SAID["slt-1"]}
    assert run("decode", graph, *bad, "-o", tmp_path / "hyp").code == 1
    assert list(read_transcripts(tmp_path / "hyp")) == ["slt-1"]


def test_word_times_match_a_forced_alignment_and_follow_segments(graph, run, tmp_path):
    audio = read_audio(RECORDING)
    soundfile.write(tmp_path / "long.wav", np.concatenate([audio.samples[::-1], audio.samples]), audio.rate)
    (tmp_path / "wav.scp").write_text("long long.wav\n")
    (tmp_path / "segments").write_text(f"late long {audio.seconds} {2 * audio.seconds}\n")
    (tmp_path / "text").write_text(" ".join(["late", *SAID["slt-1"]]))
    assert run("decode", graph, tmp_path, "--ctm", tmp_path / "found.ctm").code == 0
    assert run("align", tmp_path, "--model", "en-us", "-o", tmp_path / "aligned").code == 0
    found, forced = (
        [line.split() for line in path.read_text().splitlines()]
        for path in (tmp_path / "found.ctm", tmp_path / "aligned" / "words.ctm")
    )
    assert [(row[0], row[4]) for row in found] == [("long", word) for word in SAID["slt-1"]]
    times = [np.array([row[2:4] for row in rows], float) for rows in (found, forced)]
    assert np.abs(times[0] - times[1]).max() < 0.021 and times[0][0, 0] >= audio.seconds


def test_a_stream_gives_words_as_they_come(graph):
    audio, recognizer = read_audio(RECORDING), Recognizer(graph)
    stream, lengths = recognizer.stream(audio.rate), []
    for chunk in np.array_split(audio.samples, 20):
        stream.push(chunk)
        lengths.append(len(stream.partial().words))
    assert stream.finish().words == SAID["slt-1"]
    assert 0 < lengths[10] < lengths[-1]
    with pytest.raises(WfstError, match="finished"):
        stream.push(chunk)
    with pytest.raises(WfstError, match="sample rate"):
        recognizer.stream().push(chunk)


@pytest.mark.parametrize("kind", ["WAV", "RAW"])
def test_audio_is_read_from_a_pipe(graph, run, monkeypatch, kind):
    audio, piped = read_audio(RECORDING), io.BytesIO()
    soundfile.write(piped, audio.samples, audio.rate, "PCM_16", format=kind)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped.getvalue())))
    assert run("decode", graph, "-", "--sample-rate", audio.rate).out.split() == ["stdin", *SAID["slt-1"]]


def test_an_exported_graph_decodes_as_a_foreign_one_without_the_word_criteria(graph, run, tmp_path):
    run("export", graph, "--for", "openfst", "-o", tmp_path / "fst")
    run("am", "scores", "en-us", RECORDING, "-o", tmp_path / "scores")
    foreign = [tmp_path / "fst" / "graph.fst", tmp_path / "scores", "--beam", 100]
    assert "--words" in run("decode", *foreign).err
    foreign += ["--words", tmp_path / "fst" / "words.txt"]
    assert run("decode", *foreign).out.split() == ["slt-1", *SAID["slt-1"]]
    assert "--word-end cannot work" in run("decode", *foreign, "--word-end", 50).err


def test_reweighting_a_stored_graph_equals_building_it_so(graph):
    from wfst.compiler.build import build_graph

    weights = {"alpha": 3.0, "word_penalty": -2.0}
    built = build_graph(train_lm(DEMO / "questions.txt", 3), model="en-us", **weights)
    expected, found = (
        each.transcribe(RECORDING) for each in (Recognizer(built), Recognizer(graph, **weights))
    )
    assert found.words == expected.words and found.cost == pytest.approx(expected.cost, abs=0.01)
    assert found.cost != pytest.approx(Recognizer(graph).transcribe(RECORDING).cost, abs=1)


def test_a_cut_utterance_is_reported_as_partial_and_no_audio_as_empty(graph, run, tmp_path):
    audio = read_audio(RECORDING)
    soundfile.write(tmp_path / "cut.wav", audio.samples[:300], audio.rate)
    soundfile.write(tmp_path / "none.wav", audio.samples[:0], audio.rate)
    np.save(tmp_path / "short.npy", np.zeros((1, 5126), np.float32))
    outcome = run("decode", graph, *tmp_path.iterdir(), "--json")
    assert outcome.json["transcripts"]["none"]["words"] == []
    assert not outcome.json["transcripts"]["short"]["is_final"] and "best partial path" in outcome.err
    assert "very short" in outcome.err and "beam" not in outcome.err
    assert "wider --beam" in run("decode", graph, tmp_path / "short.npy", "--beam", 5).err


def test_the_words_never_replace_a_recording(graph, run, tmp_path):
    (tmp_path / "take.flac").write_bytes(RECORDING.read_bytes())
    assert run("decode", graph, "-o", tmp_path / "take.flac", RECORDING).code == 1
    assert (tmp_path / "take.flac").read_bytes() == RECORDING.read_bytes()


def test_another_acoustic_model_is_refused(graph, run):
    other = Path(__file__).parents[1] / "stored" / "acoustic-model-discrete-v1"
    outcome = run("decode", graph, RECORDING, "--model", other)
    assert outcome.code == 1 and "not the acoustic model" in outcome.err
