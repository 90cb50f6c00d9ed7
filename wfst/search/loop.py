"""The frame loop of the search. Equations and sections are those of Pylkkönen, "New pruning criteria for
efficient decoding" (2005), with costs in place of log-likelihoods.

Whether a path survives is close to a coin toss, which a processor cannot predict. So the hot loops do not
branch on it: they always write the item, and add the outcome to the list's length. Indices are cast to
uint32 to spare Numba's test for negative ones.

`alternatives` is None unless a lattice is wanted, and `dynamic` is None unless there is a large LM or a
hotword. Numba compiles the loop apart for each case, without the code that the case does not need.
"""

from numpy import float32

from wfst.arrays import Float32, Int32, Records
from wfst.jit import kernel, step
from wfst.search.alternatives import Alternatives, record_emitting, record_epsilons
from wfst.search.criteria import apply_criteria, find_best_by_class
from wfst.search.dynamic import Dynamic, follow_moves, prune_by_state
from wfst.search.epsilons import follow_epsilons
from wfst.search.expansion import emit, recombine, stand_still
from wfst.search.frame import BAD_SCORE, DONE, EVENTS_FULL, INFINITY, NO_PATH, Frame, peaks_of
from wfst.search.histogram import adapt_beam, count_below, nth_cost
from wfst.search.survivors import finish_frame, keep_below, record_events
from wfst.search.workspace import BY_BEAM, BY_HISTOGRAM, KernelPruning, Workspace

_MOVES_PER_CALL = 1 << 22  # Ctrl-C is noticed only between calls.


@kernel
def advance(
    records: Records,
    scores: Float32,
    peaks: Float32,
    numbers: Int32,
    pruning: KernelPruning,
    work: Workspace,
    alternatives: Alternatives | None,
    dynamic: Dynamic | None,
) -> tuple[int, int]:
    """Search through rows of `scores`, and fill `peaks`. Return the rows done, and why it stopped."""
    status = work.status[0]
    moves = 0
    for row in range(len(scores)):
        peaks[row], token_peak = peaks_of(scores[row], pruning.blank)
        if peaks[row] == INFINITY:
            return row, BAD_SCORE
        is_sure_blank = peaks[row] - token_peak > pruning.sure_blank
        if is_sure_blank and status.is_at_rest:
            status.offset -= peaks[row]
            status.active += status.paths
            continue
        frame = Frame(
            numbers[row],
            scores[row],
            peaks[row],
            token_peak,
            pruning.dearest_blank,
            pruning.misfit,
            pruning.misfit_allowance,
        )
        outcome = _search_frame(records, frame, pruning, work, alternatives, dynamic)
        if outcome != DONE:
            return row, outcome
        status.is_at_rest = is_sure_blank and _is_at_rest(records, pruning.sure_blank, work)
        if (moves := moves + status.moves) > _MOVES_PER_CALL:
            return row + 1, DONE
    return len(scores), DONE


@step
def _is_at_rest(records: Records, beam: float32, work: Workspace) -> bool:
    """Whether every path within the beam stayed in a free loop. Another sure blank then changes nothing."""
    status = work.status[0]
    for index in range(status.paths):
        path = work.paths[index]
        has_stayed = work.moves[path.move].record == path.state and records[path.state].cost == 0
        if path.cost < beam and path.move < status.emitting_moves and not has_stayed:
            return False
    return True


@step
def _search_frame(
    records: Records,
    frame: Frame,
    pruning: KernelPruning,
    work: Workspace,
    alternatives: Alternatives | None,
    dynamic: Dynamic | None,
) -> int:
    status = work.status[0]
    early_beam = status.beam
    is_retry = False
    while True:
        count = _expand(records, frame, early_beam, pruning.event_bits, work, alternatives, dynamic)
        if count < 0:
            return count

        status.removed_now[:] = 0
        cutoff = status.best + status.beam  # equation 3
        if pruning.has_criteria:
            find_best_by_class(pruning, work)
            if not is_retry:
                apply_criteria(frame, cutoff, pruning, work)
        if is_retry:
            reach = status.best + early_beam
            enough = count_below(frame, reach, work) > pruning.min_active
            nth = nth_cost(frame, pruning.min_active, reach, work)[1] if enough else reach
            cutoff = min(max(cutoff, nth), reach)
        within_beam = count_below(frame, cutoff, work) if count > pruning.max_active else 0
        if within_beam > pruning.max_active:
            cutoff = nth_cost(frame, pruning.max_active, cutoff, work)[0]
        kept, alive, eventful = keep_below(frame, cutoff, pruning.event_bits, work, alternatives)
        if kept >= pruning.min_active or (is_retry and early_beam == INFINITY):
            break
        # Fewer than `min_active` are left. Expand again with twice the beam, and failing that with none.
        early_beam = INFINITY if is_retry else early_beam + early_beam
        is_retry = True

    if kept == 0:
        return NO_PATH
    if not record_events(eventful, frame.number, pruning.event_bits, work):
        return EVENTS_FULL
    status.removed_now[BY_HISTOGRAM] = max(within_beam - kept, 0)
    status.removed_now[BY_BEAM] = alive - max(within_beam, kept)
    if pruning.adaptive:
        adapt_beam(kept, cutoff, pruning, work)
    finish_frame(kept, pruning.has_tags, work, dynamic)
    return DONE


@step
def _expand(
    records: Records,
    frame: Frame,
    beam: float32,
    event_bits: int,
    work: Workspace,
    alternatives: Alternatives | None,
    dynamic: Dynamic | None,
) -> int:
    """List the frame's moves. Return their number, or why they could not be listed."""
    count = emit(records, frame, beam, work) if frame.number >= 0 else stand_still(records, work)
    if count < 0:
        return count
    if dynamic is not None:
        follow_moves(count, work, dynamic)
    count = recombine(records, count, work, alternatives, dynamic)
    if dynamic is not None:
        prune_by_state(work, dynamic)
    if alternatives is not None:  # noqa: SIM102 (Numba drops only a plain test for None.)
        if not record_emitting(
            frame.number, work.status[0].best + beam, event_bits, work, alternatives, dynamic
        ):
            return EVENTS_FULL
    count = follow_epsilons(records, frame, count, beam, work, alternatives, dynamic)
    if alternatives is not None:  # noqa: SIM102
        if count >= 0 and not record_epsilons(records, frame.number, event_bits, work, alternatives):
            return EVENTS_FULL
    return count
