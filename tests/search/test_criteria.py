import math
from collections import Counter

import numpy as np
import pytest

from tests.compiler import toys
from tests.search.graphs import best_final, random_graph, random_scores, slow_search
from wfst.compiler.build import build_graph
from wfst.lexicon.tokens import Tokens
from wfst.search.pruning import Pruning
from wfst.search.search import Search

SETTINGS = {
    "nothing": {},
    "beam": {"beam": 5.0},
    "histogram": {"max_active": 7},
    "word_end": {"word_end": 1.0},
    "equal_depth": {"equal_depth": 3.0},
    "equal_word_count": {"equal_word_count": 3.0},
    "fan_in": {"fan_in": 1.5},
    "all": {"word_end": 3.0, "equal_depth": 5.0, "equal_word_count": 5.0, "fan_in": 3.0},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_each_criterion_keeps_what_the_papers_equations_keep(name):
    pruning = Pruning(min_active=0, adaptive=False, **SETTINGS[name])
    removed = dict.fromkeys(["beam", "histogram", "word_end", "equal_depth", "equal_word_count", "fan_in"], 0)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        graph, scores = random_graph(rng), random_scores(rng, 20)
        paths, kept = slow_search(graph, scores, pruning)
        result = Search(graph, pruning).decode(scores)
        assert result.active == sum(kept)
        expected = best_final(graph, paths)
        assert result.is_final == (expected.cost < math.inf)
        if result.is_final:
            assert result.cost == pytest.approx(expected.cost, abs=1e-3)
            assert tuple(result.words) == expected.words
        for reason, count in result.removed.items():
            removed[reason] += count
    in_use = {"histogram" if option == "max_active" else option for option in SETTINGS[name]}
    assert {reason for reason, count in removed.items() if count} == in_use


def test_misfit_narrows_the_beam_by_each_paths_shortfall():
    pruning = Pruning(beam=14.0, misfit=1.5, misfit_allowance=4.0, min_active=0)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        graph, scores = random_graph(rng, epsilons=0, column_by_state=True), random_scores(rng, 20)
        active = Search(graph, pruning).decode(scores).active
        assert active == sum(slow_search(graph, scores, pruning)[1])
        assert active < Search(graph, Pruning(beam=14.0)).decode(scores).active


def test_misfit_goes_on_over_epsilon_arcs():
    pruning, active, expected = Pruning(beam=14.0, misfit=1.5, misfit_allowance=4.0, min_active=0), [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        graph, scores = random_graph(rng, epsilons=0.3, column_by_state=True), random_scores(rng, 20)
        active.append(Search(graph, pruning).decode(scores).active)
        expected.append(sum(slow_search(graph, scores, pruning)[1]))
    # The cheaper of two rivals may fit worse, and then it matters a little which came first.
    assert active == pytest.approx(expected, rel=0.03) and sum(active) == pytest.approx(
        sum(expected), rel=0.005
    )


@pytest.mark.parametrize("kind", ["hmm", "ctc"])
@pytest.mark.parametrize("name", ["word_end", "equal_depth", "equal_word_count", "fan_in", "all"])
def test_each_criterion_keeps_the_same_on_a_compiled_graph(name, kind):
    pruning, removed = Pruning(min_active=0, adaptive=False, **SETTINGS[name]), Counter()
    for seed in range(3):
        rng = np.random.default_rng(seed)
        units = {"hmms": toys.random_hmms(rng)} if kind == "hmm" else {"tokens": Tokens(toys.PHONES, 0)}
        graph = build_graph(toys.random_lm(rng), lexicon=toys.LEXICON, **units)
        scores = toys.random_scores(rng, 15, graph.info.width)
        (paths, kept), result = slow_search(graph, scores, pruning), Search(graph, pruning).decode(scores)
        assert result.active == pytest.approx(sum(kept), rel=0.01)  # Paths of equal cost may differ in depth.
        assert not result.is_final or result.cost == pytest.approx(best_final(graph, paths).cost, abs=1e-3)
        removed.update(result.removed)
    assert set(+removed) == set(SETTINGS[name])


def test_a_least_number_of_states_survives_any_threshold():
    rng = np.random.default_rng(1)
    graph, scores = random_graph(rng, states=200), random_scores(rng, 40)
    search = Search(graph, Pruning(beam=0.01, equal_depth=0.01, min_active=12))
    search.push(scores[:10])
    for row in scores[10:]:
        before = search.result().active
        search.push(row[None])
        assert 12 <= search.result().active - before <= 14


def test_adapting_beams_seldom_need_the_histogram():
    rng = np.random.default_rng(2)
    graph, scores = random_graph(rng, states=4000, columns=300), random_scores(rng, 200, 300)
    fixed, adapted = (
        Search(graph, Pruning(beam=25.0, max_active=500, adaptive=adaptive)).decode(scores)
        for adaptive in (False, True)
    )
    assert fixed.histogram_frames > 150
    assert adapted.histogram_frames < fixed.histogram_frames / 3
    assert adapted.active > fixed.active / 2
