"""Finding a move's rival, by a hash table with chains that is made anew in each frame.

A table with an entry for every state would be simpler, but would not stay in the processor's cache. Every
chain ends in the last place of `work.moves`, which no move takes.
"""

from typing import Any

import numpy as np
from numpy import uint32

from wfst.jit import step
from wfst.search.dynamic import Dynamic
from wfst.search.workspace import BUCKETS_PER_MOVE, Workspace

_MULTIPLIER = 0x2545F4914F6CDD1D  # odd, with well-mixed bits


@step
def chain_end(work: Workspace) -> int:
    return len(work.moves) - 1


@step
def clear_index(moves: int, work: Workspace) -> None:
    """Use only as much of the table as about so many moves need."""
    size = BUCKETS_PER_MOVE
    while size < BUCKETS_PER_MOVE * moves:
        size += size
    work.status[0].bucket_mask = size - 1
    for bucket in range(size):
        work.buckets[bucket] = chain_end(work)


@step
def bucket_of(state: Any, index: Any, mask: Any, dynamic: Dynamic | None) -> uint32:
    """For this state, and the history of the move at `index`."""
    # Nearly every state has two records or more. Neighbours in the graph stay neighbours in the table.
    code = np.int64(state >> 1)
    if dynamic is not None:
        history = dynamic.histories[uint32(index)]
        code += (history.lm_state + history.phrase) * _MULTIPLIER >> 32
    return uint32(code & mask)


@step
def add_move(index: Any, bucket: uint32, work: Workspace) -> None:
    """From now on, this is the move that is found for its state and history."""
    work.next_in_bucket[uint32(index)] = work.buckets[bucket]
    work.buckets[bucket] = index


@step
def look_up(state: Any, index: Any, bucket: uint32, work: Workspace, dynamic: Dynamic | None) -> uint32:
    """The move with this state and the history at `index`, or the sentinel that ends every chain."""
    # The sentinel gets this state and history, so the loop needs no end test.
    sentinel = uint32(chain_end(work))
    work.moves[sentinel].state = state
    found = work.buckets[bucket]
    if dynamic is None:
        while work.moves[found].state != state:
            found = work.next_in_bucket[found]
    else:
        histories = dynamic.histories
        lm_state = histories[sentinel].lm_state = histories[uint32(index)].lm_state
        phrase = histories[sentinel].phrase = histories[uint32(index)].phrase
        while (
            (work.moves[found].state ^ state)
            | (histories[found].lm_state ^ lm_state)
            | (histories[found].phrase ^ phrase)
        ):
            found = work.next_in_bucket[found]
    return uint32(found)
