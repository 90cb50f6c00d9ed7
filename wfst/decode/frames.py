"""The frame loop of the search. Equations and sections are those of Pylkkönen, "New pruning criteria for
efficient decoding" (2005), with costs in place of log-likelihoods.

Whether a path survives is close to a coin toss, which a processor cannot predict. So the hot loops do not
branch on it: they always write the item, and add the outcome to the list's length. Indices are cast to
uint32 to spare Numba's test for negative ones. The steps share a file because Numba's cache watches only one.
"""

from typing import Any, NamedTuple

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
    FLAG_BITS,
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
TARGET_FILL, ADAPTATION_RATE, NARROWEST = 0.8, 0.1, 0.25  # see _adapt_beam


class Frame(NamedTuple):
    number: int  # -1 is the frame before the first, which only follows the start state's epsilon arcs
    scores: Float32
    peak: float32  # the best score
    misfit_weight: float32
    misfit_allowance: float32


@kernel
def advance(
    records: Records, scores: Float32, peaks: Float32, numbers: Int32, limits: Limits, work: Workspace
) -> tuple[int, int]:
    """Carry the tokens through the rows of `scores`; return how many rows were done, and why it stopped."""
    _index_tokens(work)
    for row in range(len(scores)):
        frame = Frame(numbers[row], scores[row], peaks[row], limits.misfit, limits.misfit_allowance)
        outcome = _search_frame(records, frame, limits, work)
        if outcome != DONE:
            return row, outcome
    return len(scores), DONE


@step
def _search_frame(records: Records, frame: Frame, limits: Limits, work: Workspace) -> int:
    status = work.status[0]
    early_beam, is_retry = status.beam, False
    while True:
        count = _emit(records, frame, early_beam, work) if frame.number >= 0 else _stand_still(records, work)
        if count >= 0:
            count = _follow_epsilons(records, frame, _recombine(records, count, work), early_beam, work)
        if count < 0:
            return count

        status.removed_now[:] = 0
        cutoff = status.best + status.beam  # equation 3
        if limits.has_criteria:
            _find_references(work)
            if not is_retry:
                _apply_criteria(frame, cutoff, limits, work)
        if is_retry:
            reach = status.best + early_beam
            enough = _count_below(frame, reach, work) > limits.min_active
            cutoff = max(cutoff, _nth_cost(frame, limits.min_active, reach, work)[1]) if enough else reach
        within_beam = _count_below(frame, cutoff, work) if count > limits.max_active else 0
        if within_beam > limits.max_active:
            cutoff = _nth_cost(frame, limits.max_active, cutoff, work)[0]
        kept, alive, eventful = _keep_below(frame, cutoff, limits.event_bits, work)
        if kept >= limits.min_active or (is_retry and early_beam == INFINITY):
            break
        # Too few are left: expand again with twice the beam, then with none, and keep the least number.
        early_beam, is_retry = INFINITY if is_retry else early_beam + early_beam, True
        _index_tokens(work)

    if kept == 0:
        return NO_PATH
    if not _record_events(eventful, frame.number, limits.event_bits, work):
        return EVENTS_FULL
    status.removed_now[BY_HISTOGRAM] = max(within_beam - kept, 0)
    status.removed_now[BY_BEAM] = alive - max(within_beam, kept)
    if limits.adaptive:
        _adapt_beam(kept, cutoff, limits, work)
    _finish_frame(kept, limits.has_criteria, work)
    return DONE


# Expansion


@step
def _index_tokens(work: Workspace) -> None:
    for index in range(work.status[0].tokens):
        work.slot[work.tokens[index].state] = index


@step
def _put_move(
    moves: Records, index: int, state: int, cost: float32, label: int, record: Any, source: int
) -> None:
    move = moves[uint32(index)]
    move.state, move.cost, move.label, move.record, move.source = state, cost, label, record, source


@step
def _score(frame: Frame, label: int) -> float32:
    return float32(frame.scores[uint32(label >> COLUMN_SHIFT)])


@step
def judged(frame: Frame, cost: float32, label: int) -> float32:
    """The cost that beam and histogram pruning see. A path that fits this frame badly will fall further."""
    if frame.misfit_weight == 0:
        return cost
    excess = frame.misfit_weight * (frame.peak - _score(frame, label)) - frame.misfit_allowance
    return float32(cost + (excess if excess > float32(0) else float32(0)))


@step
def _stand_still(records: Records, work: Workspace) -> int:
    start = work.tokens[0].state
    _put_move(work.moves, 0, start, float32(0), records[start].label & REACHES_EPSILONS, start, 0)
    work.status[0].best = 0
    return 1


