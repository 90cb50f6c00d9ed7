"""The quick start with nothing compiled and again, and the demo's graph by each compiler."""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

from recipes.bench.processes import COST_COLUMNS, WFST, Cost, in_turns, measure
from recipes.command import run
from wfst.table import format_table

DEMO = Path(__file__).parents[1] / "demo"


def quick_start(folder: Path, is_first: bool) -> tuple[Cost, None]:
    if is_first:
        os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
    commands = (
        ("lm", "train", DEMO / "questions.txt", "-k", 3, "--smoothing", "kneser-ney", "-o", folder / "lm"),
        ("graph", "--lm", folder / "lm", "--model", "en-us", "-o", folder / "graph"),
        ("decode", folder / "graph", DEMO / "audio", "-o", folder / "heard.txt"),
    )
    wall, cpu, peak = zip(*(measure(*WFST, *command)[0] for command in commands), strict=True)
    return Cost(sum(wall), sum(cpu), max(peak)), None


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        outputs = ("--stages", folder / "stages", "-o", folder / "graph")
        graph = (*WFST, "graph", "--lm", folder / "lm", "--model", "en-us", *outputs, "--compiler")
        starts = {
            "Quick start, first run": partial(quick_start, folder, is_first=True),
            "Quick start, second run": partial(quick_start, folder, is_first=False),
        }
        rows = [[name, *cells] for name, (cells, _) in in_turns(starts).items()]
        builds = {f"Its graph, {name}": partial(measure, *graph, name) for name in ("direct", "openfst")}
        in_turns(builds, 1)  # Fills Numba's cache.
        rows += [[name, *cells] for name, (cells, _) in in_turns(builds).items()]
    print(format_table(["Work", *COST_COLUMNS], rows))


if __name__ == "__main__":
    run(main)
