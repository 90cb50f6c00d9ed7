"""Benchmarks that call the command line, which the type checker cannot follow. Nothing here is timed."""

import sys
from pathlib import Path

import pytest

import wfst
from recipes.bench import alergia, cluster, headline
from recipes.bench.contest import Subset
from recipes.bench.kaldi_decoders import KaldiDecoders, find_program

TEXT = str(Path(__file__).parents[2] / "recipes" / "demo" / "questions.txt")


def test_alergia_measures_each_setting_on_both_texts(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["alergia", TEXT, "--scale", "1"])
    alergia.main()
    printed = capsys.readouterr().out
    assert [printed.count(name) for name in alergia.SETTINGS] == [2, 2]


def test_clustering_runs_after_a_peer_has_written_the_same_file(monkeypatch, capsys, tmp_path):
    peer = tmp_path / "clustercat"
    peer.write_text('#!/bin/sh\ntr " " "\\n" < "$2" | sort -u | sed "s/$/ 0/" > "$8"\n')
    peer.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setattr(sys, "argv", ["cluster", TEXT, "-n", "5"])
    cluster.main()
    ours, theirs = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-2:])
    assert ours < theirs  # Five classes against one.


def test_kaldis_programs_hear_the_demo_through_our_graph():
    pytest.importorskip("pocketsphinx")
    if find_program("decode-faster") is None:
        pytest.skip("needs Kaldi, which .ci/kaldi installs")
    graph = wfst.build_graph(wfst.train_lm(TEXT), model="en-us")
    demo = Subset(wfst.read_data(Path(TEXT).with_name("audio")), "en-us", every=6)
    kaldi = KaldiDecoders(graph, demo.inputs)
    pruning = wfst.Pruning().for_graph(graph)
    assert kaldi.best_paths(pruning)[0] == kaldi.lattices(pruning, 40)[0] == demo.references
    assert kaldi.oracle(demo.references) == demo.references


def test_the_headline_replaces_the_readmes_table_and_nothing_else():
    page = headline.README.read_text(encoding="utf-8")
    changed = headline.with_table(page, [headline.Row("Work", 1, "Peer", 3)]).splitlines()
    assert "| Work | 1.00 | Peer | 3.00 | 3.00 |  |" in changed
    assert [line for line in changed if line[:1] != "|"] == [
        line for line in page.splitlines() if line[:1] != "|"
    ]
