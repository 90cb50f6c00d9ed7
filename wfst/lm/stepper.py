"""Any language model as arrays that a kernel can walk a word at a time, with exact costs.

`lm_step` is the one query: a history and a word in, a cost and the next history out. A word becomes the
model's tokens (itself, or its pieces), and tokens become entries (a class model's phrases, the longest
first).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Float32, Float64, Int32, Int64, frozen
from wfst.errors import WfstError
from wfst.jit import step
from wfst.lm.automaton import ARRAY_TYPES, ROOT, UNK, BackoffAutomaton
from wfst.lm.classes.model import HybridModel, class_part
from wfst.lm.kenlm.model import KenLmModel
from wfst.lm.kenlm.packed import NOT_PACKED, PackedModel, packed_step
from wfst.lm.perplexity import respelling_for
from wfst.lm.store import LanguageModel
from wfst.progress import log
from wfst.words import fold, some

END = 0  # In a stepper's vocabulary, as in a graph's, 0 is no word. Here it ends the sentence.


class AutomatonArrays(NamedTuple):
    """The arrays of a `BackoffAutomaton`."""

    first_arc: Int64
    arc_word: Int32
    arc_cost: Float32
    arc_next: Int32
    backoff_state: Int32
    backoff_cost: Float32

    @staticmethod
    def of(lm: BackoffAutomaton) -> "AutomatonArrays":
        return AutomatonArrays(
            *(frozen(getattr(lm, name).astype(t, copy=False)) for name, t in ARRAY_TYPES.items())
        )


class Lists(NamedTuple):
    """List n is items[first[n]:first[n + 1]]."""

    first: Int64
    items: Int32

    @staticmethod
    def of(lists: Sequence[Sequence[int]]) -> "Lists":
        items = np.array([item for each in lists for item in each], np.int32)
        return Lists(np.cumsum([0, *map(len, lists)], dtype=np.int64), items)


class Stepper(NamedTuple):
    """A history packs three states: of `words`, of `classes` and of `phrases`."""

    start: int
    tokens: Lists  # by the caller's word
    words: AutomatonArrays
    packed: PackedModel  # in place of `words`, if it has any levels
    has_classes: bool  # If not, the fields below are empty.
    classes: AutomatonArrays
    entry_class: Int32
    entry_words: Lists  # in the word model's vocabulary
    entry_costs: Float64  # [entry, 2]: what is added to the word model's cost, and to the class model's
    phrases: AutomatonArrays  # a prefix tree of tokens, which backs off when a phrase cannot go on
    released: Lists  # by node of `phrases`: the entries that are certain once its back-off arc is taken


def stepper_of(lm: LanguageModel, words: Sequence[str]) -> Stepper:
    """Prepare a model for this vocabulary, whose word 0 is `END`. Unknown words are scored as `<unk>`."""
    vocabulary = ["</s>", *_in_case_of(lm.words, words[1:])]
    tokens, lengths = respelling_for(lm, vocabulary).apply(vocabulary, np.arange(len(words), dtype=np.int32))
    spelled = Lists(np.cumsum([0, *lengths.tolist()], dtype=np.int64), tokens.astype(np.int32))
    if isinstance(lm, BackoffAutomaton):
        return NO_MODEL._replace(start=int(lm.start), tokens=spelled, words=AutomatonArrays.of(lm))
    if isinstance(lm, KenLmModel):
        return NO_MODEL._replace(start=lm.start, tokens=spelled, packed=lm.packed)

    classes = class_part(lm)
    number = {word: n for n, word in enumerate(lm.words)}
    parts = [tuple(number[word] for word in entry.split(" ")) for entry in lm.words]
    is_known = classes.word_count > 0
    word_model = NO_MODEL.words
    word_start = 0
    entry_words = Lists.of([[]] * len(parts))
    word_costs = np.full(len(parts), np.inf)
    class_cost = 0.0
    if isinstance(lm, HybridModel):
        in_word_model = lm.word_model_has(np.arange(len(parts)))
        is_known |= in_word_model
        kept = [part if known else (UNK,) for part, known in zip(parts, is_known, strict=True)]
        word_model = AutomatonArrays.of(lm.word_model)
        word_start = int(lm.word_model.start)
        entry_words = Lists.of([lm.word_id[list(part)].tolist() for part in kept])
        word_cost, class_cost = (
            -math.log(p) if p else math.inf for p in (lm.word_weight, 1 - lm.word_weight)
        )
        word_costs = np.array([len(p) * word_cost if in_word_model[list(p)].all() else np.inf for p in kept])
    entry = np.where(is_known, np.arange(len(parts)), UNK)
    phrases, released = _phrase_tree({part: n for n, part in enumerate(parts) if len(part) > 1})
    start = (word_start * classes.num_states + int(classes.class_model.start)) * len(phrases.backoff_state)
    costs = np.stack([word_costs, classes.member_cost[entry] + class_cost], axis=1)
    automaton = AutomatonArrays.of(classes.class_model)
    entry_class = classes.word_class[entry].astype(np.int32)
    return Stepper(
        start,
        spelled,
        word_model,
        NOT_PACKED,
        True,
        automaton,
        entry_class,
        entry_words,
        costs,
        phrases,
        released,
    )


def unknown_words(stepper: Stepper) -> Int64:
    """The caller's words that have a token outside the model's vocabulary."""
    return np.flatnonzero(np.logical_or.reduceat(stepper.tokens.items == UNK, stepper.tokens.first[:-1]))


def check_vocabulary(stepper: Stepper, words: Sequence[str], whose: str, name: str) -> None:
    """Say how many of the words the model lacks. Raise if it lacks most. They may be only its first."""
    lacking = unknown_words(stepper)
    unknown = [words[word] for word in lacking[lacking < len(words)].tolist() if words[word] != "<unk>"]
    share = f"{name} lacks {len(unknown):,} of {whose} {len(words) - 1:,} words ({some(unknown)})"
    if 2 * len(unknown) > len(words) - 1:
        raise WfstError(f"{share}, so it is for another vocabulary. Give a model of the same kind of text.")
    if unknown:
        log.warning(f"{share}. They are scored as <unk>.")


def prefix_tree(phrases: Sequence[tuple[int, ...]]) -> tuple[AutomatonArrays, dict[tuple[int, ...], int]]:
    """A tree of the phrases with no costs and no back-off yet, and the node of each prefix."""
    prefixes = {(), *(phrase[: length + 1] for phrase in phrases for length in range(len(phrase)))}
    node = {prefix: n for n, prefix in enumerate(sorted(prefixes, key=lambda prefix: (len(prefix), prefix)))}
    sources = [node[prefix[:-1]] for prefix in node if prefix]
    arcs = len(node) - 1
    arrays: tuple[Any, ...] = (
        np.searchsorted(sources, np.arange(len(node) + 1)).astype(np.int64),
        np.array([prefix[-1] for prefix in node if prefix], np.int32),
        np.zeros(arcs, np.float32),
        np.arange(1, len(node), dtype=np.int32),
        np.zeros(len(node), np.int32),
        np.zeros(len(node), np.float32),
    )
    return AutomatonArrays._make(map(frozen, arrays)), node


_NO_ARCS = prefix_tree([])[0]
_NO_LISTS = Lists.of([])
NO_MODEL = Stepper(
    0,
    _NO_LISTS,
    _NO_ARCS,
    NOT_PACKED,
    False,
    _NO_ARCS,
    np.zeros(0, np.int32),
    _NO_LISTS,
    np.zeros((0, 2)),
    _NO_ARCS,
    _NO_LISTS,
)


def _phrase_tree(phrases: dict[tuple[int, ...], int]) -> tuple[AutomatonArrays, Lists]:
    tree, node = prefix_tree(list(phrases))
    released = []
    backoff = []
    for rest in node:
        entries: list[int] = []
        while rest and (not entries or rest not in node):
            length = max((n for n in range(2, len(rest) + 1) if rest[:n] in phrases), default=1)
            entries.append(phrases.get(rest[:length], rest[0]))
            rest = rest[length:]
        released.append(entries)
        backoff.append(node[rest])
    return tree._replace(backoff_state=frozen(np.array(backoff, np.int32))), Lists.of(released)


def _in_case_of(vocabulary: Sequence[str], words: Sequence[str]) -> Sequence[str]:
    """If the two differ in letter case throughout, the words as the vocabulary spells them."""
    known = set(vocabulary)
    if 2 * sum(word in known for word in words) >= len(words):
        return words
    spelling = {fold(word): word for word in reversed(vocabulary)}
    return [word if word in known else spelling.get(fold(word), word) for word in words]


@step
def find_arc(lm: AutomatonArrays, state: Any, word: Any) -> Any:
    """The state's arc for the word, or -1."""
    low = lm.first_arc[state]
    end = lm.first_arc[state + 1]
    size = end - low
    while size > 1:
        half = size >> 1
        low = low + half * (lm.arc_word[low + half] <= word)
        size = size - half
    return np.int64(low) if low < end and lm.arc_word[low] == word else -1


