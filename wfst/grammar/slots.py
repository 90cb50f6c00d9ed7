"""Slots: places in G whose entries, such as a user's contacts, are given later as plain data."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from wfst.errors import InputError, StrPath, WfstError
from wfst.files.text import read_lines
from wfst.grammar.symbols import SLOT, symbol, text_of

MOST_ENTRIES = 100_000  # of a slot
LONGEST_ENTRY = 200  # characters


class SlotEntry(NamedTuple):
    spoken: str
    value: str


Entries: TypeAlias = StrPath | Mapping[str, object] | Iterable[str | Sequence[object]]
Slots: TypeAlias = Mapping[str, Entries]
SlotLists: TypeAlias = tuple[tuple[str, tuple[SlotEntry, ...]], ...]  # checked, and hashable


class Slot(NamedTuple):
    """It takes the entries of `name`, and those of `name.KIND` for each kind that it allows."""

    name: str
    tag: str
    only: Sequence[str] = ()
    without: Sequence[str] = ()

    @property
    def symbol(self) -> str:
        return symbol(SLOT, json.dumps(self, ensure_ascii=False))

    def takes(self, given: str) -> bool:
        name, _, kind = given.partition(".")
        is_allowed = kind not in self.without and (kind in self.only or not self.only)
        return given == self.name or (name == self.name and is_allowed)


def slots_among(words: Iterable[str]) -> list[Slot]:
    return [Slot(*json.loads(text_of(word))) for word in words if word.startswith(SLOT)]


def as_slot_lists(slots: Slots | SlotLists | None) -> SlotLists:
    """Read and check the entries of each slot."""
    if isinstance(slots, tuple) and all(isinstance(each, tuple) and len(each) == 2 for each in slots):
        slots = dict(slots)
    if not isinstance(slots, Mapping | None):
        raise WfstError(
            f"`slots` is a {type(slots).__name__}. Give entries by name, as {{'city': ['Rome']}}."
        )
    lists = {str(name).removeprefix("$"): _entries(str(name), given) for name, given in (slots or {}).items()}
    return tuple(sorted(lists.items()))


def merged(earlier: SlotLists, later: SlotLists) -> SlotLists:
    return tuple(sorted((dict(earlier) | dict(later)).items()))


def _entries(name: str, given: Entries) -> tuple[SlotEntry, ...]:
    if isinstance(given, str | os.PathLike):
        if not os.path.exists(given):
            remedy = f"give slot {name} a file with an entry on each line, or from Python, a list"
            raise InputError(given, "no such file", remedy)
        found = list(_read_entries(given))
    elif isinstance(given, Iterable) and not isinstance(given, bytes):
        found = [_entry(name, each) for each in (given.items() if isinstance(given, Mapping) else given)]
    else:
        raise WfstError(f"slot {name} was given a {type(given).__name__}. Give a list of strings, or a file.")
    if len(found) > MOST_ENTRIES:
        raise WfstError(f"slot {name} has {len(found):,} entries. Give at most {MOST_ENTRIES:,}.")
    if long := next((each.spoken for each in found if len(each.spoken) > LONGEST_ENTRY), None):
        raise WfstError(
            f"an entry of slot {name} has {len(long):,} characters ({long[:30]}...). "
            f"Give each its own line or string, of at most {LONGEST_ENTRY}."
        )
    return tuple(dict.fromkeys(found))


def _entry(name: str, given: object) -> SlotEntry:
    match given:
        case str():
            return SlotEntry(given, given)
        case [str() as spoken, value]:
            return SlotEntry(spoken, str(value))
    raise WfstError(f"slot {name} has the entry {given!r}. Give a string, or what is said with its value.")


def _read_entries(path: StrPath) -> Iterator[SlotEntry]:
    """A line is what is said, and after any tab, its value. No other character means anything."""
    for number, line in read_lines(path):
        spoken, _, value = (part.strip() for part in line.partition("\t"))
        if value and not spoken:
            raise InputError(
                path, "this value has no words before its tab", "write what is said first", number
            )
        if spoken:
            yield SlotEntry(spoken, value or spoken)
