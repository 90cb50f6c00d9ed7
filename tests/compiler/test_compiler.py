import itertools
import math

import numpy as np
import pytest

from tests.compiler import toys
from tests.search.reference import best_path
from wfst import memory
from wfst.alignment.transcript_graph import TranscriptCompiler
from wfst.compiler.build import build_graph
from wfst.compiler.direct import compose, spell
from wfst.compiler.grammar import grammar_of
from wfst.errors import InputError, WfstError
from wfst.graph.graph import Place
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.search.pruning import Pruning
from wfst.search.search import Search

HMM_KINDS = [
    {"context": True},
    {"context": False},
    {"context": True, "states": 1},
    {"context": True, "states": 3, "skips": True},
]
PIECES = Lexicon(
    {piece: [Pronunciation(tuple(piece.lstrip("▁")))] for piece in ("▁a", "▁bc", "b", "ca")}, "the pieces"
)


def as_words(pieces):
    starts = [at for at, piece in enumerate(pieces) if piece.startswith("▁")]
    return [pieces[low:high] for low, high in itertools.pairwise([*starts, len(pieces)])]


@pytest.mark.parametrize("kind", HMM_KINDS)
@pytest.mark.parametrize("backoff", ["epsilon", "exact"])
def test_pushing_keeps_each_paths_total(kind, backoff):
    rng = np.random.default_rng(1)
    lm, hmms = toys.random_lm(rng), toys.random_hmms(rng, **kind)
    graph = build_graph(lm, hmms=hmms, lexicon=toys.LEXICON, alpha=3.5, word_penalty=-0.8, backoff=backoff)
    grammar = grammar_of(lm, backoff)
    price, finite = toys.pricer(grammar.fst, grammar.words), 0
    for sentence in [[], *toys.random_sentences(rng, toys.WORDS, 12, longest=3)]:
        scores = toys.random_scores(rng, 6 if kind.get("states") == 1 else 12, hmms.width)
        sounds = toys.hmm_cost(hmms, toys.LEXICON, [[word] for word in sentence], scores)
        expected = sounds + 3.5 * price(sentence) - 0.8 * len(sentence)
        assert toys.forced_cost(graph, sentence, scores) == pytest.approx(expected, abs=1e-3)
        finite += expected < math.inf
    assert finite > 8


@pytest.mark.parametrize("context", [True, False])
def test_pieces_sound_as_whole_words_with_silence_only_between_them(context):
    rng = np.random.default_rng(2)
    lm, hmms = toys.random_lm(rng, [*PIECES.entries, "▁"]), toys.random_hmms(rng, context)
    graph = build_graph(lm, hmms=hmms, lexicon=PIECES, backoff="exact")
    assert graph.info.subwords
    for pieces in (["▁a"], ["▁a", "b", "▁bc"], ["▁", "ca", "b"], ["▁bc", "▁", "b"], ["▁", "b", "▁", "b"]):
        scores = toys.random_scores(rng, 13, hmms.width)
        expected = toys.hmm_cost(hmms, PIECES, as_words(pieces), scores) + toys.lm_cost(lm, pieces)
        assert toys.forced_cost(graph, pieces, scores) == pytest.approx(expected, abs=1e-3)
    for no_word in (["b"], ["▁"], ["▁", "▁a"]):
        assert toys.forced_cost(graph, no_word, toys.random_scores(rng, 8, hmms.width)) == math.inf


@pytest.mark.parametrize("topology", ["standard", "compact"])
@pytest.mark.parametrize("separator", [None, 4])
@pytest.mark.parametrize("blank", [0, 5])
def test_ctc_graph_costs_what_the_ctc_recursion_does(topology, separator, blank):
    rng = np.random.default_rng(3)
    tokens, lm = Tokens(("<x>", "a", "b", "c", "|", "<y>"), blank, separator), toys.random_lm(rng)
    graph = build_graph(lm, tokens=tokens, lexicon=toys.LEXICON, alpha=2, topology=topology)
    grammar = grammar_of(lm)
    price = toys.pricer(grammar.fst, grammar.words)
    for sentence in [[], ["one", "won"], ["four", "four"], *toys.random_sentences(rng, toys.WORDS, 8, 2)]:
        scores, best = toys.random_scores(rng, 7, 6), math.inf
        gaps = [range(0 < at < len(sentence), 5) if separator else [0] for at in range(len(sentence) + 1)]
        choices = [toys.LEXICON.entries[word] for word in sentence]
        for variants, pauses in itertools.product(itertools.product(*choices), itertools.product(*gaps)):
            text = "|" * pauses[0] + "".join(
                "".join(w.phones) + "|" * n for w, n in zip(variants, pauses[1:], strict=True)
            )
            sounds = toys.ctc_cost(
                [tokens.names.index(c) for c in text], blank, scores, topology == "compact"
            )
            best = min(best, sounds + sum(variant.cost for variant in variants))
        assert toys.forced_cost(graph, sentence, scores) == pytest.approx(
            best + 2 * price(sentence), abs=1e-3
        )


