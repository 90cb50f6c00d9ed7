"""Errors that the user can act on. The command prints them without a traceback.

Messages name arguments as Python does, in backticks: `word_penalty`, or `backoff="exact"`. The command
shows its own flags in their place.
"""

import importlib
import logging
import os
import re
from collections.abc import Sequence
from types import ModuleType
from typing import Any

StrPath = str | os.PathLike[str]

_LONG_RUN = re.compile(r"\S{161,}")
_LONGEST_PATH = 400
_LONGEST_LINE = 1200
_MOST_LINES = 40


def shortened(message: str) -> str:
    """Cut what is too long to read, which can only be the user's own text. The start and the end stay."""

    def cut_run(run: re.Match[str]) -> str:
        is_path = os.sep in run[0] and len(run[0]) <= _LONGEST_PATH
        return run[0] if is_path else _cut(run[0], 60)

    lines = [_cut(_LONG_RUN.sub(cut_run, line), _LONGEST_LINE) for line in message.split("\n")]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES // 2 : 1 - _MOST_LINES // 2] = ["…"]
    return "\n".join(lines)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"


def _shorten_warning(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if (short := shortened(message)) != message:
        record.msg = short
        record.args = ()
    return True


logging.getLogger("wfst").addFilter(_shorten_warning)


def some_of(names: Sequence[str], shown: int = 3) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(names[:shown]) + (f" and {len(names) - shown:,} more" if len(names) > shown else "")


class WfstError(Exception):
    """Bad input or a missing requirement. The message gives the cause and the remedy."""

    def __str__(self) -> str:
        return shortened(super().__str__())


class InputError(WfstError):
    """A fault in one file."""

    def __init__(self, path: StrPath, cause: str, remedy: str, line: int | None = None) -> None:
        self.path = os.fspath(path)
        self.cause = cause
        self.remedy = remedy
        self.line = line
        name = "standard input" if self.path == "-" else self.path
        place = name if line is None else f"{name}, line {line}"
        super().__init__(f"{place}: {cause.rstrip('.')}. {remedy[:1].upper()}{remedy[1:].rstrip('.')}.")

    def __reduce__(self) -> tuple[Any, ...]:
        # Lets the error travel from a worker process.
        return type(self), (self.path, self.cause, self.remedy, self.line)


def require(module: str, extra: str) -> ModuleType:
    """Import a module that an extra provides, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise WfstError(
            f"this needs {module.partition('.')[0]}, which could not be imported ({error}). "
            f"Install it with: pip install 'ktss-wfst[{extra}]'"
        ) from error
