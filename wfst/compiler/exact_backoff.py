"""Back-off by epsilon arcs that never undercuts the model (Allauzen, Mohri and Roark, 2003).

A word that has an arc at a state can also be read after backing off. Where that could be cheaper, now or
later in the sentence, the state must not see the lower arc. So its back-off state is split into pieces,
and it backs off only to the pieces without such arcs.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64, Int64
from wfst.memory import check_room

_TOLERANCE = 1e-6
_COPIED_PIECE = 2  # A piece of no more arcs than this is copied to the state that backs off to it.


class ArcColumns(NamedTuple):
    """Arcs as columns. The end of a sentence is a word like any other; 0 is epsilon."""

    source: Int64
    word: Int64
    cost: Float64
    target: Int64

    def take(self, chosen: Int64 | Bool) -> "ArcColumns":
        return ArcColumns(self.source[chosen], self.word[chosen], self.cost[chosen], self.target[chosen])

    @staticmethod
    def join(*parts: "ArcColumns") -> "ArcColumns":
        return ArcColumns(*map(np.concatenate, zip(*parts, strict=True)))

    @staticmethod
    def epsilons(source: Int64, cost: Float64, target: Int64) -> "ArcColumns":
        return ArcColumns(source, np.zeros_like(source), cost, target)


def split_backoff_states(arcs: ArcColumns, backoff: Int64, backoff_cost: Float64) -> ArcColumns:
    """All arcs of the exact automaton. `backoff` is -1 for none. New states follow the old ones."""
    arcs, below = _with_arcs_below(arcs, backoff, backoff_cost)
    hides = _undercut(arcs, below, backoff, backoff_cost)
    size = len(backoff)

    # The arcs hidden most often come first, so that the rest of a state lies in few pieces.
    times_hidden = np.bincount(below[hides], minlength=len(below))
    order = np.lexsort((-times_hidden, arcs.source))
    first = np.searchsorted(arcs.source, np.arange(size + 1))
    ever_hidden = np.bincount(arcs.source[times_hidden > 0], minlength=size)
    place = np.argsort(order)[below[hides]] - first[backoff[arcs.source[hides]]]
    state, low, high = _visible_pieces(
        arcs.source[hides], place, ever_hidden[backoff], np.diff(first)[backoff]
    )
    low = low + first[backoff[state]]
    high = high + first[backoff[state]]

    # State size + q holds the back-off of q alone: it is where a path goes on from the pieces of q.
    is_split = np.bincount(arcs.source[hides], minlength=size) > 0
    whole = np.flatnonzero((backoff >= 0) & ~is_split)
    onward = np.flatnonzero(is_split & (backoff[backoff] >= 0))
    copied = high - low <= _COPIED_PIECE
    pieces, piece = np.unique(low[~copied] << 32 | high[~copied], return_inverse=True)
    check_room(len(state) + (pieces % 2**32 - (pieces >> 32)).sum(), ", or use `backoff='epsilon'`")
    copies = _copy(arcs, order, state[copied], low[copied], high[copied])
    backing_off = ArcColumns.join(
        ArcColumns.epsilons(whole, backoff_cost[whole], backoff[whole]),
        ArcColumns.epsilons(onward, backoff_cost[onward], size + backoff[onward]),
        ArcColumns.epsilons(state[~copied], backoff_cost[state[~copied]], 2 * size + piece),
        copies._replace(cost=copies.cost + backoff_cost[copies.source]),
    )
    gone_on_from = backing_off.take(np.isin(backing_off.source, backoff[onward]))
    return ArcColumns.join(
        arcs,
        backing_off,
        gone_on_from._replace(source=size + gone_on_from.source),
        _copy(arcs, order, 2 * size + np.arange(len(pieces)), pieces >> 32, pieces % 2**32),
    )


def _with_arcs_below(arcs: ArcColumns, backoff: Int64, backoff_cost: Float64) -> tuple[ArcColumns, Int64]:
    """Sort the arcs, and find each one's word at its back-off state (-1 if no lower state has it).

    Where the word is only found further down, add the arc that backing off implies.
    """
    while True:
        arcs = arcs.take(np.unique(arcs.source << 32 | arcs.word, return_index=True)[1])
        keys = arcs.source << 32 | arcs.word
        below = np.full(len(keys), -1)
        lost = np.flatnonzero(backoff[arcs.source] >= 0)
        state = backoff[arcs.source[lost]]
        cost = np.zeros(len(lost))
        implied: list[ArcColumns] = []
        while len(lost):
            wanted = state << 32 | arcs.word[lost]
            at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            found = keys[at] == wanted
            nearest = backoff[arcs.source[lost]]
            below[lost[found]] = at[found]
            if (deep := found & (state != nearest)).any():
                lower = arcs.take(at[deep])
                implied.append(lower._replace(source=nearest[deep], cost=cost[deep] + lower.cost))
            going = ~found & (backoff[state] >= 0)
            lost = lost[going]
            cost = (cost + backoff_cost[state])[going]
            state = backoff[state[going]]
        if not implied:
            return arcs, below
        arcs = ArcColumns.join(arcs, *implied)


def _undercut(arcs: ArcColumns, below: Int64, backoff: Int64, backoff_cost: Float64) -> Bool:
    """Whether each arc's state must hide the arc below it, for its own sake or a higher state's."""
    regret = _regrets(arcs, below, backoff, backoff_cost)
    hides = np.zeros(len(below), np.bool_)
    true = above = np.flatnonzero(below >= 0)
    paid = np.zeros(len(true))
    while len(true):
        paid += backoff_cost[arcs.source[above]]
        lower = below[above]
        later = _regret_between(arcs.target[true], arcs.target[lower], backoff, regret)
        hides[above[paid + arcs.cost[lower] < arcs.cost[true] + later - _TOLERANCE]] = True
        going = below[lower] >= 0
        true = true[going]
        above = lower[going]
        paid = paid[going]
    return hides


def _regrets(arcs: ArcColumns, below: Int64, backoff: Int64, backoff_cost: Float64) -> Float64:
    """A bound on how much more the rest of a sentence can cost from a state than from its back-off state."""
    upper = np.flatnonzero(below >= 0)
    source = arcs.source[upper]
    lower = below[upper]
    now = arcs.cost[upper] - arcs.cost[lower]
    regret = np.where(backoff >= 0, backoff_cost, np.inf)
    for _ in range(32):  # An n-gram model settles in one round an order.
        bound = regret.copy()
        np.maximum.at(
            bound, source, now + _regret_between(arcs.target[upper], arcs.target[lower], backoff, regret)
        )
        if np.array_equal(bound, regret):
            return regret
        regret = bound
    return np.full(len(backoff), np.inf)


def _regret_between(state: Int64, other: Int64, backoff: Int64, regret: Float64) -> Float64:
    """The regrets summed from each state down to the other; infinite if it does not back off to it."""
    total = np.zeros(len(state))
    going = np.flatnonzero(state != other)
    state = state[going]
    while len(going):
        total[going] += regret[state]
        state = backoff[state]
        goes_on = (state >= 0) & (state != other[going])
        going = going[goes_on]
        state = state[goes_on]
    return total


def _visible_pieces(state: Int64, place: Int64, hideable: Int64, length: Int64) -> tuple[Int64, Int64, Int64]:
    """Cover the places that each state does not hide with ranges that many states can share.

    They are aligned powers of two among the first `hideable[state]` places, and one range for the rest.
    """
    hiding = np.unique(state)
    stops = np.sort(np.concatenate((state << 32 | place, hiding << 32 | hideable[hiding])))
    state = stops >> 32
    high = stops % 2**32
    low = np.where(state == np.insert(state, 0, -1)[:-1], np.roll(high, 1) + 1, 0)
    rest = hiding[hideable[hiding] < length[hiding]]
    pieces = [(rest, hideable[rest], length[rest])]
    while (left := low < high).any():
        state = state[left]
        low = low[left]
        high = high[left]
        aligned = np.where(low > 0, low & -low, 1 << 31)
        fitting = np.where(high == hideable[state], aligned, 1 << np.log2(high - low).astype(np.int64))
        end = np.minimum(low + np.minimum(aligned, fitting), high)
        pieces.append((state, low, end))
        low = end
    states, lows, highs = zip(*pieces, strict=True)
    return np.concatenate(states), np.concatenate(lows), np.concatenate(highs)


def _copy(arcs: ArcColumns, order: Int64, source: Int64, low: Int64, high: Int64) -> ArcColumns:
    """The arcs `order[low:high]`, leaving each `source`."""
    size = high - low
    chosen = np.arange(size.sum()) + np.repeat(low - (np.cumsum(size) - size), size)
    return arcs.take(order[chosen])._replace(source=np.repeat(source, size))
