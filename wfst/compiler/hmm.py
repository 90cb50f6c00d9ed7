"""C and H for a set of HMMs: which HMM each phone takes in its context, and the routes through each."""

import functools
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END, SINGLE, HmmSet
from wfst.arrays import Float32, Int32, Int64
from wfst.compiler.direct.compose import Context, Loops
from wfst.compiler.direct.spell import Spelling, Spellings
from wfst.compiler.units import (
    BETWEEN_WORDS,
    FIRST_SYMBOL,
    POSITIONS,
    UTTERANCE_END,
    UnitAlphabet,
    Units,
    places,
    units_and_positions,
)
from wfst.graph.graph import Labels


class Origins(NamedTuple):
    """Where each input label comes from. Entry 0, for epsilon, is -1."""

    hmm: Int32
    state: Int32
    phone: Int32
    position: Int32


@functools.lru_cache(maxsize=2)
def hmm_units(hmms: HmmSet) -> Units:
    """Units for decoding: HMM states that the search cannot tell apart share an input label."""
    return _units(hmms, share_labels=True)[0]


def traceable_hmm_units(hmms: HmmSet) -> tuple[Units, Origins]:
    """Units for alignment: an input label names one state of one phone's HMM."""
    return _units(hmms, share_labels=False)


def _units(hmms: HmmSet, share_labels: bool) -> tuple[Units, Origins]:
    # Here a "model" is one output of C: an HMM, with the phone and the position in the word that it serves.
    # Models are numbered from FIRST_SYMBOL, as the phones of L are, so H is built alike with C or without.
    phone, position = units_and_positions(len(hmms.phones))
    context = None
    if hmms.hmm_of.shape[1] == hmms.hmm_of.shape[3] == 1:
        hmm = _hmm_table(hmms)[position, 0, phone, 0].astype(np.int64)
    else:
        context, models = _triphone_context(hmms)
        hmm, symbol = np.divmod(models, len(phone))
        phone = phone[symbol]
        position = position[symbol]

    has_state = hmms.columns[hmm] >= 0
    model, state = np.nonzero(has_state)
    column = hmms.columns[hmm[model], state]
    place = places(position[model], state == 0, state == has_state.sum(axis=1)[model] - 1)
    loop_cost = hmms.transitions[hmms.matrix_of[hmm[model]], state, state].astype(np.float32)
    alike = (column.astype(np.int64) << 8 | place) << 32 | loop_cost.view(np.uint32)
    keys = alike if share_labels else np.arange(len(alike))
    _, example, label = np.unique(keys, return_index=True, return_inverse=True)
    label_of = np.zeros(has_state.shape, np.int64)
    label_of[model, state] = label + 1

    def by_label(values: Int32 | Int64) -> Int32:
        return np.insert(values[example], 0, -1).astype(np.int32)

    labels = Labels(by_label(column), np.insert(place[example], 0, 0).astype(np.uint8))
    loops = Loops(
        cost=np.insert(loop_cost[example], 0, np.inf),
        label=np.arange(len(example) + 1, dtype=np.int32),
        column=labels.column,
        barred=np.full(len(example) + 1, -2, np.int32),
        after_epsilon=np.zeros(len(example) + 1, np.int32),
        blank=0,
    )
    states = _state_spellings(hmms, hmm, label_of)
    pause = hmms.silence if hmms.silence >= 0 else None
    ends_pieces = context is None and bool((hmms.hmm_of == hmms.hmm_of[0]).all())
    alphabet = UnitAlphabet(
        hmms.phones,
        pause,
        end_marks=int(context is not None),
        ends_pieces=ends_pieces,
        pause_probability=hmms.silence_probability,
    )
    served = np.concatenate((np.arange(FIRST_SYMBOL), FIRST_SYMBOL + phone * POSITIONS + position))
    units = Units(alphabet, context, states, loops, labels, hmms.width, served)
    return units, Origins(*map(by_label, (hmm[model], state, phone[model], position[model])))


