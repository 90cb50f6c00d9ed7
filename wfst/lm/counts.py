"""N-gram counts of a corpus of any size: runs of text are counted apart, then merged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int32, Int64
from wfst.errors import WfstError
from wfst.lm.automaton import BOS, EOS
from wfst.lm.keys import key_pairs, pair_keys, union
from wfst.lm.sorting import count_sorted
from wfst.lm.workspace import Column, ColumnStore, shrunk, slices
from wfst.progress import progress
from wfst.text.corpus import CorpusStream
from wfst.text.written.forms import WrittenForms

MAX_TOKENS = 2**31 - 1
_LONGEST_RUN = 1 << 25  # tokens; keeps each kernel call short
_BYTES_PER_TOKEN = 72  # while a run is counted
_BYTES_PER_MERGED = 128
_MOST_COLUMNS = 180  # in runs that wait to be merged; each may be an open file


class Level(NamedTuple):
    """The n-grams of one length, as in `sorting.Ngrams`."""

    history: Column
    suffix: Column
    frequency: Column


@dataclass(frozen=True, eq=False)
class NgramCounts:
    """All n-grams up to some length. They serve any smoothing, any PF and any K up to that length."""

    words: tuple[str, ...]
    levels: list[Level]  # unigrams first, one for every word
    workspace: ColumnStore
    piece_model: bytes = b""
    written: WrittenForms | None = None


def count_stream(stream: CorpusStream, order: int, workspace: ColumnStore) -> NgramCounts:
    run_length = min((workspace.working_bytes or 2**62) // _BYTES_PER_TOKEN, _LONGEST_RUN)
    frequency: Int64 = np.zeros(0, np.int64)
    runs: list[list[Level]] = []
    with progress("Counting") as advance:
        for tokens in _runs(stream.blocks, run_length):
            in_run = _word_frequency(tokens, len(stream.words))
            frequency = np.pad(frequency, (0, len(in_run) - len(frequency))) + in_run
            if frequency.sum() > MAX_TOKENS:
                cause = f"the text has more than {MAX_TOKENS:,} tokens"
                raise WfstError(f"{cause}. Train on parts of it, and join them with: wfst lm mix")
            runs.append([Level(*map(workspace.keep, found)) for found in count_sorted(tokens, in_run, order)])
            if len(runs) > 1 and len(runs) * order * len(Level._fields) > _MOST_COLUMNS:
                runs = [list(_merge_runs(runs, workspace))]
            advance(len(tokens))
    size = len(stream.words)
    by_word = np.pad(frequency, (0, size - len(frequency))).astype(np.int32)
    unigrams = Level(np.zeros(size, np.int32), np.zeros(size, np.int32), by_word)
    longer = runs[0] if len(runs) == 1 else list(_merge_runs(runs, workspace))
    return NgramCounts(tuple(stream.words), [unigrams, *longer], workspace)


def _word_frequency(tokens: Int32, size: int) -> Int32:
    """This also checks what the kernels rely on, for a Corpus that was made by hand."""
    if tokens.min() < 0 or tokens.max() >= size or tokens[-1] != EOS or BOS in tokens:
        raise WfstError("a corpus must hold ids of its words, with </s> after each sentence and no <s>.")
    frequency = np.zeros(size, np.int32)
    for part in slices(len(tokens)):
        np.add.at(frequency, tokens[part], np.int32(1))
    return frequency


def _runs(blocks: Iterator[Int32], length: int) -> Iterator[Int32]:
    """Regroup blocks into runs of whole sentences, each just over `length` tokens."""
    pending: list[Int32] = []
    room = length
    is_empty = True
    for block in blocks:
        is_empty &= len(block) == 0
        while len(block):
            cut = len(block) if len(block) <= room else room + int(np.argmax(block[room:] == EOS)) + 1
            pending.append(block[:cut])
            block = block[cut:]
            room = room - cut
            if room <= 0:
                run = np.concatenate(pending, dtype=np.int32)
                pending = []
                room = length
                yield run
    if is_empty:
        raise WfstError("the text is empty. Give at least one sentence.")
    if pending:
        run = np.concatenate(pending, dtype=np.int32)
        pending = []
        yield run


def _merge_runs(runs: list[list[Level]], workspace: ColumnStore) -> Iterator[Level]:
    """Merge a length at a time, because an n-gram is named by the places of two shorter ones."""
    places: Sequence[Column | None] = [None] * len(runs)  # Unigrams have the same places in every run.
    with progress("Merging counts", len(runs[0])) as advance:
        while runs[0]:
            levels = [run.pop(0) for run in runs]
            for number, place in enumerate(places):
                if place is not None:
                    history, suffix, frequency = levels[number]
                    levels[number] = Level(
                        workspace.gather(place, history), workspace.gather(place, suffix), frequency
                    )
            merged, places = _merge(levels, workspace)
            yield merged
            advance(1)


def _keys(level: Level, part: slice) -> Int64:
    return pair_keys(level.history[part], level.suffix[part])


def _merge(levels: list[Level], workspace: ColumnStore) -> tuple[Level, list[Column]]:
    """Return the union of sorted levels, and the place in it of each level's n-grams."""
    sizes = [len(level.frequency) for level in levels]
    merged = Level(*(workspace.zeros(sum(sizes), np.int32) for _ in Level._fields))
    places = [workspace.zeros(size, np.int32) for size in sizes]
    step = max(min((workspace.working_bytes or 2**62) // _BYTES_PER_MERGED, 1 << 18) // len(levels), 1024)
    done = [0] * len(levels)
    size = 0
    while active := [run for run in range(len(levels)) if done[run] < sizes[run]]:
        heads = [_keys(levels[run], slice(done[run], done[run] + step)) for run in active]
        bound = min(head[-1] for head in heads)  # No level has a key up to here that is not in its head.
        heads = [head[: np.searchsorted(head, bound, side="right")] for head in heads]
        keys, inverse = union(heads)
        frequency = np.zeros(len(keys), np.int32)
        for run, place in zip(active, inverse, strict=True):
            part = slice(done[run], done[run] + len(place))
            frequency[place] += levels[run].frequency[part]
            places[run][part] = place + size
            done[run] = part.stop
        part = slice(size, size + len(keys))
        merged.history[part], merged.suffix[part] = key_pairs(keys)
        merged.frequency[part] = frequency
        size = part.stop
    return Level(*(shrunk(column, size) for column in merged)), places
