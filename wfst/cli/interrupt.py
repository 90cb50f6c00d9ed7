"""Ctrl-C ends any command at once, quietly, with status 130, and with no draft left.

Python feels a signal only between its own steps, and a call to OpenFst or a kernel may take minutes. So the
command runs in a child process. The parent passes the signal on, gives the child a moment to stop by itself,
kills it if it has not, and clears its drafts.

This module is imported before Ctrl-C is handled, so it imports next to nothing.
"""

import os
import signal
import sys
from collections.abc import Callable

INTERRUPTED = 130

_GRACE_SECONDS = 1.0
_PR_SET_PDEATHSIG = 1
_SHOW_CURSOR = "\r\x1b[K\x1b[?25h"  # A progress bar hides it.


def supervised(work: Callable[[], int]) -> int:
    """Do the work in a child process, and return its exit status, in both processes."""
    if sys.platform == "win32":
        return interruptible(work)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _stop_signals())  # until each process has its handler
    parent = os.getpid()
    (reading, writing) = os.pipe()
    try:
        child = os.fork()
    except OSError:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return interruptible(work)
    if child:
        os.close(writing)
        return _watch(child, reading, lambda: signal.pthread_sigmask(signal.SIG_SETMASK, mask))
    os.close(reading)

    def work_as_child() -> int:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        _die_with(parent)
        from wfst.files import drafts

        drafts.observers.append(lambda target: os.write(writing, os.fsencode(target) + b"\0"))
        return work()

    return interruptible(work_as_child)


def interruptible(work: Callable[[], int]) -> int:
    """Raise KeyboardInterrupt in the work at the first signal. Later ones cannot disturb its clean-up."""
    is_stopping = False
    is_working = True

    def stop(*_: object) -> None:
        nonlocal is_stopping
        if is_working and not is_stopping:
            is_stopping = True
            _hush()
            raise KeyboardInterrupt

    try:
        for number in _stop_signals():
            signal.signal(number, stop)
        status = work()
        is_working = False
    except BaseException:
        if not is_stopping:  # Libraries turn KeyboardInterrupt into other errors.
            raise
    return INTERRUPTED if is_stopping else status


def _stop_signals() -> list[int]:
    """Those that whoever started us, such as nohup, has not turned off."""
    numbers = (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP"))
    return [number for number in numbers if number and signal.getsignal(number) != signal.SIG_IGN]


def _hush() -> None:
    """What fails from now on fails because it was interrupted."""
    sys.unraisablehook = lambda _: None
    if hasattr(logging := sys.modules.get("logging"), "disable"):
        logging.disable()  # type: ignore[union-attr]
    if threading := sys.modules.get("threading"):
        threading.excepthook = lambda _: None  # type: ignore[attr-defined]


def _die_with(parent: int) -> None:
    """Killing the command must kill the work."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    else:
        import threading
        import time

        def wait_for_parent() -> None:
            while os.getppid() == parent:
                time.sleep(0.2)
            os.kill(os.getpid(), signal.SIGKILL)

        threading.Thread(target=wait_for_parent, daemon=True).start()
    if os.getppid() != parent:
        os.kill(os.getpid(), signal.SIGKILL)


def _watch(child: int, pipe: int, unblock: Callable[[], object]) -> int:
    is_stopping = False
    is_running = True

    def pass_on(number: int, _: object) -> None:
        nonlocal is_stopping
        if is_running:
            os.kill(child, signal.SIGKILL if number == signal.SIGALRM else number)
            if not is_stopping:
                is_stopping = True
                signal.setitimer(signal.ITIMER_REAL, _GRACE_SECONDS)

    for number in (*_stop_signals(), signal.SIGALRM):
        signal.signal(number, pass_on)
    unblock()
    with open(pipe, "rb") as file:
        outputs = set(file.read().split(b"\0")[:-1])  # The pipe closes when the child ends.
    is_running = False
    signal.setitimer(signal.ITIMER_REAL, 0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if outputs and (is_stopping or status < 0):
        from pathlib import Path

        from wfst.files.drafts import clear_leftovers

        for output in outputs:
            clear_leftovers(Path(os.fsdecode(output)))
    if status < 0 and os.isatty(2):
        os.write(2, _SHOW_CURSOR.encode())
    if is_stopping:
        # Python drops its handlers as it exits, and a late signal would then kill it.
        for number in _stop_signals():
            signal.signal(number, signal.SIG_IGN)
        return INTERRUPTED
    if status < 0:
        hint = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
        print(f"error: the system ended the command ({signal.strsignal(-status)}){hint}.", file=sys.stderr)
    return status if status >= 0 else 128 - status
