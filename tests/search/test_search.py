import math
from dataclasses import replace

import numpy as np
import pytest

from tests.search.graphs import make_graph, random_graph, random_scores
from wfst.errors import WfstError
from wfst.graph.graph import Place
from wfst.search.blanks import Blanks
from wfst.search.pruning import Pruning
from wfst.search.search import Search
from wfst.search.workspace import new_workspace


def test_unpruned_search_finds_the_cost_of_openfsts_shortest_path():
    pytest.importorskip("pynini")
    from tests.search.reference import best_path

    for seed in range(60):
        rng = np.random.default_rng(seed)
        graph = random_graph(rng, states=int(rng.integers(6, 80)), epsilons=rng.choice([0, 0.15, 0.5]))
        scores = random_scores(rng, int(rng.integers(1, 30)))
        result, reference = Search(graph, Pruning()).decode(scores), best_path(graph, scores)
        assert result.is_final == (reference.cost < math.inf)
        if result.is_final:
            assert result.cost == pytest.approx(reference.cost, abs=1e-3)
            assert result.words == reference.words


@pytest.mark.parametrize("chunk", [1, 7, 300])
def test_the_result_does_not_depend_on_chunks_or_on_partial_results(chunk):
    rng = np.random.default_rng(0)
    graph, scores = random_graph(rng, states=500), random_scores(rng, 700)
    search = Search(graph, Pruning(beam=9.0, max_active=60, equal_depth=7.0))
    whole = search.decode(scores)
    search.reset()
    for first in range(0, len(scores), chunk):
        search.push(scores[first : first + chunk])
        assert search.result(final=False).frames == min(first + chunk, len(scores))
    assert search.result() == whole
    assert len(whole.words) > 50


def test_running_out_of_room_changes_nothing():
    rng = np.random.default_rng(1)
    graph, scores = random_graph(rng, states=300, epsilons=0.3), random_scores(rng, 200)
    roomy, cramped = Search(graph, Pruning(beam=12.0)), Search(graph, Pruning(beam=12.0))
    cramped._work = new_workspace(moves=2, events=2)
    assert cramped.decode(scores) == roomy.decode(scores)


@pytest.mark.parametrize("blank", [0, 3, 7])
def test_knowing_the_blank_spares_arcs_and_changes_no_path(blank):
    rng = np.random.default_rng(blank)
    graph, scores = random_graph(rng, states=300), random_scores(rng, 300) - 3
    arcs = graph.fst.arcs
    reads_blank = graph.labels.column[arcs["ilabel"]] == blank
    arcs["weight"][reads_blank] = rng.uniform(-1, 1, reads_blank.sum())
    scores[rng.random(300) < 0.6, blank] = 8
    told = Search(replace(graph, info=replace(graph.info, blank=blank)), Pruning(beam=9.0, min_active=1))
    assert 0 < told.space.dearest_blank < 1
    found, plain = told.decode(scores), Search(graph, told.pruning).decode(scores)
    assert (found.words, found.cost, found.active) == (plain.words, plain.cost, plain.active)


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, 1e31])
@pytest.mark.parametrize("blanks", [Blanks(), Blanks(skip=0.9)])
def test_a_bad_score_is_found_in_any_column(bad, blanks):
    rng = np.random.default_rng(3)
    graph = random_graph(rng, columns=70)
    search = Search(replace(graph, info=replace(graph.info, blank=40)), blanks=blanks)
    for column in range(70):
        scores = random_scores(rng, 5, 70)
        scores[:, 40] += 20
        scores[3, column] = bad
        with pytest.raises(WfstError, match="frame 3 "):
            search.decode(scores)


def test_memory_grows_with_the_transcript_alone():
    rng = np.random.default_rng(2)
    search = Search(random_graph(rng, states=300), Pruning(beam=12.0))
    room = len(search._work.events)
    for _ in range(20):
        search.push(random_scores(rng, 1000))
    assert search.result().active > 5 * room
    assert len(search._work.events) == room


def two_word_graph(**info):
    """Words of two states with a pause between. Both outputs sit on the first arc's neighbours."""
    start, end = Place.WORD_START | Place.FAN_IN, Place.WORD_END
    labels = [(0, start), (1, end), (2, Place.PAUSE), (3, start), (4, end)]
    arcs = [(state, state + 1, state + 1, 0, 0.5) for state in range(2, 5)]
    arcs += [(0, 1, 1, 1, 0.5), (1, 2, 2, 2, 0.5), (2, 4, 4, 0, 0.5)]
    arcs += [(state, state, state, 0, 0.25) for state in range(1, 6)]
    return make_graph(arcs, {5: 1.0}, labels, ["one", "two"], **info)


