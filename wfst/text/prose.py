"""The words of prose, in lower case and without punctuation."""

import re
import unicodedata

from wfst.progress import log
from wfst.text.sentences import split_sentences
from wfst.words import has_dotless_i, lower

_SENTENCE_MARKER = re.compile("</?s>")
# These stand inside a word, by Unicode's rules for word boundaries: "don't", "col·legi", "צה״ל".
_INSIDE = "'‘·‧״՚՛՜՞՟"
# After translation only those are left, and the marks that stand inside a number ("3.5").
_STRAY_MARK = re.compile(
    rf"[{_INSIDE}.,](?:(?<=[.,])(?:(?<!\d.)|(?!\d))|(?<![.,])(?:(?<![^\s{_INSIDE}.,].)|(?![^\s{_INSIDE}.,])))",
    re.DOTALL,
)
_STRAY_HYPHEN = re.compile(r"(?<![^\s'’.,-])-|-(?![^\s'’.,-])")


class _Punctuation(dict[int, str]):
    """A table for `str.translate` that keeps the letters, digits and accents of any script."""

    def __missing__(self, code: int) -> str:
        category = unicodedata.category(chr(code))
        self[code] = " " if category[0] in "PS" or category == "Cc" else chr(code)
        return self[code]


_KEPT = {ord(mark): mark for mark in _INSIDE + ".,׳"} | {0x2019: "'", 0x2BC: "'", 0xAD: "", 0x200B: " "}
_PUNCTUATION = _Punctuation(_KEPT)
_PUNCTUATION_BUT_HYPHENS = _Punctuation(_KEPT | {ord("-"): "-"})


def takes_dotless_i(words: list[str], language: str | None) -> bool:
    """As `has_dotless_i`, and says so where a guess changes a word."""
    dotless_i = has_dotless_i(words, language)
    if dotless_i and language is None and any("I" in word for word in words):
        log.info("The text seems to be Turkish, so I becomes ı. If it is not, give its `language`.")
    return dotless_i


def normalize_passage(passage: str, dotless_i: bool = False) -> list[list[str]]:
    """The words of each sentence in a stretch of prose. With `dotless_i`, I becomes ı."""
    return list(filter(None, (plain_words(sentence, dotless_i) for sentence in split_sentences(passage))))


def plain_words(sentence: str, dotless_i: bool = False) -> list[str]:
    parts = _SENTENCE_MARKER.sub(" ", lower(sentence, dotless_i)).split("<unk>")
    plain = " <unk> ".join(_STRAY_MARK.sub(" ", part.translate(_PUNCTUATION)) for part in parts)
    return unicodedata.normalize("NFC", plain).split()


def written_words(text: str) -> list[str]:
    """As `plain_words`, but they keep their capitals and their hyphens."""
    bare = _STRAY_MARK.sub(" ", re.sub("</?s>|<unk>", " ", text).translate(_PUNCTUATION_BUT_HYPHENS))
    return unicodedata.normalize("NFC", _STRAY_MARK.sub(" ", _STRAY_HYPHEN.sub(" ", bare))).split()
