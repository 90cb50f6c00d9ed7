"""Numbers in other languages than English. num2words knows the words; this finds the numbers.

CLDR's rules would be the better source, but unicode-rbnf 2.4 lacks seven of num2words's languages, and reads
2.5 as "two point zero" in Polish and Russian. NeMo's grammars need pynini, which training must not.
"""

import functools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from wfst.text.spoken.english_numbers import MOST_DIGITS
from wfst.text.spoken.phrase import Phrase, PhraseKind
from wfst.words import UNSPACED

GERMAN_ARTICLES = "der|die|das|am|im|vom|zum|zur|dem|den|des"


class _NumberStyle(NamedTuple):
    """How a language writes numbers. A word is given where num2words lacks it, or has it wrong."""

    percent: str | None = None  # {} is the number. None where the word's form depends on it.
    point: str | None = None
    minus: str | None = None
    ordinal: str = "(?!)"  # what follows the digits of an ordinal
    mark: str = ","  # the decimal mark
    groups: str = "."  # what parts the thousands


_STYLES = {
    "am": _NumberStyle(minus="ቅንስናሽ", mark=".", groups=","),
    "ar": _NumberStyle(point="فاصل", mark=".", groups=","),
    "bn": _NumberStyle(point="দশমিক", minus="ঋণাত্মক", mark=".", groups=","),
    "ca": _NumberStyle("{} per cent", "coma"),
    "cs": _NumberStyle(minus="mínus", groups=" "),
    "cy": _NumberStyle(point="pwynt", mark=".", groups=","),
    "da": _NumberStyle("{} procent"),
    "de": _NumberStyle("{} prozent"),
    "es": _NumberStyle("{} por ciento", "coma", ordinal=r"\.?[ºª]"),
    "fa": _NumberStyle("{} درصد", "ممیز", mark=".", groups=","),
    "fi": _NumberStyle("{} prosenttia", groups=" "),
    "fr": _NumberStyle("{} pour cent", ordinal="er|[èe]me|e", groups=" "),
    "he": _NumberStyle("{} אחוז", mark=".", groups=","),
    "hu": _NumberStyle("{} százalék", groups=" "),
    "id": _NumberStyle("{} persen", "koma"),
    "it": _NumberStyle("{} per cento", "virgola", ordinal="º"),
    "ja": _NumberStyle("{} パーセント", "点", mark=".", groups=","),
    "kn": _NumberStyle(minus="ಮೈನಸ್", mark=".", groups=","),
    "ko": _NumberStyle("{} 퍼센트", mark=".", groups=","),
    "nl": _NumberStyle("{} procent", ordinal="ste|de|e"),
    "no": _NumberStyle("{} prosent", groups=" "),
    "pl": _NumberStyle("{} procent", minus="minus", groups=" "),
    "pt": _NumberStyle("{} por cento", ordinal=r"\.?[ºª]"),
    "ro": _NumberStyle("{} la sută"),
    "sk": _NumberStyle(minus="mínus", groups=" "),
    "sv": _NumberStyle("{} procent", ordinal=":[ae]", groups=" "),
    "te": _NumberStyle(minus="మైనస్", mark=".", groups=","),
    "th": _NumberStyle("{} เปอร์เซ็นต์", "จุด", mark=".", groups=","),
    "tr": _NumberStyle("yüzde {}"),
    "vi": _NumberStyle("{} phần trăm", "phẩy", "âm"),
    **dict.fromkeys(("be", "lt", "lv", "ru", "uk"), _NumberStyle(groups=" ")),
}
_BEFORE_GERMAN_ORDINAL = re.compile(rf"\b(?:{GERMAN_ARTICLES}) $", re.IGNORECASE)
_GROUP_MARKS = "\xa0\u202f\u2009'’٬"  # These part thousands in any language.
_PLAIN_MARKS = {**dict.fromkeys(map(ord, _GROUP_MARKS + " ")), ord("٫"): "."}


class _UnreadableError(Exception):
    """Part of a number has no words. Better none of it than another number."""


