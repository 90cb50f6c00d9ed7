"""The n best paths of a lattice, and their reordering by any function of the sentences."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wfst.arrays import Int64
from wfst.errors import WfstError
from wfst.lattice.disambiguate import Acyclic, costs_to_end
from wfst.options import NBEST, check


@dataclass(frozen=True)
class Hypothesis:
    """One entry of an n-best list.

    Attributes:
        words: its words.
        cost: its whole cost; lower is better.
        times: each word's start and end in seconds, or None if they cannot be known.
        acoustic_cost: the cost without the language model and the word penalty.
        lm_cost: the language model's cost, before α: a negated natural logarithm.
    """

    words: list[str]
    cost: float
    times: list[tuple[float, float]] | None
    acoustic_cost: float
    lm_cost: float

    @property
    def text(self) -> str:
        return " ".join(self.words)


def check_count(n: int) -> None:
    check("nbest", n, NBEST, default=1)


def best_paths(dag: Acyclic, n: int) -> Iterator[Int64]:
    """The arcs of each path, the best first.

    A path is known by its detours: the arcs where it leaves the best way to the end. Each path that is taken
    offers those that have one more detour after its last.
    """
    rest = costs_to_end(dag, dag.num_nodes)
    loss = dag.cost + rest[dag.target] - rest[dag.source]
    by_loss = np.lexsort((loss, dag.source))
    first = np.searchsorted(dag.source, np.arange(dag.num_nodes + 1))
    best_arc = by_loss[first[:-2]].tolist()
    target = dag.target.tolist()
    agenda: list[tuple[float, int, Int64, int]] = [(0.0, 0, by_loss[:0], -1)]
    for taken in range(n):
        if not agenda:
            return
        behind, _, before, detour = heapq.heappop(agenda)
        node = target[detour] if detour >= 0 else 0
        onward = []
        while node < len(best_arc):
            onward.append(best_arc[node])
            node = target[onward[-1]]
        path = np.concatenate([before, [detour] if detour >= 0 else [], onward]).astype(np.int64)
        yield path
        nodes = dag.source[onward]
        others = first[nodes + 1] - first[nodes] - 1
        place = np.repeat(np.arange(len(nodes)), others)
        arcs = by_loss[first[nodes][place] + 1 + np.arange(len(place)) - (np.cumsum(others) - others)[place]]
        for at in np.argsort(loss[arcs], kind="stable")[: n - taken - 1].tolist():
            shared = path[: len(path) - len(onward) + place[at]]
            heapq.heappush(agenda, (behind + loss[arcs[at]], taken * len(loss) + at + 1, shared, arcs[at]))


def rescore_nbest(
    hypotheses: Sequence[Hypothesis], costs_of: Callable[[list[str]], Sequence[float]], *, weight: float = 1.0
) -> list[Hypothesis]:
    """Add any function of the sentences to their costs, and sort them again.

    Args:
        hypotheses: an n-best list, such as `Transcript.nbest`.
        costs_of: takes all the sentences as strings, and returns a cost for each; lower is better. For a
            neural language model, that is the negated log-probability.
        weight: what those costs are multiplied by.

    Returns:
        The same hypotheses with their new costs, the best first.

    >>> heard = [Hypothesis(["a", "b"], 1.0, None, 1.0, 0.0), Hypothesis(["c"], 1.5, None, 1.5, 0.0)]
    >>> rescore_nbest(heard, lambda sentences: [len(each) for each in sentences])[0].text
    'c'
    """
    added = np.asarray(costs_of([each.text for each in hypotheses]), float)
    if added.shape != (len(hypotheses),) or np.isnan(added).any():
        raise WfstError(
            f"the function was given {len(hypotheses)} sentences, and did not return a number for each. "
            "It takes a list of strings, as in: lambda sentences: [my_cost(each) for each in sentences]"
        )
    moved = (
        replace(h, cost=h.cost + weight * cost) for h, cost in zip(hypotheses, added.tolist(), strict=True)
    )
    return sorted(moved, key=lambda each: each.cost)
