"""Run work on the workers of a Dask cluster, which share a folder with this machine."""

import asyncio
import functools
import logging
import math
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from wfst.acoustic.neural.runtime import Preference, prefer, preferred
from wfst.data.utterance import Utterance
from wfst.decode.batch import Finished
from wfst.decode.recognizer import Recognizer
from wfst.decode.recognizer import portable_model as portable_model
from wfst.decode.transcript import Batch
from wfst.errors import InputError, StrPath, WfstError, require
from wfst.parallel import as_wfst_error
from wfst.progress import log, progress
from wfst.version import __version__, code_digest

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

CONNECT_SECONDS = 3
WATCH_SECONDS = 5.0
_UTTERANCES_A_TASK = 10
_BYTES_A_TASK = 200_000  # What a task has finished is lost with it, so only short recordings share one.
_BYTES_A_SECOND = 32_000


class Cluster:
    """A connection to a scheduler, from `connect`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address

    def map(
        self, work: Callable[[Item], Outcome], items: Sequence[Item]
    ) -> Iterator[tuple[Item, Outcome | WfstError]]:
        """Yield each item, as it finishes, with its outcome or its error. A dead worker's items run again."""
        distributed = require("distributed", "dask")
        try:
            # Each is one closure, so that Dask does not look inside an item for tasks of its own.
            submit = functools.partial(self._client.submit, pure=False)
            item_of = {submit(functools.partial(_with_warnings, work, item)): item for item in items}
            for future in distributed.as_completed(list(item_of), loop=self._client.loop):
                yield item_of[future], _outcome(future)
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise WfstError(
                f"the scheduler at {self._address} went away. Start it, and run this again."
            ) from None


@contextmanager
def connect(address: str, shared: StrPath) -> Iterator[Cluster]:
    """Connect, and check that the workers have this release of wfst and can see the path `shared`."""
    distributed = require("distributed", "dask")
    # The client logs a traceback for each fault that we go on to explain.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # The client's own time limit does not cover a port that accepts and then says nothing.
        # A notebook has an event loop in this thread already.
        with ThreadPoolExecutor(1) as apart:
            greeting = asyncio.wait_for(_shake_hands(distributed, address), CONNECT_SECONDS)
            apart.submit(asyncio.run, greeting).result()
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = (
            "Start one with 'dask scheduler' and give the address that it prints, or leave `scheduler` out."
        )
        raise WfstError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}). {remedy}"
        ) from None
    with client:
        if not client.nthreads():
            log.warning("the scheduler has no workers yet. Waiting for: dask worker %s", address)
            client.wait_for_workers(1)
        _check_workers(client, os.path.abspath(shared))
        is_over = threading.Event()
        threading.Thread(target=_watch, args=(client, address, is_over), daemon=True).start()
        try:
            yield Cluster(client, address)
        finally:
            is_over.set()


def _watch(client: Any, address: str, is_over: threading.Event) -> None:
    """Dask waits for a new worker in silence."""
    had_workers = True
    with suppress(Exception):  # If the scheduler has gone, the work itself says so.
        while not is_over.wait(WATCH_SECONDS):
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                log.warning("the scheduler has lost its last worker. Waiting for: dask worker %s", address)
            had_workers = has_workers


def transcribe_on_cluster(
    address: str,
    local: Recognizer,
    graph: StrPath,
    batch: Sequence[Utterance],
    part: Sequence[Utterance],
    finished: Finished,
) -> Batch:
    """As `local.decode_part`, on the workers. They open the graph's folder themselves."""
    arguments = local.arguments | {"graph": os.path.abspath(graph)}
    order = _Order(tuple(arguments.items()), local.graph.fingerprint, preferred())
    by_speaker = any(each.speaker is not None for each in part) and local.is_by_speaker()
    wanted = {each.id: each for each in part}
    groups = share_out(batch if by_speaker else part, by_speaker=by_speaker, most_bytes=_BYTES_A_TASK)
    shares = [_Share(group, [each for each in group if each.id in wanted]) for group in groups]
    work = functools.partial(_transcribe, order)
    merged = Batch({}, {})
    with connect(address, graph) as cluster, progress("Decoding", len(part)) as advance:
        for share, outcome in cluster.map(work, [share for share in shares if share.part]):
            if isinstance(outcome, WfstError):
                outcome = Batch({}, {each.id: f"{each.source}: {outcome}" for each in share.part})
            for key, transcript in outcome.transcripts.items():
                finished(wanted[key], transcript)
            merged.transcripts.update(outcome.transcripts)
            merged.failures.update(outcome.failures)
            advance(len(share.part))
    in_order = {key: merged.transcripts[key] for key in wanted if key in merged.transcripts}
    return Batch(in_order, {key: merged.failures[key] for key in wanted if key in merged.failures})


