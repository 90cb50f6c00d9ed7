"""Timing whole processes."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

RUNS = 3
WFST = (sys.executable, "-m", "wfst")
COST_COLUMNS = ("Wall s", "CPU s", "Peak GB")

# A child's peak memory counts its parent's, so a small process starts the one that is measured.
_METER = """import os, sys, time
began = time.perf_counter()
_, status, used = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\nCost:", time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status != 0)"""

Result = TypeVar("Result")


class Cost(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    peak_gigabytes: float


def measure(*command: object, text: Path | None = None) -> tuple[Cost, str]:
    """Run a command with `text` as its standard input. Return what it cost, and what it printed."""
    with open(text or os.devnull, "rb") as source:
        metered = [sys.executable, "-I", "-S", "-c", _METER, *map(str, command)]
        done = subprocess.run(metered, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    printed = done.stdout.decode(errors="replace")
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{printed}")
    printed, _, figures = printed.rpartition("\nCost:")
    wall, cpu, peak = map(float, figures.split())
    return Cost(wall, cpu, peak * (1 if sys.platform == "darwin" else 1024) / 1e9), printed


def in_turns(
    contestants: Mapping[str, Callable[[], tuple[Cost, Result]]], runs: int = RUNS
) -> dict[str, tuple[list[str], Result]]:
    """Run them all, several times over. For each, the cells of COST_COLUMNS and its last result."""
    rounds = [{name: contestant() for name, contestant in contestants.items()} for _ in range(runs)]
    found = {}
    for name in contestants:
        wall, cpu, peak = zip(*(each[name][0] for each in rounds), strict=True)
        found[name] = [spread(wall), spread(cpu), f"{max(peak):.2f}"], rounds[-1][name][1]
    return found


def spread(values: Sequence[float], digits: int = 2) -> str:
    """The median, and in brackets the least and the greatest."""
    median = f"{statistics.median(values):.{digits}f}"
    return median if len(values) == 1 else f"{median} ({min(values):.{digits}f} to {max(values):.{digits}f})"
