"""Hotwords: the words and phrases that a user wants the search to favour."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from wfst.errors import InputError, StrPath, WfstError
from wfst.files.text import read_lines

MOST_WEIGHT = 100.0
_WEIGHT = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)")
_COLON_WEIGHT = re.compile(r"(.*\S)\s+:\s*(\S+)")  # as sherpa-onnx writes it
_HEADER = re.compile(r"(hotword|word|phrase)s?(\tweight)(\tpronunciation)?", re.IGNORECASE)


@dataclass(frozen=True)
class Hotword:
    """A word or phrase to favour.

    Args:
        text: the word, or words with spaces between them.
        weight: how strongly, as a multiple of the usual bonus.
        pronunciation: its phones or tokens with spaces between them, and | between words. None looks it up.

    >>> Hotword("lake victoria", weight=2).words
    ('lake', 'victoria')
    """

    text: str
    weight: float = 1.0
    pronunciation: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.text, str) or not self.words:
            raise WfstError(f"the hotword {self.text!r} has no words. Give a word or phrase as a string.")
        if not isinstance(self.weight, int | float) or not 0 < self.weight <= MOST_WEIGHT:
            raise WfstError(
                f"the weight of {self.text!r} is {self.weight!r}. "
                f"Give a number above 0 and up to {MOST_WEIGHT:g}; 1 is the usual bonus."
            )
        if self.pronunciation is not None and (len(self.phones) != len(self.words) or not all(self.phones)):
            raise WfstError(
                f"the pronunciation of {self.text!r} does not have {len(self.words)} words. "
                "Put spaces between phones, and | between words."
            )

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(unicodedata.normalize("NFC", self.text).split())

    @property
    def phones(self) -> list[tuple[str, ...]]:
        """By word; empty if no pronunciation was given."""
        return [tuple(word.split()) for word in self.pronunciation.split("|")] if self.pronunciation else []


Hotwords: TypeAlias = StrPath | Mapping[str, float] | Iterable[str | tuple[str, float] | Hotword]


def as_hotwords(given: Hotwords) -> tuple[Hotword, ...]:
    """From a file's path, a dictionary of weights, or a list of strings, pairs or `Hotword`s."""
    if isinstance(given, str | os.PathLike):
        if isinstance(given, str) and given != "-" and not os.path.exists(given):
            raise InputError(given, "no such file", "give a file of hotwords, or in Python a list of them")
        return read_hotwords(given)
    if not isinstance(given, Iterable):
        raise WfstError(f"`hotwords` is {given!r}. Give a list such as ['ebro', 'lake victoria'], or a file.")
    return tuple(
        each
        if isinstance(each, Hotword)
        else Hotword(*each)
        if isinstance(each, tuple | list)
        else Hotword(each)
        for each in (given.items() if isinstance(given, Mapping) else given)
    )


def read_hotwords(path: StrPath) -> tuple[Hotword, ...]:
    """A word or phrase on each line; then, after tabs, perhaps a weight and a pronunciation."""
    hotwords: list[Hotword] = []
    for number, line in read_lines(path):
        if line.lstrip().startswith("# ") or (not hotwords and _HEADER.fullmatch(line)):
            continue
        text, *more = (cell.strip() for cell in line.strip().split("\t"))
        if weighted := _COLON_WEIGHT.fullmatch(text):
            text = weighted[1]
            more = [weighted[2], *more]
        elif more and more[0] and not _WEIGHT.fullmatch(more[0]):
            more.insert(0, "")  # A pronunciation, with no weight.
        weight, pronunciation, *extra = [*more, "", ""]
        if any(extra) or (weight and not _WEIGHT.fullmatch(weight)) or re.search(r"[,;]\s*[\d.]+$", text):
            remedy = "write a word or phrase, and after tabs perhaps a weight and a pronunciation"
            raise InputError(path, f"cannot tell the words from their weight in {line!r}", remedy, number)
        try:
            hotwords.append(Hotword(text, float(weight.replace(",", ".") or 1), pronunciation or None))
        except WfstError as error:
            cause, _, remedy = str(error).rpartition(". ")
            raise InputError(path, cause, remedy, number) from None
    return tuple(hotwords)
