"""Lattices in our own format, and folders of them."""

import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np

from wfst.data.listing import file_name
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.container import damaged, read_arrays, write_arrays
from wfst.files.output import atomic_folder
from wfst.fst.symbols import EPSILON
from wfst.lattice.foreign import WRITERS
from wfst.lattice.lattice import WORD_ARC, Lattice

KIND = "lattice"
VERSION = 1
SUFFIX = ".lat"


def save_lattice(lattice: Lattice, path: StrPath) -> None:
    """Write a lattice in wfst's own format, whole or not at all.

    Args:
        lattice: the lattice.
        path: the file. For other toolkits' formats, see `save_lattices`.

    >>> graph = wfst.build_graph(wfst.train_lm("recipes/demo/questions.txt", k=1), model="en-us")
    >>> lattice = wfst.Recognizer(graph, lattices=True).transcribe("recipes/demo/audio/slt-3.flac").lattice
    >>> wfst.save_lattice(lattice, "slt-3.lat")
    """
    meta = {name: getattr(lattice, name) for name in ("words", "alpha", "word_penalty", "frame_seconds")}
    meta |= {"has_lm_costs": lattice.has_lm_costs, "is_final": lattice.is_final}
    arrays = {name: lattice.arcs[name] for name in WORD_ARC.names or ()}
    write_arrays(path, KIND, VERSION, meta, {**arrays, "node_frames": lattice.node_frames})


def load_lattice(path: StrPath) -> Lattice:
    """Read a lattice that `save_lattice` or `wfst decode --lattices` wrote.

    Args:
        path: its `.lat` file.

    Returns:
        The lattice.

    >>> graph = wfst.build_graph(wfst.train_lm("recipes/demo/questions.txt", k=1), model="en-us")
    >>> lattice = wfst.Recognizer(graph, lattices=True).transcribe("recipes/demo/audio/slt-3.flac").lattice
    >>> wfst.save_lattice(lattice, "slt-3.lat")
    >>> wfst.load_lattice("slt-3.lat").words == lattice.words
    True
    """
    _, _, meta, arrays = read_arrays(path, KIND, VERSION)
    try:
        arcs = np.empty(len(arrays["word"]), WORD_ARC)
        for name in WORD_ARC.names or ():
            if arrays[name].dtype != WORD_ARC[name] or arrays[name].shape != arcs.shape:
                raise ValueError
            arcs[name] = arrays[name]
        seconds = None if meta["frame_seconds"] is None else float(meta["frame_seconds"])
        weights = float(meta["alpha"]), float(meta["word_penalty"])
        frames = arrays["node_frames"].astype(np.int32).ravel()
        flags = (meta["has_lm_costs"], meta["is_final"])
        lattice = Lattice(tuple(map(str, meta["words"])), arcs, frames, *weights, seconds, *map(bool, flags))
    except (KeyError, TypeError, ValueError):
        raise damaged(path, "its parts do not agree") from None
    source = arcs["source"]
    target = arcs["target"]
    nodes = len(frames)
    if not (
        nodes > 1
        and np.array_equal(np.unique(source), np.arange(nodes - 1))
        and np.array_equal(np.unique(target), np.arange(1, nodes))
        and (np.diff(source) >= 0).all()
        and (source < target).all()
        and 0 <= arcs["word"].min() <= arcs["word"].max() < len(lattice.words)
        and np.isfinite(arcs["acoustic"]).all()
        and arcs["lm"].min() > -np.inf
        and math.isfinite(sum(weights) + (seconds or 0))
    ):
        raise damaged(path, "a node, a word or a cost is out of range")
    return lattice


def check_formats(formats: Collection[str]) -> None:
    if isinstance(formats, str) or not set(formats) <= WRITERS.keys():
        raise WfstError(f"the lattice formats are {formats!r}. Give a list of any of {', '.join(WRITERS)}.")


def save_lattices(
    lattices: Mapping[str, Lattice], folder: StrPath, formats: Collection[str] = (), words: Iterable[str] = ()
) -> None:
    """Write a folder with ID.lat for each utterance, whole or not at all.

    Args:
        lattices: by utterance id.
        folder: where to write. An earlier folder of lattices is replaced.
        formats: also write these: "openfst" (ID.fst), "kaldi" (lattices.txt) or "slf" (HTK's ID.slf).
        words: a word table, such as a graph's `words`, whose numbers OpenFst's and Kaldi's files are to use.

    >>> graph = wfst.build_graph(wfst.train_lm("recipes/demo/questions.txt", k=1), model="en-us")
    >>> lattice = wfst.Recognizer(graph, lattices=True).transcribe("recipes/demo/audio/slt-3.flac").lattice
    >>> wfst.save_lattices({"slt-3": lattice}, "lattices", ["kaldi"], graph.words)
    """
    check_formats(formats)
    own = sorted({word for lattice in lattices.values() for word in lattice.words[1:]})
    table = list(words) or [EPSILON]
    table += sorted(set(own) - set(table))
    with atomic_folder(folder, "lattices") as draft:
        for name, lattice in lattices.items():
            save_lattice(lattice, draft / file_name(name, SUFFIX))
        for form in set(formats):
            WRITERS[form](draft, lattices, table)


def lattice_files(paths: Iterable[StrPath]) -> dict[str, Path]:
    """The lattices among these files and folders, by utterance id."""
    found: dict[str, Path] = {}
    for path in map(Path, paths):
        files = sorted(path.glob("*" + SUFFIX)) if path.is_dir() else [path]
        if not files:
            raise InputError(
                path, f"this folder has no {SUFFIX} files", "write some with wfst decode --lattices"
            )
        for file in files:
            name = file.stem.replace("%2F", "/").replace("%2E", ".")
            if found.setdefault(name, file) != file:
                raise InputError(
                    file, f"its id {name!r} is also that of {found[name]}", "give one of the two"
                )
    return found
