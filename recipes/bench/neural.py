"""en-us-ctc beside en-us, from a language model and FLAC files to words; and on one long recording.

Every step is a process of its own, on one thread, with the default settings.
"""

import argparse
import os
import tempfile
from pathlib import Path

import soundfile

from recipes.bench.processes import WFST, Cost, measure
from recipes.command import run
from recipes.corpora import librispeech_utterances, write_data_folder
from wfst.data.transcripts import read_transcripts
from wfst.data.utterance import Utterance
from wfst.evaluate.error_rate import score
from wfst.table import format_table


def joined(utterances: list[Utterance], path: Path) -> tuple[Utterance, float]:
    """One recording of them all, and its seconds."""
    with soundfile.SoundFile(path, "w", 16000, 1) as file:
        for each in utterances:
            file.write(each.load_audio().samples)
        seconds = file.frames / file.samplerate
    words = tuple(word for each in utterances for word in each.words or ())
    return Utterance(path.stem, str(path), words=words), seconds


def decode(graph: Path, utterances: list[Utterance], folder: Path) -> tuple[Cost, float]:
    """What it costs, and the WER."""
    data = write_data_folder(folder / "data", utterances)
    cost, _ = measure(*WFST, "decode", graph, data, "--jobs", 1, "-o", folder / "heard.txt")
    return cost, score(read_transcripts(data / "text"), read_transcripts(folder / "heard.txt")).wer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lm", type=Path, help="a language model of English words")
    parser.add_argument("subset", type=Path, help="a LibriSpeech subset in its original layout")
    parser.add_argument("--utterances", type=int, metavar="N", help="use only the first N")
    arguments = parser.parse_args()
    utterances = librispeech_utterances(arguments.subset)[: arguments.utterances]
    builds = []
    decodes = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["XDG_CACHE_HOME"] = str(folder / "cache")
        for model, note in (("en-us", ""), ("en-us-ctc", ", empty cache"), ("en-us-ctc", ", again")):
            cost, _ = measure(*WFST, "graph", "--lm", arguments.lm, "--model", model, "-o", folder / model)
            builds.append([model + note, *cost])
            decode(folder / model, utterances[:1], folder)  # Fills Numba's cache, which a user does once.
        whole, seconds = joined(utterances, folder / "whole.flac")
        part, part_seconds = joined(utterances[: len(utterances) // 4 + 1], folder / "part.flac")
        for model, audio, given, length in (
            ("en-us", "apart", utterances, seconds),
            ("en-us-ctc", "apart", utterances, seconds),
            ("en-us-ctc", "joined", [whole], seconds),
            ("en-us-ctc", "a quarter, joined", [part], part_seconds),
        ):
            (_, cpu_seconds, peak), wer = decode(folder / model, given, folder)
            decodes.append([model, audio, wer, cpu_seconds, length / cpu_seconds, peak])
    print(format_table(["Graph", "Wall s", "CPU s", "Peak GB"], builds), end="\n\n")
    print(format_table(["Model", "Audio", "WER", "CPU s", "Times real time", "Peak GB"], decodes, labels=2))


if __name__ == "__main__":
    run(main)
