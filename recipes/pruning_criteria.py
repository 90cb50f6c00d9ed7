"""Table 1 of the pruning paper on LibriSpeech, with a row for the best plain beam.

python -m recipes.pruning_criteria GRAPH LibriSpeech/dev-clean LibriSpeech/test-clean -o pruning.json

Every row keeps the same share of the first subset's best paths, and is measured on the second, on one thread.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.decode.pruning import Pruning, default_pruning
from wfst.decode.workspace import CRITERIA
from wfst.evaluate.table import format_table
from wfst.evaluate.tuning import DevelopmentSet, development_set, tune
from wfst.formats.graph_folder import Graph, load_graph

ROWS = {
    "Basic": (),
    **{name.replace("_", " ").capitalize(): (name,) for name in CRITERIA},
    "All four": CRITERIA,
}
SAME_WER = 0.1
BEAM_STEP = 0.025  # of the graph's default


class Row(NamedTuple):
    name: str
    widths: str
    wer: float
    active: int
    seconds: float


def measure(name: str, pruning: Pruning, graph: Graph, test: DevelopmentSet) -> Row:
    batch = test.decode(graph, pruning)
    summary = batch.summary()
    widths = " ".join(f"{getattr(pruning, each):.0f}" for each in ("beam", *pruning.criteria))
    return Row(
        name, widths, test.wer(batch.words), round(summary["active_per_frame"]), summary["search_seconds"]
    )


def best_plain_beam(graph: Graph, test: DevelopmentSet, wer: float) -> Row:
    """The narrowest beam that comes within SAME_WER of `wer`. Choosing it on the test set favours it."""
    for steps in range(-10, 17):
        pruning = replace(default_pruning(graph), beam=graph.info.beam * (1 + steps * BEAM_STEP))
        row = measure("Best plain beam", pruning, graph, test)
        if row.wer <= wer + SAME_WER:
            return row
    return row._replace(name="Widest plain beam tried")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graph", type=Path, help="a graph built with --model en-us")
    parser.add_argument("dev", type=Path, help="the subset that thresholds are chosen on")
    parser.add_argument("test", type=Path, help="the subset that they are measured on")
    parser.add_argument("-o", "--output", type=Path, help="keep the tuned thresholds here")
    arguments = parser.parse_args()
    graph, utterances = load_graph(arguments.graph), librispeech_utterances(arguments.test)
    tuning = tune(graph, librispeech_utterances(arguments.dev), keep_weights=True)
    if arguments.output:
        tuning.save(arguments.output)
    quantile, tuned = tuning.figures["quantile"], tuning.settings.pruning
    references = {each.id: each.words or () for each in utterances}
    with development_set(graph, utterances, references) as scored:
        test = replace(scored, jobs=1)
        rows = [
            measure(
                name, tuning.needs.choose(quantile, default_pruning(graph), criteria).pruning, graph, test
            )
            for name, criteria in ROWS.items()
        ]
        rows.append(measure(f"wfst tune (misfit {tuned.misfit:g})", tuned, graph, test))
        rows.append(best_plain_beam(graph, test, rows[-1].wer))
    print(f"Quantile {quantile}")
    print(format_table(["Pruning", "Widths", "WER", "Active states", "Search s"], rows, labels=2))


if __name__ == "__main__":
    run(main)
