"""The reader: from written text to the ways in which it is said."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from wfst.errors import WfstError
from wfst.progress import log
from wfst.text.prose import plain_words
from wfst.text.spoken.phrase import Phrase, PhraseKind, Readings, in_turn
from wfst.words import some

NUMBERS = (PhraseKind.NUMBER,)
EVERYTHING = tuple(PhraseKind)

_TOKEN = re.compile(r"\S+")
_MOST_UNREAD = 10_000  # that are kept for the warning


class SpokenToken(NamedTuple):
    """What lies between spaces, or several such if a phrase joins them, as in "Jan. 5,"."""

    start: int
    end: int
    phrases: list[Phrase]


def is_english(language: str | None) -> bool:
    return re.split("[-_]", (language or "en").lower())[0] == "en"


class TextReader:
    """Reads the phrases of these `kinds`, and counts those that it cannot read. English is the default."""

    def __init__(self, language: str | None = None, kinds: Collection[PhraseKind] = EVERYTHING) -> None:
        self._find = _rules_of(language or "en")
        self._kinds = kinds
        self.unread = Counter[str]()

    def phrases(self, text: str) -> list[Phrase]:
        """Those of a sentence that have readings, in order."""
        found = []
        for phrase in self._find(text):
            if phrase.kind not in self._kinds:
                continue
            if text.endswith("#", 0, phrase.start) and PhraseKind.ABBREVIATION not in self._kinds:
                continue  # In plain text, "#0" is one word, such as a symbol of a graph.
            if phrase.readings:
                found.append(phrase)
            elif len(self.unread) < _MOST_UNREAD:
                self.unread[text[phrase.start : phrase.end].strip()] += 1
        return found

    def tokens(self, text: str) -> list[SpokenToken]:
        """All the tokens of a sentence, each with its phrases."""
        waiting = self.phrases(text)[::-1]
        tokens: list[SpokenToken] = []
        for found in _TOKEN.finditer(text):
            is_joined = bool(tokens and tokens[-1].phrases and tokens[-1].phrases[-1].end > found.start())
            start, _, phrases = tokens.pop() if is_joined else (found.start(), 0, [])
            while waiting and waiting[-1].start < found.end():
                phrases.append(waiting.pop())
            tokens.append(SpokenToken(start, found.end(), phrases))
        return tokens

    def readings(self, text: str) -> Readings:
        """The ways to say a word or a few, in plain words."""
        return readings_of(text, SpokenToken(0, len(text), self.phrases(text)), plain_words)

    def spell(self, text: str) -> str:
        """The text with the usual reading in place of each phrase. Its lines and its punctuation stay."""
        lines = ((line, self.phrases(line)) for line in text.split("\n"))
        return "\n".join(
            self.spell_line(line, phrases, [each.readings[0] for each in phrases]) for line, phrases in lines
        )

    @staticmethod
    def spell_line(line: str, phrases: Sequence[Phrase], readings: Sequence[str]) -> str:
        fitted = [_as_in_line(line, *each) for each in zip(phrases, readings, strict=True)]
        return with_words(line, phrases, fitted)

    def warn_of_unread(self, source: object) -> None:
        if self.unread:
            commonest = [written[:30] for written, _ in self.unread.most_common(11)]
            log.warning(
                f"{source}: these cannot be read aloud ({self.unread.total():,} in all): "
                f"{some(commonest, 10)}. Write them as words, if they are said."
            )
        self.unread.clear()


def reader_for(language: str | None) -> TextReader:
    """For a language that a file names. Where its numbers cannot be spelled, they stay as they are."""
    try:
        return TextReader(language)
    except WfstError:
        return TextReader(None, ())


def with_words(text: str, phrases: Sequence[Phrase], words: Sequence[str]) -> str:
    """The text with these words in place of its phrases."""
    parts = []
    at = 0
    for phrase, said in zip(phrases, words, strict=True):
        parts += [text[at : phrase.start], said]
        at = phrase.end
    return "".join([*parts, text[at:]])


def readings_of(text: str, token: SpokenToken, words_of: Callable[[str], list[str]]) -> Readings:
    """The ways to say a token. `words_of` gives the words of the text around its phrases."""
    parts: list[str | Readings] = []
    at = token.start
    for phrase in token.phrases:
        between = text[at : phrase.start]
        parts += [" ".join(words_of(between)), phrase.readings]
        at = phrase.end
    rest = text[at : token.end]
    if possessive := re.match(r"['’]s\b", rest) if token.phrases else None:
        parts[-1] = [f"{reading}'s" for reading in parts[-1]]
        rest = rest[possessive.end() :]
    return in_turn(*parts, " ".join(words_of(rest)))


def _as_in_line(line: str, phrase: Phrase, words: str) -> str:
    # The stop of "p.m." may end the sentence too.
    if line[phrase.end - 1] == "." and re.match(r"\s*$|\s+[A-Z]", line[phrase.end : phrase.end + 8]):
        words += "." * line[phrase.end - 2].isalpha()
    # The words take the case of the text, or they would be other words to a language model.
    around = line[max(phrase.start - 24, 0) : phrase.start] + line[phrase.end : phrase.end + 24]
    return words.upper() if around.isupper() and sum(map(str.isupper, around)) > 3 else words


@functools.lru_cache(16)
def _rules_of(language: str) -> Callable[[str], Iterator[Phrase]]:
    """The rules are compiled only if some text is to be read."""
    if is_english(language):
        from wfst.text.spoken import english

        return english.phrases
    from num2words import CONVERTER_CLASSES

    from wfst.text.spoken.other_languages import NumberReader

    known = {code.lower(): code for code in CONVERTER_CLASSES}
    wanted = language.lower().replace("-", "_")
    if (code := known.get(wanted) or known.get(wanted.partition("_")[0])) is None:
        plain = " ".join(sorted(code for code in known if "_" not in code))
        raise WfstError(f"numbers cannot be spelled in {language!r}. Give `language` as one of: {plain}.")
    return NumberReader(code, getattr(CONVERTER_CLASSES[code], "pointword", None)).phrases
