"""How words are compared, cut and listed in messages."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

WORD_MARK = "\N{LOWER ONE EIGHTH BLOCK}"

# Scripts that put no spaces between words: Thai, Lao, Tibetan, Myanmar, Khmer, Japanese and Chinese.
UNSPACED = (
    "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f"
    "\U00020000-\U000323af"
)

_UNSPACED = re.compile(f"[{UNSPACED}]")
_DOTTED_I = re.compile("İ|[Ii]\u0307")
_PROSE_MARKS = ".,!?:¿¡…“”„«»。、！？，"
_WORDS_JUDGED = 100_000


def lower(text: str, dotless_i: bool = False) -> str:
    """Lower case, in which İ is a plain i. With `dotless_i`, I is ı, as in Turkish."""
    if not text.isascii():
        text = _DOTTED_I.sub("i", text)
    return (text.replace("I", "ı") if dotless_i else text).lower()


def fold(word: str, dotless_i: bool = False) -> str:
    """The spelling under which words are compared: no letter case, one kind of apostrophe."""
    word = lower(word, dotless_i)
    if word.isascii():
        return word
    # Unicode's folding makes one word of "Maße" and "Masse".
    folded = "ß".join(part.casefold() for part in word.split("ß"))
    return unicodedata.normalize("NFC", folded).replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")


def has_dotless_i(words: Iterable[str], language: str | None = None) -> bool:
    """Whether the capital of ı is I: by the language's code, or else by how many words are plainly Turkish.

    Names do not count, so English about Diyarbakır stays English.
    """
    if language is not None:
        return re.split("[-_]", language.lower())[0] in ("tr", "az")
    sample = list(islice(words, _WORDS_JUDGED))
    marked = (word for word in sample if not word.isascii() and re.search("[ıİğĞ]", word))
    return 20 * sum(word.islower() or word.isupper() for word in marked) > len(sample)


def is_unspaced(text: str) -> bool:
    """Whether it starts in a script that puts no spaces between words."""
    return _UNSPACED.match(text) is not None


def some(names: list[str], most: int = 5) -> str:
    """The first few of a list, for a message."""
    return " ".join(names[:most]) + (" ..." if len(names) > most else "")


def unpunctuated(word: str, keep: str = "") -> str:
    """The word without the punctuation around it, except for the marks in `keep`."""
    return word.strip("".join(c for c in word if unicodedata.category(c)[0] == "P" and c not in keep))


def prose_word(text: str) -> str:
    """The word without a sentence's marks around it. "C++" and ".net" keep theirs; a dash leaves none."""
    word = text.lstrip(_PROSE_MARKS.replace(".", "")).rstrip(_PROSE_MARKS)
    if re.fullmatch(r"(?:[^\W\d]\.)+[^\W\d]", word):  # Lexicons have "a.m." with both its stops.
        return word + "."
    return word if word.strip("-–—") else ""
