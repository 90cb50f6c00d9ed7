"""Finished work, in files named by a digest of all that went into them.

A file appears whole or not at all and is never changed, so several runs and machines can share the
folder without locks. At worst, two of them do the same work.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import wfst
from wfst.errors import InputError
from wfst.formats.container import read_document, write_document
from wfst.formats.digest import value_digest
from wfst.progress import log

Stored = TypeVar("Stored")

VERSION = 1
_KIND = "sweep cache"
# An entry, or the draft of one that a killed run left behind.
_OURS = re.compile(r"[0-9a-f]{32}\.[a-z]+|\.[0-9a-f]{32}\..*\.part")


def default_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wfst", "sweep")


@dataclass(frozen=True)
class Cache:
    folder: Path

    def entry(self, kind: str, *inputs: object) -> Path:
        """Where the result of these inputs belongs. Another release of wfst starts afresh."""
        return self.folder / f"{value_digest(wfst.__version__, VERSION, inputs)}.{kind}"

    def size(self) -> int:
        return sum(file.stat().st_size for file in self._files() if not file.name.startswith("."))

    def clear(self) -> int:
        """Delete our own files and no others, and return the bytes freed."""
        size = self.size()
        for file in self._files():
            file.unlink(missing_ok=True)
        return size

    def _files(self) -> list[Path]:
        return [file for file in self.folder.glob("*") if _OURS.fullmatch(file.name) and file.is_file()]


def recall(entry: Path, read: Callable[[Path], Stored]) -> Stored | None:
    """Read an entry. One that is absent or damaged gives None, and so is made again."""
    if not entry.exists():
        return None
    try:
        return read(entry)
    except InputError as error:
        log.warning(f"{entry}: {error.cause}. It is made again.")
        return None


def read_record(entry: Path) -> dict[str, Any]:
    """Read what `write_record` stored, and check that it is unchanged."""
    document = read_document(entry, _KIND, VERSION)
    if document.get("digest") != value_digest(document.get("record")):
        raise InputError(entry, "the file is damaged (its checksum is wrong)", "clear the cache")
    return dict(document["record"])


def write_record(entry: Path, record: dict[str, Any]) -> None:
    write_document(entry, _KIND, VERSION, {"digest": value_digest(record), "record": record})
