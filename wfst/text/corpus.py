"""Training and test text: one sentence a line, read into word ids."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Number
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.text import read_lines
from wfst.progress import log
from wfst.text.fields import Fields, WordIndex, split_fields
from wfst.text.other_forms import refusing_other_forms
from wfst.text.preparation import Preparation
from wfst.text.sources import text_blocks

UNK = 0
BOS = 1
EOS = 2
MARKERS = ("<unk>", "<s>", "</s>")
RESERVED = ("<eps>", "#0")  # the graph's own symbols

_BLOCK_TOKENS = 1 << 20
_CAPITAL_MARKER = re.compile(rb"(?<!\S)<(UNK|/?S)>(?!\S)")
_UTTERANCE_ID = re.compile(rb"</s>[ \t]+\(\S+\)[ \t]*$", re.MULTILINE)

Paths = StrPath | Sequence[StrPath]


class Corpus(NamedTuple):
    """Text in memory: sentences end to end. Make one with `from_sentences`.

    Attributes:
        words: the vocabulary. The first three are `<unk>`, `<s>` and `</s>`.
        tokens: ids into `words`. Each sentence ends in `</s>`; `<s>` is left implicit.
    """

    words: tuple[str, ...]
    tokens: Int32

    @classmethod
    def from_sentences(cls, sentences: "str | Iterable[str | Sequence[str]] | Corpus") -> "Corpus":
        """Make a corpus of `sentences`: strings or lists of words. An empty sentence is kept.

        One string is a text with a sentence on each line. Transcripts by id give their words.

        >>> Corpus.from_sentences("turn on the light").words[3:]
        ('turn', 'on', 'the', 'light')
        """
        if isinstance(sentences, Corpus):
            return sentences
        if isinstance(sentences, str):
            sentences = [line for line in sentences.splitlines() if line.strip()] or [""]
        elif isinstance(sentences, Mapping) and not any(
            isinstance(each, Number) for each in sentences.values()
        ):
            sentences = sentences.values()
        ids = {word: number for number, word in enumerate(MARKERS)}
        tokens: list[int] = []
        for number, sentence in enumerate(sentences, 1):
            words = clean_words(sentence if isinstance(sentence, str) else " ".join(sentence))
            words = words[words[:1] == ["<s>"] : len(words) - (words[-1:] == ["</s>"])]
            if misplaced := {"<s>", "</s>", *RESERVED}.intersection(words):
                raise WfstError(f"sentence {number}: {min(misplaced)} is reserved. Remove it or respell it.")
            tokens += [ids.setdefault(word, len(ids)) for word in words]
            tokens.append(EOS)
        return cls(tuple(ids), np.array(tokens, np.int32))

    def recoded(self, words: Sequence[str]) -> "Corpus":
        """The same text in another vocabulary. Words outside it become `<unk>`."""
        return Corpus(tuple(words), word_ids(self.words, words).take(self.tokens))


Text = Paths | Corpus


def clean_words(sentence: str) -> list[str]:
    """Split a string as a line of a file would be split."""
    return unicodedata.normalize("NFC", sentence).split()


def word_ids(words: Iterable[str], vocabulary: Sequence[str]) -> Int32:
    """Each word's place in the vocabulary, or that of `<unk>`."""
    ids = dict(zip(vocabulary, range(len(vocabulary)), strict=True))
    return np.array([ids.get(word, UNK) for word in words], np.int32)


def read_corpus(
    text: Text, *, normalize: bool = False, spell_numbers: bool = False, language: str | None = None
) -> Corpus:
    """Read one file or several: plain text, NeMo manifests or tables. A Corpus is returned as it is.

    With `normalize`, they hold prose. `spell_numbers` writes numbers as words. `language` is a code such as
    "es", for those words (English by default) and for the Turkish I (found from the text by default).
    """
    if isinstance(text, Corpus) and not spell_numbers:
        return text
    stream = stream_corpus(text, normalize=normalize, spell_numbers=spell_numbers, language=language)
    tokens = np.concatenate(list(stream.blocks))
    return Corpus(tuple(stream.words), tokens)


