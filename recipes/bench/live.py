"""End-pointing: error rates on joined utterances, delays on a pipe, words in noise, and cost by the hour."""

import argparse
import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile

import wfst
from recipes.bench.processes import WFST, measure
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.arrays import Float32

DEMO = Path(__file__).parents[1] / "demo"
RATE = 16000
DECODE = (*WFST, "decode")
NOISE = 0.001  # -60 dB


def noise(seconds: float, level: float = NOISE) -> Float32:
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE)).astype(np.float32)


def write(path: Path, blocks: Iterable[Float32]) -> Path:
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
        for block in blocks:
            file.write(block)
    return path


def measured(*arguments: object) -> tuple[list[str], str]:
    """The words of one recording, and what the whole process cost."""
    with tempfile.TemporaryDirectory() as folder:
        (wall, cpu, peak), _ = measure(
            *DECODE, *arguments, "--endpoint", "-o", heard := Path(folder, "heard.txt")
        )
        _, *words = heard.read_text(encoding="utf-8").split()
    return words, f"{wall:.1f} s, {cpu:.1f} s of CPU, {peak:.2f} GB"


def joined(arguments: argparse.Namespace, folder: Path) -> Iterator[str]:
    """The utterances with pauses of 1 s, as a file and as a stream, beside the same utterances apart."""
    utterances = librispeech_utterances(arguments.subset)[:: arguments.every]
    if arguments.shuffle:
        utterances = [utterances[at] for at in np.random.default_rng(0).permutation(len(utterances))]
    said = {"all": [word.lower() for each in utterances for word in each.words or ()]}

    def wer(words: Iterable[str]) -> str:
        return f"WER {wfst.score(said, {'all': list(words)}).wer:.2f}"

    pause = noise(1, arguments.noise)
    path = write(folder / "all.wav", (x for each in utterances for x in (each.load_audio().samples, pause)))
    recognizer = wfst.Recognizer(arguments.graph)
    apart = recognizer.transcribe_all(utterances).words
    yield f"Apart: {wer(word for words in apart.values() for word in words)}"
    for jobs in arguments.jobs:
        words, cost = measured(arguments.graph, path, "--jobs", jobs)
        yield f"One file, --jobs {jobs}: {wer(words)}, {cost}"
    heard = recognizer.listen(wfst.audio_blocks(path))
    yield f"One stream: {wer(word for each in heard for word in each.words)}"


def small_graph(arguments: argparse.Namespace, folder: Path) -> Path:
    lm = wfst.train_lm(DEMO / "questions.txt", 3)
    wfst.save_graph(wfst.build_graph(lm, model=arguments.model), folder / "graph")
    return folder / "graph"


def commands(pause: float) -> list[Float32]:
    recordings = sorted((DEMO / "audio").glob("*.flac"))
    padded = [np.pad(wfst.read_audio(each).samples, (0, round(pause * RATE))) for each in recordings]
    return [each + noise(len(each) / RATE) for each in padded]


def pipe(arguments: argparse.Namespace, folder: Path) -> Iterator[str]:
    """The time from each command's last word to its line, with audio written as fast as it is spoken."""
    graph = arguments.commands or small_graph(arguments, folder)
    samples = (np.concatenate(spoken := commands(1.5)) * 32767).astype("<i2")
    command = [*DECODE, str(graph), "-", "--endpoint", "--json-lines"]
    step = RATE // 50
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        microphone = process.stdin
        lines = process.stdout
        assert microphone is not None and lines is not None
        microphone.write(samples[: len(spoken[0])].tobytes())
        lines.readline()  # The process has started.
        began = time.perf_counter() - len(spoken[0]) / RATE

        def speak() -> None:
            with microphone:
                for at in range(len(spoken[0]), len(samples), step):
                    time.sleep(max(began + (at + step) / RATE - time.perf_counter(), 0))
                    microphone.write(samples[at : at + step].tobytes())

        threading.Thread(target=speak).start()
        delays = [time.perf_counter() - began - json.loads(line)["end"] for line in lines]
    yield f"{len(delays)} of {len(spoken) - 1} commands, after {min(delays):.2f} to {max(delays):.2f} s"
    for level in (NOISE / 10, NOISE, NOISE * 10):
        hiss = (noise(600, level) * 32767).astype("<i2").tobytes()
        heard = subprocess.run(command, input=hiss, capture_output=True, check=True).stdout
        yield f"Ten minutes of noise at {20 * np.log10(level):.0f} dB: {len(heard.splitlines())} lines"


def hours(arguments: argparse.Namespace, folder: Path) -> Iterator[str]:
    """Commands over and over in one file, with a small graph."""
    graph = small_graph(arguments, folder)
    spoken = commands(arguments.gap)
    for length in arguments.hours:
        rounds = round(length * 3600 * RATE / sum(map(len, spoken)))
        words, cost = measured(graph, write(folder / "long.wav", spoken * rounds))
        yield f"{length:g} hours: {len(words):,} words, {cost}"


PARTS = {"joined": joined, "pipe": pipe, "hours": hours}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m recipes.bench.live", description=__doc__)
    parser.add_argument("graph", type=Path)
    parser.add_argument("subset", type=Path, help="a folder of LibriSpeech")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--every", type=int, default=1, help="joined: take every n-th utterance")
    parser.add_argument("--shuffle", action="store_true", help="joined: change speakers at most pauses")
    parser.add_argument("--noise", type=float, default=NOISE, help="joined: the level of the pauses")
    parser.add_argument("--jobs", type=int, nargs="+", default=[1, 2], help="joined")
    parser.add_argument("--model", default="en-us", help="pipe, hours")
    parser.add_argument("--commands", type=Path, help="pipe: a graph in place of the demo's trigram")
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--gap", type=float, default=1.0, help="hours: seconds between commands")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            for line in PARTS[name](arguments, Path(folder)):
                print(line, flush=True)


if __name__ == "__main__":
    run(main)
