"""Take the symbols that are no words out of a lattice, as the writer takes them out of one path."""

import heapq
from dataclasses import replace
from typing import Any

import numpy as np

from wfst.grammar.symbols import ANY, LATER_PIECE, LETTER_COST, MORE_OF_ANY, is_word
from wfst.lattice.disambiguate import costs_to_end
from wfst.lattice.lattice import WORD_ARC, Lattice, OwnCost, unambiguous
from wfst.writing.writer import letters_of, whole_words

_MOST_RUNS = 20_000  # The best are found first, so only unlikely spellings are lost.
_ROUNDING = 1e-3


def without_symbols(lattice: Lattice, unknown_cost: float) -> Lattice:
    """A run of pieces becomes one word, and rejected speech one arc with no word."""
    is_symbol = np.array([not is_word(word) for word in lattice.words])
    if not is_symbol.any():
        return lattice
    dag = lattice.acyclic()
    rest = costs_to_end(dag, dag.num_nodes)
    # A path costs more than the best by the sum of its arcs' losses.
    losses = (dag.cost + rest[dag.target] - rest[dag.source]).tolist()
    rows = lattice.arcs.tolist()
    reached = [0.0] + [np.inf] * (dag.num_nodes - 1)
    later: dict[int, list[int]] = {}
    beginnings = []
    agenda: list[tuple[float, str, Any]] = []  # the loss, the letters and the arc of each run so far
    for arc, (source, target, word, *_) in enumerate(rows):
        reached[target] = min(reached[target], reached[source] + losses[arc])
        if lattice.words[word].startswith((LATER_PIECE, MORE_OF_ANY, ANY)) and source > 0:
            later.setdefault(source, []).append(arc)
        elif is_symbol[word]:
            beginnings.append(arc)
    # With no LM, a piece may go on from a hotword.
    beginnings += [arc for arc, row in enumerate(rows) if row[1] in later and not is_symbol[row[2]]]
    for arc in beginnings:
        source, _, word, *_ = rows[arc]
        text = _letters(lattice.words[word]) if word else ""
        heapq.heappush(agenda, (reached[source] + losses[arc], text, rows[arc]))
    beam = max(reached[row[0]] + loss for row, loss in zip(rows, losses, strict=True)) + _ROUNDING

    number = {word: n for n, word in enumerate(filter(is_word, lattice.words))}
    plain = lattice.arcs[~is_symbol[dag.word]]
    plain["word"] = (np.cumsum(~is_symbol) - 1)[plain["word"]]
    runs: dict[tuple[int, int, str], Any] = {}
    own_costs = dict(lattice.own_costs)
    while agenda and len(runs) < _MOST_RUNS:
        loss, text, (source, target, _, start, end, *costs) = heapq.heappop(agenda)
        if loss > beam or (source, target, text) in runs:
            continue
        written = "".join(whole_words(text))
        word = number.setdefault(written, len(number)) if written else 0
        runs[source, target, text] = (source, target, word, start, end, *costs)
        own_costs.setdefault(written, OwnCost(unknown_cost + LETTER_COST * len(text), backs_off=True))
        for arc in later.get(target, ()):
            _, onward, piece, _, stop, *more = rows[arc]
            summed = (own + added for own, added in zip(costs, more, strict=True))
            longer = (source, onward, 0, start, stop, *summed)
            heapq.heappush(agenda, (loss + losses[arc], text + _letters(lattice.words[piece]), longer))
    arcs = np.concatenate([plain, np.array(list(runs.values()), WORD_ARC)])
    joined = replace(lattice, words=tuple(number), arcs=arcs[np.argsort(arcs["source"], kind="stable")])
    joined = unambiguous(joined, beam)

    # The beginnings of spelled words were numbered too, and most are on no path.
    used, labels = np.unique(np.append(0, joined.arcs["word"]), return_inverse=True)
    joined.arcs["word"] = labels[1:]
    words = tuple(joined.words[word] for word in used.tolist())
    return replace(joined, words=words, own_costs={w: own_costs[w] for w in words if w in own_costs})


def _letters(name: str) -> str:
    return "" if name in (ANY, MORE_OF_ANY) else letters_of(name)
