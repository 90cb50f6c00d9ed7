"""Table 1 of the pruning paper on LibriSpeech, by its method, with rows for our tuner and a plain beam.

python -m recipes.pruning_criteria GRAPH LibriSpeech/dev-clean LibriSpeech/test-clean [--lm LM]

The thresholds are chosen on the first subset, and measured on the second, on one thread. As in the paper,
"Basic" has the beam, histogram and word end pruning, and each other criterion is added to that.
"""

import argparse
import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import wfst
from recipes.bench.contest import SearchTime, Subset, Words
from recipes.bench.processes import RUNS, spread
from recipes.command import run
from recipes.corpora import librispeech_utterances
from recipes.table import format_table

ADDED = ("equal_depth", "equal_word_count", "fan_in")
SAME_WER = 0.1
LOOSE = 1.4  # A search error is a word that differs from those at this multiple of the default beam.
BEAM_STEP = 0.02  # of the graph's default


def papers_rows(chosen: wfst.Pruning) -> dict[str, wfst.Pruning]:
    """A criterion that `wfst tune` left off would need a width beyond the beam, and so has no row."""
    basic = replace(chosen, equal_depth=None, equal_word_count=None, fan_in=None)
    rows = {"Beam and histogram": replace(basic, word_end=None), "Basic": basic}
    for name in ADDED:
        if width := getattr(chosen, name):
            rows[name.replace("_", " ").capitalize()] = replace(basic, **{name: width})
    return rows | {"All": chosen}


def words_at(graph: wfst.Graph, lm: Path | None, test: Subset, pruning: wfst.Pruning) -> Words:
    heard = test.transcripts(wfst.Recognizer(graph, pruning=pruning, lm=lm))
    return {key: each.words for key, each in heard.items()}


def best_plain_beams(
    graph: wfst.Graph, lm: Path | None, test: Subset, tuned: Words, loose: Words
) -> dict[str, wfst.Pruning]:
    """The narrowest beams that match the tuner. Choosing them on the test set favours them."""
    matches: dict[str, Callable[[Words], bool]] = {
        "Plain beam, equal search errors": lambda words: (
            wfst.score(loose, words).wer <= wfst.score(loose, tuned).wer
        ),
        "Best plain beam": lambda words: test.wer(words) <= test.wer(tuned) + SAME_WER,
    }
    found: dict[str, wfst.Pruning] = {}
    for steps in range(-10, 17):
        pruning = wfst.Pruning(beam=round(graph.info.beam * (1 + steps * BEAM_STEP), 2))
        words = words_at(graph, lm, test, pruning)
        found |= {name: pruning for name, is_met in matches.items() if name not in found and is_met(words)}
        if len(found) == len(matches):
            return {name: found[name] for name in matches}
    return found | {"Widest plain beam tried": pruning}


def side_by_side(
    settings: dict[str, wfst.Pruning],
    graph: wfst.Graph,
    lm: Path | None,
    test: Subset,
    runs: int,
    loose: Words,
) -> str:
    decoders = {
        name: SearchTime(wfst.Recognizer(graph, pruning=each, lm=lm)) for name, each in settings.items()
    }
    found = test.take_turns(decoders, runs)
    rows = []
    base = "Basic" if "Basic" in found else list(found)[-1]
    for name, pruning in settings.items():
        widths = " ".join(f"{getattr(pruning, each):.1f}" for each in ("beam", *pruning.criteria))
        shares = [100 * ours / its for ours, its in zip(found[name].runs, found[base].runs, strict=True)]
        rows.append(
            [
                name,
                widths,
                pruning.max_active,
                found[name].wer,
                wfst.score(loose, found[name].words).wer,
                decoders[name].active_per_frame,
                found[name].shown,
                spread(shares, 0),
            ]
        )
    header = ["Pruning", "Widths", "Most active", "WER", "Search errors", "Active states", "Search s"]
    header.append(f"% of {base}")
    return format_table(header, rows, labels=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("graph", type=Path, help="a graph built with --model en-us")
    parser.add_argument("dev", type=Path, help="the subset that thresholds are chosen on")
    parser.add_argument("test", type=Path, help="the subset that they are measured on")
    parser.add_argument("--lm", type=Path, help="apply this model during the search")
    parser.add_argument("--tuner-only", action="store_true", help="leave out the paper's rows")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth utterance")
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("-o", "--output", type=Path, help="keep the tuned thresholds here")
    arguments = parser.parse_args()
    graph = wfst.load_graph(arguments.graph)
    lm = arguments.lm
    dev = librispeech_utterances(arguments.dev)[:: arguments.every]
    settings = {}
    if not arguments.tuner_only:
        settings = papers_rows(
            wfst.tune(graph, dev, keep_weights=True, method="paper", lm=lm).settings.pruning
        )
    tuning = wfst.tune(graph, [each.path for each in dev], lm=lm)  # at its defaults, with no transcripts
    if arguments.output:
        tuning.save(arguments.output)
    logging.getLogger("wfst").setLevel(logging.ERROR)  # Each recogniser would repeat what tuning has said.
    test = Subset(arguments.test, graph.info.model, arguments.every)
    tuned = tuning.settings.pruning
    settings[f"wfst tune (misfit {tuned.misfit:g}, allowance {tuned.misfit_allowance:.1f})"] = tuned
    widest = wfst.Pruning(beam=LOOSE * graph.info.beam, max_active=3 * graph.info.max_active)
    loose = words_at(graph, lm, test, widest)
    settings |= best_plain_beams(graph, lm, test, words_at(graph, lm, test, tuned), loose)
    print(side_by_side(settings, graph, lm, test, arguments.runs, loose))


if __name__ == "__main__":
    run(main)