@step
def _back_off(lm: AutomatonArrays, state: Any, word: Any) -> tuple[float, Any]:
    cost = 0.0
    at = np.int64(state)
    while True:
        arc = find_arc(lm, at, word)
        if arc >= 0:
            return cost + lm.arc_cost[arc], np.int64(lm.arc_next[arc])
        if at == ROOT:
            return np.inf, np.int64(at)
        cost = cost + lm.backoff_cost[at]
        at = np.int64(lm.backoff_state[at])


@step
def _entry(lm: Stepper, word_state: int, class_state: int, entry: Any) -> tuple[float, int, int]:
    by_words = lm.entry_costs[entry, 0]
    for place in range(lm.entry_words.first[entry], lm.entry_words.first[entry + 1]):
        cost, word_state = _back_off(lm.words, word_state, lm.entry_words.items[place])
        by_words += cost
    by_classes, class_state = _back_off(lm.classes, class_state, lm.entry_class[entry])
    return -np.logaddexp(-by_words, -by_classes - lm.entry_costs[entry, 1]), word_state, class_state


@step
def _class_step(lm: Stepper, history: Any, token: Any) -> tuple[float, Any]:
    """The tokens of a phrase cost nothing until it is certain which entries they make."""
    nodes = len(lm.phrases.backoff_state)
    class_states = len(lm.classes.backoff_state)
    node = history % nodes
    class_state = history // nodes % class_states
    word_state = history // nodes // class_states
    total = 0.0
    while node != ROOT and find_arc(lm.phrases, node, token) < 0:
        for place in range(lm.released.first[node], lm.released.first[node + 1]):
            cost, word_state, class_state = _entry(lm, word_state, class_state, lm.released.items[place])
            total += cost
        node = np.int64(lm.phrases.backoff_state[node])
    arc = find_arc(lm.phrases, node, token)
    if arc >= 0:
        node = np.int64(lm.phrases.arc_next[arc])
    else:
        cost, word_state, class_state = _entry(lm, word_state, class_state, token)
        total += cost
    return total, (word_state * class_states + class_state) * nodes + node


