"""OpenFst's binary formats, as arrays.

A const FST is a header, a state array and an arc array. In a vector FST each state is followed by its arcs.
"""

import mmap
import struct
from collections.abc import Iterable, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from wfst.arrays import Bool, Int64, Records
from wfst.errors import InputError, StrPath
from wfst.files.container import damaged, map_file
from wfst.files.output import atomic_file
from wfst.files.text import open_binary
from wfst.fst.arrays import ARC, FstArrays
from wfst.fst.ngram import ngram_body
from wfst.fst.symbols import MAX_SYMBOL_NUMBER

STATE = np.dtype(
    [("final", "<f4"), ("first_arc", "<u4"), ("arcs", "<u4"), ("iepsilons", "<u4"), ("oepsilons", "<u4")]
)
_VECTOR_STATE = np.dtype([("final", "<f4"), ("arcs", "<i8")])

FST_MAGIC = struct.pack("<i", 2125659606)
_SYMBOLS_MAGIC = 2125658996
_INFINITY_BITS = 0x7F800000
_WIDE_ROW = 4096  # a multiple of an arc's four fields
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_HAS_INPUT_SYMBOLS = 1
_HAS_OUTPUT_SYMBOLS = 2
_IS_ALIGNED = 4
_EXPANDED = 1  # The only properties that we assert
_MUTABLE = 2  # OpenFst works out the others as needed.

_Bytes = mmap.mmap | bytes | bytearray
_Shape = tuple[int, int, int]  # the start state, and the numbers of states and arcs
Tables = tuple[Sequence[str], Sequence[str]]  # the names of input and output labels; empty for no table


class _Header(NamedTuple):
    fst_type: str
    arc_type: str
    is_aligned: bool
    start: int
    num_states: int
    num_arcs: int
    tables: tuple[list[str], list[str]]
    end: int  # the position of the body


def write_const(
    file: BinaryIO, fst: FstArrays, arc_type: str = "standard", tables: Tables = ((), ())
) -> None:
    """Write a const FST, in the unaligned form that every OpenFst release reads."""
    states = np.empty(fst.num_states, STATE)
    states["final"] = fst.final
    states["first_arc"] = fst.first_arc[:-1]
    states["arcs"] = np.diff(fst.first_arc)
    for count, label in (("iepsilons", "ilabel"), ("oepsilons", "olabel")):
        before = np.zeros(fst.num_arcs + 1, np.uint32)
        np.cumsum(fst.arcs[label] == 0, out=before[1:], dtype=np.uint32)
        states[count] = np.diff(before[fst.first_arc])
    _write_header(file, (fst.start, fst.num_states, fst.num_arcs), "const", arc_type, _EXPANDED, tables)
    file.write(states.view(np.uint8).data)
    file.write(np.ascontiguousarray(fst.arcs).view(np.uint8).data)


def write_vector(
    file: BinaryIO, fst: FstArrays, arc_type: str = "standard", tables: Tables = ((), ())
) -> None:
    """Write a vector FST."""
    write_vector_slices(file, (fst.start, fst.num_states, fst.num_arcs), [fst], arc_type, tables)


def write_vector_slices(
    file: BinaryIO, shape: _Shape, slices: Iterable[FstArrays], arc_type: str, tables: Tables
) -> None:
    """Write a vector FST of this start, states and arcs, whose states come some at a time."""
    _write_header(file, shape, "vector", arc_type, _EXPANDED | _MUTABLE, tables)
    for fst in slices:
        states = np.empty(fst.num_states, _VECTOR_STATE)
        states["final"] = fst.final
        states["arcs"] = np.diff(fst.first_arc)
        is_state = _state_words(fst.first_arc)
        body = np.empty(len(is_state), np.int32)
        body[is_state] = states.view(np.int32)
        body[~is_state] = np.ascontiguousarray(fst.arcs).view(np.int32)
        file.write(body.view(np.uint8).data)


def write_wrapper_header(file: BinaryIO, fst_type: str) -> None:
    """The header of a type that holds another FST, which has its own."""
    _write_header(file, (-1, 0, 0), fst_type, "standard", _EXPANDED, ((), ()), version=1)


