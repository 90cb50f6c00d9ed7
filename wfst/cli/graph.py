"""`wfst graph`: compile a decoding graph."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from wfst.cli.common import Report, command
from wfst.cli.slots import SlotFiles, slot_files
from wfst.compiler.options import BuildOptions
from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.compiler.ingredients import Ingredients

app = typer.Typer()


@command(app, "graph", options=[BuildOptions])
def graph(
    output: Annotated[Path, Option("-o", "--output", metavar="GRAPH", help="Folder to write.")],
    lm: Annotated[
        str | None, Option("--lm", metavar="LM", help="Language model: en-us, ARPA, KenLM, native, G.fst.")
    ] = None,
    grammar: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="In place of --lm: a sentence a line, JSGF, Home Assistant's YAML, FSG or OpenFst.",
        ),
    ] = None,
    words: Annotated[
        Path | None, Option(metavar="FILE", help="Word table of an FST that holds none.")
    ] = None,
    blank: Annotated[
        str | None, Option(metavar="TOKEN|COLUMN|last", help="The CTC blank, if it has no usual name.")
    ] = None,
    separator: Annotated[
        str | None, Option(metavar="TOKEN|none", help="The token between words, if it has no usual name.")
    ] = None,
    pieces: Annotated[
        Path | None, Option(metavar="FILE", help="The SentencePiece model that goes with --tokens.")
    ] = None,
    stages: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the FST of each of OpenFst's stages here.")
    ] = None,
    slots: SlotFiles = None,
    **options: Any,
) -> Report:
    """Compile a decoding graph for an acoustic or CTC model.

    Example: wfst graph --lm questions.lm --model en-us -o graph
    """
    from wfst.cli.ahead import compiling_search_meanwhile
    from wfst.compiler.build import build
    from wfst.compiler.direct.compiler import timed
    from wfst.compiler.grammar_files import is_written_grammar, read_grammar
    from wfst.grammar.symbols import is_word
    from wfst.graph.folder import save_graph
    from wfst.lexicon.tokens import read_tokens
    from wfst.lm.store import load_lm

    if (lm is None) == (grammar is None) and (lm is not None or words is not None):
        raise WfstError("a graph needs exactly one of --lm and --grammar. Give one.")
    if grammar is not None and options.get("backoff") == "exact":
        raise WfstError("--backoff exact needs a language model, and --grammar is used as it is. Give --lm.")
    tokens = options.get("tokens")
    of_tokens = options.pop("language", None)
    of_numbers = None
    # The codes of numbers have two letters, and those of MMS's vocabularies three.
    if grammar and of_tokens and (tokens is None or len(re.split("[-_]", of_tokens)[0]) == 2):
        of_numbers, of_tokens = of_tokens, of_numbers
    if of_tokens and options.get("model") is not None:
        options["model"] = f"{options['model']}:{of_tokens}"
        of_tokens = None
    if tokens is None and any(each is not None for each in (blank, separator, of_tokens, pieces)):
        raise WfstError(
            "--blank, --separator, --language and --pieces describe --tokens. Give that, or leave them out."
        )
    seconds: dict[str, float] = {}
    language: Any = lm
    with timed(seconds, "reading"):
        if grammar is not None:
            language = read_grammar(grammar, words, options.pop("spell_numbers", False), of_numbers)
        elif words is not None or is_written_grammar(lm):  # --lm never takes a text for a list of sentences.
            language = load_lm(language, words=words)
        if tokens is not None:
            options["tokens"] = read_tokens(tokens, blank, separator, language=of_tokens, pieces=pieces)
    declared = BuildOptions(language, slots=slot_files(slots), **options)
    with compiling_search_meanwhile(output):
        built, ingredients = build(declared, seconds, stages)
        with timed(seconds, "writing"):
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
