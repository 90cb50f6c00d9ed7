"""Relative-entropy pruning (Stolcke, "Entropy-based pruning of backoff language models", 1998)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wfst.arrays import Bool, Float32, Float64
from wfst.errors import WfstError
from wfst.lm.automaton import BOS, EOS, ROOT, BackoffAutomaton
from wfst.lm.levels import Table, from_tables, mass_left, to_tables
from wfst.lm.query import lookup
from wfst.lm.store import LanguageModel, as_automaton
from wfst.progress import progress


def prune_lm(
    lm: LanguageModel, *, threshold: float | None = None, arcs: int | None = None
) -> BackoffAutomaton:
    """Remove the arcs whose loss matters least. Single words always stay.

    Give either `threshold`, the relative rise in perplexity below which an arc goes (such as 1e-8),
    or `arcs`, the most that may be left.
    """
    if (threshold is None) == (arcs is None):
        raise WfstError("give either --threshold (such as 1e-8) or --arcs (such as 1000000).")
    if threshold is not None and not threshold >= 0:
        raise WfstError(f"the threshold is {threshold}, but cannot be negative. Try --threshold 1e-8.")
    lm = as_automaton(lm, ngram=True)
    tables = to_tables(lm)
    with progress("Pruning"):
        worth = list(_worth(lm, tables))
        # An n-gram must stay for as long as any that extends it.
        for (shorter, longer), table in reversed(list(zip(pairwise(worth), tables[2:], strict=True))):
            np.maximum.at(shorter, table.history, longer)
        if arcs is None:
            kept = [values >= math.log1p(threshold or 0) for values in worth]
        else:
            kept = _most_valuable(worth, arcs, lm.num_events)
        pruned = from_tables(lm.words, list(_select(tables, kept)), normalize=True)
    return replace(pruned, piece_model=lm.piece_model)


def _worth(lm: BackoffAutomaton, tables: list[Table]) -> Iterator[Float32]:
    """For each length from 2, the relative entropy that removing each n-gram, and no other, would cause."""
    # P(h) by the chain rule. A sentence starts as often as one ends.
    history_cost = tables[0].cost.astype(np.float64)
    history_cost[tables[0].word == BOS] = history_cost[tables[0].word == EOS]
    first_arc = lm.first_arc[ROOT + 1]
    for table in tables[1:]:
        arcs = np.arange(first_arc, first_arc + len(table.word))
        state = np.searchsorted(lm.first_arc, arcs, side="right") - 1
        lower_cost, _ = lookup(lm, lm.backoff_state[state], table.word)
        history_cost = history_cost[table.history]
        yield (np.exp(-history_cost) * _loss_at_state(table, lower_cost)).astype(np.float32)
        history_cost += table.cost
        first_arc += len(table.word)


def _loss_at_state(table: Table, lower_cost: Float64) -> Float64:
    """The word now backs off, and β changes for all the words that did so already."""
    cost = table.cost.astype(np.float64)
    probability = np.exp(-cost)
    left, unseen = (mass_left(table.history, costs)[table.history] for costs in (cost, lower_cost))
    log_beta = np.log(left / unseen)
    new_log_beta = np.log((left + probability) / (unseen + np.exp(-lower_cost)))
    loss: Float64 = probability * (lower_cost - new_log_beta - cost) + left * (log_beta - new_log_beta)
    return np.maximum(loss, 0)


def _most_valuable(worth: list[Float32], arcs: int, now: int) -> list[Bool]:
    values = np.concatenate([np.zeros(0, np.float32), *worth])
    room = arcs - (now - len(values))
    if room < 0:
        cause = f"the model's single words alone take {now - len(values):,} arcs, and they are never pruned"
        raise WfstError(f"{cause}. Allow more arcs, or train with a smaller --vocab.")
    if room >= len(values):
        return [np.ones(len(part), np.bool_) for part in worth]
    bar = np.partition(values, -room - 1)[-room - 1]
    kept = values > bar
    kept[np.flatnonzero(values == bar)[: room - kept.sum()]] = True  # Ties go to the shorter n-gram.
    return np.split(kept, np.cumsum([len(part) for part in worth])[:-1])


def _select(tables: list[Table], kept: list[Bool]) -> Iterator[Table]:
    yield tables[0]
    place = np.arange(len(tables[0].word), dtype=np.int32)
    for table, stays in zip(tables[1:], kept, strict=True):
        if not stays.any():
            return
        yield Table(
            place[table.history[stays]], table.word[stays], table.cost[stays], table.backoff_cost[stays]
        )
        place = np.cumsum(stays, dtype=np.int32) - 1
