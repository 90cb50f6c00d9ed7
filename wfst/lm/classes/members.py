"""Add words and phrases to the classes of a trained model, with no new text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wfst.errors import InputError, StrPath, WfstError
from wfst.lexicon.pronunciations import Lexicon
from wfst.lm.automaton import EOS, UNK
from wfst.lm.classes.model import CategoryModel, ClassModel, HybridModel, Pronunciations, class_part
from wfst.lm.store import open_lm
from wfst.text.corpus import clean_words
from wfst.text.word_classes import classes_of, reserved_symbol


def add_words(
    model: CategoryModel | StrPath,
    entries: Mapping[str, str],
    *,
    count: float | None = None,
    pronunciations: Pronunciations | None = None,
) -> CategoryModel:
    """Put new words or phrases in a model's classes, with no new text.

    Args:
        model: a class or hybrid model, or its file.
        entries: the name of the class for each word or phrase.
        count: each is as likely as if it had been seen this often. By default, as the median member.
        pronunciations: lists of phones by word. They are kept in the model, and added to the lexicon
            when a graph is built.

    Returns:
        A new model of the same kind.

    >>> lm = wfst.train_class_lm(wfst.Corpus.from_sentences("call anna"), {"call": "verb", "anna": "name"})
    >>> "ben" in wfst.add_words(lm, {"ben": "name"}).words
    True
    """
    if count is not None and not 0 < count < math.inf:
        raise WfstError(f"the count is {count}. Give one above 0.")
    for spelled, variants in (pronunciations or {}).items():
        if any(isinstance(phones, str) for phones in variants):
            raise WfstError(
                f"the pronunciations of {spelled!r} are not lists of phones. Give [['Z', 'EH', 'D']]."
            )
    if not isinstance(given := open_lm(model), CategoryModel):
        raise WfstError("`model` has no classes to add words to. Train one with `train_class_lm`.")
    old = class_part(given)
    entries = {" ".join(clean_words(entry)): "_".join(name.split()) for entry, name in entries.items()}
    for entry in entries:
        if not entry or reserved_symbol(*entry.split()):
            raise WfstError(
                f"{entry!r} is empty or holds a reserved symbol, and cannot be added. Respell it."
            )
    new = with_words(old, entries)
    word_class = new.word_class.copy()
    word_count = new.word_count.copy()
    word_id = {word: number for number, word in enumerate(new.words)}
    class_id = {name: _class_id(old, name) for name in set(entries.values())}
    usual = {name: np.median(old.word_count[old.word_class == number]) for name, number in class_id.items()}
    for entry, name in entries.items():
        word = word_id[entry]
        if word_class[word] not in (UNK, class_id[name]):
            home = old.class_model.words[word_class[word]]
            raise WfstError(f"{entry!r} is already in class {home}, and a word has one class. Leave it out.")
        word_class[word] = class_id[name]
        word_count[word] = count or word_count[word] or usual[name]
    known = {**old.pronunciations, **(pronunciations or {})}
    new = replace(new, word_class=word_class, word_count=word_count, pronunciations=known)
    return replace(given, classes=new) if isinstance(given, HybridModel) else new


def class_of(model: CategoryModel, word: str) -> str:
    """The name of a word's class."""
    classes = class_part(model)
    members = zip(classes.words, classes.word_class.tolist(), strict=True)
    names = {member: classes.class_model.words[number] for member, number in members if number > EOS}
    for name in classes_of([" ".join(clean_words(word))], names).values():
        return name
    raise WfstError(f"{word!r} is in none of the model's classes. Name a word of its training text.")


def with_words(model: ClassModel, entries: Iterable[str]) -> ClassModel:
    """Widen the vocabulary by these entries and by the words of their phrases, in no class as yet."""
    known = set(model.words)
    wanted = dict.fromkeys(word for entry in entries for word in (entry, *entry.split(" ")))
    words = (*model.words, *(word for word in wanted if word not in known))
    padding = (0, len(words) - len(model.words))
    word_class = np.pad(model.word_class, padding, constant_values=UNK)
    return replace(model, words=words, word_class=word_class, word_count=np.pad(model.word_count, padding))


def _class_id(model: ClassModel, name: str) -> int:
    names = model.class_model.words[EOS + 1 :]
    if name not in names:
        listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
        raise WfstError(f"the model has no class {name!r}. Name one of {listed}; or a member, with `like`.")
    return EOS + 1 + names.index(name)


def pronunciations_of(
    entries: Sequence[str], spoken: Sequence[str], lexicon: Lexicon | None
) -> Pronunciations:
    """The lexicon's pronunciations of the entries' words, and those `spoken`, as in "S AE N | HH OW Z EY"."""
    words = clean_words(" ".join(entries))
    if spoken and len(entries) != 1:
        raise WfstError("`pronunciation` is for one entry. Give those of several in a file, with `lexicon`.")
    variants: dict[str, list[tuple[str, ...]]] = {}
    for text in spoken:
        parts = [tuple(part.split()) for part in text.split("|")]
        if len(parts) != len(words) or not all(parts):
            raise WfstError(
                f"{entries[0]!r} has {len(words)} words, and {text!r} does not give the phones of each. "
                "Put spaces between phones, and | between words."
            )
        for word, phones in zip(words, parts, strict=True):
            variants.setdefault(word, []).append(phones)
    if lexicon is not None:
        found = lexicon.for_words(words).entries
        if not found:
            raise InputError(lexicon.source, "it has none of the words to be added", "give their lexicon")
        for word, listed in found.items():
            variants.setdefault(word, []).extend(variant.phones for variant in listed)
    return {word: tuple(dict.fromkeys(phones)) for word, phones in variants.items()}
