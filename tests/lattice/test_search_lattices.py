"""Lattices of the search, against OpenFst."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from tests.compiler import toys
from tests.search.graphs import make_graph, random_graph, random_scores
from wfst.compiler.build import build_graph
from wfst.compiler.parts import by_columns
from wfst.fst.algorithms import from_pynini, to_pynini
from wfst.fst.arrays import fst_from_arcs
from wfst.lattice import disambiguate
from wfst.lexicon.tokens import Tokens
from wfst.search import search as search_module
from wfst.search.pruning import Pruning
from wfst.search.search import Search

LETTERS = Tokens(("<blk>", "a", "b", "c"), 0)


def openfst_nbest(graph, scores, n):
    pynini = pytest.importorskip("pynini")
    frame, column = np.nonzero(scores > -np.inf)
    final = [math.inf] * len(scores) + [0.0]
    frames = fst_from_arcs(0, final, frame, column + 1, column + 1, -scores[frame, column], frame + 1)
    paths = pynini.compose(to_pynini(frames), to_pynini(by_columns(graph)).arcsort("ilabel"))
    if paths.num_states() == 0:
        return []
    best = from_pynini(pynini.shortestpath(paths.project("output").rmepsilon(), nshortest=n, unique=True))

    def walk(state, words, cost):
        if best.final[state] < math.inf:
            yield words, cost + float(best.final[state])
        for _, word, weight, target in best.arcs[best.first_arc[state] : best.first_arc[state + 1]].tolist():
            yield from walk(target, words + [graph.words[word]] * (word > 0), cost + weight)

    return sorted(walk(best.start, [], 0.0), key=lambda path: path[1])


def lattice_of(graph, scores, beam, pruning=None):
    search = Search(graph, pruning or Pruning(), lattice_beam=beam)
    return search.decode(scores), replace(search.lattice(), frame_seconds=1.0)


def assert_same_lists(found, expected, beam):
    expected = {tuple(words): cost for words, cost in expected}
    limit = min(max(expected.values()), min(expected.values()) + beam) - 2e-3
    costs = {tuple(each.words): each.cost for each in found}
    assert len(costs) == len(found) and list(costs.values()) == pytest.approx(sorted(costs.values()))
    for ours, theirs in ((costs, expected), (expected, costs)):
        for words, cost in ours.items():
            assert cost > limit or theirs[words] == pytest.approx(cost, abs=2e-3)


def acyclic_epsilons(graph):
    arcs, sources = graph.fst.arcs.copy(), graph.fst.sources()
    arcs["ilabel"][(arcs["ilabel"] == 0) & (arcs["nextstate"] <= sources)] = 1
    return replace(graph, fst=replace(graph.fst, arcs=arcs))


def compiled(seed, kind, **options):
    rng = np.random.default_rng(seed)
    lm = toys.random_lm(rng)
    units = {"hmms": toys.random_hmms(rng)} if kind == "hmm" else {"tokens": LETTERS, "topology": kind}
    graph = build_graph(lm, lexicon=toys.LEXICON, alpha=1.5, word_penalty=0.5, **units, **options)
    return lm, graph, toys.random_scores(rng, 14, graph.info.width)


@pytest.mark.parametrize("seed", range(30))
def test_the_n_best_of_a_random_graph_are_openfsts(seed):
    rng = np.random.default_rng(seed)
    graph = acyclic_epsilons(
        random_graph(rng, states=int(rng.integers(6, 50)), epsilons=rng.choice([0, 0.2, 0.6]))
    )
    scores = random_scores(rng, int(rng.integers(1, 12)))
    result, lattice = lattice_of(graph, scores, 7.0)
    assert lattice.nbest(1)[0].words == result.words
    if result.is_final:
        assert_same_lists(lattice.nbest(30), openfst_nbest(graph, scores, 30), 7.0)


@pytest.mark.parametrize("kind", ["hmm", "standard", "compact"])
@pytest.mark.parametrize("seed", range(5))
def test_the_n_best_of_a_compiled_graph_are_openfsts(seed, kind):
    _, graph, scores = compiled(seed, kind)
    result, lattice = lattice_of(graph, scores, 15.0)
    found = lattice.nbest(40)
    assert len(found) > 5
    assert_same_lists(found, openfst_nbest(graph, scores, 40), 15.0)
    plain = Search(graph, Pruning()).decode(scores)
    assert (found[0].words, found[0].times) == (result.words, result.times) == (plain.words, plain.times)


@pytest.mark.parametrize("kind", ["hmm", "standard"])
def test_each_path_has_its_own_lm_cost_and_its_own_times(kind):
    lm, graph, scores = compiled(1, kind, backoff="exact")
    for each in lattice_of(graph, scores, 12.0)[1].nbest(15):
        assert each.lm_cost == pytest.approx(toys.lm_cost(lm, each.words), abs=1e-3)
        assert each.cost == pytest.approx(each.acoustic_cost + 1.5 * each.lm_cost + 0.5 * len(each.words))
        pynini = pytest.importorskip("pynini")
        only = to_pynini(toys.chain([graph.words.index(word) for word in each.words]))
        forced = replace(graph, fst=from_pynini(pynini.compose(to_pynini(graph.fst), only)), lm_costs=None)
        assert each.times == Search(forced, Pruning()).decode(scores).times


def test_posteriors_are_sums_over_paths():
    _, graph, scores = compiled(2, "hmm")
    lattice = lattice_of(graph, scores, 9.0)[1]
    everything, counts = lattice.nbest(100_000), defaultdict(float)
    assert 10 < len(everything) < 100_000
    weights = np.exp([0.3 * (everything[0].cost - each.cost) for each in everything])
    for each, weight in zip(everything, weights / weights.sum(), strict=True):
        for word, (start, _) in zip(each.words, each.times, strict=True):
            counts[word, start] += weight
    found = defaultdict(float)
    for arc, posterior in zip(lattice.arcs, lattice.posteriors(0.3), strict=True):
        if arc["word"]:
            found[lattice.words[arc["word"]], arc["start"]] += posterior
    assert found == pytest.approx(counts)


def test_pruning_as_it_goes_and_running_out_of_room_change_nothing(monkeypatch):
    _, graph, _ = compiled(3, "hmm")
    scores = toys.random_scores(np.random.default_rng(0), 300, graph.info.width)
    roomy = lattice_of(graph, scores, 5.0, Pruning(beam=15.0))[1].nbest(20)
    monkeypatch.setattr(search_module, "_LATTICE_EVENTS", 16)
    cramped = lattice_of(graph, scores, 5.0, Pruning(beam=15.0))[1].nbest(20)
    assert [each.cost for each in cramped] == pytest.approx([each.cost for each in roomy], abs=1e-3)


def test_a_beam_too_wide_to_fit_is_narrowed_aloud_and_keeps_the_best_path(monkeypatch, caplog):
    _, graph, _ = compiled(3, "hmm")
    scores = toys.random_scores(np.random.default_rng(0), 200, graph.info.width)
    monkeypatch.setattr(disambiguate, "MOST_COPIES", 5000)
    monkeypatch.setattr(search_module, "MOST_LATTICE_EVENTS", 5000)
    monkeypatch.setattr(search_module, "_LATTICE_EVENTS", 1024)
    result, lattice = lattice_of(graph, scores, math.inf, Pruning(beam=30.0))
    assert "would not fit" in caplog.text
    assert lattice.nbest(1)[0].words == result.words == Search(graph, Pruning(beam=30.0)).decode(scores).words


def test_pieces_that_join_into_the_same_words_count_once():
    tokens = Tokens(("<blk>", "▁a", "▁ab", "b", "▁b"), 0)
    graph = build_graph(toys.lm_of([["▁a", "b"], ["▁ab"], ["▁b", "▁a"], ["▁ab", "b"]], 2), tokens=tokens)
    scores = toys.random_scores(np.random.default_rng(0), 6, 5) / 3
    expected = {}
    for pieces, cost in openfst_nbest(graph, scores, 400):
        expected.setdefault(tuple("".join(pieces).replace("▁", " ").split()), cost)
    result, lattice = lattice_of(graph, scores, 6.0)
    assert_same_lists(lattice.nbest(25), list(expected.items())[:25], 6.0)
    assert (lattice.nbest(1)[0].words, lattice.nbest(1)[0].times) == (result.words, result.times)


def test_an_epsilon_cycle_neither_hangs_nor_loses_the_best_path():
    arcs = [(0, 1, 1, 0, 0.0), (1, 2, 0, 1, 0.5), (2, 1, 0, 0, 0.5)]
    result, lattice = lattice_of(
        make_graph(arcs, {2: 0.0}, [(0, 0)], ["a"]), np.zeros((1, 1), np.float32), 9.0
    )
    assert lattice.nbest(5)[0].words == result.words == ["a"]


def test_no_frames_give_the_empty_sentence():
    _, graph, scores = compiled(0, "hmm")
    assert lattice_of(graph, scores[:0], 5.0)[1].nbest(3)[0].words == []
