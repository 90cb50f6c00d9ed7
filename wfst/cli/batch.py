"""What the commands that work through many recordings share: --resume, and what they say when stopped."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wfst.cli.common import Report
from wfst.errors import StrPath, WfstError
from wfst.progress import log

if TYPE_CHECKING:
    from wfst.files.journal import Journal

Resume = Annotated[bool, typer.Option("--resume", help="Do only the rest of a batch that was stopped.")]


def journal_for(outputs: Iterable[StrPath | None], resume: bool, *key: object) -> "Journal | None":
    """It lies beside the first output that is a file or folder. With none, `key` finds it again."""
    from wfst.data.subtitle_files import ID
    from wfst.files.journal import Journal, folder_beside, folder_for
    from wfst.files.output import is_stream

    for output in outputs:
        if output is not None and not is_stream(output):
            (before, mark, after) = os.fspath(output).partition(ID)
            name = before + "ID" + after.partition(os.sep)[0] if mark else output
            return Journal(folder_beside(name), resume)
    folder = folder_for(*key) if key else None
    if folder is None and resume:
        raise WfstError("there is no place where a stopped run could have been kept. Give -o FILE.")
    return None if folder is None else Journal(folder, resume)


@contextmanager
def saying_what_is_kept(journal: "Journal | None") -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if journal is not None:
            journal.close()
            if journal.kept and not isinstance(error, BrokenPipeError):
                # Logging is off after Ctrl-C.
                print(f"Stopped. {_kept(journal)} Add --resume to do the rest.", file=sys.stderr, flush=True)
        raise


def concluded(report: Report, journal: "Journal | None") -> Report:
    """The journal goes once the report is printed. After failures it stays, so that they can be mended."""
    if journal is None:
        return report
    journal.close()
    if report.failed and journal.kept:
        log.info("With --resume, only those that failed are tried again.")
        return report._replace(afterwards=journal.shelve)
    return report._replace(afterwards=journal.discard)


def _kept(journal: "Journal") -> str:
    folder = journal.folder
    shown = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    count = len(journal.kept)
    return f"{count:,} finished {'utterance is' if count == 1 else 'utterances are'} kept in {shown}."
