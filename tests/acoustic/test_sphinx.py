import struct
from pathlib import Path

import numpy as np
import pytest
import soxr

from tests.acoustic.damage import count_refusals
from tests.acoustic.test_mixtures import log_densities
from wfst.acoustic.hmm_set import BEGIN, END, INTERNAL
from wfst.acoustic.load import load_model
from wfst.acoustic.sphinx.mdef import read_mdef
from wfst.acoustic.sphinx.parameters import read_sendump
from wfst.compiler.build import build_graph
from wfst.data.audio import Audio, read_audio
from wfst.decode.recognizer import Recognizer
from wfst.errors import InputError, WfstError
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.lm.train import train_lm

RECORDING = Path(__file__).parents[2] / "recipes" / "demo" / "audio" / "awb-1.flac"
DEBIAN_MODELS = Path("/usr/share/pocketsphinx/test/data")
MDEF = """0.3
3 n_base
2 n_tri
15 n_state_map
8 n_tied_state
6 n_tied_ci_state
1 n_tied_tmat
# base left right position attribute matrix states
A - - - n/a 0 0 1 N
B - - - n/a 0 2 3 N
SIL - - - filler 0 4 5 N
A B B i n/a 0 6 1 N
A SIL A b n/a 0 0 7 N
"""


def write_s3(path, sizes, values):
    numbers = struct.pack(f">{len(sizes) + 2}i", 0x11223344, *sizes, values.size)
    path.write_bytes(b"s3\nversion 1.0\nendhdr\n" + numbers + values.astype(">f4").tobytes())


def write_model(folder, codebooks):
    """A big-endian model with two Gaussians to a codebook."""
    random = np.random.default_rng(0)
    means, variances = random.normal(size=(codebooks, 2, 6)), random.uniform(1, 2, (codebooks, 2, 6))
    weights = random.dirichlet([5, 5], 8)
    (folder / "mdef").write_text(MDEF)
    (folder / "feat.params").write_text("-ncep 2\n-nfilt 20\n-feat 1s_c_d_dd\n-svspec 0-5\n")
    write_s3(folder / "means", [codebooks, 1, 2, 6], means)
    write_s3(folder / "variances", [codebooks, 1, 2, 6], variances)
    write_s3(folder / "mixture_weights", [8, 1, 2], 7 * weights)
    write_s3(folder / "transition_matrices", [1, 2, 3], np.array([[3, 1, 0], [0, 1, 1]]))
    return means, variances, weights


@pytest.fixture(scope="module")
def english():
    pytest.importorskip("pocketsphinx")
    return load_model("en-us")


@pytest.mark.parametrize(
    "codebook_of", [[0] * 8, [0, 0, 1, 1, 2, 2, 0, 0], range(8)], ids=["semi", "tied", "cont"]
)
def test_each_kind_scores_by_the_definition(tmp_path, codebook_of):
    means, variances, weights = write_model(tmp_path, max(codebook_of) + 1)
    features = np.random.default_rng(1).normal(size=(9, 6)).astype(np.float32)
    expected = [
        np.log(np.exp(log_densities(features, means[book], variances[book])) @ weights[state])
        for state, book in enumerate(codebook_of)
    ]
    np.testing.assert_allclose(load_model(tmp_path).emissions.score(features).T, expected, atol=0.02)


def test_a_missing_triphone_takes_the_nearest(tmp_path):
    write_model(tmp_path, 1)
    hmms, (a, b) = load_model(tmp_path).hmms, range(2)
    states = hmms.columns[hmms.hmm_of].tolist()
    assert states[INTERNAL][b][a][b] == states[END][b][a][b] == [6, 1]
    assert states[BEGIN][b][a][a] == [0, 7]
    assert states[INTERNAL][b][a][a] == [0, 1]
    np.testing.assert_allclose(np.exp(-hmms.transitions[0]), [[0.75, 0.25, 0], [0, 0.5, 0.5]])


@pytest.mark.parametrize(
    "name", ["mdef", "feat.params", "means", "variances", "mixture_weights", "transition_matrices"]
)
def test_damage_gives_finite_scores_or_an_error(tmp_path, name):
    write_model(tmp_path, 3)
    audio = Audio(np.random.default_rng(0).normal(0, 0.1, 800).astype(np.float32), 16000)

    def score():
        assert np.isfinite(load_model(tmp_path).score(audio)).all()

    assert count_refusals(tmp_path / name, score, rounds=40) > 5


def test_damaged_binary_files(tmp_path):
    mdef = struct.pack("<4s12i4s", b"BMDF", 1, 0, 1, 1, 2, 2, 2, 1, 1, 3, 0, 0, b"SIL")
    (tmp_path / "mdef").write_bytes(mdef + struct.pack("<4i2H", 0, 0, 1, 2, 0, 1))
    assert read_mdef(tmp_path / "mdef").sequences.tolist() == [[0, 1]]
    assert count_refusals(tmp_path / "mdef", lambda: read_mdef(tmp_path / "mdef")) > 20
    header = b"".join(
        struct.pack("<i", len(line)) + line for line in (b"cluster_count 15\0", b"cluster_bits 4\0", b"")
    )
    path = tmp_path / "sendump"
    path.write_bytes(header + bytes(range(0, 160, 10)) + b"\x10\x02")
    np.testing.assert_allclose(
        read_sendump(path, 1, 1, 3).ravel(), 1.0001 ** (-10240.0 * np.arange(3)), rtol=1e-5
    )
    assert count_refusals(path, lambda: read_sendump(path, 1, 1, 3)) > 20


