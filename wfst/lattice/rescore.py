"""Replace the LM costs of a lattice by another model's, exactly."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64, Int32, Int64
from wfst.errors import StrPath, WfstError
from wfst.jit import kernel, step
from wfst.lattice.disambiguate import MOST_COPIES, costs_to_end
from wfst.lattice.files import load_lattice
from wfst.lattice.lattice import Lattice, OwnCost, concatenate
from wfst.lm.automaton import BOS, ROOT
from wfst.lm.stepper import END, Stepper, check_vocabulary, lm_step, stepper_of, unknown_step, unknown_words
from wfst.lm.store import LanguageModel, open_lm
from wfst.options import ALPHA, WORD_PENALTY, check
from wfst.text.corpus import MARKERS


def rescore(
    lattice: Lattice | StrPath,
    lm: LanguageModel | StrPath | None = None,
    *,
    alpha: float | None = None,
    word_penalty: float | None = None,
) -> Lattice:
    """Give a lattice the costs of another language model, other weights, or both.

    Args:
        lattice: a lattice, or its file.
        lm: a model of any kind, or its file. Each path then has the LM cost that `score_sentences` gives its
            words. None keeps the costs that the lattice has.
        alpha: the weight of the LM's costs. None keeps the lattice's.
        word_penalty: the cost of each word. None keeps the lattice's.

    Returns:
        A lattice of the same sentences. Its `nbest(1)` is the new best.

    >>> import numpy as np, wfst
    >>> lm = lambda *text: wfst.train_lm(wfst.Corpus.from_sentences(text), k=2)
    >>> graph = wfst.build_graph(lm("a", "a", "b"), tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0))
    >>> heard = wfst.Recognizer(graph, lattices=True).transcribe(np.log([[0.2, 0.4, 0.4]]))
    >>> heard.text, wfst.rescore(heard.lattice, lm("b", "b", "a")).nbest(1)[0].text
    ('a', 'b')
    """
    if isinstance(lattice, str | os.PathLike):
        lattice = load_lattice(lattice)
    if not isinstance(lattice, Lattice):
        raise WfstError(
            f"`lattice` is a {type(lattice).__name__}. Give the `.lattice` of a transcript from "
            "wfst.Recognizer(graph, lattices=True), or a lattice's file."
        )
    return Rescorer([lattice], lm, alpha, word_penalty)(lattice)


class _Words(NamedTuple):
    """By the lattice's word."""

    number: Int32  # in the stepper
    is_unknown: Bool  # to the model
    own_cost: Float64  # inf if it has none
    backs_off: Bool


class Rescorer:
    """Rescores any of the lattices that it was made with. Threads may share it.

    `before` are the words that come before each lattice, with `<s>` if they start a sentence.
    """

    def __init__(
        self,
        lattices: Iterable[Lattice],
        lm: LanguageModel | StrPath | None,
        alpha: float | None,
        word_penalty: float | None,
        before: Sequence[str] = (MARKERS[BOS],),
    ) -> None:
        check("alpha", alpha, ALPHA)
        check("word_penalty", word_penalty, WORD_PENALTY)
        self._alpha = alpha
        self._word_penalty = word_penalty
        self._stepper = None
        if lm is not None:
            name = os.fspath(lm) if isinstance(lm, str | os.PathLike) else "the language model"
            heard = {w: w in each.own_costs for each in lattices for w in each.words[1:]}
            # Words with their own cost come last: no model needs to have them.
            words = ["", *sorted(heard, key=heard.__getitem__)]
            self._number = {word: number for number, word in enumerate(words)}
            context = [word for word in before if word != MARKERS[BOS]]
            stepper = stepper_of(open_lm(lm), [*words, *context])
            self._is_unknown = np.isin(np.arange(len(words)), unknown_words(stepper))
            check_vocabulary(stepper, words[: len(words) - sum(heard.values())], "the lattices'", name)
            start = stepper.start if MARKERS[BOS] in before else ROOT
            if context:
                start = _history_after(stepper, start, len(words))
            self._stepper = stepper._replace(start=int(start))

    def __call__(self, lattice: Lattice) -> Lattice:
        if not lattice.has_lm_costs and (self._stepper, self._alpha) != (None, None):
            raise WfstError(
                "the lattice is from a foreign graph, whose LM costs cannot be told from the rest. "
                "Decode with a graph from wfst graph."
            )
        alpha = lattice.alpha if self._alpha is None else float(self._alpha)
        penalty = lattice.word_penalty if self._word_penalty is None else float(self._word_penalty)
        lattice = replace(lattice, alpha=alpha, word_penalty=penalty)
        if self._stepper is None:
            return lattice
        own = [lattice.own_costs.get(word, OwnCost(np.inf, False)) for word in lattice.words]
        numbers = np.array([0, *map(self._number.__getitem__, lattice.words[1:])], np.int32)
        costs = np.array([each.cost for each in own])
        backs_off = np.array([each.backs_off for each in own])
        words = _Words(numbers, self._is_unknown[numbers], costs, backs_off)
        parts = [_expanded(part, words, self._stepper) for part in lattice.utterances()]
        return concatenate(parts, [0] * len(parts))


