"""The --slot flag."""

from typing import Annotated

import typer

from wfst.errors import WfstError

SlotFiles = Annotated[
    list[str] | None,
    typer.Option(
        "--slot",
        metavar="NAME=FILE",
        help="The entries of $NAME or of a class: one a line, with any value after a tab. May be repeated.",
    ),
]


def slot_files(flags: list[str] | None) -> dict[str, str] | None:
    files: dict[str, str] = {}
    for flag in flags or ():
        name, _, path = flag.partition("=")
        if not (name and path):
            raise WfstError(
                f"--slot {flag} lacks a name or a file. Give such as --slot contact=contacts.txt."
            )
        if files.setdefault(name, path) != path:
            raise WfstError(f"--slot {name} is given twice. Put all its entries in one file.")
    return files or None
