"""Word and character error rates, and the k-TSS paper's %W with its Wilson interval."""

import functools
import math
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Int64
from wfst.data.transcripts import Transcripts, as_words
from wfst.errors import WfstError
from wfst.progress import log
from wfst.words import UNSPACED, fold, has_dotless_i

Sentences = Transcripts | Sequence[Sequence[str]]

_Z_95 = 1.96
_ERROR = 1 << 31
# An alignment takes memory in proportion to the product of the two lengths; counting does not.
_MOST_ALIGNMENT_CELLS = 200_000_000
_IDLE_SPACE = re.compile(f"(?<=[{UNSPACED}]) | (?=[{UNSPACED}])")


class Counts(NamedTuple):
    """What became of the reference words of one utterance or of many. Rates are percentages."""

    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def words(self) -> int:
        """The number of reference words."""
        return self.correct + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        """Substitutions, deletions and insertions together."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """Errors per 100 reference words; with no reference words, each insertion counts 100."""
        return 100 * self.errors / max(self.words, 1)

    @property
    def percent_w(self) -> float:
        """%W = c / (c + s + d + i)."""
        return 100 * self.correct / (self.correct + self.errors) if self.errors else 100.0

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Wilson interval of %W over the reference words."""
        return wilson_interval(self.percent_w, self.words)

    def summary(self) -> dict[str, Any]:
        """The counts and rates under their JSON names."""
        rates = {"wer": self.wer, "percent_w": self.percent_w, "interval": list(self.interval)}
        return {**rates, "words": self.words, **self._asdict()}


@dataclass(frozen=True)
class ErrorRate:
    """A system's score: the counts of each reference utterance, and the ids that did not pair."""

    utterances: dict[str, Counts] = field(repr=False)
    total: Counts
    missing: list[str]
    extra: list[str]
    # The reference's words and the hypothesis's, as they were compared.
    pairs: dict[str, tuple[list[str], list[str]]] = field(default_factory=dict, repr=False, compare=False)
    # The words paired, where that was done by other rules than `align`'s.
    alignments: dict[str, list[tuple[str, str]]] = field(default_factory=dict, repr=False, compare=False)

    @functools.cached_property
    def characters(self) -> tuple[int, int]:
        """The number of character errors, and of reference characters."""
        texts = [(_as_text(said), _as_text(heard)) for said, heard in self.pairs.values()]
        return sum(edit_distance(*pair) for pair in texts), sum(len(said) for said, _ in texts)

    @property
    def cer(self) -> float:
        """The character error rate, in percent. Spaces count, except in scripts that are written without."""
        errors, characters = self.characters
        return 100 * errors / max(characters, 1)

    @property
    def wer(self) -> float:
        """The word error rate, in percent."""
        return self.total.wer

    @property
    def percent_w(self) -> float:
        """The percentage of words correctly decoded."""
        return self.total.percent_w

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Wilson interval of `percent_w`."""
        return self.total.interval


def score(
    references: Sentences,
    hypotheses: Sentences,
    *,
    case_sensitive: bool = False,
    language: str | None = None,
) -> ErrorRate:
    """Count the errors of a recogniser.

    Args:
        references: what was said: a mapping from utterance ids to sentences, a list of sentences to be
            paired by position, or one string. A sentence is a string or a list of words.
        hypotheses: what was heard, in the same form. A missing one counts as deleted; an extra one is not
            scored.
        case_sensitive: let letter case count.
        language: such as "tr" or "en", to settle whether I is the capital of ı. By default the words do.

    Returns:
        The rates in percent: `wer`, `cer`, and `percent_w` with its `interval`.

    >>> wfst.score({"a": ["how", "long", "is", "it"]}, {"a": ["HOW", "LONG", "IT"]}).wer
    25.0
    >>> wfst.score("light on", "night on").cer
    12.5
    """
    said = _by_id(references, "references")
    heard = _by_id(hypotheses, "hypotheses")
    if isinstance(references, Mapping) != isinstance(hypotheses, Mapping):
        raise WfstError("only one of `references` and `hypotheses` has ids. Give two mappings, or two lists.")
    if not isinstance(references, Mapping) and len(said) != len(heard):
        raise WfstError(
            f"there are {len(said):,} references and {len(heard):,} hypotheses, with no ids to pair them. "
            "Give one sentence for each utterance, as a string or a list of words."
        )
    if not case_sensitive:
        dotless_i = has_dotless_i(chain(*said.values(), *heard.values()), language)
        said = folded(said, dotless_i)
        heard = folded(heard, dotless_i)
    pairs = {name: (words, heard.get(name, [])) for name, words in said.items()}
    utterances = {name: _count(*pair) for name, pair in pairs.items()}
    missing = [name for name in said if name not in heard]
    extra = [name for name in heard if name not in said]
    total = add_counts(utterances.values())
    if total.insertions and not total.words:
        log.warning("The references have no words, so the rates mean nothing.")
    return ErrorRate(utterances, total, missing, extra, pairs)


def _by_id(sentences: Sentences, what: str) -> dict[str, list[str]]:
    if isinstance(sentences, os.PathLike) or (isinstance(sentences, str) and _names_a_file(sentences)):
        raise WfstError(f"`{what}` is a file's name. Read the file with read_transcripts.")
    if not isinstance(sentences, Mapping):
        listed = [sentences] if isinstance(sentences, str) else sentences
        sentences = {str(number): sentence for number, sentence in enumerate(listed, 1)}
    return {name: as_words(sentence) for name, sentence in sentences.items()}


def _names_a_file(text: str) -> bool:
    return os.path.splitext(text)[1] != "" and os.path.isfile(text)


def folded(transcripts: Transcripts, dotless_i: bool = False) -> dict[str, list[str]]:
    """The same transcripts without letter case."""
    return {name: [fold(word, dotless_i) for word in words] for name, words in transcripts.items()}


def edit_distance(reference: str, hypothesis: str) -> int:
    """The fewest edits, by Myers's bit vectors: a column of the table is held as its steps up and down."""
    if not reference or reference == hypothesis:
        return len(hypothesis) - len(reference)
    places: dict[str, int] = {}
    for place, character in enumerate(reference):
        places[character] = places.get(character, 0) | 1 << place
    every = (1 << len(reference)) - 1
    up = every
    down = 0
    for character in hypothesis:
        match = places.get(character, 0) | down
        level = ((match & up) + up ^ up) | match  # where the diagonal costs nothing
        right_up = (down | ~(level | up)) << 1 | 1
        right_down = (up & level) << 1
        up = (right_down | ~(level | right_up)) & every
        down = right_up & level & every
    return len(hypothesis) + up.bit_count() - down.bit_count()


