"""The finished parts of a batch, kept in a folder `NAME.partial` until its outputs are whole.

Each set of settings has a file of JSON lines there: a header, and a line for each part, appended as it ends.
Nothing is overwritten, so neither a kill nor a run with other settings can lose a line.
"""

import json
import os
import re
import shutil
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from wfst.errors import InputError, StrPath, some_of
from wfst.files.digest import bytes_digest, value_digest
from wfst.files.drafts import locked, remove, short_name
from wfst.files.history import state_folder
from wfst.files.plain_data import to_plain
from wfst.progress import log
from wfst.version import __version__

FORMAT = "wfst batch"
VERSION = 1
SUFFIX = ".partial"

_WRITTEN = "written.txt"  # the digests of the outputs that were written along the way
_OWN_NAME = re.compile(rf"finished-[0-9a-f]{{12}}\.jsonl|\.finished\.[0-9a-f]{{8}}\.files|{_WRITTEN}")
_KEPT_SECONDS = 30 * 24 * 3600  # in the state folder, where nobody sees them

Record = dict[str, Any]


def folder_beside(output: StrPath) -> Path:
    target = Path(output).resolve()
    name = target.name if len(os.fsencode(target.name)) < 240 else short_name(target)
    return target.with_name(name + SUFFIX)


def folder_for(*key: object) -> Path | None:
    """A place for a batch that has no output file. None if the user has no state folder."""
    try:
        batches = state_folder("batches")
        batches.mkdir(0o700, parents=True, exist_ok=True)
        for old in batches.iterdir():
            if time.time() - old.stat().st_mtime > _KEPT_SECONDS:
                remove(old)
    except OSError:
        return None
    return batches / (value_digest(*key) + SUFFIX)


