"""A KenLM binary model, mapped into memory and checked."""

import math
import mmap
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wfst.arrays import Float64, Int32, Int64, UInt32
from wfst.errors import InputError, StrPath
from wfst.files.container import map_file
from wfst.lm.automaton import BOS, ROOT, UNK, BackoffAutomaton
from wfst.lm.kenlm.files import Mapped, as_bits, broken, in_our_order, list_trie, read_words
from wfst.lm.kenlm.layout import KenLmLayout, read_layout
from wfst.lm.kenlm.packed import (
    FAULTS,
    PackedModel,
    check_hash_table,
    check_trie,
    look_up_packed,
    score_packed,
    unpack_level,
)
from wfst.lm.levels import Table, from_tables
from wfst.text.corpus import MARKERS

_PAIRED_WORDS = 1500  # Bigrams are sought among this many of the likeliest words.
_LEAST_GAIN = 1e-3  # over backing off, which shows that a bigram is listed


@dataclass(frozen=True, eq=False, repr=False)
class KenLmModel:
    """A KenLM probing file, from `load_lm`. It scores text, and serves the search and rescoring."""

    path: str
    data: Mapped
    words: tuple[str, ...]  # by id; the first three are <unk>, <s> and </s>
    packed: PackedModel
    counts: list[int]  # of n-grams, by length

    def __repr__(self) -> str:
        return f"<KenLmModel of order {self.order}: {self.num_arcs:,} n-grams>"

    def __reduce__(self) -> tuple[Any, ...]:
        return read_kenlm, (self.path,)

    @property
    def order(self) -> int:
        return len(self.counts)

    @property
    def num_states(self) -> int:
        return 1 + sum(self.counts[:-1])

    @property
    def num_arcs(self) -> int:
        return sum(self.counts)

    @property
    def num_bytes(self) -> int:
        return len(self.data)

    @cached_property
    def start(self) -> int:
        return int(self._look_up(np.array([ROOT]), np.array([BOS]))[1][0])

    def token_costs(self, tokens: Int32) -> Float64:
        """The cost of each token of some sentences, given as word ids with `</s>` after each sentence."""
        return score_packed(self.packed, self.start, np.array(tokens, np.int32))

    def listed(self) -> BackoffAutomaton:
        """The same model as an automaton, which can be changed and written."""
        if self.packed.is_hashed:
            cause = "a KenLM probing model holds only hashes of its n-grams, so they cannot be listed"
            remedy = "give its ARPA file or a trie; this one can only score text, decode and rescore"
            raise InputError(self.path, cause, remedy)
        our_word = np.argsort(self.packed.file_word).astype(np.int32)
        return list_trie(self.path, self.packed, np.array(self.counts), self.words, our_word)

    def common_bigrams(self, paired_words: int = _PAIRED_WORDS) -> BackoffAutomaton:
        """A normalised model of all its words, and of the bigrams that its likeliest words make."""
        _, costs, backoff_costs, _ = unpack_level(self.packed, 1, len(self.words))
        costs = costs[self.packed.file_word]
        backoff_costs = backoff_costs[self.packed.file_word]
        costs[BOS] = np.inf
        ids = np.arange(len(self.words), dtype=np.int32)
        unigrams = Table(np.zeros_like(ids), ids, costs, np.zeros_like(costs))
        if not paired_words:
            return from_tables(self.words, [unigrams], normalize=True)
        likeliest = np.argsort(costs, kind="stable")[:paired_words]
        seconds = np.setdiff1d(likeliest, [UNK, BOS]).astype(np.int32)
        firsts = np.union1d(seconds[seconds >= len(MARKERS)], [BOS]).astype(np.int32)
        states = self._look_up(np.zeros_like(firsts), firsts)[1]
        history = np.repeat(firsts, len(seconds))
        word = np.tile(seconds, len(firsts))
        cost = self._look_up(np.repeat(states, len(seconds)), word)[0]
        gains = cost < backoff_costs[history] + costs[word] - _LEAST_GAIN
        kept = cost[gains].astype(np.float32)
        bigrams = Table(history[gains], word[gains], kept, np.zeros_like(kept))
        return from_tables(self.words, [unigrams, bigrams][: 1 + bool(len(kept))], normalize=True)

    def _look_up(self, states: Any, words: Any) -> tuple[Float64, Int64]:
        return look_up_packed(self.packed, states.astype(np.int64), words.astype(np.int32))


def read_kenlm(path: StrPath) -> KenLmModel:
    """Map a file, and check all that a kernel will rely on."""
    data = map_file(path)
    layout = read_layout(path, data)
    file_words = read_words(path, data[layout.words_at :], int(layout.levels["size"][0]))
    if file_words[0] != MARKERS[UNK] or not set(MARKERS).issubset(file_words):
        raise broken(path, "it lacks <unk>, <s> or </s>")
    words, our_word = in_our_order(file_words)
    file_word = np.argsort(our_word).astype(np.int32)
    histories = _room_for_histories(path, int(layout.levels["first_state"][-1]))
    packed = PackedModel(as_bits(data), layout.levels, layout.is_hashed, -math.log(10), file_word, histories)
    if fault := _fault(packed, layout):
        raise broken(path, fault)
    if isinstance(data, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        data.madvise(mmap.MADV_DONTNEED)  # The check read it all, and a search needs little of it.
    return KenLmModel(os.path.abspath(path), data, words, packed, layout.counts)


def _room_for_histories(path: StrPath, states: int) -> UInt32:
    """The system gives each page only when it is first written."""
    if states >= 2**32:
        raise InputError(path, f"it has room for {states:,} histories, and the limit is 2³²", "prune it")
    return np.frombuffer(mmap.mmap(-1, 8 * states), np.uint32).reshape(states, 2)


def _fault(packed: PackedModel, layout: KenLmLayout) -> str | None:
    if layout.is_hashed:
        faults = (check_hash_table(packed, length, count) for length, count in enumerate(layout.counts, 1))
        return FAULTS[next(filter(None, faults), 0)]
    fault, counts = check_trie(packed, True)
    return FAULTS[fault] or (None if counts.tolist() == layout.counts else "some n-grams have no parent")
