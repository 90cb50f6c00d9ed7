"""Warnings and progress bars, both on standard error."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("wfst")

Advance = Callable[[float], None]

_one_bar = threading.Lock()


@contextmanager
def silenced() -> Iterator[None]:
    """Drop this thread's messages in the block, for work that will be done again aloud."""
    thread = threading.get_ident()

    def is_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(is_elsewhere)
    try:
        yield
    finally:
        log.removeFilter(is_elsewhere)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Advance]:
    """Yield `advance(amount)`, which moves a bar if standard error is a terminal.

    Only the outermost bar is drawn, and only if `log` is set to INFO, as the command sets it.
    """
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty() and _one_bar.acquire(blocking=False)):
        yield lambda amount: None
        return
    try:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
            bar = bars.add_task(escape(description), total=total)
            yield lambda amount: bars.advance(bar, amount)
    finally:
        _one_bar.release()
