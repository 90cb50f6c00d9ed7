"""G with the entries of its slots: those of a grammar, or the classes of a class model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache

import numpy as np

from wfst.compiler.grammar import Grammar
from wfst.compiler.options import Backoff, PartOptions
from wfst.errors import WfstError
from wfst.grammar.determinize import to_transducer
from wfst.grammar.expand import expand
from wfst.grammar.numbers import any_reading
from wfst.grammar.replace import WordFst, replaced
from wfst.grammar.rules import Expansion, Line, Rules, one_valued, valued
from wfst.grammar.slots import Slot, SlotEntry, SlotLists, slots_among
from wfst.graph.slots import SlotSource
from wfst.lexicon.pronunciations import Lexicon
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.classes.model import CategoryModel, HybridModel, class_part
from wfst.lm.store import ListedModel
from wfst.progress import log
from wfst.text.spoken.aloud import reader_for
from wfst.words import some

_MOST_READINGS = 4  # of an entry


def slot_names(language: ListedModel | Grammar) -> list[str]:
    if isinstance(language, Grammar):
        return sorted({slot.name for slot in slots_among(language.words)})
    return (
        list(class_part(language).class_model.words[EOS + 1 :]) if isinstance(language, CategoryModel) else []
    )


def check_slots(given: SlotLists, names: Sequence[str]) -> None:
    for name, _ in given:
        if not names:
            raise WfstError(
                f"there is no slot for `slots` to fill. Write ${name} in a grammar, or use a class model."
            )
        if name not in names and name.partition(".")[0] not in names:
            like = get_close_matches(name, names, 1) or list(names)
            raise WfstError(f"there is no slot {name!r}. Name one such as {some(like, 10)}.")


def with_entries(
    language: ListedModel | Grammar, given: SlotLists, backoff: Backoff
) -> ListedModel | Grammar:
    """A grammar's slot that is not given is empty. A class that is not given keeps its members."""
    names = slot_names(language)
    check_slots(given, names)
    if isinstance(language, BackoffAutomaton) or not (names if isinstance(language, Grammar) else given):
        return language
    warn_of_unsaid(given, language.language if isinstance(language, Grammar) else None)
    if not isinstance(language, Grammar):
        from wfst.compiler.class_grammar import class_grammar

        language = class_grammar(_with_slots(language, [name for name, _ in given]), backoff)
    parts = {}
    for slot in slots_among(language.words):
        entries = tuple(entry for name, listed in given if slot.takes(name) for entry in listed)
        parts[slot.symbol] = _part(entries, slot.tag, language.language)
    return Grammar(*replaced((language.fst, language.words), parts), language=language.language)


def slot_source_of(
    template: ListedModel | Grammar, given: SlotLists, spare: Lexicon, options: PartOptions
) -> SlotSource:
    if isinstance(template, Grammar):
        kept = (template.fst, template.words)
        return SlotSource(kept, given, spare, template.language, reject_cost=options.reject_cost)
    assert isinstance(template, CategoryModel)
    return SlotSource(template, given, spare, backoff=options.backoff)


def entry_words(given: SlotLists, language: str | None) -> list[str]:
    readings = (way for _, listed in given for ways in _readings(listed, language) for way in ways)
    return list(dict.fromkeys(word for way in readings for word in way.split()))


def warn_of_unsaid(given: SlotLists, language: str | None) -> None:
    for name, listed in given:
        pairs = zip(listed, _readings(listed, language), strict=True)
        if unsaid := [entry.spoken for entry, ways in pairs if not ways]:
            log.warning(
                f"{len(unsaid):,} entries of slot {name} cannot be read aloud, and are left out: "
                f"{some(unsaid)}. Write them as words, with any value after a tab."
            )


@lru_cache(8)
def _readings(entries: tuple[SlotEntry, ...], language: str | None) -> list[list[str]]:
    reader = reader_for(language)
    readings = (map(_without_marks, reader.readings(each.spoken)[:_MOST_READINGS]) for each in entries)
    return [[way for way in ways if way] for ways in readings]


def _without_marks(reading: str) -> str:
    """An emoji leaves invisible marks behind, which are no words."""
    return " ".join(word for word in reading.split() if any(map(str.isalnum, word)))


def _part(entries: tuple[SlotEntry, ...], tag: str, language: str | None) -> WordFst | None:
    """Each entry is as likely as another. Of two that sound the same, the first is taken."""
    ways = list(_ways(entries, language))
    if not ways:
        return None
    line = Line(f"slot {tag}", 0)
    body = one_valued(ways, tag, line)
    size = sum(len(each.spoken) for each in entries) * _MOST_READINGS
    return to_transducer(expand(Rules(body, line.path, size, has_tags=True), False, None), line.path)


def _ways(entries: tuple[SlotEntry, ...], language: str | None) -> Iterator[Expansion]:
    taken = set[str]()
    for entry, ways in zip(entries, _readings(entries, language), strict=True):
        if new := [way for way in ways if way not in taken]:
            taken.update(new)
            yield valued(any_reading(new), entry.value)


def _with_slots(model: CategoryModel, names: Sequence[str]) -> CategoryModel:
    """Each of these classes gets its slot as its only member."""
    classes = class_part(model)
    names = list(
        dict.fromkeys(name if name in classes.class_model.words else name.partition(".")[0] for name in names)
    )
    numbers = [classes.class_model.words.index(name) for name in names]
    is_replaced = np.isin(classes.word_class, numbers)
    classes = replace(
        classes,
        words=(*classes.words, *(Slot(name, name).symbol for name in names)),
        word_class=np.append(np.where(is_replaced, UNK, classes.word_class), numbers).astype(np.int32),
        word_count=np.append(np.where(is_replaced, 0, classes.word_count), [1.0] * len(names)),
    )
    return replace(model, classes=classes) if isinstance(model, HybridModel) else classes
