"""The tightest thresholds that each path would have survived (section 4 of the pruning paper)."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32, Records
from wfst.graph.graph import Graph
from wfst.graph.layout import FAN_IN, WORD_END
from wfst.jit import kernel, step
from wfst.search.blanks import Blanks
from wfst.search.criteria import level_of, word_count_of
from wfst.search.dynamic import Dynamic
from wfst.search.frame import DONE, INFINITY, Frame, pruning_cost
from wfst.search.loop import advance
from wfst.search.pruning import CRITERIA, Pruning
from wfst.search.result import Result
from wfst.search.search import Search
from wfst.search.space import Space
from wfst.search.workspace import KernelPruning, Workspace

# A row of needs holds beam plus allowance for each of these misfit weights, then a width for each criterion.
MISFITS = (0.0, 1.5, 3.0, 5.0)
WORD_END_WIDTH, DEPTH_WIDTH, WORD_COUNT_WIDTH, FAN_IN_WIDTH = range(
    len(MISFITS), len(MISFITS) + len(CRITERIA)
)
COLUMNS = len(MISFITS) + len(CRITERIA)

_SAMPLE_SIZE = 2048  # the most paths kept from one segment


class Measurement(NamedTuple):
    """One segment, decoded with loose thresholds."""

    result: Result
    needs: Float32  # [COLUMNS], of the best path
    # The needs of an even sample of all active paths. Those within given thresholds measure the work left.
    sample: Float32


class _Carried(NamedTuple):
    needs: Float32  # by path
    updated: Float32
    sample: Float32
    counters: Int32  # paths sampled, paths between two samples, and paths until the next


class MeasuringSearch(Search):
    """A search that carries each path's needs along with it."""

    def __init__(self, graph: Graph | Space, loose: Pruning, *, blanks: Blanks | None = None) -> None:
        needs, updated, sample = np.zeros((3, _SAMPLE_SIZE, COLUMNS), np.float32)
        self._carried = _Carried(needs, updated, sample, np.ones(3, np.int32))
        super().__init__(graph, replace(loose, adaptive=False), blanks=blanks)
        # A criterion that is off would not find its best costs, so each gets a width that removes nothing.
        widths: dict[str, Any] = {
            name: min(getattr(self._limits, name), np.float32(1e30)) for name in CRITERIA
        }
        self._limits = self._limits._replace(has_criteria=True, has_tags=True, sure_blank=INFINITY, **widths)

    def measure(self, blocks: Iterable[Float32]) -> Measurement:
        self.reset()
        for block in blocks:
            self.push(block)
        carried = self._carried
        endings = self._endings(final=True)
        best = endings.paths[endings.costs.argmin()]
        return Measurement(
            self.result(), carried.needs[best].copy(), carried.sample[: carried.counters[0]].copy()
        )

    def reset(self) -> None:
        self._carried.needs[0] = 0
        self._carried.counters[:] = 0, 1, 0
        super().reset()

    def _run_frames(self, scores: Float32, peaks: Float32, numbers: Int32) -> tuple[int, int]:
        if (missing := len(self._work.paths) - len(self._carried.needs)) > 0:
            needs = np.pad(self._carried.needs, ((0, missing), (0, 0)))
            self._carried = self._carried._replace(needs=needs, updated=needs.copy())
        return _advance_and_carry(
            self._layout.records,
            scores,
            peaks,
            numbers,
            self._limits,
            self._work,
            self._dynamic,
            self._carried,
        )


@kernel
def _advance_and_carry(
    records: Records,
    scores: Float32,
    peaks: Float32,
    numbers: Int32,
    limits: KernelPruning,
    work: Workspace,
    dynamic: Dynamic | None,
    carried: _Carried,
) -> tuple[int, int]:
    for row in range(len(scores)):
        outcome = advance(
            records,
            scores[row : row + 1],
            peaks[row : row + 1],
            numbers[row : row + 1],
            limits,
            work,
            None,
            dynamic,
        )[1]
        if outcome != DONE:
            return row, outcome
        _carry(scores[row], peaks[row], work, carried.needs, carried.updated)
        _sample(work.status[0].paths, carried)
    return len(scores), DONE


@step
def _carry(scores: Float32, peak: np.float32, work: Workspace, needs: Float32, updated: Float32) -> None:
    """Pass each path's needs on to its continuation, loosened by what this frame asked of it."""
    status = work.status[0]
    moves = work.moves
    zero = np.float32(0)
    best = status.best
    best_word_end = status.best_word_end
    best_fan_in = status.best_fan_in
    for path in range(status.paths):
        index = work.paths[path].move
        cost = moves[index].cost
        label = moves[index].label
        tag = work.tags[index]
        behind = cost - best
        earlier = index
        while earlier >= status.emitting_moves:  # Each state on the way over epsilon arcs met the beam too.
            earlier = work.parent[earlier]
            if moves[earlier].cost < np.inf:
                behind = max(behind, moves[earlier].cost - status.best_emitting)
        before = needs[moves[index].source]
        after = updated[path]
        for column in range(len(MISFITS)):
            frame = Frame(0, scores, peak, peak, zero, np.float32(MISFITS[column]), zero)
            after[column] = max(before[column], pruning_cost(frame, behind, label))
        after[WORD_END_WIDTH] = max(
            before[WORD_END_WIDTH], cost - best_word_end if label & WORD_END else zero
        )
        after[DEPTH_WIDTH] = max(before[DEPTH_WIDTH], cost - work.best_at_depth[level_of(tag)])
        after[WORD_COUNT_WIDTH] = max(
            before[WORD_COUNT_WIDTH], cost - work.best_at_word_count[word_count_of(tag)]
        )
        after[FAN_IN_WIDTH] = max(before[FAN_IN_WIDTH], cost - best_fan_in if label & FAN_IN else zero)
    for path in range(status.paths):
        for column in range(COLUMNS):
            needs[path, column] = updated[path, column]


@step
def _sample(paths: int, carried: _Carried) -> None:
    """Take every n-th path. When the sample is full, keep every other one and double n."""
    size = carried.counters[0]
    stride = carried.counters[1]
    path = carried.counters[2]
    while path < paths:
        if size == len(carried.sample):
            size = size // 2
            stride = stride * 2
            for row in range(size):
                for column in range(COLUMNS):
                    carried.sample[row, column] = carried.sample[2 * row, column]
        for column in range(COLUMNS):
            carried.sample[size, column] = carried.needs[path, column]
        size = size + 1
        path = path + stride
    carried.counters[0] = size
    carried.counters[1] = stride
    carried.counters[2] = path - paths
