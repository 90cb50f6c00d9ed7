"""Put automata in place of some of G's arcs, as OpenFst's Replace does, and drop what then leads nowhere."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wfst.fst.arrays import FstArrays, fst_from_arcs
from wfst.fst.paths import connected

WordFst = tuple[FstArrays, Sequence[str]]  # with its word table


def replaced(whole: WordFst, parts: Mapping[str, WordFst | None]) -> tuple[FstArrays, list[str]]:
    """The arcs of one symbol that lead to one state share a copy of its part. None is a part with no path."""
    fst, words = whole
    label_of = {word: label for label, word in enumerate(words)}
    is_replaced = np.isin(fst.arcs["ilabel"], [label_of[name] for name in parts])
    sources = fst.sources()
    kept = fst.arcs[~is_replaced]
    columns: list[tuple[Any, ...]] = [
        (sources[~is_replaced], kept["ilabel"], kept["olabel"], kept["weight"], kept["nextstate"])
    ]
    states = fst.num_states
    for name, given in parts.items():
        if given is None:
            continue
        part, own_words = given
        label = np.array([label_of.setdefault(word, len(label_of)) for word in own_words])
        calls = np.flatnonzero(fst.arcs["ilabel"] == label_of[name])
        returns, copy = np.unique(fst.arcs["nextstate"][calls], return_inverse=True)
        first = states + part.num_states * np.arange(len(returns))[:, None]  # of each copy, as a column
        ends = np.flatnonzero(part.final < np.inf)
        arcs = part.arcs
        columns += [
            (sources[calls], 0, 0, fst.arcs["weight"][calls], first[copy, 0] + part.start),
            (
                first + part.sources(),
                label[arcs["ilabel"]],
                label[arcs["olabel"]],
                arcs["weight"],
                first + arcs["nextstate"],
            ),
            (first + ends, 0, 0, part.final[ends], returns[:, None]),
        ]
        states += part.num_states * len(returns)
    fields = zip(*(np.broadcast_arrays(*each) for each in columns), strict=True)
    final = np.pad(fst.final, (0, states - fst.num_states), constant_values=np.inf)
    joined = fst_from_arcs(
        fst.start, final, *(np.concatenate([each.ravel() for each in field]) for field in fields)
    )
    return connected(joined), list(label_of)
