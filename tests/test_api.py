import ast
import re
import subprocess
import sys
from pathlib import Path

import wfst

ROOT = Path(__file__).parents[1]


def test_the_manual_the_package_and_its_type_hints_list_the_same_names():
    rows = [
        line.split("|")[1]
        for line in (ROOT / "docs" / "api.md").read_text().partition("## Extras")[0].splitlines()
        if "| `" in line[:3]
    ]
    tree = ast.parse(Path(wfst.__file__).with_suffix(".pyi").read_text())
    hinted = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    assert set(re.findall(r"`(\w+)`", "".join(rows))) == set(wfst.__all__) == hinted
    assert all(getattr(wfst, name).__doc__ for name in wfst.__all__)


def test_help_needs_neither_numpy_nor_numba():
    program = "import sys, wfst.cli.main; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
