"""N-gram counts in files: SRILM's text, with an n-gram and its count on each line, and OpenGrm's FST."""

import gzip
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Float64, Int32
from wfst.errors import InputError, StrPath
from wfst.files.output import atomic_file
from wfst.files.text import utf8_blocks
from wfst.fst.binary import is_binary_fst
from wfst.lm.arpa.reader import MAX_ORDER
from wfst.lm.automaton import BOS, EOS
from wfst.lm.counts import NgramCounts
from wfst.lm.levels import Table, from_tables, to_tables
from wfst.lm.openfst import is_fst_name, load_automaton, save_for_opengrm
from wfst.lm.weighted_counts import Listed
from wfst.lm.workspace import as_array, slices
from wfst.text.corpus import RESERVED, lower_markers
from wfst.text.fields import Fields, WordIndex, split_fields
from wfst.text.weighted import parse_weight

_FIRST_WORDS_PER_WRITE = 32
_FST_ROUNDING = 1e-5  # of a count that was stored as a 32-bit logarithm


def read_counts(path: StrPath, index: WordIndex) -> list[Listed]:
    """The content tells the form. New words join the index."""
    is_fst = os.path.isfile(path) and is_binary_fst(path)  # A pipe can be read only once.
    listed = _read_fst(path, index) if is_fst else list(_read_text(path, index))
    if not any(counts.any() for _, counts in listed):
        raise InputError(path, "it has no counts", "give an n-gram and its count on each line")
    return listed


def _read_text(path: StrPath, index: WordIndex) -> Iterator[Listed]:
    first_line = 1
    for block in utf8_blocks(path):
        fields = split_fields(lower_markers(block))
        sizes = np.diff(fields.line_end, prepend=0)
        last = fields.line_end[sizes > 0] - 1
        counts = _counts_of(fields, last, path, first_line)
        lengths = sizes[sizes > 0] - 1
        is_word = np.ones(len(fields.begin), np.bool_)
        is_word[last] = False
        known = len(index.words)
        ids = np.zeros(len(is_word), np.int32)
        ids[is_word] = index.ids(fields.text, fields.begin[is_word], fields.end[is_word])
        reserved = [number for number, word in enumerate(index.words[known:], known) if word in RESERVED]
        for length in np.unique(lengths).tolist():
            ends = last[lengths == length]
            rows = ids[ends[:, None] + np.arange(-length, 0)]
            is_wrong = (rows[:, 1:] == BOS).any(axis=1) | (rows[:, :-1] == EOS).any(axis=1)
            is_wrong |= np.isin(rows, reserved).any(axis=1) | (not 0 < length <= MAX_ORDER)
            if is_wrong.any():
                cause = "this is no n-gram of a sentence"
                remedy = (
                    f"give 1 to {MAX_ORDER} words, with <s> only first, </s> only last, and no <eps> or #0"
                )
                raise InputError(path, cause, remedy, first_line + fields.line_of(ends[is_wrong.argmax()]))
            yield rows, counts[lengths == length]
        first_line += len(fields.line_end)


def _counts_of(fields: Fields, last: Int32, path: StrPath, first_line: int) -> Float64:
    """Few counts differ, so each spelling is parsed once."""
    spellings = WordIndex(())
    ids = spellings.ids(fields.text, fields.begin[last], fields.end[last])
    counts = np.array([parse_weight(text) for text in spellings.words], np.float64)[ids]
    if np.isnan(counts).any():
        field = last[np.isnan(counts).argmax()]
        cause = f"the line ends in {fields.string(field)[:40]!r}, which is no count"
        remedy = "give an n-gram and its count on each line, as wfst lm count writes them"
        raise InputError(path, cause, remedy, first_line + fields.line_of(field))
    return counts


