"""Relative-entropy pruning (Stolcke, "Entropy-based pruning of backoff language models", 1998).

Stolcke finds the probability of a history by multiplying the lower orders, which misleads for Kneser-Ney
models, whose lower orders are not frequencies. Here it comes from the whole model.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from wfst.arrays import Bool, Float32, Float64, Int32
from wfst.errors import StrPath, WfstError
from wfst.lm.automaton import ROOT, BackoffAutomaton
from wfst.lm.keys import pair_keys
from wfst.lm.levels import Table, from_tables, mass_left, to_tables
from wfst.lm.marginals import history_probabilities
from wfst.lm.query import lookup
from wfst.lm.store import LanguageModel, as_automaton, open_lm
from wfst.lm.workspace import slices
from wfst.progress import progress


def prune_lm(
    lm: LanguageModel | StrPath, *, threshold: float | None = None, arcs: int | None = None
) -> BackoffAutomaton:
    """Remove the arcs whose loss matters least, by relative entropy. Single words always stay.

    Args:
        lm: a model or its file.
        threshold: the relative rise in perplexity below which an arc goes, such as 1e-8.
        arcs: in place of `threshold`, the most arcs that may be left.

    Returns:
        A smaller model.

    >>> lm = wfst.train_lm("recipes/demo/questions.txt")
    >>> wfst.prune_lm(lm, threshold=1e-3).num_arcs < lm.num_arcs
    True
    """
    if (threshold is None) == (arcs is None):
        raise WfstError("give either `threshold` (such as 1e-8) or `arcs` (such as 1000000).")
    if threshold is not None and not threshold >= 0:
        raise WfstError(f"the threshold is {threshold}, but cannot be negative. Try `threshold=1e-8`.")
    lm = as_automaton(open_lm(lm), ngram=True)
    with progress("Pruning"):
        tables = to_tables(lm)
        state = np.repeat(np.arange(1, lm.num_states, dtype=np.int32), np.diff(lm.first_arc[1:]))
        worth = _worth(lm, state)
        _protect_shorter(worth, lm, state, tables)
        if arcs is None:
            kept = worth >= math.log1p(threshold or 0)
        else:
            kept = _most_valuable(worth, arcs, lm.num_events - len(worth))
        pruned = from_tables(lm.words, list(_select(tables, kept)), normalize=True)
    return replace(pruned, piece_model=lm.piece_model, written=lm.written)


def _worth(lm: BackoffAutomaton, state: Int32) -> Float64:
    """For each arc beyond the root's, the relative entropy that removing it, and no other, would cause."""
    upper = slice(lm.first_arc[ROOT + 1], None)
    lower_cost, lower_state = lookup(lm, lm.backoff_state[state], lm.arc_word[upper])
    history_probability = history_probabilities(lm, lower_cost, lower_state)
    cost = lm.arc_cost[upper]
    left = mass_left(state, cost)
    unseen = mass_left(state, lower_cost)
    worth = np.empty(len(state))
    for part in slices(len(state)):
        own = state[part]
        worth[part] = history_probability[own] * _loss(cost[part], lower_cost[part], left[own], unseen[own])
    return worth


def _loss(cost: Float32, lower_cost: Float64, left: Float64, unseen: Float64) -> Float64:
    """The word now backs off, and β changes for all the words that did so already."""
    probability = np.exp(-cost.astype(np.float64))
    log_beta = np.log(left / unseen)
    new_log_beta = np.log((left + probability) / (unseen + np.exp(-lower_cost)))
    loss: Float64 = probability * (lower_cost - new_log_beta - cost) + left * (log_beta - new_log_beta)
    return np.maximum(loss, 0)


def _protect_shorter(worth: Float64, lm: BackoffAutomaton, state: Int32, tables: list[Table]) -> None:
    """An n-gram needs its prefix, and KenLM expects its suffix: make both worth as much as it is."""
    word = lm.arc_word[lm.first_arc[ROOT + 1] :]
    keys = pair_keys(state, word)
    for (shorter, longer), table in reversed(list(zip(pairwise(_spans(tables)), tables[2:], strict=True))):
        np.maximum.at(worth[shorter], table.history, worth[longer])
        wanted = pair_keys(lm.backoff_state[state[longer]], word[longer])
        suffix = np.searchsorted(keys, wanted)
        exists = keys[suffix] == wanted
        np.maximum.at(worth, suffix[exists], worth[longer][exists])


def _spans(tables: list[Table]) -> list[slice]:
    """Where each length from 2 stands among the arcs beyond the root's."""
    cuts = accumulate((len(table.word) for table in tables[1:]), initial=0)
    return [slice(*pair) for pair in pairwise(cuts)]


def _most_valuable(worth: Float64, arcs: int, unigrams: int) -> Bool:
    room = arcs - unigrams
    if room < 0:
        cause = f"the model's single words alone take {unigrams:,} arcs, and they are never pruned"
        raise WfstError(f"{cause}. Allow more arcs, or train with a smaller `vocab`.")
    if room >= len(worth):
        return np.ones(len(worth), np.bool_)
    bar = np.partition(worth, -room - 1)[-room - 1]
    kept: Bool = worth > bar
    kept[np.flatnonzero(worth == bar)[: room - kept.sum()]] = True  # Ties go to the shorter n-gram.
    return kept


def _select(tables: list[Table], kept: Bool) -> Iterator[Table]:
    yield tables[0]
    place = np.arange(len(tables[0].word), dtype=np.int32)
    for table, span in zip(tables[1:], _spans(tables), strict=True):
        stays = kept[span]
        if not stays.any():
            return
        yield Table(
            place[table.history[stays]], table.word[stays], table.cost[stays], table.backoff_cost[stays]
        )
        place = np.cumsum(stays, dtype=np.int32) - 1
