"""NIST's STM: a recording, a channel, a speaker, two times, perhaps a label, and words on each line."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from wfst.data.ctm import Track
from wfst.errors import InputError, StrPath

# Words, and among them alternatives, each of which is a wording too.
Wording: TypeAlias = Sequence["str | Sequence[Wording]"]

_IGNORED = re.compile("ignore_?time_?segment_?in_?scoring", re.IGNORECASE)
_LABEL = re.compile(r"<[^<>\s]*>(?!\S)")
_DEEPEST = 20


class StmSegment(NamedTuple):
    track: Track
    speaker: str
    start: float
    end: float
    wording: Wording | None  # None if this time is not scored
    line: int


def parse_stm(text: str, path: StrPath) -> list[StmSegment]:
    """By recording and channel, and then in order of time."""
    segments = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(";;"):
            continue
        try:
            file, channel, speaker, first, last, *rest = line.split(None, 5)
            start = float(first)
            end = float(last)
        except ValueError:
            cause = "an STM line has a recording, a channel, a speaker, a start, an end and then its words"
            raise InputError(path, cause, "write it as 'talk 1 ann 0.5 2.0 some words'", number) from None
        if not -math.inf < start <= end < math.inf:
            raise InputError(path, f"the segment runs from {first} to {last}", "correct its times", number)
        said = "".join(rest)
        said = said[label.end() :] if (label := _LABEL.match(said)) else said
        wording = None if _IGNORED.search(said) else parse_wording(said, path, number)
        segments.append(StmSegment(Track(file, channel), speaker, start, end, wording, number))
    return sorted(segments, key=lambda each: (each.track, each.start))


def parse_wording(text: str, path: StrPath, line: int) -> Wording:
    """Read `{ um / uh / @ }`, in which @ is no word. Braces with no slash, as in {laugh}, are a word's."""
    if "/" not in text:
        return [word for word in text.split() if word != "@"]
    top: list[str | Sequence[Wording]] = []
    current = top
    outer: list[tuple[list[str | Sequence[Wording]], list[Wording]]] = []
    for token in _tokens(text):
        if token == "{" and len(outer) < _DEEPEST:
            outer.append((current, []))
            current = []
        elif token in ("/", "}") and outer:
            outer[-1][1].append(current)
            current = []
            if token == "}":
                current, choices = outer.pop()
                current.append(choices)
        elif token != "@":
            current.append(token)
    if outer:
        raise InputError(path, "a brace is not closed", "write alternatives as { um / uh / @ }", line)
    return top


def first_words(wording: Wording) -> Iterator[str]:
    """The words, with the first of all alternatives."""
    for item in wording:
        yield from [item] if isinstance(item, str) else first_words(item[0])


def _tokens(text: str) -> Iterator[str]:
    """Between braces, sclite needs no spaces around its marks."""
    depth = 0
    for word in text.split():
        is_marked = (depth or word.startswith("{")) and not re.fullmatch(r"\{[^{}/]+\}", word)
        for token in re.findall(r"[{}/]|[^{}/]+", word) if is_marked else [word]:
            depth = max(depth + (token == "{") - (token == "}"), 0)
            yield token
