"""Imports point one way."""

import ast
import functools
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "wfst"

# A row imports only the rows below it. docs/architecture.md has the same table.
ROWS = [
    "__init__ __main__",
    "cli",
    "serve transcription",
    "sweep",
    "train",
    "tuning",
    "decode alignment",
    "search export",
    "compiler",
    "graph lattice",
    "writing",
    "lm acoustic evaluate",
    "grammar",
    "data",
    "text lexicon fst",
    "files",
    "hub installed jit memory misuse options parallel table",
    "dispatchers",
    "kernel_cache link_only vectors",
    "arrays demo errors progress version words",
]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names.split()}

PEERS = {"kaldi_decoder", "kaldifst", "kaldilm", "kenlm", "pocketsphinx", "flashlight", "recipes", "tests"}


@functools.cache
def nodes(path):
    """A file's imports and constants."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom | ast.Constant)]


def imports():
    """Each (file, its package, a module that it imports), wherever in the file the import stands."""
    for path in PACKAGE.rglob("*.py"):
        package = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in nodes(path):
            if isinstance(node, ast.Import):
                yield from ((path, package, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, package, [*node.module.split("."), alias.name]) for alias in node.names)


def test_each_package_imports_only_those_below_it():
    upward = [
        (path.name, module)
        for path, package, module in imports()
        if module[0] == "wfst" and module[1:2] != [package]
        if ROW_OF[(*module, "__init__")[1]] <= ROW_OF[package]
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    import graphlib

    needs = {}
    for path, _, module in imports():
        if path.name == "options.py" and module[:2] != ["wfst", "options"]:
            continue  # Options name the types of their values, for mypy alone.
        for candidate in (module, module[:-1]):
            if (file := PACKAGE.parent.joinpath(*candidate or "_").with_suffix(".py")).is_file():
                needs.setdefault(path, set()).add(file)
                break
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 100


def test_no_two_classes_have_one_name():
    sources = (path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    names = [name for source in sources for name in re.findall(r"^class _?(\w+)", source, re.MULTILINE)]
    assert {name for name in names if names.count(name) > 1} == set()


def test_one_file_imports_openfst():
    files = {path for path, _, module in imports() if module[0] in ("pynini", "pywrapfst")}
    assert files == {PACKAGE / "fst" / "algorithms.py"}


def test_the_product_imports_no_peer():
    assert [(path.name, module) for path, _, module in imports() if module[0] in PEERS] == []


def test_the_library_names_no_flag_of_ours_except_in_a_whole_command():
    """It writes `word_penalty`, and wfst.cli.flags makes that --word-penalty."""
    from tests.released.surface import commands

    ours = {word for fact in commands() for word in fact.split() if word.startswith("--")}
    named = [
        (path.name, flag)
        for path in PACKAGE.rglob("*.py")
        if path.parent.name != "cli"
        and path.name not in ("grid.py", "page.py", "rows.py")  # A sweep's report
        for node in nodes(path)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if not re.search(r"\bwfst [a-z]+|decoder_main|mkgraph|phonetisaurus-", node.value)
        for flag in re.findall(r"--[a-z][a-z0-9-]+(?![\w.=])|--[a-z-]+(?=\.(?:\s|$))", node.value)
        if flag in ours
    ]
    assert named == []
