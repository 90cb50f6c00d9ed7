"""FSTs made elsewhere: a whole decoding graph, or a G to build one from."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wfst.arrays import Bool, Int32
from wfst.errors import InputError, StrPath
from wfst.formats.fst_text import read_any_fst
from wfst.formats.graph_folder import Graph, GraphInfo, Labels
from wfst.formats.openfst import FstArrays
from wfst.formats.symbols import EPSILON, MAX_SYMBOL_NUMBER, read_symbols
from wfst.graph.grammar import Grammar
from wfst.lm.subwords import is_subword

_NOT_A_WORD = re.compile(r"#\d+|</?s>")
_BEAM, _MAX_ACTIVE = 16.0, 7000  # Kaldi's, for a graph at an acoustic scale of 1


def load_foreign_graph(path: StrPath, words: StrPath) -> Graph:
    """An OpenFst graph whose input labels are score columns plus one, with its word table.

    Its labels tell nothing of words, so it has no word times and no word-end, depth or fan-in pruning.
    """
    fst, table = _read(path, words)
    arcs = fst.arcs.copy()
    arcs["olabel"] = _without_marks(table)[arcs["olabel"]]
    size = int(arcs["ilabel"].max(initial=0)) + 1
    if size > MAX_SYMBOL_NUMBER:
        raise InputError(path, f"input label {size - 1} is too large", "number the score columns from 1")
    labels = Labels(np.arange(-1, size - 1, dtype=np.int32), np.zeros(size, np.uint8))
    info = GraphInfo(0, _BEAM, _MAX_ACTIVE, subwords=is_subword(table), built_from={"fst": str(path)})
    return Graph(replace(fst, arcs=arcs), table, labels, info)


def load_grammar(path: StrPath, words: StrPath | None = None) -> Grammar:
    """A G as an OpenFst binary or as text. Disambiguation symbols, `<s>` and `</s>` become epsilon."""
    fst, table = _read(path, words)
    arcs = fst.arcs.copy()
    if arcs["ilabel"].max(initial=0) >= len(table):
        raise _mismatch(path, words, int(arcs["ilabel"].max()))
    for side in ("ilabel", "olabel"):
        arcs[side] = _without_marks(table)[arcs[side]]
    if len(odd := arcs[arcs["ilabel"] != arcs["olabel"]]):
        cause = (
            f"G must be an acceptor, but an arc maps {table[odd[0]['ilabel']]} to {table[odd[0]['olabel']]}"
        )
        raise InputError(path, cause, "keep one side with fstproject")
    fst = replace(fst, arcs=arcs)
    if _has_cycle(fst, arcs["ilabel"] == 0):
        raise InputError(path, "G has a cycle of epsilon arcs", "remove it with fstrmepsilon")
    return Grammar(fst, table, is_subword(table))


def _read(path: StrPath, words: StrPath | None) -> tuple[FstArrays, list[str]]:
    fst, table = read_any_fst(path, None if words is None else read_symbols(words))
    if not table:
        raise InputError(path, "the FST has no word table in it", "give one with --words")
    if table[0] and not re.fullmatch(r"<.*>|@.*@|-|eps|ε", table[0]):
        cause = f"number 0 is epsilon, but here it is the word {table[0]!r}"
        raise InputError(words or path, cause, "give the table that the FST was compiled with")
    for label in np.unique(fst.arcs["olabel"]).tolist():
        if label and (label >= len(table) or not table[label]):
            raise _mismatch(path, words, label)
    return fst, [EPSILON, *table[1:]]


def _mismatch(path: StrPath, words: StrPath | None, label: int) -> InputError:
    cause = f"the word table has no number {label}, which {path} uses"
    return InputError(words or path, cause, "give the table that the FST was compiled with")


def _without_marks(table: Sequence[str]) -> Int32:
    return np.array([0 if _NOT_A_WORD.fullmatch(w) else label for label, w in enumerate(table)], np.int32)


def _has_cycle(fst: FstArrays, chosen: Bool) -> bool:
    """Peel off the chosen arcs that none of the others follows; a cycle is what stays."""
    source, target = fst.sources()[chosen], fst.arcs["nextstate"][chosen]
    while not (stays := np.isin(target, source)).all():
        source, target = source[stays], target[stays]
    return len(source) > 0
