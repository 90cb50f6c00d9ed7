"""The probabilities of a style of writing: a bigram model over written units.

It is smoothed as the k-TSS model is, but backs off to the units' shapes. So it knows that a word after "Dr."
has a capital, even if the prose never had that word.
"""

import math
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float64
from wfst.text.written.forms import BOUNDARY, WrittenForms
from wfst.text.written.patterns import MARK

EDGE = 0  # the shape of the boundary between sentences
LOWER = 1
TITLE = 2
CAPITALS = 3
PATTERN = 4
UNSEEN = -1  # in place of a unit's number

_SHAPES = 5
_PRIOR = np.array([1.0, 13.0, 0.05, 0.002, 0.5])  # counts that stand in for prose where there is little
_SHAPE_TRUST = 3.0  # A unit with this many different followers counts as much as its shape does.
_UNSEEN_WORDS = 20_000  # share what is left for them
_MOST_RARE = 20_000
_SPELLING_WEIGHT = 0.45  # The features of a spelling overlap, so each counts for less.
_SPELLING_TRUST = 20.0


class WrittenUnit(NamedTuple):
    number: int
    shape: int
    share: float  # its probability among the units of its shape


def shape_of(unit: str) -> int:
    if not unit or unit[0] == MARK:
        return PATTERN if unit else EDGE
    return (
        LOWER if unit == unit.lower() else TITLE if unit[1:] == unit[1:].lower() or "-" in unit else CAPITALS
    )


class Style:
    def __init__(self, forms: WrittenForms) -> None:
        self._units = forms.table.units
        size = len(self._units)
        first, second, counts = forms.pairs.T.astype(np.int64)
        self._keys = first << 32 | second
        self._pair_counts = counts
        self._shapes = shapes = np.array([shape_of(unit) for unit in self._units])
        self.counts = np.bincount(second, counts, size).astype(
            np.float64
        )  # With no pairs, it gives integers.
        self._totals = np.bincount(first, counts, size)
        # How many different units of each shape follow each unit, and each shape.
        self._followers = np.bincount(first * _SHAPES + shapes[second], None, size * _SHAPES).reshape(
            -1, _SHAPES
        )
        by_shape = np.zeros((_SHAPES, _SHAPES))
        np.add.at(by_shape, shapes, self._followers)
        self._is_rare = self.counts <= (self.counts[1:].min(initial=np.inf, where=self.counts[1:] > 0) + 0.5)
        # Rare units show best what follows one that is new.
        rarely = np.zeros((_SHAPES, _SHAPES))
        np.add.at(rarely, shapes[self._is_rare], self._followers[self._is_rare])
        self._after_shape = _normalised(by_shape + _PRIOR)
        self._after_unseen = _normalised(rarely + _PRIOR.sum() * self._after_shape)
        self._novel = np.bincount(shapes, self.counts * self._is_rare, _SHAPES) + 1
        self._mass = np.bincount(shapes, self.counts, _SHAPES) + self._novel
        self.boundary = WrittenUnit(BOUNDARY, EDGE, 1.0)

    def unit(self, number: int, more: float = 0.0) -> WrittenUnit:
        """One that the prose has, as if it had been seen `more` times besides."""
        shape = int(self._shapes[number])
        return WrittenUnit(number, shape, float((self.counts[number] + more) / self._mass[shape]))

    def assumed(self, shape: int, count: float) -> WrittenUnit:
        """One that it lacks, as if it had been seen `count` times."""
        return WrittenUnit(UNSEEN, shape, float(count / self._mass[shape]))

    def unseen(self, word: str, shape: int) -> WrittenUnit:
        """A word in a shape in which the prose lacks it."""
        share = self._novel[shape] / self._mass[shape] / _UNSEEN_WORDS
        return WrittenUnit(UNSEEN, shape, float(share * self._spelling_odds(word, shape)))

    def cost(self, before: WrittenUnit, after: WrittenUnit) -> float:
        if before.number == UNSEEN or not (total := self._totals[before.number]):
            return -math.log(self._after_unseen[before.shape, after.shape] * after.share)
        followers = self._followers[before.number].tolist()
        kinds = sum(followers)
        prior = _SHAPE_TRUST * self._after_shape[before.shape, after.shape]
        backed_off = (followers[after.shape] + prior) / (kinds + _SHAPE_TRUST) * after.share
        return -math.log((self._count(before.number, after.number) + kinds * backed_off) / (total + kinds))

    def _count(self, first: int, second: int) -> int:
        if second == UNSEEN:
            return 0
        key = first << 32 | second
        at = self._keys.searchsorted(key)
        return int(self._pair_counts[at]) if at < len(self._keys) and self._keys[at] == key else 0

    def _spelling_odds(self, word: str, shape: int) -> float:
        """By naive Bayes: how much likelier its spelling is among rare words of this shape than among all."""
        sizes, features = self._spellings
        prior = (sizes[shape] + 1) / (sizes.total() + 3)
        odds = 1.0
        for feature in _features(word):
            seen = sum(features[each][feature] for each in sizes)
            odds *= (features[shape][feature] + _SPELLING_TRUST * prior) / (seen + _SPELLING_TRUST) / prior
        return float(odds**_SPELLING_WEIGHT)

    @cached_property
    def _spellings(self) -> tuple[Counter[int], list[Counter[str]]]:
        rare = np.flatnonzero(self._is_rare & (self._shapes != PATTERN) & (self._shapes != EDGE))
        sizes = Counter[int]()
        features = [Counter[str]() for _ in range(_SHAPES)]
        for number in rare[:: 1 + len(rare) // _MOST_RARE].tolist():
            shape = int(self._shapes[number])
            sizes[shape] += 1
            features[shape].update(_features(self._units[number].lower()))
        return sizes, features


def _features(word: str) -> list[str]:
    marked = f"<{word}>"
    has_vowel = any(letter in "aeiouy" for letter in word)
    runs = [marked[at : at + 4] for at in range(len(marked) - 3)]
    return [f"{min(len(word), 9)} {has_vowel}", marked[-2:], marked[-3:], marked[:3], *runs]


def _normalised(counts: Float64) -> Float64:
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))
