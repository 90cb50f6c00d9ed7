"""The CMUdict of the English model, of which most graphs need a few hundred lines."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from wfst.files.text import read_text
from wfst.lexicon.pronunciations import Lexicon, Pronunciation, read_lexicon
from wfst.words import fold


class CmuDict(Lexicon):
    """Lower-case lines of a word and its phones. Later variants are word(2), word(3) and so on."""

    def __init__(self, path: Path) -> None:
        self.__dict__["source"] = str(path)

    @cached_property
    def entries(self) -> dict[str, list[Pronunciation]]:
        return read_lexicon(self.source).entries

    def for_words(self, words: Iterable[str]) -> Lexicon:
        found = {word: self._variants(fold(word)) for word in words if not word.endswith(")")}
        return Lexicon({word: variants for word, variants in found.items() if variants}, self.source)

    def _variants(self, word: str) -> list[Pronunciation]:
        said = []
        key = word
        while key in self._phones_of:
            said.append(tuple(self._phones_of[key].split()))
            key = f"{word}({len(said) + 1})"
        return [Pronunciation(phones) for phones in dict.fromkeys(said)]

    @cached_property
    def _phones_of(self) -> dict[str, str]:
        return dict(line.split(" ", 1) for line in read_text(self.source).splitlines() if " " in line)
