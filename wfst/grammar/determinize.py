"""From a grammar's automaton to G: no epsilon arcs but marks, and one path for sentences that start alike.

This is Mohri's weighted subset construction, in the tropical semiring. It is here so that a grammar does not
need pynini.
"""

import heapq
import math

import numpy as np

from wfst.errors import InputError
from wfst.fst.arrays import FstArrays, fst_from_arcs, only_arcs
from wfst.fst.paths import on_epsilon_cycles
from wfst.fst.symbols import EPSILON
from wfst.grammar.expand import END, WordAcceptor
from wfst.grammar.symbols import TAG, is_mark, text_of

_Subset = tuple[tuple[int, float], ...]  # states, each with the cost that it still owes

_GROWTH = 8
_SPARE_STEPS = 20_000
_MOST_STEPS = 2_000_000


def to_transducer(automaton: WordAcceptor, path: str) -> tuple[FstArrays, list[str]]:
    """G and its word table. Marks are written, and not heard."""
    size = len(automaton.labelled) + sum(map(len, automaton.epsilons.values()))
    automaton = _without_dead_ends(automaton)
    # Some automata have no deterministic form, or a huge one. They keep their paths apart, at the same costs.
    built = _subsets(automaton, True, _GROWTH * size + _SPARE_STEPS)
    built = built or _subsets(automaton, False, _GROWTH * size + _MOST_STEPS)
    if built is None:
        remedy = "shorten its longest run of optional parts, or repeat them with *"
        raise InputError(path, "the grammar is too large once it is written out", remedy)
    fst, words = built
    fst.arcs["ilabel"][np.array([is_mark(word) for word in words])[fst.arcs["ilabel"]]] = 0
    if not fst.arcs["ilabel"].any():
        remedy = "give it a sentence of words, with no <VOID> in it and an end to each recursion"
        raise InputError(path, "the grammar accepts no sentence", remedy)
    _check_tags(fst, words, automaton, path)
    return fst, words


def _without_dead_ends(automaton: WordAcceptor) -> WordAcceptor:
    sources: dict[int, list[int]] = {}
    for state, (_, target) in automaton.labelled.items():
        sources.setdefault(target, []).append(state)
    for state, arcs in automaton.epsilons.items():
        for _, target in arcs:
            sources.setdefault(target, []).append(state)
    alive = {END}
    waiting = [END]
    while waiting:
        new = set(sources.get(waiting.pop(), ())) - alive
        alive |= new
        waiting += new
    return automaton._replace(
        labelled={state: arc for state, arc in automaton.labelled.items() if state in alive}
    )


def _closure(automaton: WordAcceptor, subset: _Subset) -> dict[int, float]:
    """The least cost of each state that epsilon arcs lead to. No cost is negative."""
    costs: dict[int, float] = {}
    heap = sorted((cost, state) for state, cost in subset)
    while heap:
        cost, state = heapq.heappop(heap)
        if state not in costs:
            costs[state] = cost
            for more, target in automaton.epsilons.get(state, ()):
                heapq.heappush(heap, (cost + more, target))
    return costs


def _subsets(automaton: WordAcceptor, merge: bool, steps: int) -> tuple[FstArrays, list[str]] | None:
    """None if it takes more steps. Without `merge`, each subset is one state, so only the epsilons go."""
    subsets: list[_Subset] = [((automaton.start, 0.0),)]
    state_of = {subsets[0]: 0}
    label_of = {EPSILON: 0}
    final = []
    arcs = []
    for source, subset in enumerate(subsets):
        reached = _closure(automaton, subset)
        if (steps := steps - len(reached)) < 0:
            return None
        final.append(reached.get(END, math.inf))
        groups: dict[tuple[str, int], dict[int, float]] = {}
        for state, cost in reached.items():  # The cheapest come first.
            if state in automaton.labelled:
                name, target = automaton.labelled[state]
                groups.setdefault((name, 0 if merge else target), {}).setdefault(target, cost)
        for (name, _), targets in groups.items():
            least = min(targets.values())
            following = tuple(sorted((target, round(cost - least, 6)) for target, cost in targets.items()))
            if state_of.setdefault(following, len(subsets)) == len(subsets):
                subsets.append(following)
            label = label_of.setdefault(name, len(label_of))
            arcs.append((source, label, label, least, state_of[following]))
    return fst_from_arcs(0, final, *np.reshape(arcs, (-1, 5)).T), list(label_of)


def _check_tags(fst: FstArrays, words: list[str], automaton: WordAcceptor, path: str) -> None:
    """A tag that can repeat while nothing is said would come back any number of times."""
    cycles = np.zeros(fst.num_arcs, np.bool_)
    cycles[on_epsilon_cycles(fst, path)] = True
    if not cycles.any():
        return
    # Every state that is left has an arc that is left, so a walk along them comes into a cycle.
    left = only_arcs(fst, cycles)
    seen = dict[int, str]()
    state = int(left.sources()[0])
    while state not in seen:
        _, label, _, target = left.arcs[left.first_arc[state]].tolist()
        seen[state] = words[label]
        state = target
    name = next(name for name in reversed(seen.values()) if name.startswith(TAG))
    cause = f"the tag {{{text_of(name)}}} can repeat while nothing is said"
    raise automaton.tag_lines[name].error(cause, "put it inside the brackets, as in [please {polite}]*")
