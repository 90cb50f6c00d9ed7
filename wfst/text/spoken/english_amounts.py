"""English numbers in their setting: sums of money, measures, ranges, fractions, dates and times.

A rule gets a match of its pattern, and returns the readings, or none if it does not apply after all.
"""

import re
import unicodedata
from collections.abc import Iterable
from re import Match

from wfst.text.spoken import english_numbers as say
from wfst.text.spoken.english_words import (
    CURRENCIES,
    CURRENCY_CODES,
    MONTHS,
    PERIODS,
    SCALES,
    UNITS,
    WEEKDAYS,
)
from wfst.text.spoken.phrase import Readings, either, in_turn


def one_of(names: Iterable[str]) -> str:
    """A pattern for any of these strings, which prefers the longest."""
    return "|".join(map(re.escape, sorted(names, key=lambda name: (-len(name), name))))


_NUMBER = r"(?:\d{1,3}(?:,\d{2,3})*,\d{3}(?!\d)(?:\.\d++)?|\d++(?:\.\d++)?|(?<![^\s($€£-])\.\d++)"
_END = r"(?![^\W_]|(?<=\d)[.,]\d)"
_DASH = "[-–−]"
_CURRENCY = f"[{''.join(CURRENCIES)}]"
_UNIT = one_of(UNITS)
_AFTER_NUMBER = (
    rf"(?:[ \xa0\u202f-]?(?P<unit>{_UNIT})(?!['’&]|\.\w))?(?P<per>(?:/(?:{one_of(PERIODS)}|{_UNIT}))*)"
)
_VULGAR = "[¼-¾⅐-⅞]"
_SHORT_MONTHS = "|".join(f"{month[:3]}" for month in MONTHS if month != "may") + "|sept"
_MONTH = rf"(?P<month>(?i:(?:{'|'.join(MONTHS)})\b|(?:{_SHORT_MONTHS})\b\.?))"
_DAY = r"(?:3[01]|[12]\d|0?[1-9])(?!\d)"
_TH = "(?i:st|nd|rd|th)"
_YEAR = r"[12]\d{3}"
_HALF_DAY = r"(?i:[ap]\.m\b\.?|[ap]m)"
_CLOCK = r"(?:2[0-4]|[01]?\d)(?:[:.][0-5]\d)?"
_BEFORE_YEAR = re.compile(
    rf"\b(?:in|since|until|till|by|from|of|year|circa|during|early|late|mid|{_MONTH},?)[ -]$", re.IGNORECASE
)
_LOOK_BACK = 24  # characters
_IRREGULAR = {"foot": "feet", "penny": "pence", "inch": "inches"}
_WEEKDAY = "|".join(day.title() for day in (*WEEKDAYS, "tues", "thurs", *(day[:3] for day in WEEKDAYS)))

