"""Splitting words into characters or SentencePiece pieces. A token that begins a word starts with ▁."""

import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from wfst.arrays import Int32
from wfst.errors import InputError, StrPath, WfstError, require
from wfst.files.text import open_binary
from wfst.text.corpus import MARKERS, UNK, CorpusStream
from wfst.words import WORD_MARK

Speller = Callable[[str], Sequence[str]]  # the tokens that stand for a word


def is_subword(words: Sequence[str]) -> bool:
    """Whether a vocabulary holds parts of words. A stray ▁ in ordinary text does not make it so."""
    head = words[:5000]
    return WORD_MARK in head or sum(word.startswith(WORD_MARK) for word in head) * 50 > len(head)


def characters(word: str) -> list[str]:
    return [WORD_MARK + word[0], *word[1:]]


def piece_speller(piece_model: bytes) -> Speller:
    processor = _processor(piece_model)
    return lambda word: [processor.id_to_piece(piece) for piece in processor.encode(word)]


def speller_of(vocabulary: Sequence[str], piece_model: bytes) -> Speller:
    """How a sub-word model splits words."""
    if piece_model:
        return piece_speller(piece_model)
    if all(len(token.removeprefix(WORD_MARK)) == 1 for token in vocabulary[len(MARKERS) :]):
        return characters
    raise WfstError(
        "this is a model of word pieces without its SentencePiece model, which ARPA files cannot hold. "
        "Give text that is already in pieces, or join the two: wfst lm convert LM --pieces MODEL -o LM"
    )


def piece_vocabulary(piece_model: bytes) -> list[str]:
    processor = _processor(piece_model)
    pieces = range(processor.get_piece_size())
    return [
        processor.id_to_piece(n) for n in pieces if not (processor.is_control(n) or processor.is_unknown(n))
    ]


def read_piece_model(path: StrPath) -> bytes:
    with open_binary(path) as file:
        model = file.read(1 << 28)
    try:
        _processor(model)
    except WfstError as error:
        if isinstance(error.__cause__, ImportError):
            raise
        raise InputError(path, "this is not a SentencePiece model", "give its .model file") from None
    return model


def train_pieces(words: Sequence[str], frequency: Int32, size: int) -> bytes:
    """Fit a SentencePiece unigram model of at most `size` pieces to words and their frequencies."""
    sentencepiece = require("sentencepiece", "subwords")
    rows = (
        f"{word}\t{count}"
        for word, count in zip(words, frequency, strict=True)
        if word not in MARKERS and count
    )
    model = io.BytesIO()
    try:
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=rows,
            input_format="tsv",
            model_writer=model,
            vocab_size=size,
            hard_vocab_limit=False,
            character_coverage=1.0,
            normalization_rule_name="identity",  # so that the pieces join into the very same words
            num_threads=1,
            minloglevel=2,
        )
    except (RuntimeError, ValueError) as error:
        finding = str(error).rpartition("] ")[2].partition(" Increase")[0].rstrip(". ")
        raise WfstError(f"SentencePiece cannot make {size} pieces ({finding}). Ask for more.") from None
    return model.getvalue()


def _processor(piece_model: bytes) -> Any:
    processor = require("sentencepiece", "subwords").SentencePieceProcessor()
    try:
        processor.load_from_serialized_proto(piece_model)
    except (RuntimeError, ValueError, OSError):
        raise WfstError("the model's SentencePiece part is damaged. Train the model again.") from None
    return processor


class Respelling:
    """Replaces each word of a text by its tokens, spelling every distinct word once.

    If `closed`, a token outside the vocabulary becomes `<unk>`; if not, it is added to `words`.
    """

    def __init__(self, speller: Speller | None, vocabulary: Sequence[str], closed: bool) -> None:
        self.words = list(vocabulary)
        self._ids = dict(zip(vocabulary, range(len(vocabulary)), strict=True))
        self._speller = speller
        self._closed = closed
        self._tokens = np.zeros(0, np.int32)  # word i is spelled _tokens[_first[i]:_first[i + 1]]
        self._first = np.zeros(1, np.int64)

    def apply(self, words: Sequence[str], ids: Int32) -> tuple[Int32, Int32]:
        """The tokens, and how many each word has. From call to call, `words` may only grow."""
        spellings = [self._spell(word) for word in words[len(self._first) - 1 :]]
        new = np.array([self._id(token) for spelling in spellings for token in spelling], np.int32)
        self._tokens = np.append(self._tokens, new)
        self._first = np.append(
            self._first, self._first[-1] + np.cumsum([*map(len, spellings)], dtype=np.int64)
        )
        if self._speller is None:
            return self._tokens.take(ids), np.ones_like(ids)
        lengths = np.diff(self._first).astype(np.int32)[ids]
        shift = self._first[ids] - (np.cumsum(lengths) - lengths)
        return self._tokens[np.repeat(shift, lengths) + np.arange(lengths.sum())], lengths

    def stream(self, source: CorpusStream) -> CorpusStream:
        def blocks() -> Iterator[Int32]:
            for block in source.blocks:
                yield self.apply(source.words, block)[0]

        return CorpusStream(self.words, blocks())

    def _spell(self, word: str) -> Sequence[str]:
        return [word] if self._speller is None or word in MARKERS else self._speller(word) or MARKERS[:1]

    def _id(self, token: str) -> int:
        if token not in self._ids and not self._closed:
            # A character that was seen only inside words may yet begin one, and the other way round.
            forms = [token, WORD_MARK + token[-1], token[-1]] if self._speller is characters else [token]
            for form in forms:
                if self._ids.setdefault(form, len(self.words)) == len(self.words):
                    self.words.append(form)
        return self._ids.get(token, UNK)
