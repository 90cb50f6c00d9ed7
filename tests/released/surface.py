"""What programs can depend on, as a set of plain facts.

At a release, `python -m tests.released.surface > tests/released/VERSION.txt` records them. Such a file is
never edited: test_surface.py requires that each fact in it still holds.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import re
import runpy
import shlex
import shutil
import string
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import typer.main

import wfst
from wfst.cli import main

ROOT = Path(__file__).parents[2]

# Between them, these print every JSON key. They run in order, beside a copy of the demo.
COMMANDS = """
lm train questions.txt -o model.lm
lm eval model.lm questions.txt
lm score model.lm questions.txt --by-word
lm sample model.lm
lm prune model.lm --threshold 1e-4 -o pruned.lm
lm mix model.lm pruned.lm -o mixed.lm
lm convert model.lm -o model.arpa
lm cluster questions.txt -n 5 -o classes.txt
lm train questions.txt --classes classes.txt -o class.lm
lm eval class.lm questions.txt
lm add class.lm ebro --like nile -o added.lm
lm compile class.lm --dev questions.txt -o compiled.lm
lm alergia questions.txt -o alergia.lm
lexicon questions.txt --model en-us -o lexicon.txt
graph --lm model.lm --model en-us -o graph
decode graph audio
decode graph audio -o heard.txt
score audio/text wrong.txt --aligned --confusions 3 --by-speaker --compare heard.txt --model en-us
score audio/text wrong.txt --classes classes.txt
tune graph audio --keep-weights -o pruning.json
export graph --for openfst -o exported
align audio -o aligned
am scores en-us audio -o scores
am train audio --lexicon lexicon.txt --kind monophone -o trained
sweep questions.txt --data audio --model en-us -k 2 --pf 1 --cache cache -o sweep
sweep --clear-cache --cache cache
decode graph audio --nbest 2 --confidence --lattices lattices
decode graph audio --endpoint --nbest 2 --confidence
rescore lattices --lm model.lm --nbest 2
score audio/text lattices --cer
score audio/text confident.json
graph --grammar tagged.txt --model en-us --reject -o commands
decode commands audio --endpoint
graph --lm model.lm --tokens tokens.txt -o spelled
precompile
"""
# The keys of these objects are the user's ids and words, and not names of ours.
BY_USER_KEY = {"transcripts", "failures", "failed", "skipped", "log_likelihoods", "speakers", "alignments"}
BY_USER_KEY |= {"missing", "filled", "unknown"}
INTERNAL = {"wfst.Pruning.limits"}  # The manual never showed these.


def python_names():
    for name in wfst.__all__:
        yield from _described(f"wfst.{name}", getattr(wfst, name))


def python_results():
    """The objects that public functions return, as far as the manual shows them."""
    lm = wfst.train_lm(corpus := wfst.Corpus.from_sentences(["a b", "b a", "a"] * 9))
    stored = ROOT / "tests" / "stored" / "graph-v1"
    recognizer = wfst.Recognizer(stored)
    shown = {
        "evaluate_lm": (wfst.evaluate_lm(lm, corpus), "perplexity"),
        "score_sentences": (wfst.score_sentences(lm, ["a"])[0], "log10_probability"),
        "cluster_words": (wfst.cluster_words(corpus, 2), "classes perplexity"),
        "train_alergia": (wfst.train_alergia(corpus), "lm level_states weights"),
        "score": (wfst.score({"u": ["a"]}, {"u": ["a"]}), "wer percent_w interval"),
        "stream": (recognizer.stream(), "push partial finish"),
        "GraphParts.G": (wfst.GraphParts(wfst.load_graph(stored)).G, "to_pynini"),
    }
    for source, (result, names) in shown.items():
        yield from (f"result of {source} has {name}" for name in names.split() if hasattr(result, name))


def _described(path, thing):
    yield path
    if not inspect.isclass(thing):
        yield from _arguments(path, thing) if callable(thing) else ()
        return
    if thing.__name__ in (
        "Recognizer",
        "Pruning",
        "Audio",
        "GraphParts",
        "Transcript",
        "Corpus",
        "Endpoint",
        "Hotword",
    ):
        yield from _arguments(path, thing)
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for name in {*fields, *vars(thing)}:
        if not name.startswith("_") and f"{path}.{name}" not in INTERNAL:
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(thing, name, None)) and callable(member):
                yield from _arguments(f"{path}.{name}", member)


def _arguments(path, function):
    parameters = list(inspect.signature(function).parameters.values())
    for position, each in enumerate(parameters):
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{path} takes {each.name}"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.POSITIONAL_ONLY):
            yield f"{path} takes {each.name} at {position}"
    required = (each.name for each in parameters if each.default is each.empty)
    yield f"{path} requires {' '.join(required)}".strip()


def commands(command=None, path="wfst"):
    command = command or typer.main.get_command(main.app)
    yield path
    positions = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} takes argument {position}" for position in range(len(positions)))
    options = [each for each in command.params if each not in positions]
    for each in options:
        for flag in (*each.opts, *each.secondary_opts):
            yield f"{path} {flag}" + ("" if each.is_flag else " VALUE")
            yield from (f"{path} {flag} {choice}" for choice in _choices(command, each))
    yield f"{path} requires {' '.join(sorted(max(o.opts, key=len) for o in options if o.required))}".strip()
    for name, part in getattr(command, "commands", {}).items():
        yield from commands(part, f"{path} {name}")


def _choices(command, option):
    """As the help lists them: `<a|b>` or `[a|b]`."""
    shown = option.get_help_record(typer.Context(command))
    listed = re.search(r"[<\[]([\w-]+(?:\|[\w-]+)+)[>\]]$", shown[0] if shown else "")
    return listed[1].split("|") if listed else []


def json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "recipes" / "demo", ".", dirs_exist_ok=True)
        Path("wrong.txt").write_text(Path("audio/text").read_text().replace("how", "what"))
        said = [line.split(maxsplit=1)[1] for line in Path("audio/text").read_text().splitlines()]
        Path("tagged.txt").write_text("".join(f"({sentence}) {{question}}\n" for sentence in said))
        Path("tokens.txt").write_text("\n".join(["<blk>", "|", "'", *string.ascii_lowercase]))
        for line in COMMANDS.strip().splitlines():
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                assert main.run([*shlex.split(line), "--json"]) == 0, line
            if "--lattices" in line:
                Path("confident.json").write_text(printed.getvalue())
            name = re.match(r"(lm |am )?\w+", line)[0]
            yield from (f"wfst {name} prints {key}" for key in _keys(json.loads(printed.getvalue())))


def _keys(value, path="", by_user_key=False):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'*' if by_user_key else key}"
            yield from [] if by_user_key else [inner]
            yield from _keys(item, inner, not by_user_key and key in BY_USER_KEY)


def make():
    text = (ROOT / "Makefile").read_text()
    yield from (f"make {name}" for name in re.findall(r"^([a-z]+):", text, re.MULTILINE))
    settings = text.partition("VERBATIM =")[0]
    yield from (f"make {name}=" for name in re.findall(r"^([A-Z_0-9]+) =", settings, re.MULTILINE))


def recipes():
    """Each recipe that the manual names, stopped when it has made its parser."""
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    for module in {"recipes.bench", *re.findall(r"python -m (recipes[\w.]*\w)", manual)}:
        yield from recipe(module)


def recipe(module):
    class Parsed(BaseException):
        pass

    def stop(parser, *_):
        raise Parsed(parser)

    try:
        with mock.patch.object(argparse.ArgumentParser, "parse_args", stop), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # One recipe may have imported another.
            runpy.run_module(module, run_name="__main__")
    except Parsed as parsed:
        yield from _parser(f"python -m {module}", parsed.args[0])


def _parser(path, parser):
    yield path
    positions = [action for action in parser._actions if not action.option_strings]
    yield from (f"{path} takes argument {position}" for position in range(len(positions)))
    for action in parser._actions:
        yield from (f"{path} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, part in action.choices.items():
                yield from _parser(f"{path} {name}", part)


if __name__ == "__main__":
    with contextlib.redirect_stdout(sys.stderr):
        found = {*python_names(), *python_results(), *commands(), *json_keys(), *make(), *recipes()}
    print("\n".join(sorted(found)))