AMOUNT = (
    rf"(?P<sign>(?<![^\s(=:])[-−+])?(?P<currency>{_CURRENCY} ?)?(?P<first>{_NUMBER})"
    rf"(?:(?P<first_unit>%|[kKmM](?={_DASH}{_CURRENCY}))?(?:{_DASH}|(?(currency) to |(?!)))"
    rf"{_CURRENCY}?(?P<second>{_NUMBER})(?!{_DASH}\d|[:/]\d))?"
    rf"(?P<scale>(?(currency) ?(?:{one_of(SCALES)})| (?:thousand|[mb]illion|trillion))\b|[kK]\b|bn\b)?"
    rf"{_AFTER_NUMBER}{_END}"
)
FRACTION = (
    rf"(?:(?P<whole>\d{{1,3}})(?:[ -](?=\d\d?/)| ?(?={_VULGAR})))?"
    rf"(?:(?P<top>{_NUMBER})[/⁄](?P<bottom>{_NUMBER})(?!/\d){_TH}?|(?P<vulgar>{_VULGAR})){_AFTER_NUMBER}{_END}"
)
CODED_MONEY = rf"(?P<code>{one_of(CURRENCY_CODES)}) ?(?P<sum>{_NUMBER}(?: ?(?:{one_of(SCALES)})\b)?){_END}"
ORDINAL = rf"(?P<digits>\d[\d,]*){_TH}(?:{_DASH}(?P<last>[1-9]\d?){_TH})?{_END}"
POWER = rf"(?P<base>{_NUMBER})\^(?P<sign>[-−])?(?P<exponent>[1-9]\d?){_END}"
DAYS = rf"(?P<first>{_WEEKDAY}){_DASH}(?P<last>{_WEEKDAY})\b"
DECADE = rf"['’]?(?P<digits>\d{{1,3}}0)['’]?[sS]{_END}"
HEIGHT = r"(?P<feet>\d)['’′] ?(?P<inches>\d\d?)(?:[\"”″]|'')"
MONTH_FIRST = (
    rf"{_MONTH} (?:(?P<day>{_DAY}){_TH}?(?:{_DASH}(?P<last>{_DAY}){_TH}?)?(?:,? (?P<year>{_YEAR}))?"
    rf"|(?P<only_year>{_YEAR}))(?![:/%]\d?){_END}"
)
DAY_FIRST = rf"(?P<day>{_DAY})(?P<th>{_TH})?[ -](?P<of>of )?{_MONTH}(?:,?[ -](?P<year>{_YEAR}))?{_END}"
NUMERIC_DATE = rf"(?P<a>\d\d?|{_YEAR})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>{_YEAR}|\d\d?){_END}"
TIME = (
    rf"(?<!:)(?:(?P<early>{_CLOCK})(?: ?(?P<early_half>{_HALF_DAY}))?{_DASH})?(?P<clock>{_CLOCK})"
    rf"(?::(?P<seconds>[0-5]\d))?(?: ?(?P<half>{_HALF_DAY}))?(?!:\d){_END}"
)
TELEPHONE = (
    rf"(?:\+\d{{1,3}}(?:[-. ]\(?\d{{1,5}}\)?){{2,5}}|(?:1-)?(?:\(\d{{3}}\) ?|\d{{3}}[-./])\d{{3}}[-. ]\d{{4}}"
    rf"|\d{{3}}-(?!\d\d00)\d{{4}}|\d+(?:-\d+){{2,}}){_END}"
)
DIMENSIONS = rf"(?P<first>{_NUMBER})(?: ?[x×] ?(?P<second>{_NUMBER}){_AFTER_NUMBER}|[x×]){_END}"
RATIO = rf"\d+(?::\d+)+{_END}"
SEVERAL = r"\d++(?:[.,]\d++)++(?![^\W_])"


def amount(found: Match[str]) -> Readings:
    first, second = found.group("first", "second")
    sign = {None: [""], "+": ["plus"]}.get(found["sign"], ["minus", "negative"])
    scale = (found["scale"] or "").strip()
    if found["currency"]:
        return in_turn(sign, _money(found, scale), _unit_of(found, "2") if found["unit"] else _rate(found))
    if not (scale or found["unit"] or found["per"] or found["first_unit"]):
        return in_turn(sign, _bare_range(found) if second else _bare(found))
    numbers = in_turn(say.count(first), "to", say.count(second)) if second else say.count(first)
    scales = either(["k"] * (scale in ("k", "K")), SCALES.get(scale, ""))
    ways = in_turn(sign, numbers, scales, _unit_of(found, "2" if scale else second or first))
    if found["first_unit"] == "%" and not found["unit"]:
        return in_turn(sign, say.count(first), "percent", say.count(second))
    if found["unit"] == "m" and found[0][-2].isdigit():
        ways += in_turn(sign, numbers, ["million", "minutes"])
    return ways


def coded_money(found: Match[str]) -> Readings:
    """As in "USD 20"."""
    with_sign = re.fullmatch(AMOUNT, CURRENCY_CODES[found["code"]] + found["sum"])
    return amount(with_sign) if with_sign else []


def _bare(found: Match[str]) -> Readings:
    digits = found["first"]
    if not _may_be_year(digits) or found["sign"]:
        return say.label(digits)
    years = say.year(int(digits))
    if _BEFORE_YEAR.search(found.string, max(found.start() - _LOOK_BACK, 0), found.start()):
        return years
    plain = say.label(digits)
    return either(plain[0], years[0], plain)


def _bare_range(found: Match[str]) -> Readings:
    first, second = found.group("first", "second")
    if _may_be_year(first) and (_may_be_year(second) or len(second) == 2):
        return in_turn(say.year(int(first)), ["to", ""], say.year(int(second)))
    numbers = [float(each.replace(",", "")) for each in (first, second)]
    # What does not rise is a score or a reference.
    joints = ["to", "", "through", "dash"] if numbers[0] < numbers[1] else ["", "to", "dash", "minus"]
    return in_turn(say.label(first), joints, say.label(second))


