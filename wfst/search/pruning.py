"""The thresholds of the search."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wfst.errors import WfstError
from wfst.graph.graph import Graph
from wfst.search.workspace import CRITERIA, KernelPruning

UNLIMITED = 2**31 - 1
_LM_STATE_SHARE = 0.3  # of the beam


@dataclass(frozen=True, kw_only=True)
class Pruning:
    """Which paths the search keeps. A width is a cost above the best path of a class, and inf turns one off.

    Args:
        beam: the width for all paths. None keeps the graph's.
        max_active: the most states kept in a frame (histogram pruning). None keeps the graph's.
        min_active: the fewest states kept in a frame, whatever the widths say.
        adaptive: narrow the beam and `word_end` before `max_active` is reached.
        misfit: the beam is narrower for a path by this weight times the amount by which its score in this
            frame falls short of the best score. 0 is off.
        misfit_allowance: how much of that narrowing is forgiven.
        word_end: the width among paths at the end of a word. None is off, as for the next three.
        equal_depth: the width among paths that are equally far into a word.
        equal_word_count: the width among paths with equally many words.
        fan_in: the width among paths in the first phone of a word.
        lm_state: with a language model in the search, the width among paths in one state of the graph.
            None is a share of the beam.

    >>> Pruning(beam=90, word_end=60).criteria
    ['word_end']
    """

    beam: float | None = None
    max_active: int | None = None
    min_active: int = 20
    adaptive: bool = True
    misfit: float = 0.0
    misfit_allowance: float = 0.0
    word_end: float | None = None
    equal_depth: float | None = None
    equal_word_count: float | None = None
    fan_in: float | None = None
    lm_state: float | None = None

    def __post_init__(self) -> None:
        for name in ("beam", *CRITERIA, "lm_state"):
            value = getattr(self, name)
            if value is not None and not _is_positive(value):
                raise WfstError(f"`{name}` is {value}, which would keep no path. Give a width above 0.")
        for name in ("misfit", "misfit_allowance"):
            if (value := getattr(self, name)) != 0 and not (_is_positive(value) and value < 1e6):
                raise WfstError(f"`{name}` is {value}. Give a number from 0 to a million.")
        if not isinstance(self.adaptive, bool):
            raise WfstError(f"adaptive is {self.adaptive!r}. Give true or false.")
        for name, least in (("max_active", 1), ("min_active", 0)):
            value = getattr(self, name)
            if (value, name) != (None, "max_active") and (
                not isinstance(value, int | np.integer) or value < least
            ):
                raise WfstError(f"`{name}` is {value}. Give a whole number of states, at least {least}.")

    @property
    def criteria(self) -> list[str]:
        """The criteria that are on, beyond beam and histogram."""
        return [name for name in CRITERIA if getattr(self, name) not in (None, math.inf)]

    @property
    def lm_state_width(self) -> float:
        return self.lm_state or _LM_STATE_SHARE * (self.beam or math.inf)

    def for_graph(self, graph: Graph) -> "Pruning":
        """The same, with the graph's beam and `max_active` where these have none."""
        return replace(
            self, beam=self.beam or graph.info.beam, max_active=self.max_active or graph.info.max_active
        )

    def check(self, graph: Graph) -> None:
        """Raise if a criterion would do nothing on this graph."""
        if self.criteria and not graph.has_places:
            raise WfstError(
                f"a foreign graph does not mark places in words, so `{self.criteria[0]}` cannot work. "
                "Use `beam` and `max_active` alone, or build the graph with wfst graph."
            )
        if "word_end" in self.criteria and not graph.has_word_ends:
            raise WfstError(
                "this graph of word pieces does not mark which piece ends a word. Leave out `word_end`."
            )

    def limits(self, event_bits: int, blank: int | None, dearest_blank: float) -> KernelPruning:
        """As the kernel reads it. There, no beam and no `max_active` mean no limit."""
        max_active = int(min(self.max_active or UNLIMITED, UNLIMITED))

        def width(value: float | None) -> np.float32:
            return np.float32(math.inf if value is None or value > 1e30 else value)

        return KernelPruning(
            beam=width(self.beam),
            max_active=max_active,
            min_active=int(min(max(self.min_active, 1), max_active)),
            adaptive=bool(self.adaptive and width(self.beam) < math.inf and max_active < UNLIMITED),
            misfit=np.float32(self.misfit),
            misfit_allowance=np.float32(self.misfit_allowance),
            has_criteria=bool(self.criteria),
            has_tags=bool({"equal_depth", "equal_word_count"} & set(self.criteria)),
            word_end=width(self.word_end),
            equal_depth=width(self.equal_depth),
            equal_word_count=width(self.equal_word_count),
            fan_in=width(self.fan_in),
            blank=-1 if blank is None else blank,
            dearest_blank=np.float32(dearest_blank),
            event_bits=event_bits,
        )


def default_pruning(graph: Graph) -> Pruning:
    """The beams that came with the graph's acoustic model."""
    return Pruning().for_graph(graph)


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and bool(value > 0)
