"""The one way from a path's output symbols to what users see.

First the symbols that are no words go: pieces join into words, and rejected speech gives none. That leaves
the heard words. Then G rewrites those, or marks its tags on them.
"""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from wfst.grammar.symbols import ANY, LATER_PIECE, PIECE, Tag, tags_of, text_of
from wfst.lexicon.word_marks import join_pieces
from wfst.words import WORD_MARK
from wfst.writing.rewriting import Rewriter, WordSpan

Times = list[tuple[int, int]]  # each word's first frame, and the frame after its last


class Written(NamedTuple):
    words: list[str]
    times: Times | None
    heard: list[str]
    spans: list[WordSpan]  # for each word, the heard words that it stands for
    tags: list[Tag] | None = None  # None if the grammar has none
    rejected: bool | None = None  # None if the graph does not reject


@dataclass(frozen=True)
class Writer:
    """Threads may share it."""

    grammar: Rewriter | None = field(default=None, compare=False)  # None if G writes just what it hears
    has_tags: bool = False
    rejects: bool = False
    spells_unknown: bool = False

    @property
    def rewrites(self) -> bool:
        return self.grammar is not None and not self.has_tags

    def for_stream(self) -> "Writer":
        """A copy that remembers its own last sentence, from which the next partial result resumes."""
        return replace(self, grammar=copy(self.grammar))

    def for_words(self, heard: Collection[str]) -> "Writer":
        """The same, with only the part of G that hears these words."""
        return replace(self, grammar=self.grammar and self.grammar.within(heard))

    def write(
        self, symbols: Sequence[str], times: Times | None, is_final: bool, has_ended: bool = True
    ) -> Written:
        """`is_final` says that the path reached the end of G. Unless it `has_ended`, more may come."""
        # Silence and half a sentence are no command either.
        if self.rejects and (ANY in symbols[:1] or (has_ended and not (symbols and is_final))):
            return Written([], None if times is None else [], [], [], [] if self.has_tags else None, True)
        heard = list(symbols)
        if self.spells_unknown:
            spelled = _spelled(heard)
            heard = [span.word for span in spelled]
            times = _times_of(spelled, times)
        spans = [WordSpan(word, at, at + 1) for at, word in enumerate(heard)]
        tags = None
        if self.grammar is not None and self.has_tags:
            tags = tags_of(self.grammar.outputs(heard, is_final))
        elif self.grammar is not None:
            spans = self.grammar.spans(heard, is_final)
            times = _times_of(spans, times)
        return Written(
            [span.word for span in spans], times, heard, spans, tags, False if self.rejects else None
        )


def letters_of(piece: str) -> str:
    """What a piece of a spelled word writes. Any other symbol stands for itself."""
    return text_of(piece).strip(WORD_MARK) if piece.startswith((PIECE, LATER_PIECE)) else piece


def whole_words(letters: str) -> list[str]:
    """The letters of a run of pieces may be none, may stand for bytes, or may span a space."""
    if "<0x" in letters or WORD_MARK in letters:
        return join_pieces([letters])
    return [letters] if letters else []


def _spelled(symbols: list[str]) -> list[WordSpan]:
    spans: list[WordSpan] = []
    for at, symbol in enumerate(symbols):
        if symbol.startswith(LATER_PIECE) and spans:
            spans[-1] = WordSpan(spans[-1].word + letters_of(symbol), spans[-1].first, at + 1)
        else:
            spans.append(WordSpan(letters_of(symbol), at, at + 1))
    return [span._replace(word=word) for span in spans for word in whole_words(span.word)]


def _times_of(spans: list[WordSpan], times: Times | None) -> Times | None:
    """Words that stand for the same heard ones share their time."""
    if times is None:
        return None
    shared: Times = []
    for (first, end), group in groupby(spans, lambda span: span[1:]):
        if first < end:
            start = times[first][0]
            stop = times[end - 1][1]
        else:  # Nothing was heard for it.
            start = stop = times[first - 1][1] if first else times[0][0] if times else 0
        size = len(list(group))
        shared += pairwise(start + (stop - start) * share // size for share in range(size + 1))
    return shared