def _may_be_year(digits: str) -> bool:
    return len(digits) == 4 and digits.isdecimal() and 1000 < int(digits) < 2100


def _money(found: Match[str], scale: str) -> Readings:
    unit, hundredth = CURRENCIES[found["currency"][0]]
    first, second = found.group("first", "second")
    if second or scale:
        early = in_turn(say.count(first), SCALES.get(found["first_unit"], ""), "to") if second else ""
        numbers = in_turn(early, say.count(second or first))
        ways = in_turn(numbers, SCALES.get(scale, ""), [_counted(unit, "2"), ""])
        if second and not scale:
            ways += in_turn(
                say.count(first), _counted(unit, first), "to", say.count(second), _counted(unit, "2")
            )
        return either(ways, in_turn(numbers, "k") if scale in ("k", "K") else [])
    head, _, cents = first.partition(".")
    if len(cents) != 2 or not hundredth:
        return either(in_turn(say.count(first), _counted(unit, first)), [f"a {unit}"] * (first == "1"))
    wholes = in_turn(say.count(head or "0"), _counted(unit, head))
    if not int(cents):
        return wholes
    number = say.cardinal(int(cents))[0]
    named = f"{number} {_counted(hundredth, str(int(cents)))}"
    if head in ("", "0"):
        return either(named, in_turn(wholes, named))
    endings = [number, f"and {named}", named] if unit == "pound" else [named, f"and {named}", number]
    full = in_turn(wholes, endings)
    return either(full[:2], in_turn(say.count(head)[0], say.two_digits(int(cents))[0]), full)


def _counted(name: str, digits: str) -> str:
    """A unit's name after this number."""
    if name.endswith("!") or digits == "1":
        return name.rstrip("!")
    words = name.split()
    at = int(words[0] in ("square", "cubic", "international") or words[1:] == ["hour"])
    words[at] = _IRREGULAR.get(words[at], words[at] + "s")
    return " ".join(words)


def _unit_of(found: Match[str], digits: str) -> Readings:
    """The singular is there too, as in "a five milligram dose"."""
    names = UNITS.get(found["unit"] or "", [])
    counted = [_counted(name, digits) for name in names]
    singular = [_counted(name, "1") for name in names[:1]]
    if names and found.string[found.start("unit") - 1] == "-":
        return in_turn(singular, _rate(found))
    follows_article = found.string[max(found.start() - 3, 0) : found.start()].lower().split()[-1:] == ["a"]
    letters = (
        [" ".join(found["unit"].lower())] if names and re.fullmatch("[A-Za-z]{1,3}", found["unit"]) else []
    )
    ways = either(counted[:1], singular * follows_article, counted, singular, letters)
    return in_turn(ways or "", _rate(found))


def _rate(found: Match[str]) -> Readings:
    parts = []
    for name in (found["per"] or "").split("/")[1:]:
        unit = PERIODS.get(name) or _counted(UNITS[name][0], "1")
        parts.append([f"per {unit}", "an hour" if unit == "hour" else f"a {unit}"])
    return in_turn(*parts)


def fraction(found: Match[str]) -> Readings:
    """Also a blood pressure, a mark out of ten, or a date with no year."""
    written = unicodedata.normalize("NFKC", found["vulgar"] or "").split("⁄")
    first, second = written if found["vulgar"] else found.group("top", "bottom")
    top = say.whole(first) or 0
    bottom = say.whole(second) or 0
    is_proper = 0 < top < bottom and (bottom <= 10 or bottom in (12, 16, 32, 64, 100, 1000))
    if found["whole"]:
        if not is_proper:
            return []
        parts = in_turn(say.count(found["whole"]), "and", say.fraction(top, bottom, after_whole=True))
        return in_turn(parts, _unit_of(found, "2"))
    if _may_be_year(first):
        return in_turn(say.year(top), ["", "to", "slash"], say.year(bottom) if bottom else say.count(second))
    over = in_turn(say.count(first), "over", say.count(second))
    out_of = in_turn(say.count(first)[0], "out of", say.count(second)[0]) if top <= bottom else []
    plain = in_turn(say.count(first)[0], ["", "slash"], say.count(second)[0])
    parts = say.fraction(top, bottom) if top and 1 < bottom <= 1000 else []
    dates = []
    if first.isdecimal() and second.isdecimal() and max(len(first), len(second)) <= 2 and not found["unit"]:
        dates = _date(int(first), int(second), None)[:1]
    if found["vulgar"]:
        ways = parts
    elif (first, second) in (("24", "7"), ("9", "11"), ("50", "50"), ("20", "20")):
        ways = either(plain, dates, parts)
    elif is_proper:
        ways = either(out_of * (bottom == 10), parts[:3], out_of, dates, parts, over, plain)
    else:
        ways = either(dates * (top != bottom), out_of, over, plain, dates, parts)
    return in_turn(ways, _unit_of(found, "1" if is_proper else "2"))


