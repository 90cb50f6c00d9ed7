"""The folder that holds a graph."""

import importlib
import json
import zlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wfst.errors import InputError, StrPath
from wfst.files.container import damaged, read_document, write_arrays, write_document
from wfst.files.digest import edit_digest, value_digest
from wfst.files.output import atomic_folder, write_text
from wfst.files.text import read_lines, text_encoding
from wfst.fst.binary import read_fst, write_const
from wfst.fst.symbols import read_symbols, write_symbols
from wfst.grammar.symbols import ANY, LETTER_COST, OPEN, PIECE
from wfst.graph import layout as search_layout
from wfst.graph.graph import VERSION, Graph, GraphInfo, Labels, lm_costs_of, sources_of
from wfst.graph.slots import slot_source, write_slot_source
from wfst.graph.sources import write_sources
from wfst.graph.traits import Traits
from wfst.text.written.forms import read_forms, write_forms
from wfst.writing.writer import letters_of

if TYPE_CHECKING:
    from wfst.lm.store import LanguageModel

_LARGE_LM = "large.lm"
_WRITTEN = "written.bin"
_SLOTS = "slots.bin"
_EDITABLE = (
    'restore it. Only "beam" and "max_active" may be edited there; '
    "to change the weights, give `alpha` or `word_penalty`"
)

# Up to version 3, the traits follow from "built_from". Only version 2 then has large.lm.
FOLDER_VERSION = 4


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
        large_lm = None
        if graph.large_lm is not None:
            _keep_large_lm(graph.large_lm, folder / _LARGE_LM)
            large_lm = edit_digest(folder / _LARGE_LM)
        if (forms := graph.written) is not None:
            write_forms(folder / _WRITTEN, read_forms(forms) if isinstance(forms, Path) else forms)
        if graph.slots is not None:
            write_slot_source(folder / _SLOTS, slot_source(graph.slots))
        content = {
            "fingerprint": graph.fingerprint,
            "words_crc": _words_crc(graph.words),
            "large_lm": large_lm,
            "written": graph.written is not None,
            "slots": graph.slots is not None,
            **asdict(graph.info),
        }
        write_document(folder / "graph.json", "graph", FOLDER_VERSION, content | {"seal": _seal(content)})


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
    document = read_document(folder / "graph.json", "graph", FOLDER_VERSION)
    with text_encoding("utf-8"):
        words = read_symbols(folder / "words.txt")
        labels = _read_labels(folder / "labels.txt")
    if document.get("words_crc") != _words_crc(words):
        remedy = "restore it, or build the graph again"
        raise InputError(folder / "words.txt", "this word table does not belong to the graph", remedy)
    info = _read_info(document, words, folder / "graph.json")
    sources, lm_costs = (
        file if file.exists() else None for file in (folder / "sources.bin", folder / "lm_costs.bin")
    )
    large_lm = folder / _LARGE_LM if document["version"] == 2 or document.get("large_lm") else None
    if large_lm and document.get("large_lm") and document["large_lm"] != edit_digest(large_lm):
        remedy = "restore it, or build the graph again; to decode with another model, give `lm`"
        raise InputError(large_lm, "this is not the model that the graph was built with", remedy)
    written = folder / _WRITTEN if document.get("written") else None
    slots = folder / _SLOTS if document.get("slots") else None

    def checked_graph() -> Graph:
        fst = read_fst(folder / "graph.fst")
        graph = Graph(fst, words, labels, info, sources, lm_costs, large_lm, written, slots)
        if (
            document.get("fingerprint") != graph.fingerprint
            or fst.arcs["olabel"].max(initial=0) >= len(words)
            or not 0 <= (info.blank or 0) < max(graph.columns_read, info.width)
        ):
            raise InputError(path, "graph.fst, labels.txt and graph.json disagree", "build the graph again")
        return graph

    # Checking a large graph takes about as long as importing Numba, which the layout needs.
    with ThreadPoolExecutor(1) as pool:
        checking = pool.submit(checked_graph)
        importlib.import_module("wfst.dispatchers")
    graph = checking.result()
    if "seal" not in document and lm_costs is not None:
        _check_alpha(graph, folder / "graph.json")
    if "seal" not in document and info.traits.spells_unknown:
        graph = _with_unknown_cost(graph)
    # The layout follows from the rest, so a folder without it is still whole.
    if (stored := folder / "search.bin").exists():
        layout = search_layout.read_layout(stored, graph.fingerprint, graph.fst.num_arcs, graph.columns_read)
        if layout is not None:
            graph.__dict__["layout"] = layout
    return graph


