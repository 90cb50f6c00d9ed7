"""How often each n-gram occurs in a grammar's sentences on average, found without listing them.

The count of an n-gram is a sum over the paths that spell it: the mass that reaches the path's first state,
times its own probability, times the mass that goes on from its last state to the end.
"""

import os
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float64, Int32, Int64
from wfst.errors import InputError, StrPath
from wfst.files.text import read_lines
from wfst.fst.arrays import runs
from wfst.fst.symbols import BACKOFF, EPSILON, read_symbols
from wfst.fst.text import read_transducer
from wfst.grammar.expand import END, WordAcceptor, expand
from wfst.grammar.fsg import read_fsg
from wfst.grammar.jsgf import read_jsgf
from wfst.grammar.kinds import kind_of
from wfst.grammar.sentences import read_sentences
from wfst.grammar.symbols import is_mark
from wfst.memory import memory_limit
from wfst.text.corpus import BOS, EOS, MARKERS

_NO_WORD = -1
_NEGLIGIBLE = 1e-15  # beside the mass so far
_MOST_STEPS = 20_000
_BYTES_PER_PATH = 400  # until the model is estimated


class _Chances(NamedTuple):
    """An automaton's arcs, sorted by source. It starts at state 0 and ends at its last."""

    source: Int64
    word: Int64  # or _NO_WORD
    probability: Float64
    target: Int64

    def only(self, kept: np.ndarray) -> "_Chances":
        return _Chances(*(column[kept] for column in self))

    def leaving(self, states: Int64, path: StrPath) -> tuple[Int64, Int64]:
        """The arcs of these states: the place in `states` of each one's source, and its index."""
        first = np.searchsorted(self.source, states)
        sizes = np.searchsorted(self.source, states, side="right") - first
        if sizes.sum() * _BYTES_PER_PATH > memory_limit():
            cause = f"it has about {sizes.sum():,} n-grams of one length, which is too many for this machine"
            raise InputError(path, cause, "lower `k`, or put a word between long lists")
        owner, nth = runs(sizes)
        return owner, first[owner] + nth


def expected_counts(
    path: StrPath, order: int, number_of: dict[str, int], spell_numbers: bool, language: str | None
) -> list[tuple[Int32, Float64]]:
    """For each length, the n-grams as rows of word ids, and their counts. New words join `number_of`."""
    arcs = _read(path, number_of, spell_numbers, language)
    size = int(max(arcs.source.max(), arcs.target.max())) + 1
    onward = _mass(arcs.target, arcs.source, arcs.probability, size - 1, size, path)
    if onward[0] == 0 or EOS not in arcs.word:
        raise InputError(path, "the grammar accepts no sentence", "give it a sentence of words")
    arcs = arcs.only(arcs.probability * onward[arcs.target] > 0)
    reaching = _mass(arcs.source, arcs.target, arcs.probability, 0, size, path) / onward[0]
    spoken = arcs.only((arcs.word != _NO_WORD) & (reaching[arcs.source] > 0))
    silent = arcs.only(arcs.word == _NO_WORD)

    # A path is an n-gram and the state that it leads to. The first have no words yet.
    state = np.unique(spoken.source)
    mass = reaching[state]
    ngram = np.zeros(len(state), np.int64)
    rows = np.zeros((1, 0), np.int32)
    skips = _closure(silent, np.unique(spoken.target), path)
    skips = skips.only(np.isin(skips.target, state))
    levels = []
    for length in range(1, order + 1):
        if length > 1:
            owner, arc = skips.leaving(state, path)
            ngram, state, mass = _merged(
                ngram[owner], skips.target[arc], mass[owner] * skips.probability[arc]
            )
        owner, arc = spoken.leaving(state, path)
        keys, ngram = np.unique(ngram[owner] << 32 | spoken.word[arc], return_inverse=True)
        rows = np.column_stack((rows[keys >> 32], keys.astype(np.int32)))
        state = spoken.target[arc]
        mass = mass[owner] * spoken.probability[arc]
        levels.append((rows, np.bincount(ngram, mass * onward[state]).astype(np.float64)))
    return levels


def _merged(first: Int64, second: Int64, mass: Float64) -> tuple[Int64, Int64, Float64]:
    keys, place = np.unique(first << 32 | second, return_inverse=True)
    return keys >> 32, keys % 2**32, np.bincount(place, mass).astype(np.float64)


def _mass(
    source: Int64, target: Int64, probability: Float64, start: int, size: int, path: StrPath
) -> Float64:
    """The sum over all paths from `start` to each state."""
    total = np.zeros(size)
    arriving = np.zeros(size)
    arriving[start] = 1
    for _ in range(_MOST_STEPS):
        total += arriving
        arriving = np.bincount(target, arriving[source] * probability, size).astype(np.float64)
        if (arriving <= _NEGLIGIBLE * total).all():
            return total
        if arriving.max() > 1e200:
            break
    raise _endless(path)


