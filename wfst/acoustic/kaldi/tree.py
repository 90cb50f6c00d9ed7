"""Kaldi's decision tree: the pdf of each pdf class, given a window of phones."""

from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.reader import KaldiReader, reading
from wfst.arrays import Int32
from wfst.errors import StrPath

EDGE = 0  # the phone beyond either end of an utterance
PDF_CLASS = -1  # the key that is no place in the window
NO_ANSWER = -(2**30)
_WIDEST = 11


class Tree(NamedTuple):
    """Every question is a table. Node 0 is the root."""

    width: int
    centre: int
    key: Int32  # by node: a place in the window, or PDF_CLASS
    child: Int32  # by node and value: a node, ~pdf, or NO_ANSWER
    num_pdfs: int


def parse_tree(data: bytes, path: StrPath, num_values: int) -> Tree:
    """`num_values` is above every phone and every pdf class."""
    pdfs = [0]
    keys = [PDF_CLASS]
    rows = [np.empty(num_values, np.int32)]

    def read_node(reader: KaldiReader) -> int:
        kind = reader.token()
        if kind == "NULL":
            return NO_ANSWER
        if kind == "CE":
            if not 0 <= (pdf := reader.integer()) < ~NO_ANSWER:
                raise ValueError("a pdf is out of range")
            pdfs.append(pdf)
            return ~pdf
        key = reader.integer()
        if kind not in ("TE", "SE") or not PDF_CLASS <= key < width:
            raise ValueError("a question is unknown")
        row = np.full(num_values, NO_ANSWER, np.int32)
        if kind == "TE":
            size = reader.integer()
            reader.expect("(")
            children = [read_node(reader) for _ in range(size)][:num_values]
            row[: len(children)] = children
            reader.expect(")")
        else:
            asked = reader.integers()
            reader.expect("{")
            yes = read_node(reader)
            row[:] = read_node(reader)
            row[asked[(asked >= 0) & (asked < num_values)]] = yes
            reader.expect("}")
        keys.append(key)
        rows.append(row)
        return len(keys) - 1

    with reading(data, path, "a Kaldi tree") as reader:
        reader.expect("ContextDependency")
        width = reader.integer()
        centre = reader.integer()
        if not 0 <= centre < width <= _WIDEST:
            raise ValueError("its context is out of range")
        reader.expect("ToPdf")
        rows[0][:] = read_node(reader)
        reader.expect("EndContextDependency")
    return Tree(width, centre, np.array(keys, np.int32), np.stack(rows), max(pdfs) + 1)
