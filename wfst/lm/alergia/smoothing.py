"""Probabilities for a hierarchy of automata: each level is interpolated with the one below it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64, Int32, Int64
from wfst.lm.alergia.hierarchy import Continuation, Hierarchy
from wfst.lm.automaton import BOS, EOS, ROOT, UNK, BackoffAutomaton

_UNIGRAM_DISCOUNT = 0.75  # Not fitted: text with no unknown words would leave them nothing.
_MAX_LOG_ODDS = 7.0


class Interpolation(NamedTuple):
    """The paper's smoothing: `weight` (λ) for the automaton's frequencies, and the rest for the unigram."""

    weight: float = 0.9


class Discounting(NamedTuple):
    """An arc counted n times passes n ** power down to its image, and gives up `discount` times that.

    With power 0 this is Kneser-Ney smoothing. The discounts run down from the top; the last one repeats.
    """

    power: float = 0.5
    discounts: tuple[float, ...] = (0.8,)


Weights = Interpolation | Discounting


@dataclass(frozen=True, eq=False)
class Smoother:
    """Turns a hierarchy's counts into a language model over `words`."""

    hierarchy: Hierarchy
    words: tuple[str, ...]
    continuation: Continuation

    def automaton(self, weights: Weights) -> BackoffAutomaton:
        """The model. Back-off arcs carry the interpolation weights, so that every state sums to 1."""
        hierarchy = self.hierarchy
        arcs = self.hierarchy.automaton
        probability, backoff = self._probabilities(weights)
        redundant = self._only_child & (isinstance(weights, Discounting) and self.continuation != "stay")
        number = np.cumsum(~redundant) - 1
        for state in np.split(np.arange(arcs.num_states), hierarchy.first_state[1:-1]):
            number[state] = np.where(redundant[state], number[hierarchy.image[state]], number[state])

        unseen = np.setdiff1d(np.arange(len(self.words)), [BOS, *arcs.arc_word[hierarchy.level_arcs[0]]])
        kept = ~redundant[arcs.arc_state]
        destination = np.where(np.isin(arcs.arc_word, (UNK, EOS)), ROOT, number[self._destination])
        state = np.concatenate([np.full(len(unseen), ROOT), number[arcs.arc_state[kept]]])
        word = np.concatenate([unseen, arcs.arc_word[kept]])
        probability = np.concatenate([np.full(len(unseen), backoff[ROOT] * self._uniform), probability[kept]])
        destination = np.concatenate([np.full(len(unseen), ROOT), destination[kept]])
        order = np.lexsort((word, state))
        backoff_state = np.where(hierarchy.image < 0, -1, number[hierarchy.image])[~redundant]
        return BackoffAutomaton(
            words=self.words,
            order=0,
            start=int(number[hierarchy.start]),
            first_arc=np.searchsorted(state[order], np.arange(len(backoff_state) + 1)),
            arc_word=word[order].astype(np.int32),
            arc_cost=-np.log(probability[order]).astype(np.float32),
            arc_next=destination[order].astype(np.int32),
            backoff_state=backoff_state.astype(np.int32),
            backoff_cost=np.where(backoff_state < 0, np.inf, -np.log(backoff[~redundant])).astype(np.float32),
        )

    def perplexity(self, tokens: Int32) -> Callable[[Weights], float]:
        """A text's perplexity as a function of the weights. Its path does not depend on them."""
        taken, left = self.hierarchy.parse(tokens, self._destination)
        arcs = np.flatnonzero(taken)
        states = np.flatnonzero(left)

        def under(weights: Weights) -> float:
            probability, backoff = self._probabilities(weights)
            total = taken[arcs] @ np.log(probability[arcs]) + left[states] @ np.log(backoff[states])
            return math.exp(-total / taken.sum())

        return under

    def fit(self, initial: Weights, tokens: Int32) -> tuple[Weights, float]:
        """The weights of this kind that suit a held-out text best, and its perplexity."""
        perplexity = self.perplexity(tokens)
        if isinstance(initial, Interpolation):
            (weight,), least = _minimise(lambda x: perplexity(Interpolation(*x)), [initial.weight], 0.05)
            return Interpolation(weight), least
        guess = [initial.power, *self._discounts(initial)]
        (power, *discounts), least = _minimise(
            lambda x: perplexity(Discounting(x[0], tuple(x[1:]))), guess, 0.5
        )
        return Discounting(power, tuple(discounts)), least

    @cached_property
    def _destination(self) -> Int64:
        return self.hierarchy.destinations(self.continuation)

    @cached_property
    def _only_child(self) -> Bool:
        """States that were merged with no other on the way to their image."""
        image = self.hierarchy.image + 1
        return np.asarray((np.bincount(image)[image] == 1) & (image > 0))

    @property
    def _uniform(self) -> float:
        return 1 / (len(self.words) - 1)

    def _discounts(self, weights: Discounting) -> list[float]:
        last = len(weights.discounts) - 1
        return [weights.discounts[min(level, last)] for level in range(len(self.hierarchy.level_arcs) - 1)]

    def _probabilities(self, weights: Weights) -> tuple[Float64, Float64]:
        """Each arc's probability, and each state's back-off weight."""
        hierarchy = self.hierarchy
        arcs = self.hierarchy.automaton
        count = arcs.arc_count.astype(np.float64)
        if isinstance(weights, Interpolation):
            given_up = count * (1 - weights.weight)
        else:
            given_up = np.zeros_like(count)
            levels = hierarchy.level_arcs[::-1]
            for level, below, discount in zip(levels, levels[1:], self._discounts(weights), strict=False):
                # An only child knows what its image knows, and must not be discounted for it twice.
                alone = self._only_child[arcs.arc_state[level]]
                passed = np.where(alone, count[level], count[level] ** weights.power)
                given_up[level] = np.where(alone, passed, discount * passed)
                count[below] = np.bincount(hierarchy.arc_image[level] - below.start, passed)
        given_up[hierarchy.level_arcs[0]] = _UNIGRAM_DISCOUNT

        total = np.bincount(arcs.arc_state, count)
        backoff = np.bincount(arcs.arc_state, given_up) / total
        probability = (count - given_up) / total[arcs.arc_state]
        for number, level in enumerate(hierarchy.level_arcs):
            lower = probability[hierarchy.arc_image[level]] if number else self._uniform
            probability[level] += backoff[arcs.arc_state[level]] * lower
        return probability, backoff


def _minimise(
    function: Callable[[list[float]], float], guess: list[float], finest_step: float
) -> tuple[list[float], float]:
    """Coordinate descent over numbers between 0 and 1, in steps of their log odds."""
    best = guess
    least = function(guess)
    step = 1.0
    while step >= finest_step:
        for index in range(len(best)):
            for change in (step, -step):
                began_at = least
                while abs(log_odds := math.log(best[index] / (1 - best[index])) + change) <= _MAX_LOG_ODDS:
                    trial = [*best[:index], 1 / (1 + math.exp(-log_odds)), *best[index + 1 :]]
                    if (value := function(trial)) > least * (1 - 1e-5):
                        break
                    best = trial
                    least = value
                if least < began_at:
                    break
        step /= 2
    return best, least
