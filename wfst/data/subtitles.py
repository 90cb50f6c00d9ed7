"""SRT and WebVTT subtitles."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from wfst.data.cues import make_cues
from wfst.data.textgrid import Interval
from wfst.errors import InputError, StrPath
from wfst.files.output import write_text

_TIME = r"(?:(\d{1,6}):)?(\d{1,2}):(\d{1,2})(?:[.,](\d{1,6}))?"
_TIMING = re.compile(rf"\s*{_TIME}\s*-->\s*{_TIME}(?:\s.*)?")
_LOOKS_TIMED = re.compile(r"\s*-?\d+:\d.*->")
_SRT_MARKUP = re.compile(r"</?(?:[bisu]|br|font)\b[^<>]*>|\{\\[^{}]*\}|\{/?[biu]\}|\\[Nnh]", re.IGNORECASE)
_VTT_MARKUP = re.compile(r"<rt>[^<]*</rt>|<[^<>]*>")
_VTT_WORD_TIME = re.compile(r"<[\d:.]+><c>")
_ENTITY = re.compile(r"&#?\w+;")
_NOT_SPOKEN = re.compile(r"^\s*(?:[-–—](?!\d|-)|>>+)|[♪♫\u200e\u200f\u202a-\u202e]")
# SRT has no escapes. This character shows as nothing, and keeps players from seeing a tag or a time.
_JOINER = "\N{WORD JOINER}"
_SRT_SYNTAX = re.compile(r"[<{\\]|&(?=#?\w+;)|-(?=>)")


def write_srt(path: StrPath, words: Sequence[Interval], segments: Iterable[tuple[float, float]] = ()) -> None:
    """Write timed words as SRT. No cue runs over from one of the (start, end) `segments` into the next."""
    write_text(path, srt_text(make_cues(words, segments)))


def write_vtt(path: StrPath, words: Sequence[Interval], segments: Iterable[tuple[float, float]] = ()) -> None:
    """As `write_srt`, in WebVTT."""
    write_text(path, vtt_text(make_cues(words, segments)))


def srt_text(cues: Iterable[Interval]) -> str:
    return "".join(
        f"{number}\n{_timing(cue, ',')}\n{_SRT_SYNTAX.sub(_joined, cue.text)}\n\n"
        for number, cue in enumerate(cues, 1)
    )


def vtt_text(cues: Iterable[Interval]) -> str:
    return "WEBVTT\n\n" + "".join(
        f"{_timing(cue, '.')}\n" + html.escape(cue.text, quote=False).replace("\\", "\\" + _JOINER) + "\n\n"
        for cue in cues
    )


def parse_subtitles(text: str, path: StrPath) -> list[Interval]:
    """The cues that have words, in order of time, without markup, speakers' dashes and notes of music."""
    is_vtt = text.lstrip().startswith("WEBVTT")
    # Captions that roll up, as YouTube's do, repeat each line in the next cue.
    rolls_up = is_vtt and _VTT_WORD_TIME.search(text) is not None
    cues = []
    last_line = None
    for start, end, marked in _cues(text, is_vtt, path):
        lines = [line for each in marked if (line := _plain(each, is_vtt))]
        new = lines[1:] if rolls_up and lines[:1] == [last_line] else lines
        if new:
            cues.append(Interval(" ".join(new), start, end))
            last_line = new[-1]
    return sorted(cues, key=lambda cue: cue.start)


def _cues(text: str, is_vtt: bool, path: StrPath) -> Iterator[tuple[float, float, list[str]]]:
    lines = text.split("\n")
    timings = [(at, _TIMING.fullmatch(line)) for at, line in enumerate(lines) if _LOOKS_TIMED.match(line)]
    for (at, timing), (until, _) in pairwise([*timings, (len(lines), None)]):
        if timing is None:
            remedy = "write them as " + (
                "00:01:02.500 --> 00:01:04.000" if is_vtt else "00:01:02,500 --> ..."
            )
            raise InputError(path, "these times cannot be read", remedy, at + 1)
        start = _seconds(*timing.groups()[:4])
        end = _seconds(*timing.groups()[4:])
        if end < start:
            raise InputError(path, "this cue ends before it starts", "correct its times", at + 1)
        body = lines[at + 1 : until]
        while body and not body[0].strip() and not is_vtt:
            del body[0]
        if is_vtt and "" in body:  # What follows is a note, a style, or the next cue's name.
            body = body[: body.index("")]
        elif not is_vtt and until < len(lines):
            while body and not body[-1].strip():
                del body[-1]
            # The next cue's number, unless the cues have none and this is the last line of text.
            if body and body[-1].strip().isdecimal() and (lines[until - 1].strip() or "" in body):
                del body[-1]
        yield start, end, body


def _plain(line: str, is_vtt: bool) -> str:
    if is_vtt:
        line = _VTT_MARKUP.sub("", line)
    else:
        line = _SRT_MARKUP.sub(lambda tag: " " if tag[0].lower().startswith(("\\", "<br")) else "", line)
    line = _ENTITY.sub(lambda entity: html.unescape(entity[0]), line)
    return " ".join(_NOT_SPOKEN.sub(" ", line).replace(_JOINER, "").split())


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}"), 6)


def _joined(mark: re.Match[str]) -> str:
    return mark[0] + _JOINER


def _timing(cue: Interval, point: str) -> str:
    def clock(seconds: float) -> str:
        minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
        return (
            f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}{point}{milliseconds % 1000:03}"
        )

    return f"{clock(cue.start)} --> {clock(cue.end)}"
