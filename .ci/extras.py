"""The main use of each extra that is named, as in `python extras.py en-us,media`, in the current folder."""

import asyncio
import json
import subprocess
import sys
from pathlib import Path

import wfst
from wfst.installed import cmudict_path

DEMO = wfst.demo_folder()
TEXT = DEMO / "questions.txt"
RECORDING = DEMO / "audio/slt-3.flac"
SAID = "how deep is lake victoria"


def command(*arguments: object, stdin: bytes = b"") -> str:
    done = subprocess.run(["wfst", *map(str, arguments)], input=stdin, stdout=subprocess.PIPE, check=True)
    return done.stdout.decode()


def en_us() -> None:
    command("lm", "train", TEXT, "-o", "extras.lm")
    command("graph", "--lm", "extras.lm", "--model", "en-us", "-o", "extras.graph")
    assert SAID in command("decode", "extras.graph", RECORDING)


def en_us_ctc() -> None:
    command("graph", "--lm", "extras.lm", "--model", "en-us-ctc", "-o", "neural.graph")
    assert "victoria" in command("decode", "neural.graph", RECORDING)


def pynini() -> None:
    command("export", "extras.graph", "--for", "openfst", "--part", "LG", "-o", "parts")
    assert Path("parts/LG.fst").stat().st_size > 10_000


def media() -> None:
    picture = ["-f", "lavfi", "-i", "color=size=32x32:duration=2"]
    subprocess.run(["ffmpeg", "-v", "error", *picture, "-i", RECORDING, "talk.mp4"], check=True)
    assert SAID in command("decode", "extras.graph", "talk.mp4")
    assert SAID in command("decode", "extras.graph", "-", stdin=RECORDING.read_bytes())


def hub() -> None:
    """A model in the hub's cache is found with no network."""
    from huggingface_hub import constants

    from wfst.hub import Repository, hub_name

    constants.HF_HUB_CACHE = str(Path("hub").resolve())
    constants.HF_HUB_OFFLINE = True
    cached = Path("hub/models--owner--name")
    for name, text in (("refs/main", "0" * 40), (f"snapshots/{'0' * 40}/vocab.json", "{}")):
        (cached / name).parent.mkdir(parents=True)
        (cached / name).write_text(text)
    assert (Repository(hub_name("owner/name"), bool).fetch(["vocab.json"]) / "vocab.json").is_file()


def plot() -> None:
    command("sweep", TEXT, "-k", "1,2", "--pf", "1,2", "--dev", TEXT, "--cache", "swept", "-o", "sweep")
    assert "<img" in Path("sweep/report.html").read_text(encoding="utf-8")


def subwords() -> None:
    assert json.loads(command("lm", "train", TEXT, "--pieces", 80, "-o", "pieces.lm", "--json"))["words"] > 50


def dask() -> None:
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        assert SAID in command("decode", "extras.graph", RECORDING, "--scheduler", cluster.scheduler_address)


def g2p() -> None:
    entries = cmudict_path("en-us").read_text(encoding="utf-8").splitlines(keepends=True)
    Path("known.txt").write_text("".join(entries[::100]), encoding="utf-8")
    Path("new.txt").write_text("tat\n")
    command("lexicon", "new.txt", "--lexicon", "known.txt", "--g2p", "-o", "guessed.txt")
    assert Path("guessed.txt").read_text().split()[:2] == ["tat", "T"]


def home_assistant() -> None:
    Path("lamp.yaml").write_text(
        "intents: {On: {data: [{sentences: ['turn on [the] lamp']}]}}\nlanguage: en\n"
    )
    command("graph", "--grammar", "lamp.yaml", "--model", "en-us", "-o", "lamp")
    assert "lamp" in wfst.load_graph("lamp").words


def serve() -> None:
    from wyoming.asr import Transcript
    from wyoming.audio import AudioChunk, AudioStart, AudioStop
    from wyoming.client import AsyncClient

    uri = f"unix://{Path('socket').resolve()}"
    samples = (wfst.read_audio(RECORDING).samples * 32767).astype("<i2").tobytes()

    async def ask() -> str:
        async with AsyncClient.from_uri(uri) as client:
            for each in (AudioStart(16000, 2, 1), AudioChunk(16000, 2, 1, samples), AudioStop()):
                await client.write_event(each.event())
            return Transcript.from_event(await client.read_event()).text

    with subprocess.Popen(["wfst", "serve", "extras.graph", "--uri", uri], stderr=subprocess.PIPE) as server:
        try:
            assert any(b"Listening" in line for line in server.stderr)
            assert "lake victoria" in asyncio.run(ask())
        finally:
            server.terminate()


def whisper_normalizer() -> None:
    Path("ref.txt").write_text("u1 The colour cost $20.\n")
    Path("hyp.txt").write_text("u1 the color cost twenty dollars\n")
    assert json.loads(command("score", "ref.txt", "hyp.txt", "--whisper-normalizer", "--json"))["wer"] == 0


if __name__ == "__main__":
    for extra in sys.argv[1].split(","):
        print(f"-- {extra}", flush=True)
        globals()[extra.replace("-", "_")]()
