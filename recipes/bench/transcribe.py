"""`wfst transcribe` with no other input: its errors, and the wait at first, again, and with new prose."""

import argparse
import os
import tempfile
from pathlib import Path

import wfst
from recipes.bench.processes import COST_COLUMNS, WFST, Cost, in_turns, measure
from recipes.command import read_lines, run
from recipes.corpora import librispeech_utterances
from wfst.table import format_table

PROSE_LINES = 200


def error_rate(subset: Path, model: str) -> float:
    utterances = librispeech_utterances(subset)
    heard = wfst.transcribe([each.path for each in utterances], model=model, jobs=1).words
    return wfst.score(
        {each.id: [word.lower() for word in each.words or ()] for each in utterances}, heard
    ).wer


def waits(model: str, prose: Path, folder: Path) -> list[list[str]]:
    recording = wfst.demo_folder() / "audio/slt-1.flac"
    command = (*WFST, "transcribe", recording, "--model", model)
    first = measure(*command, "--keep-graph", folder / "graph")[0]
    lines = (line for line in read_lines(prose) if line.strip())

    def with_new_prose() -> tuple[Cost, str]:
        (folder / "prose.txt").write_text("\n".join(next(lines) for _ in range(PROSE_LINES)), "utf-8")
        return measure(*command, "--text", folder / "prose.txt")

    timed = in_turns(
        {
            "transcribe again": lambda: measure(*command),
            "decode, with its graph": lambda: measure(*WFST, "decode", folder / "graph", recording),
            f"with {PROSE_LINES} new lines": with_new_prose,
        }
    )
    rows = [["the first transcribe", *(f"{figure:.1f}" for figure in first)]]
    return rows + [[name, *cells] for name, (cells, _) in timed.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subsets", type=Path, nargs="*", help="of LibriSpeech, for error rates")
    parser.add_argument("--prose", type=Path, help=f"at least {3 * PROSE_LINES} lines, for the times")
    parser.add_argument("--model", default="en-us-ctc")
    arguments = parser.parse_args()
    for subset in arguments.subsets:
        print(f"{subset}: WER {error_rate(subset, arguments.model):.2f}", flush=True)
    if arguments.prose:
        with tempfile.TemporaryDirectory() as folder:
            os.environ.setdefault("HF_HOME", os.fspath(Path.home() / ".cache/huggingface"))
            os.environ["XDG_CACHE_HOME"] = folder
            print(format_table(["Run", *COST_COLUMNS], waits(arguments.model, arguments.prose, Path(folder))))


if __name__ == "__main__":
    run(main)
