"""Built graphs, kept in the user's cache folder under a digest of all that went into them.

An entry appears whole or not at all, and is never changed. A process holds a shared lock on each entry that
it uses, since a graph opens some of its files late. Only entries with no lock are removed to make room.
"""

import os
import re
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from wfst.acoustic.model import AcousticModel
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.digest import content_digest, edit_digest, value_digest
from wfst.files.drafts import draft_name, locked, remove
from wfst.files.home import cache_folder
from wfst.graph.folder import load_graph, save_graph
from wfst.graph.graph import Graph
from wfst.lm.store import lm_file
from wfst.lm.workspace import parse_size
from wfst.progress import log
from wfst.sweep.cache import new_folder
from wfst.version import code_digest

SIZE_VARIABLE = "WFST_CACHE_SIZE"
DEFAULT_SIZE = "2G"

_ENTRY = re.compile(r"[0-9a-f]{32}")
_DRAFT = re.compile(r"\.[0-9a-f]{32}\..*\.part")


def graph_folder() -> Path:
    return cache_folder("graphs")


def cached_graph(inputs: object, build: Callable[[], Graph]) -> Graph:
    """The graph that `build` gave for these inputs before, or else a new one, which is kept.

    `inputs` is anything that JSON can hold, and must cover all that decides the graph. For files and models,
    use `file_key`, `lm_key` and `model_key`. Another version of the code starts afresh.
    """
    limit = _size_limit()
    if not limit:
        return build()
    entry = graph_folder() / value_digest(code_digest(), inputs)
    if (kept := _recall(entry)) is not None:
        return kept
    graph = build()
    try:
        entry.parent.mkdir(0o700, parents=True, exist_ok=True)  # A graph shows the words of a user's text.
        with new_folder(entry) as draft:
            save_graph(graph, draft)
    except (InputError, OSError) as error:
        cause = error.cause if isinstance(error, InputError) else error.strerror
        log.warning(f"{entry.parent}: {cause}, so the graph is not kept. Set XDG_CACHE_HOME to move it.")
        return graph
    _make_room(entry, limit)
    return graph


def file_key(path: StrPath) -> str:
    """Stands for the content of a file or a folder."""
    return edit_digest(path) if os.path.isfile(path) else content_digest(path)


def lm_key(source: StrPath) -> str:
    """Stands for a language model's content. Weights that are saved beside it do not count."""
    return file_key(lm_file(source))


def model_key(model: AcousticModel) -> list[object]:
    """A graph records where its acoustic model is, so the place counts too."""
    return [model.source, model.fingerprint, *model.defaults]


def _size_limit() -> int:
    given = os.environ.get(SIZE_VARIABLE) or DEFAULT_SIZE
    try:
        return 0 if given == "0" else parse_size(given)
    except WfstError:
        raise WfstError(f"{SIZE_VARIABLE} is {given!r}. Give a size such as 2G, or 0 for no cache.") from None


def _recall(entry: Path) -> Graph | None:
    with ExitStack() as stack:
        stack.enter_context(locked(entry, wait=True, shared=True))
        if not os.path.isdir(entry):
            return None
        try:
            graph = load_graph(entry)
        except InputError as error:
            log.warning(f"{entry}: {error.cause}. The graph is built again.")
            _discard(entry)
            return None
        with suppress(OSError):
            os.utime(entry)
        # Every reweighted copy of the graph shares this array, so the lock lasts as long as any of them.
        weakref.finalize(graph.labels.column, stack.pop_all().close)
        return graph


def _make_room(newest: Path, limit: int) -> None:
    """Remove what killed runs have left, and then the entries that were used longest ago."""
    entries = []
    for path in newest.parent.iterdir():
        with suppress(OSError):  # Another process may be removing it.
            if _DRAFT.fullmatch(path.name):
                _discard_if_unused(path)
            elif _ENTRY.fullmatch(path.name):
                entries.append((path.stat().st_mtime, path, sum(f.stat().st_size for f in path.iterdir())))
    total = sum(size for _, _, size in entries)
    for _, path, size in entries:
        if path == newest and size > limit and _discard_if_unused(path):
            log.warning(f"this graph is too large to keep, at {size / 1e6:,.0f} MB. Raise {SIZE_VARIABLE}.")
            total -= size
    for _, path, size in sorted(entries):
        if total > limit and path != newest and _discard_if_unused(path):
            total -= size


def _discard_if_unused(path: Path) -> bool:
    with locked(path, wait=False) as is_unused:
        if is_unused:
            _discard(path)
        return is_unused


def _discard(path: Path) -> None:
    """It is renamed first, so that nobody finds half an entry."""
    with suppress(OSError):
        remove(path.rename(draft_name(path)) if _ENTRY.fullmatch(path.name) else path)
