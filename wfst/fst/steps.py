"""The steps of the textbook recipe, as plain functions over `pynini.Fst`, with a check after each.

None changes its argument. Results have standard arcs, and keep the symbol tables.
"""

from collections.abc import Callable
from typing import Literal

from wfst import memory
from wfst.errors import WfstError
from wfst.fst.algorithms import DELTA, Fst, from_pynini, import_pynini, is_fst, to_pynini, with_tables
from wfst.fst.apart import OpenFstError, run_apart
from wfst.fst.pushing import pushed

BYTES_PER_ARC = 100  # of a composition, at its peak
# Determinising that takes more than this is taken to be endless.
_SPARE_BYTES = 300_000_000
_MOST_BYTES_PER_ARC = 4000

_SHRINK = (
    "Shrink the language model (wfst lm prune, a higher `pf` or a lower `k`), or use `compiler='direct'`."
)
_DISAMBIGUATE = "Give homophones and epsilon arcs disambiguation symbols, as wfst.build_transducers does."


def compose(left: Fst, right: Fst) -> Fst:
    """Compose two transducers, which need not be sorted.

    Args:
        left: A `pynini.Fst`.
        right: Another, whose input table is the output table of `left`.

    Returns:
        The composition, with no dead ends. If it is empty or cannot fit in memory, `WfstError` is raised.

    >>> import pynini, wfst
    >>> wfst.compose(pynini.cross("a", "b"), pynini.cross("b", "c")).project("output").string()
    'c'
    """
    return _not_empty(_run("composing", _composition(left, right)))


def compose_and_determinize(left: Fst, right: Fst, semiring: Literal["log", "tropical"]) -> Fst:
    """Both steps at once, which spares copying the composition from one process to another."""
    composition = _composition(left, right)
    return _not_empty(_run("composing", lambda: _determinized(composition(), semiring)))


def _composition(left: Fst, right: Fst) -> Callable[[], Fst]:
    pynini = import_pynini()
    left = _checked(left)
    right = _checked(right)
    written = left.output_symbols()
    read = right.input_symbols()
    if written is not None and read is not None and written.labeled_checksum() != read.labeled_checksum():
        raise WfstError(
            "the left FST's output table is not the right one's input table. "
            "Compose in the order H, C, L, G, with parts that were made together."
        )
    # Each arc on the right is spelled out by a chain of arcs on the left.
    outputs = from_pynini(left).arcs["olabel"]
    arcs = count_arcs(right) * len(outputs) / max(int((outputs > 0).sum()), 1)
    memory.check_room(arcs, bytes_per_arc=BYTES_PER_ARC)
    return lambda: pynini.compose(left.copy().arcsort("olabel"), right.copy().arcsort("ilabel"))


def _not_empty(composition: Fst) -> Fst:
    if composition.start() == import_pynini().NO_STATE_ID:
        raise WfstError(
            "the composition is empty: the right FST reads nothing that the left one writes. "
            "Check the order of the two, and that the lexicon covers the words of one whole sentence."
        )
    return composition


def determinize(fst: Fst, semiring: Literal["log", "tropical"] = "log") -> Fst:
    """Merge the paths that begin alike, so that no state has two arcs with one input label.

    Args:
        fst: A `pynini.Fst` with one output for each input, which disambiguation symbols ensure.
            Epsilon counts as a label.
        semiring: With "log", a shared arc gets the probability of all the words behind it; with
            "tropical", that of the likeliest. Either is the search's look-ahead within a word.

    Returns:
        An equivalent FST. If there is none, or it cannot fit in memory, `WfstError` is raised.

    >>> import pynini, wfst
    >>> wfst.determinize(pynini.union("ab", "ac").rmepsilon()).num_states()
    4
    """
    fst = _checked(fst)
    if semiring not in ("log", "tropical"):
        raise WfstError(f"there is no semiring {semiring!r}. Choose log or tropical.")
    endless_bytes = _SPARE_BYTES + _MOST_BYTES_PER_ARC * count_arcs(fst)
    return _run("determinising", lambda: _determinized(fst, semiring), endless_bytes)


def _determinized(fst: Fst, semiring: str) -> Fst:
    pynini = import_pynini()
    fst = pynini.arcmap(fst, map_type="to_log") if semiring == "log" else fst
    fst = pynini.determinize(fst, delta=DELTA)
    return _standard(fst)


def minimize(fst: Fst) -> Fst:
    """Merge the states that have the same future, leaving each weight and output where it is.

    pynini's own `minimize` pushes the weights first, which may never end: back-off costs can be negative.

    Args:
        fst: A `pynini.Fst`, as `determinize` returns it.

    Returns:
        An equivalent FST with no more states.

    >>> import pynini, wfst
    >>> wfst.minimize(wfst.determinize(pynini.union("ab", "ac").rmepsilon())).num_states()
    3
    """
    pynini = import_pynini()
    fst = _checked(fst)

    def algorithm() -> Fst:
        encoder = pynini.EncodeMapper("standard", encode_labels=True, encode_weights=True)
        return fst.copy().encode(encoder).minimize(allow_nondet=True).decode(encoder)

    return _run("minimising", algorithm)


def push(fst: Fst) -> Fst:
    """Move weights toward the start, until the probabilities that leave each state have the same sum.

    Every path keeps its total. Unlike pynini's own `push`, this also ends on a back-off model.

    Args:
        fst: A `pynini.Fst`.

    Returns:
        An FST with the same states and arcs, and new weights.

    >>> import pynini, wfst
    >>> pushed = wfst.push(pynini.accep("abc", weight=2))
    >>> round(float(next(iter(pushed.arcs(0))).weight), 1)
    0.5
    """
    arrays, inputs, outputs = with_tables(_checked(fst).copy().connect())
    if arrays.num_states == 0:
        raise WfstError("the FST accepts nothing. Give it a path from its start to a final state.")
    return to_pynini(pushed(arrays), tables=(inputs, outputs))


def count_arcs(fst: Fst) -> int:
    return sum(map(fst.num_arcs, range(fst.num_states())))


def _checked(fst: Fst) -> Fst:
    pynini = import_pynini()
    if not is_fst(fst):
        raise WfstError(f"expected a pynini.Fst, and got a {type(fst).__name__}. Give one.")
    if fst.start() == pynini.NO_STATE_ID:
        raise WfstError("the FST is empty. Check that the FSTs that it was composed from share labels.")
    return _standard(fst if isinstance(fst, pynini.Fst) else pynini.Fst.from_pywrapfst(fst))


def _standard(fst: Fst) -> Fst:
    return fst if fst.arc_type() == "standard" else import_pynini().arcmap(fst, map_type="to_std")


def _run(doing: str, algorithm: Callable[[], Fst], endless_bytes: int | None = None) -> Fst:
    room = int(0.8 * memory.memory_limit())

    def verified() -> Fst:
        if not (result := algorithm()).verify():
            raise ValueError("the result is not a sound FST")
        return result

    try:
        return run_apart(verified, min(room, endless_bytes or room))
    except OpenFstError as error:
        remedy = _DISAMBIGUATE if endless_bytes else "Check the weights and the symbol tables of the input."
        raise WfstError(f"{doing} failed in OpenFst ({error}). {remedy}") from None
    except MemoryError:
        if endless_bytes and endless_bytes < room:
            raise WfstError(f"{doing} this FST does not seem to end. {_DISAMBIGUATE}") from None
        raise WfstError(
            f"{doing} needs more than the {room / 1e9:,.1f} GB that there is. {_SHRINK}"
        ) from None
