"""Run work on the workers of a Dask cluster, which share a folder with this machine."""

import asyncio
import functools
import logging
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from wfst.acoustic.load import load_model
from wfst.acoustic.neural.runtime import Preference, prefer, preferred
from wfst.data.utterance import Utterance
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
_UTTERANCES_A_TASK = 10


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
        asyncio.run(asyncio.wait_for(_shake_hands(distributed, address), CONNECT_SECONDS))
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
        yield Cluster(client, address)


def transcribe_on_cluster(
    address: str, local: Recognizer, graph: StrPath, utterances: Sequence[Utterance]
) -> Batch:
    """As `local.transcribe_all(utterances)`, on the workers. They open the graph's folder themselves."""
    arguments = local.arguments | {"graph": os.path.abspath(graph)}
    by_speaker = False
    with suppress(WfstError):  # Score files need no model.
        source = arguments["model"] or local.graph.info.model
        by_speaker = source is not None and load_model(source).by_speaker
    work = functools.partial(
        _transcribe, _Order(tuple(arguments.items()), local.graph.fingerprint, preferred())
    )
    merged = Batch({}, {})
    with connect(address, graph) as cluster, progress("Decoding", len(utterances)) as advance:
        for group, outcome in cluster.map(work, share_out(utterances, by_speaker=by_speaker)):
            if isinstance(outcome, WfstError):
                outcome = Batch({}, {each.id: f"{each.source}: {outcome}" for each in group})
            merged.transcripts.update(outcome.transcripts)
            merged.failures.update(outcome.failures)
            advance(len(group))
    in_order = {each.id: merged.transcripts[each.id] for each in utterances if each.id in merged.transcripts}
    return Batch(in_order, merged.failures)


def share_out(utterances: Sequence[Utterance], *, by_speaker: bool) -> list[list[Utterance]]:
    """Split into tasks, with absolute paths. `by_speaker` keeps together what shares a cepstral mean."""
    groups: dict[str | int, list[Utterance]] = {}
    for place, each in enumerate(utterances):
        key = each.speaker if by_speaker and each.speaker is not None else place // _UTTERANCES_A_TASK
        path = each.path if each.is_command else str(Path(each.path).absolute())
        groups.setdefault(key, []).append(replace(each, path=path))
    return list(groups.values())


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


def _transcribe(order: _Order, group: list[Utterance]) -> Batch:
    return _recognizer(order).transcribe_all(group, jobs=1)


@functools.lru_cache(maxsize=1)
def _recognizer(order: _Order) -> Recognizer:
    prefer(order.runtime)
    recognizer = Recognizer(**(arguments := dict(order.arguments)))
    if recognizer.graph.fingerprint != order.fingerprint:
        raise InputError(
            arguments["graph"], "a worker finds another graph here", "use a folder that all machines share"
        )
    return recognizer
