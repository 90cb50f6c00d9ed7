"""Benchmarks that call the command line, which the type checker cannot follow. Nothing here is timed."""

import sys
from pathlib import Path

from recipes.bench import alergia, cluster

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
