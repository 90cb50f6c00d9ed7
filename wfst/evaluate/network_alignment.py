"""The cheapest pairing of two networks of words, with sclite's costs and its choice among equals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32
from wfst.data.stm import Wording
from wfst.evaluate.error_rate import check_alignable
from wfst.jit import kernel

_SUBSTITUTION = 4.0
_GAP = 3.0  # a deletion or an insertion
_OPTIONAL_GAP = 2.0
_NO_WORD_GAP = 0.001
_NO_WORD = 0


class _WordNetwork(NamedTuple):
    """Arcs in the order of the text. Arc 0 is the start, and the last one the end; neither has a word."""

    word: Int32
    gap: Float32  # the cost of leaving the word unpaired
    first_before: Int32  # Arc a may follow the arcs before[first_before[a] : first_before[a + 1]].
    before: Int32


def align_wordings(said: Wording, heard: Wording, bare: Callable[[str], str]) -> list[tuple[str, str]]:
    """Pair the words of the alternatives that fit best; "" faces one that is unpaired.

    `bare` takes the marks off a word that is optional, and leaves any other as it is.
    """
    numbers = {"": _NO_WORD}
    said_words, ours = _network(said, bare, numbers)
    heard_words, theirs = _network(heard, bare, numbers)
    check_alignable(len(said_words), len(heard_words), "Give the hypotheses as a CTM, whose times split it.")
    pairs = [(said_words[one], heard_words[other]) for one, other in _cheapest_path(ours, theirs)[::-1]]
    return [pair for pair in pairs if any(pair)]


def _network(
    wording: Wording, bare: Callable[[str], str], numbers: dict[str, int]
) -> tuple[list[str], _WordNetwork]:
    words = [""]
    before: list[Sequence[int]] = [()]

    def add(wording: Wording, ends: list[int]) -> list[int]:
        for item in wording:
            if isinstance(item, str):
                words.append(item)
                before.append(ends)
                ends = [len(words) - 1]
            else:
                ends = [end for choice in item for end in add(choice or [""], ends)]
        return ends

    add([*wording, ""], [0])
    gaps = [_NO_WORD_GAP if not word else _GAP if bare(word) == word else _OPTIONAL_GAP for word in words]
    return words, _WordNetwork(
        np.array([numbers.setdefault(bare(word), len(numbers)) for word in words], np.int32),
        np.array(gaps, np.float32),
        np.cumsum([0, *map(len, before)], dtype=np.int32),
        np.array([arc for each in before for arc in each], np.int32),
    )


@kernel
def _cheapest_path(said: _WordNetwork, heard: _WordNetwork) -> Int32:
    """Pairs of arcs, from the end back. Arc 0 faces one that is unpaired."""
    # Single precision, as in sclite: rounding settles some ties.
    costs = np.zeros((len(said.word) - 1, len(heard.word) - 1), np.float32)
    for ours in range(costs.shape[0]):
        for theirs in range(costs.shape[1]):
            if ours or theirs:
                costs[ours, theirs] = _best_move(said, heard, costs, ours, theirs)[0]
    path = np.zeros((len(said.word) + len(heard.word), 2), np.int32)
    length = 0
    _, ours, theirs = _cheapest_before(said, heard, costs, costs.shape[0], costs.shape[1], True, True)
    while ours or theirs:
        _, our_last, their_last = _best_move(said, heard, costs, ours, theirs)
        path[length, 0] = ours if our_last != ours else 0
        path[length, 1] = theirs if their_last != theirs else 0
        length += 1
        ours = our_last
        theirs = their_last
    return path[:length]


@kernel
def _best_move(
    said: _WordNetwork, heard: _WordNetwork, costs: Float32, ours: int, theirs: int
) -> tuple[np.float32, int, int]:
    """A cell's cost, and the cell before it. Among equals a pair comes first, and then an insertion."""
    cost, our_last, their_last = _cheapest_before(said, heard, costs, ours, theirs, True, True)
    is_right = said.word[ours] == heard.word[theirs] != _NO_WORD
    best = (cost + np.float32(0.0 if is_right else _SUBSTITUTION), our_last, their_last)
    cost, our_last, their_last = _cheapest_before(said, heard, costs, ours, theirs, False, True)
    if cost + heard.gap[theirs] < best[0]:
        best = (cost + heard.gap[theirs], our_last, their_last)
    cost, our_last, their_last = _cheapest_before(said, heard, costs, ours, theirs, True, False)
    if cost + said.gap[ours] < best[0]:
        best = (cost + said.gap[ours], our_last, their_last)
    return best


@kernel
def _cheapest_before(
    said: _WordNetwork,
    heard: _WordNetwork,
    costs: Float32,
    ours: int,
    theirs: int,
    moves_ours: bool,
    moves_theirs: bool,
) -> tuple[np.float32, int, int]:
    """The cheapest cell that is one arc back on the sides that move."""
    best = (np.float32(np.inf), 0, 0)
    for our_place in range(said.first_before[ours + 1] - said.first_before[ours] if moves_ours else 1):
        one = int(said.before[said.first_before[ours] + our_place]) if moves_ours else ours
        for place in range(
            heard.first_before[theirs + 1] - heard.first_before[theirs] if moves_theirs else 1
        ):
            other = int(heard.before[heard.first_before[theirs] + place]) if moves_theirs else theirs
            if costs[one, other] < best[0]:
                best = (costs[one, other], one, other)
    return best
