"""Histogram pruning, and the adaptive beam that makes it rare. Sections are those of Pylkkönen (2005)."""

from numpy import float32, uint32

from wfst.jit import step
from wfst.search.frame import INFINITY, Frame, pruning_cost
from wfst.search.workspace import (
    KernelPruning,
    Workspace,
)

# See adapt_beam.
TARGET_FILL = 0.8
ADAPTATION_RATE = 0.1
NARROWEST = 0.25


@step
def count_below(frame: Frame, cutoff: float32, work: Workspace) -> int:
    below = 0
    for index in range(work.status[0].moves):
        below += bool(pruning_cost(frame, work.moves[index].cost, work.moves[index].label) < cutoff)
    return below


@step
def nth_cost(frame: Frame, rank: int, cutoff: float32, work: Workspace) -> tuple[float32, float32]:
    """Bounds close around the cost that `rank` moves are below, from a histogram (section 2.2)."""
    moves = work.moves
    bins = work.bins
    count = work.status[0].moves
    low = work.status[0].best
    high = cutoff
    if high == INFINITY:
        high = low
        for index in range(count):
            cost = pruning_cost(frame, moves[index].cost, moves[index].label)
            high = max(high, cost if cost < INFINITY else low)
        high += float32(1) + abs(high) * float32(1e-3)
    inner = len(bins) - 2  # The two outer bins take what is out of range.
    for _ in range(2):  # The second histogram divides one bin of the first.
        width = float32(max((high - low) / inner, 1e-6))
        bins[:] = 0
        for index in range(count):
            position = (pruning_cost(frame, moves[index].cost, moves[index].label) - low) * (
                float32(1) / width
            )
            position = position if position < float32(inner) else float32(inner)
            bins[uint32(max(position + float32(1), float32(0)))] += 1
        edge = 1
        below = bins[0]
        while edge < inner and below + bins[edge] <= rank:
            below = below + bins[edge]
            edge = edge + 1
        low = float32(low + (edge - 1) * width)
        high = float32(low + width)
    return low if below > 0 else high, high  # Paths that tie for the best all stay.


@step
def adapt_beam(kept: int, cutoff: float32, pruning: KernelPruning, work: Workspace) -> None:
    """Steer the next frame's beam so that it keeps somewhat fewer than `max_active` (section 2.4)."""
    status = work.status[0]
    beam = (
        min(status.beam, cutoff - status.best) * (TARGET_FILL * pruning.max_active / kept) ** ADAPTATION_RATE
    )
    status.beam = min(max(beam, NARROWEST * pruning.beam), pruning.beam)
