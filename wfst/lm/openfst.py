"""A back-off automaton as an OpenFst file, in the form of Kaldi's G.fst."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from wfst.arrays import Bool, Int32, Int64, release
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.output import atomic_file
from wfst.fst.arrays import FstArrays, arcs_of, fst_from_arcs, only_arcs, sorted_arcs
from wfst.fst.binary import read_fst_and_tables, write_vector, write_vector_slices
from wfst.fst.symbols import BACKOFF, EPSILON, read_symbols, write_symbols
from wfst.lm.automaton import ARRAY_TYPES, BOS, EOS, ROOT, UNK, BackoffAutomaton
from wfst.lm.levels import depth_bounds
from wfst.lm.query import lookup
from wfst.progress import log
from wfst.text.corpus import MARKERS

_BACKS_OFF = -1  # in place of a word
_NEVER = np.float32(99 * np.log(10))  # as in ARPA
_MOST_LEVELS = 1000
_MOST_PROBABILITY = 1.1  # Rounding, and some tools' <s>, add a little.
_ARCS_PER_WRITE = 1 << 18


def word_table(lm: BackoffAutomaton) -> list[str]:
    """As Kaldi's words.txt: `<eps>`, the words, `#0`, `<s>` and `</s>`."""
    return [EPSILON, lm.words[UNK], *lm.words[EOS + 1 :], BACKOFF, lm.words[BOS], lm.words[EOS]]


def save_grammar(lm: BackoffAutomaton, path: StrPath) -> None:
    """Back-off arcs are #0:<eps>, the cost of `</s>` is the final weight, and both tables are in the file."""
    table = word_table(lm)
    cuts = np.searchsorted(lm.first_arc, np.arange(0, lm.num_arcs, _ARCS_PER_WRITE))
    spans = list(pairwise(sorted({0, *cuts.tolist(), lm.num_states})))
    slices = (_states(lm, low, high, table.index(BACKOFF)) for low, high in spans)
    with atomic_file(path) as file:  # A vector FST's header need not count its arcs.
        write_vector_slices(file, (lm.start, lm.num_states, 0), slices, "standard", (table, table))


def save_for_opengrm(lm: BackoffAutomaton, path: StrPath, words: StrPath | None = None) -> None:
    """An acceptor with its word table. Every state but the root has an epsilon arc to back off by."""
    table = word_table(lm)[:-3]
    finite = replace(lm, backoff_cost=np.minimum(lm.backoff_cost, _NEVER))
    fst = sorted_arcs(_states(finite, 0, lm.num_states, 0), "ilabel")
    fst = only_arcs(fst, fst.arcs["weight"] < np.inf)
    with atomic_file(path) as file:
        write_vector(file, replace(fst, start=lm.start), tables=(table, table))
    if words is not None:
        write_symbols(words, table)


def _states(lm: BackoffAutomaton, low: int, high: int, backoff_label: int) -> FstArrays:
    """Some of G's states, so that a model on disk need not fit in memory."""
    arcs = slice(lm.first_arc[low], lm.first_arc[high])
    source = np.repeat(np.arange(high - low), np.diff(lm.first_arc[low : high + 1]))
    word = lm.arc_word[arcs]
    cost = lm.arc_cost[arcs]
    target = lm.arc_next[arcs]
    final = np.full(high - low, np.inf)
    final[source[word == EOS]] = cost[word == EOS]
    lower = lm.backoff_state[low:high]
    lower_cost = lm.backoff_cost[low:high]
    kept = word != EOS
    backing = np.flatnonzero((lower >= 0) & (lower_cost < np.inf))
    label = np.maximum(word[kept] - 1, 1)
    fst = fst_from_arcs(
        0,
        final,
        np.append(source[kept], backing),
        np.append(label, np.full(len(backing), backoff_label)),
        np.pad(label, (0, len(backing))),
        np.append(cost[kept], lower_cost[backing]),
        np.append(target[kept], lower[backing]),
    )
    for name in ARRAY_TYPES:
        release(getattr(lm, name))
    return fst


def load_grammar_as_lm(path: StrPath, words: StrPath | None = None) -> BackoffAutomaton:
    """Read a deterministic G with one back-off arc a state, as ours and those of Kaldi's arpa2fst are."""
    lm = load_automaton(path, words)
    _check_probabilities(lm, path)
    return lm


