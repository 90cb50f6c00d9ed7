"""Audio to words: beside PocketSphinx, on two threads, from a cold process, and as a stream."""

import argparse
import itertools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from recipes.bench.audio_to_words import contest, peer_settings
from recipes.bench.contest import Subset
from recipes.command import run
from recipes.corpora import librispeech_utterances
from recipes.pocketsphinx_peer import Options, PocketSphinx
from wfst.data.transcripts import Transcripts
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Recognizer
from wfst.decode.stream import Stream
from wfst.evaluate.error_rate import score
from wfst.table import format_table

Utterances = Sequence[Utterance]
# What --tune gives after two hours, with the LM and the subset of docs/benchmarks.md.
TUNED = [Options(), Options(weights=1.2, beams=1.15, one_pass=True)]


def wer(utterances: Utterances, words: Transcripts) -> float:
    return score({each.id: each.words or () for each in utterances}, words).wer


def against_pocketsphinx(arguments: argparse.Namespace, utterances: Utterances) -> str:
    peer = PocketSphinx(arguments.lm)
    settings = peer_settings(peer, librispeech_utterances(arguments.tune)) if arguments.tune else TUNED
    ours = {
        "wfst, defaults": Recognizer(arguments.graph),
        "wfst, after wfst tune": Recognizer(arguments.graph, pruning=arguments.pruning),
    }
    return contest(ours, peer, settings, Subset(list(utterances), None))


def own_lm(arguments: argparse.Namespace, utterances: Utterances) -> str:
    heard = Subset(list(utterances), None).once(PocketSphinx(None).decoder(Options()))
    return f"PocketSphinx at its defaults, with its own LM: WER {heard.wer:.2f}"


def threads(arguments: argparse.Namespace, utterances: Utterances) -> str:
    recognizer = Recognizer(arguments.graph, pruning=arguments.pruning)
    seconds = {}
    recognizer.transcribe(utterances[0])
    for jobs in (1, 2):
        began = time.perf_counter()
        recognizer.transcribe_all(utterances, jobs=jobs)
        seconds[jobs] = time.perf_counter() - began
    rows = [[jobs, wall, seconds[1] / wall] for jobs, wall in seconds.items()]
    return format_table(["Threads", "Wall s", "Speed-up"], rows)


def start_up(arguments: argparse.Namespace, utterances: Utterances) -> str:
    short = min(utterances, key=lambda each: abs(each.load_audio().seconds - 3))
    command = [sys.executable, "-m", "wfst", "decode", str(arguments.graph), short.path]
    seconds = []
    for _ in range(6):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - began)
    return f"`wfst decode` on 3 s of audio, whole process, warm: {statistics.median(seconds[1:]):.2f} s"


def streaming(arguments: argparse.Namespace, utterances: Utterances) -> str:
    """What a running cepstral mean costs, and memory over an hour."""
    recognizer = Recognizer(arguments.graph, pruning=arguments.pruning)

    def feed(stream: Stream, utterance: Utterance) -> float:
        audio = utterance.load_audio()
        for chunk in np.split(audio.samples, range(0, len(audio.samples), audio.rate // 10)):
            stream.push(chunk)
        return audio.seconds

    live = {}
    for utterance in utterances:
        feed(stream := recognizer.stream(16000), utterance)
        live[utterance.id] = stream.finish().words
    whole = recognizer.transcribe_all(utterances, jobs=1).words
    lines = [
        f"WER with the utterance's mean {wer(utterances, whole):.2f}, running {wer(utterances, live):.2f}"
    ]
    stream = recognizer.stream(16000)
    seconds = 0.0
    marks = [10, 30, 60]
    for utterance in itertools.takewhile(lambda _: marks, itertools.cycle(utterances)):
        seconds += feed(stream, utterance)
        if seconds >= 60 * marks[0]:
            words = len(stream.partial().words)
            lines.append(f"One stream after {marks.pop(0)} minutes: {words:,} words, {own_memory()}")
    return "\n".join(lines)


def own_memory() -> str:
    """Resident memory, less mapped files such as the graph."""
    status = Path("/proc/self/status")
    if not status.exists():
        return "memory is read on Linux only"
    return f"{int(status.read_text().partition('RssAnon:')[2].split()[0]) / 1024:.0f} MB"


PARTS: dict[str, Callable[[argparse.Namespace, Utterances], str]] = {
    "streaming": streaming,
    "threads": threads,
    "start-up": start_up,
    "pocketsphinx": against_pocketsphinx,
    "own-lm": own_lm,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a graph built with --model en-us")
    parser.add_argument("lm", type=Path, help="the model that it was built from")
    parser.add_argument("pruning", type=Path, help="thresholds from wfst tune")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--tune", type=Path, metavar="SUBSET", help="tune PocketSphinx on this one")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    utterances = librispeech_utterances(arguments.subset)
    for name in arguments.only:
        with threadpool_limits(1, "blas"):
            print(PARTS[name](arguments, utterances), end="\n\n", flush=True)


if __name__ == "__main__":
    run(main)
