"""Graphs whose G writes other words than it hears, such as "21" for "twenty one".

The search finds the words that were heard, so their times, the word penalty and the pruning criteria are as
ever. The best path of those words through G then gives the words to write, and which heard words each one
stands for.
"""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Bool
from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays, fst_from_arcs, sorted_arcs

_REMEMBERED = 64  # A stream seldom changes its mind about more words than these.


class WordSpan(NamedTuple):
    """A written word, and the heard words [first:end] that it stands for."""

    word: str
    first: int
    end: int


class Habits(NamedTuple):
    """How a G places what it writes."""

    is_between: Bool  # by state: no phrase is half rewritten there, as G may end or pass a word on unchanged
    writes_early: bool  # on the first word of a phrase


class _Step(NamedTuple):
    cost: float
    arc: int
    before: "_Step | None"


_Paths = dict[int, _Step]  # the best into each state


class Rewriter:
    """Turns heard words into written ones. It resumes where a sentence begins as the last one did."""

    def __init__(self, fst: FstArrays, words: Sequence[str], habits: Habits | None = None) -> None:
        self.fst = sorted_arcs(fst, "ilabel")
        self.words = words
        self.habits = habits or _habits_of(self.fst)
        self._keys = self.fst.sources() << 32 | self.fst.arcs["ilabel"]
        self._label_of = {word: label for label, word in enumerate(words)}
        self._first = self._with_epsilons({int(fst.start): _Step(0.0, -1, None)})
        # The last sentence, and its paths by the words heard. Threads share it, so it is replaced.
        self._memory: tuple[list[str], dict[int, _Paths]] = ([], {})

    def __reduce__(self) -> tuple[Any, ...]:
        return Rewriter, (self.fst, self.words, self.habits)

    def __copy__(self) -> "Rewriter":
        twin = object.__new__(Rewriter)
        vars(twin).update(vars(self))
        return twin

    def within(self, heard: Collection[str]) -> "Rewriter":
        """The same for the sentences of these words, with only the states and symbols that they can reach."""
        labels = [0, *(self._label_of[word] for word in heard if word in self._label_of)]
        is_kept = np.isin(self.fst.arcs["ilabel"], labels)
        arcs = self.fst.arcs[is_kept]
        source = self.fst.sources()[is_kept]
        is_reached = np.arange(self.fst.num_states) == self.fst.start
        while (is_new := is_reached[source] & ~is_reached[arcs["nextstate"]]).any():
            is_reached[arcs["nextstate"][is_new]] = True
        arcs = arcs[is_reached[source]]
        state = np.cumsum(is_reached) - 1
        used = np.unique(np.concatenate([[0], arcs["ilabel"], arcs["olabel"]]))
        fst = fst_from_arcs(
            int(state[self.fst.start]),
            self.fst.final[is_reached],
            state[source[is_reached[source]]],
            used.searchsorted(arcs["ilabel"]),
            used.searchsorted(arcs["olabel"]),
            arcs["weight"],
            state[arcs["nextstate"]],
        )
        habits = self.habits._replace(is_between=self.habits.is_between[is_reached])
        return Rewriter(fst, [self.words[label] for label in used.tolist()], habits)

    def outputs(self, heard: list[str], is_final: bool) -> list[str]:
        """All that G writes for these words, with the marks of its tags."""
        labels = self.fst.arcs["olabel"][self._best_arcs(heard, is_final)]
        return [self.words[label] for label in labels.tolist() if label]

    def cost(self, heard: list[str]) -> float:
        """What G charges for a whole sentence."""
        arcs = self.fst.arcs[self._best_arcs(heard, True)]
        last = arcs["nextstate"][-1] if len(arcs) else self.fst.start
        return float(arcs["weight"].sum() + self.fst.final[last])

    def spans(self, heard: list[str], is_final: bool) -> list[WordSpan]:
        """The written words. Unless `is_final`, the sentence may be unfinished."""
        spans = []
        first = count = 0
        phrase: list[WordSpan] = []  # Here a span is that of the arc that writes the word.
        arcs = self.fst.arcs[self._best_arcs(heard, is_final)].tolist()
        for at, (read, written, _, state) in enumerate(arcs, 1):
            if written:
                phrase.append(WordSpan(self.words[written], count, count + (read > 0)))
            count += read > 0
            if self.habits.is_between[state] or at == len(arcs):
                spans += _shared_out(phrase, heard, first, count, self.habits.writes_early)
                phrase = []
                first = count
        return spans

    def _best_arcs(self, heard: list[str], is_final: bool) -> list[int]:
        last, recent = self._memory
        pairs = enumerate(zip(heard, last, strict=False))
        same = next((at for at, (new, old) in pairs if new != old), min(len(heard), len(last)))
        recent = {count: paths for count, paths in recent.items() if count <= same}
        done = max(recent, default=0)
        paths = recent.get(done, self._first)
        for count, word in enumerate(heard[done:], done + 1):
            following: _Paths = {}
            for state, path in paths.items():
                self._follow(state, path, self._label_of.get(word, -1), following)
            paths = recent[count] = self._with_epsilons(following)
            recent.pop(count - _REMEMBERED, None)
        self._memory = (list(heard), recent)
        if not paths:
            raise WfstError("the graph heard words that its G does not accept. Build the graph again.")
        final = self.fst.final
        ends = [state for state in paths if final[state] < np.inf] if is_final else []
        best = min(ends or paths, key=lambda state: paths[state].cost + (final[state] if ends else 0))
        arcs = []
        step = paths[best]
        while step.before is not None:
            arcs.append(step.arc)
            step = step.before
        return arcs[::-1]

    def _with_epsilons(self, paths: _Paths) -> _Paths:
        waiting = deque(paths)
        while waiting:
            state = waiting.popleft()
            waiting += self._follow(state, paths[state], 0, paths)
        return paths

    def _follow(self, state: int, path: _Step, label: int, paths: _Paths) -> list[int]:
        """Extend a path by the state's arcs that hear this label. Return the states that it improves."""
        low, high = self._keys.searchsorted([state << 32 | label, (state << 32 | label) + 1])
        improved = []
        for arc, (_, _, cost, target) in enumerate(self.fst.arcs[low:high].tolist(), low):
            if target not in paths or path.cost + cost < paths[target].cost:
                paths[target] = _Step(path.cost + cost, arc, path)
                improved.append(target)
        return improved


