"""The ways to say a number in English."""

import functools
import re

from wfst.text.spoken.phrase import Readings, either, in_turn

MOST_DIGITS = 15  # A longer number is a code, and is read a digit at a time.
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

_WHOLE = re.compile(r"0|(?!0)(?:\d+|\d{1,3}(?:,\d{2,3})*,\d{3})")
_FRACTION_NAMES = {2: [("half", "halves")], 4: [("quarter", "quarters"), ("fourth", "fourths")]}


@functools.lru_cache(1 << 16)
def _words(number: int, form: str = "cardinal") -> str:
    from num2words import num2words

    return " ".join(re.sub("[-,]", " ", num2words(number, to=form)).split())


def _loosely(words: str) -> Readings:
    """With and without its "and", and with "a hundred" for "one hundred"."""
    ways = either(words, words.replace(" and ", " "), words.replace(" and ", " ", words.count(" and ") - 1))
    if words.startswith(("one hundred", "one thousand", "one million", "one billion")):
        ways += [way.replace("one", "a", 1) for way in ways]
    return ways


def cardinal(number: int) -> Readings:
    return _loosely(_words(number))


def ordinal(number: int) -> Readings:
    return _loosely(_words(number, "ordinal"))


def whole(digits: str) -> int | None:
    """The integer, with or without commas between its thousands. None for anything else, such as 007."""
    plain = digits.replace(",", "")
    return int(plain) if len(plain) <= MOST_DIGITS and _WHOLE.fullmatch(digits) else None


def each_digit(digits: str) -> Readings:
    words = " ".join(DIGITS[int(digit)] for digit in digits)
    return either(words, words.replace("zero", "oh"))


def two_digits(number: int) -> Readings:
    """The minutes of a time, or the end of a year."""
    return [_words(number)] if number >= 10 else [f"oh {DIGITS[number]}", f"o {DIGITS[number]}"]


def in_pairs(number: int) -> Readings:
    """As in "one forty two" and "nineteen hundred"."""
    hundreds, rest = divmod(number, 100)
    if not 1 <= hundreds <= 99 or number % 1000 == 0:
        return []
    return in_turn(_words(hundreds), two_digits(rest) if rest else "hundred")


def year(number: int) -> Readings:
    if number < 100:
        return two_digits(number) if number else ["oh oh", "two thousand"]
    plain = cardinal(number)[:2]
    return either(plain, in_pairs(number)) if number % 1000 < 10 else either(in_pairs(number), plain)


def count(digits: str) -> Readings:
    """A number of things, whole or decimal."""
    head, point, tail = digits.partition(".")
    if (number := whole(head)) is None:
        ways = each_digit(head.replace(",", "")) if head else ["", "zero"]
    else:
        ways = cardinal(number)
        pairs = in_pairs(number)
        if number > 1000 and number % 100:
            pairs += in_turn(_words(number // 100), "hundred", ["and", ""], _words(number % 100)) * bool(
                pairs
            )
        ways = either(ways[:2], pairs[:1], ways[2:], pairs[1:])
    if not point:
        return ways
    if head == "0":
        ways = ["zero", "", "oh", "nought"]
    tails = each_digit(tail)
    if len(tail) == 2 and int(tail) >= 10:
        tails.append(_words(int(tail)))
    if tail.rstrip("0") not in ("", tail):
        tails += each_digit(tail.rstrip("0"))
    ways_with_point = in_turn(ways, "point", tails)
    return either(ways_with_point, in_turn(ways[0], "and a half") if tail == "5" and number else [])


def label(digits: str) -> Readings:
    """A number with no unit, which may also name a room or a flight."""
    ways = count(digits)
    if digits == "0":
        return ["zero", "oh"]
    if not digits.isdecimal() or len(digits) < 3:
        return ways
    singly = each_digit(digits)
    if len(digits) > 4 and not digits.endswith("00"):
        return either(ways[0], singly, ways)
    return either(ways[:3], singly[0], ways, singly)


def in_code(digits: str) -> Readings:
    """The digits in "B12", "A320" or "EM3985771"."""
    singly = each_digit(digits)
    if (number := whole(digits)) is None or len(digits) > 5:
        return singly
    if len(digits) == 5:
        return either(singly, cardinal(number)[:2])
    if number < 100 or number % 100 == 0:
        return either(cardinal(number)[0], in_pairs(number), singly)
    return either(in_pairs(number)[0], singly, cardinal(number))


def fraction(top: int, bottom: int, after_whole: bool = False) -> Readings:
    name = _words(bottom, "ordinal").removeprefix("one ")
    names = _FRACTION_NAMES.get(bottom, [(each, each + "s") for each in either(name, ordinal(bottom)[0])])
    if top != 1:
        return in_turn(cardinal(top), [plural for _, plural in names])
    singular = [each for each, _ in names]
    article = "an" if name.startswith(("eigh", "eleven")) else "a"
    ways = in_turn([article, "one"] if after_whole else ["one", article], singular)
    return either(ways[0], "half", ways, "half a") if bottom == 2 and not after_whole else ways


def plural(words: str) -> str:
    """Of a number: "the eighties"."""
    return re.sub("y$", "ie", words) + ("es" if words.endswith("x") else "s")


def roman(numeral: str) -> int:
    values = [{"I": 1, "V": 5, "X": 10, "L": 50, "C": 100}[letter] for letter in numeral]
    return sum(
        -value if value < after else value for value, after in zip(values, [*values[1:], 0], strict=True)
    )
