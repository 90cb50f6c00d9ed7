"""Lattices beside kaldi-decoder's LatticeSimpleDecoder; n-best lists, confidences and rescoring."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import wfst
from recipes.bench.contest import SearchTime, Subset, speed_up
from recipes.bench.processes import spread
from recipes.bench.search import Kaldi, run_kaldi
from recipes.command import run
from recipes.pocketsphinx_peer import PocketSphinx
from wfst.arrays import Float32
from wfst.decode.reading import LATTICE_SHARE
from wfst.evaluate.confidence import confidence_quality, right_words
from wfst.fst.algorithms import from_pynini, to_pynini
from wfst.fst.arrays import fst_from_arcs
from wfst.lattice.lattice import WORD_ARC
from wfst.lattice.oracle import closest_path
from wfst.lattice.rescore import Rescorer
from wfst.table import format_table


def oracle(lattice: wfst.Lattice, said: list[str]) -> list[str]:
    return [lattice.words[word] for word in lattice.arcs["word"][closest_path(lattice, said)] if word]


def kaldis_lattice(decoder: Any, words: tuple[str, ...]) -> wfst.Lattice:
    """Its lattice of states, without the costs, which an oracle does not need."""
    rows = [line.split() for line in decoder.get_raw_lattice()[1].to_str().splitlines()]
    source, target, word = np.array([(row[0], row[1], row[3]) for row in rows if len(row) > 2], np.int64).T
    ends = np.array([row[0] for row in rows if 0 < len(row) <= 2], np.int64)
    last = max(target.max(), source.max()) + 1
    source = np.append(source, ends)
    target = np.append(target, 0 * ends + last)
    word = np.append(word, 0 * ends)
    fst = fst_from_arcs(int(rows[0][0]), np.append(np.full(last, np.inf), 0), source, word, word, 0.0, target)
    fst = from_pynini(to_pynini(fst).connect().topsort())
    used, numbers = np.unique(np.append(fst.arcs["olabel"], 0), return_inverse=True)
    arcs = np.zeros(fst.num_arcs, WORD_ARC)
    arcs["source"] = fst.sources()
    arcs["target"] = fst.arcs["nextstate"]
    arcs["word"] = numbers[:-1]
    return wfst.Lattice(tuple(words[each] for each in used), arcs, np.zeros(fst.num_states, np.int32), 1, 0)


def against_kaldi(graph: wfst.Graph, test: Subset, beam: float) -> str:
    """LatticeSimpleDecoder has no limit on active states, so ours has none. Its time omits the lattice."""
    import kaldi_decoder

    lattice_beam = LATTICE_SHARE * beam
    peer = Kaldi(graph)
    words = tuple(graph.words)
    pruning = wfst.Pruning(beam=beam, max_active=2**31 - 1)
    ours = wfst.Recognizer(graph, pruning=pruning, lattices=True, lattice_beam=lattice_beam, blank_penalty=0)
    said = {id(scores): test.references[key] for key, scores in test.inputs.items()}

    def by_us(scores: Float32) -> tuple[list[str], float]:
        heard = ours.transcribe(scores)
        assert heard.lattice is not None
        return oracle(heard.lattice, said[id(scores)]), heard.work["search_seconds"]

    def by_kaldi(scores: Float32) -> tuple[list[str], float]:
        config = kaldi_decoder.LatticeSimpleDecoderConfig(beam=beam, lattice_beam=lattice_beam)
        decoder = kaldi_decoder.LatticeSimpleDecoder(peer.fst, config)
        seconds = run_kaldi(decoder, scores)
        return oracle(kaldis_lattice(decoder, words), said[id(scores)]), seconds

    found = test.take_turns({"Kaldi": by_kaldi, "wfst": by_us})
    rows = [[name, each.wer, each.shown, speed_up(found["Kaldi"], each)] for name, each in found.items()]
    return format_table([f"Beams {beam:g} and {lattice_beam:g}", "Oracle WER", "Seconds", "Speed-up"], rows)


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
    if arguments.kaldi_beam:
        print(
            against_kaldi(
                graph, Subset(arguments.subset, graph.info.model, arguments.kaldi_every), arguments.kaldi_beam
            )
        )


if __name__ == "__main__":
    run(main)
