import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.acoustic import tones
from tests.acoustic.damage import count_refusals
from wfst.acoustic.load import load_model
from wfst.compiler.build import build_graph
from wfst.data.audio import Audio
from wfst.decode.recognizer import Recognizer
from wfst.errors import InputError
from wfst.files.container import read_arrays, write_arrays
from wfst.lm.train import train_lm

STORED = Path(__file__).parents[1] / "stored"
WORDS = ["dbc", "ab", "d", "ca"]
AUDIO = Audio(tones.speak(WORDS, np.random.default_rng(5))[0], tones.RATE)


@pytest.fixture(params=["discrete", "triphone"])
def folder(request, tmp_path):
    return Path(shutil.copytree(STORED / f"acoustic-model-{request.param}-v1", tmp_path / "model"))


def test_version_1_still_recognises(folder, tmp_path):
    (tmp_path / "text").write_text("ab ca d dbc\n")
    graph = build_graph(train_lm(tmp_path / "text", k=1), model=folder)
    assert Recognizer(graph).transcribe(AUDIO).words == WORDS


def test_a_newer_version_is_refused(folder):
    settings = json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(settings | {"version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        load_model(folder)


@pytest.mark.parametrize("name", ["model.json", "parameters.bin"])
def test_damage_gives_finite_scores_or_an_error(folder, name):
    def score():
        assert np.isfinite(load_model(folder).score(Audio(AUDIO.samples[:800], AUDIO.rate))).all()

    assert count_refusals(folder / name, score, rounds=40) > 20


def test_wrong_arrays_are_refused_even_with_right_checksums(folder):
    path = folder / "parameters.bin"
    stored = read_arrays(path, "acoustic parameters")
    for name, array in stored.arrays.items():
        beyond = np.full_like(array, 1 << 20 if array.dtype.kind == "i" else np.nan)
        for wrong in (beyond, array[:0], array[None], array.astype(np.float64)):
            write_arrays(path, stored.kind, 1, stored.meta, stored.arrays | {name: wrong})
            with pytest.raises(InputError, match="damaged"):
                load_model(folder)
