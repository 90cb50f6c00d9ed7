"""From a language model, a lexicon and an acoustic model or token list to a decoding graph."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from wfst.acoustic.hmm_set import HmmSet
from wfst.compiler.direct.compiler import compile_network, expected_arcs, timed
from wfst.compiler.direct.network import Network
from wfst.compiler.fillers import Fillers
from wfst.compiler.grammar import Backoff
from wfst.compiler.grammar_files import is_written_grammar, read_grammar
from wfst.compiler.ingredients import Ingredients, Language, Topology, gather
from wfst.compiler.openfst.compiler import compile_with_openfst, expected_seconds
from wfst.errors import StrPath, WfstError
from wfst.files.output import write_text
from wfst.fst.algorithms import Fst, has_pynini, import_pynini
from wfst.graph.graph import Graph, check_weights
from wfst.lexicon.pronunciations import Lexicon
from wfst.lexicon.tokens import Tokens
from wfst.memory import NoRoomError
from wfst.progress import log

if TYPE_CHECKING:
    from wfst.acoustic.model import AcousticModel

Compiler = Literal["direct", "openfst", "auto"]

NUMBERS_NEED_GRAMMAR = (
    "`spell_numbers` and `language` are for JSGF or a list of sentences. Leave them out; a language model's "
    "numbers are spelled when it is trained."
)

_MOST_AUTO_SECONDS = 15
_LARGE_GRAPH = 50_000_000  # arcs
_OFFER = "`lm_in_search=True` compiles only a small part of the LM, and applies the whole during the search."


def build_graph(
    lm: Language | Sequence[str],
    *,
    model: "AcousticModel | StrPath | None" = None,
    tokens: Tokens | StrPath | None = None,
    hmms: HmmSet | StrPath | None = None,
    lexicon: Lexicon | StrPath | None = None,
    alpha: float | None = None,
    word_penalty: float | None = None,
    backoff: Backoff = "epsilon",
    topology: Topology | None = None,
    compiler: Compiler = "direct",
    lm_in_search: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    g2p: bool = False,
    reject: bool = False,
    reject_cost: float | None = None,
    spell_unknown: bool = False,
    unknown_cost: float | None = None,
) -> Graph:
    """Build a decoding graph. To try other weights, call its `reweighted`: nothing is compiled again.

    Args:
        lm: A language model, its path, or a `pynini.Fst` with symbol tables: an acceptor, or a transducer
            that writes other words than it hears. Or a grammar: a list of sentences, or the path of such a
            list, of JSGF or of a Sphinx FSG file.
        model: An acoustic model: "en-us", or a folder. Give this, or `tokens`, or `hmms`.
        tokens: A CTC model's token list.
        hmms: A file with the phones and score columns of a frame classifier.
        lexicon: Pronunciations. The default is the model's own, or spellings in its tokens.
        alpha: The power to which the LM's probabilities are raised. The default comes with the model.
        word_penalty: A cost for each word that is heard. The default comes with the model.
        backoff: "epsilon", or "exact" for a larger graph that keeps the LM's own cost of each sentence.
        topology: For CTC, "standard" or "compact". The default depends on the number of tokens.
        compiler: "direct" is the fast one. "openfst" runs the textbook recipe in pynini, and "auto" does
            so if pynini is installed and the model is small. Their graphs have the same paths and costs.
        lm_in_search: Compile only a small part of the LM, and apply the whole during the search.
        spell_numbers: Write a grammar's numbers, ordinals and percentages as words.
        language: The code of their language. The default is that of a JSGF header, or else English.
        g2p: Guess the pronunciations that the lexicon lacks.
        reject: Give no words, and `rejected`, for speech that is outside the grammar.
        reject_cost: How much more each phone of such speech costs than the grammar's. Lower rejects more.
        spell_unknown: Spell the words that the LM lacks, with a CTC model's letters or pieces.
        unknown_cost: The cost of such a word, besides that of its letters. A lower one spells more.

    Returns:
        The graph. Words that have no pronunciation are left out, with a warning.

    >>> import wfst
    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["turn on", "turn off"]), k=2)
    >>> sorted(wfst.build_graph(lm, model="en-us").words)
    ['<eps>', 'off', 'on', 'turn']
    >>> sorted(wfst.build_graph(["lamp 1..2 (on | off)"], model="en-us").words)
    ['<eps>', 'lamp', 'off', 'on', 'one', 'two']
    """
    check_weights(alpha, word_penalty)
    check_compiler(compiler)
    fillers = Fillers(reject, reject_cost, spell_unknown, unknown_cost)
    if is_written_grammar(lm):
        lm = read_grammar(lm, None, spell_numbers, language)
    elif spell_numbers or language is not None:
        raise WfstError(NUMBERS_NEED_GRAMMAR)
    ingredients = gather(
        lm,
        model=model,
        tokens=tokens,
        hmms=hmms,
        lexicon=lexicon,
        backoff=backoff,
        topology=topology,
        lm_in_search=lm_in_search,
        g2p=g2p,
        fillers=fillers,
    )
    return compile_graph(ingredients, compiler, {}).reweighted(alpha, word_penalty)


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
    has_whole_lm = ingredients.info.built_from["backoff"] is not None and ingredients.large_lm is None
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
