"""Class and hybrid models, and their exact probabilities (equations 11 and 14 of their paper)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wfst.arrays import Bool, Float64, Int32, Int64
from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.classes.phrases import phrase_spans
from wfst.lm.query import token_costs
from wfst.text.corpus import Text, read_corpus, word_ids

Pronunciations = Mapping[str, tuple[tuple[str, ...], ...]]


@dataclass(frozen=True, eq=False)
class ClassModel:
    """P(word | history) = P(word | its class) × P(class | the history's classes).

    An entry of `words` may be a phrase, with spaces. `<unk>`, `<s>` and `</s>` are classes of their own.
    A word that the model cannot produce alone, such as part of a phrase, has class `<unk>` and count 0.
    """

    class_model: BackoffAutomaton  # its words are the names of the classes
    words: tuple[str, ...]
    word_class: Int32
    word_count: Float64
    pronunciations: Pronunciations = field(default_factory=dict)  # of words that were added later

    def __repr__(self) -> str:
        classes = len(self.class_model.words) - EOS - 1
        return f"<ClassModel of order {self.order}: {len(self.words):,} words in {classes:,} classes>"

    @property
    def order(self) -> int:
        return self.class_model.order

    @property
    def num_states(self) -> int:
        return self.class_model.num_states

    @property
    def num_arcs(self) -> int:
        """The arcs between classes, and one for each member of a class."""
        return self.class_model.num_arcs + int(np.count_nonzero(self.word_count[EOS + 1 :]))

    @property
    def num_bytes(self) -> int:
        return self.class_model.num_bytes + self.word_class.nbytes + self.word_count.nbytes

    def class_perplexity(self, text: Text) -> float:
        """The perplexity of a text's sequence of classes, without the choice of a word in each."""
        return class_perplexity(self, read_corpus(text).recoded(self.words).tokens)

    @cached_property
    def member_cost(self) -> Float64:
        """-log P(word | class), by equation 9."""
        class_count = np.bincount(self.word_class, self.word_count)[self.word_class]
        is_member = self.word_count > 0
        cost = np.full(len(self.words), np.inf)
        cost[is_member] = np.log(class_count[is_member] / self.word_count[is_member])
        return cost

    def token_costs(self, tokens: Int32) -> Float64:
        """The cost of each token. A phrase's falls on its first word."""
        entries, begins = self.read_entries(tokens)
        entries = np.where(self.word_count[entries] > 0, entries, UNK)
        return _spread(self.entry_costs(entries), begins)

    def read_entries(self, tokens: Int32) -> tuple[Int32, Bool]:
        """The text as entries, taking the longest phrase at each point, and the tokens that begin one."""
        entries = tokens.copy()
        begins = np.ones(len(tokens), np.bool_)
        for begin, end, phrase in phrase_spans(tokens, self.words, self.words):
            entries[begin] = phrase
            begins[begin + 1 : end] = False
        return entries[begins], begins

    def entry_costs(self, entries: Int32) -> Float64:
        return self.member_cost[entries] + token_costs(self.class_model, self.word_class[entries])


@dataclass(frozen=True, eq=False)
class HybridModel:
    """λ × a word model + (1 - λ) × a class model, whose `words` include all of the word model's."""

    word_model: BackoffAutomaton
    classes: ClassModel
    word_weight: float  # λ

    def __repr__(self) -> str:
        return f"<HybridModel: {self.word_weight:.3g} of {self.word_model!r}, and {self.classes!r}>"

    @property
    def words(self) -> tuple[str, ...]:
        return self.classes.words

    @property
    def pronunciations(self) -> Pronunciations:
        return self.classes.pronunciations

    @property
    def order(self) -> int:
        return max(self.word_model.order, self.classes.order)

    @property
    def num_states(self) -> int:
        return self.word_model.num_states + self.classes.num_states

    @property
    def num_arcs(self) -> int:
        return self.word_model.num_arcs + self.classes.num_arcs

    @property
    def num_bytes(self) -> int:
        return self.word_model.num_bytes + self.classes.num_bytes

    @cached_property
    def word_id(self) -> Int32:
        """Each word's number in the word model."""
        return word_ids(self.words, self.word_model.words)

    def word_model_has(self, words: Int32 | Int64) -> Bool:
        """A part gives nothing to a word that only the other part knows, so that the sum stays normalised."""
        return np.asarray((self.word_id[words] != UNK) | (words == UNK))

    def token_costs(self, tokens: Int32) -> Float64:
        """The cost of each token under the exact sum. A phrase's falls on its first word."""
        by_words, by_classes, begins = self.part_costs(tokens)
        lengths = np.diff(np.flatnonzero(begins), append=len(begins))
        with np.errstate(divide="ignore"):
            by_words -= lengths * np.log(self.word_weight)
            by_classes -= np.log(1 - self.word_weight)
        return _spread(-np.logaddexp(-by_words, -by_classes), begins)

    def part_costs(self, tokens: Int32) -> tuple[Float64, Float64, Bool]:
        """Each entry's cost under the word model and under the class model, and the tokens that begin one."""
        entries, begins = self.classes.read_entries(tokens)
        is_stray = (self.classes.word_count[entries] == 0) & ~self.word_model_has(entries)
        entries[is_stray] = UNK
        tokens = tokens.copy()
        tokens[np.flatnonzero(begins)[is_stray]] = UNK
        by_words = token_costs(self.word_model, self.word_id[tokens]).astype(np.float64)
        by_words[~self.word_model_has(tokens)] = np.inf
        return np.add.reduceat(by_words, np.flatnonzero(begins)), self.classes.entry_costs(entries), begins


CategoryModel = ClassModel | HybridModel


def class_part(model: CategoryModel) -> ClassModel:
    return model.classes if isinstance(model, HybridModel) else model


def class_perplexity(model: CategoryModel, tokens: Int32) -> float:
    """The perplexity of the text's sequence of classes. It leaves out the choice of word in a class."""
    classes = class_part(model)
    sequence = classes.word_class[classes.read_entries(tokens)[0]]
    return math.exp(token_costs(classes.class_model, sequence)[sequence != UNK].mean(dtype=np.float64))


def _spread(entry_costs: Float64, begins: Bool) -> Float64:
    costs = np.zeros(len(begins))
    costs[begins] = entry_costs
    return costs
