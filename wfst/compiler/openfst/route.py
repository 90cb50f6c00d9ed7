"""The two ends of a recipe of one's own: the parts to compose, and the graph of the result."""

from wfst.compiler.ingredients import Language, gather, read_language, whole_grammar
from wfst.compiler.openfst.finish import finished_network, users_fst
from wfst.compiler.openfst.transducers import Transducers, components_of
from wfst.compiler.options import Backoff, PartOptions
from wfst.errors import WfstError
from wfst.fst.algorithms import Fst, import_pynini, is_fst
from wfst.fst.part import Part
from wfst.graph.graph import Graph, check_weights
from wfst.options import taking


def grammar_fst(lm: Language, backoff: Backoff = "epsilon") -> Fst:
    """G: a language model as an acceptor of words. It needs no lexicon and no acoustic model.

    Args:
        lm: A model of any kind, or its path.
        backoff: "epsilon" gives each state one epsilon arc to back off by. "exact" splits states, so
            that the shortest path of every sentence has the model's own cost.

    Returns:
        A `pynini.Fst` with its word table on both sides. Weights are negated natural logarithms, and the
        cost of `</s>` is the final weight.

    >>> import wfst
    >>> G = wfst.grammar_fst(wfst.train_lm(wfst.Corpus.from_sentences(["turn on", "turn off"]), k=2))
    >>> G.num_states(), G.input_symbols().member("off")
    (5, True)
    """
    import_pynini()
    grammar = whole_grammar(read_language(lm, backoff), backoff)
    return Part(grammar.fst, grammar.words, grammar.words).to_pynini()


@taking(PartOptions)
def build_transducers(options: PartOptions) -> Transducers:
    """G, L, C and a loop-free H, with the disambiguation symbols that let their composition be determinised.

    If an FST writes other words than it hears, G is its input side, and the finished graph rewrites them.

    Args:
        OPTIONS

    Returns:
        The parts, as `.G`, `.L`, `.C` and `.H`. Words that have no pronunciation are left out.

    >>> import wfst
    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["one two", "won two"]), k=2)
    >>> parts = wfst.build_transducers(lm, model="en-us")
    >>> [parts.L.input_symbols().member(symbol) for symbol in ("W_B", "#0", "#2")]
    [True, True, True]
    """
    import_pynini()
    return Transducers(components_of(gather(options), every_phone=True))


def finish_graph(
    fst: Fst, parts: Transducers, *, alpha: float | None = None, word_penalty: float | None = None
) -> Graph:
    """Turn H∘C∘L∘G into a graph: remove its disambiguation symbols, and add self-loops and transition costs.

    The graph has all that one from `build_graph` has: word times, every pruning criterion, other weights
    without a new build, tuning and exports.

    Args:
        fst: A `pynini.Fst` from H's inputs to G's words. Every weight in it counts as the LM's.
        parts: What it was composed from. The Kaldi and Vosk exports and `GraphParts` give these, so make
            any change to G before `build_transducers`.
        alpha: The power to which the LM's probabilities are raised. The default comes with the model.
        word_penalty: A cost for each word. The default comes with the model.

    Returns:
        The graph.

    >>> import wfst
    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["one two", "won two"]), k=2)
    >>> parts = wfst.build_transducers(lm, model="en-us")
    >>> LG = wfst.minimize(wfst.determinize(wfst.compose(parts.L, parts.G)))
    >>> HCLG = wfst.determinize(wfst.compose(parts.H, wfst.compose(parts.C, LG)))
    >>> sorted(wfst.finish_graph(HCLG, parts, alpha=6).words)
    ['<eps>', 'one', 'two', 'won']
    """
    check_weights(alpha, word_penalty)
    if not is_fst(fst) or not isinstance(parts, Transducers):
        raise WfstError(
            "give a pynini.Fst, and then the parts from wfst.build_transducers that it was made of."
        )
    network = finished_network(users_fst(fst, parts.components), parts.components)
    return parts.components.ingredients.graph_of(network, "openfst").reweighted(alpha, word_penalty)
