"""A decision tree for a model that comes with none, read from the contexts that its graph has."""

import numpy as np

from wfst.acoustic.kaldi.transitions import EXIT, Transitions
from wfst.acoustic.kaldi.tree import EDGE, NO_ANSWER, PDF_CLASS, Tree
from wfst.arrays import Int32, Int64
from wfst.errors import InputError, StrPath
from wfst.fst.arrays import FstArrays, arcs_of

_LEFT = 0  # places in the window
_CENTRE = 1
_PHONE_BITS = 14
_UNSEEN = -1


def tree_of_graph(fst: FstArrays, transitions: Transitions, path: StrPath) -> Tree:
    """For a model in which only the phone to the left matters, as in nearly all of Kaldi's chain models."""
    owner = seen_contexts(fst, transitions, path)
    return _as_tree(with_guesses(owner, transitions), transitions)


def seen_contexts(fst: FstArrays, transitions: Transitions, path: StrPath) -> Int64:
    """The transition-state by phone, HMM state and left phone, or -1 where the graph has no such pair."""
    left, forward = _left_phones(fst, transitions)
    size = max(transitions.topology) + 1
    owner = np.full((size, transitions.state.max() + 1, size), _UNSEEN)
    place = (transitions.phone[forward], transitions.state[forward], left)
    owner[place] = transitions.owner[forward]
    if (owner[place] != transitions.owner[forward]).any():
        cause = "a phone depends on more than its left neighbour, and the model has no file named tree"
        raise InputError(path, cause, "copy the tree from where the model was trained, beside final.mdl")
    return owner


def _left_phones(fst: FstArrays, transitions: Transitions) -> tuple[Int64, Int64]:
    """Each pair of a transition-id that is no self-loop and a phone that can stand to its left."""
    mask = (1 << _PHONE_BITS) - 1
    is_pair = np.zeros((max(transitions.topology) + 1, len(transitions.phone)), np.bool_)
    # An item is a state, the phone to the left of the current one, and the current one.
    seen = items = np.array([fst.start << 2 * _PHONE_BITS | EDGE])
    while len(items):
        item, arc = arcs_of(fst, items >> 2 * _PHONE_BITS)
        left = items[item] >> _PHONE_BITS & mask
        phone = items[item] & mask
        label = fst.arcs["ilabel"][arc]
        label = np.where(label < len(transitions.phone), label, 0)  # Higher ones only disambiguate.
        is_forward = (label > 0) & ~transitions.is_loop[label]
        left = np.where(is_forward & (transitions.state[label] == 0), phone, left)
        phone = np.where(is_forward, transitions.phone[label], phone)
        is_pair[left[is_forward], label[is_forward]] = True
        left[is_forward & (transitions.target[label] == EXIT)] = EDGE  # It matters no more.
        target = fst.arcs["nextstate"][arc].astype(np.int64)
        items = np.unique((target << _PHONE_BITS | left) << _PHONE_BITS | phone)
        place = np.searchsorted(seen, items)
        is_new = seen[place.clip(max=len(seen) - 1)] != items
        items = items[is_new]
        seen = np.insert(seen, place[is_new], items)
    left, forward = np.nonzero(is_pair)
    return left, forward


def with_guesses(owner: Int64, transitions: Transitions) -> Int64:
    """A pair that no word of the model has is as that of the left phone which is most alike elsewhere."""
    rows = owner.reshape(-1, owner.shape[2])
    is_seen = rows != _UNSEEN
    shared = is_seen.T.astype(np.float32) @ is_seen
    agreeing = np.array([((rows == rows[:, [left]]) & is_seen).sum(axis=0) for left in range(rows.shape[1])])
    likeness = (agreeing + 1) / (shared + 2)
    guessed = owner.copy()
    for phone, states in transitions.topology.items():
        for state in range(len(states) - 1):
            known = np.flatnonzero(owner[phone, state] != _UNSEEN)
            if len(known):
                guess = owner[phone, state, known[likeness[:, known].argmax(axis=1)]]
            else:  # No word has this phone, so any of its HMMs must do.
                guess = (transitions.tuples[:, :2] == (phone, state)).all(axis=1).argmax()
            guessed[phone, state] = np.where(owner[phone, state] == _UNSEEN, guess, owner[phone, state])
    return guessed


def _as_tree(owner: Int64, transitions: Transitions) -> Tree:
    """It asks for the phone, then for the pdf class, and then for the phone to the left."""
    classes = (max(state[:2]) for states in transitions.topology.values() for state in states)
    size = max(len(owner), max(classes) + 1)
    keys: list[int] = []
    rows: list[Int32] = []

    def add_node(key: int) -> int:
        keys.append(key)
        rows.append(np.full(size, NO_ANSWER, np.int32))
        return len(rows) - 1

    root = add_node(_CENTRE)
    for phone, states in transitions.topology.items():
        by_class = rows[root][phone] = add_node(PDF_CLASS)
        for number, state in enumerate(states[:-1]):
            pdfs = transitions.tuples[owner[phone, number], 2:]
            for pdf_class, by_left in zip(state[:2], pdfs.T, strict=True):
                rows[by_class][pdf_class] = add_node(_LEFT)
                rows[-1][: len(by_left)] = ~by_left
    return Tree(2, _CENTRE, np.array(keys, np.int32), np.stack(rows), transitions.num_pdfs)