class Journal:
    """Call `begin`, then `keep` for each part, from any thread, and `discard` once the outputs are whole."""

    def __init__(self, folder: StrPath, resume: bool) -> None:
        self.folder = Path(folder)
        self.kept: set[str] = set()  # ids
        self._resume = resume
        self._header = ""
        self._key = ""
        self._descriptors: dict[str, int] = {}
        self._open = ExitStack()
        self._lock = threading.Lock()
        self._is_closed = False
        if resume and not os.path.lexists(folder) and (shelf := self._shelf()) and shelf.is_dir():
            with self._explaining():
                self.folder.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(shelf, folder)
        self._was_there = os.path.lexists(folder)
        if self._was_there and not (self.folder.is_dir() and self._holds_only_ours()):
            cause = "the finished part of the batch would be kept under this name, and it is taken"
            raise InputError(folder, cause, "move it away, or give the output another name")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def begin(self, settings: Mapping[str, Any]) -> dict[str, Record]:
        """Return the records to go on from, by id. `settings` are all that the results depend on."""
        settings = json.loads(json.dumps({"release": __version__, **settings}, default=to_plain))
        self._header = json.dumps({"format": FORMAT, "version": VERSION, "settings": settings})
        self._key = value_digest(settings)[:12]
        others = sorted(self.folder.glob("finished-*.jsonl"), key=os.path.getmtime)
        if not self._resume:
            if others:
                log.warning(f"starting again. `resume` would go on from what is kept in {self.folder}.")
            return {}
        if self.folder / self._name in others:
            return {each["id"]: each for each in _records(self.folder / self._name) if "id" in each}
        for other in reversed(others):
            self._refuse(other, settings)
        log.info("No stopped run was found, so all of the batch is done.")
        return {}

    def keep(self, record: Record) -> None:
        """The record has an "id". Its values are anything that `to_plain` takes."""
        self._append(self._name, json.dumps(record, default=to_plain), self._header)
        if not self._is_closed:
            self.kept.add(record["id"])

    def file(self, name: str) -> Path:
        """The place of a file that belongs to a record. It is hidden from listings of data."""
        return self.folder / f".finished.{self._key[:8]}.files" / name

    @contextmanager
    def new_file(self, suffix: str) -> Iterator[Path]:
        """Yield a new name for such a file. If the block fails, the file is removed."""
        path = self.file(os.urandom(8).hex() + suffix)
        with self._explaining():
            with self._lock:
                self._descriptor(self._name, self._header)
            path.parent.mkdir(exist_ok=True)
            try:
                yield path
            except BaseException:
                path.unlink(missing_ok=True)
                raise

    def vouch_for(self, content: bytes) -> None:
        """Note an output before it is written, so that the next run knows it from a file of the user's."""
        self._append(_WRITTEN, bytes_digest([content]))
        if self._is_closed:  # A thread has outlived the batch, and its output would not be known.
            raise InterruptedError

    def vouched(self) -> frozenset[str]:
        """The digests of those outputs."""
        with suppress(OSError):
            return frozenset((self.folder / _WRITTEN).read_text(errors="replace").split())
        return frozenset()

    def close(self) -> None:
        """Parts that end after this were cut short by whatever stopped the batch, and are not kept."""
        with self._lock:
            is_unused = bool(self._descriptors) and not (self._is_closed or self.kept or self._was_there)
            self._is_closed = True
            self._open.close()
        if is_unused:
            self.discard()

    def shelve(self) -> None:
        """After a batch with failures: move the lines out of sight, where a resumed run finds them."""
        self.close()
        shelf = self._shelf()
        if shelf is None or shelf.parent == self.folder.parent or any(self.folder.glob(".finished.*/*")):
            return
        with suppress(OSError), locked(self.folder, wait=False) as is_alone:
            if is_alone:
                remove(shelf)
                shutil.move(self.folder, shelf)

    def discard(self) -> None:
        self.close()
        if shelf := self._shelf():
            remove(shelf)
        with suppress(OSError), locked(self.folder, wait=False) as is_alone:
            if (is_alone or not self._has_locks()) and self._holds_only_ours():
                remove(self.folder)

    @property
    def _name(self) -> str:
        return f"finished-{self._key}.jsonl"

    def _shelf(self) -> Path | None:
        return folder_for(os.path.abspath(self.folder))

    def _holds_only_ours(self) -> bool:
        # File managers leave hidden files of their own.
        return all(_OWN_NAME.fullmatch(name) or name == ".DS_Store" for name in os.listdir(self.folder))

    def _has_locks(self) -> bool:
        with locked(self.folder, wait=False, shared=True) as has_lock:
            return has_lock

    def _append(self, name: str, line: str, header: str = "") -> None:
        with self._lock, self._explaining():
            if not self._is_closed:
                _write_all(self._descriptor(name, header), f"{line}\n".encode())

    def _descriptor(self, name: str, header: str) -> int:
        if name not in self._descriptors:
            if self._is_closed:
                raise InterruptedError
            self.folder.mkdir(parents=True, exist_ok=True)
            self._open.enter_context(locked(self.folder, wait=True, shared=True))
            descriptor = os.open(self.folder / name, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
            self._open.callback(os.close, descriptor)
            # The run before may have stopped inside a line.
            torn = "\n" if os.fstat(descriptor).st_size else ""
            _write_all(descriptor, f"{torn}{header}\n".encode())
            self._descriptors[name] = descriptor
        return self._descriptors[name]

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"cannot write it ({error.strerror or error})"
            raise JournalError(self.folder, cause, "check free space and rights") from None

    def _refuse(self, path: Path, settings: Record) -> None:
        header = next((each for each in _records(path) if each.get("format") == FORMAT), None)
        if header is None or not isinstance(before := header.get("settings"), dict):
            return
        names = [name for name in {**before, **settings} if before.get(name) != settings.get(name)]
        changed = [f"the {name}" if name in ("graph", "model") else f"`{name}`" for name in names]
        if before.get("release") != __version__:
            cause = f"wfst {before.get('release')} began this batch, and only that release can go on with it"
        elif before.get("work") != settings.get("work"):
            cause = "another command began this batch"
        else:
            cause = f"{some_of(changed, 5)} changed since this batch was begun"
        remedy = "run it as it was run before, or leave out `resume` to start again"
        raise InputError(self.folder, cause, remedy)


class JournalError(InputError):
    """Finished work cannot be kept, so the batch must stop."""


def _records(path: Path) -> Iterator[Record]:
    """A line that a kill or a full disk has torn is passed over, and its part is done again."""
    with open(path, "rb") as file:
        for line in file:
            with suppress(ValueError, RecursionError):
                record = json.loads(line)
                if isinstance(record, dict) and isinstance(record.get("id", ""), str):
                    yield record


def _write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]
