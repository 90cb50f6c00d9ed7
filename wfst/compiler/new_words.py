"""Pronunciations of the words that are given to a finished graph, as hotwords or in slots."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from wfst.acoustic.model import AcousticModel
from wfst.compiler.said_aloud import Entries
from wfst.compiler.vocabulary import fit_lexicon
from wfst.errors import WfstError
from wfst.files.digest import content_digest
from wfst.graph.graph import Graph, sources_of
from wfst.graph.sources import GraphSources
from wfst.lexicon.pronunciations import Lexicon, letter_lexicon, read_lexicon
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import Tokens
from wfst.progress import log
from wfst.words import some


def units_of(sources: GraphSources) -> dict[str, Any]:
    """The options of `build_graph` that give another graph the same H and C."""
    if isinstance(sources.model, Tokens):
        return {"tokens": sources.model, "topology": "compact" if sources.compact else "standard"}
    return {"hmms": sources.model}


class Pronouncer:
    """`model` gives the graph's acoustic model, if it has one."""

    def __init__(self, graph: Graph, model: Callable[[], AcousticModel]) -> None:
        self._graph = graph
        self._model = model

    @cached_property
    def sources(self) -> GraphSources:
        return sources_of(self._graph)

    def look_up(self, words: list[str]) -> Lexicon:
        """From the graph itself, its lexicon file, its model, or else by spelling."""
        known = {} if self._graph.info.subwords else self.sources.lexicon.entries
        listed = self.listed({word: known.get(word, []) for word in words}).entries
        wanted = {word: listed.get(word, []) for word in words if word in listed or "." not in word}
        return self.spelled(wanted)

    def listed(self, found: Entries) -> Lexicon:
        return self._looked_up(found, [self._from_lexicon_file, self._from_model])

    def spelled(self, found: Entries) -> Lexicon:
        return self._looked_up(found, [self._by_spelling])

    def _looked_up(self, found: Entries, sources: Sequence[Callable[[list[str]], Lexicon]]) -> Lexicon:
        """Each word that has no pronunciation yet takes that of the first source to know it."""
        units = self.sources.model
        names = set(units.names if isinstance(units, Tokens) else units.phones)
        found = dict(found)
        for source in sources:
            if lacking := [word for word, variants in found.items() if not variants]:
                for word, variants in fit_lexicon(source(lacking), lacking, units).entries.items():
                    found[word] = [variant for variant in variants if names.issuperset(variant.phones)]
        return Lexicon({word: variants for word, variants in found.items() if variants})

    def _from_lexicon_file(self, words: list[str]) -> Lexicon:
        traits = self._graph.info.traits
        path = traits.lexicon_path
        if path is None:
            return Lexicon({})
        if not os.path.isfile(path):
            log.warning(
                f"{path}: the graph's lexicon is missing, so it cannot say how these words sound: "
                f"{some(words)}. Put it back, or give each one's pronunciation after a tab."
            )
            return Lexicon({})
        if content_digest(path) != traits.lexicon_digest:
            log.warning(
                f"{path}: this lexicon has changed since the graph was built. New words use it as it is now."
            )
        return read_lexicon(path)

    def _from_model(self, words: list[str]) -> Lexicon:
        return (self._model().pronunciations(words) if self._graph.info.model else None) or Lexicon({})

    def _by_spelling(self, words: list[str]) -> Lexicon:
        """Spell new words as the graph's own words are spelled: by their letters or pieces, or by rules."""
        units = self.sources.model
        own = self.sources.lexicon

        def spell(words: Iterable[str]) -> Lexicon:
            return token_lexicon(words, units) if isinstance(units, Tokens) else letter_lexicon(words)

        sample = list(own.entries)[:: 1 + len(own.entries) // 50]
        alike = [set(variants) & set(own.entries[word]) for word, variants in spell(sample).entries.items()]
        info = self._graph.info
        if info.subwords or info.traits.spells_unknown or 2 * sum(map(bool, alike)) > len(sample):
            return spell(words)
        from wfst.lexicon.g2p import guess_pronunciations

        log.info(f"Guessing the pronunciations of {len(words):,} new words: {some(words)}")
        try:
            examples = self._from_model([]) if self._graph.info.model else own
            return guess_pronunciations(words, examples if len(examples.entries) > len(own.entries) else own)
        except WfstError as error:
            log.warning(f"pronunciations cannot be guessed: {error}")
            return Lexicon({})
