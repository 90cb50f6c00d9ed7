"""`build_ctcdecoder` beside pyctcdecode's, on a model's scores of clean and of degraded speech."""

import argparse
import itertools
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import wfst
from recipes.bench import ctc_program
from recipes.bench.degraded import RATE, degrade
from recipes.bench.processes import RUNS, measure, spread
from recipes.command import run
from recipes.corpora import librispeech_utterances
from wfst.lm.store import open_lm
from wfst.table import format_table
from wfst.text.corpus import MARKERS

MODEL = "facebook/wav2vec2-base-960h"
KINDS = ("clean", "degraded")
ALPHAS = (0.2, 0.3, 0.5, 0.7, 1.0)
BETAS = (-1.5, 0.0, 1.5)
OFFSETS = (-10.0, -7.0, -13.0)

Settings = dict[str, float]


class Trial(NamedTuple):
    wer: float
    seconds: float


class Program(NamedTuple):
    python: str
    module: str
    lm: Path

    def output(self, scores: Path, settings: list[Settings]) -> tuple[list[Any], float]:
        """Its lines of JSON, and its peak memory."""
        command = (
            self.python,
            "-P",
            ctc_program.__file__,
            self.module,
            self.lm,
            scores,
            json.dumps(settings),
        )
        cost, printed = measure(*command)
        return [json.loads(line) for line in printed.splitlines() if line[:2] == '{"'], cost.peak_gigabytes

    def trials(self, scores: Path, settings: list[Settings]) -> list[Trial]:
        references = wfst.read_transcripts(scores / "text")
        said = {name: " ".join(words).lower().split() for name, words in references.items()}
        found = []
        for line in self.output(scores, settings)[0][1:]:
            heard = {name: text.split() for name, text in line["texts"].items()}
            found.append(Trial(wfst.score(said, heard).wer, line["seconds"]))
        return found

    def tuned(self, scores: Path) -> Settings:
        """The best α and β, and then the best offset for unknown words. Ties go to the first."""

        def best(grid: list[Settings]) -> Settings:
            return grid[int(np.argmin([trial.wer for trial in self.trials(scores, grid)]))]

        weights = best([{"alpha": a, "beta": b} for a, b in itertools.product(ALPHAS, BETAS)])
        return best([weights | {"unk_score_offset": offset} for offset in OFFSETS])


def write_scores(subset: Path, name: str, output: Path) -> None:
    """The folders NAME-clean and NAME-degraded, unless they are there. It needs `transformers`."""
    for kind in KINDS:
        folder = output / f"{name}-{kind}"
        if (folder / "text").exists():
            continue
        model = wfst.load_model(MODEL)
        assert isinstance(model.units, wfst.Tokens)
        folder.mkdir(parents=True, exist_ok=True)
        (output / "labels.json").write_text(json.dumps([label.lower() for label in model.units.names]))
        utterances = librispeech_utterances(subset)
        for each in utterances:
            samples = wfst.read_audio(each.path).samples
            samples = samples if kind == "clean" else degrade(samples, each.id)
            np.save(folder / f"{each.id}.npy", model.score(wfst.Audio(samples, RATE)))
        wfst.write_transcripts(folder / "text", {each.id: list(each.words or ()) for each in utterances})


def compare(programs: list[Program], output: Path) -> None:
    rows = []
    for kind in KINDS:
        chosen = [program.tuned(output / f"tune-{kind}") for program in programs]
        pairs = list(zip(programs, chosen, strict=True))
        rounds = [[p.trials(output / f"test-{kind}", [each])[0] for p, each in pairs] for _ in range(RUNS)]
        for (program, settings), trials in zip(pairs, zip(*rounds, strict=True), strict=True):
            shown = ", ".join(f"{value:g}" for value in settings.values())
            seconds = spread([trial.seconds for trial in trials])
            rows.append([kind, program.module, shown, f"{trials[0].wer:.2f}", seconds])
    print(format_table(["Speech", "Decoder", "α, β, offset", "WER", "CPU s"], rows), flush=True)


def start_up(programs: list[Program], output: Path) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        for program, turn in itertools.product(programs, ("first", "next")):
            lines, peak = program.output(output / "test-clean", [])
            rows.append([program.module, turn, f"{lines[0]['ready']:.1f}", f"{peak:.2f}"])
    print(format_table(["Decoder", "Run", "Seconds to the first words", "Peak GB"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path, help="a KenLM binary of lower-case words")
    parser.add_argument("tune", type=Path, help="a LibriSpeech subset to choose the weights on")
    parser.add_argument("test", type=Path, help="another to measure on")
    parser.add_argument("--peer", metavar="PYTHON", help="one with pyctcdecode and kenlm; they need NumPy 1")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the scores are kept here")
    arguments = parser.parse_args()
    write_scores(arguments.tune, "tune", arguments.output)
    write_scores(arguments.test, "test", arguments.output)
    words = open_lm(arguments.lm).words[len(MARKERS) :]
    (arguments.output / "unigrams.txt").write_text("\n".join(words), encoding="utf-8")
    programs = [Program(sys.executable, "wfst", arguments.lm)]
    if arguments.peer:
        programs.append(Program(arguments.peer, "pyctcdecode", arguments.lm))
    compare(programs, arguments.output)
    start_up(programs, arguments.output)


if __name__ == "__main__":
    run(main)
