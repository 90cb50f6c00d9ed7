"""From ARPA entries, in any order and with any gaps, to one sorted table for each length."""

import math

import numpy as np

from wfst.errors import StrPath
from wfst.lm.arpa.reader import LOG_ZERO, ArpaEntries
from wfst.lm.automaton import BOS, EOS, UNK
from wfst.lm.keys import key_pairs, pair_keys, union
from wfst.lm.levels import Table
from wfst.progress import log

COST_PER_LOG10 = np.float32(-math.log(10))


def no_entries(length: int) -> ArpaEntries:
    return ArpaEntries(np.empty((0, length), np.int32), np.empty(0, np.float32), np.empty(0, np.float32))


def reachable(entries: ArpaEntries) -> ArpaEntries:
    """Drop n-grams that no sentence can hold, such as `<s> <s>` and `</s> <s>`."""
    spans_sentences = (entries.ngrams[:, 1:] == BOS).any(axis=1) | (entries.ngrams[:, :-1] == EOS).any(axis=1)
    return entries.select(~spans_sentences) if spans_sentences.any() else entries


def with_markers(unigrams: ArpaEntries, needs_unknown: bool, path: StrPath) -> ArpaEntries:
    """The unigrams, with those of `<s>`, `</s>` and `<unk>` that are needed and not listed."""
    ngrams, log_probability, log_backoff = unigrams
    needed = {BOS: LOG_ZERO, EOS: 0.0}
    if EOS not in ngrams:
        log.warning("%s has no </s>, so a sentence may end anywhere at no cost.", path)
    if needs_unknown:
        needed[UNK] = LOG_ZERO
    added = [word for word in needed if word not in ngrams]
    return ArpaEntries(
        np.append(ngrams, np.array(added, np.int32))[:, None],
        np.append(log_probability, np.array([needed[word] for word in added], np.float32)),
        np.append(log_backoff, np.zeros(len(added), np.float32)),
    )


def as_tables(sections: list[ArpaEntries], path: StrPath) -> list[Table]:
    """The list is emptied on the way, to free its memory."""
    # Each n-gram is traced from its first word on, which also enters the prefixes that the file lacks.
    places = [np.zeros(len(entries.ngrams), np.int32) for entries in sections]
    tables: list[Table] = []
    while sections:
        column = len(tables)
        keys, places = union(
            [
                pair_keys(place, entries.ngrams[:, column])
                for place, entries in zip(places, sections, strict=True)
            ]
        )
        place = places.pop(0)
        entries = sections.pop(0)
        if repeated := len(place) - np.count_nonzero(np.bincount(place)):
            warn_of_repeats(path, int(repeated), column + 1)
            ranking = np.argsort(entries.log_probability, kind="stable")
            place = place[ranking]
            entries = entries.select(ranking)
        cost = np.full(len(keys), np.nan, np.float32)
        backoff_cost = np.zeros(len(keys), np.float32)
        cost[place] = entries.log_probability * COST_PER_LOG10
        backoff_cost[place] = entries.log_backoff * COST_PER_LOG10
        tables.append(Table(*key_pairs(keys), cost, backoff_cost))
    return tables


def warn_of_repeats(path: StrPath, count: int, length: int) -> None:
    log.warning("%s repeats %d of its %d-grams; the likelier entry is kept.", path, count, length)
