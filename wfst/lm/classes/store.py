"""Class and hybrid models in the native file format."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.errors import StrPath
from wfst.files.container import Stored, damaged, write_arrays
from wfst.lm.automaton import BOS, EOS, UNK, BackoffAutomaton
from wfst.lm.classes.model import CategoryModel, ClassModel, HybridModel, Pronunciations, class_part
from wfst.lm.native import automaton_arrays, automaton_from

CLASS_KIND = "class language model"
HYBRID_KIND = "hybrid language model"
KINDS = {CLASS_KIND: 1, HYBRID_KIND: 1}

_MEMBER_TYPES = {"words": "uint8", "word_class": "int32", "word_count": "float64"}


def save(model: CategoryModel, path: StrPath) -> None:
    classes = class_part(model)
    meta: dict[str, Any] = {"pronunciations": dict(classes.pronunciations)}
    arrays: dict[str, NDArray[Any]] = {
        "words": np.frombuffer("\n".join(classes.words).encode(), np.uint8),
        "word_class": classes.word_class,
        "word_count": classes.word_count,
    }
    parts = {"class_model": classes.class_model}
    if isinstance(model, HybridModel):
        parts["word_model"] = model.word_model
        meta["word_weight"] = float(model.word_weight)
    for part, automaton in parts.items():
        meta[part], own = automaton_arrays(automaton)
        arrays.update((f"{part}.{name}", array) for name, array in own.items())
    kind = HYBRID_KIND if isinstance(model, HybridModel) else CLASS_KIND
    write_arrays(path, kind, KINDS[kind], meta, arrays)


def from_stored(stored: Stored, path: StrPath) -> CategoryModel:
    """Check everything that will be indexed, and return the model."""
    classes = _class_model(stored, path)
    if stored.kind == CLASS_KIND:
        return classes
    word_model = _part(stored, "word_model", path)
    weight = stored.meta.get("word_weight")
    if not isinstance(weight, int | float) or not 0 <= weight <= 1:
        raise damaged(path, "its weight is not between 0 and 1")
    if not set(word_model.words) <= set(classes.words):
        raise damaged(path, "its two vocabularies disagree")
    return HybridModel(word_model, classes, float(weight))


def _part(stored: Stored, part: str, path: StrPath) -> BackoffAutomaton:
    if not isinstance(meta := stored.meta.get(part), dict):
        raise damaged(path, f"{part} is missing")
    prefix = f"{part}."
    arrays = {
        name.removeprefix(prefix): array for name, array in stored.arrays.items() if name.startswith(prefix)
    }
    return automaton_from(meta, arrays, path)


def _class_model(stored: Stored, path: StrPath) -> ClassModel:
    class_model = _part(stored, "class_model", path)
    arrays = stored.arrays
    for name, dtype in _MEMBER_TYPES.items():
        if name not in arrays or arrays[name].dtype != dtype or arrays[name].ndim != 1:
            raise damaged(path, f"{name} is missing or of the wrong type")
    words = tuple(arrays["words"].tobytes().decode(errors="replace").split("\n"))
    word_class = arrays["word_class"]
    word_count = arrays["word_count"]
    known = set(words)
    if words[: EOS + 1] != class_model.words[: EOS + 1] or len(known) != len(words):
        raise damaged(path, "its vocabulary is malformed")
    if "" in known or not all(known.issuperset(word.split(" ")) for word in words if " " in word):
        raise damaged(path, "a phrase has a word outside the vocabulary")
    if not len(words) == len(word_class) == len(word_count):
        raise damaged(path, "its word arrays disagree")
    if word_class.view(np.uint32).max() >= len(class_model.words) or word_class[: EOS + 1].tolist() != [
        UNK,
        BOS,
        EOS,
    ]:
        raise damaged(path, "a word's class is out of range")
    is_member = word_class > EOS
    is_member[[UNK, EOS]] = True
    if not np.where(is_member, (word_count > 0) & (word_count < np.inf), word_count == 0).all():
        raise damaged(path, "a word's count is out of range")
    return ClassModel(class_model, words, word_class, word_count, _pronunciations(stored, path))


def _pronunciations(stored: Stored, path: StrPath) -> Pronunciations:
    def is_list_of(value: Any, kind: type) -> bool:
        return isinstance(value, list) and len(value) > 0 and all(isinstance(item, kind) for item in value)

    table = stored.meta.get("pronunciations")
    if not isinstance(table, dict) or not all(
        is_list_of(variants, list) and all(is_list_of(variant, str) for variant in variants)
        for variants in table.values()
    ):
        raise damaged(path, "its pronunciations are malformed")
    return {word: tuple(map(tuple, variants)) for word, variants in table.items()}
