"""What the compiler needs of an acoustic model, whether its units are phones with HMMs or CTC tokens."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import BEGIN, END
from wfst.arrays import Bool, Int64
from wfst.compiler.direct.branching import Branching
from wfst.compiler.direct.compose import Context, Loops
from wfst.compiler.direct.spell import Spellings
from wfst.graph.graph import Labels, Place

# L∘G reads symbols: epsilon, the end of the utterance, and each unit at each position. A position is
# one of a phone's four in a word (BEGIN and END are bits), or that of a pause between words.
UTTERANCE_END = 1
FIRST_SYMBOL = 2
BETWEEN_WORDS = 4
POSITIONS = 5


class UnitAlphabet(NamedTuple):
    """What L needs to know."""

    names: tuple[str, ...]
    pause: int | None  # the unit that may stand between words: silence, or a word separator
    pause_is_required: bool = False
    end_marks: int = 0  # how many phones C runs late, and so how often it is told of the utterance's end
    ends_pieces: bool = False  # position changes no sound, so each piece can be marked as a word's end
    pause_probability: float | None = None  # of one pause between words; None for any number, at no cost
    cost_scale: float = 1.0  # of the costs of pronunciations and pauses


@dataclass(frozen=True, eq=False)
class Units:
    alphabet: UnitAlphabet
    context: Context | None  # C, from symbols to HMMs
    states: Spellings | None  # H without its self-loops, from HMMs (or symbols, with no C) to input labels
    loops: Loops
    labels: Labels
    width: int  # columns in a score matrix
    symbol_served: Int64  # by output of C: the phone and the position that this HMM stands for
    branching: Branching | None = None  # the HMMs that `states` spells with one label


def symbol_of(unit: int, position: int) -> int:
    return FIRST_SYMBOL + unit * POSITIONS + position


def units_and_positions(num_units: int) -> tuple[Int64, Int64]:
    """The unit and the position of each symbol from FIRST_SYMBOL on."""
    return np.divmod(np.arange(num_units * POSITIONS), POSITIONS)


def places(position: Int64, is_first_state: Bool | bool, is_last_state: Bool | bool) -> Int64:
    """The bits of Place for states of units at these positions."""
    begins = position & BEGIN > 0
    ends = position & END > 0
    place: Int64 = (
        Place.FAN_IN * begins
        | Place.WORD_START * (begins & is_first_state)
        | Place.WORD_END * (ends & is_last_state)
        | Place.PAUSE * (position == BETWEEN_WORDS)
    )
    return place
