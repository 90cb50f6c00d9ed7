"""Cut the paths of an automaton of events where words begin, which gives one arc for each word.

A graph outputs a word wherever it becomes certain, which may be before the word begins. Such a word waits in
a queue, and a node of the result is a word's beginning together with that queue.
"""

from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64, Int32, Int64, UInt8
from wfst.jit import kernel
from wfst.lattice.disambiguate import MOST_COPIES, Acyclic, TooLarge

# What an event says of time: a word begins, a pause begins, or a word goes on after a pause within it.
NOTHING, BEGINS_WORD, BEGINS_PAUSE, GOES_ON = range(4)
_LONGEST_QUEUE = 8  # A grammar may write more words than it hears. The excess shares one word's time.
SOURCE, TARGET, START, END, FIRST_OUTPUT, OUTPUTS = range(6)


class ArcEvents(NamedTuple):
    """By arc."""

    kind: UInt8
    frame: Int32
    cost: Float64  # the whole
    lm_cost: Float64  # its share of the LM's, at α = 1


class WordArcs(NamedTuple):
    rows: Int64  # with the columns named above
    costs: Float64  # [arc, 2]: the whole, and the LM's
    outputs: Int64
    node_order: Int64  # by node: a number that rises along every arc
    node_frames: Int64


def word_arcs(dag: Acyclic, events: ArcEvents, continues: Bool, alpha: float) -> WordArcs:
    """`continues` marks the outputs that are later pieces of a word."""
    first_arc = np.searchsorted(dag.source, np.arange(dag.num_nodes + 1))
    found = WordArcs(*_cut(dag, first_arc, events, continues, alpha, MOST_COPIES // 4))
    if len(found.rows) == 0:
        raise TooLarge
    return found._replace(rows=found.rows.reshape(-1, 6), costs=found.costs.reshape(-1, 2))


@kernel
def _cut(
    dag: Acyclic, first_arc: Int64, events: ArcEvents, continues: Bool, alpha: float, most_arcs: int
) -> tuple[Int64, Float64, Int64, Int64, Int64]:
    last = len(first_arc) - 2
    # By node: the arc that began its word (-1 at the start), and where its queue lies in `outputs`.
    nodes: list[tuple[Any, Any, Any]] = [(np.int64(-1), np.int64(0), np.int64(0))]
    rows: list[Any] = [np.int64(0) for _ in range(0)]  # Numba needs the type of an empty list.
    node_of = {np.int64(0): 0}
    costs = [0.0 for _ in range(0)]
    outputs = [np.int64(0) for _ in range(0)]
    path = np.empty(last + 1, np.int64)  # the arcs from the node to where the walk has got
    for source in range(most_arcs):
        if source == len(nodes):
            break
        began, queue_begin, queue_end = nodes[source]
        origin = 0 if began < 0 else dag.target[began]
        depth = 0
        path[0] = first_arc[origin]
        while depth >= 0 and origin != last:
            arc = path[depth]
            if arc == first_arc[(dag.target[path[depth - 1]] if depth else origin) + 1]:
                depth -= 1
                path[depth] += 1
                continue
            is_end = dag.target[arc] == last
            if is_end or events.kind[arc] == BEGINS_WORD:
                begin = len(outputs)
                start = -1 if began < 0 else events.frame[began]
                end = -1
                lm_cost = 0.0 if began < 0 else events.lm_cost[began]
                cost = alpha * lm_cost
                for place in range(queue_begin, queue_end):
                    outputs.append(outputs[place])
                for step in path[: depth + 1]:
                    cost = cost + events.cost[step]
                    lm_cost = lm_cost + events.lm_cost[step]
                    if dag.word[step]:
                        outputs.append(np.int64(dag.word[step]))
                    if step != arc and events.kind[step] == BEGINS_PAUSE:
                        end = events.frame[step] if end < 0 else end
                    elif step != arc and events.kind[step] != NOTHING:
                        start = (
                            events.frame[step] if start < 0 and events.kind[step] == BEGINS_WORD else start
                        )
                        end = -1
                if is_end or (start >= 0 and len(outputs) > begin):
                    taken = len(outputs) if is_end else max(begin + 1, len(outputs) - _LONGEST_QUEUE)
                    while taken < len(outputs) and continues[outputs[taken]]:
                        taken += 1
                    code = np.int64(dag.target[arc])
                    for place in range(taken, len(outputs)):
                        code = (code * 0x2545F4914F6CDD1D + outputs[place]) * 0x2545F4914F6CDD1D
                    if code not in node_of:
                        node_of[code] = len(nodes)
                        nodes.append((arc, taken, len(outputs)))
                    if not is_end:  # The LM cost of the arc that begins a word goes with that word.
                        cost = cost - alpha * events.lm_cost[arc]
                        lm_cost = lm_cost - events.lm_cost[arc]
                    end = events.frame[arc] if end < 0 or start < 0 else end
                    rows.extend(
                        [source, node_of[code], end if start < 0 else start, end, begin, taken - begin]
                    )
                    costs.append(cost)
                    costs.append(lm_cost)
                    if len(costs) > 2 * most_arcs:
                        return path[:0], np.empty(0), path, path, path
                    path[depth] += 1
                    continue
            depth += 1
            path[depth] = first_arc[dag.target[arc]]
    order = np.array([np.int64(dag.target[node[0]]) * (node[0] >= 0) for node in nodes])
    frames = np.array([np.int64(events.frame[node[0]]) * (node[0] >= 0) for node in nodes])
    return np.array(rows), np.array(costs), np.array(outputs), order, frames