def _as_text(words: Sequence[str]) -> str:
    return _IDLE_SPACE.sub("", " ".join(words))


def add_counts(counts: Iterable[Counts]) -> Counts:
    """Sum the counts of several utterances."""
    return Counts(*map(sum, zip(*counts, strict=True)))


def wilson_interval(percent: float, trials: int) -> tuple[float, float]:
    """The 95% Wilson interval of a percentage measured on `trials` words."""
    if trials == 0:
        return 0.0, 100.0
    p = percent / 100
    pull = _Z_95**2 / trials
    centre = p + pull / 2
    spread = _Z_95 * math.sqrt((p * (1 - p) + pull / 4) / trials)
    low, high = (100 * (centre + sign * spread) / (1 + pull) for sign in (-1, 1))
    return max(low, 0.0), min(high, 100.0)


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pair the words as `score` counts them; "" faces an inserted or a deleted word."""
    check_alignable(len(reference), len(hypothesis), "Split it, or ask for the rates alone.")
    costs = list(_edit_costs(reference, hypothesis))
    pairs = []
    said = len(reference)
    heard = len(hypothesis)
    while said or heard:
        if heard and costs[said][heard] == costs[said][heard - 1] + _ERROR:
            heard -= 1
            pairs.append(("", hypothesis[heard]))
        elif said and costs[said][heard] == costs[said - 1][heard] + _ERROR:
            said -= 1
            pairs.append((reference[said], ""))
        else:
            said = said - 1
            heard = heard - 1
            pairs.append((reference[said], hypothesis[heard]))
    return pairs[::-1]


def check_alignable(said: int, heard: int, remedy: str) -> None:
    if said * heard > _MOST_ALIGNMENT_CELLS:
        raise WfstError(f"an utterance of {said:,} words is too long to show aligned. {remedy}")


def _count(reference: Sequence[str], hypothesis: Sequence[str]) -> Counts:
    if reference == hypothesis:
        return Counts(correct=len(reference))
    (last_row,) = deque(_edit_costs(reference, hypothesis), maxlen=1)
    errors, substitutions = divmod(int(last_row[-1]), _ERROR)
    deletions = (errors - substitutions + len(reference) - len(hypothesis)) // 2
    insertions = errors - substitutions - deletions
    return Counts(len(reference) - substitutions - deletions, substitutions, deletions, insertions)


def _edit_costs(reference: Sequence[str], hypothesis: Sequence[str]) -> Iterator[Int64]:
    """Yield the edit-distance table, a row for each prefix of the reference.

    Alignments with equally few errors differ in %W, and libraries pick any of them. A substitution
    costs a hair more here, which picks the one with most correct words, as sclite does.
    """
    numbers = {word: number for number, word in enumerate(hypothesis)}
    heard = np.array([numbers[word] for word in hypothesis], np.int64)
    row = insertions = _ERROR * np.arange(len(heard) + 1, dtype=np.int64)
    yield row
    for word in reference:
        paired = row[:-1] + (_ERROR + 1) * (heard != numbers.get(word, -1))
        row = row + _ERROR
        np.minimum(row[1:], paired, out=row[1:])
        row = np.minimum.accumulate(row - insertions) + insertions
        yield row
