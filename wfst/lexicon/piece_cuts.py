"""The ways in which a tokenizer may cut text into its pieces. In text and in pieces, ▁ is a space."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wfst.lexicon.token_files import load_sentencepiece
from wfst.words import WORD_MARK

Cut = tuple[str, ...]

_RANKED_CUTS = 3
_UNRANKED_CUTS = 10
_GUARD = "\U0010fffd"  # No model knows this character, so no piece reaches across it.


class ModelCutter:
    """Cuts as a SentencePiece model does in the middle of a sentence."""

    def __init__(self, model: bytes) -> None:
        self._encode = load_sentencepiece(model).encode
        alone = self._encode(_GUARD, out_type=str)
        self._before = int(alone[0] == WORD_MARK)
        self._after = int(alone[-1] == WORD_MARK)
        self._guard = alone[self._before : len(alone) - self._after]  # itself, or its bytes

    @property
    def marks_sentence(self) -> bool:
        """Whether the word at the edge of a sentence is marked like the others (add_dummy_prefix)."""
        return bool(self._before or self._after)

    def __call__(self, text: str) -> list[Cut]:
        pieces = self._encode(_GUARD + text.replace(WORD_MARK, " ") + _GUARD, out_type=str)
        inner = pieces[self._before : len(pieces) - self._after]
        size = len(self._guard)
        # An unknown character next to a guard is joined with it.
        return [tuple(inner[size:-size])] if inner[:size] == inner[-size:] == self._guard else []


class ListCutter:
    """Guesses from the pieces alone.

    A model lists its pieces by merge (BPE) or by probability (unigram), and then the order is evidence.
    In any other order, the cuts with the fewest pieces are the likeliest.
    """

    def __init__(self, pieces: Sequence[str]) -> None:
        self._rank = {piece: number for number, piece in reversed(list(enumerate(pieces)))}
        self._longest = max(map(len, pieces), default=1)
        self.is_ranked = _is_ranked(pieces)
        self._cost = {
            piece: math.log(number + 10) + 2 if self.is_ranked else 10 - 0.01 * len(piece) ** 2
            for piece, number in self._rank.items()
        }

    def __call__(self, text: str) -> list[Cut]:
        if self._longest == 1:
            return [tuple(text)] if self._rank.keys() >= set(text) else []
        if self.is_ranked:
            return [*self._merged(text), *self._likeliest(text, _RANKED_CUTS)]
        cuts = self._likeliest(text, _UNRANKED_CUTS)
        return [cut for cut in cuts if len(cut) <= len(cuts[0]) + 1]

    def longest_first(self, text: str) -> Cut | None:
        """WordPiece's cut: always the longest piece that fits."""
        pieces = []
        while text:
            heads = (text[:size] for size in range(min(len(text), self._longest), 0, -1))
            if (piece := next((head for head in heads if head in self._rank), None)) is None:
                return None
            pieces.append(piece)
            text = text[len(piece) :]
        return tuple(pieces)

    def _merged(self, text: str) -> list[Cut]:
        """Byte-pair encoding: join the neighbours that make the earliest token, until none do."""
        rank = self._rank
        pieces = list(text)
        while pairs := [(rank[a + b], at) for at, (a, b) in enumerate(pairwise(pieces)) if a + b in rank]:
            _, at = min(pairs)
            pieces[at : at + 2] = [pieces[at] + pieces[at + 1]]
        return [tuple(pieces)] if all(piece in rank for piece in pieces) else []

    def _likeliest(self, text: str, most: int) -> list[Cut]:
        best: list[list[tuple[float, Cut]]] = [[(0.0, ())]]
        for end in range(1, len(text) + 1):
            cuts = [
                (before + self._cost[piece], (*pieces, piece))
                for begin in range(max(0, end - self._longest), end)
                if (piece := text[begin:end]) in self._cost
                for before, pieces in best[begin]
            ]
            best.append(sorted(cuts)[:most])
        return [pieces for _, pieces in best[-1]]


def _is_ranked(pieces: Sequence[str]) -> bool:
    """In a model's own order, longer pieces tend to come later, and neighbours are not alphabetical."""
    longer = [piece for piece in pieces if len(piece.strip(WORD_MARK)) > 1]
    lengths = [len(piece.strip(WORD_MARK)) for piece in longer]
    if len(set(lengths)) < 2:
        return False
    for keys in (longer, [piece.strip(WORD_MARK).lower() for piece in longer]):
        if np.mean([before <= after for before, after in pairwise(keys)]) > 0.9:
            return False
    return bool(np.corrcoef(np.arange(len(lengths)), lengths)[0, 1] > max(0.1, 2 / math.sqrt(len(lengths))))
