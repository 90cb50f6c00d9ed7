"""G and L as transducers with disambiguation symbols, for tools that determinise their composition."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Int64
from wfst.compiler.direct.compose import FORBIDDEN
from wfst.compiler.lexicon import Speller
from wfst.fst.arrays import FstArrays, fst_from_arcs
from wfst.fst.symbols import BACKOFF

Phones = tuple[str, ...]

_MOST_MARKS = 32  # of G. Each costs an arc at every state of C.


class MarkedSpelling(NamedTuple):
    """One spelling of one of a speller's labels, and the symbol that tells it from others, or ""."""

    label: int
    phones: Phones
    cost: float
    mark: str


def deterministic_grammar(grammar: FstArrays, num_words: int) -> tuple[FstArrays, list[str]]:
    """G with no two arcs of a state alike in input, and the symbols that it reads from `num_words` on.

    An n-gram G needs only #0, on its back-off arcs. Any other epsilon arcs of a state read #g1, #g2 and so
    on, and a word that is repeated at a state moves behind such an arc. So do epsilon arcs, if they are many.
    """
    read = grammar.arcs["ilabel"]
    grammar = _with_detours(grammar, np.where(read > 0, _occurrence(grammar.sources() << 32 | read), 0))
    while True:
        epsilons = np.flatnonzero(grammar.arcs["ilabel"] == 0)
        source = grammar.sources()[epsilons]
        rank = _occurrence(source)
        if rank.max(initial=0) < _MOST_MARKS:
            break
        group = np.zeros(grammar.num_arcs, np.int64)
        group[epsilons] = (np.bincount(source)[source] > _MOST_MARKS) * (1 + rank // _MOST_MARKS)
        grammar = _with_detours(grammar, group)
    grammar.arcs["ilabel"][epsilons] = num_words + rank
    return grammar, [BACKOFF, *(f"#g{number}" for number in range(1, rank.max(initial=0) + 1))]


def _with_detours(fst: FstArrays, group: Int64) -> FstArrays:
    """A copy in which a state's arcs of each group but 0 leave a new state, behind an epsilon arc."""
    source = fst.sources()
    detours, detour = np.unique((source << 32 | group)[group > 0], return_inverse=True)
    source[group > 0] = fst.num_states + detour
    fields = [np.pad(fst.arcs[field], (0, len(detours))) for field in ("ilabel", "olabel", "weight")]
    target = np.concatenate((fst.arcs["nextstate"], fst.num_states + np.arange(len(detours))))
    final = np.pad(fst.final, (0, len(detours)), constant_values=np.inf)
    return fst_from_arcs(fst.start, final, np.concatenate((source, detours >> 32)), *fields, target)


def marked_entries(speller: Speller, phone_of: Sequence[str]) -> list[MarkedSpelling]:
    """Each spelling in phones, with #1, #2... after each that is empty, shared or another's prefix."""
    variants = [
        (label, tuple(phone_of[symbol] for symbol in symbols if symbol), cost)
        for label, label_spellings in enumerate(speller.by_label)
        if label not in (0, speller.end)
        for symbols, cost in label_spellings
    ]
    uses = Counter(phones for _, phones, _ in variants)
    prefixes = {phones[:length] for phones in uses for length in range(len(phones))}
    seen: Counter[Phones] = Counter()
    entries = []
    for label, phones, cost in variants:
        if uses[phones] > 1 or phones in prefixes:
            seen[phones] += 1
        entries.append(MarkedSpelling(label, phones, cost, f"#{seen[phones]}" if seen[phones] else ""))
    return entries


def marks_of(entries: Sequence[MarkedSpelling]) -> list[str]:
    """#1 up to the highest mark in use."""
    highest = max((int(entry.mark[1:]) for entry in entries if entry.mark), default=1)
    return [f"#{number}" for number in range(1, highest + 1)]


def lexicon_fst(
    speller: Speller,
    entries: Sequence[MarkedSpelling],
    phones: Sequence[str],
    words: Int64,
    passed: dict[str, int],
) -> FstArrays:
    """L, from the table `phones` to `words[label]`. It passes each of G's marks to the output in `passed`.

    With nothing to pass it has no disambiguation symbols at all.
    """
    number = {phone: label for label, phone in enumerate(phones)}
    following, output = speller.boundaries
    contexts = speller.contexts(backing_off=bool(passed))
    state_of = {context: state for state, context in enumerate(contexts)}
    arcs = [
        (state_of[c], number[mark], out, 0.0, state_of[speller.backed_off(c)])
        for c in contexts
        for mark, out in passed.items()
    ]
    num_states = len(contexts)
    for entry in entries:
        label = entry.label % following.shape[1]
        sources = [
            c for c in contexts if following[c, label] != FORBIDDEN and output[c, label] == entry.label
        ]
        if not sources:
            continue
        read = [number[phone] for phone in (*entry.phones, entry.mark if passed else "") if phone] or [0]
        path = [*range(num_states, num_states + len(read) - 1), state_of[following[sources[0], label]]]
        num_states += len(read) - 1
        word = 0 if label == speller.pause else int(words[speller.word_of(label)])
        arcs += [(state_of[context], read[0], word, entry.cost, path[0]) for context in sources]
        arcs += [(path[at - 1], read[at], 0, 0.0, path[at]) for at in range(1, len(read))]
    final = np.full(num_states, np.inf)
    final[[state_of[c] for c in contexts if following[c & ~1, speller.end] != FORBIDDEN]] = 0.0
    return fst_from_arcs(0, final, *zip(*arcs, strict=True))


def _occurrence(keys: Int64) -> Int64:
    """How many earlier keys are equal to each."""
    order = np.argsort(keys, kind="stable")
    occurrence = np.empty(len(keys), np.int64)
    occurrence[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return occurrence
