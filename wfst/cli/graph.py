"""`wfst graph`: compile a decoding graph."""

import re
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Option

from wfst.cli.common import Report, command
from wfst.cli.reading import SpellNumbers
from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.compiler.ingredients import Ingredients

app = typer.Typer()


@command(app, "graph")
def graph(
    output: Annotated[Path, Option("-o", "--output", metavar="GRAPH", help="Folder to write.")],
    lm: Annotated[
        str | None, Option("--lm", metavar="LM", help="Language model: native, ARPA or a back-off G.fst.")
    ] = None,
    grammar: Annotated[
        Path | None,
        Option(metavar="FILE", help="In place of --lm: JSGF, a sentence a line, Sphinx FSG, or OpenFst."),
    ] = None,
    words: Annotated[
        Path | None, Option(metavar="FILE", help="Word table of an FST that holds none.")
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="en-us|en-us-ctc|DIR",
            help="An English acoustic model, or a folder with HMMs or an ONNX CTC model.",
        ),
    ] = None,
    tokens: Annotated[
        Path | None,
        Option(metavar="FILE", help="A CTC model's tokens.txt, vocab.json or SentencePiece model."),
    ] = None,
    hmms: Annotated[
        Path | None, Option(metavar="FILE", help="Phones and score columns of your own classifier (TOML).")
    ] = None,
    lexicon: Annotated[
        Path | None,
        Option(metavar="FILE", help="Pronunciations. Default: the model's, or spelled from tokens."),
    ] = None,
    alpha: Annotated[
        float | None, Option(metavar="A", help="Weight of the LM. Default: the model's; 0.5 for CTC.")
    ] = None,
    word_penalty: Annotated[
        float | None, Option(metavar="COST", help="Added for each word; negative favours more words.")
    ] = None,
    backoff: Annotated[
        Literal["epsilon", "exact"], Option(help="Exact keeps the LM's own scores, in a larger graph.")
    ] = "epsilon",
    blank: Annotated[
        str | None, Option(metavar="TOKEN|COLUMN|last", help="The CTC blank, if it has no usual name.")
    ] = None,
    separator: Annotated[
        str | None, Option(metavar="TOKEN|none", help="The token between words, if it has no usual name.")
    ] = None,
    language: Annotated[
        str | None,
        Option(
            metavar="CODE", help="Of a grammar's numbers (de), or of a vocab.json that has several (deu)."
        ),
    ] = None,
    pieces: Annotated[
        Path | None, Option(metavar="FILE", help="The SentencePiece model that goes with --tokens.")
    ] = None,
    topology: Annotated[
        Literal["standard", "compact"] | None,
        Option(help="Of a CTC graph. Default: by the number of tokens."),
    ] = None,
    compiler: Annotated[
        Literal["direct", "openfst", "auto"],
        Option(help="Direct is fast; openfst runs the textbook recipe; auto does so for a small LM."),
    ] = "direct",
    stages: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the FST of each of OpenFst's stages here.")
    ] = None,
    lm_in_search: Annotated[
        bool,
        Option(
            "--lm-in-search",
            help="Compile only a small part of the LM, and apply the whole during the search.",
        ),
    ] = False,
    spell_numbers: SpellNumbers = False,
    g2p: Annotated[bool, Option("--g2p", help="Guess the pronunciations that the lexicon lacks.")] = False,
    reject: Annotated[bool, Option("--reject", help="Give no words for speech outside the grammar.")] = False,
    reject_cost: Annotated[
        float | None, Option(metavar="COST", help="Of each phone of such speech; lower rejects more.")
    ] = None,
    spell_unknown: Annotated[
        bool, Option("--spell-unknown", help="Spell words that the LM lacks, with CTC letters or pieces.")
    ] = False,
    unknown_cost: Annotated[
        float | None, Option(metavar="COST", help="Of each such word; lower spells more. Default: 8.")
    ] = None,
) -> Report:
    """Compile a decoding graph for an acoustic or CTC model.

    Example: wfst graph --lm questions.lm --model en-us -o graph
    """
    from wfst.compiler.build import NUMBERS_NEED_GRAMMAR, check_compiler, compile_graph
    from wfst.compiler.direct.compiler import timed
    from wfst.compiler.fillers import Fillers
    from wfst.compiler.grammar_files import read_grammar
    from wfst.compiler.ingredients import gather
    from wfst.files.output import atomic_folder
    from wfst.grammar.symbols import is_word
    from wfst.graph.folder import save_graph
    from wfst.graph.graph import check_weights
    from wfst.lexicon.tokens import read_tokens
    from wfst.lm.store import load_lm

    if (lm is None) == (grammar is None):
        raise WfstError("a graph needs exactly one of --lm and --grammar. Give one.")
    if grammar is not None and backoff == "exact":
        raise WfstError("--backoff exact needs a language model, and --grammar is used as it is. Give --lm.")
    if spell_numbers and grammar is None:
        raise WfstError(NUMBERS_NEED_GRAMMAR)
    of_numbers = None
    # The codes of numbers have two letters, and those of MMS's vocabularies three.
    if grammar and language and (tokens is None or len(re.split("[-_]", language)[0]) == 2):
        of_numbers = language
        language = None
    if tokens is None and any(each is not None for each in (blank, separator, language, pieces)):
        raise WfstError(
            "--blank, --separator, --language and --pieces describe --tokens. Give that, or leave them out."
        )
    check_weights(alpha, word_penalty)
    check_compiler(compiler)
    seconds: dict[str, float] = {}
    fillers = Fillers(reject, reject_cost, spell_unknown, unknown_cost)
    with timed(seconds, "reading"):
        own = None if grammar is None else read_grammar(grammar, words, spell_numbers, of_numbers)
    ingredients = gather(
        own if own else load_lm(str(lm), words=words) if words else str(lm),
        model=model,
        tokens=read_tokens(tokens, blank, separator, language=language, pieces=pieces) if tokens else None,
        hmms=hmms,
        lexicon=lexicon,
        backoff=backoff,
        topology=topology,
        lm_in_search=lm_in_search,
        g2p=g2p,
        fillers=fillers,
        seconds=seconds,
    )
    with nullcontext() if stages is None else atomic_folder(stages, "stages") as draft:
        built = compile_graph(ingredients, compiler, seconds, draft)
    with timed(seconds, "writing"):
        built = built.reweighted(alpha, word_penalty)
        save_graph(built, output)
    left_out = ingredients.left_out
    data = {
        "states": built.fst.num_states,
        "arcs": built.fst.num_arcs,
        "words": sum(map(is_word, built.words)) - 1,
        "words_left_out": len(left_out.words),
        "running_words_left_out": None if left_out.running is None else 100 * left_out.running,
        "probability_left_out": None if left_out.probability is None else 100 * left_out.probability,
        **_roles(ingredients),
        "alpha": built.info.alpha,
        "word_penalty": built.info.word_penalty,
        "compiler": built.info.built_from["compiler"],
        "seconds": seconds,
    }
    return Report(data, _as_text(data))


