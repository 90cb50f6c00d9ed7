"""Counting the n-grams of text that fits in memory, with one linear pass for each length.

If the occurrences of all n-grams are in sorted order, then moving each to the bucket of the word before
it, stably, puts the occurrences of all (n+1)-grams in sorted order. No comparison is needed.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from operator import call
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32
from wfst.jit import interpretable_kernel
from wfst.lm.automaton import BOS, EOS
from wfst.lm.workspace import map_if_large

_PARTS = 8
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
    occurrences = np.empty((bucket[-1], 2), np.int32)
    spare = np.empty((bucket[-1], 2), np.int32)
    _sort_by_word(tokens, np.r_[0, np.cumsum(frequency)].astype(np.int32), occurrences)
    size = len(tokens)
    shorter = Ngrams(np.zeros_like(frequency), np.zeros_like(frequency), frequency)
    first_of_word = np.arange(len(frequency), dtype=np.int32)
    for _ in range(2, order + 1):
        # The first half fills each bucket from its front, and the second from its back, at the same time.
        front = bucket[:-1].copy()
        back = bucket[1:] - 1
        halves = [(0, size // 2, front, 1), (size - 1, size - size // 2, back, -1)]
        _do_all([partial(_extend_left, tokens, occurrences, spare, *half) for half in halves], size)
        longer = Ngrams(*(np.empty(size, np.int32) for _ in Ngrams._fields))
        size, first_longer = _collect(spare, bucket, front, back, longer, occurrences)
        longer = Ngrams(*(column[: first_longer[-1]] for column in longer))
        cuts = np.searchsorted(first_longer, np.linspace(0, first_longer[-1], _PARTS + 1))
        link = partial(_find_histories, shorter, first_of_word, longer, first_longer)
        _do_all([partial(link, *words) for words in pairwise(cuts)], size)
        shorter = longer
        first_of_word = first_longer
        yield shorter


def _do_all(steps: list[Callable[[], None]], size: int) -> None:
    list(map_if_large(call, steps, size))


@interpretable_kernel
def _sort_by_word(tokens: Int32, bucket_end: Int32, occurrences: Int32) -> None:
    for position, word in enumerate(tokens):
        occurrences[bucket_end[word], 0] = position
        occurrences[bucket_end[word], 1] = word
        bucket_end[word] += 1


@interpretable_kernel
def _extend_left(
    tokens: Int32, occurrences: Int32, extended: Int32, first: int, count: int, free: Int32, direction: int
) -> None:
    """Move `count` occurrences to the `free` rows of their buckets. Each keeps its n-gram, now its suffix."""
    before = np.empty(1024, np.int32)
    for begin in range(0, count, len(before)):
        batch = first + begin * direction
        batch_size = min(len(before), count - begin)
        # These reads miss the cache. In a loop of their own, many are in flight at once.
        for item in range(batch_size):
            # Before the first token stands the last </s>.
            before[item] = tokens[occurrences[batch + item * direction, 0] - 1]
        for item in range(batch_size):
            row = batch + item * direction
            if occurrences[row, 0] != _CLOSED:
                word = BOS if before[item] == EOS else before[item]
                extended[free[word], 0] = _CLOSED if word == BOS else occurrences[row, 0] - 1
                extended[free[word], 1] = occurrences[row, 1]
                free[word] += direction


@interpretable_kernel
def _collect(
    extended: Int32, bucket: Int32, front: Int32, back: Int32, longer: Ngrams, occurrences: Int32
) -> tuple[int, Int32]:
    """Make an n-gram of each run of equal occurrences. Return their number, and each word's first n-gram."""
    size = distinct = 0
    first_of_word = np.empty(len(bucket), np.int32)
    for word in range(len(front)):
        first_of_word[word] = distinct
        previous = -1
        run = 0
        gap = back[word] + 1 - front[word]
        for place in range(bucket[word], bucket[word + 1] - gap):
            row = np.uint32(place if place < front[word] else place + gap)
            suffix = extended[row, 1]
            is_new = suffix != previous
            distinct += is_new
            run = run * (1 - is_new) + 1
            longer.suffix[np.uint32(distinct - 1)] = previous = suffix
            longer.frequency[np.uint32(distinct - 1)] = run
            occurrences[np.uint32(size), 0] = extended[row, 0]
            occurrences[np.uint32(size), 1] = distinct - 1
            size += 1
    first_of_word[-1] = distinct
    return size, first_of_word


@interpretable_kernel
def _find_histories(
    shorter: Ngrams, first_shorter: Int32, longer: Ngrams, first_longer: Int32, first_word: int, end_word: int
) -> None:
    """The history of "a b c" is the one among "a ..." whose suffix is the history of "b c"."""
    for ngram in range(first_longer[first_word], first_longer[end_word]):
        longer.history[ngram] = shorter.history[longer.suffix[ngram]]
    for word in range(first_word, end_word):
        history = first_shorter[word]
        for ngram in range(first_longer[word], first_longer[word + 1]):
            while shorter.suffix[history] != longer.history[ngram]:
                history += 1
            longer.history[ngram] = history
