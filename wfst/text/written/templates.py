"""Write numbers that the prose never had, in the patterns that it has.

From "142/88" and its reading comes the template: a number, "over", a number. Whatever a template writes is
read aloud again, and is dropped unless that gives the words that were heard. So no number becomes another.
"""

import functools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from wfst.text.spoken.aloud import TextReader
from wfst.text.spoken.english_words import MONTHS
from wfst.text.written.number_words import values_at
from wfst.text.written.patterns import DECIMAL, MONTH, NUMBER, SUFFIX

_NUMBER_SLOT = "#"
_MONTH_SLOT = "@"
_MOST_SLOTS = 4
_USUAL_READINGS = 12


class _Template(NamedTuple):
    form: str  # for `str.format`
    examples: tuple[str, ...]  # what stood in each slot
    order: tuple[int, ...]  # the slots, as they are said


@dataclass
class _Node:
    """In a tree of templates, by their words and slots."""

    following: dict[str, "_Node"] = field(default_factory=dict)
    templates: set[_Template] = field(default_factory=set)


class Filled(NamedTuple):
    end: int  # the place after its last word
    written: str
    cost: float  # of saying it so


def reading_cost(rank: int) -> float:
    return math.log(1 + rank)


class NumberWriter:
    def __init__(self, examples: Iterable[str]) -> None:
        self._root = _Node()
        self._readings = functools.lru_cache(1 << 14)(self._read)
        for example in examples:
            for rank, reading in enumerate(self._readings(example)[:_USUAL_READINGS]):
                self._learn(example, reading.split(), rank)

    def write(self, words: Sequence[str], at: int) -> Iterator[Filled]:
        """The ways to write a number, date or measure that begins at this word."""
        seen = set()
        for end, template, values in self._matches(words, at, self._root, ()):
            said = " ".join(words[at:end])
            for written in _fill(template, values):
                if (end, written) not in seen and said in (readings := self._readings(written)):
                    seen.add((end, written))
                    yield Filled(end, written, reading_cost(readings.index(said)))

    def _read(self, written: str) -> list[str]:
        reader = TextReader()
        readings = reader.readings(written)
        return [] if reader.unread else readings

    def _learn(self, example: str, words: list[str], rank: int) -> None:
        escaped = example.replace("{", "{{").replace("}", "}}")
        for number in (DECIMAL, NUMBER):
            slot = re.compile(rf"{MONTH}|(?!00\b)(?<!\d)(?:{number})", re.ASCII)
            slots = tuple(slot.findall(escaped))
            path = 0 < len(slots) <= _MOST_SLOTS and _path(words, 0, dict(enumerate(map(_value_of, slots))))
            # Bare numbers in a row are too common to be a rare reading of something else.
            if not path or (
                rank and len(example) > len(slots[0]) and all(key == _NUMBER_SLOT for key, _ in path)
            ):
                continue
            node = self._root
            for key, _ in path:
                node = node.following.setdefault(key, _Node())
            order = tuple(place for _, place in path if place is not None)
            node.templates.add(_Template(slot.sub("{}", escaped), tuple(map(_style_of, slots)), order))
            return

    def _matches(
        self, words: Sequence[str], at: int, node: _Node, values: tuple[str, ...]
    ) -> Iterator[tuple[int, _Template, tuple[str, ...]]]:
        yield from ((at, template, values) for template in sorted(node.templates))
        if at == len(words):
            return
        if words[at] in node.following and words[at] not in (_NUMBER_SLOT, _MONTH_SLOT):
            yield from self._matches(words, at + 1, node.following[words[at]], values)
        for key, end, value in (
            _slots_at(words, at) if {_NUMBER_SLOT, _MONTH_SLOT} & set(node.following) else ()
        ):
            if key in node.following:
                yield from self._matches(words, end, node.following[key], (*values, value))


def _slots_at(words: Sequence[str], at: int) -> list[tuple[str, int, str]]:
    if words[at] in MONTHS:
        return [(_MONTH_SLOT, at + 1, str(MONTHS.index(words[at]) + 1))]
    return [(_NUMBER_SLOT, end, digits) for end, digits in sorted(values_at(words, at), reverse=True)]


def _value_of(slot: str) -> str:
    if slot[0].isalpha():
        return str([month[:3] for month in MONTHS].index(slot[:3].lower()) + 1)
    return slot.replace(",", "").lstrip("0")


def _style_of(slot: str) -> str:
    """All that `_spellings` needs to know of it."""
    if slot[0].isalpha():
        return "January" if slot.lower() in MONTHS else "Jan" + "." * slot.endswith(".")
    return "01" if re.fullmatch(r"0\d", slot) else "1000" if re.match(r"\d{4}", slot) else "1"


def _path(words: list[str], at: int, wanted: dict[int, str]) -> list[tuple[str, int | None]] | None:
    """The words with a slot for each value that is `wanted`, and its place. None if one is lacking."""
    if at == len(words):
        return None if wanted else []
    for key, end, digits in _slots_at(words, at):
        for place, value in wanted.items():
            if digits.lstrip("0") == value:
                rest = _path(words, end, {other: wanted[other] for other in wanted if other != place})
                if rest is not None:
                    return [(key, place), *rest]
    rest = _path(words, at + 1, wanted)
    return None if rest is None else [(words[at], None), *rest]


def _fill(template: _Template, values: tuple[str, ...]) -> Iterator[str]:
    by_place = dict(zip(template.order, values, strict=True))
    texts = template.form.split("{}")
    options = [
        _spellings(by_place[place], style, texts[place], template.form == "{}")
        for place, style in enumerate(template.examples)
    ]
    for chosen in product(*options):
        yield re.sub(r"(\d+)\0", _with_suffix, SUFFIX.sub("\0", template.form).format(*chosen))


def _spellings(digits: str, style: str, before: str, stands_alone: bool) -> list[str]:
    if style[0] == "J":
        month = MONTHS[int(digits) - 1].title() if digits.isdecimal() and 0 < int(digits) <= 12 else ""
        return [month if style == "January" or month == "May" else month[:3] + style[3:]] * bool(month)
    if (style == "01" and not stands_alone) or (before in (":", ".") and len(digits) == 1):
        return [digits.zfill(2)]
    head, point, tail = digits.partition(".")
    if len(head) < 4 or head[0] == "0":
        return [digits]
    grouped = f"{int(head):,}{point}{tail}"
    return [digits, grouped] if stands_alone else [digits if style == "1000" else grouped]


def _with_suffix(found: re.Match[str]) -> str:
    number = int(found[1])
    return found[1] + ("th" if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th"))
