"""From counts to a back-off automaton, shortest n-grams first.

States are numbered by the length of their history, and within a length in sorted order.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Float64, Int32, Int64
from wfst.errors import WfstError
from wfst.lm.automaton import BOS, MAX_ARCS, ROOT, BackoffAutomaton
from wfst.lm.counts import Level, NgramCounts
from wfst.lm.smoothing import Events, Smoother, count_counts, fit_smoother, is_whole, unigram_probabilities
from wfst.lm.workspace import SLICE, Column, ColumnStore, as_array, shrunk, slices
from wfst.progress import progress


class _Done(NamedTuple):
    """What longer n-grams need to know about each n-gram of a finished level."""

    word: Column  # the last one
    probability: Column
    state: Column  # where it leads: the longest of its suffixes that is a state
    backoff_state: Column  # where its suffix leads


class _States(NamedTuple):
    num_arcs: Int64
    backoff_state: Int32
    backoff_cost: Float64


class _EstimatedArcs(NamedTuple):
    word: Int32
    cost: Float64
    state: Int32


class _AutomatonBuilder:
    """The automaton's arrays, filled from the front."""

    def __init__(self, num_arcs: int, most_states: int, workspace: ColumnStore) -> None:
        self.first_arc = workspace.zeros(most_states + 1, np.int64)
        self.backoff_state = workspace.zeros(most_states, np.int32)
        self.backoff_cost = workspace.zeros(most_states, np.float32)
        self.arc_word = workspace.zeros(num_arcs, np.int32)
        self.arc_cost = workspace.zeros(num_arcs, np.float32)
        self.arc_next = workspace.zeros(num_arcs, np.int32)
        self.num_states = self.num_arcs = 0

    def add(self, states: _States, arcs: _EstimatedArcs) -> None:
        part = slice(self.num_states, self.num_states + len(states.num_arcs))
        self.first_arc[part.start + 1 : part.stop + 1] = self.num_arcs + np.cumsum(states.num_arcs)
        self.backoff_state[part] = states.backoff_state
        self.backoff_cost[part] = states.backoff_cost
        self.num_states = part.stop
        part = slice(self.num_arcs, self.num_arcs + len(arcs.word))
        self.arc_word[part], self.arc_cost[part], self.arc_next[part] = arcs
        self.num_arcs = part.stop


def estimate(counts: NgramCounts, thresholds: Sequence[int], smoothing: str) -> BackoffAutomaton:
    """`thresholds` holds PF for each length up to K. It must not fall, so that an arc's suffix is an arc."""
    return _Estimator(counts, thresholds, smoothing).run()