def _keep_large_lm(lm: "LanguageModel | Path", path: Path) -> None:
    from wfst.lm.kenlm.model import KenLmModel
    from wfst.lm.store import open_lm, save_lm

    if isinstance(opened := open_lm(lm), KenLmModel):
        path.write_bytes(opened.data)
    else:
        save_lm(opened, path)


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


def _seal(content: dict[str, Any]) -> str:
    """A digest of what may not be edited. An editor may write 1.0 as 1, so all numbers count as floats."""
    free = ("version", "seal", "beam", "max_active", "built_from")
    sealed = {key: value for key, value in content.items() if key not in free}
    return value_digest(json.loads(json.dumps(sealed), parse_int=float))


def _read_info(document: dict[str, Any], words: Sequence[str], path: Path) -> GraphInfo:
    values: dict[str, Any] = {}
    for item in fields(GraphInfo):
        value = values[item.name] = document.get(item.name)
        wanted: Any = {"built_from": dict, "traits": dict | None}.get(item.name, item.type)
        if not isinstance(value, wanted) and not (isinstance(value, int) and isinstance(0.0, wanted)):
            raise damaged(path, f"{item.name} is missing or of the wrong type")
    if document["version"] < FOLDER_VERSION and "seal" not in document:
        values["traits"] = _derived_traits(values["built_from"], words, document["version"], path)
    elif document.get("seal") == _seal(document):
        values["traits"] = Traits(**values["traits"])
    else:
        raise InputError(path, "it was edited, and no longer describes the graph", _EDITABLE)
    return GraphInfo(**values)


def _derived_traits(built_from: dict[str, Any], words: Sequence[str], version: int, path: Path) -> Traits:
    """The traits of an old folder. From version 3, its word table shows most of them."""
    symbols = [word for word in words if word.startswith("<")] if version == 3 else []
    shown = {
        "tags": OPEN in symbols,
        "reject": ANY in symbols,
        "spell_unknown": any(each.startswith(PIECE) for each in symbols),
    }
    markup = built_from.get("markup", [])
    tokens = built_from.get("tokens", {})
    lexicon = built_from.get("lexicon", {})
    is_whole = isinstance(markup, list) and isinstance(tokens, dict) and isinstance(lexicon, dict)
    if not is_whole or [each for each in markup if each != "transducer"] != [n for n in shown if shown[n]]:
        raise InputError(path, 'its "built_from" does not agree with words.txt', _EDITABLE)
    return Traits(
        backoff=built_from.get("backoff"),
        rewrites="transducer" in markup if markup else bool(built_from.get("rewrites")),
        has_tags=shown["tags"],
        rejects=shown["reject"],
        spells_unknown=shown["spell_unknown"],
        tokens_path=tokens.get("path"),
        tokens_digest=tokens.get("digest"),
        lexicon_path=lexicon.get("path"),
        lexicon_digest=lexicon.get("digest"),
    )


def _with_unknown_cost(graph: Graph) -> Graph:
    """An old folder has it only in G, on each arc that begins a spelled word."""
    if graph.sources is None:
        return graph
    label = next(label for label, word in enumerate(graph.words) if word.startswith(PIECE))
    arcs = sources_of(graph).grammar.arcs
    cost = float(arcs["weight"][arcs["ilabel"] == label][0]) - LETTER_COST * len(
        letters_of(graph.words[label])
    )
    return replace(graph, info=replace(graph.info, traits=replace(graph.info.traits, unknown_cost=cost)))


def _check_alpha(graph: Graph, path: Path) -> None:
    """An old folder has no seal, but its final costs are α times the LM's."""
    ends = graph.fst.final < np.inf
    if not np.allclose(graph.fst.final[ends], graph.info.alpha * lm_costs_of(graph).final[ends], 1e-3, 1e-2):
        raise InputError(path, 'its "alpha" is not the one in the weights of graph.fst', _EDITABLE)
