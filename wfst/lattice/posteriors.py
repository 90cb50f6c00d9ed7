"""The posterior probability of arcs, by the forward-backward algorithm."""

import numpy as np

from wfst.arrays import Float64
from wfst.jit import kernel
from wfst.lattice.disambiguate import Acyclic


def arc_posteriors(dag: Acyclic, scale: float) -> Float64:
    return _forward_backward(dag, -scale * dag.cost, dag.num_nodes)


@kernel
def _forward_backward(dag: Acyclic, weight: Float64, nodes: int) -> Float64:
    forward = np.full(nodes, -np.inf)
    backward = np.full(nodes, -np.inf)
    forward[0] = backward[-1] = 0.0
    for arc in range(len(weight)):
        forward[dag.target[arc]] = np.logaddexp(
            forward[dag.target[arc]], forward[dag.source[arc]] + weight[arc]
        )
    posteriors = np.empty(len(weight))
    for arc in range(len(weight) - 1, -1, -1):
        onward = weight[arc] + backward[dag.target[arc]]
        backward[dag.source[arc]] = np.logaddexp(backward[dag.source[arc]], onward)
        posteriors[arc] = np.exp(forward[dag.source[arc]] + onward - forward[-1])
    return posteriors
