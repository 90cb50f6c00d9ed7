"""G, L, C and H for OpenFst to compose.

Only G has weights, so the one weight of H∘C∘L∘G is the LM's share, and α can scale it. The costs of
transitions and pronunciations travel as input labels, and become weights when the graph is finished.
"""

import math
from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.arrays import Float32, Int32
from wfst.compiler.disambiguation import (
    MarkedSpelling,
    deterministic_grammar,
    lexicon_fst,
    marked_entries,
    marks_of,
)
from wfst.compiler.ingredients import Ingredients
from wfst.compiler.kaldi.units import editable_units
from wfst.compiler.names import symbol_names
from wfst.compiler.openfst.topology import topology_of
from wfst.compiler.units import BETWEEN_WORDS, FIRST_SYMBOL, Units, units_and_positions
from wfst.fst.algorithms import Fst
from wfst.fst.arrays import FstArrays
from wfst.fst.part import Part
from wfst.fst.symbols import EPSILON

_COST_DECIMALS = 5


class Components(NamedTuple):
    """The transducers as arrays, and what becomes of each of H's input labels in the finished graph."""

    ingredients: Ingredients
    units: Units
    G: Part
    L: Part
    C: Part
    H: Part
    label: Int32  # the graph's own input label; epsilon for a disambiguation symbol
    cost: Float32
    first_lexicon_mark: int  # L's own disambiguation symbols are the last labels


class Transducers:
    """The four transducers of a graph, as `build_transducers` makes them.

    Each is a `pynini.Fst` with both symbol tables, sorted by input label. G reads disambiguation symbols
    (`#0` on its back-off arcs), L adds its own (`#1`, `#2`... on homophones), and C and H pass them all.

    Attributes:
        G: From words to words, with the language model's costs.
        L: From phones or tokens, each with its position in the word (`AH_B`), to words.
        C: From HMMs to phones. It changes nothing where context does not matter, as for CTC.
        H: From HMM states to HMMs, without self-loops. It changes nothing for CTC.
    """

    def __init__(self, components: Components) -> None:
        self.components = components
        self.G: Fst = components.G.to_pynini()
        self.L: Fst = components.L.to_pynini()
        self.C: Fst = components.C.to_pynini()
        self.H: Fst = components.H.to_pynini()


def components_of(
    ingredients: Ingredients, grammar: FstArrays | None = None, every_phone: bool = False
) -> Components:
    """G is what the ingredients' grammar hears, unless another over the same words is given.

    C and H are for the phones of L alone, unless they must have `every_phone`, since a recipe may edit L.
    """
    words = ingredients.grammar.words
    units = ingredients.units
    fst, word_marks = deterministic_grammar(grammar or ingredients.grammar.heard, len(words))
    G = Part(fst, [*words, *word_marks], words)

    speller = ingredients.speller
    names = symbol_names(ingredients.inventory, units.alphabet)
    entries = marked_entries(speller, names)
    priced, cost_of = _with_costs_as_marks(entries)
    own_marks = [*marks_of(entries), *cost_of]
    phones = [EPSILON, *names[FIRST_SYMBOL:], *word_marks, *own_marks]
    passed = {mark: len(words) + number for number, mark in enumerate(word_marks)}
    L = Part(lexicon_fst(speller, priced, phones, np.arange(len(words)), passed), phones, G.inputs)

    symbols = np.unique(speller.spellings.symbols).astype(np.int64)
    if every_phone:
        in_words = units_and_positions(len(units.alphabet.names))[1] != BETWEEN_WORDS
        symbols = np.union1d(symbols, FIRST_SYMBOL + np.flatnonzero(in_words))
        if isinstance(ingredients.inventory, KaldiHmms):
            units = editable_units(ingredients.inventory, speller.by_label, symbols)
    num_marks = len(word_marks) + len(own_marks)
    C, H, label, cost = topology_of(units, phones, num_marks, symbols[symbols >= FIRST_SYMBOL])
    cost[len(cost) - len(cost_of) :] = list(cost_of.values())
    return Components(ingredients, units, G, L, C, H, label, cost, len(label) - len(own_marks))


def _with_costs_as_marks(entries: list[MarkedSpelling]) -> tuple[list[MarkedSpelling], dict[str, float]]:
    """End each spelling with its cost, as a mark for each digit: 0.75 is #+0.7 #+0.05. Few marks suffice."""
    cost_of: dict[str, float] = {}
    marked = []
    for entry in entries:
        digits = str(round(abs(entry.cost) * 10**_COST_DECIMALS))[::-1]
        costs = [
            int(digit) * 10.0 ** (at - _COST_DECIMALS) for at, digit in enumerate(digits) if digit != "0"
        ]
        marks = {f"#{cost:+g}": cost for cost in (math.copysign(each, entry.cost) for each in costs[::-1])}
        cost_of |= marks
        marked.append(MarkedSpelling(entry.label, (*entry.phones, entry.mark, *marks), 0.0, ""))
    return marked, cost_of