def spoken(columns, width=5):
    return np.where(np.arange(width) == np.array(columns)[:, None], 0, -20).astype(np.float32)


@pytest.mark.parametrize(
    ("columns", "times"),
    [([0, 0, 1, 2, 2, 2, 3, 4, 4], [(0, 3), (6, 9)]), ([0, 1, 1, 3, 4], [(0, 3), (3, 5)])],
)
def test_word_times_follow_the_sounds_and_not_the_output_labels(columns, times):
    result = Search(two_word_graph(), align=True).decode(spoken(columns))
    assert (result.words, result.times) == (["one", "two"], times)
    assert (result.labels - 1).tolist() == columns
    assert Search(two_word_graph()).decode(spoken(columns)).times == times


def test_without_a_final_state_the_best_partial_path_is_returned():
    result = Search(two_word_graph()).decode(spoken([0, 0]))
    assert (result.words, result.is_final, result.cost) == (["one"], False, 0.75)


def test_a_frame_that_no_path_survives_leaves_the_path_so_far():
    scores = spoken([0, 0, 1, 3, 4])
    scores[2] = -np.inf
    result = Search(two_word_graph()).decode(scores)
    assert (result.words, result.is_final) == (["one"], False)


def test_zero_frames_give_an_empty_result():
    result = Search(two_word_graph()).decode(np.zeros((0, 5), np.float32))
    assert (result.words, result.times, result.frames) == ([], [], 0)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_scores_that_are_not_numbers_are_refused(value):
    scores = spoken([0, 1, 3, 4])
    scores[2, 1] = value
    with pytest.raises(WfstError, match="frame 2"):
        Search(two_word_graph()).decode(scores)


def test_scores_of_the_wrong_width_are_refused():
    with pytest.raises(WfstError, match="4 columns, and the graph needs 5"):
        Search(two_word_graph()).decode(spoken([0, 1], width=4))


@pytest.mark.parametrize("bad", [{"beam": 0}, {"beam": math.nan}, {"fan_in": -1}, {"max_active": 0}])
def test_thresholds_that_keep_nothing_are_refused(bad):
    with pytest.raises(WfstError, match=f"`{next(iter(bad))}`"):
        Pruning(**bad)


def test_a_negative_epsilon_cycle_is_an_error_and_not_a_hang():
    graph = make_graph([(0, 1, 1, 0, 0.0), (1, 2, 0, 1, -1.0), (2, 1, 0, 0, 0.5)], {2: 0.0}, [(0, 0)], ["a"])
    with pytest.raises(WfstError, match="cycle"):
        Search(graph).decode(np.zeros((2, 1), np.float32))


def ctc_graph():
    """The words "aa" and "a" over a blank (column 0) and one letter."""
    labels = [(0, Place.PAUSE), (1, Place.WORD_START | Place.FAN_IN), (1, Place.WORD_END)]
    arcs = [(0, 0, 1, 0, 0), (0, 1, 2, 1, 0), (1, 1, 2, 0, 0), (1, 2, 1, 0, 0), (2, 2, 1, 0, 0)]
    arcs += [(2, 3, 3, 0, 0), (3, 3, 3, 0, 0), (3, 0, 1, 0, 0)]
    return make_graph(arcs, {0: 0.0, 3: 0.0}, labels, ["aa"], blank=0)


@pytest.mark.parametrize("chunk", [1, 3, 100])
def test_skipping_blanks_keeps_repeats_apart_and_times_right(chunk):
    logits = spoken([0, 0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 0], width=2) + 7
    plain, search = Search(ctc_graph()).decode(logits), Search(ctc_graph(), blanks=Blanks(skip=0.99))
    for first in range(0, len(logits), chunk):
        search.push(logits[first : first + chunk])
    skipping = search.result()
    assert (skipping.words, skipping.times) == (plain.words, plain.times) == (["aa"], [(3, 9)])
    assert skipping.active < plain.active * 0.6


def test_a_blank_penalty_brings_out_faint_words():
    faint = np.array([[0, -1], [0, -9], [0, -1]], np.float32)
    assert Search(ctc_graph()).decode(faint).words == []
    assert Search(ctc_graph(), blanks=Blanks(penalty=1.5)).decode(faint).words == ["aa"]
