"""The ways in which heard words may be written: as the prose had them, by its patterns, or by default."""

import functools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wfst.text.spoken.aloud import is_english
from wfst.text.spoken.english_words import MARKS_IN_ADDRESS
from wfst.text.written.forms import WrittenForms
from wfst.text.written.number_words import is_number_word
from wfst.text.written.patterns import MARK, TENS, TENTHS, pattern_of, pattern_of_words
from wfst.text.written.templates import NumberWriter, reading_cost
from wfst.writing import written_english as english
from wfst.writing.english_names import ACRONYMS, NAMES, NAMES_OF_SEVERAL_WORDS
from wfst.writing.written_style import CAPITALS, LOWER, PATTERN, TITLE, Style, WrittenUnit

_ASSUMED_PATTERN = 0.1  # times that a default pattern counts as seen
_ASSUMED_WORD = 0.5
_MOST_PATTERNS = 300
_EXAMPLES_A_PATTERN = 3
_LEAST_JUDGED = 200  # words of prose, from which its language can be told
_LONGEST_ACRONYM = 5
_ADDRESS = re.compile(
    r"(?:h t t p (?:s )?colon slash slash )?(?:w w w dot )?(?:\w+ dot )+"
    r"(?:com|org|net|edu|gov|io|co dot [a-z]{2})\b(?: slash \w+)*"
)
_SIGNS = {said: mark for mark, said in MARKS_IN_ADDRESS.items()}
_LONGEST_ADDRESS = 24  # words
_BEFORE_TEN_COST = 3.0  # "One" and "second" are seldom numbers.


class WrittenChoice(NamedTuple):
    end: int  # the place after its last word
    text: str
    unit: WrittenUnit
    cost: float = 0.0  # of this text and this reading, given the unit