def ordinal(found: Match[str]) -> Readings:
    number = say.whole(found["digits"].lstrip("0") or "0")
    if number is None:
        return []
    last = in_turn(["to", "through"], say.ordinal(int(found["last"]))) if found["last"] else ""
    return in_turn(say.ordinal(number), last)


def power(found: Match[str]) -> Readings:
    exponent = int(found["exponent"])
    sign = "minus" if found["sign"] else ""
    ways = in_turn("to the", ["power of", ""], sign, say.cardinal(exponent))
    if not sign:
        ways = either(
            {2: ["squared"], 3: ["cubed"]}.get(exponent, []), f"to the {say.ordinal(exponent)[0]}", ways
        )
    return in_turn(say.count(found["base"]), ways)


def days(found: Match[str]) -> Readings:
    named = {day[:3].title(): day for day in WEEKDAYS}
    return in_turn(named[found["first"][:3]], ["to", "through"], named[found["last"][:3]])


def decade(found: Match[str]) -> Readings:
    number = int(found["digits"])
    ways = say.year(number) if number >= 1000 else say.cardinal(number)
    seconds = (
        in_turn(say.cardinal(number)[0], "seconds") if found[0] == f"{number}s" and number < 1000 else []
    )
    return either(say.plural(ways[0]), seconds)


def height(found: Match[str]) -> Readings:
    return in_turn(say.count(found["feet"]), ["foot", "feet", ""], say.count(found["inches"]), ["", "inches"])


def _month_of(found: Match[str]) -> int | None:
    """In lower case, some of their names are other words."""
    written = found["month"]
    if written.rstrip(".") in ("may", "march", "mar", "dec", "august"):
        return None
    return next(number for number, name in enumerate(MONTHS, 1) if name[:3] == written[:3].lower())


def _date(month: int, day: int, year: str | None, is_day_first: bool = False) -> Readings:
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return []
    name = MONTHS[month - 1]
    nth = say.ordinal(day)[0]
    plain = say.cardinal(day)[0]
    ways = [f"{name} {nth}", f"{name} the {nth}", f"{name} {plain}", f"the {nth} of {name}"]
    if is_day_first:
        ways = [ways[3], f"{nth} of {name}", f"{nth} {name}", f"{plain} {name}", ways[0]]
    years = say.year(int(year)) if year else [""]
    if year and len(year) == 2:
        years = either(years[0], say.year(int(year) + (2000 if int(year) < 50 else 1900))[0], years)
    return in_turn(ways, years)


def month_first(found: Match[str]) -> Readings:
    if (month := _month_of(found)) is None:
        return []
    if found["only_year"]:
        return in_turn(MONTHS[month - 1], ["", "of"], say.year(int(found["only_year"])))
    if not found["last"]:
        return _date(month, int(found["day"]), found["year"])
    last = say.ordinal(int(found["last"]))
    year = say.year(int(found["year"])) if found["year"] else ""
    return in_turn(_date(month, int(found["day"]), None)[:2], ["to", "through"], ["", "the"], last, year)


def day_first(found: Match[str]) -> Readings:
    if (month := _month_of(found)) is None:
        return []
    ways = _date(month, int(found["day"]), found["year"], is_day_first=True)
    if found.string[max(found.start() - 4, 0) : found.start()].lower() == "the ":
        return either(way.removeprefix("the ") for way in ways if not way.startswith(MONTHS))
    return ways


