"""Graphs for a Kaldi model, beside those that Kaldi's programs build."""

import pytest

import wfst
from tests.kaldi import models
from tests.kaldi.models import Kind, assert_equivalent, random_lm
from tests.kaldi.programs import kaldi

KINDS = [
    Kind("gmm", 1, 0),
    Kind("gmm", 3, 1),
    Kind("gmm", 5, 2),
    Kind("gmm", 2, 0, has_positions=False),
    Kind("chain", 2, 1),
    Kind("chain", 3, 1, has_positions=False),
    Kind("old chain", 4, 2),
]


@pytest.mark.parametrize("compiler", ["direct", "openfst"])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_transition_ids_give_the_words_and_costs_of_kaldis_graph(tmp_path, kind, compiler):
    if compiler == "openfst":
        pytest.importorskip("pynini")
    seed = KINDS.index(kind) + 10 * (compiler == "direct")
    model = tmp_path / "model"
    models.write_model(model, kind, seed)
    if compiler == "direct":  # So that both forms of the files are read.
        kaldi("copy-transition-model final.mdl m; mv m final.mdl; copy-tree tree t; mv t tree", model)
    lm = random_lm(seed)
    models.write_kaldis_lang(tmp_path / "lang", kind, lm)
    graph = wfst.build_graph(lm, model=model, lexicon=models.LEXICON, compiler=compiler)
    wfst.save_graph(graph, tmp_path / "graph")
    wfst.export_graph(tmp_path / "graph", "kaldi", tmp_path / "ours")
    assert_equivalent(tmp_path / "ours/HCLG.fst", models.kaldis_graph(tmp_path / "lang", model, kind))


@pytest.mark.parametrize("backoff", ["epsilon", "exact"])
def test_kaldi_builds_our_graph_from_our_lang_folder(tmp_path, backoff):
    models.write_model(tmp_path / "model", Kind())
    graph = wfst.build_graph(random_lm(1), model=tmp_path / "model", lexicon=models.LEXICON, backoff=backoff)
    wfst.export_graph(graph, "kaldi", lang := tmp_path / "lang")
    assert_equivalent(lang / "HCLG.fst", models.kaldis_graph(lang, tmp_path / "model", Kind()))
