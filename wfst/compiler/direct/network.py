"""The transducer that the compiler's stages hand to one another."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Int64, Records
from wfst.fst.arrays import ARC, FstArrays

# The LM's share of an arc's weight stays apart from the rest, so that α can be chosen last.
NETWORK_ARC = np.dtype([("label", "i4"), ("word", "i4"), ("lm", "f4"), ("cost", "f4"), ("target", "i4")])


class Network(NamedTuple):
    """A transducer from labels to words. Label 0 and word 0 are epsilon."""

    start: int
    final: Float32  # an LM cost; infinity where the state is not final
    first_arc: Int64
    arcs: Records  # of dtype LINK

    @staticmethod
    def of(grammar: FstArrays) -> "Network":
        """All of a grammar's weights are LM costs."""
        arcs = np.zeros(grammar.num_arcs, NETWORK_ARC)
        arcs["label"] = grammar.arcs["ilabel"]
        arcs["word"] = grammar.arcs["olabel"]
        arcs["lm"] = grammar.arcs["weight"]
        arcs["target"] = grammar.arcs["nextstate"]
        return Network(int(grammar.start), grammar.final, grammar.first_arc, arcs)

    def weighted(self, alpha: float = 1.0, word_penalty: float = 0.0) -> FstArrays:
        """Give each arc its one weight. Pushing kept each path's LM total, so α scales that total."""
        arcs = np.empty(len(self.arcs), ARC)
        arcs["ilabel"] = self.arcs["label"]
        arcs["olabel"] = self.arcs["word"]
        arcs["nextstate"] = self.arcs["target"]
        weight = self.arcs["lm"] * np.float32(alpha)
        weight += self.arcs["cost"]
        if word_penalty:
            weight += np.float32(word_penalty) * (self.arcs["word"] > 0)
        arcs["weight"] = weight
        final = np.multiply(self.final, np.float32(alpha), out=self.final.copy(), where=self.final < np.inf)
        return FstArrays(self.start, final, self.first_arc, arcs)
