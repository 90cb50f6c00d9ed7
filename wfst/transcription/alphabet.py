"""A CTC model's labels, by pyctcdecode's conventions."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from wfst.errors import WfstError
from wfst.lexicon.tokens import Tokens
from wfst.lexicon.word_marks import SPECIAL, WORD_PIECE
from wfst.words import WORD_MARK, lower

BLANK = ""
SPACE = " "

_UNKNOWN = "\N{DOUBLE QUESTION MARK}"
_UNKNOWN_PIECE = WORD_MARK + _UNKNOWN + WORD_MARK
_PADDING_NAME = re.compile(r"[<\[]pad[>\]]", re.IGNORECASE)
_UNKNOWN_NAME = re.compile(r"[<\[]unk[>\]]", re.IGNORECASE)
_TOKEN_NAMES = {BLANK: "<blank>", SPACE: "<space>", _UNKNOWN: "<unk>", _UNKNOWN_PIECE: "<unk>"}


class WrongValueError(WfstError, ValueError):
    """Programs for pyctcdecode catch a ValueError."""


@dataclass(frozen=True)
class Alphabet:
    """The labels of a `BeamSearchDecoderCTC`. `Alphabet.build_alphabet(labels)` makes one from a model's.

    Attributes:
        labels: by column. The blank is "", a space separates words, and ▁ begins one.
        is_bpe: whether they are pieces of words.

    >>> Alphabet.build_alphabet(["<pad>", "|", "a"]).labels
    ['', ' ', 'a']
    """

    labels: list[str]
    is_bpe: bool

    @classmethod
    def build_alphabet(cls, labels: Iterable[str]) -> "Alphabet":
        """Find the blank and the space by their usual names. A blank that is missing comes last."""
        given = list(labels)
        if not given or not all(isinstance(label, str) for label in given):
            raise WrongValueError("`labels` must be strings. Give the model's, in the order of its columns.")
        if len(set(given)) < len(given):
            twice = next(label for label in given if given.count(label) > 1)
            raise WrongValueError(f"`labels` has {twice!r} twice. Give each column a label of its own.")
        is_bpe = any(label.startswith((WORD_MARK, WORD_PIECE.mark)) for label in given)
        if is_bpe and any(SPACE in label for label in given):
            raise WrongValueError(
                "`labels` has both pieces, marked with ▁ or ##, and a space. Give one kind."
            )
        if any(label.startswith(WORD_PIECE.mark) for label in given):
            given = list(map(_as_sentencepiece, given))
        unknown = _UNKNOWN_PIECE if is_bpe else _UNKNOWN
        given = [unknown if _UNKNOWN_NAME.fullmatch(label) else label for label in given]
        given = [BLANK if _PADDING_NAME.fullmatch(label) else label for label in given]
        for stand_in, meant in () if is_bpe else (("|", SPACE), ("_", BLANK)):
            if stand_in in given and meant not in given:
                given[given.index(stand_in)] = meant
        return cls(given if BLANK in given else [*given, BLANK], is_bpe)

    def dumps(self) -> str:
        """The text of an alphabet.json."""
        return json.dumps({"labels": self.labels, "is_bpe": self.is_bpe})

    @classmethod
    def loads(cls, text: str) -> "Alphabet":
        """Read what `dumps` wrote."""
        try:
            stored = json.loads(text)
            labels = stored["labels"]
            is_whole = type(stored["is_bpe"]) is bool and type(labels) is list and BLANK in labels
        except (ValueError, TypeError, KeyError, RecursionError):
            is_whole = False
        if not is_whole or not all(isinstance(label, str) for label in labels):
            raise WrongValueError('this is no alphabet. Give JSON with "is_bpe", and "labels" with a blank.')
        return cls(labels, stored["is_bpe"])


def tokens_of(alphabet: Alphabet) -> Tokens:
    """A label that stands twice gets a name that spells nothing, for its second column."""
    labels = alphabet.labels
    names: dict[str, None] = {}
    for column, label in enumerate(labels):
        name = _TOKEN_NAMES.get(label, label)
        names[f"<column {column}>" if name in names else name] = None
    separator = labels.index(SPACE) if SPACE in labels else None
    return Tokens(tuple(names), labels.index(BLANK), separator, source="`labels`")


def letter_case_of(alphabet: Alphabet) -> Callable[[str], str]:
    """Writes a word as the labels would, whatever the language model's letter case."""
    letters = "".join(label for label in alphabet.labels if not SPECIAL.fullmatch(label))
    if letters.islower():
        return lower
    return str.upper if letters.isupper() else str


def _as_sentencepiece(label: str) -> str:
    is_no_piece = SPECIAL.fullmatch(label) or label in (BLANK, WORD_MARK, _UNKNOWN_PIECE)
    if label.startswith(WORD_PIECE.mark) or is_no_piece:
        return label.removeprefix(WORD_PIECE.mark)
    return WORD_MARK + label
