"""Scoring by the rules of NIST's sclite, for references that have alternatives or times."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int64
from wfst.data.stm import Wording
from wfst.data.transcripts import Transcripts
from wfst.evaluate.error_rate import Counts, ErrorRate, add_counts, check_alignable
from wfst.progress import log
from wfst.words import some

# sclite's costs, times a thousand.
_SUBSTITUTION = 4000
_GAP = 3000  # a deletion or an insertion
_OPTIONAL = 2000
_NO_WORD = 1

Pairs = list[tuple[str, str]]


class _WordArc(NamedTuple):
    word: str  # empty for the alternative of no word
    before: list[int]  # the arcs that may come just before it


def score_prepared(
    references: Mapping[str, Wording],
    hypotheses: Transcripts,
    prepare: Callable[[Transcripts], Transcripts],
    optional_words: bool,
) -> ErrorRate:
    """Score the words as `prepare` makes them. It sees no marks of alternatives or optional words."""
    optional = sorted({word for each in references.values() for word in all_words(each) if is_optional(word)})
    if optional and not optional_words:
        log.warning(
            f"As in sclite, {some(optional, 3)} must be said. `optional_words` lets them be left out."
        )

    def change(words: list[str]) -> list[str]:
        changed = []
        for is_marked, run in groupby(words, lambda word: optional_words and is_optional(word)):
            bare = [word[1:-1] if is_marked else word for word in run]
            changed += [f"({word})" if is_marked else word for word in prepare({"": bare})[""]]
        return changed

    said = {name: reworded(wording, change) for name, wording in references.items()}
    return score_wordings(
        said, {name: change(list(each)) for name, each in hypotheses.items()}, optional_words
    )


def score_wordings(
    references: Mapping[str, Wording], hypotheses: Transcripts, optional_words: bool = False
) -> ErrorRate:
    """Words are compared as they are. With `optional_words`, one in parentheses may be left out."""
    alignments = {
        name: align_wording(wording, hypotheses.get(name, ()), optional_words)
        for name, wording in references.items()
    }
    utterances = {name: _counts(pairs) for name, pairs in alignments.items()}
    words = {
        name: ([said for said, _ in pairs if said], [heard for _, heard in pairs if heard])
        for name, pairs in alignments.items()
    }
    missing = [name for name in references if name not in hypotheses]
    extra = [name for name in hypotheses if name not in references]
    return ErrorRate(utterances, add_counts(utterances.values()), missing, extra, words, alignments)


def reworded(wording: Wording, change: Callable[[list[str]], list[str]]) -> Wording:
    """Apply `change` to each run of words."""
    result: list[str | Sequence[Wording]] = []
    for are_words, run in groupby(wording, lambda item: isinstance(item, str)):
        if are_words:
            result += change(list(map(str, run)))
        else:
            result += [[reworded(choice, change) for choice in choices] for choices in run]
    return result


def all_words(wording: Wording) -> Iterator[str]:
    for item in wording:
        yield from (
            [item] if isinstance(item, str) else (word for choice in item for word in all_words(choice))
        )


def is_optional(word: str) -> bool:
    return len(word) > 2 and word[0] == "(" and word[-1] == ")"


def align_wording(wording: Wording, hypothesis: Sequence[str], optional_words: bool = False) -> Pairs:
    """The cheapest pairing with any of the alternatives; "" faces an inserted or a deleted word."""

    def bare(word: str) -> str:
        return word[1:-1] if optional_words and is_optional(word) else word

    def gap(word: str) -> int:
        return _NO_WORD if not word else _GAP if bare(word) == word else _OPTIONAL

    arcs = [_WordArc("", [])]
    last = _add_arcs(wording, [0], arcs)
    check_alignable(len(arcs), len(hypothesis), "Give the hypotheses as a CTM, whose times split it.")
    heard = [bare(word) for word in hypothesis]
    numbers = {word: number for number, word in enumerate(heard)}
    heard_numbers = np.array([numbers[word] for word in heard], np.int64)
    insertions = np.cumsum([0, *map(gap, hypothesis)])
    costs: list[Int64] = [insertions]  # by arc, and by how much of the hypothesis is used
    for word, before in arcs[1:]:
        best = np.minimum.reduce([costs[each] for each in before])
        row = best + gap(word)
        paired = best[:-1] + _SUBSTITUTION * (heard_numbers != numbers.get(bare(word), -1))
        np.minimum(row[1:], paired, out=row[1:])
        costs.append(np.minimum.accumulate(row - insertions) + insertions)

    def cheapest(choices: list[int], used: int) -> int:
        return min(choices, key=lambda arc: costs[arc][used])

    # Of equal ways back, sclite takes a pair first, then an insertion.
    pairs = []
    used = len(heard)
    arc = cheapest(last, used)
    while arc or used:
        word, before = arcs[arc]
        cost = costs[arc][used]
        if arc and used:
            previous = cheapest(before, used - 1)
            if cost == costs[previous][used - 1] + _SUBSTITUTION * (bare(word) != heard[used - 1]):
                arc = previous
                used -= 1
                pairs.append((bare(word), heard[used]))
                continue
        if used and cost == costs[arc][used - 1] + gap(hypothesis[used - 1]):
            used -= 1
            pairs.append((heard[used] * (gap(hypothesis[used]) == _OPTIONAL), heard[used]))
        else:
            arc = cheapest(before, used)
            pairs += [(bare(word), bare(word) * (gap(word) == _OPTIONAL))] if word else []
    return pairs[::-1]


def _add_arcs(wording: Wording, before: list[int], arcs: list[_WordArc]) -> list[int]:
    """Return the arcs with which the wording may end."""
    for item in wording:
        if isinstance(item, str):
            arcs.append(_WordArc(item, before))
            before = [len(arcs) - 1]
        else:
            before = [end for choice in item for end in _add_arcs(choice or [""], before, arcs)]
    return before


def _counts(pairs: Pairs) -> Counts:
    correct = sum(said == heard for said, heard in pairs)
    deletions = sum(not heard for _, heard in pairs)
    insertions = sum(not said for said, _ in pairs)
    return Counts(correct, len(pairs) - correct - deletions - insertions, deletions, insertions)
