"""The folder that holds a graph."""

import zlib
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wfst.errors import InputError, StrPath
from wfst.files.container import damaged, read_document, write_arrays, write_document
from wfst.files.output import atomic_folder, write_text
from wfst.files.text import read_lines, text_encoding
from wfst.fst.binary import read_fst, write_const
from wfst.fst.symbols import read_symbols, write_symbols
from wfst.graph import layout as search_layout
from wfst.graph.graph import VERSION, Graph, GraphInfo, Labels, lm_costs_of
from wfst.graph.sources import write_sources
from wfst.writing.writer import markup_of

if TYPE_CHECKING:
    from wfst.lm.store import LanguageModel

_LARGE_LM = "large.lm"
_WITH_LARGE_LM = 2  # a file, and the version of a folder that has it
_WITH_MARKUP = 3  # the version of a folder whose word table has symbols that are no words


def save_graph(graph: Graph, path: StrPath) -> None:
    """Write a graph as a folder, whole or not at all.

    Args:
        graph: the graph.
        path: the folder. An earlier graph there is replaced.

    >>> import wfst
    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["a b"]), k=2)
    >>> wfst.save_graph(wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0)), "graph")
    """
    rows = zip(graph.labels.column.tolist(), graph.labels.place.tolist(), strict=True)
    table = "".join(f"{label} {column} {place}\n" for label, (column, place) in enumerate(rows))
    with atomic_folder(path, "a graph") as folder:
        with open(folder / "graph.fst", "wb") as file:
            write_const(file, graph.fst)
        write_symbols(folder / "words.txt", graph.words)
        write_text(folder / "labels.txt", table)
        search_layout.write_layout(folder / "search.bin", graph.layout, graph.fingerprint)
        if graph.sources is not None:
            write_sources(folder / "sources.bin", graph.sources)
        if graph.lm_costs is not None:
            write_arrays(folder / "lm_costs.bin", "graph LM costs", VERSION, {}, lm_costs_of(graph)._asdict())
        if graph.large_lm is not None:
            _keep_large_lm(graph.large_lm, folder / _LARGE_LM)
        # A version above 1 stops older releases, which would use the small model alone, or print the symbols.
        version = _WITH_MARKUP if markup_of(graph) else 1 if graph.large_lm is None else _WITH_LARGE_LM
        identity = {"fingerprint": graph.fingerprint, "words_crc": _words_crc(graph.words)}
        write_document(folder / "graph.json", "graph", version, {**identity, **asdict(graph.info)})


def load_graph(path: StrPath) -> Graph:
    """Map a graph folder into memory, and check that its files belong together.

    Args:
        path: a folder from `save_graph` or `wfst graph`.

    Returns:
        The graph.

    >>> lm = wfst.train_lm(wfst.Corpus.from_sentences(["a b"]), k=2)
    >>> wfst.save_graph(wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0)), "graph")
    >>> "b" in wfst.load_graph("graph").words
    True
    """
    folder = Path(path)
    if not (folder / "graph.json").is_file():
        cause = "this is not a graph folder (it has no graph.json)" if folder.exists() else "no such folder"
        raise InputError(path, cause, "give a folder that wfst graph wrote")
    document = read_document(folder / "graph.json", "graph", _WITH_MARKUP)
    with text_encoding("utf-8"):
        words = read_symbols(folder / "words.txt")
        labels = _read_labels(folder / "labels.txt")
    info = _read_info(document, folder / "graph.json")
    sources, lm_costs = (
        file if file.exists() else None for file in (folder / "sources.bin", folder / "lm_costs.bin")
    )
    large_lm = folder / _LARGE_LM if document["version"] == _WITH_LARGE_LM else None
    graph = Graph(read_fst(folder / "graph.fst"), words, labels, info, sources, lm_costs, large_lm)
    if document.get("words_crc") != _words_crc(words):
        remedy = "restore it, or build the graph again"
        raise InputError(folder / "words.txt", "this word table does not belong to the graph", remedy)
    arcs = graph.fst.arcs
    if (
        document.get("fingerprint") != graph.fingerprint
        or arcs["olabel"].max(initial=0) >= len(words)
        or not 0 <= (graph.info.blank or 0) < max(graph.columns_read, graph.info.width)
    ):
        raise InputError(path, "graph.fst, labels.txt and graph.json disagree", "build the graph again")
    # The layout follows from the rest, so a folder without it is still whole.
    if (stored := folder / "search.bin").exists():
        layout = search_layout.read_layout(stored, graph.fingerprint, len(arcs), graph.columns_read)
        if layout is not None:
            graph.__dict__["layout"] = layout
    return graph


def _keep_large_lm(lm: "LanguageModel | Path", path: Path) -> None:
    from wfst.lm.store import load_lm, save_lm

    save_lm(load_lm(lm) if isinstance(lm, Path) else lm, path)


def _words_crc(words: Sequence[str]) -> int:
    return zlib.crc32("\n".join(words).rstrip("\n").encode())


def _read_labels(path: Path) -> Labels:
    try:
        table = np.loadtxt([line for _, line in read_lines(path)] or ["?"], np.int32, comments=None, ndmin=2)
        label, column, place = table.T
    except (ValueError, OverflowError):
        raise damaged(path, "each line needs a label, a column and a place") from None
    in_range = column[1:].min(initial=0) >= 0 and not (place & ~search_layout.PLACE_BITS).any()
    if not (in_range and np.array_equal(label, np.arange(len(label)))):
        raise damaged(path, "a number is out of range")
    return Labels(np.ascontiguousarray(column), place.astype(np.uint8))


def _read_info(document: dict[str, Any], path: Path) -> GraphInfo:
    values = {}
    for item in fields(GraphInfo):
        value = values[item.name] = document.get(item.name)
        wanted: Any = dict if item.name == "built_from" else item.type
        if not isinstance(value, wanted) and not (isinstance(value, int) and isinstance(0.0, wanted)):
            raise damaged(path, f"{item.name} is missing or of the wrong type")
    return GraphInfo(**values)  # type: ignore[arg-type]
