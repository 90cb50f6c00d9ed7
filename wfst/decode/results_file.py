"""Reading back what `wfst decode` wrote beyond plain words: lattices, n-best lists and confidences."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wfst.data.ctm import CtmWord, parse_ctm, track_names
from wfst.errors import InputError, StrPath
from wfst.files.formats import format_of
from wfst.files.text import read_text
from wfst.progress import log

if TYPE_CHECKING:
    from wfst.lattice.lattice import Lattice

_NBEST_LINE = re.compile(r"(\S+)\t(\d+)\t(-?\d+\.\d+)(?:\t(.*))?")


class Results(NamedTuple):
    """By utterance id. All but `words` may be empty."""

    words: dict[str, list[str]]
    nbest: dict[str, list[list[str]]]
    confidences: dict[str, list[float]]
    lattices: dict[str, "Lattice"]


def read_results(path: StrPath) -> Results | None:
    """Read lattices, the JSON or n-best lines of `wfst decode`, or a CTM. None for anything else."""
    if Path(path).suffix == ".lat" or (Path(path).is_dir() and any(Path(path).glob("*.lat"))):
        from wfst.lattice.files import lattice_files, load_lattice  # Plain words need not wait for Numba.

        lattices = {name: load_lattice(file) for name, file in lattice_files([path]).items()}
        return Results({name: each.nbest(1)[0].words for name, each in lattices.items()}, {}, {}, lattices)
    if not os.path.isfile(path):  # A pipe can be read only once.
        return None
    text = read_text(path)
    if text.lstrip().startswith("{") and re.search(r'"transcripts"\s*:\s*\{', text):
        return _from_json(path, text)
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.startswith(";;")]
    if lines and len(rows := [row for line in lines if (row := _NBEST_LINE.fullmatch(line))]) == len(lines):
        return _from_nbest(rows)
    return _from_ctm(path, parse_ctm(text, path)) if format_of(text, path) == "CTM" else None


def ctm_results(utterances: Mapping[str, Sequence[CtmWord]], path: StrPath) -> Results:
    words = {name: [part for word in each for part in word.text.split()] for name, each in utterances.items()}
    given = {name: [word.confidence for word in each] for name, each in utterances.items()}
    usable = {name: [v for v in each if v is not None and 0 <= v <= 1] for name, each in given.items()}
    if usable != given and any(value is not None for each in given.values() for value in each):
        log.warning(f"{path}: not every word has a confidence from 0 to 1, so these are not judged.")
    return Results(words, {}, usable if usable == given and any(usable.values()) else {}, {})


def _from_json(path: StrPath, text: str) -> Results:
    results = Results({}, {}, {}, {})
    try:
        for name, entry in json.loads(text)["transcripts"].items():
            results.words[name] = _words(entry)
            if "nbest" in entry:
                results.nbest[name] = [*map(_words, entry["nbest"])]
            if "confidences" in entry:
                results.confidences[name] = [*map(float, entry["confidences"])]
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        cause = f"this is not the whole output of wfst decode --json ({error})"
        raise InputError(path, cause, "decode again") from None
    return _checked(path, results)


def _words(entry: dict[str, list[str]]) -> list[str]:
    if not isinstance(entry["words"], list) or not all(isinstance(word, str) for word in entry["words"]):
        raise ValueError("the words are not a list of strings")
    return entry["words"]


def _from_nbest(rows: list[re.Match[str]]) -> Results:
    nbest: dict[str, list[list[str]]] = {}
    for row in sorted(rows, key=lambda row: int(row[2])):
        nbest.setdefault(row[1], []).append((row[4] or "").split())
    return Results({name: each[0] for name, each in nbest.items()}, nbest, {}, {})


def _from_ctm(path: StrPath, words: list[CtmWord]) -> Results:
    if not words:
        raise InputError(path, "this CTM file is empty", "decode again")
    names = track_names(word.track for word in words)
    utterances: dict[str, list[CtmWord]] = {}
    for word in words:
        utterances.setdefault(names[word.track], []).append(word)
    return ctm_results(utterances, path)


def _checked(path: StrPath, results: Results) -> Results:
    for name, words in results.words.items() if results.confidences else ():
        values = results.confidences.get(name, [])
        if len(values) != len(words) or not all(0 <= value <= 1 for value in values):
            raise InputError(path, f"not every word of {name} has a confidence from 0 to 1", "decode again")
    return results
