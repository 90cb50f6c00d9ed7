"""The settings of a search, and the file in which `wfst tune` stores them."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

from wfst.decode.presets import PRESETS, Preset
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.container import damaged, read_document, write_document
from wfst.graph.blanks import blank_penalty_of
from wfst.graph.graph import Graph, check_weights
from wfst.lattice.confidence import FEATURES, Calibration
from wfst.search.blanks import Blanks
from wfst.search.pruning import CRITERIA, Pruning

KIND = "pruning"
VERSION = 2
THRESHOLDS = [field.name for field in fields(Pruning)]
SETTINGS = [*THRESHOLDS, "alpha", "word_penalty", "blank_penalty", "blank_skip"]

# Every file has these. One that lacks a later setting gets its default.
_IN_VERSION_1 = {"beam", "max_active", "min_active", "adaptive", "misfit", "misfit_allowance", *CRITERIA}
_IN_VERSION_1 |= {"alpha", "word_penalty"}


class Settings(NamedTuple):
    """Thresholds, the weights that they hold for, and the calibration of confidences."""

    pruning: Pruning
    alpha: float
    word_penalty: float
    calibration: Calibration | None = None
    blanks: Blanks = Blanks()

    def flat(self) -> dict[str, Any]:
        """Each setting under the name of its flag. None is a threshold that is off."""
        thresholds = {
            name: None if value == math.inf else value for name, value in asdict(self.pruning).items()
        }
        blanks = {"blank_penalty": self.blanks.penalty, "blank_skip": self.blanks.skip}
        return {**thresholds, "alpha": self.alpha, "word_penalty": self.word_penalty, **blanks}


def choose_settings(
    graph: Graph, pruning: Pruning | Settings | StrPath | None = None, **overrides: Any
) -> Settings:
    """The settings of a file, or else the graph's, changed by the `overrides` that are not None.

    A built-in model's tuned thresholds belong together, so they apply only if no threshold is given.
    """
    preset = PRESETS.get(graph.info.model, Preset())
    given = {name: value for name, value in overrides.items() if value is not None}
    thresholds = {name: value for name, value in given.items() if name in THRESHOLDS}
    if isinstance(pruning, Settings):
        base = pruning
    elif pruning is None or isinstance(pruning, Pruning):
        tuned = preset.pruning_for(graph, given.get("alpha", graph.info.alpha))
        pruning = pruning or (Pruning() if thresholds else tuned)
        base = Settings(
            pruning, graph.info.alpha, graph.info.word_penalty, blanks=Blanks(penalty=blank_penalty_of(graph))
        )
    else:
        base = load_settings(pruning, graph)
    return Settings(
        replace(base.pruning, **thresholds).for_graph(graph),
        given.get("alpha", base.alpha),
        given.get("word_penalty", base.word_penalty),
        base.calibration or preset.calibration,
        Blanks(
            penalty=given.get("blank_penalty", base.blanks.penalty),
            skip=given.get("blank_skip", base.blanks.skip),
        ),
    )


def save_settings(settings: Settings, fingerprint: str, path: StrPath, notes: Mapping[str, Any]) -> None:
    """Store settings for the graph that has this fingerprint. `notes` are for people, and never read."""
    calibration = settings.calibration and dict(zip(FEATURES, settings.calibration, strict=True))
    content = {"graph": fingerprint, "settings": settings.flat(), "calibration": calibration, "notes": notes}
    write_document(path, KIND, VERSION, content)


def load_settings(path: StrPath, graph: Graph) -> Settings:
    """Read settings that were chosen for this graph."""
    document = read_document(path, KIND, VERSION)
    given = document.get("settings")
    if not isinstance(given, dict) or "graph" not in document:
        raise damaged(path, "it lacks the settings or the graph's fingerprint")
    if odd := (given.keys() - set(SETTINGS)) | (_IN_VERSION_1 - given.keys()):
        raise damaged(path, f"{min(odd)!r} is {'unknown' if min(odd) in given else 'missing'}")
    if document["graph"] != graph.fingerprint:
        raise InputError(path, "these thresholds were made for another graph", "run wfst tune on this graph")
    try:
        alpha = float(given.pop("alpha"))
        word_penalty = float(given.pop("word_penalty"))
        check_weights(alpha, word_penalty)
        blanks = Blanks(penalty=given.pop("blank_penalty", 0.0), skip=given.pop("blank_skip", None))
        given["beam"] = math.inf if given["beam"] is None else given["beam"]
        pruning = Pruning(**{name: value for name, value in given.items() if value is not None})
        weights = document.get("calibration")
        calibration = weights and tuple(float(weights[name]) for name in FEATURES)
        if not all(map(math.isfinite, calibration or ())):
            raise ValueError("a weight of the calibration is not a number")
    except (WfstError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise damaged(path, str(error).partition(". ")[0]) from None
    return Settings(pruning, alpha, word_penalty, calibration or None, blanks)
