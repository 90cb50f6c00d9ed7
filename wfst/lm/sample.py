"""Drawing random sentences from a model."""

import numpy as np

from wfst.errors import StrPath, WfstError
from wfst.lexicon.word_marks import join_pieces
from wfst.lm.automaton import EOS, ROOT, UNK, BackoffAutomaton
from wfst.lm.query import distribution, lookup
from wfst.lm.store import LanguageModel, as_automaton, open_lm
from wfst.lm.subwords import is_subword

_MOST_REDRAWS = 1000


def sample_sentences(
    lm: LanguageModel | StrPath, count: int = 1, *, seed: int = 0, max_tokens: int = 1000
) -> list[str]:
    """Draw sentences from a model. `<unk>` is drawn again, and pieces are joined into words.

    Args:
        lm: a model or its file.
        count: how many.
        seed: the same seed gives the same sentences.
        max_tokens: the longest that one may be.

    Returns:
        The sentences.

    >>> len(wfst.sample_sentences(wfst.train_lm("recipes/demo/questions.txt"), 5))
    5
    """
    if count < 0 or seed < 0 or max_tokens < 1:
        raise WfstError("the number of sentences and the seed cannot be negative, nor the length below 1.")
    automaton = as_automaton(open_lm(lm))
    random = np.random.default_rng(seed)
    sentences = [_sentence(automaton, random, max_tokens) for _ in range(count)]
    if is_subword(automaton.words):
        sentences = [join_pieces(pieces) for pieces in sentences]
    return [" ".join(words) for words in sentences]


def _sentence(lm: BackoffAutomaton, random: np.random.Generator, max_tokens: int) -> list[str]:
    tokens: list[str] = []
    state = lm.start
    while len(tokens) < max_tokens:
        draws = (draw_word(lm, state, random) for _ in range(_MOST_REDRAWS))
        word, state = next((draw for draw in draws if draw[0] != UNK), (EOS, ROOT))
        if word == EOS:
            break
        tokens.append(lm.words[word])
    return tokens


def draw_word(lm: BackoffAutomaton, state: int, random: np.random.Generator) -> tuple[int, int]:
    """A word and the next state. Only a draw that backs off needs the whole distribution."""
    arcs = slice(lm.first_arc[state], lm.first_arc[state + 1])
    seen = np.exp(-lm.arc_cost[arcs].astype(np.float64)).cumsum()
    arc = arcs.start + seen.searchsorted(random.random(), side="right")
    if arc < arcs.stop:
        return int(lm.arc_word[arc]), int(lm.arc_next[arc])
    probability = distribution(lm, state)
    probability[lm.arc_word[arcs]] = 0
    unseen = probability.cumsum()
    if not 0 < unseen[-1] < np.inf:  # The state's probabilities fall short of 1.
        return UNK, state
    word = int(unseen.searchsorted(random.random() * unseen[-1], side="right"))
    return word, int(lookup(lm, state, word)[1][0])