def _habits_of(fst: FstArrays) -> Habits:
    source, read, written, target = fst.sources(), *(fst.arcs[f] for f in ("ilabel", "olabel", "nextstate"))
    is_between = fst.final < np.inf
    passes = (read == written) & (read > 0)
    silent = (read == 0) & (written == 0)
    is_between[source[passes]] = is_between[target[passes]] = True
    unwritten = target[(read > 0) & (written == 0)]
    source = source[silent]
    target = target[silent]
    while (reaches := is_between[target] & ~is_between[source]).any():
        is_between[source[reaches]] = True
    # pynini.cross writes on the first word of a phrase; determinising moves that to the last.
    return Habits(is_between, bool(is_between[unwritten].any()))


def _shared_out(
    written: list[WordSpan], heard: list[str], first: int, end: int, early: bool
) -> list[WordSpan]:
    """Share the heard words [first:end] among those written for them, which come with their arcs' spans."""
    if len(written) == end - first:
        return [WordSpan(span.word, at, at + 1) for at, span in enumerate(written, first)]
    if len(written) > 1 and end - first > 1:  # A word that G only held back keeps its own time.
        if written[-1].word == heard[end - 1]:
            return [
                *_shared_out(written[:-1], heard, first, end - 1, early),
                WordSpan(heard[end - 1], end - 1, end),
            ]
        if written[0].word == heard[first]:
            return [
                WordSpan(heard[first], first, first + 1),
                *_shared_out(written[1:], heard, first + 1, end, early),
            ]
    if 1 < len(written) < end - first:
        early = written[0].first == first and (early or written[-1].end < end)
        cuts = [span.first for span in written[1:]] if early else [span.end for span in written[:-1]]
        bounds = list(pairwise([first, *cuts, end]))
        if all(low < high for low, high in bounds):
            return [WordSpan(span.word, *bound) for span, bound in zip(written, bounds, strict=True)]
    return [WordSpan(span.word, first, end) for span in written]