def _expanded(lattice: Lattice, words: _Words, stepper: Stepper) -> Lattice:
    """Each node is split by the LM histories that reach it."""
    dag = lattice.acyclic()
    nodes = len(lattice.node_frames)
    first_arc = np.searchsorted(dag.source, np.arange(nodes + 1))
    room = 8 * len(dag.word)
    while (
        len((found := _expand(first_arc, dag.target, dag.word, words, stepper, lattice.is_final, room))[0])
        == 0
    ):
        if (room := 8 * room) > 8 * MOST_COPIES:
            raise WfstError(
                "the rescored lattice would not fit in memory. Decode with a narrower `lattice_beam`."
            )
    rows, lm_costs, node_of = found
    order = np.argsort(node_of, kind="stable")
    number = np.argsort(order)
    arcs = lattice.arcs[rows[:, 2]]
    arcs["source"] = number[rows[:, 0]]
    arcs["target"] = number[rows[:, 1]]
    # Rejected speech is one arc with no word, and no model prices it.
    is_rejected = lattice.writer.rejects & (arcs["word"] == 0)
    arcs["lm"] = np.where(is_rejected, arcs["lm"], lm_costs)
    arcs = arcs[np.argsort(arcs["source"], kind="stable")]
    rescored = replace(lattice, arcs=arcs, node_frames=lattice.node_frames[node_of[order]])
    if not np.isfinite(costs_to_end(rescored.acyclic(), len(order))[0]):
        raise WfstError(
            "the language model gives no sentence of the lattice any probability. Use one that has <unk>."
        )
    return rescored


@kernel
def _history_after(lm: Stepper, history: int, first_word: int) -> int:
    """Step through the stepper's own words, from this one on."""
    for word in range(first_word, len(lm.tokens.first) - 1):
        history = lm_step(lm, history, np.int32(word))[1]
    return history


@step
def _word_cost(words: _Words, lm: Stepper, history: Any, word: Any) -> tuple[float, Any]:
    """The cheaper of the model's cost and the word's own, with which it is `<unk>` to the model."""
    cost, following = lm_step(lm, history, words.number[word])
    own = words.own_cost[word]
    if own < np.inf:
        backing_off, after_unknown = unknown_step(lm, history)
        own += backing_off if words.backs_off[word] else 0.0
        if words.is_unknown[word] or own < cost:
            return own, np.int64(after_unknown)
    return cost, np.int64(following)


@kernel
def _expand(
    first_arc: Int64, target: Int32, word: Int32, words: _Words, lm: Stepper, is_final: bool, room: int
) -> tuple[Int64, Float64, Int64]:
    """Rows of a source, a target and the old arc; their costs; each node's old one. Empty if no room."""
    last = len(first_arc) - 2
    rows = np.empty((room, 3), np.int64)
    costs = np.empty(room)
    node_of = np.empty(room + 1, np.int64)
    history = np.empty(room + 1, np.int64)
    earlier = np.empty(room + 1, np.int64)
    newest = np.full(last + 1, -1, np.int64)  # by old node: a list of its new ones
    node_of[0] = 0
    history[0] = lm.start
    earlier[0] = -1
    newest[0] = 0
    nodes = 1
    count = 0
    for node in range(last):
        source = newest[node]
        while source >= 0:
            for arc in range(first_arc[node], first_arc[node + 1]):
                if count == room:
                    return rows[:0], costs, node_of
                cost = 0.0
                following = history[source]
                if word[arc]:
                    cost, following = _word_cost(words, lm, following, word[arc])
                if target[arc] == last:
                    cost = cost + (lm_step(lm, following, np.int32(END))[0] if is_final else 0.0)
                    following = 0
                copy = newest[target[arc]]
                while copy >= 0 and history[copy] != following:
                    copy = earlier[copy]
                if copy < 0:
                    node_of[nodes] = target[arc]
                    history[nodes] = following
                    earlier[nodes] = newest[target[arc]]
                    copy = nodes
                    newest[target[arc]] = nodes
                    nodes = nodes + 1
                rows[count, 0] = source
                rows[count, 1] = copy
                rows[count, 2] = arc
                costs[count] = cost
                count += 1
            source = earlier[source]
    return rows[:count], costs[:count], node_of[:nodes]
