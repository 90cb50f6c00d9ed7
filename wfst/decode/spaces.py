"""What a recogniser searches: its graph, with its large LM, and each call's hotwords and slots."""

import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from wfst.acoustic.model import AcousticModel
from wfst.errors import StrPath, WfstError
from wfst.grammar.slots import SlotLists, Slots, as_slot_lists, merged
from wfst.grammar.symbols import is_word
from wfst.graph.graph import Graph
from wfst.lexicon.hotwords import Hotword, Hotwords, as_hotwords
from wfst.lm.stepper import check_vocabulary, stepper_of
from wfst.lm.store import LanguageModel, open_lm
from wfst.lm.subwords import is_subword
from wfst.progress import log
from wfst.search.extend import dynamic_space
from wfst.search.space import Space
from wfst.text.corpus import MARKERS
from wfst.words import fold, some

if TYPE_CHECKING:
    from wfst.compiler.hotwords import HotwordCompiler
    from wfst.compiler.refill import SlotFiller


class Additions(NamedTuple):
    """What a recogniser or one call adds to the graph."""

    hotwords: tuple[Hotword, ...] = ()
    slots: SlotLists = ()

    def changed(self, hotwords: Hotwords | None, slots: Slots | SlotLists | None) -> "Additions":
        favoured = self.hotwords if hotwords is None else as_hotwords(hotwords)
        return Additions(favoured, self.slots if slots is None else merged(self.slots, as_slot_lists(slots)))


def space_maker(
    graph: Graph, lm: LanguageModel | StrPath | None, model: Callable[[], AcousticModel]
) -> Callable[[Additions], Space]:
    """A function from additions to the space to search. Without `lm`, the graph's own large model is used."""
    source = graph.large_lm if lm is None else lm
    large = None if source is None else open_lm(source)
    own_compiler = functools.cache(lambda: _hotword_compiler(graph, model))
    filler = functools.cache(lambda: _slot_filler(graph, model))

    def make(added: Additions) -> Space:
        if added.slots and large is not None:
            raise WfstError(
                "a language model in the search does not know the entries of `slots`. Leave one out."
            )
        searched = filler().fill(added.slots) if added.slots else graph
        if large is None and not added.hotwords:
            return Space.of(searched)
        if not added.hotwords:
            return dynamic_space(searched, large, None)
        compiler = own_compiler() if searched is graph else _hotword_compiler(searched, model)
        return dynamic_space(searched, large, compiler.compile(added.hotwords))

    if lm is not None and large is not None:
        _compare_vocabularies(graph, large, os.fspath(lm) if isinstance(lm, str | os.PathLike) else "`lm`")
    return make


def _hotword_compiler(graph: Graph, model: Callable[[], AcousticModel]) -> "HotwordCompiler":
    from wfst.compiler.hotwords import HotwordCompiler  # Most recognisers need not import the compiler.

    return HotwordCompiler(graph, model)


def _slot_filler(graph: Graph, model: Callable[[], AcousticModel]) -> "SlotFiller":
    from wfst.compiler.refill import SlotFiller

    return SlotFiller(graph, model)


def _compare_vocabularies(graph: Graph, lm: LanguageModel, name: str) -> None:
    words = list(filter(is_word, graph.words))
    check_vocabulary(stepper_of(lm, words), words, "the graph's", name)
    if is_subword(lm.words) == graph.info.subwords:
        own = set(map(fold, words))
        if absent := [word for word in lm.words[len(MARKERS) :] if fold(word) not in own and " " not in word]:
            fate = "can only be spelled" if graph.info.traits.spells_unknown else "cannot be heard"
            log.warning(
                f"the graph lacks {len(absent):,} of the {len(lm.words) - len(MARKERS):,} words of {name}, "
                f"which {fate} ({some(absent)})."
            )
