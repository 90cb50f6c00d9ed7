"""Spell words with a CTC model's characters or pieces, as its tokenizer writes them in running text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from wfst.lexicon.piece_cuts import Cut, ListCutter, ModelCutter
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.lexicon.word_marks import (
    BYTE,
    BYTE_LEVEL,
    SENTENCEPIECE,
    SPECIAL,
    UNSPACED,
    WORD_PIECE,
    Marks,
    marks_of,
)
from wfst.progress import log
from wfst.words import WORD_MARK, some

Cutter = ModelCutter | ListCutter

# Byte-level tokenizers write each byte as a printable character. These are their tables, by byte.
_UNPRINTABLE = [*range(33), *range(127, 161), 173]
_GPT2_BYTES = "".join(chr(256 + _UNPRINTABLE.index(b) if b in _UNPRINTABLE else b) for b in range(256))
_ICEFALL_RANGES = [(256, 288), (32, 127), (288, 306), (308, 319), (321, 329), (330, 383), (384, 423)]
_ICEFALL_BYTES = "".join(chr(code) for first, end in _ICEFALL_RANGES for code in range(first, end))

# Many tokenizers first put spaces around each CJK character, and WordPiece around punctuation too.
_CJK = "\u1100-\u11ff\u2e80-\ua4cf\uac00-\ud7af\uf900-\ufaff\uff65-\uffdc\U00020000-\U0003ffff"
_CJK_PARTS = re.compile(f"[{_CJK}]|[^{_CJK}]+")
_WORD_PIECE_PARTS = re.compile(r"[^\W\u3400-\u9fff]+|.")
_APOSTROPHE = "\N{RIGHT SINGLE QUOTATION MARK}"


def fit_tokens(tokens: Tokens, words: Sequence[str]) -> Tokens:
    """Settle what stands between these words, and say what each token with a role was taken for."""
    if _has_unspaced(words, tokens):
        lone_mark = tokens.names.index(WORD_MARK) if WORD_MARK in tokens.names else None
        pauses = [column for column in (tokens.separator, lone_mark, tokens.silence) if column is not None]
        tokens = replace(tokens, separator=None, silence=pauses[0] if pauses else None)

    def named(column: int) -> str:
        return f"{tokens.names[column]!r} (column {column})"

    between = "No token stands between words."
    if tokens.separator is not None:
        between = f"The separator {named(tokens.separator)} must stand between words."
    elif tokens.silence is not None:
        between = f"The separator or silence {named(tokens.silence)} may stand between words."
    log.info(f"The blank is {named(tokens.blank)}. {between}")
    return tokens


def token_lexicon(words: Iterable[str], tokens: Tokens, subwords: bool = False) -> Lexicon:
    """Spell words, or with `subwords`, an LM's pieces. Those that the tokens cannot spell are left out."""
    words = [word for word in words if not SPECIAL.fullmatch(word) or (subwords and BYTE.search(word))]
    speller = _TokenSpeller(tokens, words, subwords)
    entries = {word: list(map(Pronunciation, cuts)) for word in words if (cuts := speller.spell(word))}
    if not subwords:
        speller.warn_of_guesses(list(entries))
    return Lexicon(entries, tokens.source)


