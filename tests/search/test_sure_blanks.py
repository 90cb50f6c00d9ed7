import numpy as np
import pytest

import wfst
from wfst.search.search import Search

TOKENS = wfst.Tokens(("<blk>", "|", "a", "b", "c"), blank=0, separator=1)


@pytest.mark.parametrize("topology", ["standard", "compact"])
@pytest.mark.parametrize("seed", range(10))
def test_passing_over_sure_blanks_changes_no_word_time_or_cost(seed, topology):
    random = np.random.default_rng(seed)
    sentences = [" ".join(random.choice(["a", "ab", "abb", "cab", "bc"], 4)) for _ in range(20)]
    lm = wfst.train_lm(wfst.Corpus.from_sentences(sentences), k=3)
    graph = wfst.build_graph(lm, tokens=TOKENS, topology=topology)
    scores = random.normal(0, 2, (300, 5)).astype(np.float32)
    scores[(random.random(50) < 0.6).repeat(6), 0] += 40
    scores[-6:, 0] += 40
    passing = Search(graph, wfst.Pruning(beam=25.0, min_active=1))
    searching = Search(graph, passing.pruning)
    searching._limits = searching._limits._replace(sure_blank=np.float32(np.inf))
    found = passing.decode(scores)
    expected = searching.decode(scores)
    assert (found.words, found.times) == (expected.words, expected.times)
    assert found.cost == pytest.approx(expected.cost, abs=1e-2)
    assert passing._work.status[0]["is_at_rest"]
