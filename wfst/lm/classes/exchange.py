"""The exchange algorithm's inner loop: move words between classes to raise the class-bigram likelihood.

With f(n) = n log n, the part of the log-likelihood that depends on the classes (equation 5 of the
category models paper) is the sum of f(N(c, d)) over class pairs, less twice the sum of f(N(c)).
Moving one word changes two rows and two columns of N(c, d), and only at the classes of its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float64, Int32, Int64
from wfst.jit import inline, kernel, step

_TABLE_SIZE = 1 << 16
# A move must gain more than rounding can, or two equally good classes would trade a word for ever.
_LEAST_GAIN = 1e-6


class Neighbours(NamedTuple):
    """The other words on one side of word w, and their bigram counts, are at first[w]:first[w + 1]."""

    first: Int64
    word: Int32
    times: Int32


class Bigrams(NamedTuple):
    """All that clustering needs of a text."""

    word_count: Int64
    repeats: Int64  # N(w, w)
    after: Neighbours
    before: Neighbours


class Partition(NamedTuple):
    """Each word's class, and the counts that follow from it."""

    word_class: Int32
    class_count: Int64  # N(c)
    pairs: Int32  # N(c, d)
    pairs_transposed: Int32  # so that columns too are read in memory order

    def copy(self) -> "Partition":
        return Partition(
            self.word_class.copy(), self.class_count.copy(), self.pairs.copy(), self.pairs_transposed.copy()
        )


class _Profile(NamedTuple):
    """How often each class stands on one side of a word. `classes` begins with those that do."""

    times: Int64
    classes: Int32


def n_log_n(counts: Int64 | Int32) -> Float64:
    """f(n) for an array, with f(0) = 0."""
    return np.asarray(counts * np.log(np.maximum(counts, 1)), np.float64)


N_LOG_N = n_log_n(np.arange(_TABLE_SIZE))


@inline
def _growth(table: Float64, count: int, added: int) -> float:
    """f(count + added) - f(count)."""
    total = count + added
    if total < _TABLE_SIZE:
        return float(table[np.uint64(total)] - table[np.uint64(count)])
    return total * math.log(total) - count * math.log(max(count, 1))


@step
def _gather(profile: _Profile, neighbours: Neighbours, word: int, word_class: Int32) -> int:
    """Count a word's neighbours by class, and return the number of classes."""
    times, classes = profile
    times[:] = 0
    size = 0
    for bigram in range(neighbours.first[word], neighbours.first[word + 1]):
        neighbour_class = word_class[neighbours.word[bigram]]
        if times[neighbour_class] == 0:
            classes[size] = neighbour_class
            size += 1
        times[neighbour_class] += neighbours.times[bigram]
    return size


@step
def _add_side(pairs: Int32, transposed: Int32, profile: _Profile, size: int, home: int, sign: int) -> None:
    for other in profile.classes[:size]:
        pairs[home, other] += sign * profile.times[other]
        transposed[other, home] += sign * profile.times[other]


@step
def _add_side_gains(gains: Float64, pairs: Int32, profile: _Profile, size: int, table: Float64) -> None:
    for other in profile.classes[:size]:
        row = pairs[other]
        added = profile.times[other]
        for candidate in range(len(gains)):
            gains[candidate] += _growth(table, row[candidate], added)


@kernel
def exchange(
    bigrams: Bigrams, partition: Partition, words: Int32, num_classes: int, commit: bool, table: Float64
) -> Float64:
    """Find each word's best class among the first `num_classes`, and return what the move gains.

    Unless `commit` is set, every word goes back to its class, and the partition ends as it began.
    """
    word_class, class_count, pairs, transposed = partition
    after = _Profile(np.zeros(len(pairs), np.int64), np.zeros(len(pairs), np.int32))
    before = _Profile(np.zeros(len(pairs), np.int64), np.zeros(len(pairs), np.int32))
    gains = np.zeros(num_classes)
    gained = np.zeros(len(words))
    for index, word in enumerate(words):
        count = bigrams.word_count[word]
        repeats = bigrams.repeats[word]
        home = int(word_class[word])
        num_after = _gather(after, bigrams.after, word, word_class)
        num_before = _gather(before, bigrams.before, word, word_class)

        _add_side(pairs, transposed, after, num_after, home, -1)
        _add_side(transposed, pairs, before, num_before, home, -1)
        pairs[home, home] -= repeats
        transposed[home, home] -= repeats
        class_count[home] -= count

        for candidate in range(num_classes):
            # N(c, c) lies in both the row and the column, and takes their additions at once.
            within = pairs[candidate, candidate]
            right = after.times[candidate]
            left = before.times[candidate]
            gains[candidate] = -2 * _growth(table, class_count[candidate], count)
            if repeats or (right and left):
                gains[candidate] += _growth(table, within, right + left + repeats)
                gains[candidate] -= _growth(table, within, right) + _growth(table, within, left)
        _add_side_gains(gains, transposed, after, num_after, table)
        _add_side_gains(gains, pairs, before, num_before, table)

        best = home
        for candidate in range(num_classes):
            if gains[candidate] > gains[best] + _LEAST_GAIN:
                best = candidate
        gained[index] = gains[best] - gains[home]
        if commit:
            home = word_class[word] = best

        _add_side(pairs, transposed, after, num_after, home, 1)
        _add_side(transposed, pairs, before, num_before, home, 1)
        pairs[home, home] += repeats
        transposed[home, home] += repeats
        class_count[home] += count
    return gained
