"""Praat's TextGrid. The long text form is written; the long and the short are read."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.progress import log
from wfst.words import some

# Praat reads strings, numbers and <flags> that stand alone, and passes over the rest: `xmin =`, `item [1]:`.
_TOKEN = re.compile(r'"(?:[^"]|"")*+"|!.*|[^\s="]+|"')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORD_TIER = re.compile(r"(^|[\W_])words?$|^ort(-mau)?$", re.IGNORECASE)
_PHONE_TIER = re.compile(r"(^|[\W_])(phones?|phonemes?|syllables?)$|^(mau|kan-mau)$", re.IGNORECASE)
_PAUSES = ("sil", "sp", "<eps>", "<p:>")  # as aligners label them


class Interval(NamedTuple):
    """A phone, a word or a stretch of a transcript, with its times in seconds."""

    text: str
    start: float
    end: float


def write_textgrid(path: StrPath, start: float, end: float, tiers: Mapping[str, Sequence[Interval]]) -> None:
    """Write interval tiers. Praat wants them without gaps, so a gap becomes an interval with no text."""
    span = [f"xmin = {_time(start)}", f"xmax = {_time(end)}"]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *span]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, given) in enumerate(tiers.items(), 1):
        intervals = list(_without_gaps(given, start, end))
        tier = [
            'class = "IntervalTier"',
            f"name = {_quoted(name)}",
            *span,
            f"intervals: size = {len(intervals)}",
        ]
        for index, interval in enumerate(intervals, 1):
            fields = [f"xmin = {_time(interval.start)}", f"xmax = {_time(interval.end)}"]
            tier += [f"intervals [{index}]:", *_indented([*fields, f"text = {_quoted(interval.text)}"])]
        lines += _indented([f"item [{number}]:", *_indented(tier)])
    write_text(path, "\n".join(lines) + "\n")


def parse_textgrid(text: str, path: StrPath) -> list[tuple[str, list[Interval]]]:
    """Each interval tier's name, and its intervals that have text. Point tiers are passed over."""
    values = _Values(text, path)
    values.string()
    if values.string() != "TextGrid":
        raise InputError(path, "this Praat file is not a TextGrid", "save the TextGrid alone, as a text file")
    values.span()
    tiers = []
    for _ in range(values.count() if values.flag() == "<exists>" else 0):
        kind = values.string()
        name = values.string()
        _ = values.span()
        if kind == "IntervalTier":
            rows = [(*values.span(), " ".join(values.string().split())) for _ in range(values.count())]
            tiers.append((name, [Interval(label, start, end) for start, end, label in rows if label]))
        else:
            for _ in range(values.count()):
                values.number()
                values.string()
    values.finish()
    return tiers


def textgrid_speech(text: str, path: StrPath) -> list[Interval]:
    """What is said, in order of time: the tiers of words if there are any, or else one tier a speaker."""
    tiers = [(name, tier) for name, tier in parse_textgrid(text, path) if tier]
    chosen = [tier for name, tier in tiers if _WORD_TIER.search(name)]
    if not chosen:
        others = [(name, tier) for name, tier in tiers if not _PHONE_TIER.search(name)]
        if tiers and not others:
            raise InputError(path, "it has tiers of phones, and none of words", "add a tier named 'words'")
        if len(others) > 1:
            names = some([repr(name) for name, _ in others])
            log.warning(f"{path}: the tiers {names} are read as speakers. To use just one, name it 'words'.")
        chosen = [tier for _, tier in others]
    spoken = (each for tier in chosen for each in tier if each.text not in _PAUSES)
    return sorted(spoken, key=lambda each: each.start)


class _Values:
    """The values of a Praat text file, in turn."""

    def __init__(self, text: str, path: StrPath) -> None:
        self._text = text
        self._path = path
        self._at = 0
        self._tokens = (token for token in _TOKEN.finditer(text) if token[0][0] in '"<+-.0123456789')

    def string(self) -> str:
        return self._next("text in quotes", r'(?s)".*"')[1:-1].replace('""', '"')

    def flag(self) -> str:
        return self._next("<exists>", "<exists>|<absent>")

    def count(self) -> int:
        return int(self._next("a count", r"\d{1,9}"))

    def number(self) -> float:
        return float(self._next("a time", _NUMBER))

    def span(self) -> tuple[float, float]:
        start = self.number()
        end = self.number()
        if not -math.inf < start <= end < math.inf:
            raise self._fault(f"an interval runs from {start:g} to {end:g}")
        return start, end

    def finish(self) -> None:
        if token := next(self._tokens, None):
            self._at = token.start()
            raise self._fault("there is more than the sizes above allow for")

    def _next(self, what: str, pattern: str | re.Pattern[str]) -> str:
        token = next(self._tokens, None)
        self._at = len(self._text) - 1 if token is None else token.start()
        if token is None or not re.fullmatch(pattern, token[0]):
            raise self._fault(f"expected {what}" if token else "the TextGrid is cut short")
        return token[0]

    def _fault(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._at) + 1
        return InputError(self._path, cause, "save it again from Praat, as a text file", line)


def _without_gaps(intervals: Sequence[Interval], start: float, end: float) -> Iterator[Interval]:
    for interval in intervals:
        if _time(interval.start) != _time(start):
            yield Interval("", start, interval.start)
        yield interval
        start = interval.end
    if _time(start) != _time(end):
        yield Interval("", start, end)


def _time(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]
