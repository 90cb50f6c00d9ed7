"""The time and memory of `wfst lm alergia` on a text, and on one several times as large.

    python -m recipes.bench.alergia TEXT [--scale 10]

The larger text is drawn from a 4-gram model of the first, since copies would not make the prefix tree grow.
"""

import argparse
import json
import tempfile
from pathlib import Path

from recipes.bench.processes import WFST, measure
from wfst.files.text import read_lines
from wfst.table import format_table

SETTINGS = {
    "plain Alergia, unigram interpolation": ("--smoothing", "unigram", "--weight", 0.8),
    "hierarchy, weights fitted": (),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("text", type=Path)
    parser.add_argument("--scale", type=int, default=10)
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.lm")
        larger = Path(folder, "larger.txt")
        measure(*WFST, "lm", "train", arguments.text, "-k", 4, "--smoothing", "kneser-ney", "-o", model)
        count = arguments.scale * sum(1 for _ in read_lines(arguments.text))
        larger.write_text(measure(*WFST, "lm", "sample", model, "-n", count)[1], encoding="utf-8")
        measure(*WFST, "lm", "alergia", arguments.text, "-o", model)  # fills Numba's cache
        for text in (arguments.text, larger):
            words = sum(len(line.split()) for _, line in read_lines(text))
            for name, options in SETTINGS.items():
                cost, printed = measure(*WFST, "lm", "alergia", text, *options, "-o", model, "--json")
                rows.append((name, words, json.loads(printed.splitlines()[-1])["states"], *cost))
    print(format_table(("model", "words", "states", "wall s", "CPU s", "peak GB"), rows))


if __name__ == "__main__":
    main()
