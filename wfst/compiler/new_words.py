"""Pronunciations of the words that are given to a finished graph, as hotwords or in slots."""

import os
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from wfst.acoustic.model import AcousticModel
from wfst.compiler.said_aloud import Entries, LookUp
from wfst.compiler.vocabulary import fit_lexicon
from wfst.errors import WfstError
from wfst.files.digest import content_digest
from wfst.grammar.symbols import is_word
from wfst.graph.graph import Graph, sources_of
from wfst.graph.slots import slot_source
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


def _without_accents(source: LookUp) -> LookUp:
    """So an English model can hear "José"."""

    def look_up(words: list[str]) -> Lexicon:
        apart = {word: unicodedata.normalize("NFD", word) for word in words}
        plain = {word: "".join(c for c in apart[word] if not unicodedata.combining(c)) for word in words}
        plain = {word: letters for word, letters in plain.items() if letters != apart[word]}
        found = source(list(plain.values())).entries if plain else {}
        return Lexicon({word: found[letters] for word, letters in plain.items() if letters in found})

    return look_up


class Pronouncer:
    """`model` gives the graph's acoustic model, if it has one."""

    def __init__(self, graph: Graph, model: Callable[[], AcousticModel]) -> None:
        self._graph = graph
        self._model = model

    @cached_property
    def sources(self) -> GraphSources:
        return sources_of(self._graph)

    @cached_property
    def _own_words(self) -> Lexicon:
        """With those of the sentences that have an empty slot, which may be all."""
        spare = slot_source(self._graph.slots).spare.entries if self._graph.slots else {}
        entries = spare | self.sources.lexicon.entries
        return Lexicon({word: variants for word, variants in entries.items() if is_word(word)})

    def look_up(self, words: list[str]) -> Lexicon:
        """From the graph itself, its lexicon file, its model, or else by spelling."""
        known = {} if self._graph.info.subwords else self.sources.lexicon.entries
        listed = self.listed({word: known.get(word, []) for word in words}).entries
        wanted = {word: listed.get(word, []) for word in words if word in listed or "." not in word}
        return self.spelled(wanted)

    def listed(self, found: Entries) -> Lexicon:
        sources = [self._from_lexicon_file, self._from_model]
        return self._looked_up(found, [*sources, *map(_without_accents, sources)])

    def spelled(self, found: Entries) -> Lexicon:
        return self._looked_up(found, [self._by_spelling, _without_accents(self._by_spelling)])

    def _looked_up(self, found: Entries, sources: Sequence[LookUp]) -> Lexicon:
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
        own = self._own_words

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
            lexicons = (own, self._from_model([]), self._from_lexicon_file(words))
            return guess_pronunciations(words, max(lexicons, key=lambda each: len(each.entries)))
        except WfstError as error:
            log.warning(f"pronunciations cannot be guessed: {error}")
            return Lexicon({})