def share_out(
    utterances: Sequence[Utterance], *, by_speaker: bool, most_bytes: float = math.inf
) -> list[list[Utterance]]:
    """Split into tasks, with absolute paths. `by_speaker` keeps together what shares a cepstral mean."""
    groups: dict[str | int, list[Utterance]] = {}
    task = 0
    size = 0.0
    for each in utterances:
        key = each.speaker if by_speaker and each.speaker is not None else task
        path = each.path if each.is_command else str(Path(each.path).absolute())
        groups.setdefault(key, []).append(replace(each, path=path))
        if key == task:
            size += _bytes_of(each)
            if len(groups[task]) == _UTTERANCES_A_TASK or size > most_bytes:
                task += 1
                size = 0.0
    return list(groups.values())


def _bytes_of(utterance: Utterance) -> float:
    """Roughly. An entry of an archive is taken to be short, and a command's recording to be long."""
    if utterance.end is not None:
        return _BYTES_A_SECOND * (utterance.end - utterance.start)
    if utterance.offset is not None or utterance.member is not None:
        return 0
    return os.path.getsize(utterance.path) if os.path.isfile(utterance.path) else _BYTES_A_TASK + 1


def _outcome(future: Any) -> Any:
    if future.cancelled():
        raise CancelledError
    if (error := future.exception()) is not None:
        return as_wfst_error(error)
    outcome, warnings = future.result()
    for warning in warnings:
        log.warning("%s", warning)
    return outcome


async def _shake_hands(distributed: Any, address: str) -> None:
    security = distributed.Security().get_connection_args("client")
    await (await distributed.comm.connect(address, **security)).close()


def _check_workers(client: Any, shared: str) -> None:
    ours = "{}.{}".format(*sys.version_info)
    for worker, versions in client.get_versions()["workers"].items():
        theirs = ".".join(versions.get("host", {}).get("python", ours).split(".")[:2])
        if theirs != ours:
            raise WfstError(
                f"the worker at {worker} runs Python {theirs}, and this is Python {ours}. Dask cannot send "
                "work between them. Use the same Python on every machine."
            )
    for worker, answer in client.run(_describe_worker, shared, on_error="return").items():
        if isinstance(answer, OSError):
            continue  # It has just died, and will get no work.
        if isinstance(answer, Exception) or answer[0] != code_digest():
            raise WfstError(
                f"the worker at {worker} lacks this very code of wfst {__version__}. Install it there."
            )
        if not answer[1]:
            raise WfstError(
                f"the worker at {worker} cannot see {shared}. Use a folder that all machines share."
            )


def _describe_worker(shared: str) -> tuple[str, bool]:
    return code_digest(), os.path.exists(shared)


def _with_warnings(work: Callable[[Item], Outcome], item: Item) -> tuple[Outcome, list[str]]:
    """Bring back the warnings too, which would otherwise stay in the worker's log."""
    warnings: list[str] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread and record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log.addFilter(keep)
    try:
        return work(item), warnings
    finally:
        log.removeFilter(keep)


class _Order(NamedTuple):
    """What a worker needs to make the recogniser."""

    arguments: tuple[tuple[str, Any], ...]
    fingerprint: str
    runtime: Preference


class _Share(NamedTuple):
    batch: list[Utterance]  # with the others of their speaker, if the model needs them
    part: list[Utterance]


def _transcribe(order: _Order, share: _Share) -> Batch:
    return _recognizer(order).decode_part(share.batch, share.part, jobs=1)


@functools.lru_cache(maxsize=1)
def _recognizer(order: _Order) -> Recognizer:
    prefer(order.runtime)
    recognizer = Recognizer(**(arguments := dict(order.arguments)))
    if recognizer.graph.fingerprint != order.fingerprint:
        raise InputError(
            arguments["graph"], "a worker finds another graph here", "use a folder that all machines share"
        )
    return recognizer
