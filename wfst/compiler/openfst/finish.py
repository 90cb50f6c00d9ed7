"""The last step of the recipe: disambiguation symbols go, and transition costs and self-loops come."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wfst.arrays import Bool, Int32
from wfst.compiler.direct.compiler import checked, with_self_loops
from wfst.compiler.direct.network import Network
from wfst.compiler.openfst.transducers import Components
from wfst.errors import InputError
from wfst.fst.algorithms import Fst, with_tables
from wfst.fst.arrays import FstArrays, only_arcs, runs
from wfst.fst.binary import check_fst
from wfst.fst.paths import on_epsilon_cycles, sums_to_zero
from wfst.graph.graph import Place

_NAME = "the FST"
_FIRST_PHONE_RULE = (
    "Let every word keep exactly one phone that ends in _B or _S: to drop a first phone, rewrite it together "
    "with the next, as in HH_B IH_I -> IH_B, or HH_B IY_E -> IY_S."
)


def finished_network(fst: FstArrays, parts: Components) -> Network:
    """From H∘C∘L∘G, in the parts' own label numbers, to a network that the search can run."""
    read = fst.arcs["ilabel"]
    units = parts.units
    network = Network.of(fst)
    network.arcs["label"] = parts.label[read]
    network.arcs["cost"] = parts.cost[read]
    if units.states is None:
        network = _with_words_on_tokens(network, read >= parts.first_lexicon_mark)
    return checked(with_self_loops(network, units), "self-loops")


def users_fst(fst: Fst, parts: Components) -> FstArrays:
    """An FST that a user composed from these parts, in their label numbers, once it has passed the checks."""
    arrays, inputs, outputs = with_tables(fst.copy().connect())
    check_fst(arrays, _NAME)
    arrays = only_arcs(arrays, arrays.arcs["weight"] < np.inf)
    read = arrays.arcs["ilabel"]
    written = arrays.arcs["olabel"]
    read[:] = _renumbered(read, inputs, parts.H.inputs, "H's inputs", "compose all of H, C, L and G")
    own_rule = "give a G that writes other words to wfst.build_transducers, which applies it to what is heard"
    written[:] = _renumbered(written, outputs, parts.G.outputs, "G's words", own_rule)

    unmarked = replace(arrays, arcs=arrays.arcs.copy())
    label = unmarked.arcs["ilabel"] = parts.label[read]
    if len(on_epsilon_cycles(unmarked, _NAME)):
        raise InputError(_NAME, "it has a cycle of epsilon arcs", "remove it with pynini's rmepsilon")
    starts = (parts.units.labels.place[label] & Place.WORD_START > 0).astype(np.int32)
    if not parts.ingredients.grammar.subwords and not sums_to_zero(arrays, starts - (written > 0)):
        cause = "on some path it writes more or fewer words than it hears begin, so none could be timed"
        raise InputError(_NAME, cause, f"{_FIRST_PHONE_RULE} To change the words, {own_rule}")
    return arrays


def _renumbered(labels: Int32, table: list[str], ours: Sequence[str], what: str, remedy: str) -> Int32:
    if not table:
        raise InputError(
            _NAME, "it has lost a symbol table", "keep the input table of H and the output table of G"
        )
    if table == list(ours) and labels.max(initial=0) < len(table):
        return labels
    number_of = {name: number for number, name in enumerate(ours)}
    number = np.zeros(labels.max(initial=0) + 1, np.int32)
    for label in np.unique(labels[labels > 0]).tolist():
        name = table[label] if label < len(table) else str(label)
        if name not in number_of:
            raise InputError(_NAME, f"its label {name!r} is none of {what}", remedy)
        number[label] = number_of[name]
    return number[labels]


def _with_words_on_tokens(network: Network, is_mark: Bool) -> Network:
    """Join each of L's disambiguation arcs to the arcs before it, where those all read a token.

    A homophone's word would otherwise lie on an epsilon arc, which some CTC decoders cannot have.
    """
    arcs = network.arcs
    size = len(network.final)
    source = np.repeat(np.arange(size), np.diff(network.first_arc))

    def any_at(states: ArrayLike) -> Bool:
        return np.bincount(np.asarray(states), minlength=size) > 0

    while True:
        target = arcs["target"]
        has_word = arcs["word"] > 0
        is_barred = any_at(target[arcs["label"] == 0])
        is_barred |= any_at(target[has_word]) & any_at(source[is_mark & has_word])
        is_barred[network.start] = True
        if not len(marks := np.flatnonzero(is_mark & ~is_barred[source])):
            break
        fanout = np.bincount(source[marks], minlength=size)
        before, nth = runs(fanout[target])
        joined = arcs[before]
        after = arcs[marks[(np.cumsum(fanout) - fanout)[target[before]] + nth]]
        for field in ("word", "lm", "cost"):
            joined[field] += after[field]
        joined["target"] = after["target"]
        kept = np.ones(len(arcs), np.bool_)
        kept[marks] = False
        kept &= (any_at(source[kept]) | (network.final < np.inf))[target]
        source = np.concatenate((source[kept], source[before]))
        order = np.argsort(source, kind="stable")
        source = source[order]
        arcs = np.concatenate((arcs[kept], joined))[order]
        is_mark = np.pad(is_mark[kept], (0, len(joined)))[order]
    return network._replace(first_arc=np.searchsorted(source, np.arange(size + 1)), arcs=arcs)
