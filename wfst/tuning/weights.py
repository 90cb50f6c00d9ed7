"""Choosing α and the word penalty by word error rate."""

import functools
from dataclasses import replace

from wfst.graph.graph import Graph
from wfst.progress import log
from wfst.search.pruning import default_pruning
from wfst.tuning.development import DevelopmentSet


def choose_weights(graph: Graph, development: DevelopmentSet) -> Graph:
    """Walk from the graph's α and word penalty to the least WER, with ever smaller steps."""

    @functools.cache
    def wer(point: tuple[float, float]) -> float:
        pruning = replace(default_pruning(graph), beam=graph.info.beam * beam_scale(graph, point[0]))
        rate = development.wer(development.decode(graph.reweighted(*point), pruning).words)
        log.info(f"α {point[0]:g}, word penalty {point[1]:g}: WER {rate:.2f}")
        return rate

    best = (graph.info.alpha, graph.info.word_penalty)
    for share in (0.25, 0.125):
        stride = share * (graph.info.alpha or 1)
        moved = True
        while moved:
            moved = False
            for alpha_step, penalty_step in ((0, 2 * stride), (0, -2 * stride), (stride, 0), (-stride, 0)):
                while (point := (round(best[0] + alpha_step, 4), round(best[1] + penalty_step, 4)))[0] > 0:
                    if wer(point) >= wer(best):
                        break
                    best = point
                    moved = True
    return graph.reweighted(*best)


def beam_scale(graph: Graph, alpha: float) -> float:
    """LM costs make up much of the gaps between paths, so a larger α needs a wider beam."""
    return (1 + alpha / graph.info.alpha) / 2 if graph.info.alpha else 1.0
