"""Linear interpolation of n-gram models into one back-off model.

Every n-gram that any model lists gets the exact mixture. Other words back off, with weights set so that
each state sums to 1. A model gives no probability to a word outside its own vocabulary.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from wfst.arrays import Float64, Int32, Int64
from wfst.errors import StrPath, WfstError
from wfst.lm.automaton import BOS, EOS, ROOT, UNK, BackoffAutomaton
from wfst.lm.keys import key_pairs, pair_keys, union
from wfst.lm.levels import Table, from_tables, to_tables
from wfst.lm.perplexity import respelling_for
from wfst.lm.query import lookup, token_costs
from wfst.lm.store import LanguageModel, open_listed
from wfst.lm.subwords import is_subword
from wfst.progress import log, progress
from wfst.text.corpus import MARKERS, Text, read_corpus, word_ids
from wfst.text.written.forms import mixed

_MOST_ITERATIONS = 1000
_CONVERGED = 1e-7
# A short or narrow development text says little about the speech that it lacks. This weight costs the
# other models' words 0.05 nats each, and keeps a model's own words within 3 nats of its estimate.
LEAST_WEIGHT = 0.05


def mix_lms(
    models: Sequence[LanguageModel | StrPath], weights: Sequence[float] | None = None
) -> BackoffAutomaton:
    """Interpolate models, as one back-off model with all their words.

    Args:
        models: models or their files.
        weights: one for each, equal by default. `fit_weights` finds the best.

    Returns:
        The mixture.

    >>> general = wfst.train_lm("recipes/demo/questions.txt")
    >>> own = wfst.train_lm(wfst.Corpus.from_sentences(["how deep is the ebro"]))
    >>> "ebro" in wfst.mix_lms([general, own], [0.8, 0.2]).words
    True
    """
    shares = checked_weights(weights, len(models))
    _warn_of_case(given := _word_models(models))
    used = [lm for lm, share in zip(given, shares, strict=True) if share > 0]
    shares = shares[shares > 0]
    words = tuple(dict.fromkeys(chain.from_iterable(lm.words for lm in used)))
    parts = [_Component(lm, words) for lm in used]
    tables = []
    order = max(lm.order for lm in used)
    with progress("Mixing", order) as advance:
        for length in range(1, max(order, 1) + 1):
            keys, places = union([part.keys(length) for part in parts])
            history, word = key_pairs(keys)
            probability = np.zeros(len(keys))
            for part, place, share in zip(parts, places, shares, strict=True):
                probability += share * part.advance(history, word, place)
            cost = -np.log(np.maximum(probability, 1e-99)).astype(np.float32)
            tables.append(Table(history, word, cost, np.zeros_like(cost)))
            advance(1)
    return replace(
        from_tables(words, tables, normalize=True),
        piece_model=max(lm.piece_model for lm in used),
        written=mixed([lm.written for lm in used], shares.tolist()),
    )


class _Component:
    """One model, following the mixture's n-grams from each length to the next."""

    def __init__(self, lm: BackoffAutomaton, words: Sequence[str]) -> None:
        self.lm = lm
        self.tables = to_tables(lm)
        self.mixed_id = word_ids(lm.words, words)
        self.own_id = word_ids(words, lm.words)
        self.place = np.zeros(1, np.int32)  # of each of this model's n-grams among the mixture's
        self.state = np.full(1, ROOT, np.int32)  # of this model after each of the mixture's n-grams

    def keys(self, length: int) -> Int64:
        if length > len(self.tables):
            return np.zeros(0, np.int64)
        table = self.tables[length - 1]
        return pair_keys(self.place[table.history], self.mixed_id[table.word])

    def advance(self, history: Int32, word: Int32, place: Int32) -> Float64:
        """This model's probability for each of the mixture's n-grams."""
        own_word = self.own_id[word]
        cost, self.state = lookup(self.lm, self.state[history], own_word)
        self.state[word == BOS] = self.lm.start
        self.place = place
        return np.where((own_word == UNK) & (word != UNK), 0, np.exp(-cost))


