"""A cached kernel is never older than the code that went into it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import wfst
from wfst import dispatchers, jit

KERNEL = """
from wfst.jit import kernel
from wfst.middle import doubled

@kernel
def answer():
    return doubled()
"""
MIDDLE = """
from wfst.constant import (
    VALUE,
)
from wfst.jit import step

@step
def doubled():
    return 2 * VALUE
"""


PROGRAM = """
from wfst.top import answer
from wfst.version import code_digest

print(answer(), len(answer.dispatcher.stats.cache_hits), code_digest())
"""
# Root may write anywhere, so the refusal comes from Python's audit of each attempt.
READ_ONLY = """
import os, sys

def refuse(event, arguments):
    if event == "open" and "__pycache__" in str(arguments[0]) and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        raise PermissionError

sys.addaudithook(refuse)
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "wfst"
    folder.mkdir()
    for name in ("jit.py", "dispatchers.py", "kernel_cache.py", "link_only.py", "progress.py", "version.py"):
        shutil.copy(Path(wfst.__file__).with_name(name), folder)
    for name, text in {"__init__": "", "top": KERNEL, "middle": MIDDLE, "constant": "VALUE = 1"}.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run_in(package, before=""):
    """As a user who has no home."""
    environment = os.environ | {"XDG_CACHE_HOME": os.devnull, "HOME": os.devnull, "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-Bc", before + PROGRAM]
    return subprocess.run(
        command, cwd=package.parent, env=environment, text=True, capture_output=True, check=True
    )


def test_a_kernel_and_the_code_digest_follow_an_edit_two_imports_away(package):
    first = run_in(package).stdout.split()
    (package / "constant.py").write_text("VALUE = 3")
    edited = run_in(package).stdout.split()
    assert (first[:2], edited[:2]) == (["2", "0"], ["6", "0"])
    assert first[2] != edited[2]


def test_a_cache_that_cannot_be_written_is_read_even_if_the_sources_have_new_times(package):
    digest = run_in(package).stdout.split()[2]
    os.utime(package / "top.py", (0, 0))
    again = run_in(package, READ_ONLY)
    assert (again.stdout.split(), again.stderr) == (["2", "1", digest], "")


def test_a_kernel_that_cannot_be_saved_runs_with_a_warning(package):
    done = run_in(package, READ_ONLY)
    assert done.stdout.startswith("2 0") and "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize("option", ["_nrt", "an_option_that_numba_dropped"])
def test_steps_work_whether_or_not_numba_knows_an_option(option, monkeypatch):
    monkeypatch.setattr(dispatchers, "_STEP_OPTIONS", {option: False})

    @jit.step
    def first(values):
        return values[0]

    assert numba.njit(lambda values: first(values))(np.array([7])) == 7


INTERPRETED = """
import sys
from wfst.cli.main import run

assert run(["lm", "train", sys.argv[1], "-k", "4", "-o", sys.argv[2]]) == 0
print("numba" in sys.modules)
"""


@pytest.mark.parametrize(("lines", "needs_numba"), [(150, False), (3000, True)])
def test_a_small_text_is_counted_without_numba_and_gives_the_same_model(lines, needs_numba, tmp_path, run):
    random = np.random.default_rng(0)
    words = [f"{'é' * (number % 9)}w{number}" for number in range(3000)]
    sentences = (" ".join(words[at % 3000] for at in random.zipf(1.2, 9)) for _ in range(lines))
    (text := tmp_path / "text.txt").write_text("\n".join(sentences), encoding="utf-8")
    command = [sys.executable, "-c", INTERPRETED, text, tmp_path / "fresh.lm"]
    assert subprocess.check_output(command, text=True).split()[-1] == str(needs_numba)
    run("lm", "train", text, "-k", 4, "-o", tmp_path / "compiled.lm")
    assert (tmp_path / "fresh.lm").read_bytes() == (tmp_path / "compiled.lm").read_bytes()