def _read_fst(path: StrPath, index: WordIndex) -> list[Listed]:
    """It is laid out as a model is, and a weight is the negated logarithm of a count."""
    automaton = load_automaton(path)
    tables = to_tables(automaton) if automaton.order else []
    is_normalised = tables and abs(np.exp(-tables[0].cost.astype(np.float64)).sum() - 1) < 0.01
    if not tables or is_normalised:
        cause = (
            "this is a model, whose weights are probabilities" if tables else "its states are no histories"
        )
        raise InputError(path, cause, "give the FST that OpenGrm's ngramcount writes")
    names = split_fields(lower_markers(" ".join([*automaton.words, "\n"]).encode()))
    if len(names.begin) != len(automaton.words):
        raise InputError(path, "a word in it has a space", "respell that word")
    ids = index.ids(names.text, names.begin, names.end)
    listed = []
    rows = np.zeros((1, 0), np.int32)
    for table in tables:
        rows = np.column_stack((rows[table.history], ids[table.word]))
        counts = np.exp(-table.cost.astype(np.float64))
        whole = counts.round()
        listed.append((rows, np.where(np.abs(counts - whole) <= _FST_ROUNDING * whole, whole, counts)))
    return listed


def save_counts(counts: NgramCounts, path: StrPath) -> list[int]:
    """As text, or for OpenGrm if the name ends in .fst. Return the number of n-grams of each length."""
    unigrams = counts.levels[0].frequency[:].copy()
    unigrams[BOS] = unigrams[EOS]
    levels = [counts.levels[0]._replace(frequency=unigrams), *counts.levels[1:]]
    (_write_fst if is_fst_name(path) else _write_text)(replace(counts, levels=levels), path)
    return [int(np.count_nonzero(unigrams)), *(len(level.frequency) for level in levels[1:])]


def _write_text(counts: NgramCounts, path: StrPath) -> None:
    levels = [[as_array(column) for column in level] for level in counts.levels if len(level.frequency)]
    words = np.array(counts.words, object)
    is_gzip = os.fspath(path).lower().endswith(".gz")
    with atomic_file(path) as file:
        for part in slices(len(words), _FIRST_WORDS_PER_WRITE):
            lines = "".join(_lines(levels, words, part)).encode()
            file.write(gzip.compress(lines, 4, mtime=0) if is_gzip else lines)


def _lines(levels: list[list[NDArray[Any]]], words: NDArray[Any], part: slice) -> list[str]:
    """The n-grams that begin with these words. Each follows its history, as OpenGrm requires."""
    ids = np.full((part.stop - part.start, len(levels)), -1, np.int32)
    ids[:, 0] = np.arange(part.start, part.stop)
    names = words[part]
    found = [(ids, names, levels[0][2][part])]
    for length, (history, _, frequency) in enumerate(levels[1:], 1):
        longer = slice(*np.searchsorted(history, np.array([part.start, part.stop], np.int32)))
        word = np.arange(longer.start, longer.stop)
        for _, suffix, _ in levels[length:0:-1]:
            word = suffix[word]
        ids = ids[history[longer] - part.start]
        ids[:, length] = word
        names = names[history[longer] - part.start] + " " + words[word]
        found.append((ids, names, frequency[longer]))
        part = longer
    ids, names, frequency = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort(ids.T[::-1])
    rows = zip(names[order].tolist(), frequency[order].tolist(), strict=True)
    return [f"{ngram}\t{count:.12g}\n" for ngram, count in rows if count]


def _write_fst(counts: NgramCounts, path: StrPath) -> None:
    """A state's back-off arc has the count of its history."""
    tables = []
    word = np.arange(len(counts.words), dtype=np.int32)
    levels = [level for level in counts.levels if len(level.frequency)]
    for level, longer in zip(levels, [*levels[1:], None], strict=True):
        word = word if level is levels[0] else word[level.suffix[:]]
        with np.errstate(divide="ignore"):
            cost = -np.log(level.frequency[:]).astype(np.float32)
        is_history = np.zeros(len(cost), np.bool_)
        is_history[[] if longer is None else longer.history[:]] = True
        tables.append(Table(level.history[:], word, cost, np.where(is_history, cost, np.float32(0))))
    save_for_opengrm(from_tables(counts.words, tables, normalize=False), path)
