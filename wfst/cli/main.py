"""The entry point: mounts the commands, and turns errors into one message and an exit code."""

import copy
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from wfst.cli import (
    alergia,
    align,
    am,
    classes,
    decode,
    export,
    graph,
    lexicon,
    lm,
    precompile,
    rescore,
    score,
    serve,
    sweep,
    transcribe,
    tune,
)
from wfst.cli.flags import with_flags
from wfst.cli.interrupt import interruptible
from wfst.errors import WfstError
from wfst.progress import log
from wfst.version import __version__

app = typer.Typer(
    help="""Turn speech into text, with a language model of your own text.

    \b
    Start here:
      wfst transcribe talk.mp3 --text notes.txt

    \b
    Or step by step:
      wfst lm train sentences.txt -k 3 -o model.lm
      wfst graph --lm model.lm --model en-us -o graph
      wfst decode graph recordings/
    """,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

app.add_typer(transcribe.app)
_lm = typer.Typer(help="Train, evaluate, prune and mix language models.", no_args_is_help=True)
for _part in (lm, classes, alergia):
    _lm.add_typer(_part.app)
app.add_typer(_lm, name="lm")
app.add_typer(am.app, name="am", help="Train acoustic models, and write their scores.", no_args_is_help=True)
for _part in (graph, decode, rescore, score, tune, align, serve, export, sweep, lexicon, precompile):
    app.add_typer(_part.app)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"wfst {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


class _StandardError(logging.Handler):
    """Looks up sys.stderr for each message, because a progress bar replaces it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(prefix + with_flags(record.getMessage(), app), file=sys.stderr, flush=True)


def _app_for(arguments: Sequence[str]) -> typer.Typer:
    """Only the part that has the command. Typer would build every command's flags first."""
    for group in app.registered_groups if arguments and arguments[0] != "precompile" else ():
        assert group.typer_instance is not None
        own = [each.name for each in group.typer_instance.registered_commands]
        if arguments[0] in ([group.name] if isinstance(group.name, str) else own):
            part = copy.copy(app)
            part.registered_groups = [group]
            return part
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit code."""
    handler = _StandardError()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        _app_for(arguments)(list(arguments), prog_name="wfst")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except WfstError as error:
        log.error("%s", error)
        return 1
    except MemoryError:
        log.error("out of memory. Use a smaller model (a lower -k or a higher --pf), or a larger machine.")
        return 1
    except OSError as error:
        log.error(
            "%s: %s. Check the path, its rights and free space.", error.filename or "I/O", error.strerror
        )
        return 1
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
    return 0


def run_process() -> int:
    """Run this process's command line."""
    # We run our own threads; BLAS threads on top of them only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # Words go out as UTF-8, as they do to files.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    # Importing Numba makes many objects and no garbage; collecting among them only slows start and exit.
    gc.set_threshold(100_000)
    code = run(sys.argv[1:])
    gc.freeze()
    return code


def main() -> None:
    """The script of an editable install from version 0.1 calls this. The command is in `wfst/__main__.py`."""
    sys.exit(interruptible(run_process))
