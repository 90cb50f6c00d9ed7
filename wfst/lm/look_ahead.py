"""A small model that stands in for a large one in a graph, and gives the search its look-ahead."""

from dataclasses import replace

import numpy as np

from wfst.lm.automaton import BackoffAutomaton
from wfst.lm.classes.model import ClassModel, HybridModel
from wfst.lm.kenlm.model import KenLmModel
from wfst.lm.levels import depth_bounds
from wfst.lm.prune import prune_lm
from wfst.lm.store import LanguageModel, ListedModel

LONGER_ARCS = 200_000  # beyond the single words


def look_ahead_model(lm: LanguageModel, longer_arcs: int = LONGER_ARCS) -> ListedModel:
    """The model's words, and its most useful bigrams. Its higher orders are never read."""
    if isinstance(lm, KenLmModel):
        lm = lm.common_bigrams()
    if isinstance(lm, HybridModel):
        return replace(
            lm,
            word_model=_bigram(lm.word_model, longer_arcs),
            classes=_small_classes(lm.classes, longer_arcs),
        )
    return _small_classes(lm, longer_arcs) if isinstance(lm, ClassModel) else _bigram(lm, longer_arcs)


def _small_classes(model: ClassModel, longer_arcs: int) -> ClassModel:
    return replace(model, class_model=_bigram(model.class_model, longer_arcs))


def _bigram(lm: BackoffAutomaton, longer_arcs: int) -> BackoffAutomaton:
    """States are numbered by the length of their history, so the first of them make the bigram."""
    states = depth_bounds(lm)[2] if lm.order > 1 and longer_arcs else 1
    arcs = int(lm.first_arc[states])
    following = np.zeros(len(lm.words), np.int32)
    if states > 1:
        following[lm.arc_word[: lm.first_arc[1]]] = lm.arc_next[: lm.first_arc[1]]
    small = replace(
        lm,
        order=min(states, 2),
        start=lm.start if states > 1 else 0,
        first_arc=lm.first_arc[: states + 1],
        arc_word=lm.arc_word[:arcs],
        arc_cost=lm.arc_cost[:arcs],
        arc_next=following[lm.arc_word[:arcs]],
        backoff_state=lm.backoff_state[:states],
        backoff_cost=lm.backoff_cost[:states],
    )
    most = int(lm.first_arc[1]) + longer_arcs
    return prune_lm(small, arcs=most) if arcs > most else small
