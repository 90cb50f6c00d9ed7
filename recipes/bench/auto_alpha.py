"""Can α be chosen for each utterance from how sure its scores are?

The rule is a line in the mean entropy of the frames. It and the best fixed α are fitted to clean and degraded
speech together. This reads the scores that `recipes.bench.ctc_decoders` has kept.
"""

import argparse
import itertools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wfst
from recipes.bench.ctc_decoders import KINDS
from recipes.command import run
from wfst.arrays import Float64, Int64
from wfst.table import format_table

ALPHAS = np.array([0.2, 0.3, 0.5, 0.7, 0.9, 1.1])
SLOPES = (0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 6.0)


class Decoded(NamedTuple):
    entropy: Float64  # by utterance
    errors: Int64  # utterances by ALPHAS
    words: int

    def errors_with(self, least: float, slope: float) -> int:
        nearest = np.abs((least + slope * self.entropy)[:, None] - ALPHAS).argmin(axis=1)
        return int(self.errors[np.arange(len(nearest)), nearest].sum())


def decode(decoder: wfst.BeamSearchDecoderCTC, folder: Path) -> Decoded:
    said = {name: " ".join(words).lower() for name, words in wfst.read_transcripts(folder / "text").items()}
    matrices = {name: np.load(folder / f"{name}.npy") for name in said}
    errors = np.zeros((len(said), len(ALPHAS)), np.int64)
    for column, alpha in enumerate(ALPHAS):
        decoder.reset_params(alpha=alpha)
        for row, (name, scores) in enumerate(matrices.items()):
            rate = wfst.score({name: said[name].split()}, {name: decoder.decode(scores).split()})
            errors[row, column] = rate.total.errors
    entropy = np.array([-(np.exp(scores) * scores).sum(axis=1).mean() for scores in matrices.values()])
    return Decoded(entropy, errors, sum(len(text.split()) for text in said.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path, help="a model of lower-case words")
    parser.add_argument("scores", type=Path, help="the output folder of recipes.bench.ctc_decoders")
    arguments = parser.parse_args()
    decoder = wfst.build_ctcdecoder(json.loads((arguments.scores / "labels.json").read_text()), arguments.lm)
    tune = [decode(decoder, arguments.scores / f"tune-{kind}") for kind in KINDS]
    test = [decode(decoder, arguments.scores / f"test-{kind}") for kind in KINDS]
    rows = []
    for name, slopes in (("fixed", SLOPES[:1]), ("by entropy", SLOPES[1:])):
        rules = itertools.product(ALPHAS.tolist(), slopes)
        least, slope = min(rules, key=lambda rule: sum(each.errors_with(*rule) for each in tune))
        rates = [f"{100 * each.errors_with(least, slope) / each.words:.2f}" for each in test]
        rows.append([name, f"{least:g} + {slope:g} × entropy", *rates])
    print(format_table(["Choice", "α", *(f"WER, {kind}" for kind in KINDS)], rows))


if __name__ == "__main__":
    run(main)
