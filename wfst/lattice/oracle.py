"""The path of a lattice that is closest to what was said."""

from collections.abc import Callable, Sequence

import numpy as np

from wfst.arrays import Int32, Int64
from wfst.errors import WfstError
from wfst.jit import kernel
from wfst.lattice.lattice import Lattice

_MOST_CELLS = 500_000_000


def closest_path(lattice: Lattice, reference: Sequence[str], spelling: Callable[[str], str] = str) -> Int64:
    """The arcs of the path with the fewest word errors. Words are compared by their `spelling`."""
    dag = lattice.acyclic()
    if dag.num_nodes * (len(reference) + 1) > _MOST_CELLS:
        raise WfstError(f"an utterance of {len(reference):,} words is too long for an oracle. Split it.")
    number = {word: n for n, word in enumerate(map(spelling, reference), 1)}
    said = np.array([number[spelling(word)] for word in reference], np.int32)
    heard = np.array([0, *(number.get(spelling(word), -1) for word in lattice.words[1:])], np.int32)[dag.word]
    errors = _edit_distances(dag.source, dag.target, heard, said, dag.num_nodes)
    path = []
    by_target = np.argsort(dag.target, kind="stable")
    first = np.searchsorted(dag.target[by_target], np.arange(dag.num_nodes + 1))
    node = dag.num_nodes - 1
    done = len(said)
    while node:
        arcs = by_target[first[node] : first[node + 1]]
        inserted = errors[dag.source[arcs], done] + (heard[arcs] != 0) == errors[node, done]
        paired = np.zeros(len(arcs), np.bool_)
        if done:
            cost = errors[dag.source[arcs], done - 1] + (heard[arcs] != said[done - 1])
            paired = (cost == errors[node, done]) & (heard[arcs] != 0)
        if paired.any() or inserted.any():
            path.append(arcs[(paired if paired.any() else inserted).argmax()])
            node = int(dag.source[path[-1]])
        done -= bool(paired.any() or not inserted.any())
    return np.array(path[::-1], np.int64)


@kernel
def _edit_distances(source: Int32, target: Int32, heard: Int32, said: Int32, nodes: int) -> Int32:
    """[node, words said]: the fewest errors of a path to the node against the beginning of the reference."""
    errors = np.full((nodes, len(said) + 1), 1 << 30, np.int32)
    for done in range(len(said) + 1):
        errors[0, done] = done
    for arc in range(len(source)):
        before = errors[source[arc]]
        after = errors[target[arc]]
        is_word = heard[arc] != 0
        after[0] = min(after[0], before[0] + is_word)
        for done in range(1, len(said) + 1):
            paired = before[done - 1] + (heard[arc] != said[done - 1])
            after[done] = min(after[done], before[done] + is_word, after[done - 1] + 1, paired)
    return errors
