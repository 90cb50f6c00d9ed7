"""Home Assistant's intents as rules. A sentence is tagged with its slots, and last with its intent.

A list that the files do not define, such as {name} or {area}, is a slot. So is a wildcard, since a grammar
cannot hear any words whatever.
"""

import functools
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from hassil.expression import ListReference, TextChunk
from hassil.intents import IntentData, Intents, RangeSlotList, TextSlotList, TextSlotValue
from hassil.parse_expression import parse_sentence
from hassil.util import check_excluded_context, check_required_context
from unicode_rbnf import RbnfEngine
from unicode_rbnf.engine import RbnfError

from wfst.errors import InputError, StrPath
from wfst.grammar.home_assistant.templates import Converter, TemplateError
from wfst.grammar.numbers import any_reading
from wfst.grammar.rules import (
    NULL,
    VOID,
    Choice,
    Expansion,
    Line,
    Rules,
    Series,
    Verbatim,
    any_of,
    one_valued,
    valued,
)
from wfst.grammar.slots import Slot
from wfst.grammar.symbols import symbol
from wfst.grammar.syntax import MOST_NUMBERS
from wfst.progress import log
from wfst.text.spoken.aloud import reader_for
from wfst.words import some

INTENT = "intent"  # the tag's name

_LIST = "<list:"
_SKIP_COST = 2.0  # of a word such as "please"
_STEPS_A_CHARACTER = 5
_MOST_FORMS = 4  # of a number


def rules_of(intents: Intents, source: StrPath) -> Rules:
    return _IntentReader(intents, Line(os.fspath(source), 0)).rules()


class _IntentReader:
    def __init__(self, intents: Intents, line: Line) -> None:
        self._intents = intents
        self._line = line
        self._reader = reader_for(intents.language)
        self._lists: dict[str, Expansion] = {}
        self._names: dict[object, str] = {}
        self._slots: set[str] = set()
        self._left_out: list[str] = []
        self._size = 0

    def rules(self) -> Rules:
        intents = self._intents
        blocks = [(name, data) for name, intent in intents.intents.items() for data in intent.data]
        sentences = [sentence for name, data in blocks for sentence in self._sentences(name, data)]
        path = self._line.path
        if not sentences:
            raise InputError(
                path, f"no sentence can be used. {some(self._left_out, 3)}", "give an intent one"
            )
        if self._left_out:
            log.warning(f"{path}: {len(self._left_out):,} sentences are left out: {some(self._left_out, 5)}")
        if self._slots:
            names = " ".join(sorted(self._slots))
            log.info(f"A sentence with one of these lists is heard once `slots` gives its entries: {names}")
        converter = Converter({}, lambda reference: VOID, self._reader)
        polite = any_of([converter.words(TextChunk(str(words))) for words in intents.skip_words])
        skip = Choice([NULL, polite], [0.0, _SKIP_COST])
        whole = Series([skip, any_of(sentences), skip])
        return Rules(whole, path, _STEPS_A_CHARACTER * self._size, True, intents.language, self._lists)

    def _sentences(self, intent: str, data: IntentData) -> Iterator[Expansion]:
        if not isinstance(data.sentence_texts, list) or not isinstance(data.slots, dict):
            remedy = 'give "sentences" as a list, and "slots" as a mapping'
            raise InputError(self._line.path, f"a block of {intent} is malformed", remedy)
        rules = {**self._intents.expansion_rules, **data.expansion_rules}
        converter = Converter(rules, lambda reference: self._list(reference, data, converter), self._reader)
        fixed = [*data.slots.items(), (INTENT, intent)]
        tags = [one_valued([valued(NULL, _text(value))], str(name), self._line) for name, value in fixed]
        for text in data.sentence_texts:
            try:
                said = converter.words(_parsed(text))
                if said is VOID or said is NULL:
                    raise TemplateError("it cannot be said as words")
            except TemplateError as error:
                self._left_out.append(f"{text!r} ({error})")
                continue
            self._size += len(text)
            yield Series([said, *tags])

    def _list(self, reference: ListReference, data: IntentData, converter: Converter) -> Expansion:
        """A symbol, in whose place the list is put once the rest of G is made. So it is built only once."""
        name = reference.list_name
        found = data.slot_lists.get(name) or self._intents.slot_lists.get(name)
        if inline := reference.get_inline_range():
            if inline[0] > inline[1] or not inline[2]:
                raise TemplateError(f"{name} is no range")
            found = RangeSlotList(name, *inline)
        if isinstance(found, TextSlotList):
            values = [each for each in found.values if _fits(each, data)]
            key: object = (reference.slot_name, *map(id, values))
            ways = self._values(values, converter)
        elif isinstance(found, RangeSlotList):
            key = (
                reference.slot_name,
                found.start,
                found.stop,
                found.step,
                found.fraction_type,
                found.multiplier,
            )
            ways = self._numbers(found)
        else:
            self._slots.add(name)
            kinds = (
                _domains(context) if name == "name" else []
                for context in (data.requires_context, data.excludes_context)
            )
            return Verbatim(Slot(name, reference.slot_name, *kinds).symbol)
        if key not in self._names:
            self._names[key] = ""
            if said := list(ways):
                self._names[key] = symbol(_LIST, str(len(self._lists)))
                self._lists[self._names[key]] = one_valued(said, reference.slot_name, self._line)
        return Verbatim(self._names[key]) if self._names[key] else VOID

    def _values(self, values: list[TextSlotValue], converter: Converter) -> Iterator[Expansion]:
        """A value that is only for typing, such as 1/2 beside "half", is passed over."""
        in_letters = {_text(each.value_out) for each in values if not _has_digits(each)}
        for each in values:
            value = _text(each.value_out if each.value_out is not None else getattr(each.text_in, "text", ""))
            if not (_has_digits(each) and value in in_letters):
                said = converter.words(each.text_in)
                if said is not VOID and said is not NULL:
                    yield valued(said, value)

    def _numbers(self, numbers: RangeSlotList) -> Iterator[Expansion]:
        """In the words that Home Assistant understands, which come from the same library."""
        if len(range(numbers.start, numbers.stop + 1, numbers.step)) > MOST_NUMBERS:
            raise TemplateError(f"{{{numbers.name}}} has over {MOST_NUMBERS:,} numbers")
        for number in numbers.get_numbers():
            said = any_reading(_in_words(number, self._intents.language))
            yield valued(said, f"{number * (numbers.multiplier or 1):.10g}")


