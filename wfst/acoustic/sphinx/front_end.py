"""The front end that a Sphinx model's `feat.params` describes."""

import math
import re
from collections.abc import Callable
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wfst.acoustic.front_end import FrontEnd
from wfst.acoustic.sphinx.cepstra import TRANSFORMS, SphinxAnalysis
from wfst.acoustic.sphinx.options import boolean, read_options, whole
from wfst.acoustic.sphinx.parameters import broken, read_table
from wfst.arrays import Float32
from wfst.data.audio import MIN_RATE
from wfst.errors import InputError

# Each option's field in SphinxAnalysis, and how to read it.
_OPTIONS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "samprate": ("sample_rate", whole),
    "frate": ("frame_rate", whole),
    "wlen": ("window_seconds", float),
    "nfft": ("fft_size", whole),
    "alpha": ("pre_emphasis", float),
    "remove_dc": ("remove_dc", boolean),
    "nfilt": ("num_filters", whole),
    "lowerf": ("lower_hz", float),
    "upperf": ("upper_hz", float),
    "round_filters": ("round_filters", boolean),
    "unit_area": ("unit_area", boolean),
    "remove_noise": ("remove_noise", boolean),
    "transform": ("transform", str),
    "ncep": ("num_cepstra", whole),
    "lifter": ("lifter", whole),
}
_MUST_BE_OFF = ("varnorm", "doublebw", "logspec", "smoothspec")
_MEANS = ("none", "batch", "current", "live", "prior")
_NO_WARP = re.compile(r"(1(\.0*)?|no|none|false)?")
_MOST_NEIGHBOURS = 50

# Weights by a frame's distance from the current one.
_STATIC = {0: 1}
_DELTA = {2: 1, -2: -1}
_LONG_DELTA = {4: 1, -4: -1}
_ACCELERATION = {3: 1, -1: -1, 1: -1, -3: 1}
_ALL = slice(None)
_ENERGY = slice(0, 1)
_SHAPE = slice(1, None)
_ENERGY_PARTS = [(_STATIC, _ENERGY), (_DELTA, _ENERGY), (_ACCELERATION, _ENERGY)]
# A name need only begin with one of these, and the first that fits counts.
_FEATURE_TYPES = {
    "1s_c_d_dd": [(_STATIC, _ALL), (_DELTA, _ALL), (_ACCELERATION, _ALL)],
    "1s_c_d_ld_dd": [(_STATIC, _ALL), (_DELTA, _ALL), (_LONG_DELTA, _ALL), (_ACCELERATION, _ALL)],
    "1s_c_d|cep_dcep": [(_STATIC, _ALL), (_DELTA, _ALL)],
    "1s_c|cep": [(_STATIC, _ALL)],
    "s3_1x39$|1s_12c_12d_3p_12dd$": [
        (_STATIC, _SHAPE),
        (_DELTA, _SHAPE),
        *_ENERGY_PARTS,
        (_ACCELERATION, _SHAPE),
    ],
    "s2_4x$": [
        (_STATIC, _SHAPE),
        (_DELTA, _SHAPE),
        (_LONG_DELTA, _SHAPE),
        *_ENERGY_PARTS,
        (_ACCELERATION, _SHAPE),
    ],
}


def read_front_end(folder: Path) -> FrontEnd:
    """The features come out with their streams side by side, in order."""
    path = folder / "feat.params"
    options = read_options(path)
    try:
        _refuse_unsupported(options, path)
        settings = {field: read(options[name]) for name, (field, read) in _OPTIONS.items() if name in options}
        analysis = SphinxAnalysis(**settings)
        if not _is_sound(analysis):
            raise broken(path, "a setting is out of range")
        return FrontEnd(
            analysis,
            _projection(options, analysis.num_cepstra, folder / "feature_transform"),
            prior_mean=_first_mean(options["cmninit"], analysis.num_cepstra)
            if "cmninit" in options
            else None,
            subtracts_mean=options.get("cmn") != "none",
        )
    except (ValueError, IndexError, OverflowError):
        raise broken(path, "a setting is malformed, or does not fit the others") from None


