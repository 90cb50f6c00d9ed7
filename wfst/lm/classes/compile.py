"""Compile the sum of a word model and a class model into one back-off automaton.

The exact sum gives every word its own probability after every history, which is too much to store. So the
automaton is grown from short histories to long ones. Each arc carries the exact sum; the word model's arcs
are all kept, and any other if leaving it to back-off would cost more relative entropy than a threshold.
Between the one-word histories and the root stands a state for each class, which its words share.
"""

import math
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from wfst.arrays import Bool, Float64, Int64
from wfst.errors import WfstError
from wfst.lm.automaton import BOS, EOS, ROOT, UNK, BackoffAutomaton
from wfst.lm.classes.mixture import Histories, Mixture
from wfst.lm.classes.model import CategoryModel, HybridModel, class_part
from wfst.lm.query import lookup, token_costs
from wfst.lm.train import train_lm
from wfst.progress import log, progress
from wfst.text.corpus import Corpus

DEFAULT_THRESHOLD = 1e-7
LEAST_THRESHOLD = 1e-9
_CELLS_A_STEP = 1 << 20  # histories times classes
_SENTENCE_STARTS = 0.05  # their share of the tokens of ordinary text
_LEAST_MASS = 1e-6  # Below this, what is left of 1 is rounding.


class _CandidateArcs(NamedTuple):
    state: Int64
    word: Int64
    probability: Float64
    next_state: Int64


Table = TypeVar("Table", Histories, _CandidateArcs)


def as_automaton(model: BackoffAutomaton | CategoryModel, *, ngram: bool = False) -> BackoffAutomaton:
    """The model as a plain automaton, for tools that know no classes. A phrase becomes one word."""
    if isinstance(model, BackoffAutomaton):
        return model
    lm = compile_sum(model, ngram=ngram)
    log.info(
        f"compiled the sum into {lm.num_arcs:,} arcs; wfst lm compile --dev TEXT measures what it loses."
    )
    return with_plain_words(lm, model)


def with_plain_words(lm: BackoffAutomaton, model: CategoryModel) -> BackoffAutomaton:
    words = tuple(word.replace(" ", "_") for word in lm.words)
    if len(set(words)) < len(words):
        raise WfstError(
            "a phrase with _ for its spaces would be a word that the model has. Respell one of the two."
        )
    if words != lm.words:
        log.warning("each phrase becomes one word, with _ for its spaces.")
    if model.pronunciations:
        log.warning("the pronunciations of added words are not carried over. Put them in the lexicon.")
    return replace(lm, words=words)


def compile_sum(
    model: CategoryModel, threshold: float = DEFAULT_THRESHOLD, *, ngram: bool = False
) -> BackoffAutomaton:
    """An automaton close to the model; the lower the threshold, the closer and larger.

    With `ngram` there are no states for classes: the result has an ARPA form, and is further from the model.
    """
    if not LEAST_THRESHOLD <= threshold < math.inf:
        raise WfstError(
            f"the threshold is {threshold}. Give one of at least {LEAST_THRESHOLD}, such as 1e-6."
        )
    if not isinstance(model, HybridModel):
        model = HybridModel(train_lm(Corpus.from_sentences([""]), 1), model, 0.0)
    growth = _Growth(model, threshold, ngram)
    with progress("Compiling the sum"):
        while growth.expand():
            pass
    return growth.finish()


class Gap(NamedTuple):
    exact_perplexity: float
    compiled_perplexity: float


def perplexity_gap(model: CategoryModel, compiled: BackoffAutomaton, corpus: Corpus) -> Gap:
    """The perplexity of a text under a model and under `compile_sum`'s automaton for it."""
    tokens = corpus.recoded(model.words).tokens
    entries, begins = class_part(model).read_entries(tokens)
    costs = np.zeros(len(tokens))
    costs[begins] = token_costs(compiled, entries)
    counted = (tokens != UNK) & (costs < np.inf)
    return Gap(*(math.exp(each[counted].mean()) for each in (model.token_costs(tokens), costs)))


