"""The search beside Kaldi's decode-faster: same graph, scores and beams, one thread."""

import argparse
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from recipes.bench.contest import Decoder, Outcome, Subset, same_words, speed_up
from recipes.bench.kaldi_decoders import KaldiDecoders, has_kaldi
from recipes.bench.processes import RUNS
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.arrays import Float32
from wfst.graph.blanks import blank_penalty_of
from wfst.graph.folder import load_graph
from wfst.graph.graph import Graph
from wfst.search.blanks import Blanks
from wfst.search.pruning import Pruning
from wfst.search.search import Search
from wfst.table import format_table
from wfst.tuning.tune import tune


def plain_search(graph: Graph, pruning: Pruning, blank_penalty: float = 0.0) -> Decoder:
    search = Search(graph, pruning, blanks=Blanks(penalty=blank_penalty))

    def decode(scores: Float32) -> tuple[list[str], float]:
        began = time.thread_time()
        return search.decode(scores).words, time.thread_time() - began

    return decode


def against_kaldi(
    graph: Graph, kaldi: KaldiDecoders, test: Subset, pruning: Pruning, runs: int = RUNS
) -> tuple[Outcome, Outcome]:
    """Kaldi's outcome, and ours. Its beam is fixed until max_active is reached, so ours is too."""
    ours = plain_search(graph, replace(pruning, adaptive=False), blank_penalty_of(graph))
    found = test.take_turns({"wfst": ours}, runs, {"Kaldi": partial(kaldi.best_paths, pruning)})
    return found["Kaldi"], found["wfst"]


def same_beams(graph: Graph, kaldi: KaldiDecoders, test: Subset, settings: list[str]) -> str:
    rows = []
    for beam, most in (setting.split(",") for setting in settings):
        theirs, ours = against_kaldi(graph, kaldi, test, Pruning(beam=float(beam), max_active=int(most)))
        errors = (theirs.wer, ours.wer, same_words(theirs, ours))
        rows.append([f"{beam}, {int(most):,}", *errors, theirs.shown, ours.shown, speed_up(theirs, ours)])
    header = ["Beam, most active", "Kaldi WER", "wfst WER", "Same words", "Kaldi s", "wfst s", "Speed-up"]
    return format_table(header, rows)


def best_settings(graph: Graph, kaldi: KaldiDecoders, test: Subset, dev: Path) -> str:
    """Both get our tuner. Kaldi has a beam and a limit on active states, and gives our words with those."""
    utterances = librispeech_utterances(dev)
    ours, theirs = (
        tune(graph, utterances, keep_weights=True, criteria=each).settings.pruning for each in (None, ())
    )
    programs = {"Kaldi": partial(kaldi.best_paths, theirs)}
    found = test.take_turns({"wfst": plain_search(graph, ours)}, programs=programs)
    rows = [
        [
            name,
            f"{pruning.beam:g}, {pruning.max_active:,}",
            each.wer,
            each.shown,
            speed_up(found["Kaldi"], each),
        ]
        for (name, each), pruning in zip(found.items(), (theirs, ours), strict=True)
    ]
    return format_table(["Tuned", "Beam, most active", "WER", "Seconds", "Speed-up"], rows, labels=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a graph built with --model en-us")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--beams", nargs="*", default=["90,7000", "100,10000"], metavar="BEAM,MAX_ACTIVE")
    parser.add_argument("--tune", type=Path, metavar="SUBSET", help="also compare both as tuned on this one")
    arguments = parser.parse_args()
    if not has_kaldi():
        return
    graph = load_graph(arguments.graph)
    test = Subset(arguments.subset, graph.info.model)
    kaldi = KaldiDecoders(graph, test.inputs)
    if arguments.beams:
        print(same_beams(graph, kaldi, test, arguments.beams), flush=True)
    if arguments.tune:
        print(best_settings(graph, kaldi, test, arguments.tune))


if __name__ == "__main__":
    run(main)
