"""Word clustering beside ClusterCat, which is taken from the PATH.

    python -m recipes.bench.cluster TEXT [-n 100 1000] [--jobs 2]

Times are of whole processes. Both sets of classes are judged by the class-bigram perplexity of the text.
"""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

from recipes.bench.processes import COST_COLUMNS, WFST, Cost, in_turns, measure
from wfst.lm.classes.cluster import bigram_perplexity
from wfst.table import format_table
from wfst.text.corpus import read_corpus
from wfst.text.word_classes import read_word_classes


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("text", type=Path)
    parser.add_argument("-n", "--count", type=int, nargs="+", default=[100])
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    text = arguments.text
    jobs = arguments.jobs
    has_peer = not arguments.no_peer and shutil.which("clustercat")
    if not has_peer:
        print("ClusterCat is skipped.")
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "classes.tsv")
        warm = Path(folder, "warm.txt")
        warm.write_text("a b\n")
        measure(*WFST, "lm", "cluster", warm, "-n", 1, "-o", output)  # fills Numba's cache

        def cluster(*command: object) -> tuple[Cost, dict[str, str]]:
            output.unlink()  # wfst does not write over the peer's file.
            return measure(*command)[0], read_word_classes(output)

        for count in arguments.count:
            ours = (*WFST, "lm", "cluster", text, "-n", count, "--jobs", jobs, "-o", output)
            theirs = ("clustercat", "--in", text, "-c", count, "-j", jobs, "--out", output)
            commands = {"wfst lm cluster": ours} | ({"clustercat": theirs} if has_peer else {})
            found = in_turns({name: partial(cluster, *command) for name, command in commands.items()})
            runs += [(name, count, cells, classes) for name, (cells, classes) in found.items()]
    corpus = read_corpus(text)
    rows = [(name, count, *cells, bigram_perplexity(corpus, classes)) for name, count, cells, classes in runs]
    print(format_table(("Program", "Classes", *COST_COLUMNS, "Perplexity"), rows))


if __name__ == "__main__":
    main()
