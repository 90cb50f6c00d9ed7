"""G: the language model as an acceptor of words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wfst.arrays import Bool, Float32
from wfst.compiler.exact_backoff import ArcColumns, split_backoff_states
from wfst.compiler.options import Backoff
from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays, fst_from_arcs, only_arcs
from wfst.fst.symbols import EPSILON
from wfst.lm.automaton import BOS, EOS, UNK, BackoffAutomaton
from wfst.lm.subwords import is_subword

NamedArc = tuple[int, str, float, int]  # source, symbol ("" for epsilon), cost, target

_IMPOSSIBLE = 1e9  # stands for an infinite cost where costs are subtracted


@dataclass(frozen=True, eq=False)
class Grammar:
    """A transducer from the words that are heard to those that are written, which are mostly the same.

    It need not be deterministic, but has no cycle of arcs that hear nothing.
    """

    fst: FstArrays
    words: Sequence[str]  # by label; entry 0 is <eps>
    subwords: bool = False
    language: str | None = None  # in which the entries of its slots are read. None is English.

    @property
    def rewrites(self) -> bool:
        """Whether it writes other words than it hears."""
        return bool((self.fst.arcs["ilabel"] != self.fst.arcs["olabel"]).any())

    @property
    def heard(self) -> FstArrays:
        """The acceptor of what it hears."""
        if not self.rewrites:
            return self.fst
        arcs = self.fst.arcs.copy()
        arcs["olabel"] = arcs["ilabel"]
        return replace(self.fst, arcs=arcs)

    @property
    def heard_words(self) -> list[str]:
        return [self.words[label] for label in np.union1d(self.fst.arcs["ilabel"], [0]).tolist()]


def grammar_of(lm: BackoffAutomaton, backoff: Backoff = "epsilon", wanted: Bool | None = None) -> Grammar:
    """G for a back-off automaton, less any words not `wanted`. Words but `<unk>` keep their numbers."""
    is_kept = np.ones(len(lm.words), np.bool_) if wanted is None else wanted.copy()
    is_kept[[BOS, EOS]] = False, True
    source = np.repeat(np.arange(lm.num_states), np.diff(lm.first_arc))
    word = np.where(lm.arc_word == UNK, len(lm.words), lm.arc_word).astype(np.int64)
    arcs = ArcColumns(source, word, lm.arc_cost.astype(np.float64), lm.arc_next.astype(np.int64))
    arcs = arcs.take(is_kept[lm.arc_word])
    lower = np.where(lm.backoff_cost < np.inf, lm.backoff_state, -1).astype(np.int64)
    cost = np.where(lower >= 0, lm.backoff_cost, 0).astype(np.float64)
    if backoff == "exact":
        finite = arcs._replace(cost=np.minimum(arcs.cost, _IMPOSSIBLE))
        arcs = split_backoff_states(finite, lower, cost)
    elif backoff == "epsilon":
        arcs = ArcColumns.join(
            arcs, ArcColumns.epsilons(np.arange(lm.num_states), cost, lower).take(lower >= 0)
        )
    else:
        raise WfstError(f"there is no back-off form {backoff!r}. Choose epsilon or exact.")
    words = (EPSILON, *lm.words[1:], lm.words[UNK])
    return Grammar(_acceptor(lm.start, arcs.take(arcs.cost < _IMPOSSIBLE / 2)), words, is_subword(lm.words))


def _acceptor(start: int, arcs: ArcColumns) -> FstArrays:
    """Turn `</s>` arcs into final weights, and close up the states that nothing mentions."""
    is_used = np.bincount(np.concatenate(([start], arcs.source, arcs.target))) > 0
    number = np.cumsum(is_used) - 1
    ends = arcs.take(arcs.word == EOS)
    arcs = arcs.take(arcs.word != EOS)
    final = np.full(number[-1] + 1, np.inf)
    np.minimum.at(final, number[ends.source], ends.cost)
    source = number[arcs.source]
    target = number[arcs.target]
    return fst_from_arcs(number[start], final, source, arcs.word, arcs.word, arcs.cost, target)


def only_words(grammar: Grammar, wanted: Bool) -> Grammar:
    """Drop the arcs that hear unwanted words, and number the words that still have an arc from 1."""
    label = grammar.fst.arcs["ilabel"]
    fst = only_arcs(grammar.fst, wanted[label] | (label == 0))
    is_used = np.zeros(len(wanted), np.bool_)
    is_used[0] = is_used[fst.arcs["ilabel"]] = is_used[fst.arcs["olabel"]] = True
    number = np.cumsum(is_used, dtype=np.int32) - 1
    for side in ("ilabel", "olabel"):
        fst.arcs[side] = number[fst.arcs[side]]
    return Grammar(fst, [grammar.words[word] for word in np.flatnonzero(is_used).tolist()], grammar.subwords)


def extended_grammar(grammar: Grammar, start: int, final: list[float], arcs: Sequence[NamedArc]) -> Grammar:
    """G with more states, which have these final costs, and more arcs, whose symbols are new."""
    fst = grammar.fst
    (sources, names, costs, targets) = zip(*arcs, strict=True)
    new = {name: label for label, name in enumerate(dict.fromkeys(filter(None, names)), len(grammar.words))}
    labels = [new.get(name, 0) for name in names]
    added = {"ilabel": labels, "olabel": labels, "weight": costs, "nextstate": targets}
    fields = (np.append(fst.arcs[field], values) for field, values in added.items())
    finals = np.append(fst.final, final)
    extended = fst_from_arcs(int(start), finals, np.append(fst.sources(), sources), *fields)
    return Grammar(extended, [*grammar.words, *new])


def weighted_grammar(fst: FstArrays, alpha: float, word_penalty: float) -> FstArrays:
    """G with its costs scaled, and a penalty for each word that it hears."""
    arcs = fst.arcs.copy()
    arcs["weight"] = np.float32(alpha) * arcs["weight"] + np.float32(word_penalty) * (arcs["ilabel"] > 0)
    final = np.multiply(fst.final, np.float32(alpha), out=fst.final.copy(), where=fst.final < np.inf)
    return replace(fst, arcs=arcs, final=final)


def cost_to_end(fst: FstArrays) -> Float32:
    """The least cost of ending at each state, after any epsilon arcs."""
    epsilons = fst.arcs["ilabel"] == 0
    source = fst.sources()[epsilons]
    arcs = fst.arcs[epsilons]
    cost = fst.final.copy()
    while (better := (offer := arcs["weight"] + cost[arcs["nextstate"]]) < cost[source]).any():
        np.minimum.at(cost, source[better], offer[better])
    return cost
