"""The search beside kaldi-decoder's FasterDecoder: same graph, scores and beams, one thread."""

import argparse
import importlib.util
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from recipes.bench.contest import Decoder, Subset, speed_up
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.arrays import Float32
from wfst.compiler.parts import by_columns
from wfst.fst.binary import save_fst
from wfst.graph.folder import load_graph
from wfst.graph.graph import Graph
from wfst.search.pruning import Pruning
from wfst.search.search import Search
from wfst.table import format_table
from wfst.tuning.tune import tune


class Kaldi:
    def __init__(self, graph: Graph) -> None:
        import kaldifst

        with tempfile.TemporaryDirectory() as folder:
            save_fst(path := f"{folder}/graph.fst", by_columns(graph), "const")
            self.fst = kaldifst.StdConstFst.read(path)
            self.words = graph.words

    def decode(self, scores: Float32, pruning: Pruning) -> tuple[list[str], float]:
        """The words, and the CPU seconds of the frame loop alone."""
        import kaldi_decoder
        import kaldifst

        options = kaldi_decoder.FasterDecoderOptions(beam=pruning.beam, max_active=pruning.max_active)
        decoder = kaldi_decoder.FasterDecoder(self.fst, options)
        seconds = run_kaldi(decoder, scores)
        labels = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
        return [self.words[label] for label in labels], seconds


def run_kaldi(decoder: Any, scores: Float32) -> float:
    """Run one of kaldi-decoder's decoders, and return the CPU seconds of its frame loop."""
    import kaldi_decoder

    decodable = kaldi_decoder.DecodableCtc(scores)
    began = time.thread_time()
    decoder.decode(decodable)
    return time.thread_time() - began


def plain_search(graph: Graph, pruning: Pruning) -> Decoder:
    search = Search(graph, pruning)

    def decode(scores: Float32) -> tuple[list[str], float]:
        began = time.thread_time()
        return search.decode(scores).words, time.thread_time() - began

    return decode


def same_beams(graph: Graph, kaldi: Kaldi, test: Subset, settings: list[str]) -> str:
    rows = []
    for beam, most in (setting.split(",") for setting in settings):
        # Kaldi's beam is fixed until max_active is reached, so ours is too.
        pruning = Pruning(beam=float(beam), max_active=int(most), adaptive=False)
        decoders: dict[str, Decoder] = {
            "Kaldi": partial(kaldi.decode, pruning=pruning),
            "wfst": plain_search(graph, pruning),
        }
        theirs, ours = test.take_turns(decoders).values()
        same = f"{sum(ours.words[key] == words for key, words in theirs.words.items())}/{len(ours.words)}"
        rows.append(
            [
                f"{beam}, {int(most):,}",
                theirs.wer,
                ours.wer,
                same,
                theirs.shown,
                ours.shown,
                speed_up(theirs, ours),
            ]
        )
    header = ["Beam, most active", "Kaldi WER", "wfst WER", "Same words", "Kaldi s", "wfst s", "Speed-up"]
    return format_table(header, rows)


def best_settings(graph: Graph, kaldi: Kaldi, test: Subset, dev: Path) -> str:
    """Both get our tuner. Kaldi has a beam and a limit on active states, and gives our words with those."""
    utterances = librispeech_utterances(dev)
    ours, theirs = (
        tune(graph, utterances, keep_weights=True, criteria=each).settings.pruning for each in (None, ())
    )
    found = test.take_turns(
        {"Kaldi": partial(kaldi.decode, pruning=theirs), "wfst": plain_search(graph, ours)}
    )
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
    if importlib.util.find_spec("kaldi_decoder") is None:
        print("Skipped: kaldi-decoder is not installed (pip install '.[peers]').")
        return
    graph = load_graph(arguments.graph)
    kaldi = Kaldi(graph)
    test = Subset(arguments.subset, graph.info.model)
    if arguments.beams:
        print(same_beams(graph, kaldi, test, arguments.beams), flush=True)
    if arguments.tune:
        print(best_settings(graph, kaldi, test, arguments.tune))


if __name__ == "__main__":
    run(main)
