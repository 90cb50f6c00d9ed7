"""Lattices beside Kaldi's latgen-faster-mapped; n-best lists, confidences and rescoring."""

import argparse
from pathlib import Path

import numpy as np

import wfst
from recipes.bench.contest import Outcome, SearchTime, Subset, Words, speed_up
from recipes.bench.kaldi_decoders import KaldiDecoders, has_kaldi
from recipes.bench.processes import RUNS, spread
from recipes.command import run
from recipes.pocketsphinx_peer import PocketSphinx
from wfst.arrays import Float32
from wfst.decode.reading import LATTICE_SHARE
from wfst.evaluate.confidence import confidence_quality, right_words
from wfst.lattice.oracle import closest_path
from wfst.lattice.rescore import Rescorer
from wfst.table import format_table


def oracle(lattice: wfst.Lattice, said: list[str]) -> list[str]:
    return [lattice.words[word] for word in lattice.arcs["word"][closest_path(lattice, said)] if word]


def against_kaldi(
    graph: wfst.Graph, kaldi: KaldiDecoders, test: Subset, beam: float, runs: int = RUNS
) -> tuple[Outcome, Outcome]:
    """Kaldi's outcome and ours, at the same beams. The words are those of each lattice's oracle."""
    lattice_beam = LATTICE_SHARE * beam
    pruning = wfst.Pruning(beam=beam, max_active=graph.info.max_active, adaptive=False)
    ours = wfst.Recognizer(graph, pruning=pruning, lattices=True, lattice_beam=lattice_beam)
    said = {id(scores): test.references[key] for key, scores in test.inputs.items()}

    def by_us(scores: Float32) -> tuple[list[str], float]:
        heard = ours.transcribe(scores)
        assert heard.lattice is not None
        return oracle(heard.lattice, said[id(scores)]), heard.work["search_seconds"]

    def by_kaldi() -> tuple[Words, float]:
        seconds = kaldi.lattices(pruning, lattice_beam)[1]
        return kaldi.oracle(test.references), seconds

    found = test.take_turns({"wfst": by_us}, runs, {"Kaldi": by_kaldi})
    return found["Kaldi"], found["wfst"]


def at_the_defaults(graph: wfst.Graph, test: Subset, large: Path | None) -> str:
    plain = wfst.Recognizer(graph)
    with_lattices = wfst.Recognizer(graph, lattices=True)
    times = test.take_turns({"plain": SearchTime(plain), "lattices": SearchTime(with_lattices)})
    heard = test.transcripts(wfst.Recognizer(graph, lattices=True, confidence=True, nbest=20))
    lattices = {key: each.lattice for key, each in heard.items() if each.lattice}
    said = test.references
    lists = {key: [one.words for one in each.nbest or ()] for key, each in heard.items()}
    closest = {key: min(lists[key], key=lambda words: wfst.score([said[key]], [words]).wer) for key in lists}
    ratios = [slow / fast for slow, fast in zip(times["lattices"].runs, times["plain"].runs, strict=True)]
    rows: list[list[object]] = [
        ["Search seconds", times["plain"].shown],
        ["Time with lattices, against that", spread(ratios)],
        ["WER", times["plain"].wer],
        ["WER of the best of 20", test.wer(closest)],
        ["Oracle WER", test.wer({key: oracle(each, said[key]) for key, each in lattices.items()})],
        [
            "Confidence: AUC, calibration error",
            quality(said, {k: (t.words, t.confidences or []) for k, t in heard.items()}),
        ],
    ]
    if large is not None:
        rescore = Rescorer(lattices.values(), large, None, None)
        rows.append(
            ["WER, rescored", test.wer({k: rescore(each).nbest(1)[0].words for k, each in lattices.items()})]
        )
    return format_table([str(graph.info.model), ""], rows)


def quality(said: dict[str, list[str]], heard: dict[str, tuple[list[str], list[float]]]) -> str:
    is_right = np.concatenate([right_words(said[key], words) for key, (words, _) in heard.items()])
    found = confidence_quality(np.concatenate([values for _, values in heard.values()]), is_right)
    return f"{found.auc:.3f}, {found.calibration_error:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", type=Path, help="a graph built with --model en-us or en-us-ctc")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--large-lm", type=Path, help="a model to rescore with")
    parser.add_argument(
        "--pocketsphinx", type=Path, metavar="LM", help="also its confidences, with this model"
    )
    parser.add_argument("--kaldi-beam", type=float, help="also Kaldi's lattices, at this beam")
    parser.add_argument("--kaldi-every", type=int, default=1, metavar="N", help="on every Nth utterance")
    arguments = parser.parse_args()
    graph = wfst.load_graph(arguments.graph)
    print(at_the_defaults(graph, Subset(arguments.subset, graph.info.model), arguments.large_lm), flush=True)
    if arguments.pocketsphinx:
        audio = Subset(arguments.subset, None)
        peer = PocketSphinx(arguments.pocketsphinx)
        heard = {key: peer.confidences(each) for key, each in audio.inputs.items()}
        print(f"PocketSphinx's confidence: {quality(audio.references, heard)}", flush=True)
    if arguments.kaldi_beam and has_kaldi():
        test = Subset(arguments.subset, graph.info.model, arguments.kaldi_every)
        theirs, ours = against_kaldi(graph, KaldiDecoders(graph, test.inputs), test, arguments.kaldi_beam)
        rows = [
            ["Kaldi", theirs.wer, theirs.shown, ""],
            ["wfst", ours.wer, ours.shown, speed_up(theirs, ours)],
        ]
        print(format_table([f"Beam {arguments.kaldi_beam:g}", "Oracle WER", "Seconds", "Speed-up"], rows))


if __name__ == "__main__":
    run(main)
