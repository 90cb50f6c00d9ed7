"""The textbook recipe, min(det(H∘C∘min(det(L∘G)))), run by OpenFst."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wfst.compiler.direct.compiler import expected_arcs, timed
from wfst.compiler.direct.network import Network
from wfst.compiler.grammar import Grammar, weighted_grammar
from wfst.compiler.ingredients import Ingredients
from wfst.compiler.openfst.finish import finished_network
from wfst.compiler.openfst.transducers import components_of
from wfst.compiler.vocabulary import LeftOut
from wfst.fst.algorithms import Fst, from_pynini
from wfst.fst.arrays import FstArrays
from wfst.fst.steps import compose, compose_and_determinize, determinize, minimize
from wfst.graph.graph import Graph, sources_of
from wfst.memory import check_room
from wfst.progress import progress

Watcher = Callable[[str, Fst], None]  # is shown each stage's name and FST

# For each arc of `expected_arcs`, as measured on trigrams with the English model.
_SECONDS_PER_ARC = 1e-5
_BYTES_PER_ARC = 300
# States. The last minimising takes a quarter of the time, and saves a large graph only 3% of its arcs.
_MOST_MINIMISED = 500_000


def expected_seconds(ingredients: Ingredients) -> float:
    return _SECONDS_PER_ARC * expected_arcs(ingredients.grammar.fst, ingredients.speller, ingredients.units)


def compile_with_openfst(
    ingredients: Ingredients,
    seconds: dict[str, float],
    watch: Watcher = lambda name, fst: None,
    grammar: FstArrays | None = None,
) -> Network:
    """The whole graph, not yet weighted. Each stage's time goes into `seconds`."""
    units = ingredients.units
    arcs = expected_arcs(ingredients.grammar.fst, ingredients.speller, units)
    check_room(arcs, ", or use `compiler='direct'`", _BYTES_PER_ARC)
    with timed(seconds, "L"):
        parts = components_of(ingredients, grammar)
        fst = parts.G.to_pynini()
        watch("G", fst)

    def left(name: str) -> Fst:
        watch(name, part := getattr(parts, name).to_pynini())
        return part

    # C changes nothing for monophones, and neither C nor H does for CTC.
    with progress("Composing the graph", 4) as advance:
        with timed(seconds, "L"):
            watch("LG", fst := minimize(determinize(compose(left("L"), fst))))
        advance(1)
        if units.context is not None:
            with timed(seconds, "C"):
                watch("CLG", fst := compose(left("C"), fst))
        advance(1)
        if units.states is not None:
            with timed(seconds, "H"):
                # Summing over several routes through one HMM would count its LM probability as often.
                has_one_route = np.diff(units.states.first_spelling).max() == 1
                fst = compose_and_determinize(left("H"), fst, "log" if has_one_route else "tropical")
                watch("HCLG", fst := minimize(fst) if fst.num_states() < _MOST_MINIMISED else fst)
        advance(1)
        with timed(seconds, "self-loops"):
            arrays = from_pynini(fst)
            del fst
            return finished_network(arrays, parts)


def written_graph(graph: Graph) -> Graph:
    """The graph with G's written words as its outputs, for decoders that cannot rewrite what they hear."""
    if not graph.info.traits.rewrites:
        return graph
    sources = sources_of(graph)
    info = graph.info
    grammar = Grammar(sources.grammar, graph.words)
    ingredients = Ingredients(grammar, sources.lexicon, sources.model, sources.compact, info, LeftOut([]))
    weighted = weighted_grammar(sources.grammar, info.alpha, info.word_penalty)
    fst = compile_with_openfst(ingredients, {}, grammar=weighted).weighted()
    info = replace(info, traits=replace(info.traits, rewrites=False))
    return Graph(fst, graph.words, ingredients.units.labels, info, sources)
