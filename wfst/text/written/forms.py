"""What a text shows of how words are written. A language model carries it, and so does its graph."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Int64
from wfst.errors import InputError, StrPath
from wfst.files.container import damaged, read_arrays, write_arrays

KIND = "written forms"
VERSION = 1
BOUNDARY = 0  # the unit that stands between sentences


class WrittenPhrase(NamedTuple):
    """One way to write something. It stands in the pairs as its `unit`, which all of a pattern share."""

    written: str
    unit: str
    times: int
    readings: list[str]


class FormTable(NamedTuple):
    language: str | None
    units: list[str]
    spoken: list[str]  # each unit's words, or "" if it has phrases
    phrases: list[WrittenPhrase]
    openings: dict[str, tuple[int, int]]  # by a sentence's first words: how many ask, and how many there are


@dataclass(frozen=True, eq=False, repr=False)
class WrittenForms:
    """Prose that was only normalised leaves just its `acronyms`."""

    acronyms: tuple[str, ...] = ()
    text: bytes = b""  # the table as JSON, which is parsed only if it is used
    pairs: Int64 = field(default_factory=lambda: np.zeros((0, 3), np.int64))  # unit, next unit, count

    @classmethod
    def of(cls, acronyms: Sequence[str], table: FormTable, pairs: Int64) -> "WrittenForms":
        return cls(tuple(acronyms), json.dumps(table._asdict(), ensure_ascii=False).encode(), pairs)

    @property
    def has_style(self) -> bool:
        return bool(self.text)

    @cached_property
    def table(self) -> FormTable:
        try:
            table = FormTable(**json.loads(self.text))
            table = table._replace(phrases=[WrittenPhrase(*each) for each in table.phrases])
            is_whole = len(table.units) == len(table.spoken) > self.pairs[:, :2].max(initial=0)
        except (TypeError, ValueError):
            is_whole = False
        if not is_whole:
            raise damaged("the written forms", "their table is malformed")
        return table


def rules_only(language: str | None = None) -> WrittenForms:
    """The forms of no prose at all."""
    return WrittenForms.of((), FormTable(language, [""], [""], [], {}), WrittenForms().pairs)


def summed(pairs: Int64) -> Int64:
    """Each pair once, in order, with the sum of its counts."""
    keys, place = np.unique(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1], return_inverse=True)
    counts = np.bincount(place, pairs[:, 2], len(keys)).astype(np.int64)
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF, counts])


def mixed(forms: Sequence[WrittenForms | None], weights: Sequence[float]) -> WrittenForms | None:
    """The forms of a mixture. Each text's counts are scaled up until it has its weight."""
    acronyms = sorted({acronym for each in forms if each for acronym in each.acronyms})
    styles = [(each, weight) for each, weight in zip(forms, weights, strict=True) if each and each.has_style]
    if not styles:
        return WrittenForms(tuple(acronyms)) if acronyms else None
    if len(styles) == 1:
        return WrittenForms(tuple(acronyms), styles[0][0].text, styles[0][0].pairs)
    sizes = [max(each.pairs[:, 2].sum(), 1) / max(weight, 1e-3) for each, weight in styles]
    numbers: dict[tuple[str, str], int] = {}
    phrases: dict[str, WrittenPhrase] = {}
    asking = Counter[str]()
    opening = Counter[str]()
    pairs = []
    for (each, _), size in zip(styles, sizes, strict=True):
        scale = round(max(sizes) / size)
        units = zip(each.table.units, each.table.spoken, strict=True)
        number = np.array([numbers.setdefault(unit, len(numbers)) for unit in units])
        pairs.append(np.column_stack([number[each.pairs[:, :2]], each.pairs[:, 2].astype(np.int64) * scale]))
        for phrase in each.table.phrases:
            earlier = phrases.get(phrase.written, phrase._replace(times=0))
            readings = list(dict.fromkeys(earlier.readings + phrase.readings))
            phrases[phrase.written] = phrase._replace(
                times=earlier.times + phrase.times * scale, readings=readings
            )
        for words, (questions, total) in each.table.openings.items():
            asking[words] += questions
            opening[words] += total
    table = FormTable(
        max(styles, key=lambda style: style[1])[0].table.language,
        [unit for unit, _ in numbers],
        [spoken for _, spoken in numbers],
        list(phrases.values()),
        {words: (asking[words], total) for words, total in opening.items()},
    )
    return WrittenForms.of(acronyms, table, summed(np.concatenate(pairs)))


def forms_arrays(forms: WrittenForms | None) -> dict[str, NDArray[Any]]:
    """The arrays that stand for the forms in a file."""
    if forms is None:
        return {}
    return {
        "written_version": np.array([VERSION], np.int32),
        "acronyms": np.frombuffer(" ".join(forms.acronyms).encode(), np.uint8),
        "written_table": np.frombuffer(forms.text, np.uint8),
        "written_pairs": np.minimum(forms.pairs, np.iinfo(np.int32).max).astype(np.int32),
    }


def forms_from(arrays: Mapping[str, NDArray[Any]], path: StrPath) -> WrittenForms | None:
    if "written_version" not in arrays:
        return None
    if arrays["written_version"].tolist() != [VERSION]:
        raise InputError(path, "its written forms are of a later release", "upgrade wfst")
    pairs = arrays.get("written_pairs", np.zeros(0))
    if pairs.dtype != np.int32 or pairs.shape[1:] != (3,) or not {"acronyms", "written_table"} <= set(arrays):
        raise damaged(path, "its written forms are incomplete")
    acronyms = arrays["acronyms"].tobytes().decode(errors="replace").split()
    return WrittenForms(tuple(acronyms), arrays["written_table"].tobytes(), pairs)


def write_forms(path: StrPath, forms: WrittenForms) -> None:
    write_arrays(path, KIND, VERSION, {}, forms_arrays(forms))


def read_forms(path: StrPath) -> WrittenForms:
    forms = forms_from(read_arrays(path, KIND, VERSION).arrays, path)
    if forms is None:
        raise damaged(path, "it holds no written forms")
    return forms
