"""Hotwords: the words and phrases that a user wants the search to favour."""

import functools
import os
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from wfst.errors import InputError, StrPath, WfstError, some_of
from wfst.lexicon.hotword_lists import read_list
from wfst.progress import log
from wfst.words import prose_word

MOST_WEIGHT = 100.0
MOST_WORDS = 20  # in a phrase
USEFUL_WEIGHT = 5.0  # Higher ones are most likely on another tool's scale.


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
        if len(self.words) > MOST_WORDS:
            raise WfstError(
                f"the hotword '{' '.join(self.words[:3])} …' has {len(self.words):,} words, and a phrase may "
                f"have {MOST_WORDS}. Give each word or phrase by itself, in a file on a line of its own."
            )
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

    @functools.cached_property
    def words(self) -> tuple[str, ...]:
        """Without the punctuation around them, unless a pronunciation was given."""
        written = unicodedata.normalize("NFC", self.text).split()
        if self.pronunciation is not None:
            return tuple(written)
        bare = (word.strip('"()') for word in written)
        unquoted = (word[1:-1] if word[:1] + word[-1:] in ("''", "‘’") else word for word in bare)
        return tuple(filter(None, map(prose_word, unquoted)))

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
        return _with_scale_checked(read_hotwords(given), os.fspath(given))
    if not isinstance(given, Iterable):
        raise WfstError(f"`hotwords` is {given!r}. Give a list such as ['ebro', 'lake victoria'], or a file.")
    hotwords = tuple(
        each
        if isinstance(each, Hotword)
        else Hotword(*each)
        if isinstance(each, tuple | list)
        else Hotword(each)
        for each in (given.items() if isinstance(given, Mapping) else given)
    )
    return _with_scale_checked(hotwords, "`hotwords`")


def _with_scale_checked(hotwords: tuple[Hotword, ...], source: str) -> tuple[Hotword, ...]:
    heavy = [f"{each.text} ({each.weight:g})" for each in hotwords if each.weight > USEFUL_WEIGHT]
    if not heavy:
        return hotwords
    log.warning(
        f"{source}: these weights seem to be on another tool's scale, and count as {USEFUL_WEIGHT:g}: "
        f"{some_of(heavy)}. Here 1 is the usual bonus, and 0.5 to 3 is useful."
    )
    return tuple(replace(each, weight=min(each.weight, USEFUL_WEIGHT)) for each in hotwords)


def read_hotwords(path: StrPath) -> tuple[Hotword, ...]:
    """The weights are as the file has them."""
    hotwords = []
    for line, text, weight, pronunciation in read_list(path):
        try:
            hotwords.append(Hotword(text, weight, pronunciation))
        except WfstError as error:
            cause, _, remedy = str(error).rpartition(". ")
            raise InputError(path, cause, remedy, line) from None
    return tuple(hotwords)
