"""Hotwords in the form that the search takes. `compiler/hotwords.py` makes it."""

from typing import NamedTuple

from wfst.arrays import Float32
from wfst.graph.graph import Graph
from wfst.lm.stepper import AutomatonArrays


class CompiledHotwords(NamedTuple):
    words: tuple[str, ...]  # the main graph's, then the new ones
    bonuses: AutomatonArrays
    own_graph: Graph | None  # one word, with optional pauses; its outputs are numbers in `words`
    early_bonuses: Float32  # by word: what `own_graph` takes off its cost, until `bonuses` gives the real one
    new_word_cost: float  # what a word costs that the LM lacks, before its bonus
    end_cost: float  # of ending a sentence after a word of `own_graph`
    separator: int | None = None  # the column of a token that must stand between words
