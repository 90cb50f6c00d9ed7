"""What building a graph costs: for the English model, and for CTC beside kaldilm and kaldifst.

Every build is a process of its own, timed from its start to its graph on disk.
"""

import argparse
import importlib.util
import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from recipes.bench.processes import COST_COLUMNS, WFST, Cost, in_turns, measure
from recipes.command import run
from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.load import load_model
from wfst.fst.symbols import read_symbols, write_symbols
from wfst.table import format_table

# The steps of icefall's recipe, less its last determinisation. It is handed L and H ready-made.
PEER = """
import os, sys, time, kaldifst, kaldilm
os.chdir(sys.argv[2])
kaldilm.arpa2fst(sys.argv[1], "G.fst", disambig_symbol="#0", read_symbol_table="words.txt")
printing = time.time() - os.path.getmtime("G.fst")
G, L, H = (kaldifst.StdVectorFst.read(name + ".fst") for name in "GLH")
kaldifst.arcsort(L, sort_type="olabel")
LG = kaldifst.compose(L, G)
kaldifst.determinize_star(LG)
kaldifst.minimize_encoded(LG)
kaldifst.arcsort(LG, sort_type="ilabel")
kaldifst.arcsort(H, sort_type="olabel")
HLG = kaldifst.compose(H, LG)
HLG.write("HLG.fst")
print(printing, HLG.num_states)
"""


def build(lm: Path, output: Path, *options: str | Path) -> tuple[Cost, dict[str, object]]:
    cost, printed = measure(*WFST, "graph", "--lm", lm, "-o", output, "--json", *options)
    return cost, json.loads(printed.splitlines()[-1])


def build_with_kaldifst(arpa: Path, ours: Path, folder: Path) -> tuple[Cost, int]:
    """Write HLG.fst and words.txt with the lexicon and tokens of our graph. Also count the states."""
    parts = ("--part", "L", "--part", "H")
    measure(*WFST, "export", ours, "--for", "openfst", *parts, "--format", "vector", "-o", folder)
    write_symbols(folder / "words.txt", [*read_symbols(folder / "L.osyms"), "<s>", "</s>"])
    cost, printed = measure(sys.executable, "-c", PEER, arpa.resolve(), folder)
    # After writing G, kaldilm always prints it into a string. We do no such work, so that time is taken off.
    printing, states = map(float, printed.split()[-2:])
    return Cost(cost.wall_seconds - printing, cost.cpu_seconds - printing, cost.peak_gigabytes), int(states)


def english(lm: Path, folder: Path) -> str:
    rows = []
    stages = []
    for backoff in ("epsilon", "exact"):
        cost, report = build(lm, folder / backoff, "--model", "en-us", "--backoff", backoff)
        rows.append((f"en-us, {backoff} back-off", report["states"], report["arcs"], *cost))
        stages.append(f"Seconds by stage, {backoff}: {report['seconds']}")
    if importlib.util.find_spec("pynini"):
        cost, _ = measure(
            *WFST, "export", folder / "epsilon", "--for", "openfst", "--part", "LG", "-o", folder / "LG"
        )
        rows.append(("its L∘G alone, by pynini", None, None, *cost))
    return "\n".join([format_table(["Graph", "States", "Arcs", "Wall s", "CPU s", "Peak GB"], rows), *stages])


def ctc(arpa: Path, folder: Path) -> str:
    model = load_model("en-us")
    assert isinstance(model.units, HmmSet)
    (folder / "tokens.txt").write_text("\n".join(["<blk>", *(p for p in model.units.phones if p != "SIL")]))
    units: tuple[str | Path, ...] = ("--tokens", folder / "tokens.txt", "--lexicon", str(model.lexicon_path))

    def ours() -> tuple[Cost, object]:
        cost, report = build(arpa, folder / "ctc", *units)
        return cost, report["states"]

    contestants: dict[str, Callable[[], tuple[Cost, object]]] = {"wfst graph": ours}
    if importlib.util.find_spec("kaldilm") and importlib.util.find_spec("kaldifst"):
        contestants["kaldilm and kaldifst"] = partial(
            build_with_kaldifst, arpa, folder / "ctc", folder / "peer"
        )
    else:
        print("Skipped: kaldilm or kaldifst is not installed (pip install '.[peers]').")
    rows = [(name, states, *cells) for name, (cells, states) in in_turns(contestants).items()]
    return format_table(["ARPA to CTC graph", "States", *COST_COLUMNS], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path, help="an English language model, native or ARPA")
    lm = parser.parse_args().lm
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measure(*WFST, "lm", "convert", lm, "-o", folder / "lm.arpa")
        (folder / "warm.txt").write_text("hello world\n")
        measure(*WFST, "lm", "train", folder / "warm.txt", "-k", 2, "-o", folder / "warm.arpa")
        build(folder / "warm.arpa", folder / "warm", "--model", "en-us")  # Fills Numba's cache.
        print(english(lm, folder), ctc(folder / "lm.arpa", folder), sep="\n\n")


if __name__ == "__main__":
    run(main)
