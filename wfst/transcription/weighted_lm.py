"""A language model with pyctcdecode's weights, and the graph that it makes with some labels."""

import math
import os
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from wfst.compiler.build import build_graph
from wfst.files.digest import bytes_digest, value_digest
from wfst.grammar.symbols import LETTER_COST, UNKNOWN_COST
from wfst.graph.graph import Graph, check_weights
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import Tokens
from wfst.lm.automaton import UNK
from wfst.lm.perplexity import score_sentences
from wfst.lm.saved_decoder import FusionWeights
from wfst.lm.store import LanguageModel, is_kenlm, lm_file, open_lm
from wfst.lm.subwords import is_subword
from wfst.progress import log, silenced
from wfst.text.corpus import MARKERS
from wfst.transcription.alphabet import WrongValueError
from wfst.transcription.cache import cached_graph, file_key
from wfst.words import fold

_USUAL = FusionWeights()
_SHORT_WORD = 3  # letters
_NEVER_LOG10 = -90  # ARPA files have -99 or -100 for an <unk> that the model lacks.

# A decoder is often sent to a forked process, which then finds its graph here.
_in_use: "WeakValueDictionary[str, Graph]" = WeakValueDictionary()


class WeightedLm:
    """What pyctcdecode calls a `LanguageModel`: the second argument of `BeamSearchDecoderCTC`.

    Args:
        kenlm_model: whatever names a model to `load_lm`, or a `kenlm.Model`, whose file is then read.
        unigrams: the words to trust. The model's others count as unknown. By default all are trusted.
        alpha: the weight of the model's log-probabilities.
        beta: a bonus for each word.
        unk_score_offset: lower values make unknown words rarer, in units of log10.
        score_boundary: whether the model scores the start and the end of a sentence.

    >>> WeightedLm("en-us", alpha=0.7).alpha
    0.7
    """

    def __init__(
        self,
        kenlm_model: Any,
        unigrams: Iterable[str] | None = None,
        alpha: float = _USUAL.alpha,
        beta: float = _USUAL.beta,
        unk_score_offset: float = _USUAL.unk_score_offset,
        score_boundary: bool = _USUAL.score_boundary,
    ) -> None:
        source = getattr(kenlm_model, "path", kenlm_model)
        if not isinstance(source, str | bytes | os.PathLike):
            raise WrongValueError(
                f"the language model is a {type(source).__name__}. Give its file, which wfst.save_lm writes."
            )
        if isinstance(unigrams, str | os.PathLike):
            raise WrongValueError("`unigrams` is one string. Give a list of words, or leave it out.")
        self.file = Path(lm_file(os.fsdecode(source))).absolute()
        self.unigrams = sorted({word.strip() for word in ([] if unigrams is None else unigrams)} - {""})
        self.alpha = alpha
        self.beta = beta
        self.unk_score_offset = unk_score_offset
        self.score_boundary = score_boundary
        checked_weights(self.weights)

    @property
    def weights(self) -> FusionWeights:
        return FusionWeights(self.alpha, self.beta, self.unk_score_offset, self.score_boundary)

    def reset_params(self, **weights: Any) -> None:
        """Change the weights that are named, and are not None."""
        given = {name: value for name, value in weights.items() if value is not None}
        vars(self).update(checked_weights(self.weights._replace(**given))._asdict())


def checked_weights(weights: FusionWeights) -> FusionWeights:
    """The same, in Python's own types."""
    for name, value in list(weights._asdict().items())[:3]:
        if not isinstance(value, Real) or not math.isfinite(value):
            raise WrongValueError(f"`{name}` is {value!r}. Give a number, such as {getattr(_USUAL, name)}.")
    if weights.score_boundary not in (True, False):
        raise WrongValueError(f"`score_boundary` is {weights.score_boundary!r}. Give True or False.")
    check_weights(weights.alpha, -weights.beta)
    alpha, beta, offset = map(float, weights[:3])
    return FusionWeights(alpha, beta, offset, bool(weights.score_boundary))


def fused_graph(tokens: Tokens, lm: WeightedLm | None) -> Graph:
    """A graph at the usual weights, whose `large_lm` is open."""
    if lm is None:
        with silenced():
            return build_graph(None, tokens=tokens)
    trusted = bytes_digest(["\n".join(lm.unigrams).encode(errors="replace")])
    key = value_digest(tokens.names, tokens.blank, tokens.separator, file_key(lm.file), trusted)
    if (graph := _in_use.get(key)) is not None:
        return graph
    # A KenLM file is mapped where it lies. Any other is kept in the cache, in a form that opens quickly.
    mapped = open_lm(lm.file) if is_kenlm(lm.file) else None

    def build() -> Graph:
        built = _build(tokens, mapped or open_lm(lm.file), lm.unigrams)
        return built if mapped is None else replace(built, large_lm=None)

    graph = cached_graph(["fused", key], build)
    graph = _in_use[key] = _with(graph, large_lm=open_lm(mapped or graph.large_lm or lm.file))
    return graph


def with_weights(graph: Graph, weights: FusionWeights) -> Graph:
    """The search prices unknown words by the graph's traits, so nothing is compiled again."""
    graph = graph.reweighted(weights.alpha, 0.0 - weights.beta)
    cost = graph.info.traits.unknown_cost + math.log(10) * (
        _USUAL.unk_score_offset - weights.unk_score_offset
    )
    traits = replace(graph.info.traits, unknown_cost=max(cost, 0.0))
    return _with(graph, info=replace(graph.info, traits=traits))


def _with(graph: Graph, **changes: Any) -> Graph:
    """For changes that leave the arcs, and so their layout, as they are."""
    changed = replace(graph, **changes)
    changed.__dict__["layout"] = graph.layout
    return changed


def _unknown_cost(lm: LanguageModel) -> float:
    """As in pyctcdecode, a model that makes `<unk>` very rare spells fewer words."""
    log10 = score_sentences(lm, [[MARKERS[UNK]] * 2])[0].word_log10_probabilities[1]
    if log10 < _NEVER_LOG10:
        return UNKNOWN_COST
    return max(UNKNOWN_COST, -math.log(10) * log10 - _SHORT_WORD * LETTER_COST)


def _build(tokens: Tokens, lm: LanguageModel, unigrams: list[str]) -> Graph:
    has_words = not is_subword(lm.words)
    words = lm.words[len(MARKERS) :]
    listed = set(map(fold, unigrams))
    trusted = [word for word in words if fold(word) in listed]
    if unigrams and not trusted:
        log.warning("the language model has none of the `unigrams`, so all of its own words are used.")
    is_narrowed = has_words and 0 < len(trusted) < len(words)
    # The words that the user has left out need no warning.
    with silenced() if is_narrowed else nullcontext():
        return build_graph(
            lm,
            tokens=tokens,
            lexicon=token_lexicon(trusted, tokens) if is_narrowed else None,
            lm_in_search=True,
            spell_unknown=has_words,
            unknown_cost=_unknown_cost(lm) if has_words else None,
            alpha=_USUAL.alpha,
            word_penalty=-_USUAL.beta,
        )
