"""From hassil's templates, which join characters, to expansions, which join words."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum, auto
from itertools import permutations, product

from hassil.expression import (
    Alternative,
    Expression,
    Group,
    ListReference,
    Permutation,
    RuleReference,
    Sentence,
    TextChunk,
)

from wfst.grammar.numbers import any_reading
from wfst.grammar.rules import NULL, VOID, Expansion, Series, any_of
from wfst.text.spoken.aloud import TextReader

_MOST_FORMS = 2000  # of one word with brackets in it
_MOST_PERMUTED = 5
_DEEPEST = 60
_LIST = "\ue000"  # stands for a list in the text of a form
_SIGN = re.compile(r"([%°])")

Form = tuple[str | ListReference, ...]


class _Border(Enum):
    NOTHING = auto()
    SPACE = auto()
    LETTER = auto()


class TemplateError(Exception):
    """Why a template cannot be used."""


class Converter:
    """For one block of sentences, which has its own rules and lists."""

    def __init__(
        self, rules: Mapping[str, Sentence], list_of: Callable[[ListReference], Expansion], reader: TextReader
    ) -> None:
        self._rules = rules
        self._list_of = list_of
        self._reader = reader

    def words(self, expression: Expression, depth: int = 0) -> Expansion:
        """The expression stands between spaces."""
        match expression:
            case TextChunk():
                return self._said(expression.text)
            case ListReference():
                return self._list_of(expression)
            case RuleReference():
                return self.words(self._rule(expression, depth), depth + 1)
            case Alternative():
                return _either([self.words(item, depth + 1) for item in expression.items])
            case Permutation():
                parts = [self.words(item, depth + 1) for item in _permutable(expression)]
                return _either([_in_turn(order) for order in permutations(parts)])
        assert isinstance(expression, Group)
        return _in_turn(
            [self._joined(run, depth + 1) for run in self._between_spaces(expression.items, depth)]
        )

    def _between_spaces(self, given: Sequence[Expression], depth: int) -> Iterator[Sequence[Expression]]:
        """Cut where a space is certain, even if it stands inside brackets, as in "[the ]lamp"."""
        items = list(_text_apart(given))
        first = 0
        for at in range(1, len(items) + 1):
            before = self._edges_in_turn(items[at - 1 :: -1], -1, depth)
            after = self._edges_in_turn(items[at:], 0, depth)
            if _Border.LETTER not in before or _Border.LETTER not in after:
                yield items[first:at]
                first = at

    def _edges(self, expression: Expression, side: int, depth: int) -> set[_Border]:
        """What its first (side 0) or last (side -1) character may be."""
        match expression:
            case TextChunk(text=""):
                return {_Border.NOTHING}
            case TextChunk():
                return {_Border.SPACE if expression.text[side].isspace() else _Border.LETTER}
            case ListReference():
                return {_Border.LETTER}
            case RuleReference():
                return self._edges(self._rule(expression, depth), side, depth + 1)
            case Alternative():
                return {edge for item in expression.items for edge in self._edges(item, side, depth + 1)}
            case Permutation():
                return {_Border.SPACE}
        assert isinstance(expression, Group)
        return self._edges_in_turn(expression.items[:: side or 1], side, depth + 1)

    def _edges_in_turn(self, items: Sequence[Expression], side: int, depth: int) -> set[_Border]:
        """`items` begin with the one on that side."""
        found = {_Border.NOTHING}
        for item in items:
            if _Border.NOTHING not in found:
                break
            found = (found - {_Border.NOTHING}) | self._edges(item, side, depth)
        return found

    def _joined(self, run: Sequence[Expression], depth: int) -> Expansion:
        """Parts with no space between them, as in light[s], are written out."""
        if len(run) == 1:
            return self.words(run[0], depth)
        ways = {}
        for form in self._forms_in_turn(run, depth):
            lists = [part for part in form if isinstance(part, ListReference)]
            text = "".join(part if isinstance(part, str) else _LIST for part in form)
            # A list that is joined to letters would make a new word of each entry.
            if not re.search(rf"[\w{_LIST}]{_LIST}|{_LIST}\w", text):
                tokens = re.findall(rf"[{_LIST}%°]|[^\s{_LIST}%°-]+", text)
                parts = iter(map(self._list_of, lists))
                ways[(*tokens, *map(id, lists))] = [
                    next(parts) if each == _LIST else self._said(each) for each in tokens
                ]
        return _either([_in_turn(way) for way in ways.values()])

    def _forms(self, expression: Expression, depth: int) -> list[Form]:
        match expression:
            case TextChunk():
                return [(expression.text,)]
            case ListReference():
                return [(expression,)]
            case RuleReference():
                return self._forms(self._rule(expression, depth), depth + 1)
            case Alternative():
                return [form for item in expression.items for form in self._forms(item, depth + 1)]
            case Permutation():
                orders = permutations(_permutable(expression))
                spaced = ([part for item in order for part in (item, TextChunk(" "))] for order in orders)
                return [(" ", *form) for order in spaced for form in self._forms_in_turn(order, depth + 1)]
        assert isinstance(expression, Group)
        return self._forms_in_turn(expression.items, depth + 1)

    def _forms_in_turn(self, items: Sequence[Expression], depth: int) -> list[Form]:
        forms: list[Form] = [()]
        for item in items:
            endings = self._forms(item, depth)
            if len(forms) * len(endings) > _MOST_FORMS:
                raise TemplateError(
                    f"its brackets join into over {_MOST_FORMS:,} forms with no space between"
                )
            forms = [form + ending for form, ending in product(forms, endings)]
        return forms

    def _rule(self, reference: RuleReference, depth: int) -> Expression:
        if reference.rule_name not in self._rules:
            raise TemplateError(f"there is no rule <{reference.rule_name}>")
        if depth > _DEEPEST:
            raise TemplateError(f"the rule <{reference.rule_name}> uses itself")
        return self._rules[reference.rule_name].expression

    def _said(self, text: str) -> Expansion:
        words = text.split()
        if all(word.replace("'", "").isalpha() for word in words):
            return _in_turn([word.lower() for word in words])
        readings = self._reader.readings(_SIGN.sub(r" \1 ", text))
        return VOID if any(map(str.isdigit, readings[0])) else any_reading(readings)


def _permutable(permutation: Permutation) -> list[Expression]:
    if len(permutation.items) > _MOST_PERMUTED:
        raise TemplateError(f"it permutes over {_MOST_PERMUTED} parts")
    return list(permutation.items)


def _text_apart(items: Sequence[Expression]) -> Iterator[Expression]:
    """A text's first and last words may join their neighbours, and so are items of their own."""
    for item in items:
        if isinstance(item, TextChunk) and (
            parts := re.fullmatch(r"(\S*)(\s.*?)(\S*)", item.text, re.DOTALL)
        ):
            yield from (TextChunk(part) for part in parts.groups() if part)
        else:
            yield item


def _in_turn(parts: Sequence[Expansion]) -> Expansion:
    said = [part for part in parts if part is not NULL]
    if any(part is VOID for part in said):
        return VOID
    return NULL if not said else said[0] if len(said) == 1 else Series(said)


def _either(ways: Sequence[Expansion]) -> Expansion:
    possible = list(dict.fromkeys(way for way in ways if way is not VOID))
    return any_of(possible) if possible else VOID
