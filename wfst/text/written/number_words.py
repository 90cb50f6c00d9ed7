"""The numbers that English words may stand for. It offers too many rather than too few: the reader checks."""

import functools
from collections.abc import Iterator, Sequence

from wfst.text.spoken import english_numbers as say

_SCALES = {"thousand": 10**3, "million": 10**6, "billion": 10**9, "trillion": 10**12}
_DIGITS = {word: str(digit) for digit, word in enumerate(say.DIGITS)} | {"oh": "0", "o": "0"}
_MOST_WORDS = 24

Value = tuple[int, str]  # the place after its last word, and its digits


@functools.cache
def _values() -> dict[str, tuple[int, bool]]:
    """Each word's value, and whether it ends a number, as "fifth" and "eighties" do."""
    table = {}
    for number in [*range(20), *range(20, 101, 10), *_SCALES.values()]:
        word = say.cardinal(number)[0].split()[-1]
        table[word] = (number, False)
        table[say.ordinal(number)[0].split()[-1]] = (number, True)
        if number >= 10 and number % 10 == 0:
            table[say.plural(word)] = (number, True)
    return table


def is_number_word(word: str) -> bool:
    return word in _values()


def values_at(words: Sequence[str], at: int) -> set[Value]:
    """Every number that may begin at this word."""
    if words[at] not in _values() and words[at] not in ("a", "oh", "o", "point"):
        return set()
    found = set(_complete(words, at)) | set(_digit_strings(words, at))
    for end, digits in list(found):
        if len(digits) <= 2:  # "nineteen eighty four", "two oh five"
            tails = {*_complete(words, end), *_digit_strings(words[: end + 2], end)}
            found |= {(after, digits + tail) for after, tail in tails if len(tail) == 2}
    for end, digits in [*found, (at, "0")]:
        if words[end : end + 1] == ["point"]:
            tails = {*_complete(words, end + 1), *_digit_strings(words, end + 1)}
            found |= {(after, f"{digits}.{tail}") for after, tail in tails}
    return found


def inside_numbers(words: Sequence[str]) -> set[int]:
    """The places at which a word goes on with a number, as "two" does after "seventy"."""
    places: set[int] = set()
    at = 0
    while at < len(words):
        end = max((end for end, _ in (*_wholes(words, at), *_digit_strings(words, at))), default=at)
        if end == at + 1 and words[at] in _DIGITS:  # "one thirty six"
            end = max((after for after, tail in _wholes(words, at + 1) if len(tail) == 2), default=end)
        if end > at and words[end : end + 1] == ["point"]:
            end = max((after for after, _ in _digit_strings(words, end + 1)), default=end)
        places.update(range(at + 1, end))
        at = max(end, at + 1)
    return places


def _digit_strings(words: Sequence[str], at: int) -> Iterator[Value]:
    digits = ""
    for end, word in enumerate(words[at : at + _MOST_WORDS], at + 1):
        if word not in _DIGITS:
            return
        digits += _DIGITS[word]
        yield end, digits


def _complete(words: Sequence[str], at: int) -> list[Value]:
    """The longest whole number, and those that end before a word such as "million"."""
    found = list(_wholes(words, at))
    return [each for each in found[:-1] if words[each[0]] in ("million", "billion", "trillion")] + found[-1:]


def _wholes(words: Sequence[str], at: int) -> Iterator[Value]:
    total = 0
    group = 0
    room = 100  # what is added next must be less
    for end, word in enumerate(words[at : at + _MOST_WORDS], at + 1):
        if (word == "a" and end == at + 1) or (word == "and" and room == 100 and end > at + 1):
            group += word == "a"
            room = 100 * (word == "and")
            continue
        if word not in _values():
            return
        value, is_last = _values()[word]
        if value >= 100 and (group or is_last):
            group = (group or 1) * value
            if value > 100:
                total += group
                group = 0
            room = 100
        elif value < room:
            group += value
            room = 10 if value >= 20 else 0
        else:
            return
        yield end, str(total + group)
        if is_last:
            return
