"""H for a Kaldi model. An input label is a transition-id, at one position in the word.

As in Kaldi's own graphs, a state's self-loop comes after the transition that leaves the state.
"""

from collections.abc import Sequence

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.acoustic.kaldi.transitions import EXIT
from wfst.arrays import Int32, Int64
from wfst.compiler.direct.branching import Branching
from wfst.compiler.direct.compose import Loops
from wfst.compiler.direct.spell import Spelling, Spellings
from wfst.compiler.kaldi.context import WIDEST_FREE, kaldi_context
from wfst.compiler.units import FIRST_SYMBOL, POSITIONS, UnitAlphabet, Units, places
from wfst.errors import WfstError
from wfst.fst.arrays import runs
from wfst.graph.graph import Labels
from wfst.progress import log


def kaldi_alphabet(hmms: KaldiHmms) -> UnitAlphabet:
    return UnitAlphabet(
        hmms.phones,
        hmms.silence,
        end_marks=hmms.tree.width - 1 - hmms.tree.centre,
        ends_pieces=not hmms.has_positions,
        pause_probability=hmms.silence_probability,
        cost_scale=1 / hmms.acoustic_scale,
    )


def transition_ids(hmms: KaldiHmms) -> tuple[Int64, Int64]:
    """By input label: the symbol, counted from FIRST_SYMBOL, and the transition-id. Both are sorted."""
    phone = hmms.transitions.phone[1:]
    by_phone = 1 + np.argsort(phone, kind="stable")
    size = np.bincount(phone)
    served = hmms.numbers.ravel()
    symbol, nth = runs(size[served])
    ids = by_phone[(np.cumsum(size) - size)[served[symbol]] + nth]
    return np.insert(symbol, 0, 0), np.insert(ids, 0, 0)


def kaldi_units(hmms: KaldiHmms, spellings: Sequence[Spelling]) -> Units:
    """The units for any sequence of these spellings."""
    strings = [string for string, _ in spellings if string[0] >= FIRST_SYMBOL]
    context, served, pdfs = kaldi_context(hmms, strings)
    transitions = hmms.transitions
    symbol, ids = transition_ids(hmms)

    def label_of(symbols: Int64, transition: Int64) -> Int64:
        return np.searchsorted(symbol << 32 | ids, symbols << 32 | transition)

    model, transition = _transitions_of(hmms, served, pdfs)
    label = label_of(served[model] - FIRST_SYMBOL, transition)
    source = transitions.state[transition]
    target = transitions.target[transition]
    first = np.searchsorted(model, np.arange(len(served) + 1))
    # An HMM with one route is spelled out. Any other has a label of its own, until it is opened.
    is_last = np.arange(len(model)) == first[1:][model] - 1
    is_step = (source == np.arange(len(model)) - first[model]) & (
        target == np.where(is_last, EXIT, source + 1)
    )
    branches = np.bincount(model, ~is_step) > 0
    whole = len(ids) - 1 + np.cumsum(branches)
    routes: list[list[Spelling]] = [[((0,), 0.0)]] * FIRST_SYMBOL
    for number, steps in enumerate(np.split(label, first[1:-1])):
        route = [int(whole[number])] if branches[number] else steps.tolist()
        routes.append([((*route, 0), 0.0)])

    cost = (transitions.costs(hmms.self_loop_scale) / hmms.acoustic_scale).astype(np.float32)
    inside = branches[model]
    branching = Branching(
        cost=np.pad(cost[ids[1:]], (1, int(branches.sum()))),
        first_arc=np.searchsorted(whole[model[inside]], np.arange(whole[-1] + 2)),
        source=source[inside],
        label=label[inside],
        target=target[inside],
    )
    is_first = (transitions.state[ids] == 0) & ~transitions.is_loop[ids]
    place = places(symbol % POSITIONS, is_first, transitions.can_leave[ids])
    place[0] = 0
    column = np.insert(transitions.pdf[ids[1:]], 0, -1)
    like = np.append(np.arange(len(ids)), label[first[:-1][branches]])  # A whole HMM is as its first label.
    labels = Labels(column[like].astype(np.int32), place[like].astype(np.uint8))

    loop = np.insert(transitions.loop[ids[1:]], 0, 0)[like]
    loops = Loops(
        cost=np.where(loop > 0, cost[loop], np.inf).astype(np.float32),
        label=label_of(symbol[like], loop).astype(np.int32),
        column=labels.column,
        barred=np.full(len(like), -2, np.int32),
        after_epsilon=np.zeros(len(like), np.int32),
        blank=0,
    )
    served = np.append(np.arange(FIRST_SYMBOL), served)
    states = Spellings.of(routes)
    return Units(kaldi_alphabet(hmms), context, states, loops, labels, hmms.width, served, branching)


def editable_units(hmms: KaldiHmms, by_label: Sequence[Sequence[Spelling]], symbols: Int64) -> Units:
    """The units for any sequence of these symbols, if the context is narrow enough."""
    spellings = [spelling for each in by_label for spelling in each]
    if hmms.tree.width <= WIDEST_FREE:
        spellings += [((symbol,), 0.0) for symbol in symbols.tolist() if symbol >= FIRST_SYMBOL]
    else:
        log.warning(
            f"the model's context has {hmms.tree.width} phones, so C takes only the lexicon's own sequences. "
            "Put any other pronunciation into `extra_lexicon`, since an edit would be lost."
        )
    return kaldi_units(hmms, spellings)


def _transitions_of(hmms: KaldiHmms, served: Int64, pdfs: Int32) -> tuple[Int64, Int64]:
    """The transitions of each HMM but its self-loops, state by state: the HMM, and the transition-id."""
    transitions = hmms.transitions
    topology = transitions.topology
    classes = np.zeros((len(hmms.table), max(map(len, topology.values())), 2), np.int64)
    num_states = np.zeros(len(hmms.table), np.int64)
    for number, states in topology.items():
        num_states[number] = len(states) - 1
        classes[number, : len(states)] = [state[:2] for state in states]
    phone = hmms.numbers.ravel()[served - FIRST_SYMBOL]
    model, state = runs(num_states[phone])
    own_pdfs = pdfs[model[:, None], classes[phone[model], state]]
    owner = transitions.find(np.column_stack((phone[model], state, own_pdfs)))
    if owner.min() < 0:
        name = hmms.table[phone[model[owner.argmin()]]]
        raise WfstError(
            f"the model's tree gives the phone {name} a pdf that its final.mdl does not. "
            "Give the tree that the model was trained with."
        )
    forward = 1 + np.flatnonzero(~transitions.is_loop[1:])
    first = np.searchsorted(transitions.owner[forward], np.arange(len(transitions.tuples) + 1))
    row, nth = runs(np.diff(first)[owner])
    return model[row], forward[first[owner[row]] + nth]
