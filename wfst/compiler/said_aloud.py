"""Pronunciations of what is said as other words: acronyms by their letters, and numbers and codes."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, product

from wfst.acoustic.model import Inventory
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.text.spoken.acronyms import ACRONYM, by_letters
from wfst.text.spoken.aloud import TextReader
from wfst.text.spoken.phrase import PhraseKind
from wfst.words import fold

Entries = dict[str, list[Pronunciation]]
LookUp = Callable[[list[str]], Lexicon]  # with the model's own phones

NOT_NUMBERS = (PhraseKind.CODE, PhraseKind.ABBREVIATION, PhraseKind.ACRONYM)

_IS_MARKED = re.compile(r"[\d&+@/.-]")
_MOST_READINGS = 6
_AFTER_ARTICLE = ("hundred", "thousand", "million", "billion", "half", "quarter", "third", "day", "dollar")


def acronyms_among(words: Sequence[str], known: Iterable[str] = ()) -> dict[str, list[str]]:
    """The letters of each word that is in capitals, here or among those `known` from the text."""
    written = {fold(each): each for each in known}
    if any(word.islower() and word[0] != "<" for word in words):
        written |= {word: word for word in words if not word.islower() and ACRONYM.fullmatch(word)}
    return {word: [by_letters(written[word])] for word in words if word in written} if written else {}


def english_readings(
    words: Iterable[str], kinds: Collection[PhraseKind] = NOT_NUMBERS
) -> dict[str, list[str]]:
    """How words such as "mp3", "AT&T" and "well-known" are said, where all of a word can be read."""
    marked = [word for word in words if _IS_MARKED.search(word) and word[0] not in "<["]
    if not marked:
        return {}
    reader = TextReader(None, kinds)
    readings = {word: reader.readings(word) for word in marked if "-" in word[1:-1] or reader.phrases(word)}
    return {
        word: ways[:_MOST_READINGS] for word, ways in readings.items() if not re.search(r"\d|^$", ways[0])
    }


def with_readings(
    lexicon: Lexicon, readings: Mapping[str, Sequence[str]], look_up: LookUp, inventory: Inventory | None
) -> Lexicon:
    """The lexicon, in which these words can also be said as their `readings`."""
    if not readings:
        return lexicon
    parts = look_up(sorted({form for ways in readings.values() for way in ways for form in forms_of(way)}))
    entries = dict(lexicon.entries)
    for word, ways in readings.items():
        variants = {each.phones: each for each in entries.get(word, ())}
        for way in ways:
            if all(said := list(pronounced(way.split(), parts.entries))):
                for joined in run_together(said, gap_of(inventory)):
                    variants.setdefault(joined.phones, joined)
        if variants:
            entries[word] = list(variants.values())
    return Lexicon(entries, lexicon.source, lexicon.guessed)


def forms_of(reading: str) -> Iterator[str]:
    """What to look up for a reading. CMUdict has a letter's name under "a."."""
    for word in reading.split():
        yield word
        if len(letter := word.removesuffix("'s")) == 1:
            yield from (letter, f"{letter}.", f"{letter}.'s")


def pronounced(words: Sequence[str], entries: Entries) -> Iterator[list[Pronunciation]]:
    """Each word's pronunciations. A letter is said by its name, which is the last of its variants."""
    for word, following in zip(words, [*words[1:], ""], strict=True):
        letter = word.removesuffix("'s")
        if len(letter) > 1 or not letter.isascii() or following in _AFTER_ARTICLE:
            yield entries.get(word, [])
        else:
            names = (f"{letter}.{word[1:]}", word, f"{letter}.", letter)
            yield next((entries[name][-1:] for name in names if name in entries), [])


def run_together(
    words: Sequence[Sequence[Pronunciation]], gap: tuple[str, ...], most: int = 4
) -> list[Pronunciation]:
    """The first few ways to say these words as one, with `gap` between them."""
    many = math.prod(map(len, words)) > 64
    ways = product(*(variants[: 1 if many else None] for variants in words))
    return [
        Pronunciation(tuple(phone for each in way for phone in (*gap, *each.phones))[len(gap) :])
        for way in islice(ways, most)
    ]


def gap_of(inventory: Inventory | None) -> tuple[str, ...]:
    """What a model puts between two words."""
    if isinstance(inventory, Tokens) and inventory.separator is not None:
        return (inventory.names[inventory.separator],)
    return ()