def numeric_date(found: Match[str]) -> Readings:
    """Where day and month could be either way round, both are among the readings."""
    first, middle, last = found.group("a", "b", "c")
    if len(first) == 4:
        return _date(int(middle), int(last), first)
    if len(last) == 1 or (len(last) == 2 and found["mark"] == "."):
        return []
    american = _date(int(first), int(middle), last)
    british = _date(int(middle), int(first), last, is_day_first=True)
    usual, other = (british, american) if found["mark"] == "." or not american else (american, british)
    numbers = in_turn(say.cardinal(int(first)), say.cardinal(int(middle)), say.year(int(last))[0])
    return either(usual[0], numbers, other[:1], usual, other) if usual else []


def time(found: Match[str]) -> Readings:
    if not found["half"] and ":" not in found["clock"]:
        return []
    ways = _clock(found["clock"], found["half"])
    if found["seconds"]:
        hour, minute = re.split("[:.]", found["clock"] + ":0")[:2]
        counts = {"hour": hour, "minute": minute, "second": found["seconds"]}
        parts = [f"{say.cardinal(int(n))[0]} {_counted(name, str(int(n)))}" for name, n in counts.items()]
        span = in_turn(parts[0], parts[1], "and", parts[2], _half_day(found["half"]))
        ways = either(
            in_turn(_clock(found["clock"], None)[0], say.two_digits(int(found["seconds"]))[0]), span
        )
        ways[0] = in_turn(ways[0], _half_day(found["half"]))[0]
    if found["early"]:
        return in_turn(_clock(found["early"], found["early_half"], is_short=True), ["to", "until"], ways)
    return ways


def _half_day(written: str | None) -> Readings:
    if written is None:
        return [""]
    ways = [f"{written[0].lower()}m", f"{written[0].lower()} m"]
    return ways[::-1] if "." in written else ways


def _clock(written: str, half: str | None, is_short: bool = False) -> Readings:
    hour, minute = map(int, re.split("[:.]", written + ":0")[:2])
    hours = say.cardinal(hour)[0]
    if minute:
        ways = in_turn(hours, say.two_digits(minute))
    elif half or is_short:
        ways = [hours, f"{hours} o'clock"][: 1 + (":" in written)]
    else:
        ways = [f"{hours} o'clock", hours] if hour <= 12 else [f"{hours} hundred", f"{hours} o'clock"]
    on_dial = say.cardinal((hour - 1) % 12 + 1)[0]
    if minute in (15, 30, 45):
        next_hour = say.cardinal(hour % 12 + 1)[0]
        ways.append(
            {15: f"quarter past {on_dial}", 30: f"half past {on_dial}"}.get(minute, f"quarter to {next_hour}")
        )
    if hour > 12 and not half:
        ways += in_turn(on_dial, say.two_digits(minute)[0] if minute else "", "pm" if hour < 24 else "am")
    if written.startswith("0") and hour:
        ways.append(f"oh {hours} {say.two_digits(minute)[0] if minute else 'hundred'}")
    return in_turn(ways, _half_day(half))


def telephone(found: Match[str]) -> Readings:
    groups = re.findall(r"\d+", found[0])
    plus = "plus" * found[0].startswith("+")
    grouped = " ".join(say.in_code(group)[0] for group in groups)
    free = [say.in_code(group)[0] if group.endswith("00") else say.each_digit(group)[0] for group in groups]
    return in_turn(plus, either(say.each_digit("".join(groups)), " ".join(free), grouped))


def dimensions(found: Match[str]) -> Readings:
    if not found["second"]:
        return in_turn(say.count(found["first"]), ["times", "x"])
    sides = in_turn(say.count(found["first"]), ["by", "times", "x"], say.count(found["second"]))
    return in_turn(sides, _unit_of(found, "2"))


def ratio(found: Match[str]) -> Readings:
    numbers = [say.count(each)[0] for each in found[0].split(":")]
    return [" to ".join(numbers), " ".join(numbers)]


def several(found: Match[str]) -> Readings:
    """A list with no spaces, a version or a network address."""
    groups = re.findall(r"\d+", found[0])
    numbers = [say.count(each)[0] for each in groups]
    if "," in found[0]:
        return [" ".join(numbers)]
    singly = " dot ".join(say.each_digit(each)[0] for each in groups)
    return either(" point ".join(numbers), " dot ".join(numbers), singly, " ".join(numbers))
