"""The two compilers on one model: what each build costs, how its graph decodes, and whether pushing pays.

python -m recipes.bench.compilers LM SUBSET

Every build is a process of its own. The graphs are searched on one thread.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from recipes.bench.contest import SearchTime, Subset
from recipes.bench.graph import build
from recipes.bench.processes import COST_COLUMNS
from recipes.command import run
from wfst.decode.recognizer import Recognizer
from wfst.fst.arrays import only_arcs
from wfst.fst.pushing import pushed
from wfst.graph.folder import load_graph
from wfst.graph.graph import Graph, LmCosts, lm_costs_of
from wfst.table import format_table


def with_pushing(graph: Graph) -> Graph:
    """The graph with the LM's share of its weights pushed, as `wfst.push` would have."""
    fst = graph.fst
    costs = lm_costs_of(graph)
    arcs = fst.arcs.copy()
    is_loop = (fst.sources() == arcs["nextstate"]) & (arcs["olabel"] == 0)
    arcs["weight"] = costs.arcs
    moved = pushed(only_arcs(replace(fst, arcs=arcs, final=costs.final), ~is_loop))
    lm = costs.arcs.copy()
    lm[~is_loop] = moved.arcs["weight"]
    alpha = np.float32(graph.info.alpha)
    arcs["weight"] = fst.arcs["weight"] + alpha * (lm - costs.arcs)
    return replace(
        graph, fst=replace(fst, arcs=arcs, final=alpha * moved.final), lm_costs=LmCosts(lm, moved.final)
    )


def search(graphs: dict[str, Graph], test: Subset, beam: float) -> str:
    decoders = {name: SearchTime(Recognizer(graph, beam=beam)) for name, graph in graphs.items()}
    # Pushing acts like a narrower beam, so it also gets a wider one.
    for wider in (beam, 1.03 * beam):
        decoders[f"direct, pushed, beam {wider:g}"] = SearchTime(
            Recognizer(with_pushing(graphs["direct"]), beam=wider)
        )
    rows = [
        [name, each.wer, decoders[name].active_per_frame, each.shown]
        for name, each in test.take_turns(decoders).items()
    ]
    return format_table([f"Beam {beam:g}", "WER", "Active states", "Search s"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("lm", type=Path, help="an English language model")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--beam", type=float, default=100, help="of the search")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = []
        folders = {compiler: Path(scratch, compiler) for compiler in ("direct", "openfst")}
        for compiler, folder in folders.items():
            cost, report = build(arguments.lm, folder, "--model", "en-us", "--compiler", compiler)
            rows.append([compiler, report["states"], report["arcs"], *cost])
            print(f"Seconds by stage, {compiler}: {report['seconds']}", flush=True)
        print(format_table(["Compiler", "States", "Arcs", *COST_COLUMNS], rows), flush=True)
        graphs = {compiler: load_graph(folder) for compiler, folder in folders.items()}
        print(search(graphs, Subset(arguments.subset, "en-us"), arguments.beam))


if __name__ == "__main__":
    run(main)
