"""A stretch of text that is not said as it is written, and the ways in which it is said."""

from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

Readings = list[str]  # The usual one comes first. Each is words in lower case, with spaces between them.

MOST_READINGS = 32


class PhraseKind(Enum):
    NUMBER = "number"  # also a date, a time, a sum of money or a measure
    CODE = "code"  # letters with digits, or an address
    ABBREVIATION = "abbreviation"  # also a sign, such as &
    ACRONYM = "acronym"  # It stays one word, which can also be said by its letters.


class Phrase(NamedTuple):
    start: int
    end: int
    readings: Readings  # none if it cannot be read
    kind: PhraseKind = PhraseKind.NUMBER


def either(*ways: str | Iterable[str]) -> Readings:
    """All these readings, each once."""
    return list(dict.fromkeys(each for way in ways for each in ([way] if isinstance(way, str) else way)))


def in_turn(*parts: str | Sequence[str]) -> Readings:
    """The parts said one after another. The ways that stray least from the usual readings come first."""
    ranked = [(0, "")]
    for part in parts:
        ways = [part] if isinstance(part, str) else part
        longer = [
            (rank + place, f"{before} {way}".strip())
            for rank, before in ranked
            for place, way in enumerate(ways)
        ]
        ranked = sorted(longer, key=lambda each: each[0])[:MOST_READINGS]
    return either(words for _, words in ranked)
