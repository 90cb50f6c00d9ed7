"""The right-hand side of a JSGF rule, which is also a line of a list of sentences."""

import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

from wfst.errors import InputError
from wfst.grammar.rules import (
    NULL,
    VOID,
    Choice,
    Expansion,
    Line,
    Numbers,
    Reference,
    Repeat,
    Rule,
    Series,
    Tagged,
    Verbatim,
    any_of,
    optional,
)
from wfst.grammar.slots import Slot
from wfst.progress import log
from wfst.words import prose_word

MOST_NUMBERS = 10_001

_DEEPEST = 100
_TOKEN = re.compile(
    r"""(?P<space>\s+|//[^\n]*|/\*.*?\*/)
    |<(?P<rule>[^<>\s]+)>
    |\{(?P<tag>(?:\\.|[^\\}])*+)\}
    |"(?P<quoted>(?:\\.|[^\\"\n])*+)"
    |/(?!\*)(?P<weight>[^/\n]*)/
    |(?P<sign>[;=|*+()\[\]])
    |(?P<word>[^\s;=|*+<>()\[\]{}/"]++(?:(?<=\d)[ ]%)?)""",
    re.VERBOSE | re.DOTALL,
)
_RANGE = re.compile(r"(-?\d{1,15})\.\.(-?\d{1,15})(?:,(\d{1,15}))?( ?%)?")
_SLOT = re.compile(r"\$([^\W\d][\w-]*)[.,:!?]*")
# In Home Assistant's templates, these make one word of both parts.
_JOINED = re.compile(r"[^\W\d_]+[\[(][\w' |]+[\])]|[\[(][\w'|]+[\])][^\W\d_]+")
_BEFORE_LIST = {"the", "a", "an", "my", "in", "to", "for", "of", "at"}
_SPECIAL_RULES: dict[str, Expansion] = {"NULL": NULL, "VOID": VOID}
_CLOSING = {"(": ")", "[": "]"}
_STRAY = {
    "<": "write a rule's name as <name>, with no spaces",
    "{": "end the tag with }",
    '"': "close the quotation on the same line",
    "/": "write a weight as /2/, and end a comment with */",
}


class Token(NamedTuple):
    kind: str  # a group of _TOKEN, the sign itself, or "end"
    text: str
    line: Line

    def __str__(self) -> str:
        forms = {"end": "the end", "rule": "<{}>", "tag": "the tag {{{}}}", "weight": "the weight /{}/"}
        return forms.get(self.kind, "'{}'").format(self.text)


def _scan(text: str, line: Line) -> Iterator[Token]:
    at = 0
    last = line
    while at < len(text):
        if (found := _TOKEN.match(text, at)) is None:
            raise line.error(f"{text[at]!r} is out of place", _STRAY.get(text[at], "take it out"))
        kind = str(found.lastgroup)
        at = found.end()
        if kind != "space":
            yield Token(found[kind] if kind == "sign" else kind, found[kind], last := line)
        if breaks := found[0].count("\n"):
            line = Line(line.path, line.number + breaks)
    yield Token("end", "", last)


