"""G, L, C, H and L∘G as separate transducers, with their tables. H∘C∘L∘G is equivalent to the graph."""

import os
from dataclasses import replace
from functools import cached_property

import numpy as np

from wfst.compiler.direct.compiler import speller_and_units, with_self_loops
from wfst.compiler.direct.compose import FORBIDDEN, Context
from wfst.compiler.direct.network import Network
from wfst.compiler.direct.spell import Spellings
from wfst.compiler.disambiguation import deterministic_grammar, lexicon_fst, marked_entries, marks_of
from wfst.compiler.grammar import weighted_grammar
from wfst.compiler.lexicon import Speller
from wfst.compiler.names import symbol_names, token_table
from wfst.compiler.openfst.compiler import written_graph
from wfst.compiler.plain import plain_graph
from wfst.compiler.units import FIRST_SYMBOL, POSITIONS, UTTERANCE_END, Units
from wfst.errors import StrPath, WfstError
from wfst.fst.algorithms import from_pynini
from wfst.fst.arrays import FstArrays, fst_from_arcs
from wfst.fst.part import Part
from wfst.fst.steps import compose, determinize, minimize
from wfst.fst.symbols import EPSILON
from wfst.graph.blanks import blank_penalty_of
from wfst.graph.folder import load_graph
from wfst.graph.graph import Graph, sources_of
from wfst.graph.sources import GraphSources
from wfst.lexicon.tokens import Tokens
from wfst.memory import check_room


def by_columns(graph: Graph) -> FstArrays:
    """The graph with each input label replaced by its score column plus one."""
    arcs = graph.fst.arcs.copy()
    arcs["ilabel"] = (graph.labels.column + 1)[arcs["ilabel"]]
    return _with_blank_penalty(replace(graph.fst, arcs=arcs), graph)


def _with_blank_penalty(fst: FstArrays, graph: Graph) -> FstArrays:
    """Our search takes the penalty off the blank's scores. Other decoders need it in the weights."""
    if graph.info.blank is not None:
        fst.arcs["weight"][fst.arcs["ilabel"] == graph.info.blank + 1] += blank_penalty_of(graph)
    return fst


def whole_graph(graph: Graph | StrPath) -> Graph:
    """The graph as another tool needs it: with its whole LM, and with only words as outputs."""
    graph = load_graph(graph) if isinstance(graph, str | os.PathLike) else graph
    if graph.large_lm is not None:
        raise WfstError(
            "this graph holds only a small part of its LM, and our search applies the rest. Build it "
            "without `lm_in_search`, after wfst lm prune if the model is too large."
        )
    return plain_graph(graph)


class GraphParts:
    """The parts of a graph, each made when first asked for. G has the graph's α and word penalty.

    G's epsilon arcs read disambiguation symbols, L adds its own, C passes them on and H removes them.
    H has its self-loops; for parts that can be determinised together, see `build_transducers`.

    Args:
        graph: A graph, or its folder.
    """

    def __init__(self, graph: Graph | StrPath) -> None:
        self._graph = whole_graph(graph)

    @cached_property
    def graph(self) -> Part:
        return Part(by_columns(written_graph(self._graph)), self._columns, self._graph.words)

    @cached_property
    def G(self) -> Part:
        words = self._graph.words
        info = self._graph.info
        grammar = self._sources.grammar
        weighted = weighted_grammar(grammar, info.alpha, info.word_penalty)
        fst, marks = deterministic_grammar(weighted, len(words))
        return Part(fst, [*words, *marks], words)

    @cached_property
    def L(self) -> Part:
        words = self._graph.words
        speller = self._speller_and_units[0]
        entries = marked_entries(speller, self._phone_of)
        passed = {mark: label for label, mark in enumerate(self.G.inputs) if label >= len(words)}
        phones = [*self._phones, *passed, *marks_of(entries)]
        return Part(
            lexicon_fst(speller, entries, phones, np.arange(len(words)), passed), phones, self.G.inputs
        )

    @cached_property
    def LG(self) -> Part:
        """Composed, determinised in the log semiring and minimised by OpenFst."""
        fst = minimize(determinize(compose(self.L.to_pynini(), self.G.to_pynini())))
        return Part(from_pynini(fst.arcsort("ilabel")), self.L.inputs, self.G.outputs)

    @cached_property
    def C(self) -> Part:
        """From HMMs to phones, one phone late. Where context does not matter it changes nothing."""
        phones = self.L.inputs
        context = self._units.context
        if context is None:
            labels = np.arange(1, len(phones))
            return Part(fst_from_arcs(0, [0.0], 0 * labels, labels, labels, 0.0, 0), phones, phones)
        models = [f"hmm{model}" for model in range(1, len(self._units.symbol_served) - 1)]
        marks = phones[len(self._phones) :]
        return Part(_context_fst(context, len(marks)), [EPSILON, *models, *marks], phones)

    @cached_property
    def H(self) -> Part:
        """From score columns plus one, with self-loops."""
        outputs = self.C.inputs
        model = self._sources.model
        states = self._units.states
        marks = range(len(outputs) - len(self.L.inputs) + len(self._phones), len(outputs))
        if isinstance(model, Tokens):
            fst = _ctc_topology(model, self._sources.compact, marks)
            return Part(_with_blank_penalty(fst, self._graph), self._columns, outputs)
        assert states is not None
        return Part(_hmm_topology(self._units, states, marks), self._columns, outputs)

    @cached_property
    def _sources(self) -> GraphSources:
        return sources_of(self._graph)

    @cached_property
    def _speller_and_units(self) -> tuple[Speller, Units]:
        graph = self._graph
        sources = self._sources
        return speller_and_units(
            graph.words, sources.lexicon, graph.info.subwords, sources.model, sources.compact
        )

    @property
    def _units(self) -> Units:
        return self._speller_and_units[1]

    @cached_property
    def _columns(self) -> list[str]:
        if self._graph.info.blank is not None and self._graph.sources is not None:
            assert isinstance(self._sources.model, Tokens)
            return [EPSILON, *token_table(self._sources.model)]
        width = max(self._graph.info.width, self._graph.columns_read)
        return [EPSILON, *(f"column{column}" for column in range(width))]

    @cached_property
    def _phone_of(self) -> list[str]:
        """The name of each symbol. Tokens have no position."""
        if isinstance(self._sources.model, Tokens):
            return [""] * FIRST_SYMBOL + [token for token in self._columns[1:] for _ in range(POSITIONS)]
        return symbol_names(self._sources.model, self._units.alphabet)

    @cached_property
    def _phones(self) -> list[str]:
        return [EPSILON, *dict.fromkeys(self._phone_of[FIRST_SYMBOL:])]


