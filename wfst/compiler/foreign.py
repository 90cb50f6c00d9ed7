"""A G that was made elsewhere, to build a graph from."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from wfst.compiler.grammar import Grammar
from wfst.errors import InputError, StrPath
from wfst.files.text import split_ascii
from wfst.fst.algorithms import Fst, with_tables
from wfst.fst.arrays import FstArrays, only_arcs
from wfst.fst.binary import check_fst
from wfst.fst.paths import has_path, on_epsilon_cycles
from wfst.fst.symbols import BACKOFF, EPSILON, read_symbols
from wfst.fst.text import read_transducer
from wfst.graph.foreign import NOT_A_WORD, used_labels
from wfst.lm.subwords import is_subword

_SENTENCE_ENDS = re.compile(r"</?s>")


def load_grammar(path: StrPath, words: StrPath | None = None) -> Grammar:
    """A G as an OpenFst binary or as text. Disambiguation symbols, `<s>` and `</s>` become epsilon."""
    fst, inputs, outputs = read_transducer(path, None if words is None else read_symbols(words), True)
    return _grammar(fst, inputs, outputs, path, words, NOT_A_WORD)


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
    marks = NOT_A_WORD if BACKOFF in inputs + outputs else _SENTENCE_ENDS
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
        for used in used_labels(fst.arcs[side], table, path, words):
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
