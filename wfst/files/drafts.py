"""Drafts: hidden files and folders, beside an output, in which it is made.

A process holds a lock on each of its drafts, which the system lifts however the process ends. So a draft
with no lock is the leftover of a killed run, and one with a lock belongs to a run that is still at work.
"""

import os
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from wfst.files.manifest import MANIFEST

_NAME_LENGTH = 40  # File systems limit a name, and a draft's is longer than its output's.
_DRAFT = re.compile(r"\.(.+)\.[0-9a-f]{8}\.part", re.DOTALL)

# Each is told the output of every draft, so that another process can clear up after this one.
observers: list[Callable[[Path], object]] = []


@contextmanager
def draft_of(target: Path, create: Callable[[Path], object]) -> Iterator[Path]:
    """Yield a new draft of `target`, made by `create`. Unless it is renamed, it is removed afterwards."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if not is_in_draft(target):
        clear_leftovers(target)
        for observer in observers:
            observer(target)
    while True:
        draft = draft_name(target)
        try:
            create(draft)
            with locked(draft, wait=True):
                if draft.exists():  # Another run may have cleared it before we had the lock.
                    yield draft
                    return
        finally:
            remove(draft)


@contextmanager
def scratch_folder(name: str) -> Iterator[Path]:
    """A private temporary folder. If the run is killed, the next that asks for this name removes it."""
    with draft_of(Path(tempfile.gettempdir(), f"wfst-{name}"), lambda path: path.mkdir(0o700)) as folder:
        yield folder


def draft_name(target: Path) -> Path:
    return target.with_name(f".{short_name(target)}.{os.urandom(4).hex()}.part")


def is_in_draft(path: Path) -> bool:
    """Whether it lies in a draft, or among a journal's files. Those are cleared with their folder."""
    return any(_DRAFT.fullmatch(part) or part.startswith(".finished.") for part in path.parent.parts)


def clear_leftovers(target: Path) -> None:
    """Remove the drafts of `target` that killed runs have left."""
    try:
        names = os.listdir(target.parent)
    except OSError:
        return
    short = short_name(target)
    hidden = [name for name in names if name[0] == "."]
    for draft in (target.with_name(n) for n in hidden if (m := _DRAFT.fullmatch(n)) and m[1] == short):
        with suppress(OSError), locked(draft, wait=False) as is_left_over:
            if is_left_over and (draft / MANIFEST).exists() and not os.path.lexists(target):
                # Killed while swapping two whole folders. Each has the files that the user added.
                draft.rename(target)
            elif is_left_over:
                remove(draft)


@contextmanager
def locked(path: Path, *, wait: bool, shared: bool = False) -> Iterator[bool]:
    """Lock a file or folder. Yield False if another has the lock, or the file system has no locks."""
    with ExitStack() as stack:
        has_lock = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                # NFS locks only what is open for writing.
                mode = os.O_RDONLY if path.is_dir() else os.O_RDWR
                descriptor = os.open(path, mode | os.O_NOFOLLOW)
                stack.callback(os.close, descriptor)
                fcntl.flock(
                    descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
                )
                has_lock = True
        yield has_lock


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def short_name(target: Path) -> str:
    if len(target.name) <= _NAME_LENGTH:
        return target.name
    return f"{target.name[: _NAME_LENGTH - 8]}~{zlib.crc32(os.fsencode(target.name)):08x}"
