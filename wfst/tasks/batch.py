"""Work on many utterances in threads, where one bad utterance does not lose the rest."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from wfst.errors import WfstError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_worker = threading.local()


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int
) -> Iterator[tuple[Item, Outcome | WfstError]]:
    """Yield each item, in order, with its outcome or the error that it raised. Few are in flight at once."""
    if jobs < 1:
        raise WfstError(f"--jobs is {jobs}. Give 1 or more.")

    def attempt(item: Item) -> tuple[Item, Outcome | WfstError]:
        try:
            return item, work(item)
        except WfstError as error:
            return item, error

    stopped = threading.Event()
    pool = ThreadPoolExecutor(jobs, initializer=setattr, initargs=(_worker, "stopped", stopped))
    try:
        with threadpool_limits(1, "blas"):
            yield from map_in_order(pool, 4 * jobs, attempt, items)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def map_in_order(
    pool: Executor, ahead: int, work: Callable[[Item], Outcome], items: Iterable[Item]
) -> Iterator[Outcome]:
    """Like the pool's own `map`, which would submit every item at once."""
    pending: deque[Future[Outcome]] = deque()
    for item in items:
        pending.append(pool.submit(work, item))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def until_stopped(steps: Iterable[Item]) -> Iterator[Item]:
    """For long work under `map_in_threads`: ends it between steps after Ctrl-C, which threads do not feel."""
    for step in steps:
        if hasattr(_worker, "stopped") and _worker.stopped.is_set():
            raise CancelledError
        yield step