def _hmm_table(hmms: HmmSet) -> Int32:
    """[position, left, centre, right] -> HMM, with a pause treated as a word of one phone."""
    size = len(hmms.phones)
    _, left, _, right = hmms.hmm_of.shape
    return np.broadcast_to(hmms.hmm_of, (4, left, size, right))[[*range(4), SINGLE]]


def _triphone_context(hmms: HmmSet) -> tuple[Context, Int64]:
    """C, and `hmm * symbols + symbol` for each of its outputs.

    C runs one phone late: a context is a phone and its left neighbour, and reading the right neighbour
    outputs the HMM. Contexts that lead to the same HMMs are one.
    """
    size = len(hmms.phones)
    table = np.broadcast_to(_hmm_table(hmms), (POSITIONS, size, size, size))
    phone, position = units_and_positions(size)
    as_neighbour = np.where(np.isin(np.arange(size), hmms.fillers), hmms.silence, np.arange(size))
    # The columns are the symbols from UTTERANCE_END on.
    right = np.insert(as_neighbour[phone], 0, hmms.silence)
    ends_word = np.insert((position & BEGIN > 0) | (position == BETWEEN_WORDS), 0, True)

    context_of = np.empty((size, len(phone)), np.int32)  # [left, symbol]
    rows: dict[bytes, int] = {}
    centres = [hmms.silence]  # Context 0 has no phone waiting.
    for symbol, (centre, marked) in enumerate(zip(phone.tolist(), position.tolist(), strict=True)):
        # A piece of a word learns only from what follows that it was the last.
        actual = np.where(ends_word & (marked != BETWEEN_WORDS), marked | END, marked)
        hmm = table[actual, as_neighbour[:, None], centre, right].astype(np.int64)
        for left, row in enumerate(hmm * len(phone) + centre * POSITIONS + actual):
            context_of[left, symbol] = rows.setdefault(row.tobytes(), len(rows) + 1)
        centres += [centre] * (len(rows) + 1 - len(centres))

    keys = np.frombuffer(b"".join(rows), np.int64).reshape(len(rows), -1)
    models = np.unique(keys)
    following = np.zeros((len(centres), FIRST_SYMBOL + len(phone)), np.int32)
    following[:, 0] = np.arange(len(centres))
    following[:, FIRST_SYMBOL:] = context_of[centres]
    output = np.zeros_like(following)
    output[1:, UTTERANCE_END:] = FIRST_SYMBOL + np.searchsorted(models, keys)
    return Context(following, output), models


def _state_spellings(hmms: HmmSet, hmm: Int64, label_of: Int64) -> Spellings:
    """Each model's routes as input labels. A last epsilon lets tied models share all their states."""
    longest = label_of.shape[1] + 1
    shapes = hmms.matrix_of[hmm] * longest + np.count_nonzero(label_of, axis=1)
    # The labels below FIRST_SYMBOL are spelled as an epsilon.
    owners = [np.arange(FIRST_SYMBOL)]
    strings = [np.where(np.arange(longest) == 0, 0, -1)[None].repeat(FIRST_SYMBOL, 0)]
    costs = [np.zeros(FIRST_SYMBOL)]
    for shape in np.unique(shapes).tolist():
        models = np.flatnonzero(shapes == shape)
        for route, cost in _routes(hmms.transitions[shape // longest], shape % longest):
            string = np.full((len(models), longest), -1)
            string[:, : len(route)] = label_of[models][:, route]
            string[:, len(route)] = 0
            owners.append(FIRST_SYMBOL + models)
            strings.append(string)
            costs.append(np.full(len(models), cost))
    owner, table, cost_of = map(np.concatenate, (owners, strings, costs))
    return Spellings.of_table(owner, table, cost_of, FIRST_SYMBOL + len(hmm))


def _routes(transitions: Float32, num_states: int, state: int = 0) -> list[Spelling]:
    """The sequences of distinct states from `state` to the exit, with their costs."""
    costs = transitions[state].tolist()
    routes: list[Spelling] = [((state,), costs[-1])] if costs[-1] < np.inf else []
    for following in range(state + 1, num_states):
        if costs[following] < np.inf:
            rests = _routes(transitions, num_states, following)
            routes += [((state, *rest), costs[following] + cost) for rest, cost in rests]
    return routes
