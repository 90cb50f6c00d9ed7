"""Training and scoring beside KenLM's lmplz and query, and training within a memory limit.

    python -m recipes.bench.lm TEXT [--scale 10 --memory 2G]

Every figure is of a whole process, start-up included. KenLM's programs are taken from the PATH.
"""

import argparse
import json
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from recipes.bench.processes import COST_COLUMNS, WFST, Cost, in_turns, measure
from recipes.command import run
from wfst.files.text import read_lines, utf8_blocks
from wfst.table import format_table


def train(text: Path, order: int, output: Path, *options: str) -> tuple[Cost, int]:
    """What it costs to train a Kneser-Ney model, and the model's arcs."""
    settings = ("-k", order, "--smoothing", "kneser-ney", "--json", *options)
    cost, printed = measure(*WFST, "lm", "train", text, "-o", output, *settings)
    return cost, json.loads(printed.splitlines()[-1])["arcs"]


def warm_up(folder: Path) -> None:
    """Fill Numba's cache, which a user does once."""
    (text := folder / "warm.txt").write_text("a b\n")
    train(text, 2, folder / "warm.arpa")
    measure(*WFST, "lm", "eval", folder / "warm.arpa", text)


def compare(text: Path, order: int, folder: Path) -> str:
    native, ours, theirs, binary = (
        folder / name for name in ("our.lm", "our.arpa", "kenlm.arpa", "kenlm.bin")
    )
    contestants: dict[str, Callable[[], tuple[Cost, object]]] = {
        "wfst lm train, native": lambda: (train(text, order, native)[0], None),
        "wfst lm train, ARPA": lambda: (train(text, order, ours)[0], None),
        "wfst lm eval": partial(
            perplexity, r'"perplexity": ([\d.]+)', *WFST, "lm", "eval", native, text, "--json"
        ),
    }
    if all(map(shutil.which, ("lmplz", "build_binary", "query"))):
        lmplz = ("lmplz", "-o", order, "-S", "4G", "-T", folder, "--discount_fallback", "--arpa", theirs)
        measure(*lmplz, text=text)
        measure("build_binary", theirs, binary)
        contestants["lmplz -S 4G, ARPA"] = lambda: (measure(*lmplz, text=text)[0], None)
        contestants["query"] = partial(
            perplexity, r"excluding OOVs:.(.+)", "query", "-v", "summary", binary, text=text
        )
    else:
        print("KenLM is skipped: lmplz, build_binary and query are not all on the PATH.")
    rows = [(name, *cells, result) for name, (cells, result) in in_turns(contestants).items()]
    return format_table(("Work", *COST_COLUMNS, "Perplexity"), rows)


def perplexity(pattern: str, *command: object, text: Path | None = None) -> tuple[Cost, str]:
    cost, printed = measure(*command, text=text)
    return cost, f"{float(re.findall(pattern, printed)[0]):.4f}"


def enlarge(text: Path, times: int, output: Path) -> None:
    """Write copies of a text that share few n-grams: in each, words of like frequency trade places."""
    ranked = [
        word for word, _ in Counter(w for _, line in read_lines(text) for w in line.split()).most_common()
    ]
    bands = [ranked[begin : begin + 50] for begin in range(0, len(ranked), 50)]
    with open(output, "w", encoding="utf-8") as file:
        for copy in range(times):
            other = {
                word: band[(rank + copy) % len(band)] for band in bands for rank, word in enumerate(band)
            }
            file.writelines(
                " ".join(map(other.__getitem__, line.split())) + "\n" for _, line in read_lines(text)
            )


def scale(text: Path, order: int, most: int, memory: str, folder: Path, output: Path | None) -> str:
    rows = []
    model = output or folder / "large.lm"
    for times in sorted({1, (most + 2) // 3, most}):
        enlarge(text, times, folder / "large.txt")
        cost, arcs = train(folder / "large.txt", order, model, "--memory", memory, "--temp-dir", str(folder))
        rows.append((f"{times} × text, --memory {memory}", *cost, arcs, cost.wall_seconds / times))
    return format_table(("work", "wall s", "CPU s", "peak GB", "arcs", "wall s a copy"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("text", type=Path, help="one sentence a line; may be compressed")
    parser.add_argument("-k", "--order", type=int, default=4)
    parser.add_argument("--scale", type=int, metavar="N", help="time texts up to N times as large, not KenLM")
    parser.add_argument("--memory", default="2G", help="the limit for --scale")
    parser.add_argument("-o", "--output", type=Path, help="keep the largest model of --scale here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with open(text := folder / "text.txt", "wb") as plain:
            plain.writelines(utf8_blocks(arguments.text))
        warm_up(folder)
        if arguments.scale:
            print(scale(text, arguments.order, arguments.scale, arguments.memory, folder, arguments.output))
        else:
            print(compare(text, arguments.order, folder))


if __name__ == "__main__":
    run(main)
