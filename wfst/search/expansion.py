"""Expansion: the moves by which the active paths can enter the next frame."""

from typing import Any

from numpy import float32, uint32

from wfst.arrays import Records
from wfst.graph.layout import REACHES_EPSILONS
from wfst.jit import prefetch, step
from wfst.search.alternatives import LOSERS, Alternatives
from wfst.search.dynamic import Dynamic, copy_history, without_look_ahead
from wfst.search.frame import INFINITY, MOVES_FULL, Frame, best_score_at, pruning_cost, score_of
from wfst.search.index import add_move, bucket_of, chain_end, clear_index, look_up
from wfst.search.workspace import PREFETCH_DISTANCE, Workspace


@step
def put_move(
    moves: Records, index: int, state: int, cost: float32, label: int, record: Any, source: int
) -> None:
    move = moves[uint32(index)]
    move.state = state
    move.cost = cost
    move.label = label
    move.record = record
    move.source = source


@step
def copy_move(move: Any, moves: Records, index: int) -> None:
    """Numba would copy a whole record byte by byte."""
    put_move(moves, index, move.state, move.cost, move.label, move.record, move.source)


@step
def stand_still(records: Records, work: Workspace) -> int:
    """Before the first frame, the one move is to stay in the start state."""
    start = work.paths[0].state
    put_move(work.moves, 0, start, float32(0), records[start].label & REACHES_EPSILONS, start, 0)
    work.status[0].best = 0
    return 1


@step
def emit(records: Records, frame: Frame, beam: float32, work: Workspace) -> int:
    """List the moves: each path's self-loop at the path's index, then the arcs that pass early pruning."""
    status = work.status[0]
    paths = work.paths
    moves = work.moves
    forks = work.shortlist
    active = status.paths
    if 2 * active + PREFETCH_DISTANCE >= len(moves):
        return MOVES_FULL

    # The best path gives a first estimate of the frame's best cost (section 2.1).
    best = INFINITY
    leader = paths[status.leader]
    for record in range(leader.state, leader.state + records[leader.state].next + 1):
        best = min(best, leader.cost + records[record].cost - score_of(frame, records[record].label))

    # Most states have a self-loop and one arc, which this loop handles. A state with more arcs that could
    # pass is a fork, and is left for the next loop.
    count = active
    num_forks = 0
    cutoff = best + beam
    for source in range(active):
        prefetch(records, paths[source + PREFETCH_DISTANCE].state + 1)
        state = paths[source].state
        cost = paths[source].cost
        loop = records[state]
        arc = records[state + 1]
        arcs = loop.next
        loop_label = loop.label
        label = arc.label
        target = arc.next
        stay = cost + loop.cost - score_of(frame, loop_label)
        leave = cost + arc.cost - score_of(frame, label) if arcs > 0 else INFINITY
        passes = pruning_cost(frame, leave, label) < cutoff
        second = records[state + 2].cost
        has_more = (arcs > 1) & (cost + second - best_score_at(frame, second) < cutoff)
        put_move(moves, source, state, stay, loop_label, state, source)
        put_move(moves, count, target, leave, label, state + 1, source)
        forks[uint32(num_forks)] = source
        count = count + passes
        num_forks = num_forks + has_more
        best = min(best, min(stay, leave))

    for fork in range(num_forks):
        source = forks[fork]
        prefetch(records, paths[forks[min(fork + 4, num_forks - 1)]].state + 5)  # its second cache line
        state = paths[source].state
        cost = paths[source].cost
        arcs = records[state].next
        cutoff = best + beam
        if count + arcs + PREFETCH_DISTANCE >= len(moves):
            return MOVES_FULL
        for record in range(state + 2, state + arcs + 1):
            arc = records[uint32(record)]
            if cost + arc.cost - best_score_at(frame, arc.cost) >= cutoff:
                break  # The later arcs cost still more.
            leave = cost + arc.cost - score_of(frame, arc.label)
            passes = pruning_cost(frame, leave, arc.label) < cutoff
            put_move(moves, count, arc.next, leave, arc.label, record, source)
            count = count + passes
            best = min(best, leave)
    status.best = best
    return int(count)


@step
def recombine(
    records: Records, count: int, work: Workspace, alternatives: Alternatives | None, dynamic: Dynamic | None
) -> int:
    """Keep the best move for each state and history, at the front of the list."""
    status = work.status[0]
    moves = work.moves
    clear_index(count, work)
    distinct = status.paths
    losers = 0
    mask = status.bucket_mask
    for index in range(distinct):
        add_move(index, bucket_of(moves[index].state, index, mask, dynamic), work)
    for index in range(distinct, count):
        ahead = uint32(index + PREFETCH_DISTANCE)
        prefetch(work.buckets, bucket_of(moves[ahead].state, ahead, mask, dynamic))
        move = moves[uint32(index)]
        bucket = bucket_of(move.state, index, mask, dynamic)
        rival = look_up(move.state, index, bucket, work, dynamic)
        # Without a branch: a state's first move is appended, a better one replaces its rival, and a worse one
        # is written over itself.
        is_first = rival == chain_end(work)
        cost = without_look_ahead(dynamic, index, move.cost)
        rivals_cost = without_look_ahead(dynamic, rival, moves[rival].cost)
        wins = is_first | (cost < rivals_cost)
        if alternatives is not None:
            loser = uint32(index + wins * (rival - index))
            copy_move(moves[loser], alternatives.losers, losers)
            alternatives.winners[uint32(losers)] = rival
            if dynamic is not None:
                alternatives.losers[uint32(losers)].cost = max(cost, rivals_cost)
                alternatives.loser_lm_costs[uint32(losers)] = dynamic.histories[loser].lm_cost
            losers += ~is_first & (abs(cost - rivals_cost) < alternatives.beam)
        place = rival + is_first * (distinct - rival)
        place = index + wins * (place - index)
        copy_move(move, moves, place)
        if dynamic is not None:
            copy_history(dynamic.histories[uint32(index)], dynamic.histories[uint32(place)])
        head = work.next_in_bucket[uint32(distinct)] = work.buckets[bucket]
        work.buckets[bucket] = head + is_first * (distinct - head)
        distinct += is_first
    for index in range(status.paths, distinct):
        prefetch(records, moves[uint32(index)].state)
    if alternatives is not None:
        alternatives.counts[LOSERS] = losers
    status.emitting_moves = status.distinct = distinct
    status.best_emitting = status.best
    return int(distinct)
