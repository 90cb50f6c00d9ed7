"""Models and counts, to OpenGrm's programs and back."""

import re
import shutil

import pytest

import wfst
from tests.kaldi.programs import opengrm


@pytest.fixture(scope="module")
def atis(shared, tmp_path_factory):
    """A folder with the training text, and the test sentences whose words it has."""
    folder = tmp_path_factory.mktemp("opengrm")
    shutil.copy(shared / "data/atis/train.txt", folder)
    known = set((folder / "train.txt").read_text().split())
    lines = (shared / "data/atis/test.txt").read_text().splitlines(keepends=True)
    (folder / "test.txt").write_text("".join(line for line in lines if known.issuperset(line.split())))
    opengrm(
        """ngramsymbols train.txt > words.txt
        farcompilestrings --symbols=words.txt --keep_symbols train.txt | ngramcount --order=3 > theirs.counts
        ngrammake theirs.counts > theirs.fst""",
        folder,
    )
    return folder


def theirs(model, folder):
    printed = opengrm(
        f"""fstsymbols --save_isymbols=own.txt {model} /dev/null
        farcompilestrings --symbols=own.txt --keep_symbols test.txt | ngramperplexity {model} -""",
        folder,
    )
    return pytest.approx(float(re.search(r"perplexity = (\S+)", printed)[1]), rel=1e-5)


def ours(model, folder):
    return wfst.evaluate_lm(model, folder / "test.txt").perplexity


@pytest.mark.parametrize("smoothing", ["syntactic", "kneser-ney", "katz"])
def test_our_model_has_our_perplexity_as_arpa_and_as_g(atis, smoothing):
    lm = wfst.train_lm(atis / "train.txt", smoothing=smoothing)
    wfst.save_lm(lm, atis / "ours.arpa")
    wfst.export_graph(lm, "opengrm", atis / smoothing)
    printed = opengrm(f"ngramread --ARPA ours.arpa > read.fst; ngraminfo {smoothing}/G.fst", atis)
    assert re.search(r"well-formed\s+y\s+normalized\s+y", printed)
    assert ours(lm, atis) == theirs("read.fst", atis)
    assert ours(lm, atis) == theirs(f"{smoothing}/G.fst", atis)


def test_their_model_has_their_perplexity_as_g_as_arpa_and_in_the_ngram_type(atis):
    opengrm(
        "ngramprint --ARPA theirs.fst > theirs.arpa; fstconvert --fst_type=ngram theirs.fst small.fst", atis
    )
    for name in ("theirs.fst", "theirs.arpa", "small.fst"):
        assert ours(atis / name, atis) == theirs("theirs.fst", atis)


def test_our_counts_give_their_model(atis):
    for name in ("counts.txt", "counts.fst"):
        wfst.write_counts(atis / name, atis / "train.txt")
    opengrm("ngramread counts.txt | ngrammake > of-text.fst; ngrammake counts.fst > of-fst.fst", atis)
    for name in ("of-text.fst", "of-fst.fst"):
        assert ours(atis / "theirs.fst", atis) == theirs(name, atis)


def test_their_counts_give_our_model(atis):
    opengrm("ngramprint theirs.counts > printed.txt", atis)
    expected = ours(wfst.train_lm(atis / "train.txt", pf=2), atis)
    for name in ("theirs.counts", "printed.txt"):
        assert ours(wfst.train_lm(atis / name, pf=2, counts=True), atis) == pytest.approx(expected)


def test_counts_and_models_are_not_taken_for_each_other(atis):
    with pytest.raises(wfst.WfstError, match=r"not probabilities.*--counts"):
        wfst.load_lm(atis / "theirs.counts")
    with pytest.raises(wfst.WfstError, match="this is a model"):
        wfst.train_lm(atis / "theirs.fst", counts=True)
