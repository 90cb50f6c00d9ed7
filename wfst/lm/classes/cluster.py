"""Word clustering: the classes under which a class bigram gives a text its highest likelihood."""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wfst.arrays import Float64, Int32, Int64
from wfst.errors import WfstError
from wfst.lm.automaton import EOS, UNK
from wfst.lm.classes.exchange import N_LOG_N, Bigrams, Neighbours, Partition, exchange, n_log_n
from wfst.parallel import available_cores
from wfst.progress import Advance, log, progress
from wfst.text.corpus import Corpus, Text, read_corpus

Initialisation = Literal["spread", "frequent", "rare"]

MAX_CLASSES = 5_000
MAX_TOKENS = 2**31 - 1
_MOST_THREADS = 8
_BATCH_STEPS = 100_000_000  # a few tenths of a second


@dataclass(frozen=True)
class Clustering:
    """Words by class, the most frequent first; the text's perplexity at the start and after each pass."""

    members: list[list[str]]
    perplexities: list[float]

    @property
    def perplexity(self) -> float:
        return self.perplexities[-1]

    @property
    def classes(self) -> dict[str, str]:
        """Each word's class, as `train_class_lm` takes it."""
        return {word: str(number) for number, words in enumerate(self.members) for word in words}


def cluster_words(
    text: Text,
    num_classes: int,
    *,
    init: Initialisation = "spread",
    max_passes: int = 50,
    tolerance: float = 1e-4,
    jobs: int | None = None,
) -> Clustering:
    """Group words into classes by the exchange algorithm.

    Args:
        text: files with one sentence a line, or a `Corpus`.
        num_classes: how many. The sentence boundary and `<unk>` keep a class each, beyond these.
        init: "spread" deals the words out by frequency; "frequent" gives the most frequent words a class
            each and the rest one class; "rare" does so with the least frequent.
        max_passes: stop after this many passes over the words.
        tolerance: stop when a pass lowers the perplexity by less than this share.
        jobs: how many cores to use. The result does not depend on it.

    Returns:
        The `classes`, as `train_class_lm` takes them.

    >>> len(wfst.cluster_words("recipes/demo/questions.txt", 10).members)
    10
    """
    if not 1 <= num_classes <= MAX_CLASSES:
        raise WfstError(f"the number of classes is {num_classes:,}. Give one from 1 to {MAX_CLASSES:,}.")
    corpus = read_corpus(text)
    bigrams = _count_bigrams(corpus)
    by_frequency = np.argsort(-bigrams.word_count, kind="stable").astype(np.int32)
    words = by_frequency[(by_frequency > EOS) & (bigrams.word_count[by_frequency] > 0)]
    if num_classes > len(words):
        raise WfstError(
            f"{num_classes:,} classes were asked for, but the text has only {len(words):,} different words. "
            "Ask for fewer classes."
        )
    word_class = np.full(len(corpus.words), num_classes, np.int32)
    word_class[UNK] = num_classes + 1
    word_class[words] = _first_classes(len(words), num_classes, init)
    partition = _count_classes(bigrams, word_class)

    likelihood = _log_likelihood(bigrams, partition)
    perplexities = [math.exp(-likelihood / len(corpus.tokens))]
    threads = jobs or min(available_cores(), _MOST_THREADS)
    for number in range(1, max_passes + 1):
        with progress(f"Pass {number}", len(words)) as advance:
            gain, moved = _one_pass(bigrams, partition, words, num_classes, threads, advance)
        likelihood += gain
        perplexities.append(math.exp(-likelihood / len(corpus.tokens)))
        log.info("pass %d: moved %s words, perplexity %.3f", number, f"{moved:,}", perplexities[-1])
        if perplexities[-1] >= perplexities[-2] * (1 - tolerance):
            break

    members: dict[int, list[str]] = {}
    for word, number in zip(words.tolist(), word_class[words].tolist(), strict=True):
        members.setdefault(number, []).append(corpus.words[word])
    return Clustering(list(members.values()), perplexities)


def bigram_perplexity(corpus: Corpus, classes: Mapping[str, str]) -> float:
    """What `cluster_words` minimises, for any classes. The words that have none share one."""
    names = [*corpus.words[: EOS + 1], *(classes.get(word, "") for word in corpus.words[EOS + 1 :])]
    bigrams = _count_bigrams(corpus)
    partition = _count_classes(bigrams, np.unique(names, return_inverse=True)[1].astype(np.int32))
    return math.exp(-_log_likelihood(bigrams, partition) / len(corpus.tokens))


