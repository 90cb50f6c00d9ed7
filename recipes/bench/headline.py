"""The README's table: the headline comparisons, on a fixed part of a LibriSpeech subset."""

import argparse
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from threadpoolctl import threadpool_limits

import wfst
from recipes.bench import lattices, search
from recipes.bench.acoustic_scoring import live_scores
from recipes.bench.contest import Decoder, Outcome, SearchTime, Subset, same_words, timed
from recipes.bench.first_run import DEMO, one_file
from recipes.bench.kaldi_decoders import KaldiDecoders, has_kaldi
from recipes.bench.recognition import TUNED
from recipes.command import run
from recipes.pocketsphinx_peer import PocketSphinx
from wfst.arrays import Float32

README = Path(__file__).parents[2] / "README.md"
EVERY = 8  # PocketSphinx and Kaldi's lattices would take half an hour on all of `test`.
_TABLE = re.compile(r"(?<=<!-- make bench -->\n)(\|.*\n)*")


class Row(NamedTuple):
    work: str
    seconds: float
    peer: str
    peers_seconds: float
    result: str = ""

    def __str__(self) -> str:
        times = f"{self.seconds:.2f} | {self.peer} | {self.peers_seconds:.2f}"
        return f"| {self.work} | {times} | {self.peers_seconds / self.seconds:.2f} | {self.result} |\n"


def _errors(ours: Outcome, theirs: Outcome, name: str = "WER") -> str:
    return f"{name} {ours.wer:.1f} against {theirs.wer:.1f}"


def against_kaldi(graph: wfst.Graph, test: Subset, name: str, with_lattices: bool) -> Iterator[Row]:
    kaldi = KaldiDecoders(graph, test.inputs)
    pruning = wfst.Pruning().for_graph(graph)
    theirs, ours = search.against_kaldi(graph, kaldi, test, pruning)
    same = f"same words in {same_words(ours, theirs)}"
    yield Row(f"Search, `{name}`", ours.seconds, "Kaldi's `decode-faster`", theirs.seconds, same)
    if with_lattices:
        theirs, ours = lattices.against_kaldi(graph, kaldi, test, graph.info.beam)
        oracle = _errors(ours, theirs, "oracle WER")
        yield Row(f"Lattices, `{name}`", ours.seconds, "`latgen-faster-mapped`", theirs.seconds, oracle)


def audio_to_words(graph: Path, lm: Path, audio: Subset) -> Row:
    decoders = {"wfst": timed(wfst.Recognizer(graph)), "peer": PocketSphinx(lm).decoder(TUNED[0])}
    ours, theirs = audio.take_turns(decoders, 1).values()
    return Row("Audio to words, `en-us`", ours.seconds, "PocketSphinx", theirs.seconds, _errors(ours, theirs))


def short_file(graph: Path, audio: Subset, work: str) -> Row:
    recording = min(audio.inputs.values(), key=lambda each: abs(each.load_audio().seconds - 2))
    processes = one_file(graph, recording.path).values()
    rounds = [[process()[0].wall_seconds for process in processes] for _ in range(8)]
    ours, theirs = map(median, zip(*rounds[1:], strict=True))
    return Row(work, ours, "PocketSphinx", theirs)


def lm_in_search(graph: Path, lm: Path, test: Subset) -> Row:
    small = wfst.build_graph(lm, model="en-us", lm_in_search=True)
    decoders = {
        "in the search": SearchTime(wfst.Recognizer(small)),
        "static": SearchTime(wfst.Recognizer(graph)),
    }
    ours, theirs = test.take_turns(decoders).values()
    return Row(
        "The LM in the search", ours.seconds, "our compiled graph", theirs.seconds, _errors(ours, theirs)
    )


def stream(audio: Subset) -> Row:
    model = wfst.load_model("en-us")

    def scoring(blocks: Callable[[wfst.Audio], Iterable[Float32]]) -> Decoder:
        def score(utterance: wfst.Utterance) -> tuple[list[str], float]:
            began = time.thread_time()
            sum(map(len, blocks(utterance.load_audio())))
            return [], time.thread_time() - began

        return score

    routes = {"stream": scoring(partial(live_scores, model)), "file": scoring(model.score_blocks)}
    chunks, whole = audio.take_turns(routes).values()
    return Row("Scoring chunks of 0.1 s", chunks.seconds, "our whole file", whole.seconds)


def rows(arguments: argparse.Namespace) -> Iterator[Row]:
    audio = Subset(arguments.subset, None, EVERY)
    test = Subset(arguments.subset, "en-us", EVERY)
    yield from against_kaldi(wfst.load_graph(arguments.graph), test, "en-us", with_lattices=True)
    neural = Subset(arguments.subset, "en-us-ctc")
    yield from against_kaldi(wfst.load_graph(arguments.ctc_graph), neural, "en-us-ctc", with_lattices=False)
    yield audio_to_words(arguments.graph, arguments.lm, audio)
    everything = Subset(arguments.subset, None)
    yield short_file(arguments.graph, everything, "A process for 2 s of audio")
    with tempfile.TemporaryDirectory() as scratch:
        demo = wfst.build_graph(wfst.train_lm(DEMO / "questions.txt"), model="en-us")
        wfst.save_graph(demo, small := Path(scratch, "graph"))
        yield short_file(small, everything, "The same with the demo's graph")
    yield lm_in_search(arguments.graph, arguments.lm, test)
    yield stream(audio)


def with_table(page: str, measured: Iterable[Row]) -> str:
    """The page, with a new table under its mark."""
    table = "| Work | wfst, s | Against | Its s | Speed-up | Result |\n|---|---|---|---|---|---|\n"
    return _TABLE.sub(lambda _: table + "".join(map(str, measured)), page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path, help="the Kneser-Ney trigram")
    parser.add_argument("graph", type=Path, help="its graph for en-us")
    parser.add_argument("ctc_graph", type=Path, help="and for en-us-ctc")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    arguments = parser.parse_args()
    if not has_kaldi():
        return
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    measured = []
    with threadpool_limits(1, "blas"):
        for row in rows(arguments):
            print(row, end="", flush=True)
            measured.append(row)
    README.write_text(with_table(README.read_text(encoding="utf-8"), measured), encoding="utf-8")
    print("The table in README.md is now this one.")


if __name__ == "__main__":
    run(main)
