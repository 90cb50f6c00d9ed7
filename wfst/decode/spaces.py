"""What a recogniser searches: its graph, with its large language model and each call's hotwords."""

import os
from collections.abc import Callable

from wfst.acoustic.model import AcousticModel
from wfst.compiler.hotwords import HotwordCompiler
from wfst.errors import StrPath
from wfst.grammar.symbols import is_word
from wfst.graph.graph import Graph
from wfst.lexicon.hotwords import Hotword
from wfst.lm.stepper import check_vocabulary, stepper_of
from wfst.lm.store import LanguageModel, open_lm
from wfst.lm.subwords import is_subword
from wfst.progress import log
from wfst.search.extend import dynamic_space
from wfst.search.space import Space
from wfst.text.corpus import MARKERS
from wfst.words import fold, some


def space_maker(
    graph: Graph, lm: LanguageModel | StrPath | None, model: Callable[[], AcousticModel]
) -> Callable[[tuple[Hotword, ...]], Space]:
    """A function from hotwords to the space to search. Without `lm`, the graph's own large model is used."""
    source = graph.large_lm if lm is None else lm
    large = None if source is None else open_lm(source)
    compiler = HotwordCompiler(graph, model)

    def make(hotwords: tuple[Hotword, ...]) -> Space:
        if large is None and not hotwords:
            return Space.of(graph)
        return dynamic_space(graph, large, compiler.compile(hotwords) if hotwords else None)

    if lm is not None and large is not None:
        _compare_vocabularies(graph, large, os.fspath(lm) if isinstance(lm, str | os.PathLike) else "`lm`")
    return make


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
