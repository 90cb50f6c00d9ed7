"""What must be known to run a neural model, and the TOML file in which a user says it."""

import math
import tomllib
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from wfst.acoustic.model import CTC_DEFAULTS, Defaults
from wfst.acoustic.neural.features import Fbank, Waveform
from wfst.acoustic.neural.network import Wiring
from wfst.acoustic.neural.windows import SHORTEST_SECONDS, Windows
from wfst.data.audio import MAX_RATE, MIN_RATE
from wfst.errors import InputError
from wfst.files.text import read_verbatim, with_plain_lines

FILE_NAME = "model.toml"
VERSION = 1

_NUMBER = (int, float)
_KINDS: dict[Any, str] = {str: "text in quotes", int: "a whole number", bool: "true or false", list: "a list"}
_KINDS |= {_NUMBER: "a number", dict: "a table", (str, int): "a token or a column"}
_SETTINGS: dict[str, dict[str, Any]] = {
    "": {"version": int, "network": str, "lexicon": str, "frame_seconds": _NUMBER}
    | dict.fromkeys(["inputs", "outputs", "features", "tokens", "windows", "defaults"], dict),
    "inputs": {"signal": str, "length": str, "mask": str, "filters_first": bool},
    "outputs": {"scores": str, "length": str},
    "tokens": {"file": str, "blank": (str, int), "separator": str, "language": str, "pieces": str},
    "windows": {"file": list, "stream": list},
    "defaults": {"alpha": _NUMBER, "word_penalty": _NUMBER, "beam": _NUMBER, "max_active": int},
}


class ModelFiles(NamedTuple):
    """How a network is fed, and where its tokens are listed."""

    features: Waveform | Fbank
    wiring: Wiring
    tokens: Path
    frame_seconds: float | None = None  # as the model declares it, which may be wrong
    pieces: Path | None = None  # a SentencePiece model that lies beside the tokens
    earlier_features: Fbank | None = None  # what earlier releases fed it, which their fingerprints hold


@dataclass(frozen=True)
class Description:
    """What a user has said of a model. A published layout supplies the rest."""

    folder: Path
    network: Path | None = None
    features: Waveform | Fbank | None = None
    wiring: Wiring | None = None
    tokens: Path | None = None
    token_options: dict[str, Any] = field(default_factory=dict)  # for `read_tokens`
    frame_seconds: float | None = None
    lexicon: Path | None = None
    windows: dict[str, Windows] = field(default_factory=dict)  # for a "file", and for a "stream"
    defaults: Defaults = CTC_DEFAULTS


def read_description(path: Path) -> Description:
    """Read a model's TOML file. The files that it names are relative to its folder."""
    try:
        document = tomllib.loads(with_plain_lines(read_verbatim(path)))
    except (ValueError, RecursionError) as error:
        raise InputError(
            path, f"this is not valid TOML ({error})", "see docs/formats.md for a sample"
        ) from None
    if type(version := document.get("version")) is int and version != VERSION:
        raise InputError(path, f"it has version {version}, and this release reads {VERSION}", "upgrade wfst")
    tables = {name: document.get(name, {}) if name else document for name in _SETTINGS}
    for name, table in tables.items():
        _check(path, name, table, _SETTINGS[name])

    def file(name: str | None) -> Path | None:
        if name is not None and not (path.parent / name).is_file():
            raise InputError(path, f"it names {name!r}, and there is no such file", "check the name")
        return None if name is None else path.parent / name

    if ("features" in document) != ("signal" in tables["inputs"]) or (
        "features" not in document and (tables["inputs"] or tables["outputs"])
    ):
        cause = "[features] and the signal under [inputs] go together, and [outputs] needs both"
        raise InputError(path, cause, "give both, or for a published layout, neither")
    if not 0.001 <= document.get("frame_seconds", 0.02) <= 0.5:
        raise InputError(path, "frame_seconds is out of range", "give the time between frames, such as 0.02")
    defaults = CTC_DEFAULTS._replace(**tables["defaults"])
    if defaults.alpha < 0 or defaults.beam <= 0 or defaults.max_active < 1:
        raise InputError(path, "a default is out of range", "keep alpha, beam and max_active above 0")
    tokens = dict(tables["tokens"])
    outputs = tables["outputs"]
    wiring = {**tables["inputs"], "scores": outputs.get("scores"), "frames": outputs.get("length")}
    return Description(
        path.parent,
        network=file(document.get("network")),
        features=_features(path, document["features"]) if "features" in document else None,
        wiring=Wiring(**wiring) if "features" in document else None,
        tokens=file(tokens.pop("file", None)),
        token_options=tokens | ({"pieces": file(tokens["pieces"])} if "pieces" in tokens else {}),
        frame_seconds=document.get("frame_seconds"),
        lexicon=file(document.get("lexicon")),
        windows={name: _windows(path, name, seconds) for name, seconds in tables["windows"].items()},
        defaults=defaults,
    )


def _check(path: Path, section: str, table: dict[str, Any], kinds: dict[str, Any]) -> None:
    where = f" under [{section}]" if section else ""
    for key, value in table.items():
        if key not in kinds:
            raise InputError(path, f"{key!r} is not a setting{where}", f"use {', '.join(kinds)}")
        allowed = kinds[key] if isinstance(kinds[key], tuple) else (kinds[key],)
        if type(value) not in allowed or (type(value) in _NUMBER and not abs(value) < 1e9):
            raise InputError(path, f"{key}{where} is {value!r}", f"give {_KINDS[kinds[key]]}")


def _features(path: Path, table: dict[str, Any]) -> Waveform | Fbank:
    if table.get("kind") not in ("waveform", "fbank"):
        cause = f"the kind of [features] is {table.get('kind')!r}"
        raise InputError(path, cause, 'write kind = "waveform" or kind = "fbank"')
    kind = Waveform if table["kind"] == "waveform" else Fbank
    kinds = {each.name: _NUMBER if each.type is float else each.type for each in fields(kind)}
    _check(path, "features", table, {"kind": str, **kinds})
    given = {key: float(v) if kinds[key] == _NUMBER else v for key, v in table.items() if key != "kind"}
    features = kind(**given)  # type: ignore[arg-type]
    if not MIN_RATE <= features.sample_rate <= MAX_RATE or features.scale <= 0:
        remedy = f"give a sample_rate from {MIN_RATE:,} to {MAX_RATE:,}, and a scale above 0"
        raise InputError(path, "sample_rate or scale is out of range", remedy)
    if isinstance(features, Fbank) and (fault := features.fault()):
        raise InputError(path, f"under [features], {fault}", "use the values that the model was trained with")
    return features


def _windows(path: Path, name: str, seconds: list[Any]) -> Windows:
    is_time = [type(each) in _NUMBER and math.isfinite(each) and 0 <= each <= 3600 for each in seconds]
    if is_time != [True] * 3 or min(seconds[1:]) < SHORTEST_SECONDS:
        remedy = f"give [before, step, after] in seconds, the last two at least {SHORTEST_SECONDS}"
        raise InputError(path, f"{name} under [windows] is {seconds!r}", remedy)
    return Windows(*map(float, seconds))
