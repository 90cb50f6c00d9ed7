"""Outputs that appear whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from wfst.errors import InputError, StrPath, some_of
from wfst.files import history
from wfst.files.drafts import clear_leftovers, draft_name, draft_of, locked, remove
from wfst.files.manifest import Manifest, describe, entries, read_manifest, write_manifest

ANOTHER_NAME = "give the output another name"

# The kind of each folder that the running command is to write, for writers that do not name it.
expected_kinds: dict[Path, str] = {}


@contextmanager
def atomic_file(path: StrPath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` if the block succeeds. "-" is standard output."""
    if os.fspath(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    check_file(path)
    with _explain_failure(path):
        if is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        with draft_of(target, lambda draft: draft.touch(exist_ok=False)) as draft:
            with open(draft, "wb") as file:
                yield file
            history.forget(target)
            draft.replace(target)


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic_file(path) as file:
        file.write(text.encode(errors="surrogateescape"))


@contextmanager
def atomic_folder(
    path: StrPath, kind: str | None = None, inputs: Iterable[StrPath | None] = ()
) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` if the block succeeds.

    An earlier output of the same `kind` ("a graph", "lattices") is replaced, unless it has been edited or
    holds one of the `inputs`. Files that the user has added to it are kept.
    """
    target = Path(path).resolve()
    kind = kind or expected_kinds.get(target)
    check_folder(path, kind, inputs)
    with _explain_failure(path), draft_of(target, Path.mkdir) as draft:
        yield draft
        manifest = describe(draft, kind)
        # Much time may have passed. And a writer that named no kind has now shown it.
        earlier = check_folder(path, manifest.kind or "of another kind")
        if earlier is not None:
            _keep_additions(earlier, draft)
        write_manifest(manifest)
        if earlier is None:
            draft.replace(target)  # Fails unless the target is absent or empty.
        else:
            _swap(draft, target)


def is_stream(path: StrPath) -> bool:
    """Whether this is standard output, a pipe or a device, which is written to and not replaced."""
    return os.fspath(path) == "-" or (
        os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    )


def identity(path: StrPath | int) -> tuple[int, int] | None:
    """The same for all the names of a file, through links and in any case. None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def check_file(path: StrPath, inputs: Iterable[StrPath | None] = ()) -> None:
    """Fail now, before long work, if `atomic_file` would refuse the path or destroy one of the inputs."""
    if is_stream(path):
        return
    if os.path.isdir(path):
        raise InputError(path, "this is a folder, and the output is a file", "give a file name")
    if os.path.isfile(path) and identity(path) in map(identity, filter(None, inputs)):
        raise InputError(path, "the output would replace its own input", ANOTHER_NAME)
    _check_place(path)


def check_folder(
    path: StrPath, kind: str | None = None, inputs: Iterable[StrPath | None] = ()
) -> Manifest | None:
    """Fail now, before long work, if `atomic_folder` would refuse the path. Return what it would replace."""
    folder = Path(path).resolve()
    with _explain_failure(path):
        if folder.exists() and not folder.is_dir():
            raise InputError(path, "this is a file, and the output is a folder", "give another name")
        if folder.name:
            clear_leftovers(folder)
        earlier = read_manifest(folder)
        if earlier is None and folder.is_dir() and any(folder.iterdir()):
            cause = "this folder holds files that wfst did not write"
            raise InputError(path, cause, "give a new or empty one")
        if folder == Path.cwd() or folder in Path.cwd().parents:
            raise InputError(path, "the output would replace the current folder", "name a folder inside it")
        _check_place(path)
        if earlier is not None:
            _check_earlier(path, earlier, kind, inputs)
    return earlier


def _check_earlier(
    path: StrPath, earlier: Manifest, kind: str | None, inputs: Iterable[StrPath | None]
) -> None:
    if kind and earlier.kind and kind != earlier.kind:
        raise InputError(path, f"this folder holds {earlier.kind}, and the output is {kind}", ANOTHER_NAME)
    ours = {identity(earlier.folder / name) for name in (".", *earlier.digests)} - {None}
    for each in filter(None, inputs):
        if identity(each) in ours:
            raise InputError(each, "the output would replace its own input", ANOTHER_NAME)
    if edited := earlier.edited():
        cause = f"{some_of(edited)} changed after wfst wrote this folder, and would be lost"
        raise InputError(path, cause, f"{ANOTHER_NAME}, or move or delete what changed")


def _check_place(path: StrPath) -> None:
    parent = next((each for each in Path(os.path.realpath(path)).parents if os.path.exists(each)), Path("/"))
    if not parent.is_dir():
        raise InputError(path, f"cannot write it ({parent} is a file, not a folder)", "check the path")
    if not os.access(parent, os.W_OK | os.X_OK):
        raise InputError(path, f"cannot write it ({parent} is read-only)", "write elsewhere")


def _keep_additions(earlier: Manifest, draft: Path) -> None:
    our_folders = {parent.as_posix() for name in earlier.digests for parent in Path(name).parents}
    for name in entries(earlier.folder):
        old = earlier.folder / name
        new = draft / name
        if old.is_dir() and not old.is_symlink():
            if name not in our_folders:
                new.mkdir(parents=True, exist_ok=True)
        elif name not in earlier.digests:
            if os.path.lexists(new):
                raise InputError(old, "the output would replace this file of yours", "move it away")
            new.parent.mkdir(parents=True, exist_ok=True)
            link_or_copy(old, new)


def link_or_copy(old: Path, new: Path) -> None:
    """A link is instant, and a program that is still writing the file loses nothing."""
    try:
        os.link(old, new, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(old, new, follow_symlinks=False)


def _swap(draft: Path, target: Path) -> None:
    earlier = draft_name(target)
    with locked(target, wait=False):
        try:
            target.rename(earlier)
            draft.rename(target)
        finally:
            if not target.exists():
                earlier.rename(target)
            remove(earlier)


@contextmanager
def _explain_failure(path: StrPath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot write it ({error.strerror or error})"
        raise InputError(path, cause, "check free space and rights, or write elsewhere") from None
