"""Models and decoders by name, from a small hub on this machine, through the real huggingface_hub."""

import hashlib
import json
import shutil
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.acoustic.neural import networks
from tests.compiler.letters import LETTERS, said

constants = pytest.importorskip("huggingface_hub.constants")
pytest.importorskip("onnxruntime")

RECORDING = Path(__file__).parents[1] / "recipes/demo/audio/slt-1.flac"
FIRST = "1" * 40
SECOND = "2" * 40


class Handler(BaseHTTPRequestHandler):
    """Serves ROOT/OWNER/NAME/COMMIT/FILE. The last commit is the main branch."""

    def do_GET(self):
        self.server.asked.append(self.path)
        parts = self.path.partition("?")[0].strip("/").split("/")
        is_listing = parts[0] == "api"
        owner, name, *rest = parts[2:] if is_listing else parts
        commits = sorted((self.server.root / owner / name).glob("*"))
        if not commits:
            return self.answer(401, {"X-Error-Code": "RepoNotFound"})
        revision = rest[1] if rest else "main"
        folder = commits[-1] if revision == "main" else commits[0].with_name(revision)
        if not folder.exists():
            return self.answer(404, {"X-Error-Code": "RevisionNotFound"})
        if is_listing:
            files = [file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()]
            listing = {"id": name, "sha": folder.name, "siblings": [{"rfilename": each} for each in files]}
            return self.answer(200, {}, json.dumps(listing).encode())
        if name == "gated":
            return self.answer(401, {"X-Error-Code": "GatedRepo"})
        content = folder.joinpath(*rest[2:]).read_bytes()
        self.answer(200, {"X-Repo-Commit": folder.name, "ETag": hashlib.sha1(content).hexdigest()}, content)

    do_HEAD = do_GET

    def answer(self, status, headers, content=b""):
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(content * (self.command == "GET"))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def hub(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.root = tmp_path / "hub"
    server.asked = []
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setattr(constants, "ENDPOINT", address)
    template = address + "/{repo_id}/resolve/{revision}/{filename}"
    monkeypatch.setattr(constants, "HUGGINGFACE_CO_URL_TEMPLATE", template)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    monkeypatch.setattr(constants, "HF_HUB_DISABLE_IMPLICIT_TOKEN", True)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    networks.wav2vec2(server.root / "acme/letters" / FIRST, name="onnx/model.onnx")
    yield server
    stop(server)


def stop(server):
    server.shutdown()
    server.server_close()


def checkpoint(hub, name, architecture):
    folder = shutil.copytree(hub.root / "acme/letters" / FIRST, hub.root / "acme" / name / FIRST)
    shutil.rmtree(folder / "onnx")
    networks.write_json(folder, config={"architectures": [architecture]})
    (folder / "model.safetensors").write_bytes(b"large")


def test_a_name_gives_the_scores_of_its_folder_and_only_needed_files_are_fetched(hub):
    folder = hub.root / "acme/letters" / FIRST
    for name in ("pytorch_model.bin", "modeling.py"):
        (folder / name).write_text("unwanted")
    audio = wfst.read_audio(RECORDING)
    assert np.array_equal(wfst.load_model("acme/letters").score(audio), wfst.load_model(folder).score(audio))
    assert not [path for path in hub.asked if path.endswith((".bin", ".py"))]


def test_a_graph_keeps_to_its_revision_and_needs_no_hub(hub, run):
    assert run("graph", "--model", "acme/letters", "-o", "graph").code == 0
    before = run("decode", "graph", RECORDING).out
    networks.wav2vec2(hub.root / "acme/letters" / SECOND, do_normalize=False)
    assert wfst.load_model("acme/letters").source == f"acme/letters@{SECOND}"
    hub.asked.clear()
    assert len(before) > 20 and run("decode", "graph", RECORDING).out == before
    assert not hub.asked


def test_offline_mode_uses_only_the_cache(hub, monkeypatch):
    source = wfst.load_model("acme/letters").source
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    hub.asked.clear()
    assert wfst.load_model("acme/letters").source == source
    with pytest.raises(wfst.WfstError, match="offline mode is on"):
        wfst.load_model("acme/other")
    assert not hub.asked


def test_with_no_network_the_cache_serves_and_another_name_is_an_error(hub, caplog):
    source = wfst.load_model("acme/letters").source
    stop(hub)
    assert wfst.load_model("acme/letters").source == source
    assert "The cached copy is used" in caplog.text
    with pytest.raises(wfst.WfstError, match="Check the network"):
        wfst.load_model("acme/other")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("acme/leters", "Check the name"),
        ("acme/letters@v9", "no such revision"),
        ("acme/gated", "Accept its terms"),
        ("acme/whisper", "no CTC model"),
        ("acme/torch", r"ktss-wfst[transformers]"),
    ],
)
def test_what_cannot_be_used_is_refused_before_its_weights_are_fetched(hub, run, monkeypatch, name, message):
    checkpoint(hub, "gated", "Wav2Vec2ForCTC")
    checkpoint(hub, "whisper", "WhisperForConditionalGeneration")
    checkpoint(hub, "torch", "Wav2Vec2ForCTC")
    monkeypatch.setitem(sys.modules, "torch", None)
    outcome = run("graph", "--model", name, "-o", "graph")
    assert outcome.code == 1 and message in outcome.err
    assert not [path for path in hub.asked if "safetensors" in path]


@pytest.mark.parametrize(
    "path", ["models/mien", "modles/mine", "./acme/letters", "a/b/c", "acme/model.onnx", Path("acme/letters")]
)
def test_a_mistyped_path_is_not_sent_to_the_hub(hub, path):
    Path("models/mine").mkdir(parents=True)
    with pytest.raises(wfst.WfstError, match="no such folder"):
        wfst.load_model(path)
    assert not hub.asked


def test_a_saved_decoder_is_fetched_without_its_acoustic_model(hub):
    wfst.save_lm(wfst.train_lm(wfst.Corpus.from_sentences(["go home", "go now"]), 2), "m.arpa")
    labels = ["", " ", *LETTERS.names[2:]]
    wfst.build_ctcdecoder(labels, "m.arpa", alpha=0.8).save_to_dir(hub.root / "acme/letters" / FIRST)
    decoder = wfst.BeamSearchDecoderCTC.load_from_hf_hub("acme/letters")
    assert decoder.decode(said("go hume", margin=3)) == "go home"
    assert wfst.build_graph("acme/letters@main", tokens=LETTERS).info.alpha == 0.8
    assert not [path for path in hub.asked if ".onnx" in path]