@step
def _emit(records: Records, frame: Frame, beam: float32, work: Workspace) -> int:
    """List the moves: each token's self-loop at the token's index, then the arcs that pass early pruning."""
    status, tokens, moves, forks = work.status[0], work.tokens, work.moves, work.shortlist
    active = status.tokens
    if 2 * active + LOOK_AHEAD >= len(moves):
        return MOVES_FULL

    for column in range(0, min(len(frame.scores), 16 * active), 16):  # one for each cache line
        prefetch(frame.scores, column)

    # The best token gives a first estimate of the frame's best cost (section 2.1).
    best, leader = INFINITY, tokens[status.leader]
    for record in range(leader.state, leader.state + records[leader.state].next + 1):
        best = min(best, leader.cost + records[record].cost - _score(frame, records[record].label))

    # Most states have one arc, so the first goes with the self-loop.
    count, num_forks, cutoff = active, 0, best + beam
    for source in range(active):
        prefetch(records, tokens[source + LOOK_AHEAD].state + 1)
        state, cost = tokens[source].state, tokens[source].cost
        loop, arc = records[state], records[state + 1]
        arcs, loop_label, label, target = loop.next, loop.label, arc.label, arc.next
        stay = cost + loop.cost - _score(frame, loop_label)
        leave = cost + arc.cost - _score(frame, label) if arcs > 0 else INFINITY
        passes = judged(frame, leave, label) < cutoff
        has_more = (arcs > 1) & (cost + records[state + 2].cost - frame.peak < cutoff)
        _put_move(moves, source, state, stay, loop_label, state, source)
        _put_move(moves, count, target, leave, label, state + 1, source)
        forks[uint32(num_forks)] = source
        count, num_forks, best = count + passes, num_forks + has_more, min(best, min(stay, leave))

    for fork in range(num_forks):
        source = forks[fork]
        prefetch(records, tokens[forks[min(fork + 4, num_forks - 1)]].state + 5)  # its second cache line
        state, cost = tokens[source].state, tokens[source].cost
        arcs, cutoff = records[state].next, best + beam
        if count + arcs + LOOK_AHEAD >= len(moves):
            return MOVES_FULL
        for record in range(state + 2, state + arcs + 1):
            arc = records[uint32(record)]
            if cost + arc.cost - frame.peak >= cutoff:
                break  # The later arcs cost still more.
            leave = cost + arc.cost - _score(frame, arc.label)
            passes = judged(frame, leave, arc.label) < cutoff
            _put_move(moves, count, arc.next, leave, arc.label, record, source)
            count, best = count + passes, min(best, leave)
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
        state, rival = move.state, slot[move.state]
        prefetch(records, state)
        is_first = (rival >= distinct) | (moves[rival].state != state)
        wins = is_first | (move.cost < moves[rival].cost)
        place = rival + is_first * (distinct - rival)
        moves[uint32(index + wins * (place - index))] = move
        slot[state] = place
        distinct += is_first
    status.emitting_moves, status.best_emitting = distinct, status.best
    return int(distinct)


@step
def _follow_epsilons(records: Records, frame: Frame, count: int, beam: float32, work: Workspace) -> int:
    """Append the epsilon moves. Costs may be negative, so a state that improves is followed again."""
    status, moves, slot, queue = work.status[0], work.moves, work.slot, work.shortlist
    best = status.best
    cutoff, queued = best + beam, 0
    for index in range(count):
        queue[uint32(queued)] = index
        queued += (moves[index].label & REACHES_EPSILONS) != 0

    head, round_end, rounds, states = 0, queued, 0, count
    while head < queued:
        if head == round_end:
            round_end, rounds = queued, rounds + 1
            if rounds > states:  # Bellman and Ford's bound
                return NEGATIVE_CYCLE
        parent, head = queue[uint32(head)], head + 1
        origin = moves[parent]
        if not judged(frame, origin.cost, origin.label) < cutoff:
            continue
        record = uint32(origin.state + records[origin.state].next + 1)
        while records[record].label & IS_ARC:
            state, cost = records[record].next, origin.cost + records[record].cost
            rival = slot[state]
            is_first = rival >= count or moves[rival].state != state
            if judged(frame, cost, origin.label) < cutoff and (is_first or cost < moves[rival].cost):
                if count + 1 >= len(moves):
                    return MOVES_FULL
                if not is_first:
                    moves[rival].cost = INFINITY
                label = origin.label & ~FLAG_BITS | records[record].label & FLAG_BITS  # The column stays.
                _put_move(moves, count, state, cost, label, record, origin.source)
                work.parent[uint32(count)], slot[state], queue[uint32(queued)] = parent, count, count
                queued += (label & REACHES_EPSILONS) != 0
                count, states, best = count + 1, states + is_first, min(best, cost)
            record = uint32(record + 1)
    status.best, status.moves = best, count
    return count


