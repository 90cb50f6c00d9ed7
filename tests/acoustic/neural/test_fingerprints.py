"""A model is not taken for another, and graphs of earlier releases still know theirs."""

import numpy as np
import pytest

import wfst
from tests.acoustic.neural import networks

onnx = pytest.importorskip("onnx")
GIGA_AM = {"bins": 64, "normalize_type": "", "is_giga_am": 1}


def test_a_fingerprint_covers_every_file_that_the_network_names(tmp_path):
    path = networks.wav2vec2(tmp_path) / "model.onnx"
    onnx.save(onnx.load(path), path, save_as_external_data=True, all_tensors_to_one_file=False)
    graph = wfst.build_graph(["a b"], model=tmp_path)
    weights = np.fromfile(tmp_path / "weights", np.float32)
    (-weights).tofile(tmp_path / "weights")
    with pytest.raises(wfst.WfstError, match="not the acoustic model that the graph was built for"):
        wfst.Recognizer(graph, model=wfst.load_model(tmp_path))


def test_giga_am_3_has_its_own_window(tmp_path):
    second = wfst.load_model(networks.nemo(tmp_path / "2", **GIGA_AM))
    third = wfst.load_model(networks.nemo(tmp_path / "3", comment="v3_ctc", **GIGA_AM))
    samples = wfst.read_audio(wfst.demo_folder() / "audio/slt-1.flac").samples
    # Its published front end: Hann windows of 320 samples, not centred, and HTK's mel scale.
    edges = 700 * (10 ** (np.linspace(0, np.log10(1 + 8000 / 700), 66)) - 1)
    hertz = np.fft.rfftfreq(320, 1 / 16000)
    filters = np.array([np.interp(hertz, edges[n : n + 3], [0, 1, 0]) for n in range(64)])
    frames = np.lib.stride_tricks.sliding_window_view(samples, 320)[::160]
    power = abs(np.fft.rfft(frames * np.hanning(321)[:-1])) ** 2
    published = np.log(np.maximum(power @ filters.T, 1e-9))
    assert abs(third.network.features(samples) - published).mean() < 0.02
    assert abs(second.network.features(samples)[:240] - published[:240]).mean() > 0.3
