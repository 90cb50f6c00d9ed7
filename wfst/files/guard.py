"""The one check that a command loses no work, made before it starts.

An output may take the place of nothing, of the command's own unedited earlier output, or of a file that
the user named and that we know no reason to keep.
"""

import functools
import os
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from wfst.errors import InputError, StrPath
from wfst.files import history
from wfst.files.digest import content_digest, edit_digest
from wfst.files.drafts import clear_leftovers
from wfst.files.manifest import MANIFEST, read_manifest
from wfst.files.output import ANOTHER_NAME, check_file, check_folder, expected_kinds, identity, is_stream
from wfst.files.text import is_binary, open_binary

_OWN_BINARY = b"\x89WFST"


@dataclass(frozen=True)
class Output:
    path: StrPath
    writer: str  # the command and its argument
    folder_kind: str | None = None  # None for a file
    signatures: tuple[bytes, ...] = ()  # how it may begin, if it is not text
    is_update: bool = False  # the command reads this file, to write a new version of it
    is_named: bool = True  # by the user
    own_digests: Container[str] = ()  # of what a stopped run of this command wrote


class _Guard:
    def __init__(self, inputs: Sequence[StrPath], find_more: Callable[[], Iterable[StrPath]]) -> None:
        self._named = inputs
        self._find_more = find_more
        self.outputs: dict[Path, Output] = {}
        self.before: dict[Path, tuple[int, int] | None] = {}
        self._identities: set[tuple[int, int] | None] = set()  # of the outputs that exist
        self._inside: dict[Path, Output] = {}  # for each folder that holds outputs, one of them

    @functools.cached_property
    def _inputs(self) -> list[StrPath]:
        """Tables may be long, so they are read only if something is to be replaced."""
        return [*self._named, *self._find_more()]

    @functools.cached_property
    def _input_identities(self) -> set[tuple[int, int] | None]:
        return {*map(identity, filter(None, self._inputs))}

    def add(self, output: Output) -> None:
        if output.folder_kind is None and is_stream(output.path):
            return
        target = Path(os.path.realpath(output.path))
        found = identity(target)
        if target in self.outputs or found in self._identities:
            raise InputError(output.path, "two outputs have this name", "give each its own")
        around = (self.outputs[folder] for folder in target.parents if folder in self.outputs)
        if other := next(around, self._inside.get(target)):
            cause = f"this output and {other.path} lie one inside the other"
            raise InputError(output.path, cause, "put them side by side")
        self._inside |= dict.fromkeys(target.parents, output)
        self._identities |= {found} - {None}
        if output.folder_kind is not None:
            check_folder(output.path, output.folder_kind, self._inputs if target.exists() else ())
            expected_kinds[target] = output.folder_kind
        else:
            check_file(output.path, self._named)
            clear_leftovers(target)
            if target.is_file():
                self._check_replacement(output, target)
        self.outputs[target] = output
        self.before[target] = identity(target)

    def _check_replacement(self, output: Output, target: Path) -> None:
        path = output.path
        if identity(path) in self._input_identities:
            raise InputError(path, "the output would replace its own input", ANOTHER_NAME)
        for folder in target.parents:
            manifest = read_manifest(folder)
            if manifest and target.relative_to(folder).as_posix() in (MANIFEST, *manifest.digests):
                cause = (
                    f"this file is part of {manifest.kind or 'an output'}, and the output would replace it"
                )
                raise InputError(path, cause, ANOTHER_NAME)
        if output.is_update or (output.own_digests and content_digest(target) in output.own_digests):
            return
        note = history.recall(target)
        is_unchanged = note is not None and note.digest == edit_digest(target)
        with open_binary(target) as file:
            head = file.read(16)
        if not head or (note and is_unchanged and note.writer == output.writer):
            return
        remedy = f"{ANOTHER_NAME}, or delete the file if you do not need it"
        if folder_name := self._input_folder_with(path):
            cause = f"the output would replace a file in its own input, {folder_name}"
            raise InputError(path, cause, remedy)
        if is_binary(target) and not head.startswith(output.signatures):
            what = "an output of another kind" if output.signatures else "text"
            raise InputError(path, f"{what} would replace this binary file", ANOTHER_NAME)
        if note and not is_unchanged and not head.startswith(_OWN_BINARY):
            raise InputError(path, "this file changed after wfst wrote it, and would be lost", remedy)
        if not output.is_named and not is_unchanged:
            cause = "this command also writes a file of this name, and would replace yours"
            raise InputError(path, cause, "write to another folder, or move the file away")

    def _input_folder_with(self, path: StrPath) -> StrPath | None:
        """The input folder that holds this file, or a link to it."""
        folders = [each for each in self._inputs if os.path.isdir(each)]
        real = Path(path).resolve()
        above = {*map(identity, real.parents)}
        for folder in folders:
            if identity(folder) in above:
                return folder
            for parent, subfolders, files in os.walk(folder):
                links = filter(os.path.islink, (os.path.join(parent, name) for name in subfolders + files))
                if any(real.is_relative_to(os.path.realpath(link)) for link in links):
                    return folder
        return None


_running: ContextVar[_Guard] = ContextVar("guard")


@contextmanager
def guarded(
    outputs: Iterable[Output], inputs: Sequence[StrPath], find_more: Callable[[], Iterable[StrPath]] = tuple
) -> Iterator[None]:
    """Refuse outputs that would lose work, run the block, and note what it wrote.

    `find_more` gives the inputs that are named inside others, such as the recordings of a table.
    """
    guard = _Guard(inputs, find_more)
    token = _running.set(guard)
    try:
        for output in outputs:
            guard.add(output)
        yield
    finally:
        _running.reset(token)
        written = {}
        for target, output in guard.outputs.items():
            expected_kinds.pop(target, None)
            if target.is_file() and identity(target) != guard.before[target]:
                written[target] = output.writer
        history.remember(written)


def also_writes(path: StrPath, own_digests: Container[str] = ()) -> None:
    """Have the running command check a text file that it writes, though no argument names it."""
    if guard := _running.get(None):
        guard.add(Output(path, f"beside {Path(path).name}", is_named=False, own_digests=own_digests))
