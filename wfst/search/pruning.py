"""The thresholds of the search."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from wfst.errors import WfstError
from wfst.options import Check, Options, above_zero, between, documented, option, whole_number

if TYPE_CHECKING:
    from wfst.graph.graph import Graph

CRITERIA = ("word_end", "equal_depth", "equal_word_count", "fan_in")
UNLIMITED = 2**31 - 1
_LM_STATE_SHARE = 0.3  # of the beam
_WEIGHT = between(0, 1_000_000, "a number")


def _threshold(default: Any, help: str, metavar: str | None, check: Check) -> Any:
    return option(default, help, metavar, check=check, heading="Pruning")


def _width(help: str) -> Any:
    return _threshold(None, help, "WIDTH", above_zero("a width"))


def _states(least: int) -> Check:
    return whole_number(least, math.inf, f"a whole number of states, at least {least}")


@documented
@dataclass(frozen=True, kw_only=True)
class Pruning(Options):
    """Which paths the search keeps. A width is a cost above the best path of a class, and inf turns one off.

    Args:
        OPTIONS

    >>> Pruning(beam=90, word_end=60).criteria
    ['word_end']
    """

    beam: float | None = _width("The width for all paths. The default is the graph's.")
    max_active: int | None = _threshold(
        None,
        "The most states kept in a frame (histogram pruning). The default is the graph's.",
        "N",
        _states(1),
    )
    min_active: int = _threshold(
        20, "The fewest states kept in a frame, whatever the widths say.", "N", _states(0)
    )
    adaptive: bool = _threshold(
        True,
        "Narrow the beam and `word_end` before `max_active` is reached.",
        None,
        Check(lambda value: isinstance(value, bool), "true or false"),
    )
    misfit: float = _threshold(
        0.0,
        "Narrow a path's beam by this weight times its score's distance from the frame's best. 0 is off.",
        "WEIGHT",
        _WEIGHT,
    )
    misfit_allowance: float = _threshold(0.0, "How much of that narrowing is forgiven.", "COST", _WEIGHT)
    word_end: float | None = _width("The width among paths at the end of a word.")
    equal_depth: float | None = _width("The width among paths that are equally far into a word.")
    equal_word_count: float | None = _width("The width among paths with equally many words.")
    fan_in: float | None = _width("The width among paths in the first phone of a word.")
    lm_state: float | None = _width(
        "With a language model in the search, the width among paths in one state of the graph. The default "
        "is a share of the beam."
    )

    @property
    def criteria(self) -> list[str]:
        """The criteria that are on, beyond beam and histogram."""
        return [name for name in CRITERIA if getattr(self, name) not in (None, math.inf)]

    @property
    def lm_state_width(self) -> float:
        return self.lm_state or _LM_STATE_SHARE * (self.beam or math.inf)

    def for_graph(self, graph: "Graph") -> "Pruning":
        """The same, with the graph's beam and `max_active` where these have none."""
        return replace(
            self, beam=self.beam or graph.info.beam, max_active=self.max_active or graph.info.max_active
        )

    def check(self, graph: "Graph") -> None:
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


def default_pruning(graph: "Graph") -> Pruning:
    """The beams that came with the graph's acoustic model."""
    return Pruning().for_graph(graph)