class CorpusStream(NamedTuple):
    """A corpus too large to hold: blocks of whole sentences. `words` grows as they are read."""

    words: Sequence[str]
    blocks: Iterator[Int32]


def stream_corpus(
    text: Text, *, normalize: bool = False, spell_numbers: bool = False, language: str | None = None
) -> CorpusStream:
    """Like `read_corpus`, a block at a time."""
    return stream_prepared(text, Preparation(normalize, spell_numbers, language))


def stream_prepared(text: Text, preparation: Preparation) -> CorpusStream:
    if preparation.language is not None and not (preparation.normalize or preparation.reader):
        log.warning("`language` does nothing without `normalize=True` or `spell_numbers=True`.")
    if isinstance(text, Corpus):
        text = _respelled(text, preparation) if preparation.reader else text
        return CorpusStream(text.words, sentence_blocks(text.tokens))
    paths = [text] if isinstance(text, str | os.PathLike) else list(text)
    if not paths:
        raise WfstError("no text was given. Name at least one file.")
    if not isinstance(first := paths[0], os.PathLike) and _is_sentence(first):
        raise WfstError(
            f"{first!r} is no file, and looks like a sentence. Name files of text, or in Python give "
            "wfst.Corpus.from_sentences(sentences)."
        )
    index = WordIndex(MARKERS)

    def blocks(path: StrPath) -> Iterator[Int32]:
        lines, are_records = text_blocks(path)
        if not are_records:
            lines = refusing_other_forms(path, lines)
        if not preparation.normalize:
            lines = map(_without_marks, lines)
        return _read(path, preparation.blocks(lines, path, may_wrap=not are_records), index)

    return CorpusStream(index.words, (block for path in paths for block in blocks(path)))


def _is_sentence(item: object) -> bool:
    if not isinstance(item, str):
        return isinstance(item, list | tuple)
    is_like_a_path = os.sep in item or os.path.splitext(item)[1][1:].isalnum()
    return len(item.split()) > 1 and not is_like_a_path and not os.path.exists(item)


def sentence_blocks(tokens: Int32) -> Iterator[Int32]:
    """Cut tokens into blocks of whole sentences, small enough for one kernel call."""
    ends = np.append(np.flatnonzero(tokens == EOS) + 1, len(tokens))
    begin = 0
    while begin < len(tokens):
        end = ends[min(int(np.searchsorted(ends, begin + _BLOCK_TOKENS)), len(ends) - 1)]
        yield tokens[begin:end]
        begin = end


def read_vocabulary(path: StrPath) -> list[str]:
    """Read a word list. The first column of a lexicon, a symbol table or a table of counts will do."""
    rows = [line.split() for _, line in read_lines(path) if not line.startswith((";;;", "## "))]
    listed = rows[0] if len(rows) == 1 else [row[0] for row in rows]
    words = dict.fromkeys(re.sub(r"(?<=.)\(\d+\)$", "", word) for word in listed)
    for symbol in (*MARKERS, *map(str.upper, MARKERS), *RESERVED):
        words.pop(symbol, None)
    if not words:
        raise InputError(path, "the vocabulary has no words", "list one word on each line")
    return list(words)


def lower_markers(block: bytes) -> bytes:
    """Some tools write `<UNK>`, `<S>` and `</S>`."""
    if b"<" in block and (b"<UNK>" in block or b"S>" in block):
        return _CAPITAL_MARKER.sub(lambda marker: marker[0].lower(), block)
    return block


def _respelled(corpus: Corpus, preparation: Preparation) -> Corpus:
    sentences = np.split(corpus.tokens, np.flatnonzero(corpus.tokens == EOS) + 1)[:-1]
    lines = "".join(" ".join(corpus.words[word] for word in ids[:-1]) + "\n" for ids in sentences)
    prepared = preparation.blocks(iter([lines.encode()]), "the text", may_wrap=False)
    return Corpus.from_sentences(line for block in prepared for line in block[:-1].decode().split("\n"))


