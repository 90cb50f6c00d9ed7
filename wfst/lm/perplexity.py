"""How likely a model finds a text: by word, by sentence and as perplexity."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64, Int32, Int64
from wfst.errors import StrPath, WfstError
from wfst.lm import subwords
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.query import token_costs
from wfst.lm.store import LanguageModel, open_lm
from wfst.parallel import available_cores, map_in_threads
from wfst.progress import log, progress
from wfst.text.corpus import Corpus, CorpusStream, Text, stream_corpus
from wfst.words import WORD_MARK

_MOST_THREADS = 4  # More would wait for the text to be read.


class Perplexity(NamedTuple):
    """Per word, for sub-word models too. `</s>` counts as a token, and unknown words do not."""

    perplexity: float
    tokens: int
    oov: int
    sentences: int
    log10_probability: float


class SentenceScore(NamedTuple):
    """Here an unknown word is scored as `<unk>`, so that sentences can be compared."""

    log10_probability: float
    words: list[str]  # the last is </s>
    word_log10_probabilities: list[float]
    is_oov: list[bool]


class _Scored(NamedTuple):
    """Whole sentences, word by word."""

    ids: Int32  # in the text's own vocabulary
    cost: Float64
    is_oov: Bool


def evaluate_lm(
    lm: LanguageModel | StrPath,
    text: Text,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
) -> Perplexity:
    """Measure a model's perplexity on a text.

    Args:
        lm: a model or its file.
        text: files with one sentence a line, or a `Corpus`.
        normalize: the text is prose, to be cut into lower-case sentences without punctuation.
        spell_numbers: write numbers as words.
        language: a code such as "es", for those words and for the Turkish I. English by default.

    Returns:
        The `perplexity`, and the counts behind it.

    >>> text = "recipes/demo/questions.txt"
    >>> wfst.evaluate_lm(wfst.train_lm(text), text).oov
    0
    """
    stream = stream_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
    lm = open_lm(lm)
    cost = 0.0
    tokens = 0
    oov = 0
    sentences = 0
    with progress("Scoring") as advance:
        for scored in _score_blocks(lm, stream):
            block = _join_pieces(scored, stream.words) if subwords.is_subword(stream.words) else scored
            cost += float(block.cost[~block.is_oov].sum())
            tokens += int(np.count_nonzero(~block.is_oov))
            oov += int(np.count_nonzero(block.is_oov))
            sentences += int(np.count_nonzero(block.ids == EOS))
            advance(len(block.ids))
    if sentences == 0:
        raise WfstError("the text is empty. Give at least one sentence.")
    if oov > tokens - sentences:
        _explain_unknown(lm.words, stream.words)
    perplexity = math.exp(cost / tokens) if cost / tokens < 700 else math.inf
    return Perplexity(perplexity, tokens, oov, sentences, -cost / math.log(10))


def score_sentences(
    lm: LanguageModel | StrPath, sentences: Iterable[str | Sequence[str]] | Corpus
) -> list[SentenceScore]:
    """Score a batch of sentences.

    Args:
        lm: a model or its file.
        sentences: each a string or a list of words; or a `Corpus`.

    Returns:
        For each, its `log10_probability` and that of each word.

    >>> lm = wfst.train_lm("recipes/demo/questions.txt")
    >>> fluent, jumbled = wfst.score_sentences(lm, ["how long is the nile", "nile the is long how"])
    >>> fluent.log10_probability > jumbled.log10_probability
    True
    """
    return list(
        score_text(
            open_lm(lm), Corpus.from_sentences([sentences] if isinstance(sentences, str) else sentences)
        )
    )


def score_text(
    lm: LanguageModel,
    text: Text,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
) -> Iterator[SentenceScore]:
    """Score each line that is not blank."""
    stream = stream_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
    for block in _score_blocks(lm, stream):
        words = [stream.words[word] for word in block.ids.tolist()]
        scores = (block.cost / -math.log(10)).tolist()
        is_oov = block.is_oov.tolist()
        begin = 0
        for end in (np.flatnonzero(block.ids == EOS) + 1).tolist():
            yield SentenceScore(
                sum(scores[begin:end]), words[begin:end], scores[begin:end], is_oov[begin:end]
            )
            begin = end


def _score_blocks(lm: LanguageModel, stream: CorpusStream) -> Iterator[_Scored]:
    def respelled() -> Iterator[tuple[Int32, Int32, Int32]]:
        respelling = None
        for ids in stream.blocks:
            respelling = respelling or respelling_for(lm, stream.words)
            yield ids, *respelling.apply(stream.words, ids)

    def score(block: tuple[Int32, Int32, Int32]) -> _Scored:
        ids, tokens, lengths = block
        cost = token_costs(lm, tokens) if isinstance(lm, BackoffAutomaton) else lm.token_costs(tokens)
        if len(tokens) == len(ids):
            return _Scored(ids, cost, tokens == UNK)
        return _grouped(ids, cost, tokens == UNK, np.cumsum(lengths) - lengths)

    return map_in_threads(score, respelled(), min(available_cores(), _MOST_THREADS), ahead=2)


def respelling_for(lm: LanguageModel, text_words: Sequence[str]) -> subwords.Respelling:
    """How a text becomes a model's tokens. Text that is already in pieces is taken as it is."""
    speller: subwords.Speller | None = None
    if subwords.is_subword(lm.words) and not subwords.is_subword(text_words):
        speller = subwords.speller_of(lm.words, lm.piece_model if isinstance(lm, BackoffAutomaton) else b"")
    return subwords.Respelling(speller, lm.words, closed=True)


def _join_pieces(block: _Scored, pieces: Sequence[str]) -> _Scored:
    """Text that is already in pieces is measured by word too."""
    begins_word = np.array([piece.startswith(WORD_MARK) for piece in pieces])
    is_end = block.ids == EOS
    begin = np.flatnonzero(begins_word[block.ids] | is_end | np.roll(is_end, 1))
    return _grouped(block.ids[begin], block.cost, block.is_oov, begin)


def _grouped(ids: Int32, cost: Float64, is_oov: Bool, begin: Int64) -> _Scored:
    return _Scored(ids, np.add.reduceat(cost, begin), np.logical_or.reduceat(is_oov, begin))


def _explain_unknown(vocabulary: Sequence[str], words: Sequence[str]) -> None:
    known = set(vocabulary)
    folded = {word.casefold() for word in vocabulary}
    unknown = [word for word in words if word not in known]
    by_case = sum(word.casefold() in folded for word in unknown) * 2 > len(unknown)
    hint = "Its letter case differs from the model's" if by_case else "Check its language and punctuation"
    log.warning(
        "most of the text is outside the vocabulary. %s; `normalize=True` gives plain lower case.", hint
    )
