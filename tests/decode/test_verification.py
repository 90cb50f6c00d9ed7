"""The score of a command, on made-up scores and on speech in noise."""

import itertools

import numpy as np
import pytest

import wfst
from tests.grammar.test_graphs import HOME, TOKENS, hear, spoken
from wfst.decode.command_features import _PHONE_COST, _free_path_gains
from wfst.decode.verification import MOST_FRAMES

RIVERS = ["what is the (longest | shortest) river in (portugal | spain | france)", "stop", "turn (on | off)"]


@pytest.fixture(scope="module")
def home():
    return wfst.build_graph(HOME, tokens=TOKENS, reject=True)


def test_the_wrong_word_has_the_lowest_score(home):
    right = hear(home, "turn|on|the|hall")
    wrong = hear(home, "turn|up|the|hall", reject_below=0)
    assert right.score > 0.99 > wrong.score == min(wrong.word_scores) == wrong.word_scores[1]
    assert hear(home, "turn|up|the|hall", reject_below=wrong.score + 0.01).rejected


def test_a_threshold_needs_no_new_graph_but_needs_a_grammar():
    plain = wfst.build_graph(HOME, tokens=TOKENS)
    assert hear(plain, "shopping").score is None
    assert hear(plain, "shopping", reject_below=0.25).rejected
    lm = wfst.train_lm(wfst.Corpus.from_sentences(["stop"]), k=2)
    with pytest.raises(wfst.WfstError, match="from a grammar"):
        wfst.Recognizer(wfst.build_graph(lm, tokens=TOKENS), reject_below=0.5)


def test_the_score_depends_on_neither_chunks_nor_the_level_of_each_frame(home):
    rng = np.random.default_rng(0)
    scores = spoken("dim|twenty") + rng.normal(0, 4, (20, len(TOKENS.names)))
    stream = wfst.Recognizer(home, reject_below=0).stream()
    for chunk in np.array_split(scores + rng.normal(0, 5, (20, 1)), 7):
        stream.push(chunk)
    whole = wfst.Recognizer(home, reject_below=0).transcribe(scores)
    assert 0.01 < whole.score == pytest.approx(stream.finish().score, abs=0.01)


def test_impossible_columns_and_very_long_audio_still_give_a_score(home):
    certain = np.where(spoken("stop") < -1, -np.inf, 0)
    assert wfst.Recognizer(home).transcribe(certain).score > 0.9
    assert 0 <= hear(home, "_" * MOST_FRAMES + "stop").score <= 1


def test_the_free_path_is_the_best_of_all_sequences_of_states():
    best = np.random.default_rng(0).normal(0, 9, (6, 2, 2))

    def score(states):
        total = best[0][states[0]] if states[0][1] == 0 else -np.inf
        for frame, (old, new) in enumerate(itertools.pairwise(states), 1):
            stays = new[0] == old[0] and new[1] >= old[1]
            total += best[frame][new] - (0 if stays else _PHONE_COST if old[1] > new[1] else np.inf)
        return total

    paths = itertools.product(itertools.product(range(2), repeat=2), repeat=6)
    assert _free_path_gains(best).sum() == pytest.approx(max(map(score, paths)))


def in_noise(name):
    samples = wfst.read_audio(wfst.demo_folder() / f"audio/{name}.flac").samples
    return samples + np.random.default_rng(0).normal(0, samples.std() / 6, len(samples)).astype(np.float32)


@pytest.mark.parametrize(("model", "package"), [("en-us", "pocketsphinx"), ("en-us-ctc", "hama")])
def test_noise_does_not_reject_a_command_or_pass_other_speech(model, package):
    pytest.importorskip(package)
    recognizer = wfst.Recognizer(wfst.build_graph(RIVERS, model=model, reject=True))
    heard = [recognizer.transcribe(wfst.Audio(in_noise(f"awb-{n}"), 16000)).text for n in (1, 2, 3)]
    assert heard == ["what is the longest river in portugal", "", ""]


def test_a_stream_that_settles_hears_quiet_speech_however_it_is_chunked():
    pytest.importorskip("pocketsphinx")
    recognizer = wfst.Recognizer(wfst.build_graph(RIVERS, model="en-us", reject=True))
    samples = in_noise("awb-1") / 30

    def streamed(chunks, settle):
        stream = recognizer.stream(16000, settle=settle)
        for chunk in np.array_split(samples, chunks):
            stream.push(chunk)
        return stream.finish()

    settled = streamed(50, True)
    assert settled.text == "what is the longest river in portugal"
    assert settled.cost == pytest.approx(streamed(1, True).cost, abs=0.1)
    assert settled.score > streamed(1, False).score
