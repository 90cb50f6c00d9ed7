"""Tying triphone states by decision trees, with questions found by clustering the phones.

There is a tree for each state of each phone, after Young, Odell and Woodland (1994). A question asks
whether the left phone, the right phone or the position in the word is in some set, so that every context,
seen or not, reaches a leaf.
"""

import heapq
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END, INTERNAL, SINGLE, HmmSet
from wfst.acoustic.mixtures import powers
from wfst.alignment.state_path import StatePath
from wfst.arrays import Bool, Float32, Float64, Int32, Int64
from wfst.train.mixture_estimation import mean_and_variance, variance_floor
from wfst.train.monophones import STATES

MAX_PHONES = 200  # The table of triphones grows with the cube of this.
LEAF_FRAMES = 50

_POSITIONS = SINGLE + 1
_POSITION_SETS = ([INTERNAL], [BEGIN], [END], [SINGLE], [BEGIN, SINGLE], [END, SINGLE])


@dataclass(frozen=True)
class ContextMoments:
    """The moments of the frames in each context that was seen."""

    keys: Int64  # indices into an array of `_shape`
    moments: Float64

    def __add__(self, other: "ContextMoments") -> "ContextMoments":
        return _merged(np.concatenate([self.keys, other.keys]), np.concatenate([self.moments, other.moments]))


class _Questions(NamedTuple):
    """The question q asks whether the context's value on `axis[q]` is one of `members[q]`."""

    axis: Int64  # 0 the position, 1 the left phone, 2 the right phone
    members: Bool

    def answers(self, contexts: Int64) -> Bool:
        """[question, context], for contexts [axis, context]."""
        return np.take_along_axis(self.members, contexts[self.axis], axis=1)


def count_contexts(hmms: HmmSet, features: Float32, path: StatePath) -> ContextMoments:
    left, right = path.neighbours(hmms.silence)
    context = (path.phone, path.state, np.minimum(path.position, SINGLE), left, right)
    return _merged(
        np.asarray(np.ravel_multi_index(context, _shape(hmms))), powers(features).astype(np.float64)
    )


def tie_states(monophones: HmmSet, seen: ContextMoments, num_states: int) -> tuple[HmmSet, Float64]:
    """Grow the trees to at most this many leaves in all, and return the triphones and each leaf's moments."""
    shape = _shape(monophones)
    floor = variance_floor(seen.moments)
    phone, state, *context = np.unravel_index(seen.keys, shape)
    root = phone * STATES + state
    contexts = np.array(context)
    leaves = [np.flatnonzero(root == number) for number in range(monophones.width)]
    root_moments = np.array([seen.moments[rows].sum(axis=0) for rows in leaves])
    questions = _find_questions(root_moments.reshape(-1, STATES, root_moments.shape[1]), floor)
    every_context = np.indices(shape[2:]).reshape(3, -1)
    leaf_of = np.repeat(np.arange(len(leaves), dtype=np.int32)[:, None], every_context.shape[1], axis=1)
    root_of = list(range(len(leaves)))
    offers: list[tuple[float, int, int]] = []

    def offer(leaf: int) -> None:
        rows = leaves[leaf]
        gain, question = _best_split(questions.answers(contexts[:, rows]), seen.moments[rows], floor)
        if gain > 0:
            heapq.heappush(offers, (-gain, leaf, question))

    for leaf in root_of:
        if leaf // STATES != monophones.silence:
            offer(leaf)
    while offers and len(leaves) < num_states:
        _, leaf, question = heapq.heappop(offers)
        axis = questions.axis[question]
        members = questions.members[question]
        rows = leaves[leaf]
        tree = leaf_of[root_of[leaf]]
        new_leaf = len(leaves)
        yes = members[contexts[axis, rows]]
        tree[(tree == leaf) & members[every_context[axis]]] = new_leaf
        leaves[leaf] = rows[~yes]
        leaves.append(rows[yes])
        root_of.append(root_of[leaf])
        offer(leaf)
        offer(new_leaf)
    moments = np.array([seen.moments[rows].sum(axis=0) for rows in leaves])
    return _triphones(monophones, leaf_of.reshape(shape)), moments


