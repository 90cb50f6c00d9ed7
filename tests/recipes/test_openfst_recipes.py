import ast
import runpy
import shutil
import sys
from pathlib import Path

import pytest

pynini = pytest.importorskip("pynini")
pytest.importorskip("pocketsphinx")

from recipes import spoken_numbers, textbook_hclg  # noqa: E402


def printed_by(recipe, monkeypatch, capsys):
    nodes = list(ast.walk(ast.parse(Path(recipe.__file__).read_text(encoding="utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert modules - sys.stdlib_module_names == {"pynini", "wfst"}
    monkeypatch.setattr(sys, "argv", ["recipe"])
    runpy.run_path(shutil.copy(recipe.__file__, "mine.py"), run_name="__main__")
    return capsys.readouterr().out


def test_a_copy_of_the_textbook_recipe_hears_the_demo_from_any_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = printed_by(textbook_hclg, monkeypatch, capsys)
    assert printed.count(" states") == 12 and float(printed.split("WER ")[1].rstrip("%\n")) < 5


def test_numbers_are_heard_as_words_and_written_as_digits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = printed_by(spoken_numbers, monkeypatch, capsys)
    assert "awb set the heating to 21 degrees" in printed and "rms set the oven to 180 degrees" in printed
    assert set(spoken_numbers.spelling_rule().paths().istrings()) == set(map(str, range(1000)))
