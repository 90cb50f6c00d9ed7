"""An option is declared once: as a dataclass field with its default, its check and its help.

Python's keywords and the commands' flags are both made from those fields.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from wfst.errors import WfstError

Keywords = ParamSpec("Keywords")
Declared = TypeVar("Declared", bound="Options")
Owner = TypeVar("Owner")
Result = TypeVar("Result")


class Check(NamedTuple):
    holds: Callable[[Any], bool]
    remedy: str  # what to give


class Option(NamedTuple):
    help: str  # It names other options in backticks, which the commands turn into flags.
    metavar: str | None = None
    check: Check | None = None  # is not asked about the default
    needs: str | None = None  # the option without which this one does nothing
    heading: str | None = None  # in the command's help
    flag_help: str | None = None  # where the flag takes fewer kinds of value than the keyword


def option(default: Any, help: str, metavar: str | None = None, **more: Any) -> Any:
    """A field of `Options`. `more` has the rest of `Option`. An option with no default is positional."""
    return field(
        default=default, kw_only=default is not MISSING, metadata={"": Option(help, metavar, **more)}
    )


def declared(options: "type[Options] | Options") -> list[tuple[Field[Any], Option]]:
    return [(each, each.metadata[""]) for each in fields(options)]


def between(low: float, high: float, what: str) -> Check:
    return Check(
        lambda value: isinstance(value, Real) and low <= float(value) <= high, f"{what} from {low} to {high}"
    )


def above_zero(what: str) -> Check:
    return Check(lambda value: isinstance(value, Real) and float(value) > 0, f"{what} above 0")


def whole_number(least: int, most: float, what: str) -> Check:
    return Check(lambda value: isinstance(value, Integral) and least <= int(value) <= most, what)


def check(name: str, value: object, rule: Check | None, default: object = None) -> None:
    if value is not default and rule is not None and not rule.holds(value):
        shown = repr(value) if isinstance(value, str) else value
        raise WfstError(f"`{name}` is {shown}. Give {rule.remedy}.")


ALPHA = between(0, 1000, "the language model's weight,")
WORD_PENALTY = between(-10_000, 10_000, "a cost")
NBEST = whole_number(1, 100_000, "a whole number from 1 to 100,000")


@dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for each, spec in declared(self):
            value = getattr(self, each.name)
            if spec.needs and value is not each.default and not getattr(self, spec.needs):
                raise WfstError(f"`{each.name}` alone does nothing. Give `{spec.needs}` too.")
            check(each.name, value, spec.check, each.default)


def documented(owner: Owner, options: Any = None) -> Owner:
    """Put the help of each option where the docstring says OPTIONS."""
    options = options or owner
    lines = (f"{each.name}: {spec.help}" for each, spec in declared(options))
    text = "\n".join(
        textwrap.fill(line, 106, initial_indent=" " * 4, subsequent_indent=" " * 8) for line in lines
    )
    owner.__doc__ = inspect.cleandoc(owner.__doc__ or "").replace("    OPTIONS", text)
    return owner


def taking(
    options: Callable[Keywords, Declared],
) -> Callable[[Callable[[Declared], Result]], Callable[Keywords, Result]]:
    """Give a function of one `Options` the fields as its own arguments, for callers, `help` and mypy."""
    return lambda function: _with_fields(function, options, 0)


def method_taking(
    options: Callable[Keywords, Declared],
) -> Callable[[Callable[[Owner, Declared], Result]], Callable[Concatenate[Owner, Keywords], Result]]:
    return lambda function: _with_fields(function, options, 1)


def _with_fields(function: Callable[..., Result], options: Any, kept: int) -> Callable[..., Result]:
    own = inspect.signature(function)
    parameters = [*list(own.parameters.values())[:kept], *inspect.signature(options).parameters.values()]
    signature = own.replace(parameters=parameters)

    @functools.wraps(function)
    def call(*positional: Any, **named: Any) -> Result:
        try:
            signature.bind(*positional, **named)
        except TypeError as error:  # The options' own message would name a class that the caller never saw.
            raise TypeError(f"{function.__qualname__}() {error}") from None
        return function(*positional[:kept], options(*positional[kept:], **named))

    call.__dict__["__signature__"] = signature
    call.__annotations__ = {each.name: each.type for each in fields(options)} | {
        "return": own.return_annotation
    }
    return documented(call, options)
