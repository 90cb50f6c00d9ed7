"""en-us-ctc, against hama's own code and on the demo's recordings."""

import itertools
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import wfst
from wfst.acoustic.load import load_model
from wfst.acoustic.neural import english
from wfst.acoustic.neural.spelling_model import SpellingModel

hama = pytest.importorskip("hama")

DEMO = Path(__file__).parents[3] / "recipes" / "demo"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def model():
    return load_model("en-us-ctc")


def test_greedy_phones_are_hamas(model):
    audio = wfst.read_audio(DEMO / "audio" / "slt-1.flac")
    theirs = hama.ASRModel(decode=hama.ASRDecodeConfig(blank_bias=0.0)).transcribe_waveform(*audio)
    scores = model.score(audio)
    assert scores.argmax(axis=1).tolist() == theirs.frame_token_ids
    assert np.exp(scores).sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert len(scores) * model.frame_seconds == pytest.approx(len(audio.samples) / audio.rate, abs=0.03)


def test_batched_spellings_are_hamas(model):
    words = ["to", "of", "Zorblax", "mosaic", "nettle", "o'clock", "café", "proselyte"]
    entries, speller = model.pronunciations([*words, "<unk>", "--"]).entries, hama.G2PModel()
    assert {word: "".join(variants[0].phones) for word, variants in entries.items()} == {
        word: speller(word).ipa.replace(" ", "") for word in words
    }
    assert ("t", "u") in [variant.phones for variant in entries["to"]]  # CMUdict's


def test_spellings_are_cached_and_a_damaged_cache_is_made_again(model, cache, monkeypatch):
    words = ["".join(letters) for letters in itertools.product("bdklms", "aeiou", "bdklmst")]
    first = model.pronunciations(words)
    (file,) = cache.rglob("*.json")
    with monkeypatch.context() as patch:
        patch.setattr(SpellingModel, "_spell", None)
        assert model.pronunciations(words) == first
    file.write_text(file.read_text().replace('"bab": "', '"bab": "z '))
    assert model.pronunciations(words) == first and list(first.entries) == words


def test_another_file_is_refused(tmp_path, monkeypatch):
    shutil.copytree(Path(hama.__file__).parent / "assets", tmp_path / "assets")
    with open(tmp_path / "assets/encoder.onnx", "ab") as file:
        file.write(b" ")
    monkeypatch.setattr(english, "package_folder", lambda *_: tmp_path)
    with pytest.raises(wfst.WfstError, match=r"encoder.onnx: .*pip install"):
        load_model("en-us-ctc")


def test_the_demo_apart_joined_and_streamed(model):
    recognizer = wfst.Recognizer(wfst.build_graph(wfst.train_lm(DEMO / "questions.txt", 3), model=model))
    said = wfst.read_transcripts(DEMO / "audio" / "text")
    audio = {name: wfst.read_audio(DEMO / "audio" / f"{name}.flac") for name in said}
    apart = wfst.score(said, {name: recognizer.transcribe(each).words for name, each in audio.items()})
    samples = np.concatenate([each.samples for each in audio.values()])
    assert len(samples) > 30 * 16000  # More than one window.
    stream = recognizer.stream(16000)
    stream.push(samples)
    words = {"all": [word for each in said.values() for word in each]}
    for transcript in (recognizer.transcribe(wfst.Audio(samples, 16000)), stream.finish()):
        assert wfst.score(words, {"all": transcript.words}).wer < 15
    assert apart.wer < 10


def test_sweeps_lexicons_and_phone_errors(run, tmp_path):
    (tmp_path / "text").write_text("slt-3 how deep is lake victoria\n")
    data = tmp_path / "data"
    data.mkdir()
    name, *words = (tmp_path / "text").read_text().split()
    shutil.copy(DEMO / "audio" / f"{name}.flac", data)
    shutil.copy(tmp_path / "text", data)
    assert run("lexicon", data, "--model", "en-us-ctc", "--json").json["missing"] == {}
    (tmp_path / "heard").write_text(" ".join([name, *words[:-1], "zorblax"]))
    scored = run("score", data, tmp_path / "heard", "--model", "en-us-ctc")
    assert "Phone error rate" in scored.out and "lacks" not in scored.err
    options = ["--data", data, "--model", "en-us-ctc", "--cache", tmp_path / "c", "-o", tmp_path / "s"]
    assert run("sweep", DEMO / "questions.txt", "-k", 3, "--pf", 1, *options).code == 0
    assert [row["wer"] for row in json.loads((tmp_path / "s/rows.json").read_text())["rows"]] == [0]


def test_with_nothing_installed_one_extra_is_named(monkeypatch):
    for package in ("hama", "onnxruntime"):
        monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(wfst.WfstError, match=r"ktss-wfst\[en-us-ctc\]"):
        load_model("en-us-ctc")