def load_automaton(path: StrPath, words: StrPath | None = None) -> BackoffAutomaton:
    """The same, whatever its weights mean."""
    fst, inputs, outputs = read_fst_and_tables(path)
    table = _table(path, inputs or outputs, words)
    written = fst.arcs["olabel"]
    if inputs and outputs and _differ(inputs, outputs, written):
        raise _not_a_model(path, "it writes other words than it reads")
    if Path(path).with_name("HCLr.fst").is_file():  # Kaldi renumbered the input side, to fit that FST.
        fst = replace(fst, arcs=fst.arcs.copy())
        fst.arcs["ilabel"] = written
    return automaton_of(fst, table, path, words)


def _check_probabilities(lm: BackoffAutomaton, path: StrPath) -> None:
    costs = lm.arc_cost[: lm.first_arc[ROOT + 1]].astype(np.float64)
    total = np.exp(-costs.clip(-100)).sum()
    if total <= _MOST_PROBABILITY:
        return
    cause = f"its weights are not probabilities: those of single words sum to {total:,.3g}"
    if costs.min() < 0:
        remedy = (
            "if they are OpenGrm's counts, make a model of them with wfst lm train --counts, or ngrammake"
        )
        raise InputError(path, cause, remedy)
    log.warning(f"{os.fspath(path)}: {cause}. Perplexities will be too low.")


def automaton_of(
    fst: FstArrays, table: Sequence[str], path: StrPath, words: StrPath | None = None
) -> BackoffAutomaton:
    """A back-off G over this word table. `path` and `words` name the two in errors."""
    read = fst.arcs["ilabel"]
    written = fst.arcs["olabel"]
    labels = np.unique(read[read > 0]).tolist()
    if missing := [label for label in labels if label >= len(table) or not table[label]]:
        cause = f"the word table has no number {missing[0]}, which {path} uses"
        raise InputError(words or path, cause, "give the table that the FST was compiled with")
    vocabulary = list(dict.fromkeys([*MARKERS, *(table[n] for n in labels if table[n] != BACKOFF)]))
    word_id = {word: number for number, word in enumerate(vocabulary)}
    word = np.array([_BACKS_OFF, *(word_id.get(name, _BACKS_OFF) for name in table[1:])], np.int32)[read]
    if (read != written)[word > EOS].any():
        raise _not_a_model(path, "it writes other words than it reads")
    arcs = fst.arcs.copy()
    arcs["ilabel"] = word + 1
    return _automaton(
        sorted_arcs(_with_ends_as_arcs(replace(fst, arcs=arcs), path), "ilabel"), vocabulary, path
    )


def _table(path: StrPath, own: list[str], words: StrPath | None) -> list[str]:
    if words is None and not own:
        words = Path(path).with_name("words.txt")
        if not words.is_file() and words.parent.name == "rescore":  # as in a large Vosk model
            words = words.parent.with_name("graph") / words.name
        if not words.is_file():
            remedy = "put its words.txt beside it, or give that to wfst lm convert --words"
            raise InputError(path, "the FST has no word table in it", remedy)
        log.info(f"{os.fspath(path)} has no word table in it, so {words} is read.")
    table = own if words is None else read_symbols(words)
    if any(a and b and a != b for a, b in zip(own[1:], table[1:], strict=False)):
        raise InputError(path, "its own word table differs from the one given", "leave out `words`")
    return table


def _differ(inputs: list[str], outputs: list[str], written: Int32) -> bool:
    return any(inputs[n : n + 1] != outputs[n : n + 1] for n in np.unique(written[written > 0]).tolist())


def _not_a_model(path: StrPath, cause: str) -> InputError:
    remedy = "to build a graph from it as it is, use wfst graph --grammar"
    return InputError(path, f"this FST is not a back-off language model: {cause}", remedy)


def _with_ends_as_arcs(fst: FstArrays, path: StrPath) -> FstArrays:
    """Input labels are word ids plus one. Without #0, arpa2fst writes arcs for `<s>` and `</s>`."""
    source = fst.sources()
    (word, cost, target) = (fst.arcs[f] for f in ("ilabel", "weight", "nextstate"))
    start = fst.start
    begins = np.flatnonzero(word == BOS + 1)
    if len(begins):
        if begins.tolist() != list(range(*fst.first_arc[start : start + 2])) or len(begins) > 1:
            raise _not_a_model(path, "<s> stands elsewhere than at the start")
        start = int(target[begins[0]])
    cost = np.where(word == EOS + 1, cost + fst.final[target] + cost[begins].sum(), cost)
    kept = word != BOS + 1
    ends = np.flatnonzero(fst.final < np.inf)
    return fst_from_arcs(
        start,
        fst.final,
        np.append(source[kept], ends),
        np.append(word[kept], np.full(len(ends), EOS + 1)),
        0,
        np.append(cost[kept], fst.final[ends]),
        np.append(target[kept], ends),
    )