def _context_fst(context: Context, num_marks: int) -> FstArrays:
    """The tables count symbols and HMMs from 2, and the FST from 1: the utterance's end becomes epsilon."""
    size = len(context.following)
    hmms = np.maximum(context.output[:, UTTERANCE_END:] - 1, 0)
    read = np.hstack((hmms, np.tile(hmms.max() + 1 + np.arange(num_marks), (size, 1))))
    staying = np.tile(np.arange(size)[:, None], num_marks)
    target = np.hstack((context.following[:, UTTERANCE_END:], staying))
    target[target[:, 0] == 0, 0] = size  # the one final state
    source, written = np.nonzero(target != FORBIDDEN)
    final = [np.inf] * size + [0.0]
    return fst_from_arcs(0, final, source, read[source, written], written, 0.0, target[source, written])


def _hmm_topology(units: Units, states: Spellings, marks: range) -> FstArrays:
    """A chain from state 0 and back to it for each route through each HMM, and then the self-loops."""
    arcs = [(0, 0, mark, 0.0, 0) for mark in marks]
    size = 1
    for model in range(FIRST_SYMBOL, len(states.size)):
        for spelling in range(states.first_spelling[model], states.first_spelling[model + 1]):
            string = states.string[spelling]
            labels = states.symbols[states.first_symbol[string] : states.first_symbol[string + 1]].tolist()
            path = [*range(size, size + len(labels) - 1), 0]
            arcs.append((0, labels[0], model - 1, states.cost[spelling], path[0]))
            arcs += [(path[at - 1], labels[at], 0, 0.0, path[at]) for at in range(1, len(labels))]
            size += len(labels) - 1
    chains = fst_from_arcs(0, [0.0] + [np.inf] * (size - 1), *zip(*arcs, strict=True))
    fst = with_self_loops(Network.of(chains), units).weighted()
    fst.arcs["ilabel"] = (units.labels.column + 1)[fst.arcs["ilabel"]]
    return fst


def _ctc_topology(tokens: Tokens, compact: bool, marks: range) -> FstArrays:
    """A state for each column, with the blank's as the start. Standard joins all pairs; compact, none."""
    size = len(tokens.names)
    blank = tokens.blank
    every = np.arange(size)
    others = np.delete(np.arange(size), blank)
    if compact:
        source = np.append(every, np.full(size - 1, blank))
        target = np.append(every, others)
        silent = [(token, 0, 0, blank) for token in others.tolist()] + [
            (blank, 0, mark, blank) for mark in marks
        ]
    else:
        check_room(size * (size + len(marks)), ", or use `topology='compact'`")
        source, target = np.indices((size, size)).reshape(2, -1)
        silent = [(state, 0, mark, state) for state in range(size) for mark in marks]
    written = np.where((target != source) & (target != blank), target + 1, 0)
    source, read, written, target = np.hstack(([source, target + 1, written, target], np.array(silent).T))
    return fst_from_arcs(blank, np.zeros(size), source, read, written, 0.0, target)
