"""From rules to an automaton, built from its end so that whatever has the same continuation is shared."""

import math
from typing import NamedTuple

from wfst.errors import InputError
from wfst.grammar.numbers import GrammarNumbers
from wfst.grammar.rules import (
    Choice,
    Expansion,
    Line,
    Numbers,
    Reference,
    Repeat,
    Rule,
    Rules,
    Series,
    Tagged,
    Verbatim,
)
from wfst.grammar.symbols import OPEN, TAG, TYPED, symbol

END = 0  # the one final state

_MOST_STEPS = 400_000  # beyond those that the length of the file accounts for
_DEEPEST_LOOK = 200
_HALF = math.log(2)


class WordAcceptor(NamedTuple):
    """An acceptor of words and marks. A state has either one labelled arc, or epsilon arcs."""

    start: int
    labelled: dict[int, tuple[str, int]]  # a symbol and a target
    epsilons: dict[int, list[tuple[float, int]]]  # costs and targets
    tag_lines: dict[str, Line]


class _Call(NamedTuple):
    """One use of a rule."""

    following: int
    unfinished: tuple[Reference, ...]  # the references around it after which more is to come


def expand(rules: Rules, spell_numbers: bool, language: str | None) -> WordAcceptor:
    """A range is always spelled out, and with `spell_numbers` any other number is too."""
    return _Expander(rules, spell_numbers, language or rules.language).run()


class _Expander:
    def __init__(self, rules: Rules, spell_numbers: bool, language: str | None) -> None:
        self._rules = rules
        self._spell_numbers = spell_numbers
        self._numbers = GrammarNumbers(language, rules.path)
        self._before: dict[tuple[str, int], int] = {}  # the state that reads a symbol and goes to a state
        self._epsilons: dict[int, list[tuple[float, int]]] = {}
        self._entries: dict[tuple[Rule, int], int] = {}
        self._waiting: list[tuple[Rule, int, _Call]] = []
        self._spoken: dict[tuple[str, range | None], Expansion] = {}
        self._tag_lines: dict[str, Line] = {}
        self._least: dict[Rule, int] = {}
        self._steps_left = _MOST_STEPS + 10 * rules.size

    def run(self) -> WordAcceptor:
        start = self._state_before(self._rules.sentences, END, _Call(END, ()))
        while self._waiting:
            rule, entry, call = self._waiting.pop()
            self._epsilons[entry].append((0.0, self._state_before(rule.body, call.following, call)))
        labelled = {state: arc for arc, state in self._before.items()}
        return WordAcceptor(start, labelled, self._epsilons, self._tag_lines)

    def _state_before(self, item: Expansion, following: int, call: _Call) -> int:
        """A state from which saying the item leads to `following`."""
        self._steps_left -= 1
        if self._steps_left < 0:
            raise self._too_large(call)
        match item:
            case str() if self._spell_numbers and not item.isalpha():
                return self._number(item, following)
            case str():
                return self._reading(item, following)
            case Verbatim():
                return self._reading(item.name, following)
            case Series():
                for part in reversed(self._numbers.joined(item.items) if self._spell_numbers else item.items):
                    following = self._state_before(part, following, call)
                return following
            case Choice():
                starts = [self._state_before(part, following, call) for part in item.items]
                return self._branching(list(zip(item.costs, starts, strict=True)))
            case Repeat():
                again = self._branching([(_HALF, following)])
                start = self._state_before(item.item, again, call)
                self._epsilons[again].append((_HALF, start))
                return start
            case Tagged():
                self._tag_lines.setdefault(name := symbol(TAG, item.tag), item.line)
                return self._reading(
                    OPEN, self._state_before(item.item, self._reading(name, following), call)
                )
            case Numbers():
                self._steps_left -= 3 * len(item.values)
                starts = [self._number(f"{value}{item.unit}", following, item) for value in item.values]
                return self._branching([(math.log(len(starts)), start) for start in starts])
            case Reference():
                return self._entry(item, following, call)

    def _entry(self, reference: Reference, following: int, call: _Call) -> int:
        """Right recursion meets a rule again with the same continuation, and so becomes a loop."""
        rule = reference.rule
        unfinished = call.unfinished
        assert rule is not None
        if following != call.following:
            if reference in unfinished:
                raise reference.line.error(
                    f"<{reference.name}> leads back to itself with more to come (left or inner recursion)",
                    "repeat with + or *, or put it last in its rule, with no tag after it",
                )
            unfinished = (*unfinished, reference)
        if rule not in self._least and self._least_steps(reference, 0) > self._steps_left:
            raise self._too_large(_Call(following, (reference,)))
        if (rule, following) not in self._entries:
            entry = self._entries[rule, following] = self._branching([])
            self._waiting.append((rule, entry, _Call(following, unfinished)))
        return self._entries[rule, following]

    def _least_steps(self, item: Expansion, depth: int) -> int:
        """A low estimate, which finds rules that double at each level without writing them out."""
        match item:
            case _ if depth > _DEEPEST_LOOK:
                return 1
            case Series() | Choice():
                steps = [self._least_steps(part, depth + 1) for part in item.items]
                return sum(steps) if isinstance(item, Series) else len(steps) + max(steps, default=0)
            case Repeat() | Tagged():
                return self._least_steps(item.item, depth + 1)
            case Reference(rule=Rule() as rule):
                if rule not in self._least:
                    self._least[rule] = 0  # for a reference from within
                    self._least[rule] = self._least_steps(rule.body, depth + 1)
                return self._least[rule]
        return 1

    def _number(self, typed: str, following: int, among: Numbers | None = None) -> int:
        key = (typed, among.values if among else None)
        if key not in self._spoken:
            value = typed.removesuffix("%")
            said = self._numbers.in_range(int(value), among) if among else self._numbers.typed(typed)
            if said is not None and self._rules.has_tags:
                said = Series([OPEN, said, symbol(TYPED, typed)])
            self._spoken[key] = typed if said is None else said
        return self._words_before(self._spoken[key], following)

    def _words_before(self, item: Expansion, following: int) -> int:
        """As `_state_before`, for words that are already spelled out."""
        if isinstance(item, Series):
            for part in reversed(item.items):
                following = self._words_before(part, following)
            return following
        if isinstance(item, Choice):  # The ways to say one number cost nothing.
            return self._branching([(0.0, self._words_before(part, following)) for part in item.items])
        assert isinstance(item, str)
        return self._reading(item, following)

    def _reading(self, name: str, following: int) -> int:
        return self._before.setdefault((name, following), len(self._before) + len(self._epsilons) + 1)

    def _branching(self, arcs: list[tuple[float, int]]) -> int:
        state = len(self._before) + len(self._epsilons) + 1
        self._epsilons[state] = arcs
        return state

    def _too_large(self, call: _Call) -> InputError:
        remedy = "use large rules in fewer places, or repeat them with + or *"
        if not call.unfinished:
            return InputError(self._rules.path, "the grammar is too large once it is written out", remedy)
        outermost = call.unfinished[0]
        return outermost.line.error(
            f"the grammar grows too large as <{outermost.name}> is written out", remedy
        )
