"""What every kind of grammar file is read into: rules, each a tree of expansions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from wfst.errors import InputError
from wfst.grammar.symbols import OPEN, TYPED, symbol


class Line(NamedTuple):
    """Where something was written."""

    path: str
    number: int

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(self.path, cause, remedy, self.number)


@dataclass(frozen=True, eq=False)
class Series:
    items: "Sequence[Expansion]"


@dataclass(frozen=True, eq=False)
class Choice:
    items: "Sequence[Expansion]"
    costs: Sequence[float]


@dataclass(frozen=True, eq=False)
class Repeat:
    """Once or more."""

    item: "Expansion"


@dataclass(frozen=True, eq=False)
class Tagged:
    item: "Expansion"
    tag: str
    line: Line


@dataclass(frozen=True, eq=False)
class Numbers:
    values: range
    unit: str  # "%" or nothing
    line: Line


@dataclass(eq=False)
class Reference:
    name: str
    line: Line
    rule: "Rule | None" = field(default=None, repr=False)  # once the names are resolved


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    body: "Expansion"
    line: Line
    is_public: bool = False


@dataclass(frozen=True)
class Verbatim:
    """A symbol that is no word, and is never read as a number."""

    name: str


# A string is a word.
Expansion: TypeAlias = str | Series | Choice | Repeat | Tagged | Numbers | Reference | Verbatim

NULL = Series(())  # nothing need be said
VOID = Choice((), ())  # nothing can be


class Rules(NamedTuple):
    """A whole grammar, with its references resolved."""

    sentences: Expansion
    path: str
    size: int  # the number of words and signs that were written
    has_tags: bool = False
    language: str | None = None
    lists: Mapping[str, Expansion] = {}  # what is put in place of these `Verbatim` symbols, once G is made


def any_of(items: Sequence[Expansion]) -> Expansion:
    """One of these, each as likely as another."""
    return items[0] if len(items) == 1 else Choice(items, [math.log(len(items) or 1)] * len(items))


def valued(said: Expansion, value: str) -> Expansion:
    """An entry for `one_valued`."""
    return Series([said, Verbatim(symbol(TYPED, value))])


def one_valued(entries: Sequence[Expansion], tag: str, line: Line) -> Expansion:
    """One of these entries, tagged with its value in place of its words."""
    return Tagged(Series([Verbatim(OPEN), any_of(entries)]), tag, line)


def optional(item: Expansion) -> Expansion:
    return any_of([item, NULL])
