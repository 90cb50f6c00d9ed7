"""A binary heap of integers for kernels. Element 0 of its array is its size."""

from typing import Any

from wfst.arrays import Int64
from wfst.jit import step


@step
def push(heap: Int64, value: Any) -> None:
    heap[0] += 1
    place = heap[0]
    while place > 1 and heap[place >> 1] > value:
        heap[place] = heap[place >> 1]
        place = place >> 1
    heap[place] = value


@step
def pop(heap: Int64) -> Any:
    """Remove and return the least."""
    least = heap[1]
    value = heap[heap[0]]
    size = heap[0] - 1
    place = 1
    while 2 * place <= size:
        child = 2 * place + (2 * place < size and heap[2 * place + 1] < heap[2 * place])
        if heap[child] >= value:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = value
    heap[0] = size
    return least
