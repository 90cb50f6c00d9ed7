import random
from pathlib import Path

import numpy as np
import pytest

from tests.lm.reference import assert_same_model, random_sentences, train
from wfst.errors import InputError, WfstError
from wfst.files.container import write_arrays
from wfst.lm.native import KIND, VERSION, automaton_arrays, automaton_from
from wfst.lm.perplexity import score_sentences
from wfst.lm.prune import prune_lm
from wfst.lm.sample import sample_sentences
from wfst.lm.store import load_lm, save_lm

STORED = Path(__file__).parents[1] / "stored"


def test_round_trip(tmp_path):
    lm = train([*random_sentences(1), ["naïve", "東京"]], 3)
    save_lm(lm, tmp_path / "model")
    assert_same_model(load_lm(tmp_path / "model"), lm)


def test_version_1_still_opens():
    assert_same_model(load_lm(STORED / "language-model-1.lm"), train(["the cat sat", "the café"], 3))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"just some text\n", "not a language model"),
        (b"RIFF\x24\0\0\0WAVEfmt ", "not a wfst language model"),
        (b"mmap lm http", "binary language model is cut short"),
        ((STORED / "language-model-1.lm").read_bytes()[:-70], "cut short"),
    ],
    ids=range(5),
)
def test_other_files_are_named_for_what_they_are(tmp_path, content, message):
    (tmp_path / "model.lm").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_lm(tmp_path / "model.lm")


def test_a_later_version_is_refused(tmp_path):
    write_arrays(tmp_path / "model.lm", KIND, VERSION + 1, *automaton_arrays(train(["a"], 2)))
    with pytest.raises(InputError, match="version 2"):
        load_lm(tmp_path / "model.lm")


def test_arrays_that_pass_the_check_are_safe_to_use(tmp_path):
    """A checksum stops accidents; this is about files that were written wrong."""
    rng, sentences, refused = random.Random(0), random_sentences(1, 8, 4), 0
    meta, arrays = automaton_arrays(train(sentences, 3))
    for _ in range(400):
        name = rng.choice([name for name, array in arrays.items() if len(array)])
        array = arrays[name].copy()
        values = [np.nan, -np.inf, np.inf, 0] if array.dtype.kind == "f" else [0, 1, 2, 5, -1, 10**9]
        array[rng.randrange(len(array))] = np.array(rng.choice(values)).astype(array.dtype)
        array = rng.choice([array] * 8 + [array[:-1], array[:0], array.astype(np.float64)])
        try:
            lm = automaton_from(
                {**meta, "start": rng.choice([1] * 9 + [-1, 99])}, {**arrays, name: array}, "x"
            )
            assert not np.isnan([scored.log10_probability for scored in score_sentences(lm, sentences)]).any()
            sample_sentences(lm, max_tokens=5)
            save_lm(lm, tmp_path / "model.arpa")
            with np.errstate(all="ignore"):
                prune_lm(lm, arcs=12)
        except WfstError:
            refused += 1
    assert 200 < refused < 400
