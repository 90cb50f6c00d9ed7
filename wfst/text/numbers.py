"""Numbers written as the words that are said for them. num2words knows the words; this finds the numbers."""

import functools
import re
from typing import NamedTuple

from wfst.errors import WfstError
from wfst.progress import log
from wfst.words import UNSPACED

_MOST_DIGITS = 15  # A longer number is a code, and is read a digit at a time.


class _NumberStyle(NamedTuple):
    """How a language writes numbers."""

    percent: str | None = None  # {} is the number. None where the word's form depends on it.
    point: str | None = None  # what the decimal mark is called, if num2words does not say so plainly
    ordinal: str = "(?!)"  # what follows the digits of an ordinal
    mark: str = ","  # the decimal mark
    groups: str = "."  # what parts the thousands


_HABITS = {
    "en": _NumberStyle("{} percent", ordinal="st|nd|rd|th", mark=".", groups=","),
    "ca": _NumberStyle("{} per cent", "coma"),
    "da": _NumberStyle("{} procent"),
    "de": _NumberStyle("{} Prozent"),
    "es": _NumberStyle("{} por ciento", "coma", ordinal=r"\.?[ºª]"),
    "fi": _NumberStyle("{} prosenttia", groups=" "),
    "fr": _NumberStyle("{} pour cent", ordinal="er|[èe]me|e", groups=" "),
    "he": _NumberStyle("{} אחוז", mark=".", groups=","),
    "hu": _NumberStyle("{} százalék", groups=" "),
    "id": _NumberStyle("{} persen", "koma"),
    "it": _NumberStyle("{} per cento", "virgola", ordinal="º"),
    "ja": _NumberStyle("{} パーセント", "点", mark=".", groups=","),
    "ko": _NumberStyle("{} 퍼센트", mark=".", groups=","),
    "nl": _NumberStyle("{} procent", ordinal="ste|de|e"),
    "no": _NumberStyle("{} prosent", groups=" "),
    "pl": _NumberStyle("{} procent", groups=" "),
    "pt": _NumberStyle("{} por cento", ordinal=r"\.?[ºª]"),
    "ro": _NumberStyle("{} la sută"),
    "sv": _NumberStyle("{} procent", ordinal=":[ae]", groups=" "),
    "th": _NumberStyle("{} เปอร์เซ็นต์", "จุด", mark=".", groups=","),
    "tr": _NumberStyle("yüzde {}"),
    "vi": _NumberStyle("{} phần trăm", "phẩy"),
    **dict.fromkeys(("be", "cs", "lt", "lv", "ru", "sk", "uk"), _NumberStyle(groups=" ")),
    **dict.fromkeys(("am", "ar", "bn", "cy", "kn", "te"), _NumberStyle(mark=".", groups=",")),
}
_CURRENCIES = {"$": ("dollar", "cent"), "€": ("euro", "cent"), "£": ("pound", "")}
_ENGLISH_ENDINGS = r"|(?<=0)(?P<decade>'?s)|(?P<half> ?[ap]m)|(?P<scale> (?:thousand|[mb]illion))"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_BEFORE_YEAR = re.compile(
    rf"\b(?:in|since|until|till|by|from|of|year|{_MONTH}(?: \d\d?\w*)?,?) $", re.IGNORECASE
)
_BEFORE_GERMAN_ORDINAL = re.compile(r"\b(?:(der|die|das)|am|im|vom|zum|zur|dem|den|des) $", re.IGNORECASE)


def spell_out_numbers(text: str, language: str | None = None) -> str:
    """Write the numbers, ordinals, decimals and percentages of a text as words. Digits within a word stay.

    Args:
        text: the text.
        language: a code of num2words, such as "es" or "pt_BR". The default is English, in which years, times
            of day and sums of money are known too.

    Returns:
        The text, with the words of each number parted by spaces alone.

    >>> wfst.spell_out_numbers("Dim the 2nd lamp to 37.5% at 7:05, and play 21 mp3 files.")
    'Dim the second lamp to thirty seven point five percent at seven oh five, and play twenty one mp3 files.'
    >>> wfst.spell_out_numbers("1.200 personas", "es")
    'mil doscientos personas'
    """
    return _speller(language or "en").spell(text)


