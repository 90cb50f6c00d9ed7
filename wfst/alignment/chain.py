"""Of the words that were heard, those that keep the order of the text."""

from collections.abc import Sequence
from itertools import pairwise

_RUN_BONUS = 1.0  # for a word that follows the last in both speech and text, so that one take is kept whole


def heaviest_chain(places: Sequence[int], weights: Sequence[float]) -> list[int]:
    """The indices of the heaviest subsequence whose places increase. No weight may be negative."""
    if all(before < after for before, after in pairwise(places)):
        return list(range(len(places)))
    # A Fenwick tree of the best (weight, index) that ends at or before each place.
    tree = [(0.0, -1)] * (max(places) + 2)
    totals: list[float] = []
    previous = []
    for index, (place, weight) in enumerate(zip(places, weights, strict=True)):
        best = (0.0, -1)
        at = place
        while at:
            best = max(best, tree[at])
            at = at & (at - 1)
        if index and places[index - 1] == place - 1:
            best = max(best, (totals[-1] + _RUN_BONUS, index - 1))
        totals.append(best[0] + weight)
        previous.append(best[1])
        at = place + 1
        while at < len(tree):
            tree[at] = max(tree[at], (totals[-1], index))
            at = at + (at & -at)
    chain = [max(range(len(totals)), key=lambda index: (totals[index], index))]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return chain[::-1]
