"""What the AN4 and LibriSpeech recipes share: from a language model to a table of error rates."""

import argparse
import sys
import time
from pathlib import Path

from recipes.command import SMOOTHINGS
from recipes.pocketsphinx_peer import Options, PocketSphinx
from recipes.table import format_table
from wfst import (
    BackoffAutomaton,
    Recognizer,
    build_graph,
    read_data,
    read_lexicon,
    read_transcripts,
    save_graph,
    score,
    write_transcripts,
)


def add_options(parser: argparse.ArgumentParser, *, pf: int, output: str) -> None:
    parser.add_argument("-k", "--order", type=int, default=3)
    parser.add_argument("--pf", type=int, default=pf)
    parser.add_argument("--smoothing", choices=SMOOTHINGS, default="syntactic")
    parser.add_argument("-o", "--output", type=Path, default=Path(output))


def compare(
    lm: BackoffAutomaton, lexicon_path: Path | None, data: Path, output: Path, *, with_peer: bool
) -> str:
    """Decode a data folder at the default settings, on one thread."""
    lexicon = read_lexicon(lexicon_path) if lexicon_path else None
    utterances = read_data(data)
    graph = build_graph(lm, model="en-us", lexicon=lexicon)
    save_graph(graph, output / "graph")
    recognizer = Recognizer(graph, model="en-us")
    start = time.process_time()
    batch = recognizer.transcribe_all(utterances, jobs=1)
    systems = {"wfst": (batch.words, time.process_time() - start)}
    if batch.failures:
        print(*batch.failures.values(), "Their words count as deleted.", sep="\n", file=sys.stderr)
    if with_peer:
        decode = PocketSphinx(lm, lexicon).decoder(Options())
        heard = {each.id: decode(each) for each in utterances if each.id in batch.transcripts}
        seconds = sum(taken for _, taken in heard.values())
        systems["PocketSphinx"] = {key: words for key, (words, _) in heard.items()}, seconds
    rows = []
    for name, (words, seconds) in systems.items():
        write_transcripts(output / f"{name.lower()}.txt", words)
        rate = score(read_transcripts(data / "text"), words)
        rows.append((name, rate.wer, rate.percent_w, "{:.2f} to {:.2f}".format(*rate.interval), seconds))
    return format_table(["system", "WER", "%W", "95% interval", "CPU seconds"], rows)
