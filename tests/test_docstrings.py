"""Every public function says what it takes and returns, and its example runs."""

import doctest
import inspect
import pickle
import re
import shutil
from pathlib import Path

import pytest

import wfst

ROOT = Path(__file__).parents[1]
FUNCTIONS = [name for name in wfst.__all__ if name[0].islower()]
WITH_EXAMPLES = [name for name in wfst.__all__ if name != "LanguageModel"]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Recognizer", "Pruning", "Hotword"])
def test_the_docstring_is_whole_and_the_types_are_public(name):
    public = getattr(wfst, name)
    signature, text = inspect.signature(public), inspect.getdoc(public)
    assert [each for each in signature.parameters if not re.search(rf"\b{each}\b", text)] == []
    assert ">>>" in text
    assert "Returns:" in text or inspect.isclass(public) or signature.return_annotation is None
    assert set(re.findall(r"wfst\.[\w.]+\.(\w+)", str(signature))) <= set(wfst.__all__)


def test_the_examples_run(tmp_path, monkeypatch, subtests):
    for module in ("pynini", "pocketsphinx"):
        pytest.importorskip(module)
    for name in WITH_EXAMPLES:
        public = inspect.unwrap(getattr(wfst, name))
        tests = [
            each
            for each in doctest.DocTestFinder().find(public, name, extraglobs={"wfst": wfst})
            if each.examples
        ]
        if tests:
            shutil.copytree(ROOT / "recipes" / "demo", tmp_path / name / "recipes" / "demo")
            monkeypatch.chdir(tmp_path / name)
        for test in tests:
            with subtests.test(test.name):
                report = []
                assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, "".join(
                    report
                )


def test_recipes_use_the_public_names_alone():
    # step.py and remember.py are the Makefile's own.
    for path in set((ROOT / "recipes").glob("*.py")) - {
        ROOT / "recipes/step.py",
        ROOT / "recipes/remember.py",
    }:
        assert not re.findall(r"^\s*(?:from|import) wfst\.\w+", path.read_text(), re.MULTILINE), path


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wfst.train_lm(["lights on", "lights off"]), r"Corpus\.from_sentences"),
        (lambda: wfst.train_lm([["lights", "on"]]), r"Corpus\.from_sentences"),
        (lambda: wfst.train_lm(7), r"`text` of train_lm cannot be 7(?s:.*)wfst\.train_lm\("),
        (lambda: wfst.train_lm(wfst.Corpus.from_sentences("a b"), k="3"), r"`k` of train_lm|K "),
        (lambda: wfst.evaluate_lm(None, "text.txt"), r"wfst\.train_lm returns"),
        (lambda: wfst.save_graph("graph", 3), "`graph` of save_graph"),
        (lambda: wfst.read_audio(None), "`path` of read_audio"),
    ],
)
def test_a_wrong_type_is_shown_the_right_call(call, message):
    with pytest.raises(wfst.WfstError, match=message):
        call()


def test_what_takes_a_model_takes_its_path(tmp_path):
    text = wfst.Corpus.from_sentences(["call anna", "call ben"])
    lm, classes = wfst.train_lm(text), wfst.train_class_lm(text, {"call": "a", "anna": "b", "ben": "b"})
    wfst.save_lm(lm, tmp_path / "a.lm")
    wfst.save_lm(classes, tmp_path / "b.lm")
    calls = [
        lambda one, other: wfst.evaluate_lm(one, text),
        lambda one, other: wfst.score_sentences(other, ["call ben"]),
        lambda one, other: wfst.sample_sentences(one, 3),
        lambda one, other: wfst.prune_lm(one, threshold=0.1).num_arcs,
        lambda one, other: wfst.mix_lms([one, one]).num_arcs,
        lambda one, other: wfst.fit_weights([one, one], text),
        lambda one, other: wfst.mix_hybrid([one, other], dev=text).word_weight,
        lambda one, other: wfst.add_words(other, {"cleo": "b"}).words,
        lambda one, other: wfst.relative_entropy(one, other),
    ]
    for call in calls:
        assert call(tmp_path / "a.lm", str(tmp_path / "b.lm")) == call(lm, classes)


def test_public_functions_pickle():
    assert pickle.loads(pickle.dumps(wfst.train_lm)) is wfst.train_lm


def test_a_notebook_draws_what_is_small():
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    tokens = wfst.Tokens(("<blk>", *"abcdefghijklmnopqrstuvwxyz'"), blank=0)
    small = wfst.build_graph(wfst.train_lm(wfst.Corpus.from_sentences("lights on"), k=2), tokens=tokens)
    large = wfst.build_graph(wfst.train_lm(ROOT / "recipes/demo/questions.txt"), tokens=tokens)
    assert "lights" in small._repr_svg_() and "lights" in wfst.GraphParts(small).G._repr_svg_()
    assert large._repr_svg_() is None and len(repr(large) + repr(wfst.GraphParts(large).G)) < 200
