"""An ARPA file of any size as an automaton in temporary files.

The steps are those of `tables.as_tables` and `levels.from_tables`, and so is the result. Only the vocabulary
and the unigrams must fit in memory.
"""

import tempfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wfst.errors import InputError, StrPath
from wfst.lm.arpa.buckets import Buckets, Disk, Growing
from wfst.lm.arpa.reader import ArpaEntries, ArpaReader
from wfst.lm.arpa.tables import COST_PER_LOG10, as_tables, warn_of_repeats, with_markers
from wfst.lm.automaton import ARRAY_TYPES, BOS, EOS, ROOT, UNK, BackoffAutomaton
from wfst.lm.keys import key_pairs, pair_keys
from wfst.lm.levels import Table
from wfst.lm.workspace import Column, ColumnStore
from wfst.progress import log, progress


class _Section(NamedTuple):
    words: list[Growing]  # a column for each position
    log_probability: Growing
    log_backoff: Growing


class _DiskTable(NamedTuple):
    """As `levels.Table`."""

    history: Column
    word: Column
    cost: Column
    backoff_cost: Column


def link_on_disk(
    reader: ArpaReader, blocks: Iterable[ArpaEntries], workspace: ColumnStore
) -> BackoffAutomaton:
    """`blocks` are the reader's reachable entries."""
    disk = Disk(workspace)
    order = len(reader.declared)
    log.info(f"Reading {sum(reader.declared):,} n-grams into temporary files.")
    try:
        unigrams, sections = _spill(disk, blocks, order, reader.path)
        with progress("Sorting and linking", 2 * sum(reader.declared)) as advance:
            tables = []
            linker = _Linker(disk)
            for size, table in zip(
                reader.declared, _tables(disk, unigrams, sections, reader.path), strict=True
            ):
                tables.append(table)
                advance(size)
            for length, size in enumerate(reader.declared, 1):
                log.info(f"Linking the {length}-grams.")
                linker.add(tables.pop(0), tables[0].history if tables else None)
                advance(size)
            return linker.finish(reader.index.words, order)
    except OSError as error:
        cause = f"cannot write temporary files here ({error.strerror})"
        raise InputError(
            workspace.folder or tempfile.gettempdir(), cause, "free space, or give `temp_dir`"
        ) from None


def _spill(
    disk: Disk, blocks: Iterable[ArpaEntries], order: int, path: StrPath
) -> tuple[Table, list[_Section]]:
    """The table of unigrams, and the longer entries as they stand."""
    sections = [
        _Section(
            [disk.column(np.int32) for _ in range(length)], disk.column(np.float32), disk.column(np.float32)
        )
        for length in range(1, order + 1)
    ]
    needs_unknown = False
    for ngrams, log_probability, log_backoff in blocks:
        section = sections[ngrams.shape[1] - 1]
        for column, words in zip(section.words, ngrams.T, strict=True):
            column.append(words)
        section.log_probability.append(log_probability)
        section.log_backoff.append(log_backoff)
        needs_unknown |= UNK in ngrams
    first = sections.pop(0)
    unigrams = ArpaEntries(first.words[0][:][:, None], first.log_probability[:], first.log_backoff[:])
    return as_tables([with_markers(unigrams, needs_unknown, path)], path)[0], sections


def _tables(disk: Disk, unigrams: Table, sections: list[_Section], path: StrPath) -> Iterator[_DiskTable]:
    yield _DiskTable(*unigrams)
    # For the entries of all sections, end to end: the row of their prefix in the last table.
    places = disk.column(np.int32)
    done = 0
    row_of_word = np.cumsum(np.bincount(unigrams.word)) - 1
    for words in (section.words.pop(0) for section in sections):
        for part in disk.pieces(len(words)):
            places.append(row_of_word[words[part]])
    for length in range(2, len(sections) + 2):
        log.info(f"Sorting the {length}-grams.")
        keys = disk.column(np.int64)
        for words in (section.words.pop(0) for section in sections):
            for part in disk.pieces(len(words)):
                keys.append(pair_keys(places[done : (done := done + part.stop - part.start)], words[part]))
        keys, places = disk.distinct(keys)
        history = disk.column(np.int32)
        word = disk.column(np.int32)
        for part in disk.pieces(len(keys)):
            for column, values in zip((history, word), key_pairs(keys[part]), strict=True):
                column.append(values)
        done = len(sections[0].log_probability)
        cost, backoff_cost, repeats = _costs(disk, sections.pop(0), places, len(keys))
        if repeats:
            warn_of_repeats(path, repeats, length)
        yield _DiskTable(history, word, cost, backoff_cost)


def _costs(disk: Disk, section: _Section, places: Growing, size: int) -> tuple[Growing, Growing, int]:
    """Put a section's figures in their rows, which `places` begins with. Also count the repeated entries."""
    rows = disk.column(np.int32)
    windows = list(disk.pieces(size))
    for part in disk.pieces(len(section.log_probability)):
        rows.append(places[part])
    buckets = Buckets(disk, rows, np.array([window.start for window in windows[1:]], np.int64))
    rows, log_probability, log_backoff = map(buckets.deal, (rows, *section[1:]))
    cost = disk.column(np.float32)
    backoff_cost = disk.column(np.float32)
    repeats = len(rows)
    parts_of = dict(buckets)
    for number, window in enumerate(windows):
        best = np.full(window.stop - window.start, -np.inf, np.float32)
        backoff = np.zeros_like(best)
        for part in parts_of.get(number, ()):
            row = rows[part] - window.start
            value = log_probability[part]
            np.maximum.at(best, row, value)
            is_best = value == best[row]
            backoff[row[is_best]] = log_backoff[part][is_best] * COST_PER_LOG10
        is_listed = best > -np.inf
        repeats -= int(is_listed.sum())
        cost.append(np.where(is_listed, best * COST_PER_LOG10, np.nan))
        backoff_cost.append(backoff)
    return cost, backoff_cost, repeats


