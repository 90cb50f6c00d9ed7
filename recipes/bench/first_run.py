"""The quick start with nothing compiled and again, one short file, and the demo's graph by each compiler."""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from recipes.bench.processes import COST_COLUMNS, WFST, Cost, in_turns, measure
from recipes.command import run
from wfst.table import format_table

DEMO = Path(__file__).parents[1] / "demo"
# As its manual has it, with its own LM.
_POCKETSPHINX = """import sys, pocketsphinx, soundfile
decoder = pocketsphinx.Decoder()
decoder.start_utt()
decoder.process_raw(soundfile.read(sys.argv[1], dtype="int16")[0].tobytes(), full_utt=True)
decoder.end_utt()
print(decoder.hyp().hypstr)"""


def quick_start(folder: Path, is_first: bool, source: Path | None = None) -> tuple[Cost, None]:
    """`source` is a checkout whose package is run in place of this one."""
    kernels = folder / "kernels"
    if is_first:
        shutil.rmtree(kernels, ignore_errors=True)
    settings = [
        f"NUMBA_CACHE_DIR={kernels}",
        *([f"PYTHONPATH={source}", "PYTHONSAFEPATH=1"] if source else []),
    ]
    commands = (
        ("lm", "train", DEMO / "questions.txt", "-k", 3, "--smoothing", "kneser-ney", "-o", folder / "lm"),
        ("graph", "--lm", folder / "lm", "--model", "en-us", "-o", folder / "graph"),
        ("decode", folder / "graph", DEMO / "audio", "-o", folder / "heard.txt"),
    )
    costs = [measure("env", *settings, *WFST, *command)[0] for command in commands]
    wall, cpu, peak = zip(*costs, strict=True)
    return Cost(sum(wall), sum(cpu), max(peak)), None


def one_file(graph: Path, recording: Path) -> dict[str, Callable[[], tuple[Cost, str]]]:
    """Two whole processes: ours, and PocketSphinx's."""
    return {
        "One file, wfst": partial(measure, *WFST, "decode", graph, recording),
        "One file, PocketSphinx": partial(measure, sys.executable, "-c", _POCKETSPHINX, recording),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="also another release's quick start")
    other = parser.parse_args().against
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "ours")
        starts = {}
        for name, source in {"ours": None, **({"other": other} if other else {})}.items():
            starts[f"Quick start, first run, {name}"] = partial(
                quick_start, Path(scratch, name), True, source
            )
            starts[f"Quick start, second run, {name}"] = partial(
                quick_start, Path(scratch, name), False, source
            )
        rows = [[name, *cells] for name, (cells, _) in in_turns(starts).items()]
        outputs = ("--stages", folder / "stages", "-o", folder / "other")
        graph = (*WFST, "graph", "--lm", folder / "lm", "--model", "en-us", *outputs, "--compiler")
        warm = one_file(folder / "graph", DEMO / "audio" / "slt-1.flac")
        warm |= {f"Its graph, {name}": partial(measure, *graph, name) for name in ("direct", "openfst")}
        in_turns(warm, 1)  # Fills Numba's cache.
        rows += [[name, *cells] for name, (cells, _) in in_turns(warm).items()]
    print(format_table(["Work", *COST_COLUMNS], rows))


if __name__ == "__main__":
    run(main)
