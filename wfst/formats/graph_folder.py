"""A decoding graph, and the folder that holds it."""

import hashlib
import math
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32, UInt8
from wfst.errors import InputError, StrPath, WfstError
from wfst.formats import search_layout
from wfst.formats.container import checksum, damaged, read_arrays, read_document, write_arrays, write_document
from wfst.formats.graph_sources import GraphSources, write_sources
from wfst.formats.openfst import FstArrays, read_fst, write_const
from wfst.formats.output import atomic_folder, write_text
from wfst.formats.symbols import read_symbols, write_symbols
from wfst.formats.text import read_lines, text_encoding

VERSION = 1


class Place:
    """Bits that give an input label's place in the word. A unit is a phone or a CTC token.

    The search reads WORD_START on arcs that change state. A state's self-loop may carry the label of
    the arcs that enter it. An arc that starts a word and returns to its own state must output the word.
    """

    WORD_START = search_layout.WORD_START  # the first HMM state of a word's first unit; once a whole word
    FAN_IN = search_layout.FAN_IN  # any HMM state of a word's first unit
    WORD_END = search_layout.WORD_END  # the last HMM state of a word's last unit
    PAUSE = search_layout.PAUSE  # silence, noise, a CTC blank or a word separator


class Labels(NamedTuple):
    """What each input label means. Entry 0 is epsilon."""

    column: Int32  # -1 for epsilon
    place: UInt8  # bits of Place; all zero in a foreign graph


class LmCosts(NamedTuple):
    """The language model's share of each weight, at α = 1."""

    arcs: Float32
    final: Float32


@dataclass(frozen=True)
class GraphInfo:
    """What a graph was built from, and how to search it."""

    width: int  # columns in a score matrix; 0 if unknown, and then any that are enough will do
    beam: float
    max_active: int
    alpha: float = 1.0
    word_penalty: float = 0.0
    frame_seconds: float | None = None  # None if the scores come from a model that we do not know
    model: str | None = None  # "en-us" or an absolute folder; None if the user brings the scores
    model_fingerprint: str | None = None
    blank: int | None = None  # the blank's column in a CTC graph
    subwords: bool = False  # outputs are pieces, and one that begins a word starts with U+2581
    built_from: dict[str, Any] = field(default_factory=dict)  # any JSON: sources, digests, options


@dataclass(frozen=True, eq=False)
class Graph:
    """A transducer from input labels to words, with self-loops."""

    fst: FstArrays
    words: Sequence[str]  # by output label; entry 0 is <eps>
    labels: Labels
    info: GraphInfo
    sources: GraphSources | Path | None = None  # what exports need; decoding never opens it
    lm_costs: LmCosts | Path | None = None  # lets `reweighted` work

    @cached_property
    def layout(self) -> search_layout.Layout:
        return search_layout.lay_out(self.fst, *self.labels)

    @cached_property
    def has_places(self) -> bool:
        """Whether the labels mark the place in the word, as word times and the extra criteria need."""
        return bool(self.labels.place.any())

    @cached_property
    def columns_read(self) -> int:
        return max(int(self.labels.column.max()) + 1, 1)

    @cached_property
    def fingerprint(self) -> str:
        """Tells this graph from others. Stored thresholds hold it, so its definition must not change."""
        fst = self.fst
        sums = [checksum(array) for array in (fst.arcs, fst.final, fst.first_arc, *self.labels)]
        return hashlib.sha256(repr([int(fst.start), *sums]).encode()).hexdigest()[:16]

    def check_width(self, width: int) -> None:
        """Raise unless scores with this many columns fit the graph."""
        if width < self.columns_read or self.info.width not in (0, width):
            wanted = self.info.width or f"at least {self.columns_read}"
            raise WfstError(
                f"the scores have {width} columns, and the graph needs {wanted}. "
                "Use scores from the model or token list that the graph was built for."
            )

    def reweighted(self, alpha: float | None = None, word_penalty: float | None = None) -> "Graph":
        """The same graph with another α or word penalty, without compiling it again."""
        check_weights(alpha, word_penalty)
        alpha = float(self.info.alpha if alpha is None else alpha)
        word_penalty = float(self.info.word_penalty if word_penalty is None else word_penalty)
        if (alpha, word_penalty) == (self.info.alpha, self.info.word_penalty):
            return self
        costs, arcs = _lm_costs(self), self.fst.arcs.copy()
        arcs["weight"] += np.float32(alpha - self.info.alpha) * costs.arcs
        arcs["weight"] += np.float32(word_penalty - self.info.word_penalty) * (arcs["olabel"] > 0)
        final = self.fst.final + np.float32(alpha - self.info.alpha) * np.nan_to_num(costs.final, posinf=0)
        info = replace(self.info, alpha=alpha, word_penalty=word_penalty)
        return replace(self, fst=replace(self.fst, arcs=arcs, final=final), info=info, lm_costs=costs)


