"""Thresholds chosen together, for the least work that leaves a given share of segments unchanged.

A segment keeps its best path only if every threshold meets its needs. Cutting each threshold at its own
quantile would lose other segments to each, so the segments to give up are chosen once, for all.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Bool, Float32
from wfst.errors import WfstError
from wfst.search.needs import MISFITS, Measurement
from wfst.search.pruning import CRITERIA, Pruning

TUNABLE = ("misfit", *CRITERIA)

# What each adds to the search time for an active state. A criterion has to earn this back.
_EXTRA_TIME = {"misfit": 0.17, "word_end": 0.1, "equal_depth": 0.2, "equal_word_count": 0.2, "fan_in": 0.13}
_SAMPLE_SIZE = 50_000
_MOST_STEPS = 100
_VOTING_QUANTILES = (0.95, 0.9, 0.85, 0.8, 0.75, 0.7)


class TimedPruning(NamedTuple):
    pruning: Pruning
    time: float  # predicted, as a share of the loose search's


class Needs:
    """The measurements of many segments."""

    def __init__(self, measurements: Sequence[Measurement]) -> None:
        self.best_paths: Float32 = np.array([each.needs for each in measurements])
        paths = np.concatenate([each.sample for each in measurements])
        weights = np.concatenate(
            [np.full(len(each.sample), each.result.active / len(each.sample)) for each in measurements]
        )
        stride = math.ceil(len(paths) / _SAMPLE_SIZE)
        self._paths = paths[::stride].T.copy()
        self._weights = weights[::stride] / weights[::stride].sum()

    def choose(
        self,
        quantile: float,
        base: Pruning,
        criteria: Collection[str] | None = None,
        usable: Collection[str] = TUNABLE,
    ) -> TimedPruning:
        """`base` with the cheapest thresholds that keep this share of best paths.

        The beam is always chosen. So is each of `criteria`; None means those of `usable` that save time.
        """
        check_choice(quantile, criteria)
        misfits = range(len(MISFITS))
        if criteria is not None:
            misfits = misfits[1:] if "misfit" in criteria else misfits[:1]
        misfit = min(misfits, key=self._typical_times.__getitem__)
        columns = [
            column for column, name in enumerate(CRITERIA, len(MISFITS)) if name in (criteria or usable)
        ]
        if criteria is not None:
            return self._choose(quantile, base, misfit, columns if criteria else [])
        best = self._choose(quantile, base, misfit, [])
        classes = list[int]()
        for column in columns:
            if (choice := self._choose(quantile, base, misfit, [*classes, column])).time < best.time:
                best = choice
                classes = [*classes, column]
        return best

    def cut_each(self, quantile: float, base: Pruning, criteria: Collection[str]) -> Pruning:
        """The paper's way: each criterion at its own quantile. One that the beam makes idle stays off."""
        needs = np.quantile(self.best_paths[:, len(MISFITS) :], quantile, axis=0, method="inverted_cdf")
        widths: dict[str, Any] = {
            name: width
            for name, width in zip(CRITERIA, map(_rounded_up, needs.tolist()), strict=True)
            if name in criteria and width < (base.beam or math.inf)
        }
        return replace(base, **widths)

    @cached_property
    def _typical_times(self) -> list[float]:
        """By misfit weight. Which one wins at a single quantile is mostly chance, so several vote."""
        return [
            math.prod(self._choose(quantile, Pruning(), misfit, []).time for quantile in _VOTING_QUANTILES)
            for misfit in range(len(MISFITS))
        ]

    def _choose(self, quantile: float, base: Pruning, misfit: int, classes: list[int]) -> TimedPruning:
        columns = [0, misfit, *classes]
        needs = self.best_paths[:, columns]
        paths = self._paths[columns]

        def work(kept: Bool) -> float:
            return float(self._weights @ (paths <= needs[kept].max(axis=0)[:, None]).all(axis=0))

        def without_neediest(kept: Bool, column: int, count: int) -> Bool:
            fewer = kept.copy()
            fewer[np.argsort(np.where(kept, needs[:, column], -np.inf), kind="stable")[-count:]] = False
            return fewer

        # No segment is given up for the beam alone, when misfit is on: that loses more for the same work.
        kept = np.ones(len(needs), np.bool_)
        outliers = min(math.floor((1 - quantile) * len(needs) + 1e-9), len(needs) - 1)
        at_once = math.ceil(outliers / _MOST_STEPS)
        while outliers > 0:
            count = min(at_once, outliers)
            kept = min((without_neediest(kept, column, count) for column in range(1, len(columns))), key=work)
            outliers -= count

        beam, reach, *widths = map(_rounded_up, needs[kept].max(axis=0).tolist())
        chosen: dict[str, Any] = dict.fromkeys(CRITERIA)
        chosen |= {CRITERIA[n - len(MISFITS)]: width for n, width in zip(classes, widths, strict=True)}
        chosen |= {"beam": beam, "misfit": MISFITS[misfit], "misfit_allowance": round(reach - beam, 2)}
        pruning = replace(base, **chosen)
        return TimedPruning(pruning, work(kept) * time_per_state(pruning))


def time_per_state(pruning: Pruning) -> float:
    """Against a plain beam's."""
    return 1 + sum(_EXTRA_TIME[name] for name in ["misfit"] * bool(pruning.misfit) + pruning.criteria)


def _rounded_up(width: float) -> float:
    """With a little to spare, because costs are rebased and so round differently."""
    return math.ceil(width * 100.01 + 1) / 100


def check_choice(quantile: float | None, criteria: Collection[str] | None) -> None:
    if quantile is not None and not 0 < quantile <= 1:
        raise WfstError(f"`quantile` is {quantile}. Give the share of segments to keep, such as 0.95.")
    if unknown := set(criteria or ()) - set(TUNABLE):
        names = ", ".join(name.replace("_", "-") for name in TUNABLE)
        raise WfstError(f"there is no criterion {min(unknown)!r}. Choose among {names}.")
