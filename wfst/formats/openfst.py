"""OpenFst's const binary format, as arrays. It is a header, a state array and an arc array."""

import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from wfst.arrays import Float32, Int64, Records
from wfst.errors import InputError, StrPath
from wfst.formats.container import damaged, map_file

ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("nextstate", "<i4")])
STATE = np.dtype(
    [("final", "<f4"), ("first_arc", "<u4"), ("arcs", "<u4"), ("iepsilons", "<u4"), ("oepsilons", "<u4")]
)

_FST_MAGIC = 2125659606
_SYMBOLS_MAGIC = 2125658996
_HEADER = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS, _IS_ALIGNED = 1, 2, 4
_EXPANDED = 1  # The only property that we assert; OpenFst works out the others when it needs them.


@dataclass(frozen=True, eq=False)
class FstArrays:
    """A weighted transducer. Weights are costs, and label 0 is epsilon."""

    start: int
    final: Float32  # by state; infinity where the state is not final
    first_arc: Int64  # the arcs of state s are first_arc[s]:first_arc[s + 1]
    arcs: Records  # of dtype ARC

    @property
    def num_states(self) -> int:
        return len(self.final)

    @property
    def num_arcs(self) -> int:
        return len(self.arcs)


def write_const(file: BinaryIO, fst: FstArrays, arc_type: str = "standard") -> None:
    """Write a const FST, in the unaligned form that every OpenFst release reads."""
    states = np.empty(fst.num_states, STATE)
    states["final"], states["first_arc"], states["arcs"] = fst.final, fst.first_arc[:-1], np.diff(fst.first_arc)
    for count, label in (("iepsilons", "ilabel"), ("oepsilons", "olabel")):
        before = np.zeros(fst.num_arcs + 1, np.uint32)
        np.cumsum(fst.arcs[label] == 0, out=before[1:], dtype=np.uint32)
        states[count] = np.diff(before[fst.first_arc])
    file.write(struct.pack("<i", _FST_MAGIC))
    for name in ("const", arc_type):
        file.write(struct.pack("<i", len(name)) + name.encode())
    file.write(_HEADER.pack(2, 0, _EXPANDED, fst.start, fst.num_states, fst.num_arcs))
    file.write(states.view(np.uint8).data)
    file.write(np.ascontiguousarray(fst.arcs).view(np.uint8).data)


def read_fst(path: StrPath) -> FstArrays:
    """Map a const FST, and check that every index in it is in range."""
    data = map_file(path)
    try:
        if struct.unpack_from("<i", data)[0] != _FST_MAGIC:
            raise InputError(path, "this is not an OpenFst binary file", "compile it with fstcompile")
        fst_type, position = _string(memoryview(data), 4)
        arc_type, position = _string(memoryview(data), position)
        version, flags, _, start, num_states, num_arcs = _HEADER.unpack_from(data, position)
        position += _HEADER.size
        for table in (_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS):
            position = _skip_symbols(memoryview(data), position) if flags & table else position
        if fst_type != "const" or arc_type not in ("standard", "log"):
            cause = f"this is a {fst_type} FST with {arc_type} arcs"
            raise InputError(path, cause, "convert it with fstconvert --fst_type=const")
        if min(num_states, num_arcs) < 0:
            raise damaged(path, "a negative size")
        alignment = 16 if flags & _IS_ALIGNED or version == 1 else 1
        position += -position % alignment
        states = np.frombuffer(data, STATE, num_states, position)
        position += states.nbytes
        arcs = np.frombuffer(data, ARC, num_arcs, position + -position % alignment)
    except (struct.error, ValueError, OverflowError):
        raise damaged(path, "it is cut short") from None
    first_arc = np.append(states["first_arc"].astype(np.int64), num_arcs)
    fst = FstArrays(start, np.ascontiguousarray(states["final"]), first_arc, arcs)
    check_fst(fst, path)
    return fst


def check_fst(fst: FstArrays, path: StrPath) -> None:
    """Raise unless the FST has states, its indices are in range and its weights are numbers."""
    if fst.num_states == 0 or fst.start == -1:
        raise InputError(path, "the FST is empty", "check that the FSTs it was composed from share labels")
    arcs = fst.arcs
    if not 0 <= fst.start < fst.num_states or fst.first_arc[0] != 0 or np.diff(fst.first_arc).min() < 0:
        raise damaged(path, "its states are out of order")
    if fst.num_arcs and min(arcs[field].min() for field in ("ilabel", "olabel", "nextstate")) < 0:
        raise damaged(path, "an arc has a negative label or state")
    if arcs["nextstate"].max(initial=0) >= fst.num_states:
        raise damaged(path, "an arc leads to no state")
    if not (arcs["weight"].min(initial=0) > -np.inf and fst.final.min() > -np.inf):
        raise damaged(path, "a weight is not a number")


def _string(data: memoryview, position: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<I", data, position)
    (text,) = struct.unpack_from(f"{length}s", data, position + 4)
    return text[:64].decode(errors="replace"), position + 4 + length


def _skip_symbols(data: memoryview, position: int) -> int:
    if struct.unpack_from("<i", data, position)[0] != _SYMBOLS_MAGIC:
        raise ValueError
    _, position = _string(data, position + 4)
    _, size = struct.unpack_from("<qq", data, position)
    position += 16
    for _ in range(size):
        position = _string(data, position)[1] + 8
    return position
