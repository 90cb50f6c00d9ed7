"""OpenFst's algorithms, through pynini. An FST crosses the border as bytes, never an arc at a time."""

import io
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays
from wfst.fst.binary import Tables, parse_fst, write_vector
from wfst.memory import check_room

Fst: TypeAlias = Any  # a `pynini.Fst`

DELTA = 1e-6  # OpenFst's default rounds weights to a thousandth.


def import_pynini() -> ModuleType:
    try:
        import pynini
    except ImportError as error:
        raise WfstError(
            f"this needs OpenFst through pynini, which could not be imported ({error}). Install it with "
            "'conda install -c conda-forge pynini', or on Linux x86-64 with 'pip install pynini'."
        ) from error
    module: ModuleType = pynini
    return module


def has_pynini() -> bool:
    try:
        import_pynini()
    except WfstError:
        return False
    return True


def is_fst(value: object) -> bool:
    """Whether this is an FST of pynini or pywrapfst, without importing either."""
    return hasattr(value, "write_to_string") and hasattr(value, "arc_type")


def to_pynini(fst: FstArrays, arc_type: str = "standard", tables: Tables = ((), ())) -> Fst:
    stream = io.BytesIO()
    write_vector(stream, fst, arc_type, tables)
    return import_pynini().Fst.read_from_string(stream.getvalue())


def from_pynini(fst: Fst) -> FstArrays:
    """The arrays alone. Reading large tables, and a vector FST's states one by one, would take long."""
    import pywrapfst

    bare = import_pynini().arcmap(fst, map_type="to_std" if fst.arc_type() != "standard" else "identity")
    bare.set_input_symbols(None).set_output_symbols(None)
    return parse_fst(bytearray(pywrapfst.convert(bare, "const").write_to_string()), "the pynini FST")[0]


def with_tables(fst: Fst) -> tuple[FstArrays, list[str], list[str]]:
    """The arrays of an FST, and its input and output tables."""
    if fst.arc_type() == "log64":
        fst = import_pynini().arcmap(fst, map_type="to_std")
    return parse_fst(fst.write_to_string(), "the pynini FST")


def remove_epsilons(fst: FstArrays) -> FstArrays:
    """Copy the arcs behind each epsilon arc to its source. There must be no epsilon cycle."""
    is_epsilon = fst.arcs["ilabel"] == 0
    source = fst.sources()[is_epsilon]
    target = fst.arcs["nextstate"][is_epsilon]
    arcs = own = np.diff(fst.first_arc) - np.bincount(source, minlength=fst.num_states)
    while not np.array_equal(more := own + np.bincount(source, arcs[target], fst.num_states), arcs):
        arcs = more
        check_room(arcs.sum(), ": this export has no back-off arcs, so each state gets its own copy")
    return from_pynini(to_pynini(fst).rmepsilon(delta=DELTA))
