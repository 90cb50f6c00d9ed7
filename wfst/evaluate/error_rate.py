"""Word error rate, and the k-TSS paper's %W with its Wilson interval."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import kaldialign

from wfst.errors import WfstError
from wfst.formats.lexicon import fold

Transcripts = Mapping[str, Sequence[str]]

_Z_95 = 1.96
# An alignment takes memory in proportion to the product of the two lengths; counting does not.
_MOST_ALIGNMENT_CELLS = 200_000_000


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


def score(references: Transcripts, hypotheses: Transcripts, *, case_sensitive: bool = False) -> ErrorRate:
    """Compare hypotheses with references, both given as lists of words by utterance id.

    A reference with no hypothesis counts as deleted. A hypothesis with no reference is not scored.

    >>> score({"a": ["how", "long", "is", "it"]}, {"a": ["HOW", "LONG", "IT"]}).wer
    25.0
    """
    if not case_sensitive:
        references, hypotheses = folded(references), folded(hypotheses)
    utterances = {name: _count(words, hypotheses.get(name, ()))[0] for name, words in references.items()}
    missing = [name for name in references if name not in hypotheses]
    extra = [name for name in hypotheses if name not in references]
    return ErrorRate(utterances, add_counts(utterances.values()), missing, extra)


def folded(transcripts: Transcripts) -> dict[str, list[str]]:
    """The same transcripts without letter case."""
    return {name: [fold(word) for word in words] for name, words in transcripts.items()}


def add_counts(counts: Iterable[Counts]) -> Counts:
    """Sum the counts of several utterances."""
    return Counts(*map(sum, zip(*counts, strict=True)))


def wilson_interval(percent: float, trials: int) -> tuple[float, float]:
    """The 95% Wilson interval of a percentage measured on `trials` words."""
    if trials == 0:
        return 0.0, 100.0
    p, pull = percent / 100, _Z_95**2 / trials
    centre = p + pull / 2
    spread = _Z_95 * math.sqrt((p * (1 - p) + pull / 4) / trials)
    low, high = (100 * (centre + sign * spread) / (1 + pull) for sign in (-1, 1))
    return max(low, 0.0), min(high, 100.0)


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pair the words with the fewest errors; "" faces an inserted or a deleted word."""
    if len(reference) * len(hypothesis) > _MOST_ALIGNMENT_CELLS:
        raise WfstError(
            f"An utterance of {len(reference):,} words is too long to show aligned. "
            "Split it, or ask for the rates alone."
        )
    _, sclite_costs = _count(reference, hypothesis)
    return list(kaldialign.align(reference, hypothesis, "", sclite_mode=sclite_costs))


def _count(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[Counts, bool]:
    """Count the fewest errors, and say whether sclite's costs found them.

    Alignments with equally few errors differ in %W. sclite's costs (4 a substitution, 3 otherwise)
    choose the one with most correct words, but now and then pay an extra error for it.
    """
    plain = kaldialign.edit_distance(reference, hypothesis)
    weighted = kaldialign.edit_distance(reference, hypothesis, sclite_mode=True)
    sclite_costs = bool(weighted["total"] == plain["total"])
    found = weighted if sclite_costs else plain
    substitutions, deletions, insertions = (int(found[kind]) for kind in ("sub", "del", "ins"))
    correct = len(reference) - substitutions - deletions
    return Counts(correct, substitutions, deletions, insertions), sclite_costs
