"""Counting the n-grams of text that fits in memory, with one linear pass for each length.

If the occurrences of all n-grams are in sorted order, then moving each to the bucket of the word before
it, stably, puts the occurrences of all (n+1)-grams in sorted order. No comparison is needed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32
from wfst.jit import kernel
from wfst.lm.automaton import BOS, EOS

_CLOSED = -1  # in place of a position: the n-gram starts with <s>, so no word comes before it


class Ngrams(NamedTuple):
    """The distinct n-grams of one length, in sorted order. A unigram's index is its word's id."""

    history: Int32  # the index of the n-gram without its last word, among those one shorter
    suffix: Int32  # the same without its first word
    frequency: Int32


def count_sorted(tokens: Int32, frequency: Int32, order: int) -> Iterator[Ngrams]:
    """Yield the n-grams of lengths 2 to `order`. `frequency` is that of each word in `tokens`."""
    room = frequency.copy()
    room[BOS] = frequency[EOS]
    bucket = np.r_[0, np.cumsum(room)].astype(np.int32)
    # A row is an occurrence: where it starts, and the index of its n-gram.
    occurrences, spare = np.empty((bucket[-1], 2), np.int32), np.empty((bucket[-1], 2), np.int32)
    _sort_by_word(tokens, np.r_[0, np.cumsum(frequency)].astype(np.int32), occurrences)
    size = len(tokens)
    shorter = Ngrams(np.zeros_like(frequency), np.zeros_like(frequency), frequency)
    first_of_word = np.arange(len(frequency), dtype=np.int32)
    for _ in range(2, order + 1):
        bucket_end = bucket[:-1].copy()
        _extend_left(tokens, occurrences[:size], bucket_end, spare)
        longer = Ngrams(*(np.empty(size, np.int32) for _ in Ngrams._fields))
        size, distinct = _collect(spare, bucket, bucket_end, shorter, first_of_word, longer, occurrences)
        shorter = Ngrams(*(column[:distinct] for column in longer))
        yield shorter


@kernel
def _sort_by_word(tokens: Int32, bucket_end: Int32, occurrences: Int32) -> None:
    for position, word in enumerate(tokens):
        occurrences[bucket_end[word], 0] = position
        occurrences[bucket_end[word], 1] = word
        bucket_end[word] += 1


@kernel
def _extend_left(tokens: Int32, occurrences: Int32, bucket_end: Int32, extended: Int32) -> None:
    """Each extended occurrence keeps the index of its old n-gram, which is now its suffix."""
    before = np.empty(1024, np.int32)
    for begin in range(0, len(occurrences), len(before)):
        batch = occurrences[begin : begin + len(before)]
        # These reads miss the cache. In a loop of their own, many are in flight at once.
        for row in range(len(batch)):
            before[row] = tokens[batch[row, 0] - 1]  # before the first token stands the last </s>
        for row in range(len(batch)):
            if batch[row, 0] != _CLOSED:
                word = BOS if before[row] == EOS else before[row]
                extended[bucket_end[word], 0] = _CLOSED if word == BOS else batch[row, 0] - 1
                extended[bucket_end[word], 1] = batch[row, 1]
                bucket_end[word] += 1


@kernel
def _collect(
    extended: Int32,
    bucket: Int32,
    bucket_end: Int32,
    shorter: Ngrams,
    first_of_word: Int32,
    longer: Ngrams,
    occurrences: Int32,
) -> tuple[int, int]:
    """Make an n-gram of each run of equal occurrences. Return the numbers of occurrences and of n-grams.

    `first_of_word` gives the first of `shorter` that starts with each word; it is updated for `longer`.
    """
    size = distinct = 0
    for word in range(len(bucket_end)):
        begin, previous = distinct, -1
        for row in range(bucket[word], bucket_end[word]):
            suffix = extended[row, 1]
            is_new = suffix != previous
            distinct += is_new
            longer.suffix[distinct - 1] = previous = suffix
            longer.frequency[distinct - 1] = 1 if is_new else longer.frequency[distinct - 1] + 1
            occurrences[size, 0], occurrences[size, 1] = extended[row, 0], distinct - 1
            size += 1
        # The history of "a b c" is the one among "a ..." whose suffix is the history of "b c".
        for ngram in range(begin, distinct):
            longer.history[ngram] = shorter.history[longer.suffix[ngram]]
        history = first_of_word[word]
        for ngram in range(begin, distinct):
            while shorter.suffix[history] != longer.history[ngram]:
                history += 1
            longer.history[ngram] = history
        first_of_word[word] = begin
    return size, distinct
