"""HMMs whose routes cannot be listed, such as Kaldi's silence, which may move back and forth.

Such an HMM has one label while the graph is composed, and its states are put in afterwards.
"""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Int64
from wfst.compiler.direct.network import NETWORK_ARC, Network
from wfst.fst.arrays import runs
from wfst.memory import check_room


class Branching(NamedTuple):
    """The cost of each label, and the arcs of the HMM that it stands for, if any, in order of source."""

    cost: Float32  # by label
    first_arc: Int64  # by label
    source: Int64  # a state of the HMM. Nothing enters state 0.
    label: Int64
    target: Int64  # negative for the exit


def open_hmms(network: Network, hmms: Branching) -> Network:
    """Put the HMMs in, and charge each label's cost. Arcs of one HMM to one state share their copy of it."""
    num_arcs = np.diff(hmms.first_arc)
    hmm_of = runs(num_arcs)[0]
    num_entries = np.bincount(hmm_of[hmms.source == 0], minlength=len(num_arcs))
    last_state = np.zeros(len(num_arcs), np.int64)
    np.maximum.at(last_state, hmm_of, hmms.source)

    closed = np.flatnonzero((num_arcs > 0)[network.arcs["label"]])
    label = network.arcs["label"][closed].astype(np.int64)
    copies, copy_of = np.unique(label << 32 | network.arcs["target"][closed], return_inverse=True)
    hmm = copies >> 32
    before = len(network.final) - 1 + np.cumsum(last_state[hmm]) - last_state[hmm]  # a copy's state 0

    def targets(copy: Int64, arc: Int64) -> Int64:
        inside = before[copy] + hmms.target[arc]
        return np.asarray(np.where(hmms.target[arc] < 0, copies[copy] & 0xFFFFFFFF, inside))

    repeats = np.ones(len(network.arcs), np.int32)
    repeats[closed] = num_entries[label]
    size = int(repeats.sum())
    copy, nth = runs((num_arcs - num_entries)[hmm])
    check_room(size + len(copy))
    arcs = np.zeros(size + len(copy), NETWORK_ARC)
    arcs[:size] = np.repeat(network.arcs, repeats)

    # Each closed arc becomes the arcs that enter its HMM, and keeps its word and its weights.
    added = np.append(0, np.cumsum(num_entries[label] - 1))
    entering, entry = runs(num_entries[label])
    places = (closed + added[:-1])[entering] + entry
    entry += hmms.first_arc[label[entering]]
    arcs["label"][places] = hmms.label[entry]
    arcs["target"][places] = targets(copy_of[entering], entry)

    inner = (hmms.first_arc[:-1] + num_entries)[hmm[copy]] + nth
    arcs["label"][size:] = hmms.label[inner]
    arcs["target"][size:] = targets(copy, inner)
    arcs["cost"] += hmms.cost[arcs["label"]]

    num_new = int(last_state[hmm].sum())
    degree = np.bincount(before[copy] + hmms.source[inner] - len(network.final), minlength=num_new)
    first_arc = network.first_arc + added[np.searchsorted(closed, network.first_arc)]
    final = np.pad(network.final, (0, num_new), constant_values=np.inf)
    return Network(network.start, final, np.append(first_arc, size + np.cumsum(degree)), arcs)