class Parser:
    """Reads the texts of one grammar, and keeps its rules and the references to rules."""

    def __init__(self, is_prose: bool = False) -> None:
        """With `is_prose`, the punctuation around a word is no part of it."""
        self.rules: dict[str, Rule] = {}
        self.references: list[Reference] = []
        self.size = 0
        self.has_tags = False
        self._is_prose = is_prose

    def begin(self, text: str, line: Line) -> None:
        _warn_of_joined(text, line)
        self._tokens = _scan(text, line)
        self.next = next(self._tokens)

    def take(self) -> Token:
        taken = self.next
        self.next = next(self._tokens, self.next)
        self.size += 1
        return taken

    def accept(self, kind: str, text: str | None = None) -> bool:
        """Take the next token if it is this."""
        return self.next.kind == kind and text in (None, self.next.text) and bool(self.take())

    def expect(self, kind: str, wanted: str, remedy: str) -> Token:
        if self.next.kind != kind:
            raise self.next.line.error(f"expected {wanted}, and found {self.next}", remedy)
        return self.take()

    def define(self, is_public: bool = False) -> None:
        """Read `<name> = expansion`."""
        remedy = "write a rule as '<name> = these words | those words;'"
        _, name, line = self.expect("rule", "a rule", remedy)
        self.expect("=", "=", remedy)
        if name in _SPECIAL_RULES:
            raise line.error(f"<{name}> has a fixed meaning", "give the rule another name")
        if name in self.rules:
            cause = f"<{name}> was already defined in line {self.rules[name].line.number}"
            raise line.error(cause, "join the two with |, or rename one")
        self.rules[name] = Rule(name, self.alternatives(), line, is_public)

    def alternatives(self, depth: int = 0) -> Expansion:
        items = list[Expansion]()
        weights = []
        line = self.next.line
        while not items or self.accept("|"):
            if self.next.kind == "weight":
                weights.append(_weight(self.take()))
            items.append(self._series(depth))
        if not weights:
            return any_of(items)
        if len(weights) < len(items):
            raise line.error("only some of these alternatives have a weight", "give one to each, or to none")
        if not any(weights):
            raise line.error("every alternative has the weight 0", "give one of them more")
        kept = [(item, weight) for item, weight in zip(items, weights, strict=True) if weight]
        total = math.log(sum(weights))
        return Choice([item for item, _ in kept], [total - math.log(weight) for _, weight in kept])

    def _series(self, depth: int) -> Expansion:
        items = []
        while self.next.kind in ("word", "quoted", "rule", "(", "["):
            item = self._item(depth)
            operators = 0
            while self.next.kind in ("*", "+", "tag"):
                kind, text, line = self.take()
                _check_depth(depth + (operators := operators + 1), line)
                if kind == "tag":
                    _warn_of_list(item, text, line)
                    item = Tagged(item, _unescaped(text).strip(), line)
                    self.has_tags = True
                else:
                    item = Repeat(item) if kind == "+" else optional(Repeat(item))
            items.append(item)
        if self.next.kind == "weight":
            raise self.next.line.error(f"{self.next} is inside an alternative", "put it at the start of one")
        if not items:
            remedy = "put what may be left out in [ ], and a tag, * or + after what it applies to"
            raise self.next.line.error(f"expected a word, and found {self.next}", remedy)
        return items[0] if len(items) == 1 else Series(items)

    def _item(self, depth: int) -> Expansion:
        kind, text, line = self.take()
        if kind in _CLOSING:
            _check_depth(depth, line)
            inner = self.alternatives(depth + 1)
            self.expect(_CLOSING[kind], _CLOSING[kind], f"close the {kind} of line {line.number}")
            return inner if kind == "(" else optional(inner)
        if kind == "rule":
            if text in _SPECIAL_RULES:
                return _SPECIAL_RULES[text]
            self.references.append(Reference(text, line))
            return self.references[-1]
        if kind == "quoted":
            words = _unescaped(text).split()
            if any(word[0] + word[-1] == "<>" for word in words):
                raise line.error(f'"{text}" is a symbol, and no word', "take out the quotes or the < >")
            return Series([self._word(word) for word in words])
        if slot := _SLOT.fullmatch(text):
            return Verbatim(Slot(slot[1], slot[1]).symbol)
        word = self._word(text)
        if isinstance(word, str) and re.search(r"\d\.\.|\.\.\d", word):
            return _numbers(word, line)
        return word

    def _word(self, text: str) -> Expansion:
        return (prose_word(text) or NULL) if self._is_prose else text


def undefined(reference: Reference, known: list[str], remedy: str) -> InputError:
    like = get_close_matches(reference.name, known, 1)
    return reference.line.error(
        f"there is no rule <{reference.name}>", f"write <{like[0]}>, or {remedy}" if like else remedy
    )


def _warn_of_joined(text: str, line: Line) -> None:
    code = "".join(_blanked(found) for found in _TOKEN.finditer(text))
    if found := _JOINED.search(code):
        log.warning(
            f"{line.path}, line {line.number + code.count(chr(10), 0, found.start())}: {found[0]} is read as "
            "separate words. For one word in two forms, write both out, as in (light | lights)."
        )


def _blanked(token: re.Match[str]) -> str:
    """Comments, tags and quotations hold no brackets that count."""
    return re.sub(".", " ", token[0]) if token.lastgroup in ("space", "tag", "quoted") else token[0]


def _warn_of_list(item: Expansion, tag: str, line: Line) -> None:
    word = item.items[0] if isinstance(item, Choice) and item.items[1:] == [NULL] else item
    if isinstance(word, str) and word.lower() in _BEFORE_LIST:
        log.warning(
            f"{line.path}, line {line.number}: {{{tag}}} is a tag on the word {word!r}. For a list, write "
            f"<{tag}> and give it a rule, or ${tag} and give its entries in `slots`."
        )


def _check_depth(depth: int, line: Line) -> None:
    if depth >= _DEEPEST:
        raise line.error(f"this is nested over {_DEEPEST} deep", "move a part of it into a rule")


def _unescaped(text: str) -> str:
    return re.sub(r'\\([\\{}"])', r"\1", text)


def _weight(token: Token) -> float:
    try:
        weight = float(token.text.strip().rstrip("fF"))  # Java writes 0.5f.
    except ValueError:
        weight = math.nan
    if not 0 <= weight < 1e100:
        raise token.line.error(f"/{token.text}/ is not a weight", "give a number from 0 up, as in /2.5/")
    return weight


def _numbers(text: str, line: Line) -> Numbers:
    found = _RANGE.fullmatch(text)
    if found is None or int(found[1]) > int(found[2]) or not int(found[3] or 1):
        raise line.error(f"{text} is not a range", "write it as 1..20, or with a step as 0..100,5")
    values = range(int(found[1]), int(found[2]) + 1, int(found[3] or 1))
    if len(values) > MOST_NUMBERS:
        cause = f"{text} has {len(values):,} numbers, and a range may have {MOST_NUMBERS:,}"
        raise line.error(cause, "build it from parts, as in: [1..999 thousand] 1..999")
    return Numbers(values, "%" if found[4] else "", line)