@step
def _token_step(lm: Stepper, history: Any, token: Any) -> tuple[float, Any]:
    if lm.has_classes:
        return _class_step(lm, history, token)
    if len(lm.packed.levels):
        return packed_step(lm.packed, history, token)
    return _back_off(lm.words, history, token)


@step
def unknown_step(lm: Stepper, history: Any) -> tuple[float, Any]:
    """How much more `<unk>` costs after a history than after none, and the next history.

    What it costs after none is left to the caller: models disagree on that by any amount, or lack the word.
    """
    if not (lm.has_classes or len(lm.packed.levels)) and find_arc(lm.words, ROOT, UNK) < 0:
        backing_off = 0.0
        while history != ROOT:
            backing_off += lm.words.backoff_cost[history]
            history = np.int64(lm.words.backoff_state[history])
        return backing_off if backing_off < np.inf else 0.0, np.int64(ROOT)
    extra = 0.0
    following = np.int64(history)
    for is_after_none in (True, False):  # One call in a loop is compiled in once.
        cost, following = _token_step(lm, ROOT if is_after_none else history, np.int32(UNK))
        extra = cost - extra
    return extra if abs(extra) < np.inf else 0.0, following


@step
def lm_step(lm: Stepper, history: int, word: Any) -> tuple[float, Any]:
    """The cost of a word after a history, and the next history. Go from `lm.start` to `END`."""
    total = 0.0
    for place in range(lm.tokens.first[word], lm.tokens.first[word + 1]):
        cost, history = _token_step(lm, history, lm.tokens.items[place])
        total += cost
    return total, history
