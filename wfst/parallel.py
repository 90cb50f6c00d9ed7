"""Spreading a stream of work over threads or processes, with the results in order."""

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


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_order(
    pool: Executor, ahead: int, work: Callable[[Item], Outcome], items: Iterable[Item]
) -> Iterator[Outcome]:
    """Like the pool's own `map`, but with at most `ahead` items waiting, so that memory stays flat."""
    pending: deque[Future[Outcome]] = deque()
    for item in items:
        pending.append(pool.submit(work, item))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def map_in_threads(
    work: Callable[[Item], Outcome], items: Iterable[Item], jobs: int, ahead: int = 4
) -> Iterator[Outcome]:
    """Like `map`, in `jobs` threads that keep up to `ahead` items each in front of the caller."""
    if jobs < 1:
        raise WfstError(f"`jobs` is {jobs}. Give 1 or more.")
    stopped = threading.Event()
    pool = ThreadPoolExecutor(jobs, initializer=setattr, initargs=(_worker, "stopped", stopped))
    try:
        with threadpool_limits(1, "blas"):
            yield from map_in_order(pool, ahead * jobs, work, items)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def attempting(
    work: Callable[[Item], Outcome], tolerated: type[Exception] = WfstError
) -> Callable[[Item], tuple[Item, Outcome | WfstError]]:
    """Make `work` return its item with the outcome or the error, so that one bad item loses no other."""

    def attempt(item: Item) -> tuple[Item, Outcome | WfstError]:
        try:
            return item, work(item)
        except tolerated as error:
            return item, as_wfst_error(error)

    return attempt


def reporting(
    attempt: Callable[[Item], tuple[Item, Outcome | WfstError]], finished: Callable[[Item, Outcome], object]
) -> Callable[[Item], tuple[Item, Outcome | WfstError]]:
    """Tell `finished` of each success in its own thread, so that a slow item holds back no later one."""

    def attempt_and_report(item: Item) -> tuple[Item, Outcome | WfstError]:
        outcome = attempt(item)[1]
        if not isinstance(outcome, WfstError):
            finished(item, outcome)
        return item, outcome

    return attempt_and_report


def as_wfst_error(error: BaseException) -> WfstError:
    return error if isinstance(error, WfstError) else WfstError(f"{type(error).__name__}: {error}")


def until_stopped(steps: Iterable[Item]) -> Iterator[Item]:
    """For long work under `map_in_threads`: ends it between steps after Ctrl-C, which threads do not feel."""
    for step in steps:
        if hasattr(_worker, "stopped") and _worker.stopped.is_set():
            raise CancelledError
        yield step
