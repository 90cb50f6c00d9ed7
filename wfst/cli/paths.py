"""Which of a command's arguments it reads, and which it writes.

An option that is named in `_OUTPUTS` is written: a folder if its metavar is DIR or GRAPH, and else a file.
Every other argument that names a file or folder is read, so a new flag is protected from the start.
"""

import functools
import importlib.util
import inspect
import json
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.models import OptionInfo

from wfst.errors import StrPath, WfstError
from wfst.files.guard import Output
from wfst.files.output import identity
from wfst.progress import silenced

_OUTPUTS = {"output", "ctm", "srt", "vtt", "plot", "lattices", "stages", "fst", "keep_graph"}
_SCRATCH = {"cache", "temp_dir"}  # Only files of our own are touched there.
_NOT_PATHS = {"ADDRESS", "CODE", "ENTRY", "LIST", "N", "NAME", "PHONES", "SIZE", "TOKEN", "WORD"}  # metavars

# By argument, or for -o, by command.
_FOLDER_KINDS = {
    "graph": "a graph",
    "keep_graph": "a graph",
    "export": "an export",
    "train": "an acoustic model",
    "align": "an alignment",
    "sweep": "a sweep",
    "rescore": "lattices",
}
# How an output that is not text begins, by argument or metavar: our array file, gzip, OpenFst; pictures.
_SIGNATURES = {
    "LM": (b"\x89WFST", b"\x1f\x8b", b"\xd6\xfd\xb2\x7e"),
    "COUNTS": (b"\x1f\x8b", b"\xd6\xfd\xb2\x7e"),
    "plot": (b"\x89PNG", b"%PDF"),
}
_UPDATE_AN_LM = {"add", "convert", "prune"}  # commands whose purpose is a new version of one model
_MODEL_PACKAGES = {"en-us": "pocketsphinx", "en-us-ctc": "hama"}
_TABLE_SUFFIXES = {".scp", ".json", ".jsonl", ".ndjson", ".manifest", ".list", ".tsv", ".csv"}
_KALDI_TABLES = ("text", "segments", "utt2spk", "spk2utt", "wav.scp")


def files_of(
    command: str, parameters: Iterable[inspect.Parameter], arguments: Mapping[str, Any]
) -> tuple[list[Output], list[StrPath], Callable[[], Iterator[StrPath]]]:
    """The arguments of `guarded` for one run of a command."""
    outputs: list[Output] = []
    inputs: list[StrPath] = []
    data: list[StrPath] = []
    for parameter in parameters:
        name = parameter.name
        value = arguments.get(parameter.name)
        values = value if isinstance(value, list | tuple) else [value]
        paths: list[StrPath] = [each for each in values if isinstance(each, str | Path) and each]
        if name == "slots":
            paths = [str(each).partition("=")[2] for each in paths]
        if not paths or name in _SCRATCH:
            continue
        kind, *notes = get_args(parameter.annotation) or [parameter.annotation]
        metavar = next((note.metavar for note in notes if getattr(note, "metavar", None)), "")
        if name in _OUTPUTS and any(isinstance(note, OptionInfo) for note in notes):
            outputs += [_output(command, name, metavar, path, arguments) for path in paths]
        elif name == "lm" and command in _UPDATE_AN_LM:
            continue
        elif not _is_choice(kind) and not (metavar and set(metavar.split("|")) <= _NOT_PATHS):
            inputs += [_model_folder(path) if name == "model" else _redirected(path) for path in paths]
            data += paths if metavar == "DATA" else []
    return outputs, inputs, functools.partial(_named_inside, inputs, data)


def _output(command: str, name: str, metavar: str, path: StrPath, arguments: Mapping[str, Any]) -> Output:
    writer = f"{command} {name}"
    is_subtitles = command == "align" and Path(path).suffix.lower() in (".srt", ".vtt", ".ass", ".ssa")
    if metavar in ("DIR", "GRAPH") and not is_subtitles:
        key = command if name == "output" else name
        return Output(path, writer, _FOLDER_KINDS.get(key, key))
    is_update = command in _UPDATE_AN_LM and identity(path) == identity(arguments["lm"])
    return Output(path, writer, None, _SIGNATURES.get(name) or _SIGNATURES.get(metavar, ()), is_update)


def _is_choice(kind: Any) -> bool:
    return get_origin(kind) is Literal or any(map(_is_choice, get_args(kind)))


def _redirected(path: StrPath) -> StrPath:
    return "/dev/stdin" if os.fspath(path) == "-" else path


def _model_folder(model: StrPath) -> StrPath:
    if (package := _MODEL_PACKAGES.get(os.fspath(model))) is None:
        return Path(model).parent if os.path.isfile(model) else model
    found = importlib.util.find_spec(package)
    return Path(found.origin).parent if found and found.origin else ""


def _named_inside(inputs: Iterable[StrPath], data: Iterable[StrPath]) -> Iterator[StrPath]:
    """The models of graphs, and the files that tables list. The command itself reports what is unreadable."""
    for path in inputs:
        with suppress(OSError, ValueError, KeyError, TypeError):
            yield _model_folder(json.loads(Path(path, "graph.json").read_bytes())["model"])
    for path in map(Path, data):
        if path.suffix == ".scp":
            yield from (path.with_name(name) for name in _KALDI_TABLES)
        if path.is_dir() or (path.is_file() and set(map(str.lower, path.suffixes)) & _TABLE_SUFFIXES):
            yield from _listed(path)


def _listed(path: Path) -> Iterator[StrPath]:
    from wfst.data.listing import read_data

    try:
        with silenced():
            utterances = read_data(path, allow_commands=True)  # Commands are listed here, and not run.
    except WfstError:
        return
    for source, is_command in {(each.path, each.is_command) for each in utterances}:
        with suppress(ValueError):
            yield from filter(os.path.isfile, shlex.split(source)) if is_command else [source]