class NumberReader:
    """`code` is num2words's own."""

    def __init__(self, code: str, point: object) -> None:
        self._code = code
        self._family = code.partition("_")[0]
        self._style = style = _STYLES.get(self._family, _NumberStyle())
        self._point = style.point or _plain_word(point)
        self._words = functools.lru_cache(1 << 16)(self._ask)
        letter = rf"[^\W{UNSPACED}]" if self._family != "ko" else "[A-Za-z0-9_]"
        space = " " if style.groups == " " else " (?=0)"
        self._pattern = re.compile(
            rf"(?<!{letter})(?<![#<])(?<!\d[.,])(?P<minus>(?<![^\s(])[-−])?"
            rf"(?P<early>{'%' if self._family == 'tr' else '(?!)'})?"
            rf"(?P<digits>\d{{1,3}}(?:(?:[{_GROUP_MARKS}]|{space})\d{{3}})+(?!\d)(?:[.,٫]\d+)?|\d++(?:[.,٫]\d++)*+)"
            rf"(?:(?P<percent>\s?[%％٪])|(?P<ordinal>{style.ordinal})?(?!{letter}))"
            rf"|(?P<other>(?<![#<]){letter}*\d{letter}*|[$€£¥₹₽₺₩&+=°§])",
            re.IGNORECASE,
        )

    def phrases(self, text: str) -> Iterator[Phrase]:
        """The numbers of a text in order, and the signs and codes that cannot be read."""
        for found in self._pattern.finditer(text):
            if found["other"]:
                yield Phrase(*found.span(), [], PhraseKind.CODE)
                continue
            try:
                yield self._phrase(found)
            except _UnreadableError:
                yield Phrase(*found.span(), [])
            if found["percent"] and self._style.percent is None:
                yield Phrase(*found.span("percent"), [])

    def _phrase(self, found: re.Match[str]) -> Phrase:
        start, end = found.span()
        digits = found["digits"].translate(_PLAIN_MARKS)
        whole = self._whole(digits)
        if whole is not None and found["ordinal"]:
            words = self._words(whole, "ordinal")
            return Phrase(start, end, [re.sub(r"o\b", "a", words) if found[0].endswith("ª") else words])
        if whole is not None and self._family == "de" and re.match(r"\. \w", found.string[end : end + 3]):
            article = _BEFORE_GERMAN_ORDINAL.search(found.string, max(start - 5, 0), start)
            if article:
                ending = "" if article[0].lower() in ("der ", "die ", "das ") else "n"
                return Phrase(start, end + 1, [self._words(whole, "ordinal") + ending])
        words = self._number(digits)
        if found["minus"]:
            words = f"{self._minus()} {words}"
        if not (found["percent"] or found["early"]):
            return Phrase(start, end, [words])
        if self._style.percent is None:
            return Phrase(start, found.start("percent"), [words])
        return Phrase(start, end, [self._style.percent.format(words)])

    def _whole(self, digits: str) -> int | None:
        """The integer, with or without marks between its thousands."""
        group = re.escape(self._style.groups)
        is_whole = re.fullmatch(rf"0|(?!0)(?:\d+|\d{{1,3}}(?:{group}\d{{2,3}})*{group}\d{{3}})", digits)
        plain = digits.replace(self._style.groups, "")
        return int(plain) if is_whole and len(plain) <= MOST_DIGITS else None

    def _number(self, digits: str) -> str:
        if (whole := self._whole(digits)) is not None:
            return self._words(whole, "cardinal")
        if digits.isdecimal():
            return self._each(digits)
        # Where the mark is a comma, people type "3.5" too.
        mark = self._style.mark if self._style.mark in digits else "."
        head, *fractions = digits.split(mark)
        if len(fractions) != 1 or not fractions[0].isdecimal():  # a list, a date or a version
            return " ".join(map(self._number, re.findall(r"\d+", digits)))
        if self._family == "ru" and (whole := self._whole(head)) is not None:  # It counts tenths.
            return self._words(f"{whole}.{fractions[0]}", "cardinal")
        if self._point is None:
            raise _UnreadableError
        point = "punto" if (self._family, mark) == ("es", ".") else self._point
        is_one_number = self._family in ("es", "fr", "it", "pt", "pl", "tr") and len(fractions[0]) == 2
        tail = self._number(fractions[0]) if is_one_number else self._each(fractions[0])
        return f"{self._number(head)} {point} {tail}"

    def _each(self, digits: str) -> str:
        return " ".join(self._words(int(digit), "cardinal") for digit in digits)

    def _minus(self) -> str:
        """The word that num2words puts before a negative number, if it is the same for two of them."""
        if self._style.minus:
            return self._style.minus
        words = {self._words(-n, "cardinal").removesuffix(self._words(n, "cardinal")) for n in (3, 5)}
        if len(words) > 1 or (word := _plain_word(words.pop())) is None:
            raise _UnreadableError
        return word

    def _ask(self, number: int | str, form: str) -> str:
        from num2words import num2words

        try:
            words = str(num2words(number, lang=self._code, to=form))
        except Exception:  # Each language has its own limits, and its own way to fail at them.
            raise _UnreadableError from None
        if not words.strip() or any(map(str.isdecimal, words)):
            raise _UnreadableError
        return " ".join(re.sub("[-,]", " ", words).lower().split())


def _plain_word(word: object) -> str | None:
    if not isinstance(word, str) or not word.strip():
        return None
    return word.strip().lower() if all(unicodedata.category(c)[0] in "LM" for c in word.strip()) else None
