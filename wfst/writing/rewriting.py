"""Graphs whose G writes other words than it hears, such as "21" for "twenty one".

The search finds the words that were heard, so their times, the word penalty and the pruning criteria are as
ever. The best path of those words through G then gives the words to write, and which heard words each one
stands for.
"""

from collections import deque
from collections.abc import Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wfst.arrays import Bool
from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays, sorted_arcs
from wfst.graph.graph import Graph
from wfst.graph.sources import GraphSources, read_sources

Times = list[tuple[int, int]]

_REMEMBERED = 64  # A stream seldom changes its mind about more words than these.


class Span(NamedTuple):
    """A written word, and the heard words [first:end] that it stands for."""

    word: str
    first: int
    end: int


class _Path(NamedTuple):
    cost: float
    arc: int
    before: "_Path | None"


_Paths = dict[int, _Path]  # the best into each state


class _Tables:
    """What every search of one graph shares."""

    def __init__(self, fst: FstArrays, words: Sequence[str]) -> None:
        self.fst = sorted_arcs(fst, "ilabel")
        self.words = words
        self.keys = self.fst.sources() << 32 | self.fst.arcs["ilabel"]
        self.label_of = {word: label for label, word in enumerate(words)}
        self.is_between = _between_rewrites(self.fst)
        # pynini.cross writes on the first word of a phrase; determinising moves that to the last.
        unwritten = self.fst.arcs[(self.fst.arcs["ilabel"] > 0) & (self.fst.arcs["olabel"] == 0)]
        self.writes_early = bool(self.is_between[unwritten["nextstate"]].any())


_tables: WeakKeyDictionary[Graph, _Tables] = WeakKeyDictionary()


def sources_of(graph: Graph) -> GraphSources:
    if graph.sources is None:
        raise WfstError(
            "this graph does not hold the G and the lexicon it came from. Build it with wfst graph."
        )
    return read_sources(graph.sources, graph.words) if isinstance(graph.sources, Path) else graph.sources


def rewrites(graph: Graph) -> bool:
    return bool(graph.info.built_from.get("rewrites"))


def rewriter_of(graph: Graph) -> "Rewriter | None":
    """A rewriter for one thread, or None if the graph writes what it hears."""
    if not rewrites(graph):
        return None
    if graph not in _tables:
        _tables[graph] = _Tables(sources_of(graph).grammar, graph.words)
    return Rewriter(_tables[graph])


class Rewriter:
    """Turns heard words into written ones. It resumes where a sentence begins as the last one did."""

    def __init__(self, tables: _Tables) -> None:
        self._tables = tables
        self._heard: list[str] = []
        self._first = self._with_epsilons({int(tables.fst.start): _Path(0.0, -1, None)})
        self._recent: dict[int, _Paths] = {}  # by the number of words heard

    def __call__(
        self, heard: list[str], times: Times | None, is_final: bool
    ) -> tuple[list[str], Times | None]:
        """The written words and their times. Words that stand for the same heard ones share their time."""
        spans = self.spans(heard, is_final)
        words = [span.word for span in spans]
        if times is None:
            return words, None
        written: Times = []
        for (first, end), group in groupby(spans, lambda span: span[1:]):
            if first < end:
                start = times[first][0]
                stop = times[end - 1][1]
            else:  # Nothing was heard for it.
                start = stop = times[first - 1][1] if first else times[0][0] if times else 0
            size = len(list(group))
            written += pairwise(start + (stop - start) * share // size for share in range(size + 1))
        return words, written

    def spans(self, heard: list[str], is_final: bool) -> list[Span]:
        """The written words. Unless `is_final`, the sentence may be unfinished."""
        tables = self._tables
        spans = []
        first = count = 0
        phrase: list[Span] = []  # Here a span is that of the arc that writes the word.
        arcs = tables.fst.arcs[self._best_arcs(heard, is_final)].tolist()
        for at, (read, written, _, state) in enumerate(arcs, 1):
            if written:
                phrase.append(Span(tables.words[written], count, count + (read > 0)))
            count += read > 0
            if tables.is_between[state] or at == len(arcs):
                spans += _shared_out(phrase, heard, first, count, tables.writes_early)
                phrase = []
                first = count
        return spans

    def _best_arcs(self, heard: list[str], is_final: bool) -> list[int]:
        pairs = enumerate(zip(heard, self._heard, strict=False))
        same = next((at for at, (new, old) in pairs if new != old), min(len(heard), len(self._heard)))
        self._heard = list(heard)
        self._recent = {count: paths for count, paths in self._recent.items() if count <= same}
        done = max(self._recent, default=0)
        paths = self._recent.get(done, self._first)
        for count, word in enumerate(heard[done:], done + 1):
            following: _Paths = {}
            for state, path in paths.items():
                self._follow(state, path, self._tables.label_of[word], following)
            paths = self._recent[count] = self._with_epsilons(following)
            self._recent.pop(count - _REMEMBERED, None)
        if not paths:
            raise WfstError("the graph heard words that its G does not accept. Build the graph again.")
        final = self._tables.fst.final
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

    def _follow(self, state: int, path: _Path, label: int, paths: _Paths) -> list[int]:
        """Extend a path by the state's arcs that hear this label. Return the states that it improves."""
        low, high = self._tables.keys.searchsorted([state << 32 | label, (state << 32 | label) + 1])
        improved = []
        for arc, (_, _, cost, target) in enumerate(self._tables.fst.arcs[low:high].tolist(), low):
            if target not in paths or path.cost + cost < paths[target].cost:
                paths[target] = _Path(path.cost + cost, arc, path)
                improved.append(target)
        return improved


def _between_rewrites(fst: FstArrays) -> Bool:
    """The states at which no phrase is half rewritten: there G may end, or pass a word on unchanged."""
    source, read, written, target = fst.sources(), *(fst.arcs[f] for f in ("ilabel", "olabel", "nextstate"))
    is_between = fst.final < np.inf
    passes = (read == written) & (read > 0)
    silent = (read == 0) & (written == 0)
    is_between[source[passes]] = is_between[target[passes]] = True
    source = source[silent]
    target = target[silent]
    while (reaches := is_between[target] & ~is_between[source]).any():
        is_between[source[reaches]] = True
    return is_between


def _shared_out(written: list[Span], heard: list[str], first: int, end: int, early: bool) -> list[Span]:
    """Share the heard words [first:end] among those written for them, which come with their arcs' spans."""
    if len(written) == end - first:
        return [Span(span.word, at, at + 1) for at, span in enumerate(written, first)]
    if len(written) > 1 and end - first > 1:  # A word that G only held back keeps its own time.
        if written[-1].word == heard[end - 1]:
            return [
                *_shared_out(written[:-1], heard, first, end - 1, early),
                Span(heard[end - 1], end - 1, end),
            ]
        if written[0].word == heard[first]:
            return [
                Span(heard[first], first, first + 1),
                *_shared_out(written[1:], heard, first + 1, end, early),
            ]
    if 1 < len(written) < end - first:
        early = written[0].first == first and (early or written[-1].end < end)
        cuts = [span.first for span in written[1:]] if early else [span.end for span in written[:-1]]
        bounds = list(pairwise([first, *cuts, end]))
        if all(low < high for low, high in bounds):
            return [Span(span.word, *bound) for span, bound in zip(written, bounds, strict=True)]
    return [Span(span.word, first, end) for span in written]
