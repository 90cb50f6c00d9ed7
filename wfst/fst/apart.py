"""Run one of OpenFst's algorithms in a process of its own.

In ours it could not be stopped by Ctrl-C, and would take Python with it when memory ran out.
"""

import faulthandler
import os
import signal
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from wfst.errors import WfstError
from wfst.fst.algorithms import Fst, import_pynini

_MOST_COMPLAINTS = 1 << 16  # bytes. Given a bad input, OpenFst may go on complaining for ever.
_FAILED = 1
_NO_MEMORY = 2


class OpenFstError(WfstError):
    """OpenFst refused its input. The message is its own first complaint."""


def run_apart(algorithm: Callable[[], Fst], most_bytes: int) -> Fst:
    """The FST that `algorithm` returns. Raise MemoryError if it takes over `most_bytes` of new memory."""
    pynini = import_pynini()
    if not hasattr(os, "fork"):
        return algorithm()
    reading, writing = os.pipe()
    with tempfile.TemporaryFile() as complaints, open(reading, "rb") as pipe:
        try:
            with warnings.catch_warnings():  # The child takes no lock that another thread could hold.
                warnings.simplefilter("ignore", DeprecationWarning)
                child = os.fork()
            if child == 0:
                os.close(reading)
                _work(algorithm, most_bytes, writing, complaints.fileno())
        finally:
            os.close(writing)
        try:
            result = pipe.read()
        except BaseException:
            os.kill(child, signal.SIGKILL)
            raise
        finally:
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        complaints.seek(0)
        complaint = complaints.readline(200).decode(errors="replace").strip()
    if code == 0:
        return pynini.Fst.read_from_string(result)
    if code == _FAILED or complaint.startswith(("ERROR", "FATAL")):
        raise OpenFstError(complaint.removeprefix("ERROR: "))
    raise MemoryError


def _work(algorithm: Callable[[], Fst], most_bytes: int, output: int, complaints: int) -> NoReturn:
    code = _FAILED
    try:
        os.dup2(complaints, 2)
        _limit(most_bytes)
        with open(output, "wb") as pipe:
            pipe.write(algorithm().write_to_string())
        code = 0
    except MemoryError:
        code = _NO_MEMORY
    except Exception as error:
        os.write(2, f"{error}\n".encode())
    finally:
        os._exit(code)


def _limit(most_bytes: int) -> None:
    import resource

    faulthandler.disable()
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_FSIZE: _MOST_COMPLAINTS}
    with suppress(OSError):  # Only Linux tells the size of a process so, and only Linux enforces the limit.
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limits[resource.RLIMIT_AS] = pages * resource.getpagesize() + most_bytes
    for kind, limit in limits.items():
        soft, hard = resource.getrlimit(kind)
        resource.setrlimit(kind, (limit if soft == resource.RLIM_INFINITY else min(limit, soft), hard))
