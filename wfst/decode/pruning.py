"""The thresholds of the search, and the file that stores them."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from wfst.decode.workspace import CRITERIA, LEVELS, Limits
from wfst.errors import InputError, StrPath, WfstError
from wfst.formats.container import damaged, read_document, write_document
from wfst.formats.graph_folder import Graph

VERSION = 1
UNLIMITED = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Pruning:
    """Which paths the search keeps. Widths are costs above the best path of a class; None turns one off."""

    beam: float = math.inf
    max_active: int = UNLIMITED
    min_active: int = 20
    adaptive: bool = True  # narrow the global and word end beams before `max_active` is reached
    word_end: float | None = None
    equal_depth: float | tuple[float, ...] | None = None  # or by halved depth; the last holds from there on
    equal_word_count: float | None = None
    fan_in: float | None = None

    def __post_init__(self) -> None:
        for name in ("beam", *CRITERIA):
            value = getattr(self, name)
            widths = value if name == "equal_depth" and isinstance(value, tuple) and value else (value,)
            if (name == "beam" or value is not None) and not all(map(_is_positive, widths)):
                raise WfstError(f"{_flag(name)} is {value}, which would keep no path. Give a width above 0.")
        for name, least in (("max_active", 1), ("min_active", 0)):
            if not isinstance(value := getattr(self, name), int | np.integer) or value < least:
                raise WfstError(f"{_flag(name)} is {value}. Give a whole number of states, at least {least}.")

    @property
    def criteria(self) -> list[str]:
        """The criteria that are on, beyond beam and histogram."""
        return [name for name in CRITERIA if getattr(self, name) not in (None, math.inf)]

    def limits(self, event_bits: int) -> Limits:
        def width(value: float | None) -> np.float32:
            return np.float32(math.inf if value is None or value > 1e30 else value)

        by_level = self.equal_depth if isinstance(self.equal_depth, tuple) else (self.equal_depth,)
        return Limits(
            beam=width(self.beam),
            max_active=int(min(self.max_active, UNLIMITED)),
            min_active=int(min(self.min_active, self.max_active, UNLIMITED)),
            adaptive=bool(self.adaptive and width(self.beam) < math.inf and self.max_active < UNLIMITED),
            has_criteria=bool(self.criteria),
            word_end=width(self.word_end),
            equal_depth=np.array([width(by_level[min(level, len(by_level) - 1)]) for level in range(LEVELS)]),
            equal_word_count=width(self.equal_word_count),
            fan_in=width(self.fan_in),
            event_bits=event_bits,
        )


def default_pruning(graph: Graph) -> Pruning:
    """The beams that came with the graph's acoustic model."""
    return Pruning(beam=graph.info.beam, max_active=graph.info.max_active)


def save_pruning(pruning: Pruning, graph: Graph, path: StrPath, notes: dict[str, Any] | None = None) -> None:
    """Write thresholds, with the fingerprint of the graph that they were chosen for."""
    thresholds = {name: None if value == math.inf else value for name, value in asdict(pruning).items()}
    content = {"graph": graph.fingerprint, "thresholds": thresholds, "notes": notes or {}}
    write_document(path, "pruning", VERSION, content)


def load_pruning(path: StrPath, graph: Graph) -> Pruning:
    """Read thresholds that were chosen for this graph."""
    document = read_document(path, "pruning", VERSION)
    thresholds = document.get("thresholds")
    if not isinstance(thresholds, dict) or "beam" not in thresholds or "graph" not in document:
        raise damaged(path, "it lacks the beam or the graph's fingerprint")
    if unknown := set(thresholds) - {field.name for field in fields(Pruning)}:
        raise damaged(path, f"{min(unknown)!r} is not a threshold")
    if document["graph"] != graph.fingerprint:
        raise InputError(path, "these thresholds were made for another graph", "run wfst tune on this graph")
    given = {name: tuple(value) if isinstance(value, list) else value for name, value in thresholds.items()}
    try:
        return Pruning(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
    except WfstError as error:
        raise damaged(path, str(error).partition(". ")[0]) from None


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and bool(value > 0)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
