"""What a graph was compiled from. Its folder keeps this for exports; the search never reads it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.kaldi.hmms import KaldiHmms, fitted_table, fitted_tree
from wfst.acoustic.kaldi.transitions import parse_transitions
from wfst.acoustic.model import Inventory
from wfst.errors import StrPath
from wfst.files.container import damaged, read_arrays, write_arrays
from wfst.fst.arrays import ARC, FstArrays
from wfst.fst.binary import check_fst
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.memory import collection_paused

KIND = "graph sources"
# Version 2 has the outputs of a G that is no acceptor, and 3 a Kaldi model or a silence probability.
# A file gets the lowest version that can hold it.
VERSION = 3

_HMM_ARRAYS: dict[str, Any] = {
    "hmm_of": np.int32,
    "columns": np.int32,
    "matrix_of": np.int32,
    "transitions": np.float32,
}


@dataclass(frozen=True, eq=False)
class GraphSources:
    grammar: FstArrays  # G at α = 1, over the graph's word table; its input labels are the graph's outputs
    lexicon: Lexicon  # of the graph's words, in the model's units
    model: Inventory
    compact: bool = False  # the CTC topology


def write_sources(path: StrPath, sources: GraphSources | Path) -> None:
    """Store the sources, or copy those of a stored graph."""
    if isinstance(sources, Path):
        stored = read_arrays(sources, KIND, VERSION)
        return write_arrays(path, KIND, stored.version, stored.meta, stored.arrays)
    model = sources.model
    arrays = grammar_arrays(sources.grammar)
    meta: dict[str, Any] = {"start": sources.grammar.start, "lexicon": sources.lexicon.entries}
    if isinstance(model, Tokens):
        meta["tokens"] = [model.names, model.blank, model.separator, model.silence]
        meta["compact"] = sources.compact
    elif isinstance(model, KaldiHmms):
        meta["kaldi"] = [model.table, model.silence, model.acoustic_scale, model.self_loop_scale]
        arrays["final.mdl"] = np.frombuffer(model.transitions.stored, np.uint8)
        arrays["tree"] = np.frombuffer(model.stored_tree, np.uint8)
    else:
        meta["hmms"] = [model.phones, int(model.silence), [int(f) for f in model.fillers], int(model.width)]
        arrays |= {name: getattr(model, name) for name in _HMM_ARRAYS}
    version = 2 if "olabel" in arrays else 1
    if not isinstance(model, Tokens) and model.silence_probability is not None:
        meta["silence_probability"] = model.silence_probability
        version = 3
    return write_arrays(path, KIND, version, meta, arrays)


@collection_paused()
def read_sources(path: StrPath, words: Sequence[str]) -> GraphSources:
    """Read the sources of the graph that has these words, and check every index."""
    _, _, meta, arrays = read_arrays(path, KIND, VERSION)
    try:
        grammar = grammar_from(int(meta["start"]), arrays)
        entries = lexicon_entries(meta["lexicon"])
        model = _model(meta, arrays, path)
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
        raise damaged(path, "its parts do not agree") from None
    check_fst(grammar, path)
    is_spelled = all(variant.phones for variants in entries.values() for variant in variants)
    highest = max(grammar.arcs[side].max(initial=0) for side in ("ilabel", "olabel"))
    if highest >= len(words) or entries.keys() - set(words) or not is_spelled:
        raise damaged(path, "it does not match words.txt")
    return GraphSources(grammar, Lexicon(entries, str(path)), model, bool(meta.get("compact")))


def grammar_arrays(grammar: FstArrays) -> dict[str, NDArray[Any]]:
    arrays: dict[str, NDArray[Any]] = {"final": grammar.final, "first_arc": grammar.first_arc}
    arrays |= {field: grammar.arcs[field] for field in ("ilabel", "weight", "nextstate")}
    if (grammar.arcs["ilabel"] != grammar.arcs["olabel"]).any():
        arrays["olabel"] = grammar.arcs["olabel"]
    return arrays


def lexicon_entries(stored: dict[str, Any]) -> dict[str, list[Pronunciation]]:
    return {
        word: [Pronunciation(tuple(map(str, phones)), float(cost)) for phones, cost in variants]
        for word, variants in stored.items()
    }


def grammar_from(start: int, arrays: dict[str, NDArray[Any]]) -> FstArrays:
    arcs = np.empty(len(arrays["ilabel"]), ARC)
    arcs["ilabel"] = arrays["ilabel"]
    arcs["olabel"] = arrays.get("olabel", arrays["ilabel"])
    arcs["weight"] = arrays["weight"]
    arcs["nextstate"] = arrays["nextstate"]
    final = arrays["final"].astype(np.float32).ravel()
    first_arc = arrays["first_arc"].astype(np.int64)
    if first_arc.shape != (len(final) + 1,) or first_arc[-1] != len(arcs):
        raise ValueError
    return FstArrays(start, final, first_arc, arcs)


def _model(meta: dict[str, Any], arrays: dict[str, NDArray[Any]], path: StrPath) -> Inventory:
    if "tokens" in meta:
        return _tokens(*meta["tokens"])
    hmms = _kaldi_hmms(arrays, path, *meta["kaldi"]) if "kaldi" in meta else _hmms(arrays, *meta["hmms"])
    probability = meta.get("silence_probability")
    if probability is not None and not 0 < probability < 1:
        raise ValueError
    return replace(hmms, silence_probability=probability)


def _kaldi_hmms(
    arrays: dict[str, NDArray[Any]], path: StrPath, table: list[str], silence: int, *scales: float
) -> KaldiHmms:
    transitions = parse_transitions(arrays["final.mdl"].tobytes(), path)
    stored_tree = arrays["tree"].tobytes()
    tree = fitted_tree(stored_tree, path, transitions)
    hmms = KaldiHmms(transitions, tree, stored_tree, fitted_table(table, path, transitions), silence, *scales)
    if not 0 <= silence < len(hmms.phones) or min(scales) <= 0:
        raise ValueError
    return hmms


def _tokens(names: list[str], blank: int, separator: int | None, silence: int | None) -> Tokens:
    if {blank, separator or 0, silence or 0} - set(range(len(names))):
        raise ValueError
    return Tokens(tuple(map(str, names)), blank, separator, silence)


def _hmms(
    arrays: dict[str, NDArray[Any]], phones: list[str], silence: int, fillers: list[int], width: int
) -> HmmSet:
    hmm_of, columns, matrix_of, transitions = (
        arrays[name].astype(kind) for name, kind in _HMM_ARRAYS.items()
    )
    np.broadcast_to(hmm_of, (4, *[len(phones)] * 3))
    size = columns.shape[1]
    if (
        hmm_of.ndim != 4
        or transitions.shape[1:] != (size, size + 1)
        or not 0 <= hmm_of.min() <= hmm_of.max() < len(columns) == len(matrix_of)
        or not 0 <= matrix_of.min() <= matrix_of.max() < len(transitions)
        or not -1 <= silence < len(phones)
        or columns.max() >= width
    ):
        raise ValueError
    return HmmSet(
        tuple(map(str, phones)), silence, tuple(fillers), hmm_of, columns, matrix_of, transitions, width
    )
