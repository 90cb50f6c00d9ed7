"""ONNX models in each layout, against sherpa-onnx and Transformers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.acoustic.neural import networks
from wfst.acoustic.load import load_model
from wfst.acoustic.neural.description import read_description
from wfst.errors import InputError, WfstError

onnxruntime = pytest.importorskip("onnxruntime")

ROOT = Path(__file__).parents[3]
RECORDING = ROOT / "recipes/demo/audio/slt-1.flac"
AUDIO = wfst.read_audio(RECORDING)
STORED = ROOT / "tests/stored/onnx-model-v1.toml"


def greedy(scores, blank):
    best = scores.argmax(axis=1)
    return [column for column in best[np.r_[True, best[1:] != best[:-1]]].tolist() if column != blank]


@pytest.mark.parametrize(
    ("kind", "options", "frame_seconds"),
    [
        ("nemo", {}, 0.08),
        ("nemo", {"bins": 128, "normalize_type": "", "model_type": "EncDecHybridRNNTCTCBPEModel"}, 0.08),
        ("nemo", {"bins": 64, "normalize_type": "", "is_giga_am": 1}, 0.08),
        ("zipformer", {}, 0.04),
        ("wenet", {}, 0.06),
    ],
)
def test_greedy_tokens_are_sherpas(tmp_path, kind, options, frame_seconds):
    sherpa_onnx = pytest.importorskip("sherpa_onnx")
    model = load_model(getattr(networks, kind)(tmp_path, **options))
    # Noise far above the random dither that sherpa-onnx adds for WeNet.
    samples = AUDIO.samples + np.random.default_rng(0).normal(0, 0.1, len(AUDIO.samples)).astype(np.float32)
    peer = getattr(sherpa_onnx.OfflineRecognizer, f"from_{kind}_ctc")(
        str(tmp_path / "model.onnx"), str(tmp_path / "tokens.txt"), feature_dim=options.get("bins", 80)
    )
    stream = peer.create_stream()
    stream.accept_waveform(16000, samples)
    peer.decode_stream(stream)
    ours = greedy(model.score(wfst.Audio(samples, 16000)), model.units.blank)
    assert [model.units.names[column].replace("▁", " ") for column in ours] == stream.result.tokens
    assert len(set(ours)) > 5 and model.frame_seconds == frame_seconds


@pytest.mark.parametrize("normalize", [True, False])
def test_greedy_tokens_are_those_of_transformers(tmp_path, normalize):
    """Transformers itself saves the folder, in the form of its installed release."""
    transformers = pytest.importorskip("transformers")
    names = ["|", *networks.LETTERS, "[UNK]", "[PAD]"]
    networks.write_json(tmp_path, vocab={name: column for column, name in enumerate(names)})
    tokenizer = transformers.Wav2Vec2CTCTokenizer(
        tmp_path / "vocab.json", unk_token="[UNK]", pad_token="[PAD]"
    )
    extractor = transformers.Wav2Vec2FeatureExtractor(do_normalize=normalize, return_attention_mask=True)
    transformers.Wav2Vec2Processor(extractor, tokenizer).save_pretrained(tmp_path)
    networks.save(tmp_path / "model.onnx", ["input_values", "attention_mask"], len(tokenizer), 320, span=400)
    samples = AUDIO.samples + np.float32(0.1)
    inputs = extractor(samples, sampling_rate=16000, return_tensors="np")
    inputs = {"input_values": inputs.input_values, "attention_mask": inputs.attention_mask.astype(np.int64)}
    logits = onnxruntime.InferenceSession(tmp_path / "model.onnx").run(None, inputs)[0][0]
    model = load_model(tmp_path)
    assert list(model.units.names) == tokenizer.convert_ids_to_tokens(list(range(len(tokenizer))))
    assert (model.units.blank, model.units.separator) == (tokenizer.pad_token_id, 0)
    assert greedy(model.score(wfst.Audio(samples, 16000)), 28) == greedy(logits, 28)


def test_a_hub_folder_of_a_multilingual_model(tmp_path):
    folder = networks.wav2vec2(
        tmp_path, ["input_values", "attention_mask"], "onnx/model.onnx", sampling_rate=8000
    )
    shutil.copy(folder / "onnx/model.onnx", folder / "onnx/model_fp16.onnx")
    vocabulary = json.loads((folder / "vocab.json").read_text())
    networks.write_json(folder, vocab={"eng": {"<pad>": 0, "a": 1}, "fra": vocabulary})
    with pytest.raises(InputError, match=r"2 languages.*language, under \[tokens\] in .*model.toml"):
        load_model(folder)
    (folder / "model.toml").write_text('[tokens]\nlanguage = "fra"\n')
    model = load_model(folder)
    assert (model.sample_rate, model.frame_seconds, model.width) == (8000, 0.04, 32)
    assert len(model.score(AUDIO)) == pytest.approx(len(AUDIO.samples) / 640, abs=2)
    assert load_model(folder / "onnx/model_fp16.onnx").fingerprint == model.fingerprint


def test_a_wrong_subsampling_factor_is_corrected(tmp_path):
    assert load_model(networks.nemo(tmp_path, subsampling_factor=4)).frame_seconds == 0.08


@pytest.fixture(scope="module")
def described(tmp_path_factory):
    folder = networks.zipformer(tmp_path_factory.mktemp("described"))
    shutil.copy(folder / "tokens.txt", folder / "units.txt")
    networks.save(folder / "net.onnx", ["x", "x_lens"], 30, 4, bins=80, span=9)
    (folder / "words.dict").write_text("ab ▁a b\n")
    shutil.copy(STORED, folder / "stored.toml")
    return folder


def test_the_stored_description(described):
    model = load_model(described / "stored.toml")
    assert np.array_equal(model.score(AUDIO), load_model(described).score(AUDIO))
    assert model.defaults[:3] == (0.75, 0.0, 9.0) and model.stream_windows == (4, 1, 0.5)
    assert model.pronunciations(["ab"]).entries["ab"][0].phones == ("▁a", "b")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Upgrade"),
        ("num_bins", "bins", r"'bins' is not a setting under \[features\]"),
        ("num_bins = 80", "num_bins = 40", "the network failed"),
        ("num_bins = 80", "num_bins = true", "whole number"),
        ("num_bins = 80", 'window_type = "kaiser"', "window_type must be"),
        ("-400", "9000", "half the sample rate"),
        ('length = "x_lens"', "", r"its inputs are x \[any, any, 80\], x_lens \[any\]"),
        ('"logits"', '"y"', "no output 'y'. Name one of logits, frames"),
        ("0.04", "0.02", "about 0.04 s apart"),
        ("units.txt", "none.txt", "no such file"),
        ("[2, 20, 2]", "[2, 0, 2]", "before, step, after"),
    ],
)
def test_wrong_descriptions(described, old, new, message):
    (described / "wrong.toml").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_model(described / "wrong.toml")


_VALUES = [
    "0",
    "-1",
    "1",
    "3",
    "250",
    "1e300",
    "nan",
    "true",
    '"a"',
    '""',
    "[]",
    "[1, 1, 1]",
    "{}",
    "1979-05-27",
]


@given(st.dictionaries(st.integers(0, 31), st.sampled_from(_VALUES), min_size=1, max_size=2))
def test_any_value_is_read_or_refused(described, changes):
    lines = STORED.read_text().splitlines()
    for at, value in changes.items():
        lines[at] = f"{lines[at].partition(' =')[0]} = {value}" if "=" in lines[at] else ""
    (described / "any.toml").write_text("\n".join(lines))
    try:
        model = load_model(described / "any.toml")
    except InputError:
        return
    assert model.defaults == read_description(described / "any.toml").defaults
    assert np.isfinite(model.score(AUDIO)).all()


def _files(*names, content=b""):
    return lambda folder: [(folder / name).write_bytes(content) for name in names]


def _without(build, name):
    return lambda folder: (build(folder) / name).unlink()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            _files("encoder-epoch-9.onnx", "decoder-epoch-9.onnx", "joiner-epoch-9.onnx"),
            "a transducer.*Zipformer",
        ),
        (_files("tiny-encoder.onnx", "tiny-decoder.onnx"), "such as Whisper.*wav2vec2"),
        (_files("a.onnx", "b.onnx"), "several networks"),
        (_files("model.nemo"), "no .onnx file.*only model.nemo"),
        (_files("model.onnx", content=b"version https://git-lfs.github.com/spec/v1"), "git lfs pull"),
        (_files("model.onnx", content=b"no network"), "onnxruntime cannot load it"),
        (_without(networks.wav2vec2, "preprocessor_config.json"), "preprocessor_config.json: no such file"),
        (_without(networks.wav2vec2, "vocab.json"), "vocab.json: no such file"),
        (_without(networks.wenet, "tokens.txt"), "tokens.txt: no such file"),
        (
            lambda f: networks.wav2vec2(f, ["input_values", "speaker"]),
            r"speaker \[any\], and it would be given",
        ),
        (lambda f: networks.wav2vec2(f, ["input_features"]), "inputs are input_features.*model.toml"),
        (lambda f: networks.nemo(f, model_type="EncDecRNNTBPEModel"), "its type is 'EncDecRNNTBPEModel'"),
        (lambda f: networks.nemo(f, normalize_type="all_features"), "per_feature"),
        (lambda f: networks.write_tokens(networks.nemo(f), ["<blk>", "a"]), "2 tokens.* 30 columns"),
        (lambda f: networks.save(f / "m.onnx", ["input_values"], 9, 320, output="hidden"), "no CTC head"),
        (
            lambda f: networks.save(f / "m.onnx", "xyz", 9, 4, bins=80, metadata={"model_type": "wenet_ctc"}),
            "not for streaming",
        ),
    ],
)
def test_what_cannot_be_run_is_explained(tmp_path, capfd, make, message):
    make(tmp_path)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path)
    assert capfd.readouterr().err == ""


def test_the_provider_and_the_threads(described, monkeypatch):
    scores = load_model(described).score(AUDIO)
    assert load_model(described, provider="CPU", threads=2).score(AUDIO) == pytest.approx(scores, abs=1e-4)
    with pytest.raises(WfstError, match=r"`provider` is 'abacus'.*cpu"):
        load_model(described, provider="abacus")
    with pytest.raises(WfstError, match="are for ONNX models"):
        load_model("en-us", provider="cpu")
    monkeypatch.setenv("WFST_ONNX_THREADS", "0")
    with pytest.raises(WfstError, match="WFST_ONNX_THREADS is '0'"):
        load_model(described)


def test_a_folder_serves_every_command(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    networks.wav2vec2(Path("model"))
    Path("text").write_text("a b c\nab cab\n")
    run("lm", "train", "text", "-k", 2, "-o", "lm")
    assert run("graph", "--lm", "lm", "--model", "model", "-o", "graph").code == 0
    assert run("am", "scores", "model", RECORDING, "-o", "scores").code == 0
    assert run("decode", "graph", RECORDING).out == run("decode", "graph", "scores").out != ""
    assert run("lexicon", "text", "--model", "model", "-o", "lexicon").code == 0
    assert "cab\tC A B" in Path("lexicon").read_text()
    networks.write_json(Path("model"), preprocessor_config={"do_normalize": False})
    assert "has changed since" in run("decode", "graph", RECORDING).err
