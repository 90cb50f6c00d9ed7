"""The hybrid's exact sum at pairs of states, one of each part, and the words that are likely there."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Float64, Int32, Int64
from wfst.lm.automaton import ROOT
from wfst.lm.classes.model import HybridModel
from wfst.lm.query import lookup
from wfst.text.corpus import word_ids

_COST_RANGE = 128.0


class Histories(NamedTuple):
    """States of the compiled model."""

    word_state: Int32
    class_state: Int32
    backoff: Int64
    probability: Float64  # of standing at this history, at any point of a text
    length: Int64

    def take(self, rows: Int64 | slice) -> "Histories":
        return Histories(*(column[rows] for column in self))  # type: ignore[arg-type]


class Mixture:
    """A hybrid, prepared for questions about many histories at once."""

    def __init__(self, hybrid: HybridModel) -> None:
        self.hybrid = hybrid
        lm = hybrid.word_model
        classes = hybrid.classes
        arc_state = np.repeat(np.arange(lm.num_states), np.diff(lm.first_arc))
        self._arcs = _ByCost(arc_state, lm.arc_cost, word_ids(lm.words, hybrid.words)[lm.arc_word])
        self._members = _ByCost(classes.word_class, classes.member_cost, np.arange(len(classes.words)))

    def step(self, at: Histories, rows: Int64, words: Int64) -> tuple[Float64, Int32, Int32]:
        """Each word's probability at its row of `at` (equation 14), and the two states that follow."""
        hybrid = self.hybrid
        classes = self.hybrid.classes
        word_cost, word_state = lookup(hybrid.word_model, at.word_state[rows], hybrid.word_id[words])
        class_cost, class_state = lookup(classes.class_model, at.class_state[rows], classes.word_class[words])
        by_words = np.exp(-word_cost) * hybrid.word_model_has(words)
        by_classes = np.exp(-class_cost - classes.member_cost[words])
        return hybrid.word_weight * by_words + (1 - hybrid.word_weight) * by_classes, word_state, class_state

    def seen_words(self, at: Histories, lower: Histories) -> Int64:
        """Keys (row << 32 | word) of the word model's own arcs, where it knows more than below."""
        rows = np.flatnonzero(at.word_state != lower.word_state)
        return self._arcs.keys(rows, at.word_state[rows], np.full(len(rows), np.inf))

    def likely_words(self, at: Histories, lower: Histories, least: float) -> Int64:
        """Keys of the words that, by either part, have a joint probability with the history over `least`."""
        lm = self.hybrid.word_model
        class_model = self.hybrid.classes.class_model
        limit = np.log(at.probability / least)
        found = []
        rows = np.arange(len(limit))
        state = lower.word_state
        while (inner := state != ROOT).any():
            rows = rows[inner]
            state = state[inner]
            found.append(self._arcs.keys(rows, state, limit[rows]))
            state = lm.backoff_state[state]

        states, place = np.unique([at.class_state, lower.class_state], return_inverse=True)
        size = len(class_model.words)
        costs = lookup(class_model, np.repeat(states, size), np.tile(np.arange(size), len(states)))[0]
        # A class that is likely only below needs arcs too, to bring its words down.
        class_cost = costs.reshape(-1, size)[place.reshape(2, -1)].min(axis=0)
        rows, classes = np.nonzero(class_cost < limit[:, None])
        found.append(self._members.keys(rows, classes, limit[rows] - class_cost[rows, classes]))
        return np.concatenate(found)


class _ByCost:
    """Groups of words, each sorted by cost, from which the cheapest are taken without looking at the rest."""

    def __init__(self, group: Int32 | Int64, cost: Float32 | Float64, word: Int32 | Int64) -> None:
        place = group * _COST_RANGE + np.clip(cost, 0, _COST_RANGE - 2, dtype=np.float64)
        order = np.argsort(place)
        self._place = place[order]
        self._word = word[order]

    def keys(self, rows: Int64, groups: Int32 | Int64, limits: Float64) -> Int64:
        begin = np.searchsorted(self._place, groups * _COST_RANGE)
        sizes = (
            np.searchsorted(self._place, groups * _COST_RANGE + np.clip(limits, 0, _COST_RANGE - 1)) - begin
        )
        entries = np.arange(sizes.sum()) + np.repeat(begin - (np.cumsum(sizes) - sizes), sizes)
        return np.asarray(np.repeat(rows, sizes) << 32 | self._word[entries])