def _refuse_unsupported(options: dict[str, str], path: Path) -> None:
    unsupported = [name for name in _MUST_BE_OFF if boolean(options.get(name, "no"))]
    for name, known in (("agc", ("none", "no", "false")), ("cmn", _MEANS), ("transform", TRANSFORMS)):
        unsupported += [name] if name in options and options[name] not in known else []
    if not _NO_WARP.fullmatch(options.get("warp_params", "")):
        unsupported.append("warp_params")
    if "feat" in options and not _feature_parts(options["feat"], whole(options.get("ncep", "13"))):
        unsupported.append("feat")
    if unsupported:
        cause = f"wfst's front end does not have '-{unsupported[0]} {options[unsupported[0]]}'"
        raise InputError(path, cause, "use a model trained without it, or give score matrices")


def _first_mean(text: str, num_cepstra: int) -> Float32:
    """Where a live mean starts. Cepstra that are not listed start at zero."""
    given = [float(item or 0) for item in text.replace(" ", "").split(",")[:num_cepstra]]
    if not all(abs(value) < 1e6 for value in given):
        raise ValueError(text)
    return np.pad(np.array(given, np.float32), (0, num_cepstra - len(given)))


def _feature_parts(name: str, num_cepstra: int) -> list[tuple[dict[int, int], slice]]:
    """Empty for a name that Sphinx does not know."""
    for pattern, parts in _FEATURE_TYPES.items():
        if re.match(pattern, name):
            return parts
    # The rest set neighbouring frames side by side. 4,9:2 is two streams, with two frames on either side.
    if stacked := re.match(r"1s_([34])c", name):
        name = f"{num_cepstra}:{stacked[1]}"
    if not (generic := re.fullmatch(r"(\d+(?:,\d+)*)(?::(\d+))?", name)):
        return []
    edges = [0, *accumulate(map(int, generic[1].split(",")))]
    reach = int(generic[2] or 0)
    if edges[-1] != num_cepstra or reach > _MOST_NEIGHBOURS:
        return []
    return [({at: 1}, slice(*stream)) for stream in pairwise(edges) for at in range(-reach, reach + 1)]


def _is_sound(analysis: SphinxAnalysis) -> bool:
    return bool(
        MIN_RATE <= analysis.sample_rate <= 96000
        and 10 <= analysis.frame_rate <= 500
        and 0 < analysis.window_seconds < 0.2
        and analysis.shift <= len(analysis.window) <= analysis.points <= 1 << 15
        and 2 <= analysis.num_cepstra <= analysis.num_filters <= 256
        and 0 <= analysis.lower_hz < analysis.upper_hz <= math.ceil(analysis.sample_rate / 2) + 1
        and 0 <= analysis.pre_emphasis <= 1
        and 0 <= analysis.lifter < 1000
        and np.isfinite(analysis.filters).all()
    )


def _projection(options: dict[str, str], num_cepstra: int, transform: Path) -> Float32:
    parts = _feature_parts(options.get("feat", "1s_c_d_dd"), num_cepstra)
    context = max(1, *(max(weights) for weights, _ in parts))
    blocks = []
    for weights, cepstra in parts:
        taps = [weights.get(distance, 0) for distance in range(-context, context + 1)]
        blocks.append(np.multiply.outer(taps, np.eye(num_cepstra)[:, cepstra]))
    projection = np.concatenate(blocks, axis=2)
    if transform.exists():
        projection = projection @ read_table(transform)[0, : int(options.get("ldadim", 0)) or None].T
    if "svspec" in options:
        ranges = [span.split("-") for span in options["svspec"].replace("/", ",").split(",")]
        projection = np.concatenate(
            [projection[..., int(span[0]) : int(span[-1]) + 1] for span in ranges], axis=2
        )
    return np.ascontiguousarray(projection, np.float32)
