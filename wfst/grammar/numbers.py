"""The ways to say the numbers of a grammar."""

from collections.abc import Sequence
from itertools import groupby

from wfst.errors import WfstError
from wfst.grammar.rules import Choice, Expansion, Numbers, Series
from wfst.text.spoken import english_numbers
from wfst.text.spoken.aloud import NUMBERS, TextReader, is_english
from wfst.text.spoken.phrase import either, in_turn


class GrammarNumbers:
    def __init__(self, language: str | None, path: str) -> None:
        self._language = language
        self._path = path
        self._reader: TextReader | None = None

    def joined(self, items: Sequence[Expansion]) -> list[Expansion]:
        """The items, with the words of a phrase such as "Jan. 5" or "40 mg" as one."""
        found: list[Expansion] = []
        for are_words, group in groupby(items, lambda item: isinstance(item, str)):
            run = list(group)
            text = " ".join(map(str, run)) if are_words else ""
            if any(map(str.isdigit, text)):
                found += [text[token.start : token.end] for token in self._read().tokens(text)]
            else:
                found += run
        return found

    def typed(self, text: str) -> Expansion | None:
        """Every reading of a number as it was typed. None if it is no number."""
        reader = self._read()
        readings = reader.readings(text) if reader.phrases(text) else []
        reader.warn_of_unread(self._path)
        return any_reading(readings) if readings else None

    def in_range(self, value: int, numbers: Numbers) -> Expansion | None:
        """Among many numbers, "one twenty" would be taken for two. So only years are said in pairs."""
        if not is_english(self._language) or abs(value) >= 10**english_numbers.MOST_DIGITS:
            return self.typed(f"{value}{numbers.unit}")
        ways = english_numbers.cardinal(abs(value))
        if numbers.values[0] > 1000 and numbers.values[-1] < 2200 and not numbers.unit:
            ways = either(ways, english_numbers.year(value))
        return any_reading(in_turn("minus" * (value < 0), ways, "percent" * bool(numbers.unit)))

    def _read(self) -> TextReader:
        try:
            self._reader = self._reader or TextReader(self._language, NUMBERS)
        except WfstError as error:
            raise WfstError(f"{self._path}: {error}") from None
        return self._reader


def any_reading(readings: Sequence[str]) -> Expansion:
    """The ways to say one number cost nothing."""
    ways = [Series(reading.split()) for reading in readings]
    return ways[0] if len(ways) == 1 else Choice(ways, [0.0] * len(ways))
