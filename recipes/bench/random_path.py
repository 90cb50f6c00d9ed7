"""Draw sentences from a grammar."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from wfst.fst.arrays import FstArrays


def random_arcs(fst: FstArrays, rng: random.Random) -> Iterator[Any]:
    """The arcs of one path, as likely as their weights make it."""
    state = int(fst.start)
    while True:
        arcs = fst.arcs[fst.first_arc[state] : fst.first_arc[state + 1]]
        weights = np.exp(-np.append(arcs["weight"], fst.final[state]))
        (at,) = rng.choices(range(len(weights)), weights.tolist())
        if at == len(arcs):
            return
        yield arcs[at]
        state = int(arcs["nextstate"][at])
