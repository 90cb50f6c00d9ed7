"""On the first run, compile the search on another core while this one compiles the graph's kernels."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from wfst.parallel import available_cores

# The child imports from where this process does, and not from the current folder.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from wfst.cli.ahead import compile_search; compile_search()"
)


class _Starter(event.Listener):  # type: ignore[misc]
    """If this process must compile anything, the next will have to as well."""

    child: subprocess.Popen[bytes] | None = None

    def on_start(self, begun: Any) -> None:
        if self.child is None and available_cores() > 1:
            quiet = subprocess.DEVNULL
            with suppress(OSError):  # The search is then compiled when it is first needed.
                command = [sys.executable, "-c", _PROGRAM, *sys.path]
                self.child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def compiling_search_meanwhile(graph: Path) -> Iterator[None]:
    """The block writes this graph."""
    starter = _Starter()
    try:
        with event.install_listener("numba:compile", starter):
            yield
        if starter.child is not None:
            _compile_the_rest(graph)
            starter.child.wait()
    finally:
        if starter.child is not None:
            starter.child.kill()
            starter.child.wait()


def _compile_the_rest(folder: Path) -> None:
    """The search takes the longest, which leaves this core time for the other kernels of decoding."""
    from wfst.acoustic.load import ENGLISH, load_model
    from wfst.data.audio import Audio
    from wfst.graph.folder import load_graph

    if load_graph(folder).info.model == ENGLISH:
        load_model(ENGLISH).score(Audio(np.zeros(1600, np.float32), 16000))


def compile_search() -> None:
    """Search no frames, with arguments of the usual types."""
    from wfst.arrays import frozen
    from wfst.graph.layout import RECORD
    from wfst.search.loop import advance
    from wfst.search.pruning import Pruning
    from wfst.search.workspace import kernel_pruning, new_workspace

    records = frozen(np.zeros(2, RECORD))
    scores = frozen(np.zeros((0, 1), np.float32))
    pruning = kernel_pruning(Pruning(), 0, None, 0.0)
    advance(
        records, scores, np.zeros(0, np.float32), np.zeros(0, np.int32), pruning, new_workspace(), None, None
    )