# Pruning


@step
def level_of(tag: int) -> uint32:
    return uint32((tag >> DEPTH_SHIFT) % DEPTHS // 2)


@step
def word_count_of(tag: int) -> uint32:
    return uint32((tag >> WORDS_SHIFT) % WORD_COUNTS)


@step
def _next_tag(tag: int, label: int) -> Any:
    starts = label & WORD_START
    depth = min((tag >> DEPTH_SHIFT) % DEPTHS + ((label & IS_ARC) != 0), DEPTHS - 1) * (1 - starts)
    return uint32(label & PLACE_BITS | depth << DEPTH_SHIFT | (word_count_of(tag) + starts) << WORDS_SHIFT)


@step
def _find_references(work: Workspace) -> None:
    """Tag each move, and find the best cost in each class: equations 4, 6 and 8, and section 3.3."""
    status, moves, tags = work.status[0], work.moves, work.tags
    at_place, at_depth, at_word_count = work.best_at_place, work.best_at_depth, work.best_at_word_count
    at_place[:] = INFINITY
    at_depth[:] = INFINITY
    at_word_count[:] = INFINITY
    for index in range(status.emitting_moves):
        tags[index] = _next_tag(work.token_tags[moves[index].source], moves[index].label)
    for index in range(status.emitting_moves, status.moves):
        tags[index] = tags[work.parent[index]]
    for index in range(status.moves):
        tag, cost = tags[index], moves[index].cost
        at_place[tag & PLACE_BITS] = min(at_place[tag & PLACE_BITS], cost)
        at_depth[level_of(tag)] = min(at_depth[level_of(tag)], cost)
        at_word_count[word_count_of(tag)] = min(at_word_count[word_count_of(tag)], cost)
    status.best_word_end = status.best_fan_in = INFINITY
    for place in range(len(at_place)):
        status.best_word_end = min(status.best_word_end, at_place[place] if place & WORD_END else INFINITY)
        status.best_fan_in = min(status.best_fan_in, at_place[place] if place & FAN_IN else INFINITY)


@step
def _apply_criteria(frame: Frame, cutoff: float32, limits: Limits, work: Workspace) -> None:
    """Equations 5, 7 and 9, and fan-in pruning. The first of them to fail a move in the beam is credited."""
    status, moves, failed = work.status[0], work.moves, work.shortlist
    narrowing = status.beam / limits.beam if limits.adaptive else float32(1)
    word_end_cutoff = status.best_word_end + limits.word_end * narrowing
    fan_in_cutoff = status.best_fan_in + limits.fan_in

    def failures(index: int) -> tuple[bool, bool, bool, bool]:
        tag, cost = work.tags[index], moves[index].cost
        return (
            ((tag & WORD_END) != 0) & (cost > word_end_cutoff),
            cost > work.best_at_depth[level_of(tag)] + limits.equal_depth,
            cost > work.best_at_word_count[word_count_of(tag)] + limits.equal_word_count,
            ((tag & FAN_IN) != 0) & (cost > fan_in_cutoff),
        )

    num_failed = 0
    for index in range(status.moves):
        word_end, depth, word_count, fan_in = failures(index)
        failed[uint32(num_failed)] = index
        num_failed += word_end | depth | word_count | fan_in
    for item in range(num_failed):
        word_end, depth, word_count, _ = failures(failed[item])
        move = moves[failed[item]]
        reason = (
            BY_WORD_END if word_end else BY_DEPTH if depth else BY_WORD_COUNT if word_count else BY_FAN_IN
        )
        is_in_beam = judged(frame, move.cost, move.label) < cutoff
        status.removed_now[reason] += is_in_beam
        move.cost = INFINITY if is_in_beam else move.cost


@step
def _count_below(frame: Frame, cutoff: float32, work: Workspace) -> int:
    below = 0
    for index in range(work.status[0].moves):
        below += bool(judged(frame, work.moves[index].cost, work.moves[index].label) < cutoff)
    return below


@step
def _nth_cost(frame: Frame, rank: int, cutoff: float32, work: Workspace) -> tuple[float32, float32]:
    """Bounds close around the cost that `rank` moves are below, from a histogram (section 2.2)."""
    moves, bins, count = work.moves, work.bins, work.status[0].moves
    low, high = work.status[0].best, cutoff
    if high == INFINITY:
        high = low
        for index in range(count):
            cost = judged(frame, moves[index].cost, moves[index].label)
            high = max(high, cost if cost < INFINITY else low)
        high += float32(1) + abs(high) * float32(1e-3)
    inner = len(bins) - 2  # The two outer bins take what is out of range.
    for _ in range(2):  # The second histogram divides one bin of the first.
        width = float32(max((high - low) / inner, 1e-6))
        bins[:] = 0
        for index in range(count):
            position = (judged(frame, moves[index].cost, moves[index].label) - low) * (float32(1) / width)
            position = position if position < float32(inner) else float32(inner)
            bins[uint32(max(position + float32(1), float32(0)))] += 1
        edge, below = 1, bins[0]
        while edge < inner and below + bins[edge] <= rank:
            edge, below = edge + 1, below + bins[edge]
        low = float32(low + (edge - 1) * width)
        high = float32(low + width)
    return low if below > 0 else high, high  # Paths that tie for the best all stay.


@step
def _adapt_beam(kept: int, cutoff: float32, limits: Limits, work: Workspace) -> None:
    """Steer the next frame's beam so that it keeps somewhat fewer than `max_active` (section 2.4)."""
    status = work.status[0]
    beam = (
        min(status.beam, cutoff - status.best) * (TARGET_FILL * limits.max_active / kept) ** ADAPTATION_RATE
    )
    status.beam = min(max(beam, NARROWEST * limits.beam), limits.beam)


# The next frame's tokens


@step
def _is_event(label: int, event_bits: int) -> bool:
    return ((label & IS_ARC) != 0) & ((label & event_bits) != 0)


@step
def _keep_below(frame: Frame, cutoff: float32, event_bits: int, work: Workspace) -> tuple[int, int, int]:
    """Make survivors of the moves below the cutoff. Count them, the live moves, and those with events."""
    status, moves, tokens, survivors = work.status[0], work.moves, work.tokens, work.survivors
    best, first_epsilon = status.best, status.emitting_moves
    kept = alive = eventful = leader = 0
    for index in range(status.moves):
        move = moves[index]
        state, cost, label, trace = move.state, move.cost, move.label, tokens[move.source].trace
        keep = bool(judged(frame, cost, label) < cutoff)
        token = survivors[uint32(kept)]
        token.state, token.cost, token.trace, token.move = state, cost - best, trace, index
        work.slot[state] = work.shortlist[uint32(eventful)] = kept
        eventful += keep & (_is_event(label, event_bits) | (index >= first_epsilon))
        leader = kept if cost == best else leader
        kept, alive = kept + keep, alive + (cost < INFINITY)
    status.next_leader = min(leader, kept - 1)
    return kept, alive, eventful


@step
def _record_events(eventful: int, frame: int, event_bits: int, work: Workspace) -> bool:
    """Extend the traces of the survivors in the shortlist. False if the events do not fit."""
    status, moves, events = work.status[0], work.moves, work.events
    count, first_epsilon = status.events, status.emitting_moves
    for item in range(eventful):
        token = work.survivors[work.shortlist[item]]
        # Walk back over epsilon moves to the emitting one. Each event links to the one written after it.
        index, newest = token.move, count
        while True:
            if count >= len(events):
                return False
            event, is_epsilon = events[uint32(count)], index >= first_epsilon
            event.previous, event.record, event.frame = count + 1, moves[index].record, frame + is_epsilon
            count += _is_event(moves[index].label, event_bits)
            if not is_epsilon:
                break
            index = work.parent[index]
        if count > newest:
            events[uint32(count - 1)].previous, token.trace = token.trace, newest
    status.events = count
    return True


@step
def _finish_frame(kept: int, has_tags: bool, work: Workspace) -> None:
    status = work.status[0]
    for position in range(kept):
        work.tokens[position] = work.survivors[position]
    for position in range(kept if has_tags else 0):
        work.token_tags[position] = work.tags[work.survivors[position].move]
    status.tokens, status.leader = kept, status.next_leader
    status.offset += status.best  # The survivors' costs are rebased, to keep float32 precise.
    status.active += kept
    status.histogram_frames += status.removed_now[BY_HISTOGRAM] > 0
    for reason in range(len(status.removed)):
        status.removed[reason] += status.removed_now[reason]
