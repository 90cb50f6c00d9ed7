"""Finding the move into a state, by a hash table with chains that is made anew in each frame.

A table with an entry for every state would be simpler, but would not stay in the processor's cache. Every
chain ends in the last place of `work.moves`, which no move takes.
"""

from typing import Any

from numpy import uint32

from wfst.jit import step
from wfst.search.workspace import BUCKETS_PER_MOVE, Workspace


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
def bucket_of(state: Any, mask: Any) -> uint32:
    # Nearly every state has two records or more. Neighbours in the graph stay neighbours in the table.
    return uint32(state >> 1 & mask)


@step
def add_move(index: Any, bucket: uint32, work: Workspace) -> None:
    """From now on, this is the move that is found for its state."""
    work.next_in_bucket[uint32(index)] = work.buckets[bucket]
    work.buckets[bucket] = index


@step
def look_up(state: Any, bucket: uint32, work: Workspace) -> uint32:
    """The move into the state, or the sentinel that ends every chain."""
    # The sentinel gets this state, so the loop needs no end test.
    work.moves[uint32(chain_end(work))].state = state
    found = work.buckets[bucket]
    while work.moves[found].state != state:
        found = work.next_in_bucket[found]
    return uint32(found)


@step
def find_move(state: Any, work: Workspace) -> int:
    """The move into the state, or -1."""
    found = int(look_up(state, bucket_of(state, work.status[0].bucket_mask), work))
    return -1 if found == chain_end(work) else found


@step
def index_move(index: Any, work: Workspace) -> None:
    add_move(index, bucket_of(work.moves[uint32(index)].state, work.status[0].bucket_mask), work)