def _count_bigrams(corpus: Corpus) -> Bigrams:
    """Count word pairs. `</s>` stands for the sentence boundary on both sides."""
    if len(corpus.tokens) > MAX_TOKENS:
        raise WfstError(f"clustering takes at most {MAX_TOKENS:,} words of text. Give a sample of it.")
    size = len(corpus.words)
    keys = np.roll(corpus.tokens, 1).astype(np.int64)
    keys *= size
    keys += corpus.tokens
    keys, times = np.unique(keys, return_counts=True)
    left, right = np.divmod(keys, size)
    repeats = np.zeros(size, np.int64)
    repeats[left[left == right]] = times[left == right]
    left, right, times = left[left != right], right[left != right], times[left != right]
    by_right = np.argsort(right, kind="stable")
    return Bigrams(
        np.bincount(corpus.tokens, minlength=size),
        repeats,
        _neighbours(left, right, times, size),
        _neighbours(right[by_right], left[by_right], times[by_right], size),
    )


def _count_classes(bigrams: Bigrams, word_class: Int32) -> Partition:
    """The class counts for one assignment of words to classes."""
    size = int(word_class.max()) + 1
    pairs = np.zeros((size, size), np.int32)
    left = np.repeat(word_class, np.diff(bigrams.after.first))
    np.add.at(pairs, (left, word_class[bigrams.after.word]), bigrams.after.times)
    np.add.at(pairs, (word_class, word_class), bigrams.repeats)
    class_count = np.bincount(word_class, bigrams.word_count, size).astype(np.int64)
    return Partition(word_class, class_count, pairs, np.ascontiguousarray(pairs.T))


def _log_likelihood(bigrams: Bigrams, partition: Partition) -> float:
    """Equation 5 of the category models paper."""
    pairs = sum(float(n_log_n(row).sum()) for row in partition.pairs)
    return pairs - 2 * float(n_log_n(partition.class_count).sum()) + float(n_log_n(bigrams.word_count).sum())


def _neighbours(word: Int64, neighbour: Int64, times: Int64, size: int) -> Neighbours:
    first = np.searchsorted(word, np.arange(size + 1))
    return Neighbours(first, neighbour.astype(np.int32), times.astype(np.int32))


def _first_classes(num_words: int, num_classes: int, init: Initialisation) -> Int64:
    rank = np.arange(num_words)
    if init == "spread":
        return rank % num_classes
    if init in ("frequent", "rare"):
        return np.minimum(rank if init == "frequent" else rank[::-1], num_classes - 1)
    raise WfstError(f"unknown initialisation {init!r}. Choose spread, frequent or rare.")


def _one_pass(
    bigrams: Bigrams, partition: Partition, words: Int32, num_classes: int, jobs: int, advance: Advance
) -> tuple[float, int]:
    """Visit every word once; return the gain in log-likelihood and the number of moves.

    Most words stay where they are. Threads find those of a batch that would not, each on its own copy of
    the counts, and only these are then exchanged, one after another.
    """

    def gains_of(share: Int32) -> Float64:
        return exchange(bigrams, partition.copy(), share, num_classes, False, N_LOG_N)

    gain = 0.0
    moved = 0
    with ThreadPoolExecutor(jobs) as threads:
        for batch in _batches(bigrams, words, num_classes):
            restless = np.zeros(len(batch), bool)
            for job, gains in enumerate(
                threads.map(gains_of, [batch[job::jobs].copy() for job in range(jobs)])
            ):
                restless[job::jobs] = gains > 0
            gains = exchange(bigrams, partition, batch[restless], num_classes, True, N_LOG_N)
            gain = gain + float(gains.sum())
            moved = moved + int(np.count_nonzero(gains))
            advance(len(batch))
    return gain, moved


def _batches(bigrams: Bigrams, words: Int32, num_classes: int) -> Iterator[Int32]:
    sides = (np.diff(side.first)[words] for side in (bigrams.after, bigrams.before))
    steps = np.cumsum(sum(np.minimum(side, num_classes) + 1 for side in sides)) * num_classes
    yield from np.split(words, np.flatnonzero(np.diff(steps // _BATCH_STEPS)) + 1)
