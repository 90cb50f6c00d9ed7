"""Spanish text as spoken words, and words as the phones of Mexican Spanish."""

import re

_BELOW_THIRTY = (
    "cero uno dos tres cuatro cinco seis siete ocho nueve diez once doce trece catorce quince dieciseis "
    "diecisiete dieciocho diecinueve veinte veintiuno veintidos veintitres veinticuatro veinticinco "
    "veintiseis veintisiete veintiocho veintinueve"
)
_TENS = "- - - treinta cuarenta cincuenta sesenta setenta ochenta noventa"
_HUNDREDS = (
    "- ciento doscientos trescientos cuatrocientos quinientos seiscientos setecientos ochocientos novecientos"
)
_LETTER_NAMES = (
    "a be ce de e efe ge hache i jota ka ele eme ene eñe o pe cu ere ese te u ve dobleu equis igriega zeta"
)
_NAME_OF = dict(zip("abcdefghijklmnñopqrstuvwxyz", _LETTER_NAMES.split(), strict=True))
# The prompts mark stress in some places and not in others, so it is dropped everywhere.
_UNSTRESSED = str.maketrans("áéíóú", "aeiou")

# At each place in a word, the first pattern that matches gives the phones. Other letters are themselves.
_RULES = (
    ("ch", "ch"),
    ("h", ""),
    ("qu?", "k"),
    ("gu(?=[ei])", "g"),
    ("g(?=[ei])|j", "x"),
    ("c(?=[ei])|z|^x", "s"),
    ("ck?", "k"),
    ("x", "k s"),
    ("v", "b"),
    ("ll|y(?=[aeiou])", "y"),
    ("y", "i"),
    ("[wü]", "u"),
    ("ñ", "ny"),
    ("rr|^r|(?<=[lns])r", "rr"),
)
_SPELLING = re.compile("|".join(f"({pattern})" for pattern, _ in _RULES) + "|.")


def spoken_words(text: str) -> list[str]:
    """Lower-case words without punctuation or stress marks, and with numbers spelled out."""
    text = re.sub(r"(?<=\d)\.(?=\d)", " punto ", text.lower().translate(_UNSTRESSED))
    return re.findall(r"[a-zñü]+", re.sub(r"\d+", lambda digits: f" {_number(digits[0])} ", text))


def pronunciations(word: str) -> list[tuple[str, ...]]:
    """By the rules. A word with no vowel is spelled out, and "y" is both a word and a letter."""
    spelled_out = tuple(phone for letter in word for phone in _by_rule(_NAME_OF.get(letter, letter)))
    if word == "y":
        return [_by_rule(word), spelled_out]
    return [_by_rule(word) if re.search("[aeiouy]", word) else spelled_out]


def _by_rule(word: str) -> tuple[str, ...]:
    sounds = (
        _RULES[found.lastindex - 1][1] if found.lastindex else found[0] for found in _SPELLING.finditer(word)
    )
    return tuple(" ".join(sounds).split())


def _number(digits: str) -> str:
    """Numbers of four digits or more are extensions, and are read digit by digit."""
    if len(digits) > 3:
        return " ".join(map(_number, digits))
    number = int(digits)
    if number < 30:
        return _BELOW_THIRTY.split()[number]
    if number < 100:
        return _TENS.split()[number // 10] + (f" y {_number(digits[-1])}" if number % 10 else "")
    if number == 100:
        return "cien"
    return _HUNDREDS.split()[number // 100] + (f" {_number(digits[1:])}" if number % 100 else "")