class WrittenChoices:
    def __init__(self, forms: WrittenForms, style: Style) -> None:
        table = forms.table
        self._style = style
        self._unseen = functools.lru_cache(1 << 14)(self._unseen_forms)
        self._units = table.units
        self._numbers = {unit: number for number, unit in enumerate(table.units) if not table.spoken[number]}
        self._plain: dict[str, list[int]] = defaultdict(list)
        for number, spoken in enumerate(table.spoken):
            self._plain[spoken].append(number)
        self._phrases: dict[str, list[tuple[str, str, float]]] = defaultdict(list)
        self._times = {each.written: each.times for each in table.phrases}
        self._kinds = Counter(each.unit for each in table.phrases)
        for each in table.phrases:
            for rank, reading in enumerate(each.readings):
                self._phrases[reading].append((each.written, each.unit, reading_cost(rank)))
        self._longest: dict[str, int] = {}
        for spoken in (*self._plain, *self._phrases):
            if size := spoken.count(" "):
                first = spoken.partition(" ")[0]
                self._longest[first] = max(size + 1, self._longest.get(first, 0))
        # Prose in another language may have been read with no `language`.
        has_english_words = any(self._times_of(word) for word in ("the", "and", "with", "you"))
        self.is_english = is_english(table.language) and (
            has_english_words or style.counts.sum() < _LEAST_JUDGED
        )
        defaults = self._default_numbers() if self.is_english else []
        self._defaults = set(map(pattern_of, defaults))
        self._number_writer = NumberWriter([*defaults, *self._examples(forms)] if self.is_english else [])

    def at(self, words: Sequence[str], at: int) -> list[WrittenChoice]:
        """All that begin at this word. One at least takes just that word."""
        found: list[WrittenChoice] = []
        for end in range(at + 1, min(at + self._longest.get(words[at], 1), len(words)) + 1):
            found += self._from_prose(" ".join(words[at:end]), end)
        if self.is_english:
            found += self._by_rule(words, at)
        taken = {each.text for each in found if each.end == at + 1}
        unseen = self._unseen(words[at], bool(taken))
        return found + [WrittenChoice(at + 1, text, unit) for text, unit in unseen if text not in taken]

    def _from_prose(self, spoken: str, end: int) -> Iterator[WrittenChoice]:
        for number in self._plain.get(spoken, ()):
            yield WrittenChoice(end, self._units[number], self._style.unit(number))
        for written, unit, cost in self._phrases.get(spoken, ()):
            if unit in self._numbers:
                yield self._of_pattern(end, written, unit, cost)

    def _by_rule(self, words: Sequence[str], at: int) -> Iterator[WrittenChoice]:
        for end, written, cost in self._number_writer.write(words, at):
            pattern = pattern_of(written)
            if pattern == MARK + "999" and _may_be_time(words, at, end):
                continue
            if pattern in self._numbers or (pattern in self._defaults and _is_plain(written, words, at, end)):
                is_word_too = end == at + 1 and words[at] in ("one", "first", "second", "third", "oh", "o")
                yield self._of_pattern(end, written, pattern, cost + _BEFORE_TEN_COST * is_word_too)
        for end in range(at + 1, min(at + 2, len(words)) + 1):
            if (in_words := pattern_of_words(" ".join(words[at:end]))) and in_words in self._numbers:
                yield self._of_pattern(end, "-".join(words[at:end]), in_words, 0.0)
        for title, readings in english.TITLES.items():
            if words[at] in readings and title not in self._times:
                yield WrittenChoice(at + 1, title, self._style.assumed(TITLE, _ASSUMED_WORD))
        if address := _ADDRESS.match(" ".join(words[at : at + _LONGEST_ADDRESS])):
            said = address[0].split()
            text = "".join(_SIGNS.get(word, word) for word in said)
            yield WrittenChoice(at + len(said), text, self._style.assumed(LOWER, _ASSUMED_WORD))
        for size in (2, 3):
            if name := NAMES_OF_SEVERAL_WORDS.get(tuple(words[at : at + size])):
                end = at + len(name.split())
                yield WrittenChoice(end, name, self._style.assumed(TITLE, _ASSUMED_WORD))
        letters = 0
        while at + letters < len(words) and re.fullmatch("[a-z]", words[at + letters]):
            letters += 1
            text = "".join(words[at : at + letters])
            if 2 <= letters <= _LONGEST_ACRONYM and len(re.sub("[aio]", "", text)) > (letters == 2):
                yield WrittenChoice(at + letters, text.upper(), self._style.unseen(text, CAPITALS))

    def _of_pattern(self, end: int, written: str, unit: str, cost: float) -> WrittenChoice:
        assumed = _ASSUMED_PATTERN * (unit in self._defaults)
        if unit not in self._numbers:
            return WrittenChoice(
                end, written, self._style.assumed(PATTERN, assumed), cost - math.log(_chance(written))
            )
        number = self._numbers[unit]
        if unit.startswith(MARK):
            kinds = self._kinds[unit]
            times = self._times.get(written, 0) + kinds * _chance(written)
            cost -= math.log(times / (self._style.counts[number] + kinds))
        return WrittenChoice(end, written, self._style.unit(number, assumed), cost)

    def _unseen_forms(self, word: str, has_others: bool) -> list[tuple[str, WrittenUnit]]:
        """The word in each letter case that it may have, though the prose did not show it."""
        style = self._style
        title = word[:1].upper() + word[1:]
        forms = {word.upper(): CAPITALS} if len(word) <= _LONGEST_ACRONYM else {}
        forms |= {title: TITLE, word: LOWER}
        if self.is_english:
            if word in english.CAPITALISED or word.removesuffix("'s") in NAMES:
                return [(title, style.assumed(TITLE, _ASSUMED_WORD))]
            if word in ACRONYMS:
                return [(word.upper(), style.assumed(CAPITALS, _ASSUMED_WORD))]
            if word in english.COMMON:
                return [(word, style.assumed(LOWER, _ASSUMED_WORD))]
            if has_others and (pattern_of_words(word) or word in english.SAID_TITLES):
                return []
            if is_number_word(word):
                forms = {word: LOWER}
        return [(text, style.unseen(word, shape)) for text, shape in forms.items()]

    def _times_of(self, word: str) -> float:
        return float(self._style.counts[self._plain.get(word, [])].sum())

    def _default_numbers(self) -> list[str]:
        """Prose that spells its numbers out keeps digits only for years."""
        counts = {unit: self._style.counts[number] for unit, number in self._numbers.items()}
        in_words = counts.get(TENS, 0) + counts.get(TENTHS, 0)
        in_digits = sum(count for unit, count in counts.items() if unit.startswith(MARK)) - in_words
        if in_words > in_digits - counts.get(MARK + "year", 0):
            return ["1984", "2.5"]
        return [
            each for each in english.NUMBERS if not self._times_of(english.WORDS_FOR_SIGNS.get(each, "-"))
        ]

    def _examples(self, forms: WrittenForms) -> list[str]:
        by_pattern = defaultdict(list)
        for each in sorted(forms.table.phrases, key=lambda each: -each.times):
            if each.unit.startswith(MARK) and each.unit not in (TENS, TENTHS):
                by_pattern[each.unit].append(each.written)
        commonest = sorted(by_pattern, key=lambda unit: -self._kinds[unit])[:_MOST_PATTERNS]
        return [written for unit in commonest for written in by_pattern[unit][:_EXAMPLES_A_PATTERN]]


def _may_be_time(words: Sequence[str], at: int, end: int) -> bool:
    """As in "at seven thirty"."""
    is_on_the_dial = " ".join(words[at + 1 : end]) in ("fifteen", "thirty", "forty five")
    return is_on_the_dial and at > 0 and words[at - 1] in ("at", "until", "till")


def _is_plain(written: str, words: Sequence[str], at: int, end: int) -> bool:
    """Whether the words mean this number even where no prose has its pattern. "Five ten" need not be 510."""
    if re.fullmatch(r"\d+:\d+", written):
        return at > 0 and words[at - 1] in english.BEFORE_TIME
    if re.fullmatch(r"[1-9]\d\d", written):
        return "hundred" in words[at:end]
    return not (re.fullmatch(r"\d{5,}", written) and {"thousand", "million"}.intersection(words[at:end]))


def _chance(written: str) -> float:
    """Of these digits in their pattern. Years, and the zeros that end a round number, are no surprise."""
    digits = re.sub(r"\b(?:19|20)(?=\d\d\b)|(?<=\d\d)[0,]+\b|\D", "", written)
    return 10.0 ** -min(len(digits), 12) if digits or re.search(r"\d", written) else 1 / 90
