"""Learn a smoothed automaton from text, choosing on held-out text whatever the caller leaves open."""

import os
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from wfst.arrays import Int32
from wfst.errors import InputError, WfstError
from wfst.lm.alergia.counts import CountAutomaton, prefix_tree
from wfst.lm.alergia.hierarchy import Continuation, build_hierarchy
from wfst.lm.alergia.merge import MergeRule
from wfst.lm.alergia.smoothing import Discounting, Interpolation, Smoother, Weights
from wfst.lm.automaton import EOS, BackoffAutomaton
from wfst.progress import log
from wfst.text.corpus import Corpus, Text, read_corpus, stream_corpus

Smoothing = Literal["unigram", "hierarchy"]

MAX_TOKENS = 1_000_000
MAX_CONTEXT = 10
DEFAULT_SIGNIFICANCE = 0.05
SIGNIFICANCES = (0.001, DEFAULT_SIGNIFICANCE, 0.3, 0.9)
DEFAULT_CONTEXT = 4
_SMALL_VOCABULARY = 2_000
_LEAST_HELD_OUT = 10  # sentences


@dataclass(frozen=True)
class Inference:
    """A model, and the settings that gave it."""

    lm: BackoffAutomaton
    significance: float
    context: int
    continuation: Continuation
    weights: Weights
    level_states: list[int]  # from Alergia's automaton down to the unigram
    held_out_perplexity: float | None


class _Candidate(NamedTuple):
    perplexity: float | None
    significance: float
    context: int
    weights: Weights


@dataclass(frozen=True)
class _Learner:
    words: tuple[str, ...]
    smoothing: Smoothing
    continuation: Continuation | None
    take_best: bool
    min_count: int

    def smoother(self, tree: CountAutomaton, significance: float, context: int) -> Smoother:
        rule = MergeRule(significance, take_best=self.take_best, min_count=self.min_count)
        hierarchy = build_hierarchy(tree, rule, context, generalise=self.smoothing == "hierarchy")
        # A partial return needs levels to stop at that still know the last words.
        suitable: Continuation = "partial" if self.smoothing == "hierarchy" and context > 1 else "return"
        return Smoother(hierarchy, self.words, self.continuation or suitable)


def train_alergia(
    text: Text,
    *,
    smoothing: Smoothing = "hierarchy",
    dev: Text | None = None,
    significance: float | None = None,
    weight: float | None = None,
    context: int | None = None,
    continuation: Continuation | None = None,
    take_best: bool = False,
    min_count: int = 1,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
) -> Inference:
    """Infer an automaton: merge the states of the text's prefix tree, and smooth the result.

    The smoothing weights and a hierarchy's context are chosen on `dev`, or else on every tenth sentence.

    Args:
        text: files with one sentence a line, or a `Corpus`.
        smoothing: "hierarchy" backs off through ever coarser automata; "unigram" interpolates with one.
        dev: development text. It also chooses the significance.
        significance: of Alergia's test. A smaller one merges more states.
        weight: λ, the automaton's share under unigram smoothing.
        context: merge only states that share this many last words. 0 is Alergia as its paper has it, and
            the default for unigram smoothing.
        continuation: where a hierarchy goes on after backing off: "stay", "return" or "partial".
        take_best: merge with the most similar state, not the first that passes the test.
        min_count: keep apart the states that were seen fewer times than this.
        normalize: the text is prose, to be cut into lower-case sentences without punctuation.
        spell_numbers: write numbers as words.
        language: a code such as "es", for those words and for the Turkish I. English by default.

    Returns:
        The model as `lm`, and the settings that gave it.

    >>> wfst.train_alergia("recipes/demo/questions.txt", context=2).context
    2
    """
    _check(smoothing, significance, weight, context, continuation, min_count)
    corpus = _read_within_limit(text, normalize, spell_numbers, language)
    learner = _Learner(corpus.words, smoothing, continuation, take_best, min_count)
    contexts = _usual_contexts(smoothing, len(corpus.words)) if context is None else (context,)
    weights = Discounting() if smoothing == "hierarchy" else Interpolation(*[weight] if weight else [])
    choice = _Candidate(None, significance or DEFAULT_SIGNIFICANCE, contexts[-1], weights)
    tree = prefix_tree(corpus.tokens)
    if dev is not None:
        read = read_corpus(dev, normalize=normalize, spell_numbers=spell_numbers, language=language)
        held_out = read.recoded(corpus.words).tokens
        if not (held_out > EOS).any():
            raise WfstError(
                "the development text has no word of the text. Check its letter case and language."
            )
        significances = (significance,) if significance else SIGNIFICANCES
        choice = _choose(learner, tree, held_out, choice, contexts, significances, fit=weight is None)
    elif weight is None and (parts := _set_aside(corpus.tokens)):
        choice = _choose(learner, prefix_tree(parts[0]), parts[1], choice, contexts, (), fit=True)

    smoother = learner.smoother(tree, choice.significance, choice.context)
    return Inference(
        smoother.automaton(choice.weights),
        choice.significance,
        choice.context,
        smoother.continuation,
        choice.weights,
        np.diff(smoother.hierarchy.first_state)[::-1].tolist(),
        choice.perplexity,
    )