class _TokenSpeller:
    def __init__(self, tokens: Tokens, words: Sequence[str], subwords: bool) -> None:
        self._source = tokens.source
        self._subwords = subwords
        names = tokens.ordinary()
        self._marks = marks_of(tokens.names) or (SENTENCEPIECE if WORD_MARK in names else None)
        self._bytes = {int(name[3:5], 16): name for name in names if BYTE.fullmatch(name)}
        pieces = [name for name in names if not BYTE.fullmatch(name)]
        self._name_of = {self._marks.text_of(name) if self._marks else name: name for name in pieces}
        if self._marks and not self._marks.joins and WORD_MARK in tokens.names:
            self._name_of.setdefault(WORD_MARK, "")  # L itself allows it between words.
        self._alphabet = set("".join(self._name_of))
        self._byte_table = byte_table(self._marks, self._alphabet)
        self._guess = ListCutter(list(self._name_of))
        self._model = None if subwords or tokens.sentencepiece is None else ModelCutter(tokens.sentencepiece)
        # The model's own cut comes before a guess, and any cut into pieces before one into bytes.
        cutters: list[Cutter] = [self._guess] if self._model is None else [self._model, self._guess]
        self._attempts = list(product([False, True] if self._bytes else [False], cutters))
        self._known = {False: set(self._name_of), True: {*self._name_of, *self._bytes.values()}}
        # In text without spaces no word need be marked, in whatever script it is.
        self._is_unspaced = _has_unspaced(words, tokens)
        self._may_lack_mark = self._is_unspaced or (
            self._marks == BYTE_LEVEL if self._model is None else not self._model.marks_sentence
        )
        letters = self._alphabet
        if self._byte_table:  # Every byte is a piece, so only the longer pieces show the case of the text.
            letters = {c for piece in self._name_of if len(piece) > 1 for c in piece if c.isascii()}
        self._upper = sum(map(str.isupper, letters))
        self._lower = sum(map(str.islower, letters))
        text = "".join(words)
        has_both_cases = 2 * min(self._upper, self._lower) > max(self._upper, self._lower)
        self._restores_case = has_both_cases and not subwords and text in (text.lower(), text.upper())

    def spell(self, word: str) -> list[Cut]:
        text = word.removeprefix(WORD_MARK) if self._subwords else word
        begins = not self._subwords or text != word
        if self._subwords and BYTE.fullmatch(word):
            return [(word,)] if word in self._bytes.values() else []
        cuts = self._in_first_form(text, begins)
        if self._restores_case:  # The model writes capitals, and the LM does not.
            for cased in dict.fromkeys([text.lower(), text.capitalize()]):
                cuts += self._cuts(cased, begins, self._model or self._guess, False)
        return list(dict.fromkeys(cuts))

    def warn_of_guesses(self, words: list[str]) -> None:
        is_guess = self._model is None and not self._guess.is_ranked and self._marks != WORD_PIECE
        if is_guess and sum(len(piece.strip(WORD_MARK)) > 1 for piece in self._name_of) >= 100:
            log.warning(
                f"{self._source}: the pieces are not in their model's order, so how it cuts words is a "
                "guess. Give its SentencePiece model with `pieces`."
            )
        if spanning := self._spanning_pieces(words):
            log.warning(
                f"{self._source}: {len(spanning):,} pieces may span two words ({some(spanning)}), and no "
                "word is spelled with them. If the model often writes them, train the LM on its pieces, "
                "from text that is spaced as the model's was."
            )

    def _in_first_form(self, text: str, begins: bool) -> list[Cut]:
        for with_bytes, cutter in self._attempts:
            for form in self._forms(text):
                if cuts := self._cuts(form, begins, cutter, with_bytes):
                    return cuts
        return []

    def _forms(self, text: str) -> Iterator[str]:
        """The word in each letter case and Unicode form, beginning with the case that most tokens have."""
        upper = text.upper()
        lower = text.replace("\u0130", "i").lower()
        usual = upper if self._upper > 2 * self._lower else lower if self._lower > 2 * self._upper else text
        for cased in (usual, text, upper, lower):
            yield cased
            yield cased.replace(_APOSTROPHE, "'") if _APOSTROPHE in cased else cased.replace("'", _APOSTROPHE)
            if not cased.isascii():
                yield from (unicodedata.normalize(form, cased) for form in ("NFC", "NFKC", "NFD"))

    def _cuts(self, text: str, begins: bool, cutter: Cutter, with_bytes: bool) -> list[Cut]:
        cuts: list[Cut] = []
        for marked in self._in_running_text(text, begins):
            if self._marks == WORD_PIECE:
                cuts += filter(None, [self._guess.longest_first(marked)])
            elif with_bytes and isinstance(cutter, ListCutter):
                cuts += self._around_bytes(marked)
            else:
                cuts += cutter(marked)
        known = filter(self._known[with_bytes].issuperset, cuts)
        named = [tuple(filter(None, map(self._name_of.get, cut, cut))) for cut in known]
        return [cut for cut in named if cut]

    def _in_running_text(self, text: str, begins: bool) -> list[str]:
        """The word with the spaces that the tokenizer may see around it and within it."""
        marks = self._marks
        has_cjk = not text.isascii() and re.search(f"[{_CJK}]", text) is not None
        if marks is None or (marks.at_start and not begins):
            return [self._as_bytes(text)]

        def marked(parts: list[str]) -> str:
            return "".join(
                WORD_MARK + p if marks.at_start else p + WORD_MARK for p in map(self._as_bytes, parts)
            )

        forms = [marked([text])]
        if marks == WORD_PIECE:
            forms.insert(0, marked(_WORD_PIECE_PARTS.findall(text)))
        elif has_cjk and (marks.joins or self._byte_table == _ICEFALL_BYTES or self._marks_each(text)):
            forms.append(marked(_CJK_PARTS.findall(text)))
        is_inner = self._subwords and not marks.at_start  # An LM's piece does not know if it is the last.
        if is_inner or (not marks.joins and (has_cjk or self._may_lack_mark)):
            forms.append(self._as_bytes(text))
        return list(dict.fromkeys(forms))

    def _marks_each(self, text: str) -> bool:
        """Whether the tokenizer may have seen these characters with spaces between them."""
        return len(text) > 1 and all(WORD_MARK + letter in self._name_of for letter in text)

    def _as_bytes(self, text: str) -> str:
        table = self._byte_table
        return "".join(table[byte] for byte in text.encode(errors="replace")) if table else text

    def _around_bytes(self, text: str) -> list[Cut]:
        """With byte fallback, a character that no piece has is written as its bytes."""
        unknown = "".join(set(text) - self._alphabet)
        cuts: list[Cut] = [()]
        for part in filter(None, re.split(f"([{re.escape(unknown)}])", text) if unknown else [text]):
            as_bytes = tuple(self._bytes.get(byte, "\n") for byte in part.encode(errors="replace"))
            endings = [as_bytes] if len(part) == 1 and part in unknown else self._guess(part)
            cuts = [cut + ending for cut in cuts[:4] for ending in endings]
        return cuts

    def _spanning_pieces(self, words: list[str]) -> list[str]:
        """Pieces that hold a space or, in text without spaces, the ends of two words."""
        spanning = [name for text, name in self._name_of.items() if WORD_MARK in text.strip(WORD_MARK)]
        if self._is_unspaced:
            inside = "\n".join(words)
            heads = {word[:size] for word in words for size in range(1, len(word) + 1)}
            tails = {word[size:] for word in words for size in range(len(word))}
            for text in (piece.strip(WORD_MARK) for piece in self._name_of if UNSPACED.search(piece)):
                joins = any(text[:at] in tails and text[at:] in heads for at in range(1, len(text)))
                if joins and text not in inside:
                    spanning.append(text)
        return spanning


def _has_unspaced(words: Sequence[str], tokens: Tokens) -> bool:
    """Whether some of the words are in a script without spaces, and the model could write them."""
    if not UNSPACED.search("".join(words)):
        return False
    alphabet = "".join(tokens.ordinary())
    return bool(UNSPACED.search(alphabet) or BYTE.search(alphabet) or _icefall_table(set(alphabet)))


def byte_table(marks: Marks | None, alphabet: set[str]) -> str:
    """The character that stands for each byte in a byte-level tokenizer's pieces. Empty for any other."""
    return _GPT2_BYTES if marks == BYTE_LEVEL else _icefall_table(alphabet)


def _icefall_table(alphabet: set[str]) -> str:
    """The table of icefall's byte-level BPE, if the tokens have most of its characters and no others."""
    is_table = alphabet <= {*_ICEFALL_BYTES, WORD_MARK} and sum(c > "\xff" for c in alphabet) > 100
    return _ICEFALL_BYTES if is_table else ""
