"""The pattern of a number as it is written, which it shares with others: "$#" for "$25"."""

import re

from wfst.text.spoken.english_words import MONTHS

MARK = "\ue000"  # begins a pattern's name, so that no word is taken for one
TENS = MARK + "twenty"  # a number from ten to ninety-nine, in words
TENTHS = MARK + "twentieth"

_SHORT_MONTHS = "|".join(month[:3] for month in MONTHS) + "|sept"
MONTH = rf"\b(?i:{'|'.join(MONTHS)})\b|\b(?i:{_SHORT_MONTHS})\b\.?"
NUMBER = r"\d{1,3}(?:,\d{3})+(?!\d)|\d+"
DECIMAL = rf"(?:{NUMBER})(?:\.\d+)?"
SUFFIX = re.compile(r"(?<=[#}])(?:st|nd|rd|th)\b")

_TEENS = "ten|eleven|twelve|(?:thir|four|fif|six|seven|eigh|nine)teen"
_DECADES = "(?:twen|thir|for|fif|six|seven|eigh|nine)t"
_IN_WORDS = re.compile(
    rf"(?P<tens>{_TEENS}|{_DECADES}y(?: (?:one|two|three|four|five|six|seven|eight|nine))?)"
    rf"|(?:{_TEENS})th|twelfth|{_DECADES}(?:ieth|y (?:first|second|third|(?:four|fif|six|seven|eigh|nin)th))"
)


def pattern_of(written: str) -> str:
    """A number that stands alone is told by its size, since styles differ there."""
    if re.fullmatch(DECIMAL, written):
        return MARK + _size_of(written)
    if re.fullmatch(r"\d(?:st|nd|rd|th)", written):
        return MARK + "9th"
    months = re.sub(MONTH, _month_style, written)
    return MARK + SUFFIX.sub("th", re.sub(DECIMAL, "#", months))


def pattern_of_words(spoken: str) -> str | None:
    """That of a number from 10 to 99 that is written in English words."""
    found = _IN_WORDS.fullmatch(spoken)
    return None if found is None else TENS if found["tens"] else TENTHS


def _size_of(digits: str) -> str:
    if "." in digits or "," in digits:
        return "9.9" if "." in digits else "9,999"
    if digits == "1" or (len(digits) > 1 and digits[0] == "0"):
        return "1" if digits == "1" else "09"
    return "year" if len(digits) == 4 and 1500 <= int(digits) < 2100 else "9" * min(len(digits), 4)


def _month_style(found: re.Match[str]) -> str:
    return "Month" if found[0].lower() in MONTHS else "Mon" + "." * found[0].endswith(".")