@functools.lru_cache(16)
def _speller(language: str) -> "_NumberSpeller":
    from num2words import CONVERTER_CLASSES

    known = {code.lower(): code for code in CONVERTER_CLASSES}
    wanted = language.lower().replace("-", "_")
    if (code := known.get(wanted) or known.get(wanted.partition("_")[0])) is None:
        plain = " ".join(sorted(code for code in known if "_" not in code))
        raise WfstError(f"numbers cannot be spelled in {language!r}. Give `language` as one of: {plain}.")
    return _NumberSpeller(code, getattr(CONVERTER_CLASSES[code], "pointword", None))


class _NumberSpeller:
    def __init__(self, code: str, point: object) -> None:
        self._code = code
        self._family = code.partition("_")[0]
        self._habits = habits = _HABITS.get(self._family, _NumberStyle())
        self._point = habits.point or (point if isinstance(point, str) and point.isalpha() else None)
        self._words = functools.lru_cache(1 << 16)(self._ask)
        self._has_warned = False
        letter = rf"[^\W{UNSPACED}]" if self._family != "ko" else "[A-Za-z0-9_]"
        spaced = r"\d{1,3}(?: \d{3})+(?!\d)(?:,\d+)?|" if habits.groups == " " else ""
        english = self._family == "en"
        self._pattern = re.compile(
            rf"(?=[-−%$€£.\d])(?<!{letter})(?<![#<])(?<!\d[.,])(?P<minus>(?<![^\s(])[-−])?"
            + (r"(?P<money>[$€£])?" if english else "(?P<money>%)?" if self._family == "tr" else "")
            + r"(?P<digits>"
            + (r"(?<!:)(?:[01]?\d|2[0-4]):[0-5]\d(?![:\d])|(?<![^\s(-])\.\d+|" if english else "")
            + rf"{spaced}\d++(?:[.,]\d++)*+)(?:(?P<percent> ?[%％])|(?:(?P<ordinal>{habits.ordinal})"
            + (_ENGLISH_ENDINGS if english else "")
            + (r"|(?P<dot>\.(?= \w))" if self._family == "de" else "")
            + rf")?(?!{letter}))",
            re.IGNORECASE,
        )

    def spell(self, text: str) -> str:
        return self._pattern.sub(self._replace, text)

    def _replace(self, found: re.Match[str]) -> str:
        around = found.string[max(found.start() - 24, 0) : found.end() + 24]
        words = self._phrase(found.groupdict(""), found.string[max(found.start() - 24, 0) : found.start()])
        # The words take the case of the text, or they would be other words to a language model.
        return words.upper() if around.isupper() and sum(map(str.isupper, around)) > 3 else words

    def _phrase(self, parts: dict[str, str], before: str) -> str:
        digits = parts["digits"]
        money = parts.get("money", "")
        whole = self._whole(digits)
        if whole is not None and parts["ordinal"]:
            words = self._words(whole, "ordinal")
            return re.sub(r"o\b", "a", words) if parts["ordinal"].endswith("ª") else words
        if whole is not None and parts.get("dot") and (article := _BEFORE_GERMAN_ORDINAL.search(before)):
            return self._words(whole, "ordinal") + ("" if article[1] else "n")
        if ":" in digits:
            words = self._time(digits, bool(parts["half"]))
        elif money in _CURRENCIES:
            words = self._money(digits, parts.pop("scale"), *_CURRENCIES[money])
        elif self._family == "en" and re.fullmatch(r"1[1-9]\d\d|20\d\d", digits) and not parts["percent"]:
            is_year = parts["decade"] or _BEFORE_YEAR.search(before)
            words = self._words(int(digits), "year" if is_year else "cardinal")
        else:
            words = self._number(digits)
        if parts["minus"]:
            words = f"{self._minus()} {words}"
        if parts["percent"] or money == "%":
            return self._percent(words)
        if parts.get("decade"):
            return re.sub("y$", "ie", words) + "s"
        half = parts.get("half", "").strip()
        return words + (half and f" {half}") + parts.get("scale", "") + parts.get("dot", "")

    def _whole(self, digits: str) -> int | None:
        """The integer, with or without marks between its thousands."""
        group = re.escape(self._habits.groups)
        is_whole = re.fullmatch(rf"0|(?!0)(?:\d+|\d{{1,3}}(?:{group}\d{{2,3}})*{group}\d{{3}})", digits)
        plain = digits.replace(self._habits.groups, "")
        return int(plain) if is_whole and len(plain) <= _MOST_DIGITS else None

    def _number(self, digits: str) -> str:
        if (whole := self._whole(digits)) is not None:
            return self._words(whole, "cardinal")
        if digits.isdecimal():
            return self._each(digits)
        # Where the mark is a comma, people type "3.5" too.
        mark = self._habits.mark if self._habits.mark in digits else "."
        head, *fractions = digits.split(mark)
        if len(fractions) != 1 or not fractions[0].isdecimal():  # a list, a date or a version
            gap = f" {self._point} " if self._family == "en" and "," not in digits else " "
            return gap.join(map(self._number, re.findall(r"\d+", digits)))
        if self._point is None and (whole := self._whole(head)) is not None:
            return self._words(f"{whole}.{fractions[0]}", "cardinal")
        point = "punto" if (self._family, mark) == ("es", ".") else self._point
        is_one_number = self._family in ("es", "fr", "it", "pt", "pl", "tr") and len(fractions[0]) == 2
        tail = self._number(fractions[0]) if is_one_number else self._each(fractions[0])
        return " ".join(filter(None, [head and self._number(head), point, tail]))

    def _each(self, digits: str) -> str:
        return " ".join(self._words(int(digit), "cardinal") for digit in digits)

    def _time(self, digits: str, has_half: bool) -> str:
        hour, minute = map(int, digits.split(":"))
        hours = self._words(hour, "cardinal")
        minutes = self._words(minute, "cardinal")
        if minute == 0:
            return hours + ("" if has_half else " o'clock" if hour <= 12 else " hundred")
        return f"{hours} oh {minutes}" if minute < 10 else f"{hours} {minutes}"

    def _money(self, digits: str, scale: str, unit: str, cent: str) -> str:
        if not scale and (cents := re.fullmatch(r"(.+)\.(\d\d)", digits)):
            words = self._money(cents[1], "", unit, cent)
            count = int(cents[2])
            rest = f"{self._words(count, 'cardinal')} {cent}{'s' * (count > 1 and cent != '')}".rstrip()
            return words if count == 0 else rest if cents[1] == "0" and cent else f"{words} {rest}"
        return f"{self._number(digits)}{scale} {unit}" + "s" * (digits != "1" or scale != "")

    def _minus(self) -> str:
        if self._family == "pl":  # num2words fails on a negative number there.
            return "minus"
        return self._words(-5, "cardinal").removesuffix(self._words(5, "cardinal")).strip()

    def _percent(self, words: str) -> str:
        if self._habits.percent is None and not self._has_warned:
            self._has_warned = True
            log.warning(f"% is not spelled out in {self._code!r}. Write it as a word in the text.")
        return (self._habits.percent or "{} %").format(words)

    def _ask(self, number: int | str, form: str) -> str:
        from num2words import num2words

        try:
            words = str(num2words(number, lang=self._code, to=form))
        except Exception:  # Each language has its own limits, and its own way to fail at them.
            log.warning(f"num2words cannot spell {number} in {self._code!r}, so it stays as it is.")
            return str(number)
        return " ".join(re.sub("[-,]", " ", words).lower().split())
