"""A small graph for one known transcript, for alignment and training."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import HmmSet
from wfst.arrays import Int32
from wfst.compiler.direct.compiler import unit_stages
from wfst.compiler.hmm import traceable_hmm_units
from wfst.compiler.lexicon import Speller
from wfst.errors import InputError
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.symbols import EPSILON
from wfst.graph.graph import Graph, GraphInfo, Labels
from wfst.lexicon.pronunciations import Lexicon

_BEAM = 200.0
_MAX_ACTIVE = 10_000


class TranscriptGraph(NamedTuple):
    """A graph, and the origin of each of its input labels."""

    graph: Graph
    hmm: Int32
    state: Int32
    phone: Int32
    position: Int32  # as in HmmSet, or 4 for the optional silence


class TranscriptCompiler:
    """Makes graphs with every pronunciation, and optional silence around each word. Threads may share it."""

    def __init__(self, hmms: HmmSet, lexicon: Lexicon) -> None:
        self._units, self._origins = traceable_hmm_units(hmms)
        self._source = lexicon.source
        words = (EPSILON, *lexicon.entries)
        self._number = {word: number for number, word in enumerate(words) if number}
        self._speller = Speller(words, lexicon.for_phones(hmms.phones), self._units.alphabet)

    def compile(self, words: Sequence[str]) -> TranscriptGraph:
        """The graph of these words, in this order. Output label n is the nth word."""
        if missing := sorted(set(words) - self._number.keys()):
            raise InputError(self._source, f"it has no pronunciation of {' '.join(missing)}", "add one")
        steps = np.arange(len(words))
        final = np.where(np.arange(len(words) + 1) == len(words), 0, np.inf).astype(np.float32)
        numbers = np.array([self._number[word] for word in words], np.int32)
        chain = fst_from_arcs(0, final, steps, numbers, steps + 1, 0.0, steps + 1)
        network = self._speller(chain)
        for stage in unit_stages(self._units).values():
            network = stage(network)
        fst = network.weighted()
        used = np.union1d(fst.arcs["ilabel"], [0])
        fst.arcs["ilabel"] = np.searchsorted(used, fst.arcs["ilabel"])
        labels = Labels(self._units.labels.column[used], self._units.labels.place[used])
        graph = Graph(fst, (EPSILON, *words), labels, GraphInfo(self._units.width, _BEAM, _MAX_ACTIVE))
        return TranscriptGraph(graph, *(origin[used] for origin in self._origins))
