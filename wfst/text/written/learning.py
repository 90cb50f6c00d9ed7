"""Learn from prose how it writes: its units, and how often each follows each other.

A unit is a word as it is written, a phrase such as "Dr." or "COVID-19", or the pattern of a number.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from wfst.arrays import Int64
from wfst.text.fields import WordIndex, split_fields
from wfst.text.prose import plain_words, written_words
from wfst.text.spoken.aloud import SpokenToken, is_english, readings_of
from wfst.text.spoken.phrase import Phrase, PhraseKind, either
from wfst.text.written.forms import BOUNDARY, FormTable, WrittenForms, WrittenPhrase, summed
from wfst.text.written.patterns import MARK, pattern_of, pattern_of_words
from wfst.words import lower

_PHRASE = "\ue001"  # with a number, stands for a phrase among the tokens
_UNSURE = "\ue002"  # marks a unit whose capital may be due to its place
_BEFORE = re.compile(r"(?:[^\W_]+[-'’])+$")
_AFTER = re.compile(r"(?:[-'’][^\W_]+)*")
_QUESTION = re.compile(r"[?？؟][\W_]*$")
_OPENS = tuple("\"'“‘«„([")
# A bare stop inside a sentence is an abbreviation's, so the capital after it is the word's own.
_CLOSES = re.compile(r"(?:[:!?]|\.[\"'”’»)]|\.\.)[\"'”’»)]*$")
_BLOCK_SENTENCES = 50_000
_MOST_UNSUMMED = 4_000_000
_LONGEST_WORD = 40


class FormLearner:
    """Tokens are numbered in a kernel, so each distinct one is looked at only once."""

    def __init__(self, language: str | None) -> None:
        self._language = language
        self._dotless_i = False
        self._waiting: list[str] = []
        self._tokens = WordIndex([])
        self._units = {"": BOUNDARY}
        self._units_of_token: list[int] = []  # end to end; each comes twice, the second time for a first word
        self._token_sizes: list[int] = []
        self._token_closes: list[bool] = []
        self._pairs: list[Int64] = []
        self._phrases: dict[str, int] = {}
        self._found: list[WrittenPhrase] = []
        self._times = Counter[int]()
        self._openings = Counter[tuple[str, bool]]()

    def add(self, sentence: str, phrases: Sequence[Phrase], dotless_i: bool) -> None:
        self._dotless_i = dotless_i
        if sentence.isupper() and len(sentence.split()) > 1:  # Its capitals say nothing.
            return
        self._openings[" ".join(sentence.split(None, 2)[:2]), bool(_QUESTION.search(sentence[-4:]))] += 1
        parts = []
        at = 0
        for token in _whole_phrases(sentence, phrases):
            parts += [sentence[at : token.start], f"{_PHRASE}{self._number_of(sentence, token)}"]
            at = token.end
        self._waiting.append(" ".join([*parts, sentence[at:]]))
        if len(self._waiting) == _BLOCK_SENTENCES:
            self._count()

    def forms(self, acronyms: Sequence[str]) -> WrittenForms:
        self._count()
        pairs = summed(np.concatenate(self._pairs))
        counts = np.bincount(pairs[:, 1], pairs[:, 2], len(self._units)).astype(np.int64).tolist()
        phrases = {each.written: each._replace(times=self._times[n]) for n, each in enumerate(self._found)}
        numbers = {("", ""): BOUNDARY}
        final = [BOUNDARY]
        for unit, count in zip(self._settled(counts)[1:], counts[1:], strict=True):
            key = self._final_unit(unit, count, phrases) if count else ("", "")
            final.append(numbers.setdefault(key, len(numbers)))
        pairs[:, :2] = np.array(final)[pairs[:, :2]]
        units = [unit for unit, _ in numbers]
        spoken = [words for _, words in numbers]
        table = FormTable(self._language, units, spoken, list(phrases.values()), self._questions())
        return WrittenForms.of(acronyms, table, summed(pairs))

    def _number_of(self, sentence: str, token: SpokenToken) -> int:
        written = sentence[token.start : token.end]
        if written not in self._phrases:
            self._phrases[written] = len(self._found)
            is_number = any(each.kind == PhraseKind.NUMBER for each in token.phrases)
            is_pattern = is_number and all(each.kind != PhraseKind.ACRONYM for each in token.phrases)
            self._found.append(WrittenPhrase(written, pattern_of(written) if is_pattern else written, 0, []))
        number = self._phrases[written]
        self._times[number] += 1
        if self._times[number] <= 3 or len(self._found[number].readings) < 3:  # Context may add readings.
            readings = self._found[number].readings
            readings[:] = either(readings, readings_of(sentence, token, self._plain))
        return number

    def _plain(self, text: str) -> list[str]:
        return plain_words(text, self._dotless_i) if text else []

    def _count(self) -> None:
        fields = split_fields("\n".join([*self._waiting, ""]).encode())
        self._waiting = []
        tokens = self._tokens.ids(fields.text, fields.begin, fields.end)
        for token in self._tokens.words[len(self._token_sizes) :]:
            self._learn_token(token)
        sizes = np.array(self._token_sizes, np.int64)
        firsts = (2 * (np.cumsum(sizes) - sizes))[tokens]
        sizes = sizes[tokens]
        ends = np.cumsum(sizes)
        # The first unit after a boundary or a colon takes its second form.
        is_first = np.zeros(sizes.sum() + 1, np.bool_)
        sentence_ends = np.append(0, ends)[fields.line_end]
        is_first[[0, *sentence_ends]] = True
        is_first[ends[np.array(self._token_closes, np.bool_)[tokens]]] = True
        places = np.repeat(firsts - 2 * (ends - sizes), sizes) + 2 * np.arange(sizes.sum()) + is_first[:-1]
        units = np.array(self._units_of_token, np.int64)[places]
        units = np.insert(units, [0, *sentence_ends], BOUNDARY)
        keys, counts = np.unique(units[:-1] << 32 | units[1:], return_counts=True)
        self._pairs.append(np.column_stack([keys >> 32, keys & 0xFFFFFFFF, counts])[keys > 0])
        if sum(map(len, self._pairs[1:])) > max(_MOST_UNSUMMED, len(self._pairs[0])):
            self._pairs = [summed(np.concatenate(self._pairs))]

    def _learn_token(self, token: str) -> None:
        if token[0] == _PHRASE and token[1:].isdecimal() and int(token[1:]) < len(self._found):
            words = [_PHRASE + self._found[int(token[1:])].unit]
        else:
            words = (
                [token] if token.isalpha() else written_words(token.replace(_PHRASE, "").replace(_UNSURE, ""))
            )
        for place, word in enumerate(words):
            is_capitalised = word[0].isupper() and not any(map(str.isupper, word[1:]))
            as_first = _UNSURE + word if is_capitalised else word
            inside = as_first if place == 0 and token.startswith(_OPENS) else word
            self._units_of_token += [
                self._units.setdefault(each, len(self._units)) for each in (inside, as_first)
            ]
        self._token_sizes.append(len(words))
        self._token_closes.append(bool(_CLOSES.search(token)))

    def _settled(self, counts: list[int]) -> list[str]:
        """The units. A word that begins a sentence is taken to be what it mostly is elsewhere."""
        settled = []
        for unit in self._units:
            if unit.startswith(_UNSURE):
                capital = unit[1:]
                small = lower(capital, self._dotless_i)
                as_capital, as_small = (
                    counts[self._units.get(each, 0)] * (each in self._units) for each in (capital, small)
                )
                is_name = as_capital > as_small or (not as_small and re.fullmatch(r"I|I'\w+|.*'s", capital))
                unit = capital if is_name else small
            settled.append(unit)
        return settled

    def _final_unit(self, unit: str, count: int, phrases: dict[str, WrittenPhrase]) -> tuple[str, str]:
        """The unit as it is stored, and its words. Numbers in words join the `phrases` of their pattern."""
        if unit.startswith(_PHRASE):
            return unit[1:], ""
        spoken = lower(unit, self._dotless_i) if unit.isalpha() else " ".join(self._plain(unit))
        if is_english(self._language) and (pattern := pattern_of_words(spoken)):
            times = phrases[unit].times if unit in phrases else 0
            phrases[unit] = WrittenPhrase(unit, pattern, times + count, [spoken])
            return pattern, ""
        return unit.removeprefix(MARK), spoken

    def _questions(self) -> dict[str, tuple[int, int]]:
        """For each first word, and each first two. Those that never ask are kept only if they are common."""
        asking = Counter[str]()
        total = Counter[str]()
        for (opening, is_question), count in self._openings.items():
            words = self._plain(opening)[:2]
            for key in {" ".join(words[:size]) for size in (0, 1, 2)}:
                asking[key] += count * is_question
                total[key] += count
        return {key: (asking[key], count) for key, count in total.items() if asking[key] or count > 1}


def _whole_phrases(sentence: str, phrases: Sequence[Phrase]) -> Iterator[SpokenToken]:
    """Each phrase with what is joined to it, as in "5-year-old" and "COVID-19"."""
    last = None
    for phrase in phrases:
        before = _BEFORE.search(sentence, max(phrase.start - _LONGEST_WORD, 0), phrase.start)
        after = _AFTER.match(sentence, phrase.end)
        start = before.start() if before else phrase.start
        end = after.end() if after else phrase.end
        if last is not None and start <= last.end:
            last = SpokenToken(last.start, max(end, last.end), [*last.phrases, phrase])
            continue
        if last is not None:
            yield last
        last = SpokenToken(start, end, [phrase])
    if last is not None:
        yield last
