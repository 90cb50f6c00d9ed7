"""The recipes for category models and inferred automata, on a tiny treebank."""

import sys

import pytest

from recipes import categories, inference
from tests.lm.classes.sources import draw, known_classes


@pytest.fixture
def treebank(tmp_path):
    tags = known_classes()
    for seed, part in enumerate(("train", "dev", "test")):
        corpus = draw(100, seed)
        lines = []
        for sentence in " ".join(corpus.words[token] for token in corpus.tokens).split("</s>")[:-1]:
            rows = ([str(n), word, "_", tags[word], *"_" * 6] for n, word in enumerate(sentence.split(), 1))
            lines += [f"# text = {sentence}", *map("\t".join, rows), ""]
        (tmp_path / f"en_atis-ud-{part}.conllu").write_text("\n".join(lines))
    return tmp_path


def test_the_true_tags_beat_the_word_model(treebank, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["categories", "atis", str(treebank), "-k", "2", "-n", "3"])
    categories.main()
    rows = {line[:10].strip(): line.split() for line in capsys.readouterr().out.splitlines()}
    assert float(rows["4 tags"][-2]) < float(rows["none"][-2])
    assert "3 clusters" in rows


def test_all_smoothings_are_measured_over_the_same_tokens(treebank, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", ["inference", "atis", str(treebank), "--plot", str(treebank / "2.svg")])
    inference.main()
    table = capsys.readouterr().out.split("\n\n")[-1].splitlines()[1:]
    assert len(table) > 10 and len({line.split()[-2] for line in table}) == 1
    assert "<svg" in (treebank / "2.svg").read_text()
