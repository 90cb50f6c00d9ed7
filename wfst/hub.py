"""Repositories of the Hugging Face hub. The one use of the network, and the one import of huggingface_hub."""

import difflib
import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from wfst.errors import InputError, StrPath, require
from wfst.progress import log

_NAME = re.compile(r"(\w[\w.-]*/\w[\w.-]*)(?:@(\w[\w./-]*))?", re.ASCII)
_COMMIT = re.compile(r"[0-9a-f]{40}")
_FILE_ENDINGS = (".onnx", ".toml", ".json", ".txt", ".bin", ".safetensors", ".pt", ".nemo", ".mdl", ".zip")
_ANSWER_SECONDS = 10
_ALIKE = 0.75  # Two names this alike differ by a slip of the finger.


class HubName(NamedTuple):
    repository: str
    revision: str | None = None  # a branch, a tag or a commit

    def __str__(self) -> str:
        return self.repository if self.revision is None else f"{self.repository}@{self.revision}"


def hub_name(source: StrPath) -> HubName | None:
    """OWNER/NAME or OWNER/NAME@REVISION. What may be a local path, even a mistyped one, gives None."""
    if not isinstance(source, str) or not (parts := _NAME.fullmatch(source)) or os.path.lexists(source):
        return None
    name = HubName(parts[1], parts[2])
    return None if name.revision is None and _may_be_local(name.repository) else name


def local_hint(source: StrPath) -> str:
    """For the message about a missing path that could also name a repository."""
    if not (isinstance(source, str) and _NAME.fullmatch(source)) or source.endswith(_FILE_ENDINGS):
        return ""
    return f". It looks like a local path, so the hub was not asked; for that, write {source}@main"


def _may_be_local(path: str) -> bool:
    owner, name = path.split("/")
    if os.path.lexists(owner) or name.lower().endswith(_FILE_ENDINGS):
        return True
    folders = [os.path.dirname(each) for each in glob.glob(f"*/{name}")]
    return bool(difflib.get_close_matches(owner, folders, cutoff=_ALIKE))


class Repository:
    """One commit of a repository. Its files are fetched as they are needed, into huggingface_hub's cache.

    `is_enough` says whether some files are all that the caller needs. The cache then serves alone if the name
    has a commit, or if the hub cannot be reached. `options` are `cache_dir`, `token` and `local_files_only`.
    """

    def __init__(self, name: HubName, is_enough: Callable[[Sequence[str]], bool], **options: Any) -> None:
        self._hub = _import_hub()
        self._name = name
        self._options = options
        self._folder = self._cached_folder()
        self.files = [] if self._folder is None else _files_in(self._folder)
        self._is_cached = self._folder is not None and is_enough(self.files)
        self._may_ask = not (options.get("local_files_only") or self._hub.constants.HF_HUB_OFFLINE)
        if not (self._is_cached or self._may_ask):
            remedy = "fetch it once with HF_HUB_OFFLINE unset, or give a folder that holds it"
            raise InputError(str(name), "it is not in the hub's cache, and offline mode is on", remedy)
        if not (self._is_cached and _COMMIT.fullmatch(name.revision or "")):
            self.ask_hub()

    def ask_hub(self) -> bool:
        """List the hub's files in place of the cache's. False if that was tried before, or cannot be done."""
        if not self._may_ask:
            return False
        self._may_ask = False
        name = self._name
        try:
            info = self._hub.HfApi(token=self._options.get("token")).model_info(
                name.repository, revision=name.revision, timeout=_ANSWER_SECONDS
            )
        except Exception as error:  # Its errors, and those of its HTTP library, share no narrower base.
            if not self._is_cached:
                raise self._explained(error) from None
            log.warning(f"{name}: the hub did not give it ({_first_line(error)}). The cached copy is used.")
            return False
        self._folder = None
        self.files = [each.rfilename for each in info.siblings or ()]
        return True

    @property
    def pinned(self) -> HubName:
        """The name of this very commit. Fetch a file first."""
        assert self._folder is not None
        return HubName(self._name.repository, self._folder.name)

    def fetch(self, files: Iterable[str]) -> Path:
        """The folder of the commit, which now has these files."""
        for file in files:
            if self._folder is not None and (self._folder / file).is_file():
                continue
            # The first file is asked for by the user's revision, so that the cache knows that name offline.
            revision = self._name.revision if self._folder is None else self._folder.name
            with self._explaining():
                path = self._hub.hf_hub_download(
                    self._name.repository, file, revision=revision, **self._options
                )
            self._folder = Path(path).parents[file.count("/")]
        assert self._folder is not None
        return self._folder

    def _cached_folder(self) -> Path | None:
        try:
            folder = self._hub.snapshot_download(
                self._name.repository,
                revision=self._name.revision,
                cache_dir=self._options.get("cache_dir"),
                allow_patterns=[],
                local_files_only=True,
            )
        except FileNotFoundError:
            return None
        except ValueError as error:
            raise self._explained(error) from None
        return Path(folder)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> InputError:
        errors = self._hub.errors
        name = str(self._name)
        log_in = "log in with 'hf auth login', or set HF_TOKEN"
        if isinstance(error, errors.GatedRepoError):
            remedy = f"accept its terms at https://huggingface.co/{self._name.repository}, and then {log_in}"
            return InputError(name, "this model is gated", remedy)
        if isinstance(error, errors.RevisionNotFoundError):
            return InputError(name, "the hub has no such revision", "give a branch, a tag or a commit")
        status = getattr(getattr(error, "response", None), "status_code", None)
        if isinstance(error, errors.HFValidationError) or status in (401, 403, 404):
            cause = "there is no such folder, and the hub gives no model of this name"
            return InputError(name, cause, f"check the name; for a private model, {log_in}")
        if isinstance(error, OSError) and error.errno is not None and error.filename is not None:
            cause = f"it cannot be stored in {error.filename} ({error.strerror})"
            return InputError(name, cause, "make room there, or set HF_HOME to another folder")
        cause = f"there is no such folder, and it cannot be fetched from the hub ({_first_line(error)})"
        return InputError(name, cause, "check the network and try again, or give a folder that holds it")


def stay_private() -> None:
    """Keep Hugging Face's libraries from reporting on this machine, unless the user has chosen."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")


def _import_hub() -> ModuleType:
    stay_private()
    hub = require("huggingface_hub", "hub")
    require("huggingface_hub.errors", "hub")
    # The program may have imported it before us, and it reads the variable only once.
    constants: Any = require("huggingface_hub.constants", "hub")
    constants.HF_HUB_DISABLE_TELEMETRY |= os.environ["HF_HUB_DISABLE_TELEMETRY"] == "1"
    return hub


def _files_in(folder: Path) -> list[str]:
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")[:160] or type(error).__name__