def test_an_unsupported_front_end_is_refused(tmp_path):
    write_model(tmp_path, 1)
    (tmp_path / "feat.params").write_text("-agc max\n")
    with pytest.raises(InputError, match="-agc max"):
        load_model(tmp_path)


@pytest.mark.parametrize("name", ["en-us", "an4_ci_cont", "tidigits/hmm"])
def test_cepstra_equal_those_of_pocketsphinx(tmp_path, name):
    pocketsphinx = pytest.importorskip("pocketsphinx")
    folder = Path(pocketsphinx.get_model_path("en-us/en-us")) if name == "en-us" else DEBIAN_MODELS / name
    if not folder.is_dir():
        pytest.skip("needs Debian's pocketsphinx-testdata")
    model, samples = load_model(folder), read_audio(RECORDING).samples[:16000] * 32768
    samples = (samples + np.random.default_rng(0).normal(0, 300, len(samples))).astype(np.int16)
    decoder = pocketsphinx.Decoder(
        hmm=str(folder), lm=None, dict=None, mfclogdir=str(tmp_path), loglevel="FATAL"
    )
    decoder.add_word("a", model.hmms.phones[5])
    decoder.set_align_text("a")
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), no_search=True, full_utt=True)
    decoder.end_utt()
    theirs = np.fromfile(next(tmp_path.iterdir()), ">f4")[1:].reshape(-1, 13)
    ours = model.front_end.analysis.start()(samples.astype(np.float32))
    # PocketSphinx pads out one more frame, and dithers for the digits model.
    np.testing.assert_allclose(ours, theirs[:-1], atol=0.1 if "digits" in name else 1e-3)


@pytest.mark.parametrize(
    ("folder", "dictionary", "recording", "said"),
    [
        ("tidigits/hmm", "tidigits/lm/tidigits.dic", "tidigits/dhd.2934z.raw", "two nine three four zero"),
        ("an4_ci_cont", "turtle.dic", "goforward.raw", "go forward ten meters"),
    ],
)
def test_semi_continuous_and_continuous_models_recognise(tmp_path, folder, dictionary, recording, said):
    if not DEBIAN_MODELS.is_dir():
        pytest.skip("needs Debian's pocketsphinx-testdata")
    (tmp_path / "text").write_text(f"{said} one five six seven eight\n")
    model, lexicon = load_model(DEBIAN_MODELS / folder), read_lexicon(DEBIAN_MODELS / dictionary)
    known = {
        word: variants
        for word, variants in lexicon.entries.items()
        if all(set(variant.phones) <= set(model.hmms.phones) for variant in variants)
    }
    graph = build_graph(train_lm(tmp_path / "text", k=1), model=model, lexicon=Lexicon(known))
    assert (
        Recognizer(graph).transcribe(Audio(np.fromfile(DEBIAN_MODELS / recording, "<i2"), 16000)).text == said
    )


@pytest.mark.parametrize("rate", [16000, 44100])
def test_live_scores_do_not_depend_on_the_chunks(english, rate):
    samples = soxr.resample(read_audio(RECORDING).samples[:12000], 16000, rate)

    def live(chunks):
        stream = english.stream(rate)
        return np.concatenate([*map(stream.push, chunks), stream.flush()])

    whole, chunked = live([samples]), live(np.split(samples, [0, 1, 300, 450, 700, 5000, 5001]))
    assert whole.shape == chunked.shape == english.score(Audio(samples, rate)).shape == (73, 5126)
    assert np.quantile(abs(whole - chunked), 0.99) < 0.05


def test_resampling_and_gain_hardly_change_the_best_phones(english):
    audio = read_audio(RECORDING)
    other = Audio(soxr.resample(audio.samples / 2, audio.rate, 48000), 48000)
    best, other_best = (english.score(each)[:, :126].argmax(axis=1) // 3 for each in (audio, other))
    assert (best == other_best).mean() > 0.85


@pytest.mark.parametrize(("samples", "frames"), [(0, 0), (409, 0), (410, 1), (8000, 48)])
def test_silence_and_short_audio(english, samples, frames):
    silence, stream = np.zeros(samples, np.float32), english.stream(16000)
    for scores in (
        english.score(Audio(silence, 16000)),
        np.concatenate([stream.push(silence), stream.flush()]),
    ):
        assert scores.shape == (frames, 5126) and np.isfinite(scores).all()


def test_narrow_band_audio_is_warned_of_once_and_bad_samples_refused(english, caplog):
    for _ in range(2):
        english.score(Audio(np.zeros(400, np.int16), 8000))
    assert caplog.text.count("narrow-band") == 1
    wide = read_audio(RECORDING)
    english.score(wide)
    assert caplog.text.count("narrow-band") == 1
    english.score(Audio(soxr.resample(soxr.resample(wide.samples, wide.rate, 8000), 8000, 22050), 22050))
    assert caplog.text.count("narrow-band") == 2
    for samples in (np.zeros((400, 2), np.float32), np.full(400, np.nan)):
        with pytest.raises(WfstError, match="samples"):
            english.score(Audio(samples, 16000))


def test_am_scores_writes_the_good_recordings(english, run, tmp_path):
    (tmp_path / "bad.wav").write_text("no sound")
    outcome = run("am", "scores", "en-us", RECORDING, tmp_path / "bad.wav", "-o", tmp_path / "scores")
    assert outcome.code == 1 and "bad.wav" in outcome.err
    (written,) = (tmp_path / "scores").glob("*.npy")
    assert written.stem == RECORDING.stem
    # The command holds BLAS to one thread, which changes the order of its sums.
    np.testing.assert_allclose(np.load(written), english.score(read_audio(RECORDING)), rtol=1e-3)