@functools.cache
def _speller(language: str) -> RbnfEngine | None:
    for code in (language.replace("-", "_"), language.partition("-")[0]):
        with suppress(ValueError):
            return RbnfEngine.for_language(code)
    return None


def _in_words(number: float, language: str) -> list[str]:
    """The usual form, and the shortest of those for other genders and cases."""
    try:
        if (speller := _speller(language)) is None:
            raise ValueError
        spelled = speller.format_number(number)
    except (RbnfError, ValueError):
        raise TemplateError(f"Home Assistant has no words for {number:g} in {language!r}") from None
    forms = dict.fromkeys([spelled.text, *sorted(spelled.text_by_ruleset.values(), key=len)])
    return [form.lower().replace("-", " ") for form in forms][:_MOST_FORMS]


def _parsed(text: object) -> Any:
    if not isinstance(text, str):
        raise TemplateError("it is no text; put it in quotes")
    try:
        return parse_sentence(text).expression
    except Exception:  # Its parser also fails by assertions.
        raise TemplateError("hassil cannot parse it; match each bracket") from None


def _fits(value: TextSlotValue, data: IntentData) -> bool:
    is_allowed = check_required_context(data.requires_context or {}, value.context, allow_missing_keys=True)
    return is_allowed and check_excluded_context(data.excludes_context or {}, value.context)


def _has_digits(value: TextSlotValue) -> bool:
    return isinstance(value.text_in, TextChunk) and any(map(str.isdigit, value.text_in.text))


def _domains(context: Mapping[str, Any] | None) -> list[str]:
    domains = (context or {}).get("domain") or []
    domains = domains.get("value") or [] if isinstance(domains, Mapping) else domains
    return sorted(map(str, domains)) if isinstance(domains, list) else [str(domains)]


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
