"""Word end, equal depth, equal word count and fan-in pruning. Equations are those of Pylkkönen (2005).

Each criterion sorts the moves into classes, and compares a move with the best of its class. One that is off
does no work.
"""

from typing import Any

from numpy import float32, uint32

from wfst.arrays import Float32
from wfst.graph.layout import FAN_IN, IS_ARC, WORD_END, WORD_START
from wfst.jit import step
from wfst.search.frame import INFINITY, Frame, pruning_cost
from wfst.search.workspace import (
    BY_DEPTH,
    BY_FAN_IN,
    BY_WORD_COUNT,
    BY_WORD_END,
    DEPTHS,
    WORD_COUNTS,
    WORDS_SHIFT,
    KernelPruning,
    Workspace,
)


@step
def level_of(tag: int) -> uint32:
    return uint32(tag % DEPTHS // 2)


@step
def word_count_of(tag: int) -> uint32:
    return uint32((tag >> WORDS_SHIFT) % WORD_COUNTS)


@step
def _next_tag(tag: int, label: int) -> Any:
    starts = label & WORD_START
    depth = min(tag % DEPTHS + ((label & IS_ARC) != 0), DEPTHS - 1) * (1 - starts)
    return uint32(depth | (word_count_of(tag) + starts) << WORDS_SHIFT)


@step
def _best_at(place: int, work: Workspace) -> float32:
    best = INFINITY
    for index in range(work.status[0].moves):
        move = work.moves[index]
        best = min(best, move.cost if move.label & place else INFINITY)
    return best


@step
def _lower(best: Float32, index: Any, cost: float32) -> None:
    if cost < best[index]:  # This is seldom true, so a branch is cheaper than a store.
        best[index] = cost


@step
def find_best_by_class(pruning: KernelPruning, work: Workspace) -> None:
    """Equations 4, 6 and 8, and section 3.3."""
    status = work.status[0]
    moves = work.moves
    tags = work.tags
    if pruning.word_end < INFINITY:
        status.best_word_end = _best_at(WORD_END, work)
    if pruning.fan_in < INFINITY:
        status.best_fan_in = _best_at(FAN_IN, work)
    if pruning.has_tags:
        for index in range(status.emitting_moves):
            tags[index] = _next_tag(work.path_tags[moves[index].source], moves[index].label)
        for index in range(status.emitting_moves, status.moves):
            tags[index] = tags[work.parent[index]]
    if pruning.equal_depth < INFINITY:
        work.best_at_depth[:] = INFINITY
        for index in range(status.moves):
            _lower(work.best_at_depth, level_of(tags[index]), moves[index].cost)
    if pruning.equal_word_count < INFINITY:
        work.best_at_word_count[:] = INFINITY
        for index in range(status.moves):
            _lower(work.best_at_word_count, word_count_of(tags[index]), moves[index].cost)


@step
def _remove_if(fails: bool, move: Any, frame: Frame, cutoff: float32) -> bool:
    """A move outside the beam is left to the beam, which is then credited with it."""
    removes = fails & (pruning_cost(frame, move.cost, move.label) < cutoff)
    move.cost = INFINITY if removes else move.cost
    return bool(removes)


@step
def _prune_at(place: int, limit: float32, frame: Frame, cutoff: float32, work: Workspace) -> int:
    removed = 0
    for index in range(work.status[0].moves if limit < INFINITY else 0):
        move = work.moves[index]
        removed += _remove_if(((move.label & place) != 0) & (move.cost > limit), move, frame, cutoff)
    return removed


@step
def apply_criteria(frame: Frame, cutoff: float32, pruning: KernelPruning, work: Workspace) -> None:
    """Equations 5, 7 and 9, and fan-in pruning. The first of them to fail a move is credited."""
    status = work.status[0]
    moves = work.moves
    tags = work.tags
    narrowing = status.beam / pruning.beam if pruning.adaptive else float32(1)
    word_end = status.best_word_end + pruning.word_end * narrowing
    status.removed_now[BY_WORD_END] = _prune_at(WORD_END, word_end, frame, cutoff, work)
    by_depth = by_word_count = 0
    for index in range(status.moves if pruning.equal_depth < INFINITY else 0):
        limit = work.best_at_depth[level_of(tags[index])] + pruning.equal_depth
        by_depth += _remove_if(moves[index].cost > limit, moves[index], frame, cutoff)
    for index in range(status.moves if pruning.equal_word_count < INFINITY else 0):
        limit = work.best_at_word_count[word_count_of(tags[index])] + pruning.equal_word_count
        by_word_count += _remove_if(moves[index].cost > limit, moves[index], frame, cutoff)
    status.removed_now[BY_DEPTH] = by_depth
    status.removed_now[BY_WORD_COUNT] = by_word_count
    status.removed_now[BY_FAN_IN] = _prune_at(
        FAN_IN, status.best_fan_in + pruning.fan_in, frame, cutoff, work
    )
