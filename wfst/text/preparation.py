"""What is done to text before it is counted: cutting prose into sentences, and reading it aloud."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING

from wfst.text.prose import plain_words, takes_dotless_i
from wfst.text.sentences import passages, split_sentences
from wfst.text.sources import numbered_lines
from wfst.text.spoken.acronyms import acronyms_in
from wfst.text.spoken.aloud import EVERYTHING, NUMBERS, TextReader, with_words
from wfst.text.spoken.phrase import Phrase, PhraseKind, Readings
from wfst.text.written.forms import WrittenForms
from wfst.words import fold

if TYPE_CHECKING:
    from wfst.arrays import Int64

_BYTES_JUDGED = 1 << 20
_BLOCK_SENTENCES = 20_000
_MOST_READINGS = 3  # of a phrase, in a language model
_TURNS = (0, 1, 0, 2)  # which reading a phrase gets each time that it comes again
_LEAST_ACRONYM_SHARE = 0.02  # A word that is in capitals less often than this was only stressed.


class Preparation:
    """The options of `read_corpus`, and what they find in the text.

    For `training`, a sentence comes once for each reading of a phrase that it is the first to have. So a
    model knows them all, and the audio decides. `written` is for prose, and reads its numbers.
    """

    def __init__(
        self,
        normalize: bool = False,
        spell_numbers: bool = False,
        language: str | None = None,
        *,
        written: bool = False,
        training: bool = False,
    ) -> None:
        self.normalize = normalize or written
        self.language = language
        self.reader = None
        if spell_numbers or written:
            self.reader = TextReader(language, EVERYTHING if self.normalize else NUMBERS)
        self._is_training = training
        self._times_seen = Counter[str]()
        self._acronyms = Counter[str]()
        self._learner = None
        if written:
            from wfst.text.written.learning import FormLearner

            self._learner = FormLearner(language)

    def blocks(self, blocks: Iterator[bytes], source: object, may_wrap: bool = True) -> Iterator[bytes]:
        """The prepared text, in the form of `utf8_blocks` as that is.

        Unless it `may_wrap`, no sentence goes on in the next line. A line of plain text keeps its number.
        """
        if self.normalize:
            yield from _in_blocks(self._sentences(blocks, may_wrap))
        elif self.reader:
            others: list[str] = []
            for block in blocks:
                ways = [self.ways_to_say(line) for line in block.decode().split("\n")]
                others += [other for each in ways for other in each[1:]]
                yield "\n".join(each[0] for each in ways).encode()
            yield from _in_blocks(others)
        else:
            yield from blocks
        if self.reader:
            self.reader.warn_of_unread(source)

    def sentences_of(self, line: str) -> list[str]:
        """What `blocks` makes of one line that stands alone."""
        if self.normalize:
            return list(self._sentences(iter([f"{line}\n".encode()]), may_wrap=False))
        return self.ways_to_say(line) if self.reader else [line]

    def ways_to_say(self, line: str) -> list[str]:
        """A line of plain text, with its numbers in words."""
        assert self.reader is not None
        phrases = self.reader.phrases(line)
        return [self.reader.spell_line(line, phrases, words) for words in self._choices(line, phrases)]

    def forms(self, words: Sequence[str], frequency: "Int64") -> WrittenForms | None:
        """What the text that has been read shows of how its `words` are written."""
        counts = dict(zip(words, frequency.tolist(), strict=False)) if self._acronyms else {}
        acronyms = [
            acronym
            for acronym, count in sorted(self._acronyms.items())
            if count >= _LEAST_ACRONYM_SHARE * counts.get(fold(acronym), float("inf"))
        ]
        if self._learner is not None:
            return self._learner.forms(acronyms)
        return WrittenForms(tuple(acronyms)) if acronyms else None

    def _sentences(self, blocks: Iterator[bytes], may_wrap: bool) -> Iterator[str]:
        first = next(blocks, b"\n")
        dotless_i = takes_dotless_i(first[:_BYTES_JUDGED].decode(errors="ignore").split(), self.language)
        lines = numbered_lines(chain([first], blocks))
        for passage in passages(lines) if may_wrap else (line for _, line in lines):
            for sentence in split_sentences(passage):
                for way in self._read(sentence, dotless_i):
                    if words := plain_words(way, dotless_i):
                        yield " ".join(words)

    def _read(self, sentence: str, dotless_i: bool) -> list[str]:
        phrases = self.reader.phrases(sentence) if self.reader else []
        if self._learner is not None:
            self._learner.add(sentence, phrases, dotless_i)
        if self._is_training:
            phrases_read = [each for each in phrases if each.kind != PhraseKind.ACRONYM]
            if acronyms := acronyms_in(with_words(sentence, phrases_read, [""] * len(phrases_read))):
                self._acronyms.update(acronyms)
        if not phrases:
            return [sentence]
        # A space parts the words from a mark that would join them, except from that of a possessive.
        ends = ["" if sentence.startswith(("'s", "’s"), each.end) else " " for each in phrases]
        return [
            with_words(sentence, phrases, [f" {said}{end}" for said, end in zip(words, ends, strict=True)])
            for words in self._choices(sentence, phrases)
        ]

    def _choices(self, sentence: str, phrases: list[Phrase]) -> list[list[str]]:
        """A reading of each phrase, for each time that the sentence is to be counted."""
        ways = []
        for phrase in phrases:
            readings = phrase.readings[:1]
            if self._is_training and len(phrase.readings) > 1 and phrase.kind != PhraseKind.ACRONYM:
                written = sentence[phrase.start : phrase.end]
                readings = _distinct(phrase.readings)
                if seen := self._times_seen[written]:
                    readings = [readings[_TURNS[(seen - 1) % len(_TURNS)] % len(readings)]]
                self._times_seen[written] += 1
            ways.append(readings)
        times = max(map(len, ways), default=1)
        return [[each[turn % len(each)] for each in ways] for turn in range(times)]


def _distinct(readings: Readings) -> Readings:
    """The first few that do not sound alike, as "percent" and "per cent" do."""
    by_sound: dict[str, str] = {}
    for reading in readings:
        by_sound.setdefault(
            reading.replace(" o ", " oh ").replace("misses", "missus").replace(" ", ""), reading
        )
    return list(by_sound.values())[:_MOST_READINGS]


def _in_blocks(sentences: Iterable[str]) -> Iterator[bytes]:
    rest = iter(sentences)
    while batch := list(islice(rest, _BLOCK_SENTENCES)):
        yield "\n".join([*batch, ""]).encode()