def _automaton(fst: FstArrays, words: Sequence[str], path: StrPath) -> BackoffAutomaton:
    source = fst.sources()
    word = fst.arcs["ilabel"] - 1
    if (np.diff(source << 32 | fst.arcs["ilabel"]) == 0).any():
        raise _not_a_model(path, "a state has two arcs with one label")
    lower = np.full(fst.num_states, -1, np.int64)
    lower_cost = np.full(fst.num_states, np.inf, np.float32)
    backing = fst.arcs[word == _BACKS_OFF]
    lower[source[word == _BACKS_OFF]] = backing["nextstate"]
    lower_cost[source[word == _BACKS_OFF]] = backing["weight"]
    root = int(np.where(lower < 0, np.diff(fst.first_arc), -1).argmax())
    own = word[source == root]
    if lower[root] >= 0 or EOS not in own or not np.isin(word[word >= 0], own).all():
        raise _not_a_model(path, "it has no state to back off to, with an arc for every word")

    def numbered(order: Int64, lower: Int64) -> BackoffAutomaton:
        """The model with these states, in this order."""
        number = np.full(fst.num_states + 1, -1, np.int32)
        number[order] = np.arange(len(order))
        state, arc = _word_arcs(fst, order)
        arcs = fst.arcs[arc]
        return BackoffAutomaton(
            tuple(words),
            0,
            int(number[fst.start]),
            np.searchsorted(state, np.arange(len(order) + 1)),
            word[arc],
            np.ascontiguousarray(arcs["weight"]),
            np.where(word[arc] == EOS, np.int32(ROOT), number[arcs["nextstate"]]),
            number[lower[order]],
            lower_cost[order],
        )

    levels = _levels(fst, root)
    ngrams = _as_ngrams(numbered(np.concatenate(levels), lower), len(levels)) if levels else None
    if ngrams is not None:
        return ngrams
    lower = np.where((lower < 0) & (np.arange(len(lower)) != root), root, lower)
    depth = np.zeros(len(lower), np.int64)
    below = lower
    for _ in range(_MOST_LEVELS):
        if (below < 0).all():
            return numbered(np.argsort(depth, kind="stable"), lower)
        depth = depth + (below >= 0)
        below = np.where(below >= 0, lower[below], -1)
    raise _not_a_model(path, "its back-off arcs form a cycle")


def _word_arcs(fst: FstArrays, states: Int64) -> tuple[Int64, Int64]:
    """The arcs of these states but their back-off arcs: the place of each one's state, and its index."""
    state, arc = arcs_of(fst, states)
    is_word = fst.arcs["ilabel"][arc] > 0
    return state[is_word], arc[is_word]


def _levels(fst: FstArrays, root: int) -> list[Int64]:
    """The states that 0, 1, 2... words lead to from the root, each in the order of those words."""
    levels = [np.array([root])]
    is_seen = np.arange(fst.num_states) == root
    while len(levels) <= _MOST_LEVELS:
        arcs = fst.arcs[_word_arcs(fst, levels[-1])[1]]
        arcs = arcs[arcs["ilabel"] != EOS + 1]
        target = arcs["nextstate"].astype(np.int64)
        if len(levels) == 1:
            target = np.insert(target, np.searchsorted(arcs["ilabel"], BOS + 1), fst.start)
        target = target[~is_seen[target]]
        if not len(target):
            return levels
        if len(np.unique(target)) < len(target):
            break  # Two histories lead to one state.
        levels.append(target)
        is_seen[target] = True
    return []


def _as_ngrams(lm: BackoffAutomaton, order: int) -> BackoffAutomaton | None:
    """The model with its order, if each state is a history that backs off to its longest suffix."""
    lm = replace(lm, order=order)
    try:
        bounds = depth_bounds(lm)
    except WfstError:
        return None
    has_arc: Bool = lm.backoff_cost < np.inf
    given = lm.backoff_state.copy()
    lower = lm.backoff_state
    lower[1:] = ROOT
    for low, high in pairwise(bounds[1:]):
        arcs = slice(lm.first_arc[low], lm.first_arc[high])
        source = np.repeat(np.arange(low, high), np.diff(lm.first_arc[low : high + 1]))
        suffix = lookup(lm, lower[source], lm.arc_word[arcs])[1]
        target = lm.arc_next[arcs]
        if (target != suffix)[target < high].any():
            return None
        lower[target[target >= high]] = suffix[target >= high]
    return lm if np.array_equal(lower[has_arc], given[has_arc]) else None


def is_fst_name(path: StrPath) -> bool:
    return os.fspath(path).lower().endswith(".fst")
