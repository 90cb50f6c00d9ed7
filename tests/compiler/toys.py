"""Small random models, and slow ways to price a sentence that share no code with the compiler."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from wfst.acoustic.hmm_set import BEGIN, END, INTERNAL, SINGLE, HmmSet
from wfst.fst.algorithms import from_pynini, to_pynini
from wfst.fst.arrays import fst_from_arcs
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lm.automaton import EOS, BackoffAutomaton
from wfst.lm.train import train_lm
from wfst.text.corpus import Corpus

PHONES = ("SIL", "a", "b", "c")
# Homophones, a prefix, words of one phone, a doubled phone, and several pronunciations with costs.
LEXICON = Lexicon(
    {
        "one": [Pronunciation(("a",))],
        "won": [Pronunciation(("a",))],
        "two": [Pronunciation(("a", "b")), Pronunciation(("c", "b"), 0.7)],
        "three": [Pronunciation(("a", "b", "c"))],
        "four": [Pronunciation(("b", "b")), Pronunciation(("c",), 1.5)],
    }
)
WORDS = list(LEXICON.entries)


def random_sentences(rng, words, count, longest=4):
    chances = rng.dirichlet(np.ones(len(words)))
    return [rng.choice(words, rng.integers(1, longest + 1), p=chances).tolist() for _ in range(count)]


def lm_of(sentences, k=3, **options):
    return train_lm(Corpus.from_sentences([" ".join(words) for words in sentences]), k, **options)


def random_lm(rng, words=WORDS, k=3, **options):
    return lm_of([*random_sentences(rng, words, 25), *([word] for word in words)], k, **options)


def random_automaton(rng, num_states=12, num_words=6):
    """States that are not histories: arcs go anywhere, and back-off costs have either sign."""
    words = ("<unk>", "<s>", "</s>", *(f"w{number}" for number in range(num_words)))
    every = np.arange(EOS, len(words))
    rows = [every, *(every[rng.random(len(every)) < 0.4] for _ in range(num_states - 1))]
    word = np.concatenate(rows).astype(np.int32)
    return BackoffAutomaton(
        words,
        0,
        num_states - 1,
        np.cumsum([0, *map(len, rows)]),
        word,
        rng.uniform(0, 5, len(word)).astype(np.float32),
        np.where(word == EOS, 0, rng.integers(num_states, size=len(word))).astype(np.int32),
        np.array([-1, *(rng.integers(state) for state in range(1, num_states))], np.int32),
        np.where(rng.random(num_states) < 0.1, np.inf, rng.uniform(-2, 2, num_states)).astype(np.float32),
    )


def random_hmms(rng, context=True, states=2, skips=False, width=7):
    size, count = len(PHONES), 9
    hmm_of = rng.integers(1, count, (4, size, size, size) if context else (1, 1, size, 1)).astype(np.int32)
    hmm_of[:, :, 0, :] = 0
    transitions = np.full((2, states, states + 1), np.inf, np.float32)
    for state in range(states):
        reach = min(state + 2 + skips, states + 1)
        transitions[:, state, state:reach] = rng.uniform(0.1, 2, (2, reach - state))
    columns = rng.integers(width, size=(count, states)).astype(np.int32)
    return HmmSet(
        PHONES, 0, (), hmm_of, columns, rng.integers(2, size=count).astype(np.int32), transitions, width
    )


def random_scores(rng, frames, width):
    return rng.normal(0, 3, (frames, width)).astype(np.float32)


def lm_cost(lm, sentence):
    """Back off only where a word has no arc."""
    state, total = lm.start, 0.0
    for word in [*map(lm.words.index, sentence), EOS]:
        while word not in (here := lm.arc_word[lm.first_arc[state] : lm.first_arc[state + 1]].tolist()):
            total, state = total + float(lm.backoff_cost[state]), lm.backoff_state[state]
        arc = lm.first_arc[state] + here.index(word)
        total, state = total + float(lm.arc_cost[arc]), lm.arc_next[arc]
    return total


def chain(labels):
    steps = np.arange(len(labels))
    return fst_from_arcs(0, [math.inf] * len(labels) + [0], steps, labels, labels, 0.0, steps + 1)


def pricer(fst, words):
    """A function from a sentence to the cost of OpenFst's shortest path with that output."""
    pynini = pytest.importorskip("pynini")
    machine = to_pynini(fst).arcsort("olabel")
    number = {word: label for label, word in enumerate(words)}

    def price(sentence):
        paths = pynini.compose(machine, to_pynini(chain([number[word] for word in sentence])))
        return (
            float(pynini.shortestdistance(paths, reverse=True)[paths.start()])
            if paths.num_states()
            else math.inf
        )

    return price


