"""The frame loop of the search. Equation numbers are those of Pylkkönen, "New pruning criteria for
efficient decoding" (2005), with costs in place of log-likelihoods.

Whether a path survives is close to a coin toss, which a processor cannot predict. So the hot loops do not
branch on it: they always write the item, and add the outcome to the list's length.
"""

import numpy as np
from numpy import float32, uint32

from wfst.arrays import Float32, Int32, Records
from wfst.decode.workspace import (
    BY_BEAM,
    BY_DEPTH,
    BY_FAN_IN,
    BY_HISTOGRAM,
    BY_WORD_COUNT,
    BY_WORD_END,
    DEPTH_SHIFT,
    DEPTHS,
    WORD_COUNTS,
    WORDS_SHIFT,
    Limits,
    Workspace,
)
from wfst.formats.search_layout import (
    COLUMN_SHIFT,
    FAN_IN,
    IS_ARC,
    PLACE_BITS,
    REACHES_EPSILONS,
    WORD_END,
    WORD_START,
)
from wfst.jit import kernel, prefetch, step

# Why `advance` returned. After MOVES_FULL and EVENTS_FULL the frame can be run again.
DONE, MOVES_FULL, EVENTS_FULL, NO_PATH, NEGATIVE_CYCLE = 0, -1, -2, -3, -4

INFINITY = float32(np.inf)
LOOK_AHEAD = 12  # items between a prefetch and its use
TARGET_FILL, ADAPTATION_RATE, NARROWEST = 0.8, 0.1, 0.25


@kernel
def advance(
    records: Records, scores: Float32, peaks: Float32, frames: Int32, limits: Limits, work: Workspace
) -> tuple[int, int]:
    """Carry the tokens through the rows of `scores`; return how many rows were done, and why it stopped.

    `peaks` is each row's maximum and `frames` its number. Frame -1 reads no scores: it follows the start
    state's epsilon arcs.
    """
    _index_tokens(work)
    for row in range(len(scores)):
        outcome = _frame(records, scores[row], peaks[row], frames[row], limits, work)
        if outcome != DONE:
            return row, outcome
    return len(scores), DONE


@step
def _frame(records: Records, row: Float32, peak: float32, frame: int, limits: Limits, work: Workspace) -> int:
    status = work.status[0]
    beam, is_second_try = status.beam, False
    while True:
        count = _emit(records, row, peak, beam, work) if frame >= 0 else _stand_still(work)
        if count >= 0:
            count = _follow_epsilons(records, _recombine(records, count, work), beam, work)
        if count < 0:
            return count
        cutoff = status.best + status.beam  # equation 3
        if is_second_try:
            enough = count > limits.min_active
            cutoff = max(cutoff, _nth_cost(work, limits.min_active, INFINITY)[1]) if enough else INFINITY
        kept, cutoff = _apply_cutoff(cutoff, limits.max_active, work)
        if limits.has_criteria:
            _find_references(records, count, work)
            kept = kept if is_second_try else _apply_criteria(kept, limits, work)
        if kept >= limits.min_active or is_second_try:
            break
        # Too few are left: expand again without early pruning, and keep the least number.
        beam, is_second_try = INFINITY, True
        _index_tokens(work)

    if kept == 0:
        return NO_PATH
    if not _make_survivors(records, kept, frame, limits.event_bits, work):
        return EVENTS_FULL
    if limits.adaptive:
        _adapt_beam(kept, cutoff, limits, work)
    _finish_frame(kept, work)
    return DONE


@step
def _index_tokens(work: Workspace) -> None:
    for index in range(work.status[0].tokens):
        work.slot[work.tokens[index].state] = index


@step
def _put_move(moves: Records, index: int, state: int, cost: float32, record: int, source: int) -> None:
    move = moves[uint32(index)]
    move.state, move.cost, move.record, move.source = state, cost, record, source


@step
def _emission(records: Records, record: int, row: Float32) -> float32:
    """What it costs to follow a self-loop or an emitting arc in this frame."""
    arc = records[uint32(record)]
    return float32(arc.cost - row[uint32(arc.label >> COLUMN_SHIFT)])


@step
def _stand_still(work: Workspace) -> int:
    start = work.tokens[0].state
    _put_move(work.moves, 0, start, float32(0), start, 0)
    work.status[0].best = 0
    return 1


