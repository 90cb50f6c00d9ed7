"""What all commands share: --json, --encoding, common options, and how a result is printed."""

import functools
import inspect
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, NamedTuple

import typer

from wfst.cli.declared import flags_of
from wfst.cli.flags import with_flags
from wfst.cli.help import with_help
from wfst.cli.paths import files_of
from wfst.files.guard import guarded
from wfst.files.text import text_encoding
from wfst.options import Options


class Report(NamedTuple):
    """A command's result: `data` for --json, else `text`, else `data` as a list."""

    data: Mapping[str, Any]
    text: str | None = None
    failed: bool = False  # part of the work failed: print the rest, and exit with 1
    has_advice: bool = False  # it holds messages of the library, which name arguments as Python does
    afterwards: Callable[[], object] = lambda: None  # what is left to do once it is printed


Command = Callable[..., Report]

Data = Annotated[
    list[str],
    typer.Argument(
        metavar="DATA", help="Audio files, score files (.npy, .ark, .scp), or folders, Kaldi's too."
    ),
]
Recordings = Annotated[
    list[str], typer.Argument(metavar="DATA", help="Audio files, manifests, or folders, Kaldi's too.")
]
AnyGraph = Annotated[
    str,
    typer.Argument(metavar="GRAPH", help="A folder from `wfst graph`, or with --words, any OpenFst file."),
]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Cores to use.  [default: all]")]
AllowCommands = Annotated[
    bool, typer.Option("--allow-commands", help="Run the shell commands in wav.scp or a score table.")
]

_JSON = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
_ENCODING = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="Encoding of text files, if not UTF-8.")
]
_PROVIDER = Annotated[
    str | None,
    typer.Option("--provider", metavar="NAME", help="Where an ONNX model runs: cpu, cuda, coreml..."),
]
_THREADS = Annotated[
    int | None,
    typer.Option("--threads", metavar="N", min=1, help="Cores for one run of an ONNX model.  [default: 1]"),
]


def command(
    app: typer.Typer,
    name: str,
    headings: Mapping[str, str] | None = None,
    options: Sequence[type[Options]] = (),
    only: str | None = None,
) -> Callable[[Command], Command]:
    """Register a function as a command, with the shared options. Its docstring is the help.

    Before it runs, its outputs are checked against its inputs and what is there. `cli/paths.py` tells
    which arguments are which.

    It gets a flag for each of the `options` (or `only` for those named) that it does not list itself, and
    finds those that were given in its `**options`.
    """

    def register(function: Command) -> Command:
        @functools.wraps(function)
        def run(*, as_json: bool, encoding: str | None, **arguments: Any) -> None:
            runtime = _onnx_runtime(arguments.pop("provider", None), arguments.pop("threads", None))
            with text_encoding(encoding), runtime, guarded(*files_of(name, parameters, arguments)):
                given = {key: value for key, value in arguments.items() if key in own or value is not None}
                report = function(**given)
            if text := to_json(report.data) if as_json else _as_text(report):
                print(with_flags(text, app) if report.failed or report.has_advice else text, flush=True)
            report.afterwards()
            if report.failed:
                raise typer.Exit(1)

        keyword = inspect.Parameter.KEYWORD_ONLY
        listed = inspect.signature(function, eval_str=True).parameters
        own = {key: each for key, each in listed.items() if each.kind != each.VAR_KEYWORD}
        flags: dict[str, inspect.Parameter] = {}
        sections = dict(headings or {})
        for flag, spec in (each for declaration in options for each in flags_of(declaration)):
            if flag.name not in own and (only is None or flag.name in only.split()):
                flags.setdefault(flag.name, flag)
            if headings and spec.heading:
                sections[spec.heading] = f"{sections.get(spec.heading, '')} {flag.name}"
        parameters = [
            *own.values(),
            *flags.values(),
            inspect.Parameter("as_json", keyword, default=False, annotation=_JSON),
            inspect.Parameter("encoding", keyword, default=None, annotation=_ENCODING),
        ]
        if {"model", "jobs"} <= {parameter.name for parameter in parameters}:  # It runs an acoustic model.
            parameters.append(inspect.Parameter("provider", keyword, default=None, annotation=_PROVIDER))
            parameters.append(inspect.Parameter("threads", keyword, default=None, annotation=_THREADS))
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        summary = " ".join((function.__doc__ or "").partition("\n\n")[0].split())
        takes_any = any(parameter.annotation is not typer.Context for parameter in parameters[:-2])
        app.command(name, cls=with_help(sections), short_help=summary, no_args_is_help=takes_any)(run)
        return function

    return register


@contextmanager
def _onnx_runtime(provider: str | None, threads: int | None) -> Iterator[None]:
    if provider is None and threads is None:
        yield
        return
    from wfst.acoustic.neural.runtime import Preference, prefer

    prefer(Preference(provider, threads))
    try:
        yield
    finally:
        prefer(Preference())


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON: infinity and NaN become null."""
    return json.dumps(_plain(data), default=str)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_text(report: Report) -> str:
    if report.text is not None:
        return report.text.rstrip("\n")
    width = max(map(len, report.data), default=0)
    return "\n".join(
        f"{key.replace('_', ' '):<{width}}  {_cell(value)}" for key, value in _plain(report.data).items()
    )


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.6g}"
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {_cell(item)}" for key, item in value.items()) or "-"
    if isinstance(value, list):
        return ", ".join(map(_cell, value)) or "-"
    return "-" if value is None else str(value)
