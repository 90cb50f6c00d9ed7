"""Lattices in our own format, and folders of them."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wfst.data.listing import file_name
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.container import damaged, read_arrays, write_arrays
from wfst.files.output import atomic_folder
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.binary import check_fst
from wfst.fst.symbols import EPSILON
from wfst.grammar.symbols import ANY, UNKNOWN_COST, is_word
from wfst.lattice.foreign import WRITERS
from wfst.lattice.lattice import WORD_ARC, Lattice, OwnCost
from wfst.lattice.symbols import without_symbols
from wfst.writing.rewriting import Habits, Rewriter
from wfst.writing.writer import Writer

KIND = "lattice"
VERSION = 2  # Version 2 adds the ends of utterances, own costs and the writer.
SUFFIX = ".lat"

_GRAMMAR_FIELDS = ("ilabel", "olabel", "weight", "nextstate")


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
    writer = lattice.writer.for_words(lattice.words)
    meta |= {"utterance_ends": lattice.utterance_ends, "own_costs": dict(lattice.own_costs)}
    meta |= {"has_tags": writer.has_tags, "rejects": writer.rejects}
    if (grammar := writer.grammar) is not None:
        meta["grammar"] = [int(grammar.fst.start), grammar.words, grammar.habits.writes_early]
        arrays |= {f"G {name}": grammar.fst.arcs[name] for name in _GRAMMAR_FIELDS}
        arrays |= {"G final": grammar.fst.final, "G source": grammar.fst.sources()}
        arrays["G between"] = grammar.habits.is_between.astype(np.uint8)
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
    _, version, meta, arrays = read_arrays(path, KIND, VERSION)
    try:
        arcs = np.empty(len(arrays["word"]), WORD_ARC)
        for name in WORD_ARC.names or ():
            if arrays[name].dtype != WORD_ARC[name] or arrays[name].shape != arcs.shape:
                raise ValueError
            arcs[name] = arrays[name]
        seconds = None if meta["frame_seconds"] is None else float(meta["frame_seconds"])
        weights = float(meta["alpha"]), float(meta["word_penalty"])
        frames = arrays["node_frames"].astype(np.int32).ravel()
        flags = (bool(meta["has_lm_costs"]), bool(meta["is_final"]))
        lattice = Lattice(tuple(map(str, meta["words"])), arcs, frames, *weights, seconds, *flags)
        if version > 1:
            lattice = replace(
                lattice,
                utterance_ends=tuple((int(node), bool(final)) for node, final in meta["utterance_ends"]),
                own_costs={w: OwnCost(float(c), bool(b)) for w, (c, b) in meta["own_costs"].items()},
                writer=Writer(_grammar(path, meta, arrays), bool(meta["has_tags"]), bool(meta["rejects"])),
            )
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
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
        and _are_utterances(lattice)
    ):
        raise damaged(path, "a node, a word or a cost is out of range")
    if version == 1:  # It has the graph's own symbols, and does not say what a spelled word cost.
        lattice = without_symbols(replace(lattice, writer=Writer(rejects=ANY in lattice.words)), UNKNOWN_COST)
    return lattice


def _grammar(path: StrPath, meta: dict[str, Any], arrays: dict[str, Any]) -> Rewriter | None:
    if "grammar" not in meta:
        return None
    start, words, writes_early = meta["grammar"]
    fields = (arrays[f"G {name}"] for name in _GRAMMAR_FIELDS)
    fst = fst_from_arcs(start, arrays["G final"], arrays["G source"], *fields)
    check_fst(fst, path)
    if fst.arcs["olabel"].max(initial=0) >= len(words) or arrays["G between"].shape != fst.final.shape:
        raise ValueError
    return Rewriter(fst, words, Habits(arrays["G between"] > 0, bool(writes_early)))


def _are_utterances(lattice: Lattice) -> bool:
    """Whether every path goes through the node at which each one ends."""
    ends = [node for node, _ in lattice.utterance_ends]
    if not ends:
        return True
    source = np.searchsorted(ends, lattice.arcs["source"], side="right")
    target = np.searchsorted(ends, lattice.arcs["target"])
    is_rising = bool((np.diff(ends, prepend=0) > 0).all())
    return is_rising and ends[-1] == len(lattice.node_frames) - 1 and np.array_equal(source, target)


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
    table = [word if is_word(word) else "" for word in words] or [EPSILON]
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