def check_weights(alpha: float | None, word_penalty: float | None) -> None:
    if alpha is not None and not 0 <= alpha <= 1000:
        raise WfstError(f"--alpha is {alpha}. Give the language model's weight, from 0 to 1000.")
    if word_penalty is not None and not math.fabs(word_penalty) <= 10_000:
        raise WfstError(f"--word-penalty is {word_penalty}. Give a cost from -10000 to 10000.")


def save_graph(graph: Graph, path: StrPath) -> None:
    """Write a graph as a folder, whole or not at all."""
    rows = zip(graph.labels.column.tolist(), graph.labels.place.tolist(), strict=True)
    table = "".join(f"{label} {column} {place}\n" for label, (column, place) in enumerate(rows))
    with atomic_folder(path) as folder:
        with open(folder / "graph.fst", "wb") as file:
            write_const(file, graph.fst)
        write_symbols(folder / "words.txt", graph.words)
        write_text(folder / "labels.txt", table)
        search_layout.write_layout(folder / "search.bin", graph.layout, graph.fingerprint)
        if graph.sources is not None:
            write_sources(folder / "sources.bin", graph.sources)
        if graph.lm_costs is not None:
            write_arrays(folder / "lm_costs.bin", "graph LM costs", VERSION, {}, _lm_costs(graph)._asdict())
        identity = {"fingerprint": graph.fingerprint, "words_crc": _words_crc(graph.words)}
        write_document(folder / "graph.json", "graph", VERSION, {**identity, **asdict(graph.info)})


def load_graph(path: StrPath) -> Graph:
    """Map a graph folder into memory, and check that its files belong together."""
    folder = Path(path)
    if not (folder / "graph.json").is_file():
        cause = "this is not a graph folder (it has no graph.json)" if folder.exists() else "no such folder"
        raise InputError(path, cause, "give a folder that wfst graph wrote")
    document = read_document(folder / "graph.json", "graph", VERSION)
    with text_encoding("utf-8"):
        words, labels = read_symbols(folder / "words.txt"), _read_labels(folder / "labels.txt")
    info = _read_info(document, folder / "graph.json")
    sources, lm_costs = (
        file if file.exists() else None for file in (folder / "sources.bin", folder / "lm_costs.bin")
    )
    graph = Graph(read_fst(folder / "graph.fst"), words, labels, info, sources, lm_costs)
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
        graph.__dict__["layout"] = layout
    return graph


def _lm_costs(graph: Graph) -> LmCosts:
    if graph.lm_costs is None:
        raise WfstError(
            "this graph does not keep its language model's costs apart, so α and the word penalty are fixed. "
            "Leave them out, or build the graph with wfst graph."
        )
    if not isinstance(path := graph.lm_costs, Path):
        return path
    arrays = read_arrays(path, "graph LM costs", VERSION).arrays
    shapes = {name: array.shape for name, array in arrays.items() if array.dtype == np.float32}
    if shapes != {"arcs": (graph.fst.num_arcs,), "final": (graph.fst.num_states,)}:
        raise damaged(path, "it belongs to another graph")
    return LmCosts(**arrays)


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
