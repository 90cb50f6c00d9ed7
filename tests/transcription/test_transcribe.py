"""`wfst transcribe`. The demo's questions stand in for the general model, whose graph takes a minute."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wfst
from tests.acoustic.neural import networks
from wfst.transcription import choices, transcribe

pytest.importorskip("hama")

DEMO = Path(__file__).parents[2] / "recipes/demo"
JAPAN = DEMO / "audio/slt-1.flac"
PORTUGAL = DEMO / "audio/awb-1.flac"


@pytest.fixture(scope="module")
def general(tmp_path_factory):
    path = tmp_path_factory.mktemp("general") / "general.lm"
    said = wfst.Corpus.from_sentences(wfst.read_transcripts(DEMO / "audio/text"))
    wfst.save_lm(wfst.train_lm(said), path)
    return str(path)


@pytest.fixture(autouse=True)
def _small_world(general, tmp_path, monkeypatch):
    monkeypatch.setattr(transcribe, "ENGLISH_LM", general)
    monkeypatch.setattr(choices, "_cached_wav2vec2", lambda: None)
    monkeypatch.chdir(tmp_path)


def test_one_command_gives_text_and_names_its_model_and_the_next_builds_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    first = run("transcribe", JAPAN)
    second = run("transcribe", JAPAN)
    assert first.out == second.out == "Where is the highest mountain in Japan?\n"
    assert "Using en-us-ctc" in first.err and choices.WAV2VEC2 in first.err
    assert "Building" in first.err and "Building" not in second.err


def test_several_recordings_give_id_lines_and_a_bad_one_loses_nothing(run):
    Path("bad.wav").write_text("no sound")
    assert run("transcribe", JAPAN, "bad.wav", PORTUGAL, "-o", "out.txt").code == 1
    assert sorted(Path("out.txt").read_text().splitlines()) == [
        "awb-1 What is the longest river in Portugal?",
        "slt-1 Where is the highest mountain in Japan?",
    ]


def test_a_long_recording_is_cut_at_its_pauses(run):
    first, second = (wfst.read_audio(path).samples for path in (JAPAN, PORTUGAL))
    soundfile.write("both.wav", np.concatenate([first, np.zeros(32000), second]), 16000)
    assert run("transcribe", "both.wav", "-o", "both.srt").code == 0
    cues = [cue.splitlines()[2] for cue in Path("both.srt").read_text().strip().split("\n\n")]
    assert cues == ["Where is the highest mountain in Japan?", "What is the longest river in Portugal?"]


def test_prose_gives_its_style_and_an_edit_of_it_counts(run):
    Path("notes.txt").write_text("We climbed the Highest Mountain with Zorblat.")
    outcome = run("transcribe", JAPAN, "--text", "notes.txt")
    assert "the Highest Mountain in" in outcome.out
    assert "guessed: zorblat" in outcome.err and "warning" not in outcome.err
    Path("notes.txt").write_text("We climbed the highest mountain with Zorblat.")
    assert "the highest mountain in" in wfst.transcribe(JAPAN, text="notes.txt").written


def test_a_kept_graph_gives_decode_the_same_json(run):
    assert run("transcribe", JAPAN, "--keep-graph", "graph", "-o", "out.json").out == ""
    found = json.loads(Path("out.json").read_text())
    same = run("decode", "graph", JAPAN, "--endpoint", "--json").json
    assert found.keys() == same.keys() and found["transcripts"] == same["transcripts"]


def test_python_gives_a_transcript_for_one_recording_and_a_batch_for_a_folder():
    Path("folder").mkdir()
    shutil.copy(JAPAN, "folder")
    one = wfst.transcribe(wfst.read_audio(JAPAN))
    assert wfst.transcribe("folder").written == {"slt-1": one.written}


def test_another_language_uses_its_own_text_or_no_lm():
    model = networks.wav2vec2(Path("model"))
    Path("texto.txt").write_text("Hay 21 casas.")
    wfst.transcribe(JAPAN, model=model, language="es", text="texto.txt", keep_graph="own")
    words = {word for word in wfst.load_graph("own").words if word.isalpha()}
    assert words == {"hay", "veintiuno", "casas"}
    plain = wfst.Recognizer(wfst.build_graph(None, model=model), endpoint=True).transcribe(JAPAN)
    assert wfst.transcribe(JAPAN, model=model, language="es").words == plain.words


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--language", "es"], "Give --model"),
        (["--text", "absent.txt"], "no such file"),
        (["--model", "en-us", "--language", "es"], "cannot spell words"),
    ],
)
def test_refusals(run, arguments, message):
    outcome = run("transcribe", JAPAN, *arguments)
    assert outcome.code == 1 and message in outcome.err


def test_with_no_model_installed_it_says_what_to_install(run, monkeypatch):
    monkeypatch.setattr(choices, "are_installed", lambda *packages: False)
    assert "ktss-wfst[en-us-ctc]" in run("transcribe", JAPAN).err
