"""What commands wrote to single files, so that an edit can be told from an earlier output.

An output folder has its manifest. A single file has no room for one, and a hidden file beside each would be
litter, so these notes are kept in the user's state folder. Without a note, a file is simply unknown.
"""

import json
import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wfst.files.digest import edit_digest, value_digest

VERSION = 1
_MOST_NOTES = 10_000


class Note(NamedTuple):
    writer: str  # the command and its argument
    digest: str


def remember(writers: Mapping[Path, str]) -> None:
    """Note these files, each with what wrote it."""
    if not writers:
        return
    with suppress(OSError):
        (folder := _folder()).mkdir(0o700, parents=True, exist_ok=True)
        # Room is made first, so that a large batch does not lose its own notes.
        if len(names := os.listdir(folder)) > _MOST_NOTES:
            by_age = sorted(map(folder.joinpath, names), key=os.path.getmtime)
            for old in by_age[: len(names) - _MOST_NOTES * 9 // 10]:
                old.unlink()
    for path, writer in writers.items():
        with suppress(OSError):
            text = json.dumps({"version": VERSION, **Note(writer, edit_digest(path))._asdict()})
            for key in (_by_place, _by_time):
                (_folder() / key(path)).write_text(text)


def recall(path: Path) -> Note | None:
    for key in (_by_place, _by_time):
        with suppress(OSError, KeyError, TypeError, ValueError):
            stored = json.loads((_folder() / key(path)).read_bytes())
            if stored["version"] == VERSION:
                return Note(stored["writer"], stored["digest"])
    return None


def forget(path: Path) -> None:
    with suppress(OSError):
        (_folder() / _by_place(path)).unlink()


def _by_place(path: Path) -> str:
    """A new folder under an old name has no history. The file's own inode is no use: editors replace it."""
    return value_digest(str(path), path.parent.stat().st_ino)


def _by_time(path: Path) -> str:
    """This finds an unedited file again after its folder has moved."""
    status = path.stat()
    return value_digest(path.name, status.st_size, status.st_mtime_ns)


def _folder() -> Path:
    return state_folder("outputs")


def state_folder(name: str) -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "wfst", name)
    if state.is_absolute() and os.access(next(filter(os.path.exists, (state, *state.parents))), os.W_OK):
        return state
    # In a container, a user often has no home.
    folder = Path(tempfile.gettempdir(), f"wfst-{name}-{os.getuid()}")
    if os.path.lexists(folder) and folder.lstat().st_uid != os.getuid():
        raise PermissionError(folder)
    return folder