def _without_marks(block: bytes) -> bytes:
    """With markers in lower case, and without the ids of a Sphinx transcription."""
    block = lower_markers(block)
    return _UTTERANCE_ID.sub(b"</s>", block) if b"(" in block else block


def _read(path: StrPath, blocks: Iterator[bytes], index: WordIndex) -> Iterator[Int32]:
    first_line = 1
    is_empty = True
    for block in blocks:
        if first_line == 1 and re.search(rb"^\\data\\\s+ngram\s+1\s*=", block[:65536], re.MULTILINE):
            raise InputError(path, "this is an ARPA model, not text", "check the order of the arguments")
        fields = split_fields(block)
        known = len(index.words)
        ids = index.ids(fields.text, fields.begin, fields.end)
        if fault := _reserved_word(ids, index.words, known) or _misplaced_marker(ids, fields):
            field, cause, remedy = fault
            raise InputError(path, cause, remedy, first_line + fields.line_of(field))
        if first_line == 1:
            _warn_of_other_forms(path, block)
        first_line += len(fields.line_end)
        tokens = _sentences(ids, fields.line_end)
        if len(tokens):
            is_empty = False
            yield tokens
    if is_empty:
        raise InputError(
            path, "the file is empty: it has no words", "give text with one sentence on each line"
        )


def _warn_of_other_forms(path: StrPath, block: bytes) -> None:
    """These are valid corpora too, but rarely what is meant."""
    lines = [words for line in block[:20_000].split(b"\n") if (words := line.split())]
    firsts = {line[0] for line in lines}
    words = [word for line in lines for word in line]
    if len(firsts) == len(lines) >= 10 and all(re.search(rb"\d.*\d", first) for first in firsts):
        log.warning("each line of %s seems to begin with an id. If so, drop it: cut -d' ' -f2-", path)
    elif sum(word.endswith((b",", b".", b"?", b"!")) for word in words) > max(len(words) // 15, 3):
        log.warning(
            "%s has punctuation, which is read as part of the words. For prose, give `normalize=True`.", path
        )


def _reserved_word(ids: Int32, words: list[str], known: int) -> tuple[int, str, str] | None:
    for number, word in enumerate(words[known:], known):
        if word in RESERVED:
            cause = f"{word} is reserved for the decoding graph, and cannot be a word"
            return int(np.argmax(ids == number)), cause, "remove it or respell it"
    return None


def _misplaced_marker(ids: Int32, fields: Fields) -> tuple[int, str, str] | None:
    markers = np.flatnonzero((ids == BOS) | (ids == EOS))
    if len(markers) == 0:
        return None
    at_line_start = np.zeros(len(ids) + 1, np.bool_)
    at_line_start[0] = at_line_start[fields.line_end] = True
    opens = at_line_start[markers] | (ids[markers - 1] == EOS)
    closes = at_line_start[markers + 1] | (ids[(markers + 1) % len(ids)] == BOS)
    misplaced = markers[np.where(ids[markers] == BOS, ~opens, ~closes)]
    if len(misplaced) == 0:
        return None
    cause = f"{MARKERS[ids[misplaced[0]]]} stands inside a sentence"
    return int(misplaced[0]), cause, "put <s> and </s> only around whole sentences, or leave them out"


def _sentences(ids: Int32, line_end: Int32) -> Int32:
    """End every line with `</s>`, whether or not it was wrapped, and drop the lines without words."""
    tokens: Int32 = np.insert(ids, line_end, EOS)
    tokens = tokens[tokens != BOS]
    is_end = tokens == EOS
    ends_nothing = is_end & np.r_[True, is_end[:-1]]
    if ends_nothing.any():
        tokens = tokens[~ends_nothing]
    return np.asarray(tokens)
