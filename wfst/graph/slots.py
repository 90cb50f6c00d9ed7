"""What a graph keeps so that its slots can be filled later."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfst.files.container import damaged, read_arrays, write_arrays
from wfst.fst.arrays import FstArrays
from wfst.fst.binary import check_fst
from wfst.grammar.slots import SlotLists, as_slot_lists, merged
from wfst.graph.sources import grammar_arrays, grammar_from, lexicon_entries
from wfst.lexicon.pronunciations import Lexicon

if TYPE_CHECKING:
    from wfst.lm.classes.model import CategoryModel

KIND = "graph slots"
VERSION = 1

_CLASS_MODEL = "classes.lm"


@dataclass(frozen=True, eq=False)
class SlotSource:
    template: "tuple[FstArrays, Sequence[str]] | CategoryModel"  # G with its slots as symbols, and its words
    entries: SlotLists  # that the graph was built with
    spare: Lexicon  # of the words that only sentences with an empty slot have
    language: str | None = None
    backoff: str = "epsilon"
    reject_cost: float | None = None


def write_slot_source(path: Path, source: SlotSource) -> None:
    """A class model goes in a file beside it."""
    meta: dict[str, Any] = {
        "entries": dict(source.entries),
        "spare": source.spare.entries,
        "language": source.language,
    }
    meta |= {"backoff": source.backoff, "reject_cost": source.reject_cost}
    if isinstance(source.template, tuple):
        fst, words = source.template
        write_arrays(
            path, KIND, VERSION, meta | {"start": fst.start, "words": list(words)}, grammar_arrays(fst)
        )
    else:
        from wfst.lm.store import save_lm

        write_arrays(path, KIND, VERSION, meta, {})
        save_lm(source.template, path.with_name(_CLASS_MODEL))


def slot_source(source: SlotSource | Path) -> SlotSource:
    if not isinstance(source, Path):
        return source
    _, _, meta, arrays = read_arrays(source, KIND, VERSION)
    try:
        spare = Lexicon(lexicon_entries(meta["spare"]))
        rest = (as_slot_lists(meta["entries"]), spare, meta["language"], meta["backoff"], meta["reject_cost"])
        if not arrays:
            return SlotSource(_class_model(source.with_name(_CLASS_MODEL)), *rest)
        fst = grammar_from(int(meta["start"]), arrays)
        words = [str(word) for word in meta["words"]]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise damaged(source, "its parts do not agree") from None
    check_fst(fst, source)
    if max(fst.arcs[side].max(initial=0) for side in ("ilabel", "olabel")) >= len(words):
        raise damaged(source, "a word is missing")
    return SlotSource((fst, words), *rest)


def typed_entries(source: SlotSource | Path | None, given: SlotLists) -> list[str]:
    """What is said for each entry, as it was typed: those given, and those that the graph was built with."""
    lists = merged(slot_source(source).entries if source else (), given)
    return [entry.spoken for _, entries in lists for entry in entries]


def _class_model(path: Path) -> "CategoryModel":
    from wfst.lm.classes.model import CategoryModel
    from wfst.lm.store import load_lm

    if not isinstance(model := load_lm(path), CategoryModel):
        raise damaged(path, "it is no class model")
    return model
