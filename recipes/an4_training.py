"""Train the three kinds of HMM on AN4, and compare them under a k-TSS bigram.

python -m recipes.an4_training AN4 -o work/an4-training
"""

import argparse
import os
import resource
import time
from collections.abc import Iterator
from pathlib import Path

from recipes.command import KINDS, run
from recipes.corpora import an4_lexicon, an4_utterances
from recipes.table import format_table
from wfst import (
    Corpus,
    Recognizer,
    Utterance,
    build_graph,
    read_lexicon,
    score,
    train_acoustic_model,
    train_lm,
)

HEADER = ("kind", "states", "Gaussians", "training s", "peak MB", "WER", "%W")


def set_speakers_aside(utterances: list[Utterance]) -> tuple[list[Utterance], list[Utterance]]:
    """The rest, and every fourth speaker."""
    aside = set(sorted({str(each.speaker) for each in utterances})[1::4])
    return [u for u in utterances if u.speaker not in aside], [u for u in utterances if u.speaker in aside]


def peak_megabytes() -> int:
    """An upper bound so far: this process's peak, and the largest worker's for each core."""
    own, worker = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (own + (os.cpu_count() or 1) * worker) >> 10


def compare(corpus: Path, output: Path, kinds: list[str], dev: bool) -> Iterator[tuple[object, ...]]:
    """A row of HEADER for each kind."""
    train = an4_utterances(corpus, "train")
    test = an4_utterances(corpus, "test")
    if dev:
        train, test = set_speakers_aside(train)
    lm = train_lm(Corpus.from_sentences(each.words or () for each in train), k=2)
    lexicon = read_lexicon(an4_lexicon(corpus))
    for kind in kinds:
        start = time.perf_counter()
        trained = train_acoustic_model(train, lexicon, kind, output / kind)
        seconds = round(time.perf_counter() - start)
        heard = Recognizer(build_graph(lm, model=output / kind)).transcribe_all(test).words
        rate = score({each.id: each.words or () for each in test}, heard)
        yield (
            kind,
            trained.states,
            trained.gaussians or None,
            seconds,
            peak_megabytes(),
            rate.wer,
            rate.percent_w,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, help="the folder that holds etc and wav")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder for the models")
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--dev", action="store_true", help="test on training speakers set aside")
    arguments = parser.parse_args()
    print(format_table(HEADER, compare(arguments.corpus, arguments.output, arguments.kind, arguments.dev)))


if __name__ == "__main__":
    run(main)