def save_fst(path: StrPath, fst: FstArrays, fst_type: str) -> None:
    """Write a "const" or a "vector" FST, whole or not at all."""
    with atomic_file(path) as file:
        {"const": write_const, "vector": write_vector}[fst_type](file, fst)


def is_binary_fst(path: StrPath) -> bool:
    with open_binary(path) as file:
        return file.read(len(FST_MAGIC)) == FST_MAGIC


def read_fst(path: StrPath) -> FstArrays:
    """Map a const FST or read a vector one, and check that every index in it is in range."""
    return read_fst_and_tables(path)[0]


def read_fst_and_tables(path: StrPath) -> tuple[FstArrays, list[str], list[str]]:
    """Also return the input and output tables in the file. One that it lacks is empty."""
    fst, inputs, outputs = parse_fst(map_file(path), path)
    check_fst(fst, path)
    return fst, inputs, outputs


def read_header(path: StrPath) -> tuple[str, list[str], list[str]]:
    """The type and the tables of an FST of any type."""
    header = _header(map_file(path), 0, path)
    return header.fst_type, *header.tables


def parse_fst(data: _Bytes, path: StrPath) -> tuple[FstArrays, list[str], list[str]]:
    """The FST in these bytes, unchecked, and its tables. `path` names it in errors."""
    header = _header(data, 0, path)
    if header.fst_type.endswith("label_lookahead"):  # A number of its own, and then a whole const FST.
        header = _header(data, header.end + 4, path)
    if header.fst_type not in ("const", "vector", "ngram") or header.arc_type not in ("standard", "log"):
        cause = f"this is a {header.fst_type[:40]!r} FST with {header.arc_type[:40]!r} arcs"
        raise InputError(path, cause, "convert it with fstconvert --fst_type=const, from standard arcs")
    try:
        if header.fst_type == "ngram":
            return ngram_body(data, header.end), *header.tables
        if header.fst_type == "vector":
            return _vector_body(data, header.end, header.start, header.num_states), *header.tables
        return _const_body(data, header), *header.tables
    except (struct.error, ValueError, OverflowError):
        raise damaged(path, "it is cut short, or a size in it is wrong") from None


def _header(data: _Bytes, position: int, path: StrPath) -> _Header:
    if data[position : position + len(FST_MAGIC)] != FST_MAGIC:
        raise InputError(path, "this is not an OpenFst binary file", "compile it with fstcompile")
    try:
        fst_type, position = _string(data, position + len(FST_MAGIC))
        arc_type, position = _string(data, position)
        version, flags, _, start, num_states, num_arcs = _HEADER.unpack_from(data, position)
        position += _HEADER.size
        inputs, position = _symbols(data, position) if flags & _HAS_INPUT_SYMBOLS else ([], position)
        outputs, position = _symbols(data, position) if flags & _HAS_OUTPUT_SYMBOLS else ([], position)
    except (struct.error, ValueError, OverflowError):
        raise damaged(path, "it is cut short, or a size in it is wrong") from None
    is_aligned = bool(flags & _IS_ALIGNED or version == 1)
    return _Header(fst_type, arc_type, is_aligned, start, num_states, num_arcs, (inputs, outputs), position)


def check_fst(fst: FstArrays, path: StrPath) -> None:
    """Raise unless the FST has states, its indices are in range and its weights are numbers."""
    if fst.num_states == 0 or fst.start == -1:
        raise InputError(path, "the FST is empty", "check that the FSTs it was composed from share labels")
    arcs = fst.arcs
    if not 0 <= fst.start < fst.num_states or fst.first_arc[0] != 0 or np.diff(fst.first_arc).min() < 0:
        raise damaged(path, "its states are out of order")
    ilabel, olabel, weight, nextstate = _greatest(arcs, np.uint32)
    if max(ilabel, olabel, nextstate) >= 1 << 31:
        raise damaged(path, "an arc has a negative label or state")
    if nextstate >= fst.num_states:
        raise damaged(path, "an arc leads to no state")
    has_nan = _greatest(arcs, np.int32)[2] > _INFINITY_BITS
    if has_nan or weight >= _INFINITY_BITS | 1 << 31 or not fst.final.min() > -np.inf:
        raise damaged(path, "a weight is not a number")


