"""From a language model, a lexicon and an acoustic model or token list to a decoding graph."""

from contextlib import nullcontext
from pathlib import Path
from typing import get_args

from wfst.compiler.direct.compiler import compile_network, expected_arcs, timed
from wfst.compiler.direct.network import Network
from wfst.compiler.ingredients import Ingredients, gather
from wfst.compiler.openfst.compiler import compile_with_openfst, expected_seconds
from wfst.compiler.options import BuildOptions, Compiler
from wfst.errors import StrPath, WfstError
from wfst.files.output import atomic_folder, write_text
from wfst.fst.algorithms import Fst, has_pynini, import_pynini
from wfst.graph.graph import Graph
from wfst.lm.saved_decoder import saved_weights
from wfst.memory import NoRoomError
from wfst.options import taking
from wfst.progress import log

_MOST_AUTO_SECONDS = 15
_LARGE_GRAPH = 50_000_000  # arcs
_OFFER = "`lm_in_search=True` compiles only a small part of the LM, and applies the whole during the search."


@taking(BuildOptions)
def build_graph(options: BuildOptions) -> Graph:
    """Build a decoding graph. To try other weights, call its `reweighted`: nothing is compiled again.

    Args:
        OPTIONS

    Returns:
        The graph. Words that have no pronunciation are left out, with a warning.

    >>> import wfst
    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["turn on", "turn off"]), k=2)
    >>> sorted(wfst.build_graph(lm, model="en-us").words)
    ['<eps>', 'off', 'on', 'turn']
    >>> sorted(wfst.build_graph(["lamp 1..2 (on | off)"], model="en-us").words)
    ['<eps>', 'lamp', 'off', 'on', 'one', 'two']
    """
    return build(options, {})[0]


def build(
    options: BuildOptions, seconds: dict[str, float], stages: StrPath | None = None
) -> tuple[Graph, Ingredients]:
    """The graph and what it was made of. Each stage's time goes into `seconds`, its FST into `stages`."""
    check_compiler(options.compiler)
    ingredients = gather(options, seconds)
    with nullcontext() if stages is None else atomic_folder(stages, "stages") as draft:
        graph = compile_graph(ingredients, options.compiler, seconds, draft)
    _offer_spelling(ingredients)
    return graph.reweighted(**saved_weights(options.lm, options.alpha, options.word_penalty)), ingredients


def _offer_spelling(ingredients: Ingredients) -> None:
    info = ingredients.info
    is_closed = info.traits.backoff is not None and not (info.traits.spells_unknown or info.subwords)
    # A lexicon that was made from the tokens has their name.
    if is_closed and ingredients.lexicon.source == info.traits.tokens_path:
        log.info("This graph hears only the LM's words. With `spell_unknown`, the model can spell any other.")


def check_compiler(compiler: Compiler) -> None:
    if compiler not in get_args(Compiler):
        raise WfstError(f"there is no compiler {compiler!r}. Choose direct, openfst or auto.")
    if compiler == "openfst":
        import_pynini()


def compile_graph(
    ingredients: Ingredients, compiler: Compiler, seconds: dict[str, float], stages: Path | None = None
) -> Graph:
    """The graph at its model's default weights.

    Each stage's time goes into `seconds`, and its FST into the folder `stages`.
    """
    with timed(seconds, "H"):
        units = ingredients.units
    with timed(seconds, "L"):
        arcs = expected_arcs(ingredients.grammar.fst, ingredients.speller, units)
    has_whole_lm = ingredients.info.traits.backoff is not None and ingredients.large_lm is None
    if has_whole_lm and arcs > _LARGE_GRAPH:
        log.info(f"This graph will have over {arcs / 1e6:,.0f} million arcs. {_OFFER}")
    compiler = _choose(ingredients) if compiler == "auto" else compiler
    try:
        network = (_direct if compiler == "direct" else _openfst)(ingredients, seconds, stages)
    except NoRoomError as error:
        if has_whole_lm:
            error.args = (error.args[0], _OFFER, *error.args[1:])
        raise
    return ingredients.graph_of(network, compiler)


def _direct(ingredients: Ingredients, seconds: dict[str, float], stages: Path | None) -> Network:
    if stages is not None:
        write_text(stages / "README.txt", "The direct compiler built this graph, and it has no stages.\n")
    return compile_network(ingredients.grammar.heard, ingredients.speller, ingredients.units, seconds)


def _openfst(ingredients: Ingredients, seconds: dict[str, float], stages: Path | None) -> Network:
    def keep(name: str, fst: Fst) -> None:
        if stages is not None:
            (stages / f"{name}.fst").write_bytes(fst.write_to_string())

    return compile_with_openfst(ingredients, seconds, keep)


def _choose(ingredients: Ingredients) -> Compiler:
    if (seconds := expected_seconds(ingredients)) > _MOST_AUTO_SECONDS:
        log.info(f"Using the direct compiler: OpenFst would take about {seconds:,.0f} s on this model.")
    elif not has_pynini():
        log.info("Using the direct compiler: pynini, which brings OpenFst, is not installed.")
    else:
        return "openfst"
    return "direct"