@step
def _emit(records: Records, row: Float32, peak: float32, beam: float32, work: Workspace) -> int:
    """List the moves: each token's self-loop at the token's index, then the arcs that pass early pruning."""
    status, tokens, moves, forks = work.status[0], work.tokens, work.moves, work.shortlist
    active = status.tokens
    if 2 * active + LOOK_AHEAD >= len(moves):
        return MOVES_FULL

    # The best token gives a first estimate of the frame's best cost (section 2.1).
    best, leader = INFINITY, tokens[status.leader]
    for record in range(leader.state, leader.state + records[leader.state].next + 1):
        best = min(best, leader.cost + _emission(records, record, row))

    # Most states have one arc, so the first goes with the self-loop.
    count, num_forks, cutoff = active, 0, best + beam
    for source in range(active):
        state, cost = tokens[source].state, tokens[source].cost
        arcs = records[state].next
        stay = cost + _emission(records, state, row)
        leave = cost + _emission(records, state + 1, row)
        leave = leave if arcs > 0 else INFINITY
        _put_move(moves, source, state, stay, state, source)
        _put_move(moves, count, records[state + 1].next, leave, state + 1, source)
        count += leave < cutoff
        best = min(best, min(stay, leave))
        forks[uint32(num_forks)] = source
        num_forks += (arcs > 1) & (cost + records[state + 2].cost - peak < cutoff)

    for fork in range(num_forks):
        source = forks[fork]
        state, cost = tokens[source].state, tokens[source].cost
        arcs, cutoff = records[state].next, best + beam
        if count + arcs + LOOK_AHEAD >= len(moves):
            return MOVES_FULL
        for record in range(state + 2, state + arcs + 1):
            if cost + records[uint32(record)].cost - peak >= cutoff:
                break  # The later arcs cost still more.
            leave = cost + _emission(records, record, row)
            _put_move(moves, count, records[uint32(record)].next, leave, record, source)
            count += leave < cutoff
            best = min(best, leave)
    status.best = best
    return int(count)


@step
def _recombine(records: Records, count: int, work: Workspace) -> int:
    """Keep the best move into each state, at the front of the list."""
    status, moves, slot = work.status[0], work.moves, work.slot
    distinct = status.tokens
    for index in range(distinct, count):
        prefetch(slot, moves[uint32(index + LOOK_AHEAD)].state)
        move = moves[uint32(index)]
        state, cost = move.state, move.cost
        prefetch(records, state)
        rival = slot[state]
        is_first = (rival >= distinct) | (moves[rival].state != state)
        wins = is_first | (cost < moves[rival].cost)
        place = rival + is_first * (distinct - rival)
        moves[uint32(index + wins * (place - index))] = move
        slot[state] = place
        distinct += is_first
    status.emitting_moves, status.best_emitting = distinct, status.best
    return int(distinct)


@step
def _follow_epsilons(records: Records, count: int, beam: float32, work: Workspace) -> int:
    """Append the epsilon moves. Costs may be negative, so a state that improves is followed again."""
    status, moves, slot, queue = work.status[0], work.moves, work.slot, work.shortlist
    best = status.best
    cutoff, queued = best + beam, 0
    for index in range(count):
        move = moves[index]
        queue[uint32(queued)] = index
        queued += ((records[move.record].label & REACHES_EPSILONS) != 0) & (move.cost < cutoff)

    head, round_end, rounds, states = 0, queued, 0, count
    while head < queued:
        if head == round_end:
            round_end, rounds = queued, rounds + 1
            if rounds > states:  # Bellman and Ford's bound
                return NEGATIVE_CYCLE
        parent = queue[uint32(head)]
        head += 1
        origin, origin_cost = moves[parent].state, moves[parent].cost
        record = uint32(origin + records[origin].next + 1)
        while records[record].label & IS_ARC:
            state, cost = records[record].next, origin_cost + records[record].cost
            if cost < cutoff:
                rival = slot[state]
                is_first = rival >= count or moves[rival].state != state
                if is_first or cost < moves[rival].cost:
                    if count + 1 >= len(moves):
                        return MOVES_FULL
                    if not is_first:
                        moves[rival].cost = INFINITY
                    prefetch(records, state)
                    _put_move(moves, count, state, cost, record, moves[parent].source)
                    work.parent[uint32(count)], slot[state], queue[uint32(queued)] = parent, count, count
                    queued += (records[record].label & REACHES_EPSILONS) != 0
                    count, states, best = count + 1, states + is_first, min(best, cost)
            record = uint32(record + 1)
    status.best, status.moves = best, count
    return count


