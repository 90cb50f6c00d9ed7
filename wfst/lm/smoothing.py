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


class Events(NamedTuple):
    """The words seen at some states, state after state."""

    begin: Int64  # where each state's events begin
    state: Int64  # each event's state, counted from 0
    frequency: Int32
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


def syntactic(events: Events) -> Estimate:
    """P(w|q) = N(w|q) / (N(q) + |Σq|), over the arcs that pruning leaves."""
    arcs = events.total(events.kept)
    reserved = np.where(arcs == events.vocabulary, 0, arcs)
    denominator = np.maximum(events.total(events.frequency * events.kept) + reserved, 1)
    return _back_off(events, events.frequency / denominator[events.state], reserved / denominator)


def katz(ratios: Float64, events: Events) -> Estimate:
    """A count r becomes r·ratios[r]. What that frees, and the mass of pruned arcs, goes to unseen words."""
    is_full = events.total(events.kept) == events.vocabulary
    discounted = events.frequency * np.where(
        is_full[events.state], 1, ratios.take(events.frequency, mode="clip")
    )
    total = events.total(events.frequency)
    freed = events.total(events.frequency - discounted * events.kept)
    # A state with only high counts frees nothing. One more count keeps its unseen words possible.
    extra = (freed == 0) & ~is_full
    return _back_off(events, discounted / (total + extra)[events.state], (freed + extra) / (total + extra))


def kneser_ney(discounts: Float64, events: Events) -> Estimate:
    """Chen and Goodman's interpolated, modified form. The mass of pruned arcs joins the discounts."""
    discounted = (events.frequency - discounts.take(events.frequency, mode="clip")) * events.kept
    total = events.total(events.frequency)
    weight = events.total(events.frequency - discounted) / total
    return Estimate(discounted / total[events.state] + weight[events.state] * events.lower, weight)


def _back_off(events: Events, probability: Float64, left: Float64) -> Estimate:
    """β(q) spreads the mass that is left over the words that have no arc at q."""
    unseen = 1 - events.total(events.lower * events.kept)
    return Estimate(probability, left / np.maximum(unseen, np.finfo(np.float64).eps))


def unigram_probabilities(smoother: Smoother, frequency: Int32, interpolated: bool) -> Float64:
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


def fit_smoother(smoothing: str, length: int, count_of_counts: Int64) -> Smoother:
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


def _kneser_ney_discounts(count_of_counts: Int64) -> Float64 | None:
    """D for the counts 0, 1, 2, and 3 or more: Chen and Goodman's equation 26."""
    r = np.arange(1, 4)
    if not count_of_counts[r].all():
        return None
    y = count_of_counts[1] / (count_of_counts[1] + 2 * count_of_counts[2])
    discounts = r - (r + 1) * y * count_of_counts[r + 1] / count_of_counts[r]
    return np.append(0.0, discounts) if (discounts > 0).all() else None


def _good_turing_ratios(count_of_counts: Int64, largest: int) -> Float64 | None:
    """Katz's d for the counts 0 to `largest`, then 1 for all higher ones."""
    r = np.arange(1, largest + 1)
    if not count_of_counts[r].all():
        return None
    common = (largest + 1) * count_of_counts[largest + 1] / count_of_counts[1]
    if common >= 1:
        return None
    ratios = ((r + 1) * count_of_counts[r + 1] / (r * count_of_counts[r]) - common) / (1 - common)
    return np.concatenate([[1.0], ratios, [1.0]]) if ((ratios > 0) & (ratios <= 1)).all() else None
