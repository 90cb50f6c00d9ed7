"""A graph folder whose files were changed is refused, and a graph works from any folder."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst

STORED = Path(__file__).parents[1] / "stored"


def edited(name, folder, change):
    copy = shutil.copytree(STORED / name, folder / "graph")
    document = json.loads((copy / "graph.json").read_text())
    change(document)
    (copy / "graph.json").write_text(json.dumps(document))
    return copy


@pytest.mark.parametrize("name", ["graph-v1", "graph-v2", "graph-hmm-v1", "graph-v4"])
def test_an_edit_of_alpha_is_refused_with_the_remedy(name, tmp_path):
    with pytest.raises(wfst.WfstError, match=r'Only "beam" and "max_active".*`alpha`'):
        wfst.load_graph(edited(name, tmp_path, lambda document: document.update(alpha=4)))


@pytest.mark.parametrize("name", ["graph-v1", "graph-v3", "graph-v4"])
def test_the_beam_may_be_edited(name, tmp_path):
    graph = edited(name, tmp_path, lambda document: document.update(beam=7, max_active=99))
    assert wfst.Recognizer(graph).pruning == wfst.Pruning(beam=7, max_active=99)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("graph-v3", lambda document: document["built_from"].update(markup=["tagz", "reject"])),
        ("graph-v4", lambda document: document["traits"].update(spells_unknown=False)),
    ],
)
def test_an_edit_of_what_the_graph_can_do_is_refused(name, change, tmp_path):
    with pytest.raises(wfst.WfstError, match=r"graph\.json"):
        wfst.load_graph(edited(name, tmp_path, change))


def test_another_large_model_is_noticed(tmp_path):
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["a b", "b a"]), k=3)
    graph = wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0), lm_in_search=True)
    wfst.save_graph(graph, tmp_path / "graph")
    wfst.save_lm(wfst.train_lm(wfst.Corpus.from_sentences(["b b a"]), k=3), tmp_path / "other.lm")
    shutil.copy(tmp_path / "other.lm", tmp_path / "graph/large.lm")
    with pytest.raises(wfst.WfstError, match="not the model that the graph was built with"):
        wfst.load_graph(tmp_path / "graph")


def test_hotwords_find_the_lexicon_from_any_folder_or_say_that_it_is_gone(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    Path("lexicon.txt").write_text("an a n\nx b a n\n")
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["an"]), k=2)
    tokens = wfst.Tokens(("<blk>", *"|abnx"), blank=0, separator=1)
    wfst.save_graph(wfst.build_graph(lm, tokens=tokens, lexicon="lexicon.txt"), "graph")
    scores = np.log(np.where(np.array(list("_ban_"))[:, None] == np.array(list("_|abnx")), 0.999, 1e-6))
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert wfst.Recognizer("../graph", hotwords=["x"]).transcribe(scores).words == ["x"]
    (tmp_path / "lexicon.txt").unlink()
    wfst.Recognizer("../graph", hotwords=["x"]).transcribe(scores)
    assert "lexicon.txt" in caplog.text
