"""The files of a Kaldi model, whole and damaged."""

import numpy as np
import pytest

import wfst
from tests.compiler import toys
from tests.kaldi import models
from tests.kaldi.models import Kind
from tests.kaldi.programs import kaldi

LM = toys.lm_of([["a", "cab"], ["ab"]], 2)


@pytest.fixture
def model(tmp_path):
    models.write_model(tmp_path, Kind("chain", 2, 1, has_positions=False))
    return tmp_path


def built(model, **options):
    return wfst.build_graph(LM, model=model, lexicon=models.LEXICON, **options)


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize("name", ["final.mdl", "tree"])
def test_a_damaged_file_gives_a_graph_or_a_message(model, name, is_binary):
    if is_binary:
        kaldi("copy-transition-model final.mdl m; mv m final.mdl; copy-tree tree t; mv t tree", model)
    whole = (model / name).read_bytes()
    rng = np.random.default_rng(0)
    refused = 0
    for trial in range(120):
        at = rng.integers(len(whole))
        change = bytes([rng.choice(list(b"0129- \xff\x00\x04"))])
        (model / name).write_bytes(whole[:at] + (change + whole[at + 1 :]) * (trial % 4 > 0))
        try:
            built(model)
        except wfst.WfstError:
            refused += 1
    assert refused > 40


@pytest.mark.parametrize(
    ("name", "message"), [("tree", "no file named tree"), ("phones.txt", "no phones.txt")]
)
def test_a_missing_file_is_named(model, name, message):
    (model / name).unlink()
    with pytest.raises(wfst.WfstError, match=message):
        built(model)


def test_another_models_phones_are_refused(model):
    (model / "phones.txt").write_text("<eps> 0\nSIL 1\na 2\nb 3\n")
    with pytest.raises(wfst.WfstError, match=r"names 3 phones, and final\.mdl has 4"):
        built(model)


def test_a_silence_of_another_name_must_be_named(model):
    (model / "phones.txt").write_text("<eps> 0\nhush 1\na 2\nb 3\nc 4\n")
    with pytest.raises(wfst.WfstError, match="with `silence`"):
        built(model)
    assert built(model, silence="hush").sources.model.silence == 0


def test_pieces_of_words_build_where_phones_have_no_positions(model):
    pieces = toys.lm_of([["▁a", "b"], ["▁c"]], 2)
    assert wfst.build_graph(pieces, model=model, lexicon=wfst.letter_lexicon("abc")).info.subwords