def forced_cost(graph, sentence, scores):
    """The graph's best path through these scores that outputs this sentence."""
    pynini = pytest.importorskip("pynini")
    from tests.search.reference import best_path

    wanted = to_pynini(chain([graph.words.index(word) for word in sentence]))
    forced = pynini.compose(to_pynini(graph.fst), wanted)
    return (
        best_path(replace(graph, fst=from_pynini(forced)), scores).cost if forced.num_states() else math.inf
    )


def hmm_cost(hmms, lexicon, words, scores):
    """Try every pronunciation and every placing of silences. A word is a list of pieces."""
    best = math.inf
    most_phones = len(scores) // min(hmms.columns.shape[1], 2)
    for variants in itertools.product(*(_word_ways(lexicon, pieces) for pieces in words)):
        spare = most_phones - sum(len(phones) for phones, _ in variants)
        for silences in itertools.product(range(spare + 1), repeat=len(words) + 1):
            if sum(silences) <= spare:
                phones = [(0, SINGLE)] * silences[0]
                for (spoken, _), pause in zip(variants, silences[1:], strict=True):
                    places = [BEGIN, *[INTERNAL] * (len(spoken) - 2), END] if len(spoken) > 1 else [SINGLE]
                    phones += [*zip(map(PHONES.index, spoken), places, strict=True), *[(0, SINGLE)] * pause]
                best = min(best, sum(cost for _, cost in variants) + _viterbi(hmms, phones, scores))
    return best


def _word_ways(lexicon, pieces):
    choices = itertools.product(*(lexicon.entries.get(piece, [Pronunciation(())]) for piece in pieces))
    return [
        (sum((variant.phones for variant in variants), ()), sum(variant.cost for variant in variants))
        for variants in choices
    ]


def _viterbi(hmms, phones, scores):
    table = np.broadcast_to(hmms.hmm_of, (4, *[len(PHONES)] * 3))
    around = [0, *(phone for phone, _ in phones), 0]
    entering = np.array([0.0] + [math.inf] * len(scores))  # by frames consumed
    for at, (phone, position) in enumerate(phones):
        hmm = table[position, around[at], phone, around[at + 2]]
        transitions = hmms.transitions[hmms.matrix_of[hmm]]
        leaving, arriving = np.full(len(entering), math.inf), np.full(transitions.shape[1], math.inf)
        for frame, row in enumerate(scores):
            arriving[0] = min(arriving[0], entering[frame])
            arriving = ((arriving[:-1] - row[hmms.columns[hmm]])[:, None] + transitions).min(axis=0)
            leaving[frame + 1] = arriving[-1]
        entering = leaving
    return entering[-1]


def ctc_cost(tokens, blank, scores, compact=False):
    """The best alignment of a token sequence, by Graves's recursion."""
    slots = [blank, *(column for token in tokens for column in (token, blank))]
    cost = [0.0] + [math.inf] * (len(slots) - 1)
    for row in scores:
        may_skip = [
            at > 1 and slots[at] != blank and (compact or slots[at] != slots[at - 2])
            for at in range(len(slots))
        ]
        cost = [
            min(cost[max(at - 1 - may_skip[at], 0) : at + 1]) - row[slots[at]] for at in range(len(slots))
        ]
    return float(min(cost[-2:]))


def spoken_scores(columns, width, blank, rng):
    """Log posteriors in which these columns stand out, with blanks around each."""
    path = [blank, *(frame for column in columns for frame in [column] * rng.integers(1, 3) + [blank])]
    logits = rng.normal(0, 1, (len(path), width))
    logits[np.arange(len(path)), path] += 8
    return (logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))).astype(np.float32)
