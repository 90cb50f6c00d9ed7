"""A recipe's own changes to the lexicon."""

import pytest

import wfst

pytest.importorskip("pocketsphinx")


def lm_of(*sentences):
    return wfst.train_lm(wfst.Corpus.from_sentences(sentences), k=2)


def edited(heard, listed):
    """The graph of "call hill", in which the phones `listed` may sound as `heard`."""
    pynini = pytest.importorskip("pynini")
    parts = wfst.build_transducers(lm_of("call hill"), model="en-us")
    phones = parts.L.input_symbols()
    same = pynini.union(*(pynini.accep(name, token_type=phones) for label, name in phones if label))
    rule = pynini.cross(*(pynini.accep(text, token_type=phones) for text in (heard, listed)))
    edit = (same | rule).closure().rmepsilon().set_input_symbols(phones).set_output_symbols(phones)
    lg = wfst.compose(edit, wfst.determinize(wfst.compose(parts.L, parts.G)))
    return wfst.finish_graph(wfst.compose(parts.H, wfst.compose(parts.C, lg)), parts)


def test_dropping_a_first_phone_alone_gives_the_rule():
    with pytest.raises(wfst.WfstError, match="HH_B IH_I -> IH_B"):
        edited("", "HH_B")


def test_dropping_a_first_phone_by_that_rule_builds():
    graphs = [edited("HH_B", "HH_B"), edited("IH_B", "HH_B IH_I")]
    plain, changed = (set(graph.labels.column[graph.fst.arcs["ilabel"]].tolist()) for graph in graphs)
    assert plain < changed


@pytest.fixture
def extra(tmp_path):
    (tmp_path / "extra.txt").write_text("zorp Z AO1 R P\nhim IH M\n")
    return tmp_path / "extra.txt"


def test_an_extra_lexicon_adds_words_and_variants_to_the_models(extra):
    graph = wfst.build_graph(lm_of("call him zorp"), model="en-us", extra_lexicon=extra)
    said = {word: [" ".join(v.phones) for v in each] for word, each in graph.sources.lexicon.entries.items()}
    assert said == {"call": ["K AO L"], "him": ["IH M", "HH IH M"], "zorp": ["Z AO R P"]}


def test_a_lexicon_that_loses_the_models_words_points_to_the_extra_one(extra, caplog):
    wfst.build_graph(lm_of("call him zorp"), model="en-us", lexicon=extra)
    assert "own lexicon has 1 of those words" in caplog.text and "extra_lexicon" in caplog.text


def test_a_wrong_phone_names_the_extra_lexicon(extra):
    extra.write_text("zorp Z QQ P\n")
    with pytest.raises(wfst.WfstError, match=r"extra\.txt.*QQ"):
        wfst.build_graph(lm_of("call zorp"), model="en-us", extra_lexicon=extra)
