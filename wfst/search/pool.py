"""Searches kept for use again, because their arrays have grown to fit."""

import queue
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

AnySearch = TypeVar("AnySearch")  # or what holds one


class SearchPool(Generic[AnySearch]):
    """Lends each thread a search of its own. The first is made at once, so bad settings fail early."""

    def __init__(self, new_search: Callable[[], AnySearch]) -> None:
        self.new_search = new_search
        self._idle: queue.LifoQueue[AnySearch] = queue.LifoQueue()
        self._idle.put(new_search())

    @contextmanager
    def borrow(self) -> Iterator[AnySearch]:
        try:
            search = self._idle.get_nowait()
        except queue.Empty:
            search = self.new_search()
        try:
            yield search
        finally:
            self._idle.put(search)