class _Estimator:
    def __init__(self, counts: NgramCounts, thresholds: Sequence[int], smoothing: str) -> None:
        self.counts = counts
        self.thresholds = [pf if pf > 1 else 0 for pf in thresholds]  # A PF of 1 keeps fractions too.
        self.smoothing = smoothing
        self.workspace = counts.workspace
        self.order = len(thresholds)
        self.levels = counts.levels[: self.order]
        sizes = [len(counts.words), *map(_number_kept, self.levels[1:], self.thresholds[1:])]
        if sum(sizes) > MAX_ARCS:
            raise WfstError(f"the model would have more than {MAX_ARCS:,} arcs. Lower `k` or raise `pf`.")
        self.output = _AutomatonBuilder(sum(sizes) - 1, 1 + sum(sizes[:-1]), self.workspace)
        self.numbered_states = 1

    def run(self) -> BackoffAutomaton:
        with progress("Estimating", self.order) as advance:
            done = self._add_unigrams()
            start = int(done.state[BOS : BOS + 1][0])
            for length in range(2, self.order + 1):
                advance(1)
                done = self._add_level(length, done)
        output = self.output
        return BackoffAutomaton(
            words=self.counts.words,
            order=self.order,
            start=start,
            first_arc=as_array(shrunk(output.first_arc, output.num_states + 1)),
            arc_word=as_array(output.arc_word),
            arc_cost=as_array(output.arc_cost),
            arc_next=as_array(output.arc_next),
            backoff_state=as_array(shrunk(output.backoff_state, output.num_states)),
            backoff_cost=as_array(shrunk(output.backoff_cost, output.num_states)),
            piece_model=self.counts.piece_model,
            written=self.counts.written,
        )

    def _add_unigrams(self) -> _Done:
        frequency, smoother = self._prepare(1)
        probability = unigram_probabilities(smoother, frequency[:], self.smoothing == "kneser-ney")
        word = np.arange(len(probability), dtype=np.int32)
        backoff_state = np.full_like(word, ROOT)
        state = self._number_states(1, backoff_state)[:]
        is_arc = word != BOS
        root = _States(np.array([is_arc.sum()]), np.array([-1]), np.array([np.inf]))
        self.output.add(root, _EstimatedArcs(word[is_arc], _cost(probability[is_arc]), state[is_arc]))
        return _Done(word, probability, state, backoff_state)

    def _add_level(self, length: int, shorter: _Done) -> _Done:
        level = self.levels[length - 1]
        vocabulary = len(self.counts.words) - 1
        size = len(level.suffix)
        gather = partial(self.workspace.gather, indices=level.suffix)

        def follow_suffixes() -> tuple[Column, Column]:
            backoff_state = gather(shorter.state)
            return backoff_state, self._number_states(length, backoff_state)

        # Each n-gram starts with the probability of its suffix, and is given its own below.
        steps: list[Callable[[], Any]] = [
            follow_suffixes,
            partial(self._prepare, length),
            partial(gather, shorter.probability),
            partial(gather, shorter.word),
        ]
        (backoff_state, state), (frequency, smoother), probability, word = self.workspace.map(
            call, steps, size
        )

        def smooth(part: slice) -> tuple[_States, _EstimatedArcs]:
            history = level.history[part]
            kept = level.frequency[part] >= self.thresholds[length - 1]
            is_first = np.r_[True, history[1:] != history[:-1]]
            begin = np.flatnonzero(is_first)
            events = Events(
                begin, np.cumsum(is_first) - 1, frequency[part], kept, probability[part], vocabulary
            )
            own, backoff = smoother(events)
            probability[part] = own
            num_arcs = events.total(kept).astype(np.int64)
            backoff[num_arcs == vocabulary] = 0
            backs_off_to = shorter.backoff_state[history[0] : history[-1] + 1][history[begin] - history[0]]
            stays = num_arcs > 0
            return (
                _States(num_arcs[stays], backs_off_to[stays], _cost(backoff[stays])),
                _EstimatedArcs(word[part][kept], _cost(own[kept]), state[part][kept]),
            )

        for states, arcs in self.workspace.map(smooth, _whole_histories(level.history), size):
            self.output.add(states, arcs)
        return _Done(word, probability, state, backoff_state)

    def _prepare(self, length: int) -> tuple[Column, Smoother]:
        """The counts that the smoother works on, and the smoother fitted to them."""
        frequency = self.levels[length - 1].frequency
        if self.smoothing == "kneser-ney" and length < self.order:
            # Count the distinct words before an n-gram. None precedes <s>: there the frequency stays.
            preceding = self._words_before(self.levels[length], len(frequency))
            for part in slices(len(frequency)):
                preceding[part] = np.where(preceding[part] > 0, preceding[part], frequency[part])
            frequency = preceding
        count_of_counts = count_counts(frequency[:0])
        for part in slices(len(frequency)):
            count_of_counts += count_counts(frequency[part])
        return frequency, fit_smoother(self.smoothing, length, count_of_counts)

    def _words_before(self, longer: Level, size: int) -> Column:
        if is_whole(longer.frequency[:0]):
            return self.workspace.tally(longer.suffix, size)
        return np.bincount(longer.suffix[:], longer.frequency[:].clip(max=1), size).astype(np.float64)

    def _number_states(self, length: int, inherited: Column) -> Column:
        """Give a state to each n-gram that keeps an arc. The others lead where their suffixes do."""
        if length == self.order:
            return inherited
        longer = self.levels[length]
        state = self.workspace.zeros(len(inherited), np.int32)
        for part in slices(len(inherited)):
            state[part] = inherited[part]
        for part in _whole_histories(longer.history):
            history = longer.history[part][longer.frequency[part] >= self.thresholds[length]]
            if len(history):
                history = history[np.r_[True, history[1:] != history[:-1]]]
                span = slice(history[0], history[-1] + 1)
                states = state[span]
                states[history - history[0]] = self.numbered_states + np.arange(len(history))
                state[span] = states
                self.numbered_states += len(history)
        return state


def _number_kept(level: Level, threshold: int) -> int:
    parts = slices(len(level.frequency))
    return sum(int(np.count_nonzero(level.frequency[part] >= threshold)) for part in parts)


def _whole_histories(history: Column) -> Iterator[slice]:
    """Slices that never part two n-grams of one history."""
    begin = 0
    step = SLICE
    while begin + step < len(history):
        head = history[begin : begin + step]
        if length := int(np.searchsorted(head, head[-1])):
            yield slice(begin, begin + length)
        begin = begin + length
        step = SLICE if length else 2 * step
    if begin < len(history):
        yield slice(begin, len(history))


def _cost(probability: Float64) -> Float64:
    with np.errstate(divide="ignore"):
        return -np.log(probability)
