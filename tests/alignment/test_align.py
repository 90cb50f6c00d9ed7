from pathlib import Path

import numpy as np
import pytest
import soundfile

from recipes.bench.alignment import pocketsphinx_times
from tests.acoustic import tones
from wfst.acoustic.hmm_set import SINGLE
from wfst.acoustic.load import load_model
from wfst.alignment.batch import align, align_utterances
from wfst.alignment.transcript_graph import TranscriptCompiler
from wfst.alignment.viterbi import best_path
from wfst.data.audio import Audio, read_audio
from wfst.data.listing import read_data
from wfst.data.subtitles import parse_subtitles
from wfst.data.textgrid import Interval, write_textgrid
from wfst.errors import WfstError
from wfst.lexicon.pronunciations import read_lexicon

ROOT = Path(__file__).parents[2]
DEMO = ROOT / "recipes" / "demo" / "audio"
MODEL = ROOT / "tests" / "stored" / "acoustic-model-triphone-v1"


def ctm(path):
    rows = map(str.split, path.read_text().splitlines())
    return [(name, text, float(start), float(start) + float(length)) for name, _, start, length, text in rows]


def test_english_word_times_agree_with_pocketsphinx():
    pocketsphinx = pytest.importorskip("pocketsphinx")
    utterances = read_data(DEMO)[:2]
    found = align_utterances(utterances, load_model("en-us"))
    decoder = pocketsphinx.Decoder(lm=None, bestpath=False, loglevel="FATAL")
    ours = [word[1:3] for each in found.alignments for word in each.words]
    theirs = [times for each in utterances for times in pocketsphinx_times(decoder, each)]
    assert not found.skipped and np.median(abs(np.subtract(ours, theirs))) <= 0.02


@pytest.mark.parametrize(("name", "package"), [("en-us", "pocketsphinx"), ("en-us-ctc", "hama")])
def test_english_with_an_intro_text_that_was_not_read_and_unknown_tokens(name, package):
    pytest.importorskip(package)
    clips = [read_audio(DEMO / f"slt-{number}.flac") for number in (2, 3, 4)]
    audio = Audio(np.concatenate([clip.samples for clip in clips]), clips[0].rate)
    text = "How deep—is Lake-Victoria? Show me all the islands of Greece. Does the N1le flow through Egypt?"
    (found,) = align(audio, text, model=name).alignments
    assert (
        " ".join(word.text for word in found.words)
        == "How deep is Lake Victoria Does the N1le flow through Egypt"
    )
    assert found.words[0].start == pytest.approx(clips[0].seconds + 0.16, abs=0.1)
    assert [each.text for each in found.unspoken] == ["Show me all the islands of Greece."]
    assert found.untranscribed == [
        ("", pytest.approx(0.2, abs=0.3), pytest.approx(clips[0].seconds, abs=0.4))
    ]
    assert found.unknown == {"deep—is": "split", "Lake-Victoria?": "split", "N1le": "noise"}


@pytest.mark.parametrize(
    ("layout", "spelled"), [("wav2vec2", "HOWDEEP"), ("zipformer", "▁how▁deep"), ("nemo", "▁how▁deep")]
)
def test_onnx_models_of_letters_and_pieces(layout, spelled, tmp_path):
    networks = pytest.importorskip("tests.acoustic.neural.networks")
    model = getattr(networks, layout)(tmp_path)
    (found,) = align(DEMO / "slt-3.flac", "How deep, 42?", model=model, strict=True).alignments
    assert [word.text for word in found.words] == ["How", "deep", "42"]
    assert "".join(phone.text for phone in found.phones) == spelled + "spn"
    assert (np.diff([0, *(time for word in found.words for time in word[1:3]), found.end]) >= 0).all()


def test_a_clean_transcript_takes_the_path_that_training_finds():
    model, words = load_model(MODEL), ["dbc", "d", "ab", "ab", "ca"]
    samples, times = tones.speak(words, np.random.default_rng(1))
    pause = slice(round(times[1][1] * tones.RATE), round(times[2][0] * tones.RATE))
    audio = Audio(np.delete(samples, pause), tones.RATE)  # so that contexts cross between two words
    graph = TranscriptCompiler(model.units, read_lexicon(model.lexicon_path)).compile(words)
    path, cost = best_path(graph, lambda: model.score_blocks(audio))
    (found,) = align(audio, words, model=model, strict=True).alignments
    starts = np.flatnonzero(path.starts_phone & (path.position <= SINGLE)) * model.frame_seconds
    np.testing.assert_allclose([phone.start for phone in found.phones], starts)
    assert found.log_likelihood == pytest.approx(-cost / len(path.phone), abs=1e-3)


def test_the_intervals_of_a_textgrid_choose_among_equal_passages(run, tmp_path):
    samples, times = tones.speak(["ab", "ca", "dbc"] * 3, np.random.default_rng(0))
    soundfile.write(tmp_path / "talk.wav", samples, tones.RATE)
    tiers = {"Ann": [Interval("Ab, ca dbc.", times[3][0], times[5][1])]}
    write_textgrid(tmp_path / "said.TextGrid", 0, len(samples) / tones.RATE, tiers)
    for flag in ("--ref", "--text"):
        given = (flag, tmp_path / "said.TextGrid", "--model", MODEL, "-o", tmp_path / "times", "--json")
        report = run("align", tmp_path / "talk.wav", *given).json
        words = ctm(tmp_path / "times" / "words.ctm")
        np.testing.assert_allclose([row[2:] for row in words], times[3:6], atol=0.08)
        gaps = [(gap["start"], gap["end"]) for gap in report["untranscribed"]]
        np.testing.assert_allclose(gaps, [(times[0][0], times[2][1]), (times[6][0], times[8][1])], atol=0.3)
    assert (tmp_path / "times" / "mismatches.tsv").read_text().count("untranscribed") == 2