def _greatest(arcs: Records, kind: type) -> list[int]:
    """Each field's greatest bits, read as this type. NumPy reduces wide rows much faster than one field."""
    fields: Records = np.ascontiguousarray(arcs).view(kind)
    whole = len(fields) - len(fields) % _WIDE_ROW
    by_column = fields[:whole].reshape(-1, _WIDE_ROW).max(axis=0, initial=0)
    return list(np.append(by_column, fields[whole:]).reshape(-1, 4).max(axis=0).tolist())


def _write_header(
    file: BinaryIO,
    shape: _Shape,
    fst_type: str,
    arc_type: str,
    properties: int,
    tables: Tables,
    version: int = 2,
) -> None:
    flags = _HAS_INPUT_SYMBOLS * bool(tables[0]) | _HAS_OUTPUT_SYMBOLS * bool(tables[1])
    file.write(FST_MAGIC + _packed(fst_type) + _packed(arc_type))
    file.write(_HEADER.pack(version, flags, properties, *shape))
    for table in filter(None, tables):
        entries = [_packed(name) + label.to_bytes(8, "little") for label, name in enumerate(table) if name]
        file.write(struct.pack("<i", _SYMBOLS_MAGIC) + _packed("symbols"))
        file.write(struct.pack("<qq", len(table), len(entries)) + b"".join(entries))


def _packed(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(4, "little") + data


def _const_body(data: _Bytes, header: _Header) -> FstArrays:
    if min(header.num_states, header.num_arcs) < 0:
        raise ValueError
    alignment = 16 if header.is_aligned else 1
    position = header.end + -header.end % alignment
    states = np.frombuffer(data, STATE, header.num_states, position)
    position += states.nbytes
    arcs = np.frombuffer(data, ARC, header.num_arcs, position + -position % alignment)
    first_arc = np.concatenate([states["first_arc"], [len(arcs)]], dtype=np.int64)
    return FstArrays(header.start, np.ascontiguousarray(states["final"]), first_arc, arcs)


def _vector_body(data: _Bytes, begin: int, start: int, num_states: int) -> FstArrays:
    """A stream that could not be rewound leaves the number of states at -1."""
    degree_at = struct.Struct("<4xQ").unpack_from
    position = begin
    degrees = [0]
    while position < len(data) if num_states == -1 else len(degrees) <= num_states:
        degrees += degree_at(data, position)
        position += _VECTOR_STATE.itemsize + ARC.itemsize * degrees[-1]
    body = np.frombuffer(data, np.int32, (position - begin) // 4, begin)
    first_arc = np.cumsum(degrees, dtype=np.int64)
    is_state = _state_words(first_arc)
    final = np.ascontiguousarray(body[is_state].view(_VECTOR_STATE)["final"])
    return FstArrays(start, final, first_arc, body[~is_state].view(ARC))


def _state_words(first_arc: Int64) -> Bool:
    """Which 32-bit words of a vector FST belong to states: three a state, among four an arc."""
    size = len(first_arc) - 1
    is_state = np.zeros(3 * size + 4 * first_arc[-1], np.bool_)
    for word in range(3):
        is_state[3 * np.arange(size) + 4 * first_arc[:-1] + word] = True
    return is_state


def _string(data: _Bytes, position: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<I", data, position)
    (text,) = struct.unpack_from(f"{length}s", data, position + 4)
    return text.decode(errors="replace"), position + 4 + length


def _symbols(data: _Bytes, position: int) -> tuple[list[str], int]:
    if struct.unpack_from("<i", data, position)[0] != _SYMBOLS_MAGIC:
        raise ValueError
    _, position = _string(data, position + 4)
    _, size = struct.unpack_from("<qq", data, position)
    position += 16
    table = {}
    for _ in range(size):
        symbol, position = _string(data, position)
        table[struct.unpack_from("<Q", data, position)[0]] = symbol
        position += 8
    if (last := max(table, default=-1)) > MAX_SYMBOL_NUMBER:
        raise ValueError
    return [table.get(number, "") for number in range(last + 1)], position
