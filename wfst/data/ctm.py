"""NIST's CTM: a recording, a channel, a start, a duration and a word on each line."""

import math
from collections import Counter
from collections.abc import Iterable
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


def parse_ctm(text: str, path: StrPath) -> list[CtmWord]:
    """In order of time."""
    words = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(";;"):
            continue
        if "<ALT" in line.upper():
            raise InputError(path, "alternatives in a CTM are not read", "keep the first of each", number)
        try:
            file, channel, first, length, word, *more = line.split()
            start = float(first)
            end = start + float(length)
            confidence = float(more[0]) if more and more[0].upper() != "NA" else None
            if not -math.inf < start <= end < math.inf:
                raise ValueError
        except ValueError:
            remedy = "give a recording, a channel, a start, a duration, a word and perhaps a confidence"
            raise InputError(path, "this is not a line of a CTM file", remedy, number) from None
        words.append(CtmWord(Track(file, channel), start, end, word, confidence))
    return sorted(words, key=lambda word: word.start)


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