def test_subtitles_keep_the_transcript_s_spelling(run, tmp_path):
    samples, times = tones.speak(["ab", "ca", "dbc"], np.random.default_rng(0))
    soundfile.write(tmp_path / "talk.wav", samples, tones.RATE)
    (tmp_path / "talk.txt").write_text("« Ab-Ca, DBC ! »", encoding="utf-8")
    command = ("align", tmp_path / "talk.wav", "--model", MODEL)
    assert run(*command, "-o", tmp_path / "times", "--vtt", tmp_path / "talk2.vtt").code == 0
    for _ in range(2):
        assert run(*command, "-o", tmp_path / "talk2.srt").code == 0
    for name in ("talk2.srt", "talk2.vtt"):
        (cue,) = parse_subtitles((tmp_path / name).read_text(encoding="utf-8"), name)
        assert cue[:2] == ("« Ab-Ca, DBC ! »", pytest.approx(times[0][0], abs=0.08))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": Audio(np.zeros(800, np.float32), 8000)}, "Give its `text`"),
        ({"data": DEMO, "text": "ab"}, "for one recording"),
        ({"data": DEMO / "slt-1.flac", "text": "ab", "ref": {}}, "one of them"),
        ({"data": Audio(np.zeros(0, np.float32), 8000), "text": "ab"}, "is empty"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(WfstError, match=message):
        align(**arguments, model=MODEL)


def test_a_segment_has_its_recording_s_times(run, tmp_path):
    samples, times = tones.speak(["dbc", "ab"], np.random.default_rng(0))
    soundfile.write(tmp_path / "talk.wav", np.pad(samples, (2 * tones.RATE, 0)), tones.RATE)
    (tmp_path / "segments").write_text("part talk 2 -1\ntiny talk 2 2.05\n")
    (tmp_path / "text").write_text('part "Dbc, - AB!"\ntiny dbc\n')
    outcome = run("align", tmp_path, "--model", MODEL, "-o", tmp_path / "times")
    assert outcome.code == 1 and "tiny: its transcript does not fit" in outcome.err
    words, phones = ctm(tmp_path / "times" / "words.ctm"), ctm(tmp_path / "times" / "phones.ctm")
    assert [row[:2] for row in words] == [("talk", "Dbc"), ("talk", "AB")]
    np.testing.assert_allclose([row[2:] for row in words], np.add(times, 2), atol=0.08)
    assert [row[1] for row in phones] == list("DBCAB")
    assert (phones[3][2], phones[4][3]) == pytest.approx(words[1][2:])
    assert 'text = "Dbc"' in (tmp_path / "times" / "part.TextGrid").read_text()


def test_where_transcripts_come_from(run, tmp_path):
    soundfile.write(tmp_path / "one.wav", tones.speak(["ca"], np.random.default_rng(0))[0], tones.RATE)
    command = ("align", tmp_path / "one.wav", "--model", MODEL, "-o", tmp_path / "times", "--json")
    assert "--ref" in run(*command).err
    (tmp_path / "one.txt").write_text("ca\n")
    assert run(*command).json["words"] == 1
    (tmp_path / "none").write_text("one\n")
    assert run(*command, "--ref", tmp_path / "none").json["words"] == 0


def test_a_models_score_files_align_as_its_audio_does(run, tmp_path):
    samples, _ = tones.speak(["ab", "ca", "dbc"], np.random.default_rng(0))
    soundfile.write(tmp_path / "talk.wav", samples, tones.RATE)
    (tmp_path / "talk.txt").write_text("ab ca dbc")
    assert run("am", "scores", MODEL, tmp_path / "talk.wav", "-o", tmp_path / "scores").code == 0
    for data, output in (("talk.wav", "heard"), ("scores", "stored")):
        given = ("--text", tmp_path / "talk.txt", "--model", MODEL, "-o", tmp_path / output)
        assert run("align", tmp_path / data, *given).code == 0
    assert len(ctm(tmp_path / "heard/words.ctm")) == 3
    assert ctm(tmp_path / "stored/phones.ctm") == ctm(tmp_path / "heard/phones.ctm")


def test_scores_of_any_ctc_model_align_by_its_tokens(run, tmp_path):
    said = "____hh_i___|____________y_oo_u____"
    (tmp_path / "tokens.txt").write_text("\n".join("hiyou|"))
    logits = 9 * np.eye(7)[["hiyou|_".index(letter) for letter in said]] + 2
    np.save(tmp_path / "talk.npy", logits)
    (tmp_path / "talk.txt").write_text("Hi, you!")
    command = ("align", tmp_path / "talk.npy", "-o", tmp_path / "times")
    tokens = ("--tokens", tmp_path / "tokens.txt", "--blank", "last")
    assert "--frame-seconds" in run(*command, *tokens).err
    assert "have 7 columns" in run(*command, "--model", MODEL).err
    assert run(*command, *tokens, "--frame-seconds", 0.1).code == 0
    words = ctm(tmp_path / "times/words.ctm")
    assert [word[1] for word in words] == ["Hi", "you"]
    np.testing.assert_allclose([word[2:] for word in words], [(0.4, 0.8), (2.4, 3.0)], atol=0.11)
