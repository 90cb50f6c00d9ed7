"""The three ways to turn counts into probabilities. Each works on the arcs of many states at once."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Bool, Float64, Int32, Int64
from wfst.lm.automaton import BOS, UNK
from wfst.progress import log

LARGEST_DISCOUNTED = 5  # Katz trusts higher counts as they are.

# A count of 2.25 is taken for a 2 with probability 0.75, and a 3 otherwise. Whatever depends on the whole
# count, such as a discount or whether the word was seen at all, takes its expected value.
Counts = Int32 | Float64


class Events(NamedTuple):
    """The words seen at some states, state after state."""

    begin: Int64  # where each state's events begin
    state: Int64  # each event's state, counted from 0
    frequency: Counts
    kept: Bool  # False where PF removes the arc
    lower: Float64  # P(w|b), at the back-off state
    vocabulary: int  # how many words can occur

    def total(self, values: NDArray[Any]) -> Float64:
        """Sum over each state's events."""
        return np.bincount(self.state, values, len(self.begin)).astype(np.float64, copy=False)


class Estimate(NamedTuple):
    probability: Float64  # of each event; meaningless where it is not kept
    backoff: Float64  # β of each state


Smoother = Callable[[Events], Estimate]


def is_whole(counts: NDArray[Any]) -> bool:
    return counts.dtype.kind == "i"


def count_counts(counts: Counts) -> Float64:
    """How many n-grams have each count. The last entry is for all those that are higher still."""
    size = LARGEST_DISCOUNTED + 3
    clipped = np.minimum(counts, size - 1)
    if is_whole(counts):
        return np.bincount(clipped, minlength=size).astype(np.float64)
    return np.array([np.maximum(1 - np.abs(clipped - count), 0).sum() for count in range(size)])


def _by_count(table: Float64, counts: Counts) -> Float64:
    """The table's entry for each count. Its last entry serves all higher ones."""
    if is_whole(counts):
        return table.take(counts.astype(np.int32, copy=False), mode="clip")
    return np.interp(counts, np.arange(len(table)), table)


def syntactic(events: Events) -> Estimate:
    """P(w|q) = N(w|q) / (N(q) + |Σq|), over the arcs that pruning leaves."""
    arcs = events.total(events.kept)
    seen = arcs if is_whole(events.frequency) else events.total(events.frequency.clip(max=1) * events.kept)
    reserved = np.where(arcs == events.vocabulary, 0, seen)
    denominator = np.where(arcs > 0, events.total(events.frequency * events.kept) + reserved, 1)
    return _back_off(events, events.frequency / denominator[events.state], reserved / denominator)


def katz(ratios: Float64, events: Events) -> Estimate:
    """A count r becomes r·ratios[r]. What that frees, and the mass of pruned arcs, goes to unseen words."""
    is_full = events.total(events.kept) == events.vocabulary
    discount = _by_count(np.arange(len(ratios)) * (1 - ratios), events.frequency)
    discounted = events.frequency - np.where(is_full[events.state], 0, discount)
    total = events.total(events.frequency)
    freed = events.total(events.frequency - discounted * events.kept)
    # A state with only high counts frees nothing. One more count keeps its unseen words possible.
    extra = (freed == 0) & ~is_full
    return _back_off(events, discounted / (total + extra)[events.state], (freed + extra) / (total + extra))


def kneser_ney(discounts: Float64, events: Events) -> Estimate:
    """Chen and Goodman's interpolated, modified form. The mass of pruned arcs joins the discounts."""
    discounted = (events.frequency - _by_count(discounts, events.frequency)) * events.kept
    total = events.total(events.frequency)
    weight = events.total(events.frequency - discounted) / total
    return Estimate(discounted / total[events.state] + weight[events.state] * events.lower, weight)


def _back_off(events: Events, probability: Float64, left: Float64) -> Estimate:
    """β(q) spreads the mass that is left over the words that have no arc at q."""
    unseen = 1 - events.total(events.lower * events.kept)
    return Estimate(probability, left / np.maximum(unseen, np.finfo(np.float64).eps))


def unigram_probabilities(smoother: Smoother, frequency: Counts, interpolated: bool) -> Float64:
    """The distribution of the empty history, by word id."""
    seen = frequency > 0
    vocabulary = len(frequency) - 1
    size = int(seen.sum())
    uniform = np.full(size, 1 / vocabulary)
    events = Events(
        np.zeros(1, np.int64),
        np.zeros(size, np.int64),
        frequency[seen],
        np.ones(size, np.bool_),
        uniform,
        vocabulary,
    )
    probability = np.zeros(len(frequency))
    probability[seen], backoff = smoother(events)
    unseen = ~seen
    unseen[BOS] = False
    left = backoff[0] * unseen.sum() / vocabulary
    unseen[UNK] |= not interpolated
    probability[unseen] += left / max(unseen.sum(), 1)
    return probability


def fit_smoother(smoothing: str, length: int, count_of_counts: Float64) -> Smoother:
    """The smoother for n-grams of one length. `count_of_counts[r]` of them have the count r."""
    if smoothing == "syntactic":
        return syntactic
    fault = (
        f"the counts of the {length}-grams give no valid discounts, as happens with little or regular text"
    )
    if smoothing == "kneser-ney":
        discounts = _kneser_ney_discounts(count_of_counts)
        if discounts is None:
            log.warning("%s; falling back to discounts of 0.5, 1 and 1.5 for that order.", fault)
            discounts = np.array([0, 0.5, 1, 1.5])
        return partial(kneser_ney, discounts)
    for largest in range(LARGEST_DISCOUNTED, 1, -1):
        if (ratios := _good_turing_ratios(count_of_counts, largest)) is not None:
            if largest < LARGEST_DISCOUNTED:
                log.warning("%s; falling back to discounting only counts up to %d.", fault, largest)
            return partial(katz, ratios)
    log.warning("%s; falling back to syntactic back-off for that order.", fault)
    return syntactic


def _kneser_ney_discounts(count_of_counts: Float64) -> Float64 | None:
    """D for the counts 0, 1, 2, and 3 or more: Chen and Goodman's equation 26."""
    r = np.arange(1, 4)
    if not count_of_counts[r].all():
        return None
    y = count_of_counts[1] / (count_of_counts[1] + 2 * count_of_counts[2])
    discounts = r - (r + 1) * y * count_of_counts[r + 1] / count_of_counts[r]
    return np.append(0.0, discounts) if (discounts > 0).all() else None


def _good_turing_ratios(count_of_counts: Float64, largest: int) -> Float64 | None:
    """Katz's d for the counts 0 to `largest`, then 1 for all higher ones."""
    r = np.arange(1, largest + 1)
    if not count_of_counts[r].all():
        return None
    common = (largest + 1) * count_of_counts[largest + 1] / count_of_counts[1]
    if common >= 1:
        return None
    ratios = ((r + 1) * count_of_counts[r + 1] / (r * count_of_counts[r]) - common) / (1 - common)
    return np.concatenate([[1.0], ratios, [1.0]]) if ((ratios > 0) & (ratios <= 1)).all() else None
