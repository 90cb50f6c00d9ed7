"""What a graph needs to know of an acoustic model: each phone's HMM in each context."""

from dataclasses import dataclass

from wfst.arrays import Float32, Int32

# A phone's position in its word, numbered as Sphinx numbers them.
INTERNAL, BEGIN, END, SINGLE = range(4)


@dataclass(frozen=True, eq=False)
class HmmSet:
    """Left-to-right HMMs. A path enters at state 0, and spends at least one frame in each state it visits."""

    phones: tuple[str, ...]
    silence: int  # a phone; also the context at either end of an utterance. -1 for none
    fillers: tuple[int, ...]  # noise phones, without context; as a context they count as silence
    # [position, left, centre, right] -> HMM, complete. An axis of length 1 does not matter.
    hmm_of: Int32
    columns: Int32  # [HMM, state] -> score column, or -1 past the HMM's last state
    matrix_of: Int32  # [HMM] -> transition matrix
    # [matrix, from, to] -> cost, infinite if there is no transition. The last `to` is the exit.
    transitions: Float32
    width: int  # columns in a score matrix
    # Of one silence between two words. None lets silence stand there any number of times, at no cost.
    silence_probability: float | None = None
