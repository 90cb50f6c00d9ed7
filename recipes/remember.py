"""Keep the variables that `make` was given, so that later targets in the same OUT use them too.

The Makefile exports the values, and names the variables here. It reads the file itself.
"""

import os
import shlex
import sys
from pathlib import Path

from recipes.command import run
from wfst.demo import demo_folder
from wfst.errors import InputError, WfstError
from wfst.files.output import write_text

HEADER = "# Settings of make, version 1. Delete a line to return to its default."


def read_settings(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    lines = os.fsdecode(path.read_bytes()).split("\n")
    if lines[0] != HEADER:
        raise InputError(path, "make did not write this file", "move it away, or give another OUT=")
    return dict(line.split("=", 1) for line in lines[1:] if "=" in line)


def save(path: Path, given: list[str]) -> None:
    stored = read_settings(path)
    settings = stored | {name: os.environ[name] for name in given}
    if settings != stored:
        lines = [HEADER, *(f"{name}={value}" for name, value in settings.items())]
        write_text(path, "\n".join([*lines, ""]))


def begin(path: Path, given: list[str]) -> None:
    """Say what is remembered."""
    stored = read_settings(path)
    if kept := [f"{name}={shlex.quote(value)}" for name, value in stored.items() if name not in given]:
        print(f"Remembered in {path}: {' '.join(kept)}")


def protect(path: Path, given: list[str]) -> None:
    """Stop if the demo's text, which nobody asked for, would replace a model of another text."""
    model = path.with_name("model.lm")
    # LM_FLAGS can give the demo's model other words, such as pieces.
    if {"TEXT", "LM_FLAGS"} & read_settings(path).keys() or "TEXT" in given or not model.is_file():
        return
    if not _is_demos(model):
        raise WfstError(
            f"{model} was not made from the demo's text, which would now replace it. "
            "Give its text as TEXT=, with its K= and PF=, or give another OUT=."
        )


def _is_demos(model: Path) -> bool:
    from wfst.lm.store import load_lm

    return set(load_lm(model).words[3:]) == set((demo_folder() / "questions.txt").read_text("utf-8").split())


def main() -> None:
    action, *given = sys.argv[1:]
    {"begin": begin, "protect": protect, "save": save}[action](Path(os.environ["OUT"], "settings.txt"), given)


if __name__ == "__main__":
    run(main)
