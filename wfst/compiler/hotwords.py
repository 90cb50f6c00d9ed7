"""What hotwords add to a graph: a bonus for each phrase, and a small graph of their own words.

The small graph lets a word be heard that the main one lacks. It also charges a word's bonus from its first
sound on, where the main graph would prune a rare word before it knew which word it was.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from wfst.acoustic.model import AcousticModel
from wfst.arrays import Float32, frozen
from wfst.compiler.build import build_graph
from wfst.compiler.grammar import Grammar
from wfst.compiler.new_words import Pronouncer, units_of
from wfst.compiler.said_aloud import english_readings, with_readings
from wfst.compiler.vocabulary import fit_lexicon
from wfst.errors import InputError
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.symbols import EPSILON
from wfst.graph.graph import Graph
from wfst.graph.hotwords import CompiledHotwords
from wfst.graph.sources import GraphSources
from wfst.lexicon.hotwords import Hotword
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.lm.stepper import AutomatonArrays, prefix_tree
from wfst.memory import collection_paused
from wfst.progress import log, silenced
from wfst.text.spoken.acronyms import ACRONYM, by_letters
from wfst.text.spoken.aloud import EVERYTHING
from wfst.words import WORD_MARK, fold, some

# A word's usual bonus brings its LM cost down to the first of these, and is at least the second. In nats.
TARGET_COST = 10.0
LEAST_BONUS = 2.0
BONUS_A_LETTER = 2.0  # with no LM, where every spelling is free
# However high its weight, a word keeps this LM cost, less one nat for each of its phones. Otherwise it would
# repeat through a recording. HMMs fit a short word almost anywhere, and CTC models do not.
LEAST_COST_HMM = 7.0
LEAST_COST_CTC = 0.0
MOST_IN_A_GRAMMAR = 4.0  # or one nat a letter


class HotwordCompiler:
    """Compiles lists of hotwords for one graph. `model` gives its acoustic model, if it has one."""

    def __init__(self, graph: Graph, model: Callable[[], AcousticModel]) -> None:
        self._graph = graph
        self._pronouncer = Pronouncer(graph, model)
        # A grammar says where each word may stand. Only in an LM's graph may any word come anywhere.
        self._is_open = graph.sources is not None and graph.info.traits.backoff is not None

    @collection_paused()
    def compile(self, hotwords: Sequence[Hotword]) -> CompiledHotwords:
        mark = WORD_MARK * self._graph.info.subwords
        words = list(self._graph.words)
        written = {word: self._as_written(word) for each in hotwords for word in each.words}
        spoken = self._pronunciations(hotwords, written) if self._is_open else {}
        label = {word: self._labels[word] for word in written.values() if word in self._labels and not mark}
        for word in spoken:
            if word not in label:
                label[word] = len(words)
                words.append(mark + word)
        self._report_lost(sorted({word for word in written if written[word] not in label}))

        costs = np.pad(self._costs, (0, len(words) - len(self._costs)), constant_values=self._costs.max())
        usual = np.maximum(costs - TARGET_COST, LEAST_BONUS)
        if not self._graph.info.traits.has_words:
            usual[len(self._costs) :] = [BONUS_A_LETTER * len(word) for word in words[len(self._costs) :]]
        limit = np.maximum(usual, self._limits(words, costs, {label[w]: each for w, each in spoken.items()}))
        phrases = {}
        for each in sorted(hotwords, key=lambda each: each.weight):
            if all(written[word] in label for word in each.words):
                phrase = [label[written[word]] for word in each.words]
                phrases[tuple(phrase)] = np.minimum(each.weight * usual[phrase], limit[phrase])
        most = np.zeros(len(words), np.float32)
        for labels, earned in phrases.items():
            most[list(labels)] = np.maximum(most[list(labels)], earned)
        spoken = {word: variants for word, variants in spoken.items() if most[label[word]]}
        own = self._own_graph(spoken, [label[word] for word in spoken], costs, most) if spoken else None
        finals = self._sources.grammar.final if own else np.zeros(1)
        end_cost = float(np.median(finals[finals < np.inf]))
        units = self._sources.model if own else None
        separator = units.separator if isinstance(units, Tokens) else None
        bonuses = _bonus_automaton(phrases)
        return CompiledHotwords(tuple(words), bonuses, own, most, float(costs.max()), end_cost, separator)

    def _limits(self, words: list[str], costs: Float32, spoken: dict[int, list[Pronunciation]]) -> Float32:
        """The highest bonus of each word."""
        if not self._is_open:
            return np.array([max(len(word), MOST_IN_A_GRAMMAR) for word in words], np.float32)
        if not self._graph.info.traits.has_words:
            return np.full(len(words), np.inf, np.float32)
        least = LEAST_COST_CTC if isinstance(self._sources.model, Tokens) else LEAST_COST_HMM
        limits = costs - np.float32(least)
        for label, variants in spoken.items():
            limits[label] += min(len(variant.phones) for variant in variants)
        return limits

    @property
    def _sources(self) -> GraphSources:
        return self._pronouncer.sources

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {word: label for label, word in enumerate(self._graph.words) if label}

    @cached_property
    def _by_fold(self) -> dict[str, str]:
        return {fold(word): word for word in reversed(self._graph.words[1:])}

    @cached_property
    def _costs(self) -> Float32:
        """Each word's cost where it is least likely, which is about its unigram cost."""
        costs = np.zeros(len(self._graph.words), np.float32)
        if self._is_open:
            arcs = self._sources.grammar.arcs
            np.maximum.at(costs, arcs["ilabel"], arcs["weight"])
            costs[0] = 0
        return costs

    def _as_written(self, word: str) -> str:
        """A word that the graph has in another letter case is that word."""
        return (
            word if word in self._labels or self._graph.info.subwords else self._by_fold.get(fold(word), word)
        )

    def _pronunciations(
        self, hotwords: Sequence[Hotword], written: dict[str, str]
    ) -> dict[str, list[Pronunciation]]:
        units = self._sources.model
        given = dict[str, list[Pronunciation]]()
        for each in hotwords:
            for word, phones in zip(each.words, each.phones, strict=False):
                given.setdefault(written[word], []).append(Pronunciation(phones))
        given = fit_lexicon(Lexicon(given), list(given), units).entries
        names = set(units.names if isinstance(units, Tokens) else units.phones)
        for word, variants in given.items():
            if odd := sorted({phone for variant in variants for phone in variant.phones} - names):
                remedy = f"use the model's own, such as {some(sorted(names)[-8:], 8)}"
                raise InputError("`hotwords`", f"the pronunciation of {word!r} has {some(odd)}", remedy)

        known = {} if self._graph.info.subwords else self._sources.lexicon.entries
        found = {w: list(dict.fromkeys([*given.get(w, ()), *known.get(w, ())])) for w in written.values()}
        listed = self._pronouncer.listed(found)
        readings = {
            written[word]: [by_letters(word)]
            for word in written
            if ACRONYM.fullmatch(word) and written[word] not in given and not self._is_in_capitals
        }
        if self._is_english:
            readings |= english_readings((word for word in found if word not in listed.entries), EVERYTHING)
        # Letters and digits have no sound as a word, but an acronym may have one.
        plain = {
            word: listed.entries.get(word, []) for word in found if word.isalpha() or word not in readings
        }
        spelled = self._pronouncer.spelled(plain)
        return with_readings(
            Lexicon(listed.entries | spelled.entries), readings, self._pronouncer.look_up, units
        ).entries

    @cached_property
    def _is_english(self) -> bool:
        return str(self._graph.info.model).startswith("en-us") or {"the", "and"} <= self._by_fold.keys()

    @cached_property
    def _is_in_capitals(self) -> bool:
        """Then a hotword in capitals need be no acronym."""
        return not any(word.islower() and word[0] != "<" for word in self._graph.words)

    def _report_lost(self, words: list[str]) -> None:
        if words:
            cause = "have no pronunciation"
            remedy = "Give each one after a tab, or spell it in letters."
            if not self._is_open:
                cause = "are not in the graph"
                remedy = "Only a graph of a language model can take new words."
            log.warning(f"{len(words):,} hotwords {cause}, and are left out: {some(words)}. {remedy}")

    def _own_graph(
        self, spoken: dict[str, list[Pronunciation]], labels: list[int], costs: Float32, bonus: Float32
    ) -> Graph:
        numbers = np.arange(1, len(labels) + 1)
        info = self._graph.info
        fst = fst_from_arcs(0, [np.inf, 0], 0 * numbers, numbers, numbers, (costs - bonus)[labels], 1)
        with silenced():  # What it says of the tokens was said when the main graph was built.
            graph = build_graph(
                Grammar(fst, [EPSILON, *spoken]),
                **units_of(self._sources),
                lexicon=Lexicon(spoken),
                alpha=info.alpha,
                word_penalty=info.word_penalty,
            )
        arcs = graph.fst.arcs.copy()
        arcs["olabel"] = np.array([0, *labels])[arcs["olabel"]]
        return replace(graph, fst=replace(graph.fst, arcs=arcs))


def _bonus_automaton(phrases: dict[tuple[int, ...], Float32]) -> AutomatonArrays:
    """Aho and Corasick's automaton. A word's bonus is a loan until its phrase is whole."""
    tree, node = prefix_tree(list(phrases))
    loan = np.zeros(len(node), np.float32)
    for phrase, bonuses in phrases.items():
        for length in range(1, len(phrase)):
            at = node[phrase[:length]]
            loan[at] = max(loan[at], bonuses[:length].sum())
    backoff = np.zeros(len(node), np.int32)
    cost = np.zeros(len(node), np.float32)
    for prefix, at in list(node.items())[1:]:
        suffixes = [prefix[begin:] for begin in range(len(prefix) + 1)]
        backoff[at] = next(node[suffix] for suffix in suffixes[1:] if suffix in node)
        earned = next((phrases[each].sum() for each in suffixes if each in phrases), 0.0)
        cost[at] = loan[node[prefix[:-1]]] - loan[at] - earned
    return tree._replace(
        arc_cost=frozen(cost[1:]), backoff_state=frozen(backoff), backoff_cost=frozen(loan - loan[backoff])
    )
