"""The back-off automaton: the one form of every language model."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from wfst.arrays import Float32, Int32, Int64
from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.text.written.forms import WrittenForms

UNK = 0
BOS = 1
EOS = 2
ROOT = 0  # the empty history
MAX_ARCS = 2**31 - 1

ARRAY_TYPES = {
    "first_arc": "int64",
    "arc_word": "int32",
    "arc_cost": "float32",
    "arc_next": "int32",
    "backoff_state": "int32",
    "backoff_cost": "float32",
}


@dataclass(frozen=True, eq=False, repr=False)
class BackoffAutomaton:
    """A deterministic automaton with one back-off arc a state. Costs are negated natural logarithms.

    A word with no arc at a state costs the back-off arc plus what it costs at the back-off state.
    The root has an arc for every word that can occur, which `<s>` cannot. `</s>` is an arc like any
    other, and leads to the root. A state backs off to one with a smaller number.
    """

    words: tuple[str, ...]  # by id; the first three are <unk>, <s> and </s>
    order: int  # K for an n-gram model; 0 if states are not histories
    start: int
    first_arc: Int64  # the arcs of state q are first_arc[q]:first_arc[q + 1], sorted by word
    arc_word: Int32
    arc_cost: Float32
    arc_next: Int32
    backoff_state: Int32  # -1 at the root
    backoff_cost: Float32  # infinite where no mass is left to back off with
    piece_model: bytes = b""  # the SentencePiece model that splits words for this one, if any
    written: "WrittenForms | None" = None  # how its text writes the words

    def __repr__(self) -> str:
        return f"<BackoffAutomaton of order {self.order}: {self.num_states:,} states, {self.num_arcs:,} arcs>"

    def step(self, state: int, word: str) -> tuple[float, int]:
        """The cost of a word at a state, and the next state. Begin at `start`; an unknown word is `<unk>`."""
        if not 0 <= state < self.num_states:
            raise WfstError(f"a state of this model is a number from 0 to {self.num_states - 1}.")
        label = self._word_ids.get(word, UNK)
        cost = 0.0
        while True:
            end = int(self.first_arc[state + 1])
            arc = bisect_left(self.arc_word, label, int(self.first_arc[state]), end)
            if arc < end and self.arc_word[arc] == label:
                return cost + float(self.arc_cost[arc]), int(self.arc_next[arc])
            if state == ROOT:
                return math.inf, ROOT
            cost = cost + float(self.backoff_cost[state])
            state = int(self.backoff_state[state])

    @cached_property
    def _word_ids(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words)}

    @property
    def num_states(self) -> int:
        return len(self.backoff_state)

    @property
    def num_arcs(self) -> int:
        return len(self.arc_word)

    @property
    def num_events(self) -> int:
        """The arcs that sizes report: all but the root's for `<unk>`, which acts as its back-off arc."""
        return self.num_arcs - int(self.arc_word[0] == UNK)

    @property
    def num_bytes(self) -> int:
        return sum(getattr(self, name).nbytes for name in ARRAY_TYPES)
