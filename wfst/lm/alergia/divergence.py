"""The relative entropy between two automata's distributions over sentences (Carrasco, 1997)."""

import math

import numpy as np

from wfst.arrays import Float64, Int64
from wfst.errors import StrPath, WfstError
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.query import lookup
from wfst.lm.store import compile_lm
from wfst.text.corpus import word_ids

MAX_TRANSITIONS = 50_000_000
_QUERIES_A_STEP = 1 << 20
_MAX_LENGTH = 100_000
_NEGLIGIBLE = 1e-12


def relative_entropy(one: BackoffAutomaton | StrPath, other: BackoffAutomaton | StrPath) -> float:
    """The relative entropy D(one || other) between two models' sentences.

    It is the sum, over the pairs of states that some prefix reaches, of the expected visits to the pair
    times the relative entropy of the two states' next words. Cycles and back-off are taken exactly.

    Args:
        one: a model or its file.
        other: another.

    Returns:
        Nats a sentence; infinite if `one` can say what `other` cannot.

    >>> text = wfst.Corpus.from_sentences(["lights on", "lights off"])
    >>> wfst.relative_entropy(wfst.train_lm(text, k=2), wfst.train_lm(text, k=1)) > 0
    True
    """
    one = compile_lm(one)
    other = compile_lm(other)
    size = len(one.words)
    other_word = word_ids(one.words, other.words)
    other_lacks = (other_word == UNK) & (np.arange(size) != UNK)
    pairs = [one.start << 32 | other.start]
    number = {pairs[0]: 0}
    divergences = []
    transitions = []
    done = 0
    while done < len(pairs):
        if len(pairs) * size > MAX_TRANSITIONS:
            raise WfstError(
                f"the two automata have over {MAX_TRANSITIONS:,} joint transitions, too many for their exact "
                "relative entropy. Compare their perplexities on sampled sentences."
            )
        batch = np.array(pairs[done : done + max(1, _QUERIES_A_STEP // size)])
        row, word = np.divmod(np.arange(len(batch) * size), size)
        cost, following = lookup(one, batch[row] >> 32, word)
        occurs = cost < np.inf
        row = row[occurs]
        word = word[occurs]
        cost = cost[occurs]
        following = following[occurs]
        other_cost, other_following = lookup(other, batch[row] & 0xFFFFFFFF, other_word[word])
        if other_lacks[word].any() or np.isinf(other_cost).any():
            return math.inf
        probability = np.exp(-cost)
        divergences.append(np.bincount(row, probability * (other_cost - cost), len(batch)))

        goes_on = word != EOS
        reached, place = np.unique(
            (following.astype(np.int64) << 32 | other_following)[goes_on], return_inverse=True
        )
        for pair in reached.tolist():
            if number.setdefault(pair, len(pairs)) == len(pairs):
                pairs.append(pair)
        target = np.array([number[pair] for pair in reached.tolist()], np.int64)[place]
        transitions.append((done + row[goes_on], target, probability[goes_on]))
        done += len(batch)
    return float(_expected_visits(transitions, len(pairs)) @ np.concatenate(divergences))


def _expected_visits(transitions: list[tuple[Int64, Int64, Float64]], size: int) -> Float64:
    """Follow the start's probability a word at a time, until all sentences have ended."""
    mass, visits = np.zeros((2, size))
    mass[0] = 1
    for _ in range(_MAX_LENGTH):
        visits += mass
        before = mass
        mass = np.zeros(size)
        for source, target, probability in transitions:
            mass += np.bincount(target, before[source] * probability, size)
        if mass.sum() < _NEGLIGIBLE:
            return visits
    raise WfstError("the first automaton's sentences do not end. Give one whose every state can reach </s>.")
