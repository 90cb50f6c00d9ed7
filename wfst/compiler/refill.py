"""The graph that a stored one becomes with other entries in its slots."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from wfst.acoustic.model import AcousticModel
from wfst.compiler.build import build_graph
from wfst.compiler.grammar import Grammar
from wfst.compiler.new_words import Pronouncer, units_of
from wfst.compiler.slots import check_slots, entry_words, slot_names, warn_of_unsaid
from wfst.errors import WfstError
from wfst.grammar.slots import SlotLists, merged
from wfst.graph.graph import Graph
from wfst.graph.slots import SlotSource, slot_source
from wfst.lexicon.pronunciations import Lexicon
from wfst.memory import collection_paused
from wfst.progress import log, silenced
from wfst.words import some


class SlotFiller:
    """`model` gives the graph's acoustic model, if it has one."""

    def __init__(self, graph: Graph, model: Callable[[], AcousticModel]) -> None:
        self._graph = graph
        self._pronouncer = Pronouncer(graph, model)

    @cached_property
    def source(self) -> SlotSource:
        if self._graph.slots is None:
            raise WfstError(
                "this graph has no slots for `slots` to fill. Build one from a grammar with $name in it, or "
                "from a class model without `lm_in_search` and `spell_unknown`."
            )
        return slot_source(self._graph.slots)

    @collection_paused()
    def fill(self, given: SlotLists) -> Graph:
        """The slots that are not given keep the entries that the graph was built with."""
        source = self.source
        info = self._graph.info
        language: Any = source.template
        if isinstance(language, tuple):
            language = Grammar(language[0], language[1], language=source.language)
        check_slots(given, slot_names(language))
        warn_of_unsaid(given, source.language)
        entries = merged(source.entries, given)
        words = entry_words(entries, source.language)
        known = self._pronouncer.sources.lexicon.entries | source.spare.entries
        known |= self._pronouncer.look_up([word for word in words if word not in known]).entries
        if lost := [word for word in words if word not in known]:
            log.warning(
                f"{len(lost):,} words of `slots` have no pronunciation, so their entries are left out: "
                f"{some(lost)}. Spell each as it sounds, with its value after a tab."
            )
        rejects = info.traits.verifies or source.reject_cost is not None
        options: Any = {"backoff": source.backoff, "reject": rejects, "reject_cost": source.reject_cost}
        with silenced():  # All else that it has to say was said when the graph was built.
            options |= units_of(self._pronouncer.sources)
            built = build_graph(language, lexicon=Lexicon(known), slots=entries, **options)
        own = built.info.traits
        weighted = built.reweighted(info.alpha, info.word_penalty)
        traits = replace(info.traits, has_tags=own.has_tags, rewrites=own.rewrites, rejects=own.rejects)
        traits = replace(traits, backoff=own.backoff)
        return replace(weighted, info=replace(info, traits=traits), written=self._graph.written)