def _closure(silent: _Chances, states: Int64, path: StrPath) -> _Chances:
    """An arc from each of these states to each that it reaches with no word, itself included."""
    found = [(states, states, np.ones(len(states)))]
    for _ in range(_MOST_STEPS):
        origin, state, mass = found[-1]
        owner, arc = silent.leaving(state, path)
        origin, state, mass = _merged(
            origin[owner], silent.target[arc], mass[owner] * silent.probability[arc]
        )
        goes_on = mass > _NEGLIGIBLE**2
        if not goes_on.any():
            origin, state, mass = _merged(*map(np.concatenate, zip(*found, strict=True)))
            return _Chances(origin, np.full(len(origin), _NO_WORD), mass, state)
        found.append((origin[goes_on], state[goes_on], mass[goes_on]))
    raise _endless(path)


def _endless(path: StrPath) -> InputError:
    cause = "its sentences are endless on average, so they have no expected counts"
    return InputError(path, cause, "give each repetition a cost, or a real chance to end")


def _read(path: StrPath, number_of: dict[str, int], spell_numbers: bool, language: str | None) -> _Chances:
    kind = kind_of(path)
    if kind == "arpa":
        raise InputError(path, "this is a language model, and not a grammar", "mix it with wfst lm mix")
    if kind == "openfst":
        return _of_fst(path, number_of)
    if kind == "sentences":
        rules = read_sentences(read_lines(path), os.fspath(path))
    else:
        rules = (read_jsgf if kind == "jsgf" else read_fsg)(path)
    return _of_rules(expand(rules, spell_numbers, language), number_of)


def _of_rules(automaton: WordAcceptor, number_of: dict[str, int]) -> _Chances:
    """Each choice has probabilities that sum to 1, so the ways to say a number share its own."""
    rows: list[tuple[int, int, float, int]] = []
    for state, (name, target) in automaton.labelled.items():
        rows.append(
            (state, _NO_WORD if is_mark(name) else number_of.setdefault(name, len(number_of)), 0, target)
        )
    for state, choices in automaton.epsilons.items():
        rows += [(state, _NO_WORD, cost, target) for cost, target in choices]
    source, word, cost, target = np.reshape(rows, (-1, 4)).T
    source = source.astype(np.int64)
    probability = np.exp(-cost)
    probability /= np.bincount(source, probability).clip(1e-300)[source]
    arcs = _Chances(source, word.astype(np.int64), probability, target.astype(np.int64))
    final = np.zeros(len(automaton.labelled) + len(automaton.epsilons) + 1)
    final[END] = 1
    return _with_ends(arcs, automaton.start, final)


def _of_fst(path: StrPath, number_of: dict[str, int]) -> _Chances:
    """What the FST hears. One with numbers for words needs a words.txt beside it."""
    fst, table, _ = read_transducer(path, None, True)
    if not table and os.path.isfile(beside := os.path.join(os.path.dirname(path), "words.txt")):
        table = read_symbols(beside)
    labels = np.unique(fst.arcs["ilabel"]).tolist()
    if not all(label == 0 or (label < len(table) and table[label]) for label in labels):
        raise InputError(path, "the FST has labels that name no word", "put its words.txt beside it")
    ids = np.full(max(labels, default=0) + 1, _NO_WORD)
    for label in filter(None, labels):
        if table[label] not in (EPSILON, BACKOFF, *MARKERS[BOS:]):
            ids[label] = number_of.setdefault(table[label], len(number_of))
    probability, final = (np.exp(-costs.astype(np.float64)) for costs in (fst.arcs["weight"], fst.final))
    arcs = _Chances(
        fst.sources(), ids[fst.arcs["ilabel"]], probability, fst.arcs["nextstate"].astype(np.int64)
    )
    return _with_ends(arcs, fst.start, final)


def _with_ends(arcs: _Chances, start: int, final: Float64) -> _Chances:
    """With a new first state, whose arc reads `<s>`, and a new last one, whose arcs read `</s>`."""
    ends = np.flatnonzero(final)
    whole = _Chances(
        np.concatenate(([0], arcs.source + 1, ends + 1)),
        np.concatenate(([BOS], arcs.word, np.full(len(ends), EOS))),
        np.concatenate(([1.0], arcs.probability, final[ends])),
        np.concatenate(([start + 1], arcs.target + 1, np.full(len(ends), len(final) + 1))),
    )
    return whole.only(np.argsort(whole.source, kind="stable"))
