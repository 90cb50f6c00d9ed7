"""Flags from the options that the library declares."""

import inspect
import re
import sys
from collections.abc import Iterator
from dataclasses import MISSING, Field
from typing import Annotated, Any

import typer

from wfst.options import Option, Options, declared


def flags_of(options: type[Options]) -> Iterator[tuple[inspect.Parameter, Option]]:
    """A flag that is not given is None, so that the library's own default holds."""
    names = {field.name for field, _ in declared(options)}

    def as_flag(quoted: re.Match[str]) -> str:
        return _flag(quoted[1]) if quoted[1] in names else quoted[0]

    for field, spec in declared(options):
        if field.default is MISSING:
            continue
        text = re.sub(r"`(\w+)`", as_flag, spec.flag_help or spec.help)
        if field.default and field.default is not True:
            text += f"  [default: {field.default}]"
        # Typer gives an unnamed switch a --no- form, which only one that is on by default needs.
        spelled = [] if field.default is True else [_flag(field.name)]
        flag = typer.Option(*spelled, metavar=spec.metavar, help=text)
        kind: Any = Annotated[_type_of(field, options) | None, flag]
        yield (
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind),
            spec,
        )


def given_to(options: type[Options], given: dict[str, Any]) -> dict[str, Any]:
    """Take the flags of these options out of those that were given."""
    return {field.name: given.pop(field.name) for field, _ in declared(options) if field.name in given}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _type_of(field: Field[Any], options: type[Options]) -> Any:
    if isinstance(field.default, bool):
        return bool
    if not isinstance(field.type, str):
        return field.type
    try:
        return eval(field.type, vars(sys.modules[options.__module__]))
    except NameError:  # It takes an object of the library, or else the name of a file.
        return str
