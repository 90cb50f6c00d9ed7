"""Between ARPA entries and the back-off automaton."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32, release
from wfst.errors import StrPath
from wfst.lm.arpa.on_disk import link_on_disk
from wfst.lm.arpa.reader import ArpaEntries, ArpaReader
from wfst.lm.arpa.tables import COST_PER_LOG10, as_tables, no_entries, reachable, with_markers
from wfst.lm.arpa.writer import write_arpa
from wfst.lm.automaton import ARRAY_TYPES, UNK, BackoffAutomaton
from wfst.lm.levels import depth_bounds, from_tables, with_sentence_start
from wfst.lm.workspace import ColumnStore
from wfst.memory import memory_limit
from wfst.progress import progress

# At the peak of linking in memory.
_BYTES_AN_ENTRY = 64
_BYTES_A_WORD = 4
_BLOCK_WORDS = 1 << 18


def load_arpa(
    path: StrPath, memory: str | int | None = None, temp_dir: StrPath | None = None
) -> BackoffAutomaton:
    """Read an ARPA file. One that needs more than `memory` is built in temporary files, and stays there.

    By default, `memory` is what the machine has.
    """
    workspace = ColumnStore(memory or memory_limit(), temp_dir)
    reader = ArpaReader(path)
    with closing(_with_progress(reader)) as rest:
        blocks = chain([next(rest)], rest)  # The header has now been read.
        needed = sum(
            size * (_BYTES_AN_ENTRY + _BYTES_A_WORD * n) for n, size in enumerate(reader.declared, 1)
        )
        if workspace.working_bytes and needed > workspace.working_bytes:
            return link_on_disk(reader, blocks, workspace)
        parts = [[no_entries(length)] for length in range(1, len(reader.declared) + 1)]
        for entries in blocks:
            parts[entries.ngrams.shape[1] - 1].append(entries)
    sections = [ArpaEntries(*map(np.concatenate, zip(*parts.pop(0), strict=True))) for _ in reader.declared]
    sections[0] = with_markers(sections[0], any(UNK in entries.ngrams for entries in sections[1:]), path)
    return from_tables(reader.index.words, as_tables(sections, path), normalize=False)


def _with_progress(reader: ArpaReader) -> Generator[ArpaEntries, None, None]:
    blocks = reader.blocks()
    first = next(blocks)
    with progress("Reading", sum(reader.declared)) as advance:
        for entries in chain([first], blocks):
            advance(len(entries.ngrams))
            yield reachable(entries)


class _Arcs(NamedTuple):
    """Consecutive arcs, each with its whole n-gram."""

    ngrams: Int32
    cost: Float32
    state: Int32


def save_arpa(lm: BackoffAutomaton, path: StrPath) -> None:
    """Works a block at a time, so that a model on disk need not fit in memory."""
    bounds = depth_bounds(lm)
    sizes = np.diff(lm.first_arc[bounds]).tolist()
    sizes[0] += 1  # <s>
    write_arpa(path, lm.words, sizes, (_entries(lm, bounds, length) for length in range(1, lm.order + 1)))


def _entries(lm: BackoffAutomaton, bounds: list[int], length: int) -> Iterator[ArpaEntries]:
    for ngrams, cost, state in _arcs(lm, bounds, length):
        is_state = state >= bounds[length]
        # Every history has its field, even for 0: OpenGrm takes a missing one to forbid backing off.
        backoff_cost = np.full(len(state), np.nan, np.float32)
        backoff_cost[is_state] = lm.backoff_cost[state[is_state]]
        yield ArpaEntries(ngrams, cost / COST_PER_LOG10, backoff_cost / COST_PER_LOG10)
        for name in ARRAY_TYPES:
            release(getattr(lm, name))


def _arcs(lm: BackoffAutomaton, bounds: list[int], length: int) -> Iterator[_Arcs]:
    if length == 1:
        word, cost, state = with_sentence_start(lm)
        yield _Arcs(word[:, None].copy(), cost, state)
        return
    begin = bounds[length - 1]
    for shorter in _arcs(lm, bounds, length - 1):
        histories = shorter.ngrams[shorter.state >= bounds[length - 1]]
        first_arc = lm.first_arc[begin : begin + len(histories) + 1]
        begin += len(histories)
        cuts = np.searchsorted(first_arc, np.arange(first_arc[0], first_arc[-1], _BLOCK_WORDS // length))
        for low, high in pairwise(np.unique([*cuts, len(histories)])):
            arcs = slice(first_arc[low], first_arc[high])
            ngrams = np.empty((arcs.stop - arcs.start, length), np.int32)
            ngrams[:, :-1] = np.repeat(histories[low:high], np.diff(first_arc[low : high + 1]), axis=0)
            ngrams[:, -1] = lm.arc_word[arcs]
            yield _Arcs(ngrams, lm.arc_cost[arcs], lm.arc_next[arcs])
