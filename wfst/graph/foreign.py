"""A decoding graph that was made elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wfst.arrays import Int32
from wfst.errors import InputError, StrPath
from wfst.fst.paths import on_epsilon_cycles
from wfst.fst.symbols import EPSILON, MAX_SYMBOL_NUMBER, read_symbols
from wfst.fst.text import read_any_fst
from wfst.graph.graph import Graph, GraphInfo, Labels
from wfst.graph.traits import Traits
from wfst.lm.subwords import is_subword
from wfst.progress import log

if TYPE_CHECKING:
    from wfst.acoustic.model import AcousticModel

NOT_A_WORD = re.compile(r"#g?\d+|</?s>")
# Kaldi's, for a graph at an acoustic scale of 1.
_BEAM = 16.0
_MAX_ACTIVE = 7000
_SCALED_LOOP_COST = 0.1  # A true cost is so low only if a state lasts over ten frames.


def load_foreign_graph(
    path: StrPath,
    words: StrPath,
    model: "AcousticModel | StrPath | None" = None,
    acoustic_scale: float | None = None,
) -> Graph:
    """An OpenFst graph whose input labels are score columns plus one, with its word table.

    Its labels tell nothing of words, so it has no word times and no word-end, depth or fan-in pruning.
    With a Kaldi model, its labels are transition-ids.
    """
    fst, table = read_any_fst(path, read_symbols(words))
    used_labels(fst.arcs["olabel"], table, path, words)
    table = [EPSILON, *table[1:]]
    arcs = fst.arcs.copy()
    arcs["olabel"] = _without_marks(table)[arcs["olabel"]]
    size = int(arcs["ilabel"].max(initial=0)) + 1
    if size > MAX_SYMBOL_NUMBER:
        raise InputError(path, f"input label {size - 1} is too large", "number the score columns from 1")
    if (arcs["weight"][on_epsilon_cycles(fst, path)] < 0).any():
        raise InputError(
            path, "it has a cycle of epsilon arcs, and negative costs on them", "run fstrmepsilon"
        )
    labels = Labels(np.arange(-1, size - 1, dtype=np.int32), np.zeros(size, np.uint8))
    info = GraphInfo(0, _BEAM, _MAX_ACTIVE, subwords=is_subword(table), built_from={"fst": str(path)})
    graph = Graph(replace(fst, arcs=arcs), table, labels, info)
    if model is not None:
        from wfst.graph.kaldi import kaldi_model_of, with_transition_ids

        if (kaldi := kaldi_model_of(model)) is not None:
            return with_transition_ids(graph, path, kaldi, acoustic_scale)
    if acoustic_scale is not None:
        return replace(graph, info=replace(info, traits=Traits(acoustic_scale=float(acoustic_scale))))
    loops = arcs["weight"][(arcs["nextstate"] == fst.sources()) & (arcs["ilabel"] > 0)]
    if len(loops) and 0 < np.quantile(loops, 0.25) < _SCALED_LOOP_COST:
        log.warning(
            f"{path}: its self-loops are so cheap that it seems made for scaled scores, as Kaldi's are. "
            "Give `acoustic_scale`: 0.1, or 1 if the scores are scaled already. "
            "If it reads transition-ids, give its Kaldi folder as `model` too."
        )
    return graph


def used_labels(labels: Int32, table: list[str], path: StrPath, words: StrPath | None) -> list[int]:
    """The distinct labels but epsilon. The table must have them all."""
    if not table:
        raise InputError(path, "the FST has no word table in it", "give one with `words`")
    if table[0] and not re.fullmatch(r"<.*>|@.*@|-|eps|ε", table[0]):
        cause = f"number 0 is epsilon, but here it is the word {table[0]!r}"
        raise InputError(
            words or path, cause, "give the table that the FST was compiled with, with <eps> as 0"
        )
    used: list[int] = np.unique(labels[labels > 0]).tolist()
    for label in used:
        if label >= len(table) or not table[label]:
            raise _mismatch(path, words, label)
    return used


def _mismatch(path: StrPath, words: StrPath | None, label: int) -> InputError:
    cause = f"the word table has no number {label}, which {path} uses"
    return InputError(words or path, cause, "give the table that the FST was compiled with")


def _without_marks(table: Sequence[str]) -> Int32:
    return np.array([0 if NOT_A_WORD.fullmatch(w) else label for label, w in enumerate(table)], np.int32)
