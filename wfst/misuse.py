"""An error that shows the right call, when a public function was given the wrong type.

Arguments are checked only after a call has failed. So the check costs nothing, and refuses nothing that
works.
"""

import functools
import inspect
import sys
import typing
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from wfst.errors import WfstError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class WrongTypeError(WfstError, TypeError):
    """An argument is not of a type that the function takes."""


def explaining_types(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The message quotes the argument's line of the docstring, and its example."""

    @functools.wraps(function)
    def call(*positional: Arguments.args, **named: Arguments.kwargs) -> Result:
        try:
            return function(*positional, **named)
        except (TypeError, AttributeError, ValueError, LookupError) as error:
            if isinstance(error, WfstError) or not (fault := _wrong_argument(function, positional, named)):
                raise
            raise WrongTypeError(_message(function, *fault)) from None

    return call


def _wrong_argument(
    function: Callable[..., Any], positional: tuple[Any, ...], named: dict[str, Any]
) -> tuple[str, object] | None:
    import numpy as np
    from typeguard import TypeCheckError, check_type

    try:
        given = inspect.signature(function).bind(*positional, **named).arguments
    except TypeError:  # Python's own message says which argument is missing or unknown.
        return None
    for name, value in given.items():
        if (hint := _hint(function, name)) is not None:
            try:
                check_type(value.item() if isinstance(value, np.generic) else value, hint)
            except TypeCheckError:
                return name, value
    return None


def _hint(function: Callable[..., Any], name: str) -> Any:
    """None if there is none, or it names a type that has not been imported."""

    def holder() -> None: ...

    holder.__annotations__ = {name: function.__annotations__.get(name, Any)}
    # Options name types that their files do not import. No two classes of the package share a name.
    modules = [module for key, module in list(sys.modules.items()) if key.startswith("wfst.")]
    known = {key: value for module in modules for key, value in vars(module).items()}
    try:
        return typing.get_type_hints(holder, known | inspect.unwrap(function).__globals__)[name]
    except NameError:
        return None


def _message(function: Callable[..., Any], name: str, value: object) -> str:
    import doctest
    import re
    import reprlib

    owner, _, method = function.__qualname__.partition(".")
    is_constructor = method == "__init__"
    described = getattr(sys.modules[function.__module__], owner) if is_constructor else function
    text = inspect.getdoc(described) or ""
    title = owner if is_constructor else function.__name__
    lines = [f"`{name}` of {title} cannot be {reprlib.repr(value)} (of type {type(value).__name__})."]
    if meaning := re.search(rf"^    {name}: (.*(?:\n {{8}}.*)*)", text, re.MULTILINE):
        lines.append(f"{name}: {' '.join(meaning[1].split())}")
    if example := [each.source.rstrip() for each in doctest.DocTestParser().get_examples(text)]:
        lines += ["For example:", *(f"    {line}" for each in example for line in each.splitlines())]
    return "\n".join(lines)
