"""Recognise AN4's test set with the English model, beside PocketSphinx with the same LM and dictionary.

python -m recipes.an4 AN4 -o exp/an4

This leaves the data folders `train` and `test`, the graph and both systems' words in the output folder.
"""

import argparse
from pathlib import Path

from recipes.command import run
from recipes.corpora import an4_lexicon, an4_utterances, write_data_folder
from recipes.english import add_options, compare
from wfst import train_lm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, help="the folder that holds etc and wav")
    add_options(parser, pf=1, output="exp/an4")
    arguments = parser.parse_args()
    train, test = (
        write_data_folder(arguments.output / part, an4_utterances(arguments.corpus, part))
        for part in ("train", "test")
    )
    lm = train_lm(train / "sentences.txt", arguments.order, arguments.pf, arguments.smoothing)
    print(compare(lm, an4_lexicon(arguments.corpus), test, arguments.output, with_peer=True))


if __name__ == "__main__":
    run(main)
