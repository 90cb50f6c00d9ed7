"""A long recording aligned with some of its sentences missing, for `recipes.bench.alignment --missing`."""

import csv
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile

from recipes.bench.processes import measure
from wfst.data.textgrid import Interval
from wfst.data.utterance import Utterance

_RATE = 16000
_TOLERANCE = 0.1005
_LONG_GAP = 3.0  # seconds
_COVERED = 0.8  # A gap is reported if this share of it is.


def missing_sentences(
    utterances: Sequence[Utterance], model: str, share: float, minutes: float
) -> list[tuple[str, float]]:
    """Both alignments are whole runs of the command. Words that the lexicon lacks are left in."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sentences = _join(utterances, folder / "talk.wav", 60 * minutes)
        is_kept = np.random.default_rng(0).permutation(len(sentences)) >= share * len(sentences)
        kept = [each for each, keep in zip(sentences, is_kept, strict=True) if keep]
        for kind, text in (("full", sentences), ("part", kept)):
            (folder / "talk.txt").write_text("".join(f"{each.text}\n" for each in text), encoding="utf-8")
            arguments = ("align", folder / "talk.wav", "--model", model, "-o", folder / kind)
            cost, _ = measure(sys.executable, "-m", "wfst", *arguments)
        full, part = (_table(folder / kind / "words.tsv", "word") for kind in ("full", "part"))
        false_alarms, reports = (
            _table(folder / kind / "mismatches.tsv", "kind") for kind in ("full", "part")
        )
    sentence_of = np.searchsorted([each.end for each in sentences[:-1]], [sum(word[1:]) / 2 for word in full])
    found = defaultdict(list)
    for word in part:
        found[word.text].append(word)
    right = sum(
        any(
            max(abs(each.start - word.start), abs(each.end - word.end)) <= _TOLERANCE
            for each in found[word.text]
        )
        for word, at in zip(full, sentence_of, strict=True)
        if is_kept[at]
    )
    words = sum(len(each.text.split()) for each in kept)
    gaps = [gap for gap in _gaps(full, is_kept[sentence_of].tolist()) if gap.end - gap.start >= _LONG_GAP]
    passed_over = [each for each in reports if each.text == "untranscribed"]
    covered = [sum(_overlap(gap, each) for each in passed_over) / (gap.end - gap.start) for gap in gaps]
    return [
        ("minutes", sentences[-1].end / 60),
        ("sentences missing", len(sentences) - len(kept)),
        ("words left", words),
        ("within 0.1 s of the full alignment, %", 100 * right / words),
        ("gaps of 3 s or more", len(gaps)),
        ("of those, reported", sum(each >= _COVERED for each in covered)),
        ("mismatches reported with the whole transcript", len(false_alarms)),
        ("peak GB", cost.peak_gigabytes),
        ("CPU s", cost.cpu_seconds),
    ]


def _join(utterances: Sequence[Utterance], path: Path, seconds: float) -> list[Interval]:
    """Write the recording, and return its sentences."""
    sentences = []
    start = 0.0
    with soundfile.SoundFile(path, "w", _RATE, 1, "PCM_16") as file:
        for each in cycle(utterances):
            file.write((audio := each.load_audio()).samples)
            sentences.append(Interval(" ".join(each.words or ()), start, start := start + audio.seconds))
            if start >= seconds:
                break
    return sentences


def _table(path: Path, text: str) -> list[Interval]:
    with open(path, encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return [Interval(row[text], float(row["start"]), float(row["end"])) for row in rows]


def _gaps(words: Sequence[Interval], is_kept: Sequence[bool]) -> list[Interval]:
    """From the first word to the last of each run of missing ones."""
    edges = np.flatnonzero(np.diff([1, *is_kept, 1])).reshape(-1, 2)
    return [Interval("", words[first].start, words[end - 1].end) for first, end in edges]


def _overlap(one: Interval, other: Interval) -> float:
    return max(min(one.end, other.end) - max(one.start, other.start), 0.0)
