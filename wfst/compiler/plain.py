"""A graph for other decoders, which have no writer and take every output for a word."""

from dataclasses import replace

import numpy as np

from wfst.arrays import Bool, Int32
from wfst.fst.arrays import FstArrays, only_arcs
from wfst.grammar.symbols import ANY, LATER_PIECE, PIECE, is_word
from wfst.graph.graph import Graph, sources_of
from wfst.lexicon.pronunciations import Lexicon
from wfst.progress import log


def plain_losses(graph: Graph) -> list[str]:
    """What `plain_graph` leaves out."""
    losses = []
    if graph.info.traits.has_tags:
        losses.append("another decoder cannot give the grammar's tags, so the export has only its words.")
    if graph.info.traits.verifies:
        losses.append(
            "another decoder cannot score a command, so the export rejects nothing. A graph that is built "
            "with `reject_cost` has a path for other speech."
        )
    if graph.slots is not None and graph.info.traits.backoff is None:
        losses.append(
            "another decoder cannot fill slots, so the export has the entries that the graph was built with."
        )
    if graph.info.traits.spells_unknown:
        losses.append("another decoder cannot spell unknown words, so the export has only the LM's words.")
    return losses


def plain_graph(graph: Graph) -> Graph:
    """The graph with only words as its outputs. Rejected speech gives none, but G alone rejects nothing."""
    traits = graph.info.traits
    for loss in plain_losses(graph):
        log.warning(loss)
    if not (traits.has_tags or traits.rejects or traits.spells_unknown) or all(map(is_word, graph.words)):
        return graph
    is_kept = np.array([is_word(word) for word in graph.words])
    is_piece = np.array([word.startswith((PIECE, LATER_PIECE)) for word in graph.words])
    number = (np.cumsum(is_kept) - 1).astype(np.int32) * is_kept
    fst = _without(graph.fst, is_piece[graph.fst.arcs["olabel"]], number)

    sources = sources_of(graph)
    grammar = _without(sources.grammar, ~is_kept[sources.grammar.arcs["ilabel"]], number)
    grammar.arcs["ilabel"] = number[grammar.arcs["ilabel"]]
    if traits.has_tags:
        grammar.arcs["olabel"] = grammar.arcs["ilabel"]
    if ANY in graph.words:  # The path of rejection made the start final.
        grammar = replace(grammar, final=grammar.final.copy())
        grammar.final[grammar.start] = np.inf
    entries = {word: variants for word, variants in sources.lexicon.entries.items() if is_word(word)}
    sources = replace(sources, grammar=grammar, lexicon=Lexicon(entries, sources.lexicon.source))
    info = replace(graph.info, traits=replace(traits, has_tags=False, spells_unknown=False))
    return Graph(fst, list(filter(is_word, graph.words)), graph.labels, info, sources)


def _without(fst: FstArrays, is_dropped: Bool, number: Int32) -> FstArrays:
    """Drop these arcs and those that then lead nowhere, and give the outputs their new numbers."""
    fst = only_arcs(fst, ~is_dropped)
    source = fst.sources()
    target = fst.arcs["nextstate"]
    can_end = fst.final < np.inf
    while (is_new := can_end[target] & ~can_end[source]).any():
        can_end[source[is_new]] = True
    fst = only_arcs(fst, can_end[target])
    fst.arcs["olabel"] = number[fst.arcs["olabel"]]
    return fst
