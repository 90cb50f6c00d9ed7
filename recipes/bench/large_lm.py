"""A language model in the search: beside its static graph and flashlight-text, and at ten times the size."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import wfst
from recipes.bench.contest import Decoder, SearchTime, Subset, speed_up
from recipes.bench.ctc import FLASHLIGHTS, Flashlight, penalised
from recipes.bench.processes import WFST, measure, spread
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.lm.look_ahead import look_ahead_model
from wfst.table import format_table


def flashlights(graph: wfst.Graph, lm: Path, folder: Path, paths: list[int]) -> dict[str, Decoder]:
    wfst.save_lm(wfst.load_lm(lm), folder / "lm.arpa")
    peer = Flashlight(graph, folder / "lm.arpa")
    decoders = {f"flashlight-text, {count} paths": peer.decoder(FLASHLIGHTS, count) for count in paths}
    return {name: penalised(decoder, graph, FLASHLIGHTS) for name, decoder in decoders.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path, help="the model to apply in the search")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--model", default="en-us-ctc", help="the acoustic model")
    parser.add_argument("--static", type=Path, metavar="GRAPH", help="the same LM compiled, to compare with")
    parser.add_argument("--larger", type=Path, metavar="LM", help="another model to apply to the same graph")
    parser.add_argument("--beams", nargs="+", type=float, default=[], help="to try beside the default")
    parser.add_argument("--paths", nargs="+", type=int, default=[], help="for flashlight-text")
    arguments = parser.parse_args()
    lm = wfst.load_lm(arguments.lm)
    test = Subset(arguments.subset, arguments.model)
    graph = replace(wfst.build_graph(look_ahead_model(lm), model=arguments.model), large_lm=lm)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        decoders: dict[str, Decoder] = {"In the search": SearchTime(wfst.Recognizer(graph))}
        for beam in arguments.beams:
            decoders[f"In the search, beam {beam:g}"] = SearchTime(wfst.Recognizer(graph, beam=beam))
        if arguments.static:
            decoders["Static graph"] = SearchTime(wfst.Recognizer(arguments.static))
        if arguments.larger:
            decoders["The larger LM in the search"] = SearchTime(wfst.Recognizer(graph, lm=arguments.larger))
        if arguments.paths:
            decoders |= flashlights(graph, arguments.lm, folder, arguments.paths)
        found = test.take_turns(decoders)
        rows = [
            [name, each.wer, each.shown, speed_up(each, found["In the search"])]
            for name, each in found.items()
        ]
        print(format_table([arguments.model, "WER", "Search seconds", "Against the first"], rows), flush=True)

        wfst.save_graph(graph, folder / "graph")
        command = (*WFST, "decode", folder / "graph")
        first = librispeech_utterances(arguments.subset)[0].path
        walls = [measure(*command, first)[0][0] for _ in range(3)]
        peak = measure(*command, arguments.subset, "--jobs", 1)[0][2]
        print(f"{graph}\nOne utterance, as a whole process: {spread(walls)} s. Peak memory: {peak:.2f} GB")


if __name__ == "__main__":
    run(main)
