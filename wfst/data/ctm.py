"""NIST's CTM: a recording, a channel, a start, a duration and a word on each line."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from wfst.errors import InputError, StrPath
from wfst.files.output import write_text


class Track(NamedTuple):
    """A recording and one of its channels, under the names that a CTM and its STM give them."""

    file: str
    channel: str = "1"


class CtmWord(NamedTuple):
    track: Track
    start: float
    end: float
    text: str
    confidence: float | None
    choices: tuple[tuple[str, ...], ...] = ()  # if it has alternatives, of which `text` is the first


def parse_ctm(text: str, path: StrPath) -> list[CtmWord]:
    """In order of time."""
    words = []
    choices: list[list[CtmWord]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(";;"):
            continue
        mark = "".join(line.split()[4:5]).upper()
        if mark == ("<ALT>" if choices else "<ALT_BEGIN>"):
            choices.append([])
        elif mark == "<ALT_END>" and choices:
            words += _as_one(choices)
            choices = []
        else:
            (choices[-1] if choices else words).append(_word(line, path, number))
    if choices:
        raise InputError(path, "the file ends among alternatives", "close them with <ALT_END>")
    return sorted(words, key=lambda word: word.start)


def _word(line: str, path: StrPath, number: int) -> CtmWord:
    with suppress(ValueError):
        file, channel, first, length, word, *more = line.split()
        start = float(first)
        end = start + float(length)
        confidence = float(more[0]) if more and more[0].upper() != "NA" else None
        if -math.inf < start <= end < math.inf:
            return CtmWord(Track(file, channel), start, end, word, confidence)
    remedy = "give a recording, a channel, a start, a duration, a word and perhaps a confidence"
    raise InputError(path, "this is not a line of a CTM file", remedy, number)


def _as_one(choices: list[list[CtmWord]]) -> list[CtmWord]:
    """Alternatives begin with their first word, and have the middle of their last, as in sclite."""
    if not (words := [word for choice in choices for word in choice]):
        return []
    start = min(word.start for word in words)
    end = max(word.start + word.end for word in words) - start
    texts = tuple(tuple(word.text for word in choice if word.text != "@") for choice in choices)
    return [CtmWord(words[0].track, start, end, " ".join(texts[0]), None, texts)]


def track_names(tracks: Iterable[Track]) -> dict[Track, str]:
    """A recording's name, with the channel's after it if there are several."""
    distinct = list(dict.fromkeys(tracks))
    channels = Counter(track.file for track in distinct)
    return {
        each: each.file if channels[each.file] == 1 else f"{each.file}-{each.channel}" for each in distinct
    }


def write_ctm(path: StrPath, rows: Iterable[tuple[Track | str, float, float, str]]) -> None:
    """Write (track, start, end, word) rows, sorted as sclite wants them. Times are in seconds."""
    named = [
        (Track(key) if isinstance(key, str) else key, start, end, word) for key, start, end, word in rows
    ]
    lines = (
        f"{file} {channel} {start:.3f} {end - start:.3f} {word}\n"
        for (file, channel), start, end, word in sorted(named, key=lambda row: row[:2])
    )
    write_text(path, "".join(lines))
