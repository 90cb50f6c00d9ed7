"""Imports point one way."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "wfst"

BASE = {"errors", "progress", "arrays", "jit", "threads"}
MAY_IMPORT = {name: set() for name in BASE} | {"formats": BASE}
MAY_IMPORT |= {name: BASE | {"formats"} for name in ("lm", "acoustic", "decode")}
MAY_IMPORT["graph"] = BASE | {"formats", "lm"}
MAY_IMPORT["tasks"] = MAY_IMPORT["graph"] | {"graph", "acoustic", "decode"}
MAY_IMPORT["evaluate"] = MAY_IMPORT["__init__"] = MAY_IMPORT["tasks"] | {"tasks", "evaluate"}
MAY_IMPORT["cli"] = MAY_IMPORT["__main__"] = MAY_IMPORT["evaluate"] | {"cli"}

PEERS = {"kaldi_decoder", "kaldifst", "kaldilm", "kenlm", "pocketsphinx", "flashlight", "recipes", "tests"}


def imports():
    """Each (file, its layer, a module that it imports), wherever in the file the import stands."""
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, layer, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, layer, [*node.module.split("."), alias.name]) for alias in node.names)


def test_each_layer_imports_only_those_below_it():
    upward = [
        (path.name, module)
        for path, layer, module in imports()
        if module[0] == "wfst" and module[1:2] not in ([], [layer], ["__version__"])
        if module[1] not in MAY_IMPORT[layer]
    ]
    assert upward == []


def test_only_the_graph_package_imports_openfst():
    assert {layer for _, layer, module in imports() if module[0] in ("pynini", "pywrapfst")} <= {"graph"}


def test_the_product_imports_no_peer():
    assert [(path.name, module) for path, _, module in imports() if module[0] in PEERS] == []