@pytest.mark.parametrize("seed", range(4))
def test_unpruned_search_finds_the_references_path(seed):
    rng = np.random.default_rng(seed)
    hmms = toys.random_hmms(rng, **HMM_KINDS[seed])
    graph = build_graph(toys.random_lm(rng), hmms=hmms, lexicon=toys.LEXICON, alpha=2)
    for _ in range(5):
        scores = toys.random_scores(rng, 30, hmms.width)
        assert Search(graph, Pruning()).decode(scores).cost == pytest.approx(
            best_path(graph, scores).cost, abs=1e-2
        )


@pytest.mark.parametrize("kind", HMM_KINDS)
def test_transcript_graph_aligns_and_names_its_labels(kind):
    rng = np.random.default_rng(4)
    hmms, words = toys.random_hmms(rng, **kind), ["two", "one"]
    made = TranscriptCompiler(hmms, toys.LEXICON).compile(words)
    scores = toys.random_scores(rng, 10, hmms.width)
    result = Search(made.graph, Pruning(), align=True).decode(scores)
    assert result.words == words
    assert result.cost == pytest.approx(
        toys.hmm_cost(hmms, toys.LEXICON, [["two"], ["one"]], scores), abs=1e-3
    )
    assert (hmms.columns[made.hmm, made.state][1:] == made.graph.labels.column[1:]).all()
    assert {toys.PHONES[phone] for phone in made.phone[result.labels]} >= {"a", "b"}
    with pytest.raises(InputError, match="no pronunciation of five"):
        TranscriptCompiler(hmms, toys.LEXICON).compile(["one", "five"])


def test_labels_mark_one_start_and_one_end_for_each_word():
    rng = np.random.default_rng(5)
    graph = build_graph(
        toys.random_lm(rng), hmms=toys.random_hmms(rng, states=3), lexicon=toys.LEXICON, alpha=0.1
    )
    result = Search(graph, Pruning(), align=True).decode(toys.random_scores(rng, 120, 7))
    places = graph.labels.place[result.labels]
    for bit in (Place.WORD_START, Place.WORD_END):
        assert (
            np.count_nonzero(np.diff((places & bit > 0).astype(int), prepend=0) == 1) == len(result.words) > 3
        )


def test_the_graph_does_not_depend_on_how_the_work_is_cut(monkeypatch):
    rng = np.random.default_rng(6)
    lm, hmms = toys.random_lm(rng), toys.random_hmms(rng)
    whole = build_graph(lm, hmms=hmms, lexicon=toys.LEXICON)
    monkeypatch.setattr(spell, "_ARCS_PER_CALL", 3)
    grown = compose._grown
    monkeypatch.setattr(compose, "_FIRST_ARCS_PER_ARC", 0)
    monkeypatch.setattr(compose, "_grown", lambda array, size: sizes.append(size) or grown(array, size))
    sizes = []
    assert build_graph(lm, hmms=hmms, lexicon=toys.LEXICON).fingerprint == whole.fingerprint
    assert len(sizes) > 25


@pytest.mark.parametrize("topology", ["standard", "compact"])
def test_hubs_change_no_path(monkeypatch, topology):
    rng = np.random.default_rng(9)
    words = ["".join(letters) for size in (1, 2) for letters in itertools.product("abcdef", repeat=size)]
    lm, tokens = toys.random_lm(rng, words, 2, pf=3), Tokens(("-", *"abcdef"), 0)
    copied = build_graph(lm, tokens=tokens, topology=topology)
    monkeypatch.setattr(compose, "_MAX_COPIES", 0)
    with_hubs = build_graph(lm, tokens=tokens, topology=topology)
    assert with_hubs.fst.num_states > copied.fst.num_states
    for scores in (toys.random_scores(rng, 20, 7) for _ in range(5)):
        assert best_path(with_hubs, scores).cost == pytest.approx(best_path(copied, scores).cost, abs=1e-3)


def test_a_weight_of_zero_leaves_the_sounds_alone():
    rng = np.random.default_rng(7)
    lm, hmms = toys.random_lm(rng), toys.random_hmms(rng)
    graph, scores = build_graph(lm, hmms=hmms, lexicon=toys.LEXICON, alpha=0), toys.random_scores(rng, 9, 7)
    sounds = toys.hmm_cost(hmms, toys.LEXICON, [["four"]], scores)
    assert toys.forced_cost(graph, ["four"], scores) == pytest.approx(sounds, abs=1e-3)


def test_thousands_of_tokens_cost_arcs_in_proportion():
    def arcs(size):
        words = [chr(0x4E00 + number) for number in range(size)]
        graph = build_graph(toys.lm_of([[word] for word in words], 1), tokens=Tokens(("<blk>", *words), 0))
        assert graph.info.built_from["topology"] == "compact"
        return graph.fst.num_arcs

    assert arcs(6000) < 3.1 * arcs(2000) < 3.1 * 10 * 2000


def test_a_graph_that_cannot_fit_is_refused_before_it_is_built(monkeypatch):
    rng = np.random.default_rng(8)
    monkeypatch.setattr(memory, "memory_limit", lambda: 1000)
    monkeypatch.setattr("wfst.compiler.lexicon.apply_context", None)
    with pytest.raises(WfstError, match=r"million arcs.*wfst lm prune"):
        build_graph(toys.random_lm(rng), hmms=toys.random_hmms(rng), lexicon=toys.LEXICON)
