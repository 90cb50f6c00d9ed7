"""The cache of built graphs."""

import gc
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import wfst
from wfst.transcription.cache import SIZE_VARIABLE, cached_graph, file_key, graph_folder


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv(SIZE_VARIABLE, raising=False)


@pytest.fixture(scope="module")
def graph():
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["a b", "b"]), k=2)
    return wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a", "b"), blank=0))


def is_built(inputs, graph):
    """Ask for these inputs, and say whether the graph had to be built."""
    builds = []
    found = cached_graph(inputs, lambda: builds.append(1) or graph)
    assert found.fingerprint == graph.fingerprint
    return bool(builds)


def allow_entries(count, monkeypatch):
    size = sum(file.stat().st_size for file in next(graph_folder().iterdir()).iterdir())
    monkeypatch.setenv(SIZE_VARIABLE, f"{size * (count + 0.5) / 1024:.3f}K")


def test_a_graph_is_built_once_for_the_same_content(graph, tmp_path):
    texts = {"first": "a b", "copy": "a b", "edited": "a a"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert [is_built(file_key(tmp_path / name), graph) for name in texts] == [True, False, True]


def test_a_damaged_entry_is_built_again(graph, caplog):
    is_built("one", graph)
    next(graph_folder().glob("*/graph.fst")).write_bytes(b"cut")
    assert [is_built("one", graph), is_built("one", graph)] == [True, False]
    assert "built again" in caplog.text


def test_the_entry_that_was_used_longest_ago_makes_room(graph, monkeypatch):
    is_built("old", graph)
    is_built("used", graph)
    allow_entries(2, monkeypatch)
    for entry in graph_folder().iterdir():
        os.utime(entry, (1, 1))
    is_built("used", graph)
    gc.collect()
    is_built("new", graph)
    assert [is_built(name, graph) for name in ("used", "new", "old")] == [False, False, True]


def test_an_entry_in_use_stays(graph, monkeypatch):
    is_built("used", graph)
    allow_entries(1, monkeypatch)
    used = cached_graph("used", pytest.fail).reweighted(alpha=2)
    gc.collect()
    is_built("new", graph)
    assert used.sources.exists()


def test_a_graph_over_the_limit_is_not_kept(graph, monkeypatch, caplog):
    monkeypatch.setenv(SIZE_VARIABLE, "1K")
    assert is_built("one", graph)
    assert list(graph_folder().iterdir()) == []
    assert SIZE_VARIABLE in caplog.text


def test_a_cache_that_cannot_be_written_only_warns(graph, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file")
    assert is_built("one", graph)
    assert "XDG_CACHE_HOME" in caplog.text


def test_many_may_fill_and_empty_it_at_once(graph, monkeypatch, caplog):
    is_built("first", graph)
    allow_entries(1, monkeypatch)
    with ThreadPoolExecutor(4) as pool:
        assert any(list(pool.map(lambda turn: is_built(turn % 3, graph), range(60))))
    assert caplog.text == ""
