"""Words in capitals, which may be said by their letters. This holds in any language that has A to Z."""

import re

ACRONYM = re.compile(r"(?<![\w'’])[a-z]?[A-Z]{2,6}(?:['’]?s)?(?![^\W_]|['’]\w)")

_TWO_CAPITALS = re.compile("[A-Z][A-Z]")
_CAPITALS = re.compile(r"(?<!\w)[A-Z][A-Z'’]*(?:[ -][A-Z][A-Z'’]*(?!\w))*")
_LOOK_AROUND = 40
_LEAST_SHOUTED = 3  # words


def acronyms_in(sentence: str) -> list[str]:
    """As they are written."""
    if not _TWO_CAPITALS.search(sentence):
        return []
    return [found[0] for found in ACRONYM.finditer(sentence) if not is_shouted(found)]


def is_shouted(found: re.Match[str]) -> bool:
    """In a heading or a run of words in capitals, the capitals say nothing about a word."""
    text = found.string
    runs = _CAPITALS.finditer(text, max(found.start() - _LOOK_AROUND, 0), found.end() + _LOOK_AROUND)
    run = next((each[0] for each in runs if each.start() <= found.start() < each.end()), "")
    return len(run.split()) >= _LEAST_SHOUTED or (" " in text.strip() and text[:1000].isupper())


def by_letters(acronym: str) -> str:
    """The last letter takes the ending of "CEOs" and "FDA's"."""
    stem = re.sub(r"(?<=[A-Z])['’]?s$", "", acronym)
    return " ".join(stem.lower()) + "'s" * (stem != acronym)