def fit_weights(
    models: Sequence[LanguageModel | StrPath],
    dev: Text,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
) -> list[float]:
    """Find the weights for `mix_lms` under which a text is likeliest, by expectation-maximisation.

    Args:
        models: models or their files.
        dev: files with one sentence a line, or a `Corpus`, that no model was trained on.
        normalize: the text is prose, to be cut into lower-case sentences without punctuation.
        spell_numbers: write numbers as words.
        language: a code such as "es", for those words and for the Turkish I. English by default.

    Returns:
        A weight for each model. They add up to 1, and none is below 0.05, so no model's words are lost.

    >>> general = wfst.train_lm("recipes/demo/questions.txt")
    >>> own = wfst.train_lm(wfst.Corpus.from_sentences(["how deep is the ebro"]))
    >>> dev = wfst.Corpus.from_sentences(["how deep is the ebro", "how long is the nile"])
    >>> round(sum(wfst.fit_weights([general, own], dev)), 6)
    1.0
    """
    weights = checked_weights(None, len(models))
    given = _word_models(models)
    corpus = read_corpus(dev, normalize=normalize, spell_numbers=spell_numbers, language=language)
    rows = []
    is_word_known = False
    for lm in given:
        tokens, _ = respelling_for(lm, corpus.words).apply(*corpus)
        rows.append(np.where(tokens == UNK, 0, np.exp(-token_costs(lm, tokens))))
        is_word_known |= bool((tokens > EOS).any())
    if not is_word_known:
        raise WfstError(
            "no model knows any word of the development text. Check its letter case and language."
        )
    probability: Float64 = np.array(rows)
    probability = probability[:, probability.any(axis=0)]
    floor = min(LEAST_WEIGHT, 0.5 / len(given))
    for _ in range(_MOST_ITERATIONS):
        previous = weights
        weights = _with_floor(weights * (probability @ (1 / (weights @ probability))), floor)
        if np.abs(weights - previous).max() < _CONVERGED:
            break
    for number in np.flatnonzero(weights <= floor):
        cause = f"the development text has little use for model {number + 1}"
        log.warning(
            f"{cause}. It keeps a weight of {floor:.2g}, so its words can be heard; or set `weights`."
        )
    return [float(weight) for weight in weights]


def _with_floor(counts: Float64, floor: float) -> Float64:
    """The likeliest weights for these counts, of which none is below the floor."""
    is_held = np.zeros(len(counts), np.bool_)
    while True:
        free_share = (1 - floor * is_held.sum()) / counts[~is_held].sum()
        weights = np.where(is_held, floor, counts * free_share)
        if weights.min() >= floor:
            return weights
        is_held |= weights < floor


def checked_weights(weights: Sequence[float] | None, num_models: int) -> Float64:
    """Weights scaled to sum to 1. The last may be left out, and then takes what remains."""
    if num_models < 2:
        raise WfstError("mixing takes at least two models. Name another.")
    values = np.ones(num_models) if weights is None else np.array(weights, np.float64)
    if len(values) == num_models - 1 and values.sum() <= 1:
        values = np.append(values, 1 - values.sum())
    if len(values) != num_models:
        raise WfstError(f"there are {num_models} models and {len(values)} weights. Give one for each model.")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.sum() > 0):
        raise WfstError("a weight is negative or not a number, or all are 0. Give weights such as 0.8,0.2.")
    shares: Float64 = values / values.sum()
    return shares


def _warn_of_case(models: Sequence[BackoffAutomaton]) -> None:
    for number, lm in enumerate(models[1:], 2):
        shared = set(lm.words).intersection(models[0].words).difference(MARKERS)
        alike = set(map(str.casefold, lm.words)).intersection(map(str.casefold, models[0].words))
        if 2 * len(shared) < len(alike.difference(MARKERS)):
            cause = "models 1 and %d differ in letter case, so they share few words"
            log.warning(f"{cause}. Train one of them again on text in the other's case.", number)


def _word_models(models: Sequence[LanguageModel | StrPath]) -> list[BackoffAutomaton]:
    if isinstance(models, str):
        raise WfstError("`models` is one name. Give a list of models, or of their files.")
    plain = [lm for lm in map(open_listed, models) if isinstance(lm, BackoffAutomaton)]
    if len(plain) < len(models):
        raise WfstError("a class or hybrid model is among `models`. Use `mix_hybrid`, or `compile_lm` first.")
    _check_units(plain)
    return plain


def _check_units(models: Sequence[BackoffAutomaton]) -> None:
    units = {(is_subword(lm.words), lm.piece_model) for lm in models}
    if len(units) > 1:
        raise WfstError(
            "these models split words differently. Train them with the same `pieces` or `characters`."
        )
