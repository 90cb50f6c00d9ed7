"""What compiling a hybrid loses, measured with no text: on sentences that the hybrid itself draws."""

import numpy as np

from wfst.lm.automaton import EOS, UNK, BackoffAutomaton
from wfst.lm.classes.compile import perplexity_gap
from wfst.lm.classes.model import HybridModel
from wfst.lm.query import lookup
from wfst.lm.sample import draw_word
from wfst.text.corpus import Corpus, word_ids

_DRAWS = 3000


def perplexity_rise(model: HybridModel, compiled: BackoffAutomaton) -> float:
    """The fraction by which the automaton's perplexity exceeds the exact sum's, to about a hundredth."""
    gap = perplexity_gap(model, compiled, Corpus.from_sentences(_sentences(model)))
    return max(gap.compiled_perplexity / gap.exact_perplexity - 1, 0.0)


def _sentences(model: HybridModel) -> list[str]:
    words = model.word_model
    classes = model.classes
    random = np.random.default_rng(0)
    members = np.argsort(classes.word_class, kind="stable")
    counted = np.append(0, np.cumsum(classes.word_count[members]))
    bounds = counted[
        np.searchsorted(classes.word_class[members], np.arange(len(classes.class_model.words) + 1))
    ]
    entry_of = word_ids(words.words, model.words)
    sentences: list[list[str]] = [[]]
    word_state = words.start
    class_state = classes.class_model.start
    for _ in range(_DRAWS):
        if random.random() < model.word_weight:
            entry = int(entry_of[draw_word(words, word_state, random)[0]])
        elif (entry := draw_word(classes.class_model, class_state, random)[0]) > EOS:
            entry = int(
                members[counted.searchsorted(random.uniform(*bounds[entry : entry + 2]), "right") - 1]
            )
        if entry == EOS:
            sentences.append([])
            word_state = words.start
            class_state = classes.class_model.start
        elif entry != UNK:
            sentences[-1].append(model.words[entry])
            word_state = int(lookup(words, word_state, model.word_id[entry])[1][0])
            class_state = int(lookup(classes.class_model, class_state, classes.word_class[entry])[1][0])
    return [" ".join(sentence) for sentence in sentences]
