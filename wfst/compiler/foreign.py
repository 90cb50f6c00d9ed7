"""FSTs made elsewhere: a whole decoding graph, or a G to build one from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wfst.arrays import Int32
from wfst.compiler.grammar import Grammar
from wfst.errors import InputError, StrPath
from wfst.files.text import split_ascii
from wfst.fst.algorithms import Fst, with_tables
from wfst.fst.arrays import FstArrays, only_arcs
from wfst.fst.binary import check_fst
from wfst.fst.paths import has_path, on_epsilon_cycles
from wfst.fst.symbols import BACKOFF, EPSILON, MAX_SYMBOL_NUMBER, read_symbols
from wfst.fst.text import read_any_fst, read_transducer
from wfst.graph.graph import Graph, GraphInfo, Labels
from wfst.lm.subwords import is_subword

_NOT_A_WORD = re.compile(r"#g?\d+|</?s>")
_SENTENCE_ENDS = re.compile(r"</?s>")
# Kaldi's, for a graph at an acoustic scale of 1.
_BEAM = 16.0
_MAX_ACTIVE = 7000


def load_foreign_graph(path: StrPath, words: StrPath) -> Graph:
    """An OpenFst graph whose input labels are score columns plus one, with its word table.

    Its labels tell nothing of words, so it has no word times and no word-end, depth or fan-in pruning.
    """
    fst, table = read_any_fst(path, read_symbols(words))
    _used_labels(fst.arcs["olabel"], table, path, words)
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
    return Graph(replace(fst, arcs=arcs), table, labels, info)


def load_grammar(path: StrPath, words: StrPath | None = None) -> Grammar:
    """A G as an OpenFst binary or as text. Disambiguation symbols, `<s>` and `</s>` become epsilon."""
    fst, inputs, outputs = read_transducer(path, None if words is None else read_symbols(words), True)
    return _grammar(fst, inputs, outputs, path, words, _NOT_A_WORD)


def grammar_from_pynini(fst: Fst) -> Grammar:
    """As `load_grammar`. An acceptor needs only one of its two symbol tables."""
    name = "the pynini FST"
    arrays, inputs, outputs = with_tables(fst)
    if arrays.num_states == 0 or arrays.start == -1:
        raise InputError(name, "it is empty, so it accepts no sentence", "check how it was composed")
    check_fst(arrays, name)
    is_acceptor = np.array_equal(arrays.arcs["ilabel"], arrays.arcs["olabel"])
    if not (inputs or outputs if is_acceptor else inputs and outputs):
        side = "input" if outputs else "output" if inputs else "symbol"
        remedy = (
            "make it with pynini.accep(text, token_type=table), and then call its "
            "set_input_symbols(table) and set_output_symbols(table)"
        )
        raise InputError(name, f"it has no {side} table, so its labels name no words", remedy)
    # Disambiguation symbols begin at #0. Without that, as in the result of `grammar_fst`, "#1" is a word.
    marks = _NOT_A_WORD if BACKOFF in inputs + outputs else _SENTENCE_ENDS
    return _grammar(arrays, inputs or outputs, outputs or inputs, name, None, marks)


def _grammar(
    fst: FstArrays,
    inputs: list[str],
    outputs: list[str],
    path: StrPath,
    words: StrPath | None,
    marks: re.Pattern[str],
) -> Grammar:
    fst = only_arcs(fst, fst.arcs["weight"] < np.inf)
    number = {EPSILON: 0}  # One table serves both sides.
    for side, table in (("ilabel", inputs), ("olabel", outputs)):
        label = np.zeros(len(table), np.int32)
        for used in _used_labels(fst.arcs[side], table, path, words):
            if not marks.fullmatch(table[used]):
                label[used] = number.setdefault(unicodedata.normalize("NFC", table[used]), len(number))
        fst.arcs[side] = label[fst.arcs[side]]
    if spaced := [word for word in number if split_ascii(word) != [word] or "\n" in word]:
        raise InputError(words or path, f"the symbol {spaced[0]!r} is not one word", "give each word an arc")
    if len(on_epsilon_cycles(fst, path)):
        remedy = "remove it with fstrmepsilon, or pynini's rmepsilon"
        raise InputError(path, "G has a cycle of epsilon arcs, which hears no word", remedy)
    if not has_path(fst) or not fst.arcs["ilabel"].any():
        raise InputError(
            path, "G accepts no sentence", "give it a path of words from its start to a final state"
        )
    grammar = Grammar(fst, list(number))
    grammar = replace(grammar, subwords=is_subword(grammar.heard_words))
    if grammar.subwords and grammar.rewrites:
        raise InputError(path, "G hears pieces of words, and writes others", "let it hear whole words")
    return grammar


def _used_labels(labels: Int32, table: list[str], path: StrPath, words: StrPath | None) -> list[int]:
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
    return np.array([0 if _NOT_A_WORD.fullmatch(w) else label for label, w in enumerate(table)], np.int32)