def _shape(hmms: HmmSet) -> tuple[int, ...]:
    """The axes are phone, state, position, left phone and right phone."""
    count = len(hmms.phones)
    return count, STATES, _POSITIONS, count, count


def _merged(keys: Int64, moments: Float64) -> ContextMoments:
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return ContextMoments(distinct, np.add.reduceat(moments[order], starts))


def _log_likelihood(moments: Float64, floor: Float64) -> Float64:
    """Of frames under their own Gaussian, but for a term that depends on their number alone."""
    return np.asarray(-moments[..., -1] * np.log(mean_and_variance(moments)[1] + floor).sum(axis=-1) / 2)


def _best_split(answers: Bool, moments: Float64, floor: Float64) -> tuple[float, int]:
    """The greatest gain in log-likelihood that leaves enough frames on both sides, and its question."""
    whole = moments.sum(axis=0)
    yes = answers @ moments
    gains = _log_likelihood(yes, floor) + _log_likelihood(whole - yes, floor) - _log_likelihood(whole, floor)
    gains[np.minimum(yes[:, -1], whole[-1] - yes[:, -1]) < LEAF_FRAMES] = 0
    return float(gains.max()), int(gains.argmax())


def _find_questions(moments: Float64, floor: Float64) -> _Questions:
    """From moments [phone, state]. A neighbour is judged by its middle, and by the end that touches us."""
    first, middle, last = (_clusters(moments[:, state], floor) for state in range(STATES))
    asked = [
        (axis, members)
        for axis, sets in enumerate((_POSITION_SETS, last + middle, first + middle))
        for members in sets
    ]
    table = np.zeros((len(asked), max(len(moments), _POSITIONS)), np.bool_)
    for row, (_, members) in zip(table, asked, strict=True):
        row[members] = True
    return _Questions(np.array([axis for axis, _ in asked]), table)


def _clusters(moments: Float64, floor: Float64) -> list[list[int]]:
    """Every set that arises as the phones are merged, the two most alike first."""
    groups = [[phone] for phone in np.flatnonzero(moments[:, -1]).tolist()]
    found = list(groups)
    moments = moments[moments[:, -1] > 0]
    while len(groups) > 2:
        # Each group counts as one frame, so that rare phones do not all merge for being rare.
        units = moments / moments[:, -1:]
        alone = _log_likelihood(units, floor)
        loss = alone + alone[:, None] - _log_likelihood(units + units[:, None], floor)
        loss[np.tril_indices(len(groups))] = np.inf
        kept, merged = divmod(int(loss.argmin()), len(groups))
        groups[kept] = groups[kept] + groups.pop(merged)
        moments[kept] += moments[merged]
        moments = np.delete(moments, merged, axis=0)
        found.append(groups[kept])
    return found


def _triphones(monophones: HmmSet, leaf_of: Int32) -> HmmSet:
    """Make an HMM of each distinct run of leaves, from an array of `_shape`."""
    count = len(monophones.phones)
    hmm_of = np.empty((_POSITIONS, count, count, count), np.int32)
    columns: list[Int32] = []
    matrix_of: list[int] = []
    for phone, leaves in enumerate(leaf_of):
        runs, run_of = np.unique(leaves.reshape(STATES, -1).T, axis=0, return_inverse=True)
        hmm_of[:, :, phone] = len(matrix_of) + run_of.reshape(_POSITIONS, count, count)
        columns.append(runs)
        matrix_of += [phone] * len(runs)
    return replace(
        monophones,
        hmm_of=hmm_of,
        columns=np.concatenate(columns),
        matrix_of=np.array(matrix_of, np.int32),
        width=int(leaf_of.max()) + 1,
    )