def _roles(ingredients: "Ingredients") -> dict[str, str | None]:
    """The tokens or the phone that were taken for what is no part of a word."""
    from wfst.lexicon.tokens import Tokens

    if not isinstance(units := ingredients.inventory, Tokens):
        return {"silence": units.phones[units.silence] if units.silence >= 0 else None}
    columns = {"blank": units.blank, "separator": units.separator, "silence": units.silence}
    return {role: None if column is None else units.names[column] for role, column in columns.items()}


def _as_text(data: dict[str, Any]) -> str:
    rows = {}
    for key, value in data.items():
        name = key.replace("_", " ")
        if key in ("blank", "separator", "silence"):
            rows[name] = "none" if value is None else value if value.strip() else repr(value)
        elif key == "running_words_left_out" and value:
            rows[name] = f"about {value:.2f}%"
        elif key == "probability_left_out" and value:
            rows[f"unigram {name}"] = f"{value:.2f}%"
        elif key == "seconds":
            rows["time"] = ", ".join(f"{stage} {taken:.2f} s" for stage, taken in value.items())
        elif key not in ("running_words_left_out", "probability_left_out"):
            rows[name] = value if isinstance(value, str) else f"{value:,.10g}"
    return "\n".join(f"{name:<{max(map(len, rows))}}  {value}" for name, value in rows.items())
