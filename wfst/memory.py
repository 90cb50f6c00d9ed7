"""Memory: stop a build that cannot fit before it takes it, and spare needless garbage collection."""

import functools
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wfst.errors import WfstError

MAX_ARCS = 2**31 - 1  # States and arcs are numbered with 32 bits.
BYTES_PER_ARC = 80  # at the peak, with two stages and a hash table in memory
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class NoRoomError(WfstError):
    """Its arguments are the finding and then the remedies, so that a caller can put its own first."""

    def __str__(self) -> str:
        return " ".join(self.args)


@functools.cache
def memory_limit() -> int:
    """The bytes that the machine, its container and `ulimit -v` allow this process."""
    limits = [MAX_ARCS * BYTES_PER_ARC]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def check_room(arcs: float, advice: str = "", bytes_per_arc: int = BYTES_PER_ARC) -> None:
    """Raise unless a graph of this many arcs can be built here."""
    if arcs * bytes_per_arc > memory_limit():
        raise NoRoomError(
            f"this graph needs about {arcs / 1e6:,.0f} million arcs and "
            f"{arcs * bytes_per_arc / 1e9:,.1f} GB, and the limit here is {memory_limit() / 1e9:,.1f} GB.",
            f"Shrink the language model (wfst lm prune, a higher `pf` or a lower `k`){advice}.",
        )


@contextmanager
def collection_paused() -> Iterator[None]:
    """For code that makes many lasting objects. Searching them for garbage would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
