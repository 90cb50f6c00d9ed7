"""Narrow thresholds until too many words change.

Most changes of a best path leave its words alone, and most changed words were wrong before. So thresholds
that are chosen by words are much tighter than those that keep whole paths, at the same error rate.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wfst.progress import log
from wfst.search.pruning import Pruning
from wfst.tuning.development import Trial

# The WER rises by about one point for this many words in a hundred that pruning changes.
CHANGES_PER_ERROR = 7.0
# Factors on the widths.
_STRIDE = 1.12
_PRECISION = 1.015
_MOST_STRIDES = 8
_PEAK_TO_MEAN = 3  # `max_active` is tried at this many times the mean number of states

Try = Callable[[Pruning], Trial]
Accept = Callable[[Trial], bool]


def scaled(pruning: Pruning, factor: float) -> Pruning:
    names = ("beam", "misfit_allowance", *pruning.criteria)
    widths: dict[str, Any] = {name: round(getattr(pruning, name) * factor, 2) for name in names}
    widths["beam"] = max(widths["beam"], 0.01)
    return replace(pruning, **widths)


def narrowest(start: Pruning, attempt: Try, accept: Accept) -> Trial | None:
    """Scale all the widths of `start` together, by bisection. None if even much wider ones will not do."""
    best = None
    passing = None
    failing = None
    factor = 1.0
    for _ in range(_MOST_STRIDES + 4):
        trial = attempt(scaled(start, factor))
        log.info(trial.describe())
        if accept(trial):
            best = trial
            passing = factor
        else:
            failing = factor
        if passing is None or failing is None:
            factor *= _STRIDE if passing is None else 1 / _STRIDE
            if not _STRIDE**-_MOST_STRIDES < factor < _STRIDE**4:
                break
        elif passing / failing < _PRECISION:
            break
        else:
            factor = (passing * failing) ** 0.5
    return best


def cheapest(starts: list[Pruning], attempt: Try, accept: Accept) -> Trial | None:
    """The best of these kinds of pruning, each at its narrowest; and that again with a tight `max_active`."""
    trials = [trial for start in dict.fromkeys(starts) if (trial := narrowest(start, attempt, accept))]
    if not trials:
        return None
    best = min(trials, key=lambda trial: trial.time)
    most = max(round(_PEAK_TO_MEAN * best.active_per_frame), 10 * best.pruning.min_active)
    if most < (best.pruning.max_active or 0):
        capped = narrowest(replace(best.pruning, max_active=most), attempt, accept)
        best = capped if capped and capped.time < best.time else best
    return best
