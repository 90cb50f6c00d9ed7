"""Counts that need not be whole: those of sentences with weights, and those that are listed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wfst.arrays import Float64, Int32, Int64
from wfst.errors import WfstError
from wfst.fst.arrays import runs
from wfst.lm.automaton import BOS, EOS
from wfst.lm.counts import MAX_TOKENS, Level, NgramCounts
from wfst.lm.keys import key_pairs, pair_keys, union
from wfst.lm.workspace import ColumnStore
from wfst.progress import log

Listed = tuple[Int32, Float64]  # n-grams of one length as rows of word ids, and their counts

_ROUNDING = 1e-9  # A count this near to a whole number is that number.
_SLACK = 1e-4  # Counts that were stored with few digits may disagree by this share.


def count_weighted(words: Sequence[str], tokens: Int32, weights: Float64, order: int) -> NgramCounts:
    """`tokens` is as in a `Corpus`. Each sentence counts as often as its weight says."""
    ends = np.flatnonzero(tokens == EOS) + 1
    lengths = np.diff(ends, prepend=0) + 1
    tokens = np.insert(tokens, np.append(0, ends[:-1]), BOS)
    sentence, place = runs(lengths)
    weight = weights[sentence]
    levels = _levels(len(words), tokens, lengths[sentence] - place, order, lambda at, _: weight[at])
    return _finished(words, levels)


def count_listed(words: Sequence[str], listed: Sequence[Listed], order: int, source: str) -> NgramCounts:
    """An n-gram that is listed twice gets the sum. A shorter one gets at least that of those that hold it."""
    listed = [(rows[counts > 0], counts[counts > 0]) for rows, counts in listed]
    tokens = np.concatenate([rows.ravel() for rows, _ in listed])
    lengths = np.concatenate([np.full(len(rows), rows.shape[1]) for rows, _ in listed])
    ngram, place = runs(lengths)
    room = lengths[ngram] - place
    weight = np.concatenate([counts for _, counts in listed])[ngram] * (place == 0)
    longest = int(lengths.max(initial=1))
    levels = _levels(
        len(words), tokens, room, max(order, longest), lambda at, n: weight[at] * (room[at] == n)
    )
    raised = 0
    for longer, level in pairwise(reversed(levels)):
        own = level.frequency[:]
        sums = (
            np.bincount(part[:], longer.frequency[:], len(own)) for part in (longer.history, longer.suffix)
        )
        least = np.maximum(*sums)
        if level is levels[0]:
            least[BOS] = 0
        raised += int((least > own * (1 + _SLACK)).sum())
        own[:] = np.maximum(own, least)
    if raised:
        log.warning(
            f"{source}: {raised:,} n-grams are missing, or rarer than the longer ones that hold them. "
            "They get the sum of those."
        )
    if not levels[0].frequency[:][EOS]:
        raise WfstError(f"{source}: no n-gram has </s>, so no sentence could end. Count with <s> and </s>.")
    # Longer n-grams cannot be missing if the longest are whole sentences.
    begins = tokens[(place == 0) & (room == longest)]
    ends = tokens[(room == 1) & (place == longest - 1)]
    is_complete = (begins == BOS).all() and (ends == EOS).all()
    return _finished(words, levels[: order if is_complete else min(order, longest)])


def _levels(
    num_words: int, tokens: Int32, room: Int64, order: int, weight: Callable[[Int64, int], Float64]
) -> list[Level]:
    """Every n-gram that starts at a token with `room` for it. `weight` takes those starts and the length."""
    start = np.arange(len(tokens))
    none = np.zeros(num_words, np.int32)
    levels = [Level(none, none, np.bincount(tokens, weight(start, 1), num_words).astype(np.float64))]
    ngram = tokens.copy()  # by start
    for length in range(2, order + 1):
        start = start[room[start] >= length]
        keys, [places] = union([pair_keys(ngram[start], ngram[start + 1])])
        ngram[start] = places
        levels.append(Level(*key_pairs(keys), np.bincount(places, weight(start, length)).astype(np.float64)))
    return levels


def _finished(words: Sequence[str], levels: list[Level]) -> NgramCounts:
    levels[0].frequency[:][BOS] = 0
    return scaled(NgramCounts(tuple(words), levels, ColumnStore()), 1.0)


def scaled(counts: NgramCounts, factor: float) -> NgramCounts:
    """The counts times a factor. If all are whole, they are integers, as those of a text are."""
    columns = [level.frequency[:] * float(factor) for level in counts.levels]
    for column in columns:
        whole = column.round()
        np.copyto(column, whole, where=np.abs(column - whole) <= _ROUNDING * whole)
    if all((column == column.round()).all() for column in columns) and columns[0].sum() <= MAX_TOKENS:
        columns = [column.astype(np.int32) for column in columns]
    levels = [level._replace(frequency=column) for level, column in zip(counts.levels, columns, strict=True)]
    return replace(counts, levels=levels)
