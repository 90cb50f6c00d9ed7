"""Finished work, in files and graph folders named by a digest of all that went into them.

An entry appears whole or not at all and is never changed, so several runs and machines can share the
folder without locks. At worst, two of them do the same work.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from wfst.errors import InputError
from wfst.files.container import read_document, write_document
from wfst.files.digest import value_digest
from wfst.files.drafts import draft_of, remove
from wfst.files.home import cache_folder
from wfst.progress import log
from wfst.version import code_digest

Stored = TypeVar("Stored")

VERSION = 1
_KIND = "sweep cache"
# An entry, or the draft of one that a killed run left behind.
_OURS = re.compile(r"[0-9a-f]{32}\.[a-z]+|\.[0-9a-f]{32}[.~].*\.part")


def default_folder() -> Path:
    return cache_folder("sweep")


@dataclass(frozen=True)
class Cache:
    folder: Path

    def entry(self, kind: str, *inputs: object) -> Path:
        """Where the result of these inputs belongs. Other code starts afresh."""
        return self.folder / f"{value_digest(code_digest(), VERSION, inputs)}.{kind}"

    def size(self) -> int:
        entries = [entry for entry in self._entries() if not entry.name.startswith(".")]
        return sum(
            file.stat().st_size for each in entries for file in (each, *each.glob("*")) if file.is_file()
        )

    def clear(self) -> int:
        """Delete our own files and no others, and return the bytes freed."""
        size = self.size()
        for entry in self._entries():
            remove(entry)
        return size

    def _entries(self) -> list[Path]:
        return [entry for entry in self.folder.glob("*") if _OURS.fullmatch(entry.name)]


@contextmanager
def new_folder(entry: Path) -> Iterator[Path]:
    """Yield the place to write an entry that is a folder. If another run is first, its entry stays."""
    with draft_of(entry, Path.mkdir) as scratch:
        yield (draft := scratch / "entry")
        try:
            draft.rename(entry)
        except OSError:
            if not entry.is_dir():
                raise


def recall(entry: Path, read: Callable[[Path], Stored]) -> Stored | None:
    """Read an entry. One that is absent or damaged gives None, and so is made again."""
    if not entry.exists():
        return None
    try:
        return read(entry)
    except InputError as error:
        log.warning(f"{entry}: {error.cause}. It is made again.")
        remove(entry)
        return None


def read_record(entry: Path) -> dict[str, Any]:
    """Read what `write_record` stored, and check that it is unchanged."""
    document = read_document(entry, _KIND, VERSION)
    if document.get("digest") != value_digest(document.get("record")):
        raise InputError(entry, "the file is damaged (its checksum is wrong)", "clear the cache")
    return dict(document["record"])


def write_record(entry: Path, record: dict[str, Any]) -> None:
    write_document(entry, _KIND, VERSION, {"digest": value_digest(record), "record": record})