class _Linker:
    """Appends the tables to the automaton's arrays, shortest first."""

    def __init__(self, disk: Disk) -> None:
        self._disk = disk
        self._arrays = {name: disk.column(dtype) for name, dtype in ARRAY_TYPES.items()}
        self._arc_keys = disk.column(np.int64)  # Each arc's state and word, which are in order.
        self._start = ROOT
        self._leads_to: Growing | None = None  # by row of the last table

    def add(self, table: _DiskTable, longer_histories: Column | None) -> None:
        if self._leads_to is None:
            is_arc = table.word[:] != BOS
            self._arrays["first_arc"].append(np.array([0, is_arc.sum()]))
            self._arrays["backoff_state"].append(np.array([-1]))
            self._arrays["backoff_cost"].append(np.array([np.inf]))
            self._leads_to = self._open_states(table, np.full(len(is_arc), ROOT), longer_histories)
            state = self._leads_to[:]
            self._start = int(state[~is_arc][0])
            columns = (table.history, table.word, table.cost, state)
            return self._add_arcs(*(column[:][is_arc] for column in columns))
        source = self._disk.workspace.gather(self._leads_to, table.history)
        cost, suffix_state = self._back_off(source, table.word)
        for part in self._disk.pieces(len(source)):
            own = table.cost[part]
            table.cost[part] = np.where(np.isnan(own), np.maximum(cost[part], 0), own)
        self._leads_to = self._open_states(table, suffix_state, longer_histories)
        return self._add_arcs(source, table.word, table.cost, self._leads_to)

    def finish(self, words: list[str], order: int) -> BackoffAutomaton:
        first_arc = self._arrays["first_arc"]
        backoff_cost = self._arrays["backoff_cost"]
        for part in self._disk.pieces(len(backoff_cost)):
            has_every_word = np.diff(first_arc[part.start : part.stop + 1]) == first_arc[1:2]
            backoff_cost[part] = np.where(has_every_word, np.inf, backoff_cost[part])
        arrays = {name: column.mapped() for name, column in self._arrays.items()}
        return BackoffAutomaton(tuple(words), order, self._start, **arrays, piece_model=b"", written=None)

    def _add_arcs(self, source: Column, word: Column, cost: Column, state: Column) -> None:
        for part in self._disk.pieces(len(source)):
            self._arc_keys.append(pair_keys(source[part], word[part]))
            for name, column in (("arc_word", word), ("arc_cost", cost), ("arc_next", state)):
                self._arrays[name].append(column[part])

    def _open_states(
        self, table: _DiskTable, suffix_state: Column, longer_histories: Column | None
    ) -> Growing:
        """Give a state to each n-gram that is a history, or has a back-off cost. Return where each leads."""
        first_arc = self._arrays["first_arc"]
        backoff_state = self._arrays["backoff_state"]
        size = len(table.word)
        leads_to = self._disk.column(np.int32)
        fanouts = None if longer_histories is None else self._disk.workspace.tally(longer_histories, size)
        for part in self._disk.pieces(size):
            state = suffix_state[part].copy()
            if fanouts is not None:
                fanout = fanouts[part]
                backoff_cost = table.backoff_cost[part]
                is_state = (fanout > 0) | ((backoff_cost != 0) & (table.word[part] != EOS))
                first = len(backoff_state)
                first_arc.append(first_arc[-1:] + np.cumsum(fanout[is_state]))
                backoff_state.append(state[is_state])
                self._arrays["backoff_cost"].append(backoff_cost[is_state])
                state[is_state] = np.arange(first, len(backoff_state))
            leads_to.append(state)
        return leads_to

    def _back_off(self, states: Column, words: Column) -> tuple[Column, Column]:
        """The cost of each word by way of its state's back-off arc, and the state that it leads to."""
        disk = self._disk
        arrays = self._arrays
        lower = disk.workspace.gather(arrays["backoff_state"], states)
        keys = disk.column(np.int64)
        for part in disk.pieces(len(states)):
            keys.append(pair_keys(lower[part], words[part]))
        arc_cost, following = disk.find(self._arc_keys, [arrays["arc_cost"], arrays["arc_next"]], keys)
        unseen_states = disk.column(np.int32)
        unseen_words = disk.column(np.int32)
        for part in disk.pieces(len(states)):
            is_unseen = following[part] < 0
            unseen_states.append(lower[part][is_unseen])
            unseen_words.append(words[part][is_unseen])
        del keys, lower
        # This ends, because the root has every word.
        deeper = self._back_off(unseen_states, unseen_words) if len(unseen_states) else None
        backoff_cost = disk.workspace.gather(arrays["backoff_cost"], states)
        costs = disk.column(np.float64)
        done = 0
        for part in disk.pieces(len(states)):
            cost = arc_cost[part].astype(np.float64)
            state = following[part]
            if deeper is not None:
                is_unseen = state < 0
                rows = slice(done, done := done + int(is_unseen.sum()))
                cost[is_unseen] = deeper[0][rows]
                state[is_unseen] = deeper[1][rows]
                following[part] = state
            costs.append(backoff_cost[part] + cost)
        return costs, following
