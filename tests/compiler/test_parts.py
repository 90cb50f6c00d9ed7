from dataclasses import replace

import numpy as np
import pytest

from tests.compiler import toys
from tests.compiler.test_compiler import HMM_KINDS, PIECES
from tests.search.reference import best_path
from wfst.compiler.build import build_graph
from wfst.compiler.parts import GraphParts
from wfst.fst.algorithms import from_pynini
from wfst.graph.folder import load_graph, save_graph
from wfst.graph.graph import Labels
from wfst.lexicon.tokens import Tokens

pynini = pytest.importorskip("pynini")

TOKENS = ("a", "<blk>", "b", "c", "|")
MODELS = [
    *(lambda rng, kind=kind: {"hmms": toys.random_hmms(rng, **kind)} for kind in HMM_KINDS),
    lambda _: {"tokens": Tokens(TOKENS, 1), "topology": "standard"},
    lambda _: {"tokens": Tokens(TOKENS, 1, 4), "topology": "standard"},
    lambda _: {"tokens": Tokens(TOKENS, 1, 4), "topology": "compact"},
]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("backoff", "subwords"), [("epsilon", False), ("exact", False), ("epsilon", True)])
def test_openfsts_own_recipe_gives_an_equivalent_graph(model, backoff, subwords, tmp_path):
    rng = np.random.default_rng(1)
    lexicon = PIECES if subwords else toys.LEXICON
    lm = toys.random_lm(rng, [*lexicon.entries, *["▁"] * subwords])
    save_graph(
        build_graph(lm, lexicon=lexicon, alpha=0.7, word_penalty=-2, backoff=backoff, **model(rng)), tmp_path
    )
    graph = load_graph(tmp_path)
    parts, width = GraphParts(graph), graph.info.width
    lg = parts.LG.to_pynini()
    assert lg.properties(pynini.I_DETERMINISTIC, True) == pynini.I_DETERMINISTIC
    composed = from_pynini(parts.H.to_pynini() @ (parts.C.to_pynini() @ lg))
    labels = Labels(np.arange(-1, width, dtype=np.int32), np.zeros(width + 1, np.uint8))
    for frames in (1, 6, 13, 25):
        scores = toys.random_scores(rng, frames, width)
        expected = best_path(replace(graph, fst=composed, labels=labels), scores)
        assert best_path(graph, scores).cost == pytest.approx(expected.cost, abs=2e-3)
    assert len(expected.words) > 1
