"""Find the phrases of English text, and read its abbreviations, acronyms and codes."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from re import Match

from wfst.text.spoken import english_amounts as amounts
from wfst.text.spoken import english_numbers as say
from wfst.text.spoken import english_words as known
from wfst.text.spoken.acronyms import ACRONYM, by_letters, is_shouted
from wfst.text.spoken.english_amounts import one_of
from wfst.text.spoken.phrase import Phrase, PhraseKind, Readings, either, in_turn
from wfst.words import UNSPACED

_LONGEST_CODE = 60  # characters. Nobody reads a longer one aloud.
_LOOK_AROUND = 24

_SHORT = one_of({*known.TITLES, *known.STREETS, *known.BEFORE_NUMBER, *known.SHORT_FORMS})
_SURE = one_of({*known.SURE_TITLES, *known.SURE_SHORT_FORMS, "ave", "rd", "blvd"})
_SIGNS = re.escape("".join([*known.SIGNS, *known.SIGNS_BEFORE_NUMBER, *known.CURRENCIES]))
_LETTER = rf"[^\W_{UNSPACED}]"

# Most sentences have none of this, and are passed over quickly.
_HINT = re.compile(rf"[\d{_SIGNS}/¼-¾⅐-⅞]|\.[\w ,]|[A-Z][A-Z]|[-–][MTWFS]")
_WORD_HINTS = {
    form
    for word in (*known.SURE_TITLES, *known.SURE_SHORT_FORMS)
    for mark in ("", ".", ",")
    for cased in (word, word.title())
    for form in (cased + mark, f'"{cased}', f"“{cased}", f"({cased}", f"'{cased}", f"‘{cased}")
}
_LAST_WORD = re.compile(rf"(?<!\w)(?i:{_SHORT})\.\W*$|\b(?i:{known.NUMBERED}) [IVXLC]\b")
# Where a phrase may begin.
_START = re.compile(
    rf"[{_SIGNS}¼-¾⅐-⅞]|(?<!{_LETTER})"
    rf"(?:[-−.('’]?[\d$€£]|(?:{_SURE})\b|[a-z]++ \d|[\w-]{{0,40}}?[A-Z\d@/&:.²³])"
)

Rule = Callable[[Match[str]], Readings]


def _address(found: Match[str]) -> Readings:
    parts = re.findall(r"[^\W\d_]+|\d+|.", found[0].lower())
    if len(found[0]) > _LONGEST_CODE or not all(p.isalnum() or p in known.MARKS_IN_ADDRESS for p in parts):
        return []
    said = [
        say.each_digit(part)[0]
        if part.isdecimal()
        else _letters(part)
        if part in ("www", "http", "https")
        else known.MARKS_IN_ADDRESS.get(part, part)
        for part in parts
    ]
    return [" ".join(said)]


def _code(found: Match[str]) -> Readings:
    """Letters with digits, such as mp3, B12 or v1.2."""
    parts: list[str | Readings] = []
    for part in re.findall(r"\d+|[^\W\d_]+|\.", unicodedata.normalize("NFKC", found[0])):
        if part.isdecimal():
            parts.append(say.in_code(part))
        elif part == ".":
            parts.append(["point", "dot"])
        elif len(part) <= 2 or not re.search("[aeiouy]", part, re.IGNORECASE):
            parts.append(_letters(part))
        elif part.isupper() and len(part) == 3:
            parts.append([_letters(part), part.lower()])
        else:
            parts.append([part.lower(), _letters(part)][: 1 + part.isupper()])
    if len(found[0]) > _LONGEST_CODE:
        return []
    number = found[0][:-1]
    meanings = known.LETTERS_AFTER_NUMBER.get(found[0][-1])
    if meanings is None or not re.fullmatch(r"\d+(?:\.\d+)?", number):
        return in_turn(*parts)
    as_amount = in_turn(say.count(number)[0], meanings)
    as_code = in_turn(*parts)
    return either(as_amount, as_code) if "." in number else either(as_code[0], as_amount, as_code)


def _letters(word: str) -> str:
    return " ".join(letter for letter in word.lower() if letter.isalpha())


def _short_form(found: Match[str]) -> Readings:
    written = found["word"]
    word = written.lower()
    has_stop = found[0].endswith(".")
    before = found.string[max(found.start() - _LOOK_AROUND, 0) : found.start()]
    after = found.string[found.end() : found.end() + _LOOK_AROUND]
    if written.isupper() and not has_stop and word not in ("mr", "mrs"):
        return []
    if word in known.BEFORE_NUMBER and has_stop and re.match(r" ?\d", after):
        return known.BEFORE_NUMBER[word]
    if word in known.STREETS and written[0].isupper() and known.is_street(word, before, after):
        return known.STREETS[word] + known.TITLES.get(word, [])
    is_title = has_stop and written.istitle() and re.match(r" ?[A-Z]", after)
    if word in known.TITLES and (is_title or word in known.SURE_TITLES):
        return known.TITLES[word]
    if word in known.SURE_SHORT_FORMS or (has_stop and written.istitle()):
        return known.SHORT_FORMS.get(word, [])
    return known.SHORT_FORMS[word] if word in known.NEVER_LAST and has_stop else []


def _initials(found: Match[str]) -> Readings:
    return [_letters(found[0])]


def _sharp(found: Match[str]) -> Readings:
    return [f"{_letters(found[0])} sharp"]


def _joined_by_and(found: Match[str]) -> Readings:
    return [" and ".join(map(_letters, found[0].split("&")))]


def _sign(found: Match[str]) -> Readings:
    return known.SIGNS[found[0]]


def _sign_before_number(found: Match[str]) -> Readings:
    return known.SIGNS_BEFORE_NUMBER[found[0]]


def _slashed(found: Match[str]) -> Readings:
    return known.SLASHED[found[0].lower()]


def _roman(found: Match[str]) -> Readings:
    before = found.string[max(found.start() - _LOOK_AROUND, 0) : found.start()]
    number = say.roman(found[0])
    if head := re.search(rf"\b(?i:{known.NUMBERED}) $", before):
        is_pronoun = found[0] == "I" and head[0].islower()
        is_letter = found[0] in ("C", "L")
        return [] if is_pronoun or is_letter else say.cardinal(number)[:1]
    if len(found[0]) > 1 and number < 30 and re.search(r"\b[A-Z][a-z]+ $", before):
        nth = say.ordinal(number)[0]
        return either(f"the {nth}", say.cardinal(number)[0], nth, _letters(found[0]))
    return []


def _word_or_letters(found: Match[str]) -> Readings:
    return [] if is_shouted(found) else [_letters(found[0]), found[0].lower()]


def _acronym(found: Match[str]) -> Readings:
    if is_shouted(found):
        return []
    return [found[0].lower().replace("’", "'"), by_letters(found[0])]


def _rules(kind: PhraseKind, *rules: tuple[str, Rule]) -> list[tuple[re.Pattern[str], Rule, PhraseKind]]:
    return [(re.compile(pattern), rule, kind) for pattern, rule in rules]


_ADDRESS = (
    r"(?:(?i:https?://|www\.)[^\s<>\"]*[\w/]|[\w.+-]++@[\w-]++(?:\.[\w-]++)++"
    r"|[\w-]++(?:\.[\w-]++)*?\.(?:com|org|net|edu|gov|io)\b(?:/[^\s<>\"]*[\w/])?)"
)
_CODE = rf"(?=[^\W_]*?\d|[^\W_]*[²³]){_LETTER}++(?:(?<=\d)\.\d{_LETTER}*+)*+"
_ROMAN = r"(?=[IVXLC])C?(?:XC|XL|L?X{0,3})(?:IX|IV|V?I{0,3})(?![\w'’-])"

# The first rule that gives a reading wins.
_FROM_DIGIT = [
    *_rules(PhraseKind.CODE, (_ADDRESS, _address)),
    *_rules(
        PhraseKind.NUMBER,
        (amounts.NUMERIC_DATE, amounts.numeric_date),
        (amounts.TELEPHONE, amounts.telephone),
        (amounts.DAY_FIRST, amounts.day_first),
        (amounts.TIME, amounts.time),
        (amounts.RATIO, amounts.ratio),
        (amounts.FRACTION, amounts.fraction),
        (amounts.ORDINAL, amounts.ordinal),
        (amounts.POWER, amounts.power),
        (amounts.DECADE, amounts.decade),
        (amounts.HEIGHT, amounts.height),
        (amounts.DIMENSIONS, amounts.dimensions),
        (rf"{amounts.AMOUNT}(?<!\d(?=\w))", amounts.amount),
        (amounts.SEVERAL, amounts.several),
    ),
    *_rules(PhraseKind.CODE, (_CODE, _code)),
    *_rules(
        PhraseKind.ABBREVIATION,
        (rf"[{''.join(known.SIGNS_BEFORE_NUMBER)}](?<!\w.)(?= ?[\d$€£])", _sign_before_number),
        (r"&(?!\w+;)|(?<![^\s\d])@(?![^\s\d])|(?<!=)=(?=\s|\w)|\+(?!\+\+)|[×÷±%§°≥≤≈]", _sign),
    ),
]
_FROM_LETTER = [
    *_rules(PhraseKind.CODE, (_ADDRESS, _address)),
    *_rules(
        PhraseKind.NUMBER,
        (amounts.MONTH_FIRST, amounts.month_first),
        (amounts.CODED_MONEY, amounts.coded_money),
    ),
    *_rules(PhraseKind.CODE, (_CODE, _code)),
    *_rules(
        PhraseKind.ABBREVIATION,
        (amounts.DAYS, amounts.days),
        (r"[A-G]#(?![\w#])", _sharp),
        (rf"(?<!['’])(?P<word>(?i:{_SHORT}))(?![\w'’&-])\.?", _short_form),
        (r"(?:(?:Ph|[A-Za-z])\.)+[A-Za-z]\b\.?|PhD\b", _initials),
        (r"[A-Z]{1,3}&[A-Z]{1,3}\b", _joined_by_and),
        (rf"(?i:{one_of(known.SLASHED)})(?![\w/])", _slashed),
        (_ROMAN, _roman),
        (rf"(?:{one_of(known.WORDS_OR_LETTERS)})(?![\w'’])", _word_or_letters),
    ),
    *_rules(PhraseKind.ACRONYM, (ACRONYM.pattern, _acronym)),
]
# What is left of these stood for something.
_UNREAD = re.compile(rf"{_ADDRESS}|{_CODE}|[{''.join(known.CURRENCIES)}@=]+")


def phrases(text: str) -> Iterator[Phrase]:
    """The phrases of a sentence or a line, in order."""
    if not (
        _HINT.search(text)
        or _WORD_HINTS.intersection(text.split())
        or _LAST_WORD.search(text, len(text) - 16)
    ):
        return
    at = 0
    while start := _START.search(text, at):
        at = start.start()
        if phrase := _phrase_at(text, at):
            yield phrase
        at = phrase.end if phrase else at + 1


def _phrase_at(text: str, at: int) -> Phrase | None:
    for pattern, rule, kind in _FROM_LETTER if text[at].isalpha() else _FROM_DIGIT:
        if (found := pattern.match(text, at)) and (readings := rule(found)):
            return Phrase(at, found.end(), readings, kind)
        if found and pattern.pattern == _ADDRESS:
            break
    found = _UNREAD.match(text, at)
    return found and Phrase(at, found.end(), [], PhraseKind.CODE)
