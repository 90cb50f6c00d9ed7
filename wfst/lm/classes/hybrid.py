"""Make a hybrid of a word model and a class model, with its weight given or fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wfst.errors import StrPath, WfstError
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.classes.members import with_words
from wfst.lm.classes.model import ClassModel, HybridModel
from wfst.lm.mix import checked_weights
from wfst.lm.store import LanguageModel, open_listed
from wfst.lm.subwords import is_subword
from wfst.text.corpus import Text, read_corpus


def mix_hybrid(
    models: Sequence[LanguageModel | StrPath],
    weights: Sequence[float] | None = None,
    dev: Text | None = None,
) -> HybridModel:
    """Interpolate one word model and one class model. Their words may differ.

    Args:
        models: the two, or their files, in either order.
        weights: one for each, equal by default.
        dev: in place of `weights`, a text on which to fit them.

    Returns:
        The hybrid, which scores text exactly.

    >>> text = "recipes/demo/questions.txt"
    >>> classes = wfst.train_class_lm(text, wfst.cluster_words(text, 10).classes)
    >>> wfst.mix_hybrid([wfst.train_lm(text), classes], [0.75, 0.25]).word_weight
    0.75
    """
    models = [open_listed(model) for model in models]
    word_models = [model for model in models if isinstance(model, BackoffAutomaton)]
    class_models = [model for model in models if isinstance(model, ClassModel)]
    if (len(models), len(word_models), len(class_models)) != (2, 1, 1):
        raise WfstError(
            "a hybrid is one word model and one class model. Mix the word models with each other first, "
            "and turn any further class or hybrid model into a word model with `wfst lm compile`."
        )
    if word_models[0].order == 0:
        raise WfstError("the word model of a hybrid must be an n-gram model. Train one with `wfst lm train`.")
    if is_subword(word_models[0].words) != is_subword(class_models[0].words):
        raise WfstError("one model is of whole words and the other of pieces. Train both on the same units.")
    hybrid = HybridModel(word_models[0], with_words(class_models[0], word_models[0].words), 0.5)
    if dev is not None:
        return replace(hybrid, word_weight=_best_weight(hybrid, dev))
    shares = checked_weights(weights, 2)
    return replace(hybrid, word_weight=float(shares[0 if models[0] is hybrid.word_model else 1]))


def _best_weight(hybrid: HybridModel, dev: Text) -> float:
    """The log-likelihood is concave in λ, so bisection finds where its slope is 0."""
    tokens = read_corpus(dev).recoded(hybrid.words).tokens
    if not (tokens > EOS).any():
        raise WfstError(
            "no model knows any word of the development text. Check its letter case and language."
        )
    word_costs, class_costs, begins = hybrid.part_costs(tokens)
    known = (tokens[begins] != UNK) & (np.minimum(word_costs, class_costs) < np.inf)
    by_words = np.exp(-word_costs[known])
    by_classes = np.exp(-class_costs[known])
    low = 0.0
    high = 1.0
    for _ in range(20):
        weight = (low + high) / 2
        slope = ((by_words - by_classes) / (weight * by_words + (1 - weight) * by_classes)).sum()
        low, high = (weight, high) if slope > 0 else (low, weight)
    return (low + high) / 2
