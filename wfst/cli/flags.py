"""The library names arguments as Python does. On the command line, its messages name the flags."""

import re
import shlex
from collections.abc import Iterator
from typing import Any

import typer
import typer.main

_ARGUMENT = re.compile(r"`([a-z][a-z_0-9]*)(?:=([^`]+))?`")
_FLAG_OF = {"k": "-k", "target": "--for", "form": "--format", "parts": "--part", "slots": "--slot"}


def with_flags(message: str, app: typer.Typer) -> str:
    """Rewrite `word_penalty` as --word-penalty, and `backoff='exact'` as --backoff exact."""
    if not _ARGUMENT.search(message):
        return message
    flags = set(_flags(typer.main.get_command(app)))

    def as_flag(argument: re.Match[str]) -> str:
        name, value = argument.groups()
        if (flag := _FLAG_OF.get(name, "--" + name.replace("_", "-"))) not in flags:
            return argument[0]  # The backticks were in the user's own text.
        return flag if value in (None, "True") else f"{flag} " + shlex.quote(value.strip("[]'\""))

    return _ARGUMENT.sub(as_flag, message)


def _flags(command: Any) -> Iterator[str]:
    yield from (flag for parameter in command.params for flag in parameter.opts)
    for part in getattr(command, "commands", {}).values():
        yield from _flags(part)
