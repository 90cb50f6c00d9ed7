"""A Sphinx model definition, text or binary: the phones, and the tied states of each triphone."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END, INTERNAL, SINGLE, HmmSet
from wfst.acoustic.sphinx.parameters import Cursor, broken
from wfst.arrays import Float32, Int32
from wfst.files.text import read_lines

MAX_PHONES = 255

_POSITIONS = {"i": INTERNAL, "b": BEGIN, "e": END, "s": SINGLE}
_ENTRY = np.dtype([("sequence", "i4"), ("matrix", "i4"), ("context", "u1", 4)])
_TRANSITION_FLOOR = 1e-4


class Definition(NamedTuple):
    """An entry is a phone without context (these come first, in order) or a triphone."""

    phones: tuple[str, ...]
    fillers: list[int]
    triphones: Int32  # [triphone] -> position, centre, left, right
    sequence_of: Int32  # [entry] -> row of `sequences`
    matrix_of: Int32  # [entry] -> transition matrix
    sequences: Int32  # [row, HMM state] -> tied state
    num_states: int

    def phone_of_state(self) -> Int32:
        centres = np.concatenate([np.arange(len(self.phones)), self.triphones[:, 1]])
        phones = np.zeros(self.num_states, np.int32)
        phones[self.sequences[self.sequence_of]] = centres[:, None]
        return phones


def read_mdef(path: Path) -> Definition:
    """Read either form, and check every index."""
    cursor = Cursor(path)
    mdef = _read_binary(cursor) if cursor.data[:4] in (b"BMDF", b"FDMB") else _read_text(path)
    if "SIL" not in mdef.phones or len(set(mdef.phones)) < len(mdef.phones) or len(mdef.phones) > MAX_PHONES:
        raise broken(path, f"it must have SIL, and at most {MAX_PHONES} phones, all different")
    limits = (
        (mdef.triphones[:, 0], len(_POSITIONS)),
        (mdef.triphones[:, 1:], len(mdef.phones)),
        (mdef.sequence_of, len(mdef.sequences)),
        (mdef.sequences, mdef.num_states),
        (mdef.matrix_of, len(mdef.matrix_of)),
    )
    in_range = all(values.min(initial=0) >= 0 and values.max(initial=0) < limit for values, limit in limits)
    if not in_range or mdef.num_states > mdef.sequences.size:
        raise broken(path, "an index is out of range")
    return mdef


def build_hmms(mdef: Definition, counts: Float32, path: Path) -> HmmSet:
    """Join a definition with the transition counts [matrix, from, to] read from `path`."""
    length = mdef.sequences.shape[1]
    if counts.shape[1:] != (length, length + 1) or mdef.matrix_of.max() >= len(counts):
        raise broken(path, "its sizes differ from those of mdef")
    if counts.min() < 0 or np.tril(counts, -1).any() or not np.triu(counts, 1).any(axis=2).all():
        raise broken(path, "an HMM does not lead from left to right")
    shares = counts / counts.sum(axis=2, keepdims=True, dtype=np.float64)
    costs = np.where(counts > 0, -np.log(np.maximum(shares, _TRANSITION_FLOOR)), np.inf)
    keys, hmm_of_entry = np.unique(
        mdef.sequence_of * np.int64(len(counts)) + mdef.matrix_of, return_inverse=True
    )
    silence = mdef.phones.index("SIL")
    return HmmSet(
        phones=mdef.phones,
        silence=silence,
        fillers=tuple(phone for phone in mdef.fillers if phone != silence),
        hmm_of=hmm_of_entry.astype(np.int32)[_nearest_entries(mdef, silence)],
        columns=mdef.sequences[keys // len(counts)],
        matrix_of=(keys % len(counts)).astype(np.int32),
        transitions=costs.astype(np.float32),
        width=mdef.num_states,
    )


def _nearest_entries(mdef: Definition, silence: int) -> Int32:
    """[position, left, centre, right] -> entry.

    A missing triphone is sought as Sphinx does: at other positions, then with silence across the word's
    edges, and last without context.
    """
    count = len(mdef.phones)
    no_context = np.arange(count, dtype=np.int32).reshape(1, 1, count, 1)
    if len(mdef.triphones) == 0:
        return no_context
    table = np.full((len(_POSITIONS), count, count, count), -1, np.int32)
    position, centre, left, right = mdef.triphones.T
    table[position, left, centre, right] = count + np.arange(len(mdef.triphones))
    for listed in table.copy():
        np.copyto(table, listed, where=table < 0)
    as_context = np.arange(count)
    as_context[mdef.fillers] = silence
    for place, entries in enumerate(table):
        lefts = np.full(count, silence) if place in (BEGIN, SINGLE) else as_context
        rights = np.full(count, silence) if place in (END, SINGLE) else as_context
        np.copyto(entries, entries[lefts][:, :, rights], where=entries < 0)
    return np.where(table < 0, no_context, table)


def _read_binary(cursor: Cursor) -> Definition:
    cursor.byte_order = "<" if cursor.data.startswith(b"BMDF") else ">"
    _, version, description_bytes = cursor.integers(3)
    cursor.array(np.uint8, description_bytes)
    phones, entries, length, _, states, _, sequences, _, tree_nodes, _ = cursor.integers(10)
    if version > 1 or length < 1 or not 0 < phones <= min(entries, MAX_PHONES):
        raise broken(cursor.path, "an unknown version, impossible sizes, or HMMs of several lengths")
    start = cursor.position
    names = tuple(cursor.until(b"\0").decode(errors="replace") for _ in range(phones))
    cursor.position += (start - cursor.position) % 4
    cursor.array(np.int64, tree_nodes)  # An index of the entries, which we do not need.
    table = cursor.array(_ENTRY, entries)
    cursor.integers(1)
    return Definition(
        phones=names,
        fillers=np.flatnonzero(table["context"][:phones, 0]).tolist(),
        triphones=table["context"][phones:].astype(np.int32),
        sequence_of=table["sequence"],
        matrix_of=table["matrix"],
        sequences=cursor.array(np.uint16, sequences, length).astype(np.int32),
        num_states=states,
    )


def _read_text(path: Path) -> Definition:
    """After a version and six counts, lines of: centre left right position attribute matrix states... N."""
    rows = [line.split() for _, line in read_lines(path) if not line.lstrip().startswith("#")]
    try:
        counts = {name: int(value) for value, name in rows[1:7]}
        entries = rows[7:]
        phones = rows[7 : 7 + counts["n_base"]]
        if rows[0] != ["0.3"] or len(entries) != counts["n_base"] + counts["n_tri"]:
            raise broken(path, "it is cut short, or its version is not 0.3")
        number = {row[0]: index for index, row in enumerate(phones)}
        triphones = [
            [_POSITIONS[row[3]], *(number[name] for name in row[:3])] for row in entries[len(phones) :]
        ]
        numbers = np.array([[int(field) for field in row[5:-1]] for row in entries], np.int32)
        sequences, sequence_of = np.unique(numbers[:, 1:], axis=0, return_inverse=True)
        return Definition(
            phones=tuple(row[0] for row in phones),
            fillers=[index for index, row in enumerate(phones) if row[4] == "filler"],
            triphones=np.array(triphones, np.int32).reshape(-1, 4),
            sequence_of=sequence_of.astype(np.int32).ravel(),
            matrix_of=numbers[:, 0],
            sequences=sequences,
            num_states=counts["n_tied_state"],
        )
    except (ValueError, KeyError, IndexError, OverflowError):
        raise broken(path, "a line is malformed") from None