class _Growth:
    """The automaton so far. The states before `expanded` have their arcs; the others await them."""

    def __init__(self, hybrid: HybridModel, threshold: float, ngram: bool) -> None:
        self.hybrid = hybrid
        self.threshold = threshold
        self.ngram = ngram
        self.mixture = Mixture(hybrid)
        root = np.full(1, ROOT, np.int32)
        self.histories = Histories(root, root, np.array([-1]), np.ones(1), np.zeros(1, np.int64))
        self.expanded = 1
        self.backoff_weights = [np.zeros(1)]
        self.start, self.arcs = self._expand_root()

    def expand(self) -> bool:
        """Give arcs to the next states whose back-off states have theirs; return whether there were any."""
        ready = self.histories.backoff[self.expanded :] < self.expanded
        end = self.expanded + int(np.argmin(np.append(ready, False)))
        lower = self._automaton()
        size = max(1, _CELLS_A_STEP // len(self.hybrid.classes.class_model.words))
        parts = [
            self._select(slice(begin, min(begin + size, end)), lower)
            for begin in range(self.expanded, end, size)
        ]
        self.arcs = _joined(self.arcs, *parts)
        self.expanded = end
        return bool(parts)

    def finish(self) -> BackoffAutomaton:
        """Drop the states that got no arc: what led to them leads to their back-off states."""
        lm = self._automaton()
        kept = np.diff(lm.first_arc) > 0
        stand_in = np.where(kept, np.arange(lm.num_states), lm.backoff_state)
        while not kept[stand_in].all():
            stand_in = stand_in[stand_in]
        number = (np.cumsum(kept, dtype=np.int32) - 1)[stand_in]
        return replace(
            lm,
            start=int(number[lm.start]),
            first_arc=lm.first_arc[np.append(kept, True)],
            arc_next=number[lm.arc_next],
            backoff_state=np.where(lm.backoff_state < 0, -1, number[lm.backoff_state])[kept],
            backoff_cost=lm.backoff_cost[kept],
        )

    def _expand_root(self) -> tuple[int, _CandidateArcs]:
        classes = self.hybrid.classes
        words = np.arange(len(classes.words))
        root = np.zeros_like(words)
        probability, word_state, class_state = self.mixture.step(self.histories, root, words)
        word_state[BOS] = self.hybrid.word_model.start
        class_state[BOS] = classes.class_model.start
        # Kneser-Ney's unigram is not a word's frequency, so the counts have a say in what is reached.
        reach = np.maximum(probability, classes.word_count / classes.word_count.sum())
        reach[BOS] = max(reach[EOS], _SENTENCE_STARTS)
        lower = root
        if not self.ngram:
            states, shared = np.unique(class_state, return_inverse=True)
            ones = np.ones(len(states), np.int64)
            class_reach = np.bincount(shared, reach).astype(np.float64)
            lower = self._add(Histories(0 * states, states, ROOT * ones, class_reach, ones))[shared]
        following = self._add(Histories(word_state, class_state, lower, reach, root + 1), words != EOS)
        is_arc = probability > 0
        return int(following[BOS]), _CandidateArcs(
            root[is_arc], words[is_arc], probability[is_arc], following[is_arc]
        )

    def _select(self, states: slice, lower_lm: BackoffAutomaton) -> _CandidateArcs:
        at = self.histories.take(states)
        lower = self.histories.take(at.backoff)
        seen = self.mixture.seen_words(at, lower)
        keys, first = np.unique(
            np.append(seen, self.mixture.likely_words(at, lower, self.threshold)), return_index=True
        )
        rows, words = np.divmod(keys, 1 << 32)
        exact, word_state, class_state = self.mixture.step(at, rows, words)
        lower_cost, lower_next = lookup(lower_lm, at.backoff[rows], words)
        below = np.exp(-lower_cost)

        def backoff_weight(kept: Bool) -> Float64:
            left, unseen = (1 - np.bincount(rows, mass * kept, len(at.backoff)) for mass in (exact, below))
            return np.asarray(np.maximum(left, _LEAST_MASS) / np.maximum(unseen, _LEAST_MASS))

        required = kept = (first < len(seen)) & (exact > 0)
        for _ in range(2):  # The choice and the back-off weight depend on each other.
            backed_off = backoff_weight(kept)[rows] * below
            with np.errstate(divide="ignore", invalid="ignore"):
                divergence = exact * np.log(exact / backed_off) - exact + backed_off
            kept = required | (at.probability[rows] * divergence > self.threshold)
        self.backoff_weights.append(backoff_weight(kept))

        reached = Histories(
            word_state,
            class_state,
            lower_next.astype(np.int64),
            at.probability[rows] * exact,
            at.length[rows] + 1,
        )
        following = self._add(reached.take(np.flatnonzero(kept)), words[kept] != EOS)
        return _CandidateArcs(states.start + rows[kept], words[kept], exact[kept], following)

    def _add(self, offered: Histories, allowed: Bool | bool = True) -> Int64:
        """Make states of the histories that differ from their back-off states. Return a state for each."""
        lower = self.histories.take(offered.backoff)
        tells_more = (offered.class_state != lower.class_state) & (offered.probability > self.threshold)
        new = (
            (tells_more | (offered.word_state != lower.word_state))
            & allowed
            & (offered.length < self.hybrid.order)
        )
        states = np.where(new, len(self.histories.backoff) + np.cumsum(new) - 1, offered.backoff)
        self.histories = _joined(self.histories, offered.take(np.flatnonzero(new)))
        return states

    def _automaton(self) -> BackoffAutomaton:
        size = len(self.histories.backoff)
        weights = np.concatenate([*self.backoff_weights, np.ones(size - self.expanded)])
        with np.errstate(divide="ignore"):
            return BackoffAutomaton(
                words=self.hybrid.words,
                order=self.hybrid.order if self.ngram else 0,
                start=self.start,
                first_arc=np.searchsorted(self.arcs.state, np.arange(size + 1)),
                arc_word=self.arcs.word.astype(np.int32),
                arc_cost=-np.log(self.arcs.probability).astype(np.float32),
                arc_next=self.arcs.next_state.astype(np.int32),
                backoff_state=self.histories.backoff.astype(np.int32),
                backoff_cost=-np.log(weights).astype(np.float32),
            )


def _joined(*tables: Table) -> Table:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))
