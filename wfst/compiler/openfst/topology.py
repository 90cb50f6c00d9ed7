"""C, and H without its self-loops, for the symbols that a lexicon uses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32, Int64
from wfst.compiler.direct.compose import FORBIDDEN, Context
from wfst.compiler.units import FIRST_SYMBOL, POSITIONS, UTTERANCE_END, Units
from wfst.fst.arrays import fst_from_arcs, runs
from wfst.fst.part import Part
from wfst.fst.symbols import EPSILON
from wfst.memory import check_room

_NO_HMM_YET = "#-1"  # Kaldi's name for what C reads while it waits for the first phone's right neighbour


class Topology(NamedTuple):
    """C and H, and what becomes of each of H's input labels when the graph is finished."""

    C: Part
    H: Part
    label: Int32  # the graph's own input label; epsilon for a disambiguation symbol
    cost: Float32  # of the transitions


def topology_of(units: Units, phones: Sequence[str], num_marks: int, symbols: Int64) -> Topology:
    """`phones` is L's input table: epsilon, each symbol from FIRST_SYMBOL on, and then `num_marks` marks."""
    marks = list(phones[len(phones) - num_marks :])
    if units.context is None:
        models = symbols
        context = _identity(phones)
        written = symbols - 1
    else:
        context, models = _context(units, units.context, phones, marks, symbols)
        marks = [_NO_HMM_YET, *marks]
        written = 1 + np.arange(len(models))
    if units.states is None:  # A CTC token is its own single state.
        label = np.arange(1, len(phones) + 1, dtype=np.int32)
        label[0] = label[len(phones) - num_marks :] = 0
        return Topology(context, context, label, np.zeros(len(phones), np.float32))
    return Topology(context, *_hmms(units, models, written, context.inputs, marks))


def _identity(table: Sequence[str]) -> Part:
    labels = np.arange(1, len(table))
    return Part(fst_from_arcs(0, [0.0], 0 * labels, labels, labels, 0.0, 0), table, table)


def _context(
    units: Units, context: Context, phones: Sequence[str], marks: list[str], symbols: Int64
) -> tuple[Part, Int64]:
    """C, which writes each phone before it reads the HMM of that phone, and the HMMs that it reads."""
    columns = np.append(UTTERANCE_END, symbols)
    rows = np.zeros(1, np.int64)
    while len(more := np.union1d(rows, context.following[np.ix_(rows, columns)].clip(0))) > len(rows):
        rows = more
    size = len(rows)
    check_room(size * (len(symbols) + len(marks)))
    hmms = context.output[np.ix_(rows, columns)]
    models = np.unique(hmms[hmms > 0]).astype(np.int64)
    waiting = len(models) + 1
    passed = np.arange(len(marks))
    read = np.where(hmms > 0, np.searchsorted(models, hmms) + 1, waiting)
    read = np.hstack((read, np.tile(waiting + 1 + passed, (size, 1))))
    written = np.concatenate(([0], symbols - 1, len(phones) - len(marks) + passed))
    following = context.following[np.ix_(rows, columns)]
    target = np.where(following == FORBIDDEN, FORBIDDEN, np.searchsorted(rows, following))
    target[target[:, 0] == 0, 0] = size  # The end of the utterance has left no phone waiting.
    staying = np.tile(np.arange(size)[:, None], len(marks))
    target = np.hstack((target, staying))
    source, column = np.nonzero(target != FORBIDDEN)
    final = [np.inf] * size + [0.0]
    fst = fst_from_arcs(0, final, source, read[source, column], written[column], 0.0, target[source, column])
    served = units.symbol_served[models].tolist()
    names = [f"{phones[symbol - 1]}/{model}" for symbol, model in zip(served, models.tolist(), strict=True)]
    return Part(fst, [EPSILON, *names, _NO_HMM_YET, *marks], phones), models


def _hmms(
    units: Units, models: Int64, written: Int64, outputs: Sequence[str], marks: list[str]
) -> tuple[Part, Int32, Float32]:
    """H: a chain from state 0 and back to it for each route through each HMM.

    An input label tells the phone, so that H∘C∘L∘G has one output for each input and can be determinised.
    The last label of a chain tells the phone's position too. A label also stands for a cost: the first for
    that of the HMM's cheapest route, and the last for the rest.
    """
    states = units.states
    assert states is not None
    hmm, nth = runs(np.diff(states.first_spelling)[models])
    route = states.first_spelling[models[hmm]] + nth
    order = np.lexsort((states.cost[route], states.string[route], hmm))
    hmm = hmm[order]
    route = route[order]
    is_first = np.diff(hmm << 32 | states.string[route], prepend=-1) != 0  # of routes that sound alike
    hmm = hmm[is_first]
    string = states.string[route[is_first]]
    cost = states.cost[route[is_first]]
    least = np.minimum.reduceat(cost, np.flatnonzero(np.diff(hmm, prepend=-1)))[hmm]

    lengths = np.diff(states.first_symbol)[string] - 1  # Each string ends in an epsilon.
    chain, step = runs(lengths)
    is_last = step == lengths[chain] - 1
    label = states.symbols[states.first_symbol[string[chain]] + step]
    charged = (least[chain] * (step == 0) + (cost - least)[chain] * is_last).astype(np.float32)
    phone, position = np.divmod(units.symbol_served[models[hmm[chain]]] - FIRST_SYMBOL, POSITIONS)
    kind = _numbered(phone, np.where(is_last, position + 1, 0), step, label, charged.view(np.uint32))
    example = np.unique(kind, return_index=True)[1]

    target = np.where(is_last, 0, np.cumsum(~is_last))
    source = np.where(step == 0, 0, np.roll(target, 1))
    passed = np.arange(len(marks))
    fst = fst_from_arcs(
        0,
        [0.0] + [np.inf] * int(target.max()),
        np.append(source, 0 * passed),
        np.append(kind + 1, len(example) + 1 + passed),
        np.append(np.where(step == 0, written[hmm[chain]], 0), len(outputs) - len(marks) + passed),
        0.0,
        np.append(target, 0 * passed),
    )
    kinds = enumerate(zip(phone[example].tolist(), step[example].tolist(), strict=True), 1)
    names = [f"{units.alphabet.names[unit]}.{state}/{number}" for number, (unit, state) in kinds]
    padding = (1, len(marks))
    part = Part(fst, [EPSILON, *names, *marks], outputs)
    return part, np.pad(label[example], padding), np.pad(charged[example], padding)


def _numbered(*columns: Int64) -> Int64:
    """Number the distinct rows in sorted order."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        number = np.unique(number << 32 | column, return_inverse=True)[1]
    return number
