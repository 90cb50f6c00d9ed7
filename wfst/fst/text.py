"""OpenFst's text form: `source target input [output] [weight]` for an arc, `state [weight]` for an end."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from wfst.errors import InputError, StrPath
from wfst.files.output import atomic_file
from wfst.files.text import read_lines, split_ascii
from wfst.fst.arrays import FstArrays, fst_from_arcs
from wfst.fst.binary import check_fst, is_binary_fst, read_fst_and_tables
from wfst.fst.symbols import EPSILON, MAX_SYMBOL_NUMBER
from wfst.progress import log

_STATES_PER_WRITE = 100_000


def read_any_fst(path: StrPath, words: list[str] | None) -> tuple[FstArrays, list[str]]:
    """Read a binary or text FST, and the table of its outputs: `words`, or its own, or an empty one."""
    fst, _, outputs = read_transducer(path, words)
    return fst, outputs


def read_transducer(
    path: StrPath, words: list[str] | None, is_grammar: bool = False
) -> tuple[FstArrays, list[str], list[str]]:
    """Read a binary or text FST, with its input and output tables. One table serves for both sides.

    In the text of a grammar, four fields may be an acceptor's arc with a whole number as its weight.
    """
    if not is_binary_fst(path):
        fst, table = _read_text(path, words, is_grammar)
        return fst, table, table
    fst, inputs, outputs = read_fst_and_tables(path)
    own = outputs or inputs
    if words is not None and any(a and b and a != b for a, b in zip(own[1:], words[1:], strict=False)):
        raise InputError(path, "its own word table differs from the one given", "leave out `words`")
    return fst, inputs if inputs and outputs else words or own, words or own


def write_fst_text(
    path: StrPath, fst: FstArrays, inputs: Sequence[str] | None = None, outputs: Sequence[str] | None = None
) -> None:
    """Write every weight, the start state first, and labels as numbers where a side has no table."""
    cuts = {*range(0, fst.num_states, _STATES_PER_WRITE), fst.start, fst.start + 1, fst.num_states}
    with atomic_file(path) as file:
        for low, high in sorted(pairwise(sorted(cuts)), key=lambda span: span[0] != fst.start):
            file.write("".join(_lines(fst, low, high, inputs, outputs)).encode())


def _lines(
    fst: FstArrays, low: int, high: int, inputs: Sequence[str] | None, outputs: Sequence[str] | None
) -> Iterator[str]:
    sources = np.repeat(np.arange(low, high), np.diff(fst.first_arc[low : high + 1])).tolist()
    arcs = fst.arcs[fst.first_arc[low] : fst.first_arc[high]].tolist()
    for source, (ilabel, olabel, weight, target) in zip(sources, arcs, strict=True):
        read = inputs[ilabel] if inputs else ilabel
        written = outputs[olabel] if outputs else olabel
        yield f"{source}\t{target}\t{read}\t{written}\t{weight:.8g}\n"
    for state in (low + np.flatnonzero(fst.final[low:high] < np.inf)).tolist():
        yield f"{state}\t{fst.final[state]:.8g}\n"


def _is_acceptor(path: StrPath, arcs: list[list[str]], words: list[str] | None, is_grammar: bool) -> bool:
    """Whether an arc has one label or two, from all the arcs of the file."""
    if (sizes := {len(fields) for fields in arcs}) != {4}:
        return max(sizes, default=3) <= 4
    read, last = ([fields[at] for fields in arcs] for at in (2, 3))
    if read == last or not all(map(_is_weight, last)):
        return False
    is_numbered = all(map(str.isdecimal, read))
    if is_numbered and all(map(str.isdecimal, last)):
        if not is_grammar:
            return False
        may_be_labels = words is None or all(len(n) < 10 and int(n) < len(words) for n in last)
    else:
        may_be_labels = words is not None and set(last) <= set(words)
    remedy = "end every arc with a weight after two labels, as in '0 1 one 1 0' or '0 1 yes yes 1'"
    if may_be_labels:
        raise InputError(path, "the fourth field of each arc may be an output label or a weight", remedy)
    if words is None and all(map(str.isdecimal, last)):
        log.warning(f"{path}: the last number of each arc is taken as its weight. If it is a word, {remedy}.")
    return True


def _read_text(path: StrPath, words: list[str] | None, is_grammar: bool) -> tuple[FstArrays, list[str]]:
    lines = [(number, split_ascii(line)) for number, line in read_lines(path, ascii_spaces=True)]
    arc_lines = [fields for _, fields in lines if len(fields) > 2]
    # Each choice is made once for the whole file.
    num_labels = 1 if _is_acceptor(path, arc_lines, words, is_grammar) else 2
    is_numbered = all(label.isdecimal() for fields in arc_lines for label in fields[2 : 2 + num_labels])
    number_of = {word: number for number, word in enumerate(words or [EPSILON])}
    if words is not None and "0" not in number_of and all(fields[2] in number_of for fields in arc_lines):
        is_numbered = False  # The words are numerals.

    def label_of(text: str) -> int:
        if is_numbered and int(text) <= MAX_SYMBOL_NUMBER:
            return int(text)
        if is_numbered or (words is not None and text not in number_of):
            raise ValueError(f"the word table has no {text!r}")
        return number_of.setdefault(text, len(number_of))

    states: dict[str, int] = {}
    arcs = []
    finals = {}
    for number, fields in lines:
        ends, labels = (fields[:2], fields[2 : 2 + num_labels]) if len(fields) > 2 else (fields[:1], [])
        rest = fields[len(ends) + len(labels) :]
        try:
            if len(rest) > 1 or not all(map(str.isdecimal, ends)) or len(labels) not in (0, num_labels):
                raise ValueError("expected 'source target word [word] [weight]' or 'state [weight]'")
            if rest and not _is_weight(rest[0]):
                raise ValueError(f"{rest[0]!r} is not a weight")
            weight = float(rest[0]) if rest else 0.0
            source, *target = (states.setdefault(state, len(states)) for state in ends)
            if labels:
                arcs.append((source, label_of(labels[0]), label_of(labels[-1]), weight, *target))
            else:
                finals[source] = weight
        except ValueError as error:
            raise InputError(path, str(error), "give an FST as fstprint writes it", number) from None
    if not arcs or not finals:
        raise InputError(path, "the FST has no arc or no final state", "give an FST as fstprint writes it")
    final = [finals.get(state, math.inf) for state in range(len(states))]
    fst = fst_from_arcs(0, final, *zip(*arcs, strict=True))
    check_fst(fst, path)
    return fst, words or ([] if is_numbered else list(number_of))


def _is_weight(text: str) -> bool:
    try:
        return abs(float(text)) < 1e30 or float(text) == math.inf
    except ValueError:
        return False