@step
def _nth_cost(work: Workspace, rank: int, cutoff: float32) -> tuple[float32, float32]:
    """Bounds close around the cost that `rank` moves are below (section 2.2), from a histogram."""
    moves, bins, count = work.moves, work.bins, work.status[0].moves
    low = best = work.status[0].best
    high = cutoff
    if high == INFINITY:
        high = low
        for index in range(count):
            high = max(high, moves[index].cost if moves[index].cost < INFINITY else low)
        high += float32(1) + abs(high) * float32(1e-3)
    for _ in range(2):  # The second histogram divides one bin of the first.
        inner = len(bins) - 2  # The two outer bins take what is out of range.
        width = float32(max((high - low) / inner, float32(1e-6)))
        bins[:] = 0
        for index in range(count):
            position = min((moves[index].cost - low) / width + float32(1), float32(inner + 1))
            bins[uint32(position if position > 0 else 0)] += 1
        edge, below = 1, bins[0]
        while edge < inner and below + bins[edge] <= rank:
            edge, below = edge + 1, below + bins[edge]
        low = float32(low + (edge - 1) * width)
        high = float32(low + width)
    return max(low, np.nextafter(best, INFINITY)), high


@step
def _level(tag: int) -> uint32:
    return uint32((tag >> DEPTH_SHIFT) % DEPTHS // 2)


@step
def _word_count(tag: int) -> uint32:
    return uint32((tag >> WORDS_SHIFT) % WORD_COUNTS)


@step
def _find_references(records: Records, count: int, work: Workspace) -> None:
    """Tag each move, and find the best cost in each class: equations 4, 6 and 8, and section 3.3."""
    status, moves, tags = work.status[0], work.moves, work.tags
    at_depth, at_word_count = work.best_at_depth, work.best_at_word_count
    at_depth[:] = INFINITY
    at_word_count[:] = INFINITY
    word_end = fan_in = INFINITY
    for index in range(count):
        move = moves[index]
        if index < status.emitting_moves:
            label, tag = records[move.record].label, work.tokens[move.source].tag
            starts = label & WORD_START
            depth = min((tag >> DEPTH_SHIFT) % DEPTHS + ((label & IS_ARC) != 0), DEPTHS - 1) * (1 - starts)
            tag = uint32(
                (label & PLACE_BITS) | depth << DEPTH_SHIFT | (_word_count(tag) + starts) << WORDS_SHIFT
            )
        else:
            tag = tags[work.parent[index]]
        tags[index], cost = tag, move.cost
        word_end = min(word_end, cost if tag & WORD_END else INFINITY)
        fan_in = min(fan_in, cost if tag & FAN_IN else INFINITY)
        at_depth[_level(tag)] = min(at_depth[_level(tag)], cost)
        at_word_count[_word_count(tag)] = min(at_word_count[_word_count(tag)], cost)
    status.best_word_end, status.best_fan_in = word_end, fan_in


@step
def _failures(tag: int, cost: float32, limits: Limits, work: Workspace) -> tuple[bool, bool, bool, bool]:
    """Equations 5, 7 and 9, and fan-in pruning. The word end beam narrows with the global one."""
    status = work.status[0]
    word_end = limits.word_end * (status.beam / limits.beam if limits.beam < INFINITY else float32(1))
    return (
        ((tag & WORD_END) != 0) & (cost > status.best_word_end + word_end),
        cost > work.best_at_depth[_level(tag)] + limits.equal_depth[_level(tag)],
        cost > work.best_at_word_count[_word_count(tag)] + limits.equal_word_count,
        ((tag & FAN_IN) != 0) & (cost > status.best_fan_in + limits.fan_in),
    )


@step
def _apply_cutoff(cutoff: float32, max_active: int, work: Workspace) -> tuple[int, float32]:
    """List in `via` the moves that pass beam and histogram pruning; return their number and the cutoff."""
    removed = work.status[0].removed_now
    kept, alive = _select_below(cutoff, work)
    removed[:] = 0
    removed[BY_BEAM] = alive - kept
    if kept > max_active:
        within_beam, cutoff = kept, _nth_cost(work, max_active, cutoff)[0]
        kept = _select_below(cutoff, work)[0]
        removed[BY_HISTOGRAM] = within_beam - kept
    return kept, cutoff


@step
def _select_below(cutoff: float32, work: Workspace) -> tuple[int, int]:
    moves, via, kept, alive = work.moves, work.via, 0, 0
    for index in range(work.status[0].moves):
        via[uint32(kept)] = index
        kept += moves[index].cost < cutoff
        alive += moves[index].cost < INFINITY
    return kept, alive


@step
def _apply_criteria(count: int, limits: Limits, work: Workspace) -> int:
    """Shorten `via` by equations 5, 7 and 9 and fan-in pruning. The first to fail a move is credited."""
    status, moves, via = work.status[0], work.moves, work.via
    narrowing = status.beam / limits.beam if limits.adaptive else float32(1)
    word_end_cutoff = status.best_word_end + limits.word_end * narrowing
    fan_in_cutoff = status.best_fan_in + limits.fan_in
    past_word_end = past_depth = past_word_count = kept = 0
    for position in range(count):
        index = via[position]
        tag, cost, level = work.tags[index], moves[index].cost, _level(work.tags[index])
        passes = ((tag & WORD_END) == 0) | (cost <= word_end_cutoff)
        past_word_end += passes
        passes &= cost <= work.best_at_depth[level] + limits.equal_depth[level]
        past_depth += passes
        passes &= cost <= work.best_at_word_count[_word_count(tag)] + limits.equal_word_count
        past_word_count += passes
        passes &= ((tag & FAN_IN) == 0) | (cost <= fan_in_cutoff)
        via[uint32(kept)] = index
        kept += passes
    removed = status.removed_now
    removed[BY_WORD_END], removed[BY_DEPTH] = count - past_word_end, past_word_end - past_depth
    removed[BY_WORD_COUNT], removed[BY_FAN_IN] = past_depth - past_word_count, past_word_count - kept
    return kept


@step
def _make_survivors(records: Records, kept: int, frame: int, event_bits: int, work: Workspace) -> bool:
    """Turn the moves in `via` into tokens, and record their events. False if the events do not fit."""
    status, moves, survivors, eventful = work.status[0], work.moves, work.survivors, work.shortlist
    best, first_epsilon, num_eventful = status.best, status.emitting_moves, 0
    for position in range(kept):
        index = work.via[position]
        move, token = moves[index], survivors[position]
        label = records[move.record].label
        token.state, token.cost = move.state, move.cost - best  # Rebased, to keep precision.
        token.trace, token.tag = work.tokens[move.source].trace, work.tags[index]
        work.slot[move.state] = position
        eventful[uint32(num_eventful)] = position
        num_eventful += _is_event(label, event_bits) | (index >= first_epsilon)

    events, count = work.events, status.events
    for item in range(num_eventful):
        token, index = survivors[eventful[item]], work.via[eventful[item]]
        # Walk back over epsilon moves to the emitting one; each event links to the one written after it.
        newest = count
        while True:
            if count >= len(events):
                return False
            record, is_epsilon = moves[index].record, index >= first_epsilon
            event = events[uint32(count)]
            event.previous, event.record, event.frame = count + 1, record, frame + is_epsilon
            count += _is_event(records[record].label, event_bits)
            if not is_epsilon:
                break
            index = work.parent[index]
        if count > newest:
            events[uint32(count - 1)].previous, token.trace = token.trace, newest
    status.events = count
    return True


@step
def _is_event(label: int, event_bits: int) -> bool:
    return ((label & IS_ARC) != 0) & ((label & event_bits) != 0)


@step
def _adapt_beam(kept: int, cutoff: float32, limits: Limits, work: Workspace) -> None:
    """Steer the next frame's beam so that it keeps somewhat fewer than `max_active` (section 2.4)."""
    status = work.status[0]
    beam = min(status.beam, cutoff - status.best)
    beam *= (TARGET_FILL * limits.max_active / kept) ** ADAPTATION_RATE
    status.beam = min(max(beam, NARROWEST * limits.beam), limits.beam)


@step
def _finish_frame(kept: int, work: Workspace) -> None:
    status, leader = work.status[0], 0
    for position in range(kept):
        work.tokens[position] = work.survivors[position]
        leader = position if work.survivors[position].cost == 0 else leader
    status.tokens, status.leader = kept, leader
    status.offset += status.best
    status.active += kept
    status.histogram_frames += status.removed_now[BY_HISTOGRAM] > 0
    for reason in range(len(status.removed)):
        status.removed[reason] += status.removed_now[reason]
