"""Work on many utterances in threads, where one bad utterance does not lose the rest."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from wfst.errors import WfstError
from wfst.threads import map_in_order

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_worker = threading.local()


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


def until_stopped(steps: Iterable[Item]) -> Iterator[Item]:
    """For long work under `map_in_threads`: ends it between steps after Ctrl-C, which threads do not feel."""
    for step in steps:
        if hasattr(_worker, "stopped") and _worker.stopped.is_set():
            raise CancelledError
        yield step
