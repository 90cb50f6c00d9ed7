"""The cues of SRT, WebVTT and ASS files, and where their times stand in the text."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from wfst.errors import InputError, StrPath

KINDS = {"SRT": "srt", "WebVTT": "vtt", "ASS": "ass"}  # by the names that `format_of` gives

_TIME = r"(?:\d{1,6}:)?\d{1,2}:\d{1,2}(?:[.,]\d{1,6})?"
_TIMING = re.compile(rf"\s*({_TIME})\s*-->\s*({_TIME})(?:\s.*)?")
# Text may have "1:30 -> check". This is meant as times, even if it is wrong.
_LOOKS_TIMED = re.compile(r"\s*-?\d+:\d+(?:[:.,]\d.*(?:-->|->\s*\d)|\s*-->\s*\d)")
_INNER_TIME = re.compile(rf"<({_TIME})>")
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_ASS_EVENT = re.compile(r"\s*(Dialogue|Comment|Format)\s*:", re.IGNORECASE)
_ASS_FIELDS = ("layer", "start", "end", "style", "name", "marginl", "marginr", "marginv", "effect", "text")


class TimeStamp(NamedTuple):
    """A time, and the characters of the file that give it."""

    seconds: float
    begin: int
    end: int


class GivenCue(NamedTuple):
    start: TimeStamp
    end: TimeStamp
    text: str  # with its markup and line breaks; empty for a comment
    inner: tuple[TimeStamp, ...] = ()  # the times of WebVTT's words


class _FileLine(NamedTuple):
    text: str
    begin: int


def read_cues(text: str, kind: str, path: StrPath) -> list[GivenCue]:
    """In order of time. The text may be just as it was saved, with any line ends."""
    # Joining files leaves byte-order marks in the middle.
    lines = [_FileLine(each[1], each.start()) for each in _LINE.finditer(text.replace("\ufeff", " "))]
    cues = _ass_cues(lines, path) if kind == "ass" else _block_cues(lines, kind == "vtt", path)
    return sorted(cues, key=lambda cue: cue.start.seconds)


def clock(seconds: float, kind: str) -> str:
    """A time as this kind of file has it."""
    if kind == "ass":
        minutes, hundredths = divmod(round(100 * seconds), 6000)
        return f"{minutes // 60}:{minutes % 60:02}:{hundredths // 100:02}.{hundredths % 100:02}"
    minutes, thousandths = divmod(round(1000 * seconds), 60_000)
    point = "," if kind == "srt" else "."
    return f"{minutes // 60:02}:{minutes % 60:02}:{thousandths // 1000:02}{point}{thousandths % 1000:03}"


def _block_cues(lines: list[_FileLine], is_vtt: bool, path: StrPath) -> Iterator[GivenCue]:
    timed = [at for at, line in enumerate(lines) if _LOOKS_TIMED.match(line.text)]
    for at, until in pairwise([*timed, len(lines)]):
        if (timing := _TIMING.fullmatch(lines[at].text)) is None:
            example = "00:01:02.500 --> 00:01:04.000" if is_vtt else "00:01:02,500 --> 00:01:04,000"
            raise InputError(path, "these times cannot be read", f"write them as {example}", at + 1)
        start = _stamp(timing[1], lines[at].begin + timing.start(1))
        end = _stamp(timing[2], lines[at].begin + timing.start(2))
        _check_order(start, end, path, at + 1)
        body = lines[at + 1 : until]
        body = _vtt_body(body) if is_vtt else _srt_body(body, is_last=until == len(lines))
        inner = tuple(
            _stamp(time[1], line.begin + time.start(1))
            for line in body
            for time in _INNER_TIME.finditer(line.text)
        )
        yield GivenCue(start, end, "\n".join(line.text for line in body), inner)


def _vtt_body(lines: list[_FileLine]) -> list[_FileLine]:
    """After an empty line comes a note, a style, or the next cue's name."""
    # YouTube's cues may begin with a line of one space, which editors trim.
    if len(lines) > 1 and not lines[0].text and _INNER_TIME.search(lines[1].text):
        lines = lines[1:]
    return lines[: next((at for at, line in enumerate(lines) if not line.text), len(lines))]


def _srt_body(lines: list[_FileLine], is_last: bool) -> list[_FileLine]:
    filled = [at for at, line in enumerate(lines) if line.text.strip()]
    if filled and not is_last and lines[filled[-1]].text.strip().isdecimal():
        # The next cue's number, unless the cues have none and this is the last line of text.
        stands_apart = filled[-1] - filled[0] >= len(filled)
        if filled[-1] == len(lines) - 1 or stands_apart:
            del filled[-1]
    return [lines[at] for at in filled]


def _ass_cues(lines: list[_FileLine], path: StrPath) -> Iterator[GivenCue]:
    names = list(_ASS_FIELDS)
    for number, line in enumerate(lines, 1):
        if (event := _ASS_EVENT.match(line.text)) is None:
            continue
        rest = line.text[event.end() :]
        if event[1].lower() == "format":
            listed = [name.strip().lower() for name in rest.split(",")]
            names = listed if {"start", "end", "text"} <= set(listed) else names  # Styles have one too.
            continue
        is_comment = event[1].lower() == "comment"
        cells = rest.split(",", len(names) - 1)
        columns = [names.index("start"), names.index("end")]
        if len(cells) < len(names) or not all(
            re.fullmatch(f"-?{_TIME}", cells[at].strip()) for at in columns
        ):
            if is_comment:
                continue
            remedy = f"give its {len(names)} fields, with times such as 0:01:02.50"
            raise InputError(path, "this line of dialogue cannot be read", remedy, number)
        first = line.begin + event.end()
        start, end = (_stamp(cells[at], first + sum(map(len, cells[:at])) + at) for at in columns)
        if not is_comment:
            _check_order(start, end, path, number)
        yield GivenCue(start, end, "" if is_comment else cells[names.index("text")])


def _stamp(written: str, begin: int) -> TimeStamp:
    seconds = 0.0
    for part in written.replace(",", ".").split(":"):
        seconds = 60 * seconds + float(part)
    return TimeStamp(0.0 if "-" in written else round(seconds, 6), begin, begin + len(written))


def _check_order(start: TimeStamp, end: TimeStamp, path: StrPath, line: int) -> None:
    if end.seconds < start.seconds:
        raise InputError(path, "this cue ends before it starts", "correct its times", line)