def _read_within_limit(text: Text, normalize: bool, spell_numbers: bool, language: str | None) -> Corpus:
    """Stop reading as soon as the text proves too large."""
    stream = stream_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
    blocks = []
    for block in stream.blocks:
        blocks.append(block)
        if sum(map(len, blocks)) > MAX_TOKENS:
            paths = (
                [text] if isinstance(text, str | os.PathLike) else [] if isinstance(text, Corpus) else text
            )
            raise InputError(
                ", ".join(map(str, paths)) or "the text",
                f"it has more than {MAX_TOKENS:,} words and sentence ends, the limit for state merging",
                "give a part of it, or train an n-gram model with `wfst lm train`",
            )
    if not any(map(len, blocks)):
        raise WfstError("the text is empty. Give at least one sentence.")
    return Corpus(tuple(stream.words), np.concatenate(blocks))


def _usual_contexts(smoothing: Smoothing, num_words: int) -> tuple[int, ...]:
    """Plain Alergia wins where the text comes from a small grammar. With many words it only takes long."""
    if smoothing == "unigram":
        return (0,)
    return (0, DEFAULT_CONTEXT) if num_words <= _SMALL_VOCABULARY else (DEFAULT_CONTEXT,)


def _choose(
    learner: _Learner,
    tree: CountAutomaton,
    held_out: Int32,
    initial: _Candidate,
    contexts: tuple[int, ...],
    significances: tuple[float, ...],
    fit: bool,
) -> _Candidate:
    """Choose the context first, and then the significance."""

    def attempt(significance: float, context: int) -> _Candidate:
        smoother = learner.smoother(tree, significance, context)
        if fit:
            weights, perplexity = smoother.fit(initial.weights, held_out)
        else:
            weights = initial.weights
            perplexity = smoother.perplexity(held_out)(initial.weights)
        log.info("significance %g, context %d: held-out perplexity %.3f", significance, context, perplexity)
        return _Candidate(perplexity, significance, context, weights)

    best = min(attempt(initial.significance, context) for context in contexts)
    return min(
        [best, *(attempt(other, best.context) for other in significances if other != initial.significance)]
    )


def _set_aside(tokens: Int32) -> tuple[Int32, Int32] | None:
    """Nine sentences in ten, and the tenth; or None if those are too few to choose by."""
    is_end = tokens == EOS
    aside = (np.cumsum(is_end) - is_end) % 10 == 9
    return (tokens[~aside], tokens[aside]) if np.count_nonzero(is_end & aside) >= _LEAST_HELD_OUT else None


def _check(
    smoothing: str,
    significance: float | None,
    weight: float | None,
    context: int | None,
    continuation: str | None,
    min_count: int,
) -> None:
    if smoothing not in get_args(Smoothing):
        raise WfstError(f"unknown smoothing {smoothing!r}. Choose unigram or hierarchy.")
    if continuation not in (None, *get_args(Continuation)):
        raise WfstError(f"unknown continuation {continuation!r}. Choose stay, return or partial.")
    if significance is not None and not 0 < significance <= 1:
        raise WfstError(f"the significance is {significance}. Give one above 0 and at most 1, such as 0.05.")
    if weight is not None and smoothing != "unigram":
        raise WfstError(
            "only unigram interpolation has one weight. Leave it out, or add `smoothing='unigram'`."
        )
    if weight is not None and not 0 < weight < 1:
        raise WfstError(f"the weight is {weight}. Give one between 0 and 1, such as 0.9.")
    if context is not None and not 0 <= context <= MAX_CONTEXT:
        raise WfstError(f"the context is {context} words. Give one from 0 to {MAX_CONTEXT}.")
    if not 1 <= min_count <= MAX_TOKENS:
        raise WfstError(f"the least count is {min_count}. Give one from 1 to {MAX_TOKENS:,}.")
