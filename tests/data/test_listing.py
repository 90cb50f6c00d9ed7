import pickle
import shlex
import unicodedata

import kaldiio
import numpy as np
import pytest
import soundfile

from tests.acoustic.damage import count_refusals
from wfst.data.ctm import write_ctm
from wfst.data.listing import file_name, read_data
from wfst.data.references import read_references, with_references
from wfst.errors import InputError

RAMP = np.arange(8000, dtype=np.int16)


def record(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, RAMP, 8000)
    return path


@pytest.fixture
def folder(tmp_path):
    record(tmp_path / unicodedata.normalize("NFD", "my café.wav"))
    (tmp_path / "wav.scp").write_text("talk my café.wav\r\n", encoding="utf-16")
    (tmp_path / "segments").write_text("a talk 0 0.25\nb talk 0.5 -1\n")
    (tmp_path / "utt2spk").write_text("a ann\nb bob\n")
    (tmp_path / "text").write_text("a one two\n")
    return tmp_path


def test_a_kaldi_folder(folder):
    first, second = pickle.loads(pickle.dumps(read_data(folder)))
    assert (first.id, first.speaker, first.words, first.recording) == ("a", "ann", ("one", "two"), "talk")
    assert (second.speaker, second.words) == ("bob", None)
    np.testing.assert_array_equal(first.load().samples * 32768, RAMP[:2000])
    np.testing.assert_array_equal(second.load().samples * 32768, RAMP[4000:])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("segments", "a talk 2 1", "runs from 2 to 1"),
        ("segments", "a talk 0 nan", "runs from"),
        ("segments", "a talk 0", "a start and an end"),
        ("segments", "a talk 0 1 -1", "the channel is '-1'"),
        ("reco2file_and_channel", "talk call", "a file and a channel"),
        ("segments", "a other 0 1", "no recording 'other'"),
        ("wav.scp", "talk a.wav\ntalk b.wav", "line 2.*used twice"),
        ("wav.scp", "talk", "an id and then a file"),
        ("wav.scp", "", "empty"),
    ],
)
def test_faults_are_named(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_data(folder)


@pytest.mark.parametrize("name", ["wav.scp", "segments", "utt2spk"])
def test_damage_gives_utterances_or_an_error(folder, name):
    assert count_refusals(folder / name, lambda: [each.load() for each in read_data(folder)]) > 5


def test_a_folder_of_recordings(tmp_path):
    for name in ("a/1.wav", "b/1.wav", "b/two words.FLAC", "b/._two words.wav"):
        record(tmp_path / name)
    (tmp_path / "a/1.txt").write_text("Hello\nthere")
    utterances = with_references(read_data(tmp_path), None)
    assert {each.id: each.words for each in utterances} == {
        "a-1": ("Hello", "there"),
        "b-1": None,
        "two_words": None,
    }
    with pytest.raises(InputError, match="also that of"):
        read_data([tmp_path / "a", tmp_path / "b"])


def test_a_video_is_listed_unless_its_sound_is(tmp_path):
    for name in ("talk.mp4", "talk.wav", "film.MKV", "memo.m4a"):
        (tmp_path / name).touch()
    assert [(each.id, each.path[-3:]) for each in read_data(tmp_path)] == [
        ("film", "MKV"),
        ("memo", "m4a"),
        ("talk", "wav"),
    ]


def test_a_missing_file_fails_only_when_loaded(tmp_path):
    (missing,) = read_data(tmp_path / "absent.wav")
    with pytest.raises(InputError, match="no such file"):
        missing.load()


def test_commands_run_only_when_allowed(tmp_path):
    (tmp_path / "wav.scp").write_text(f"a cat {shlex.quote(str(record(tmp_path / 'a.wav')))} |\nb false |\n")
    with pytest.raises(InputError, match="allow_commands=True"):
        read_data(tmp_path)
    good, bad = read_data(tmp_path, allow_commands=True)
    assert good.load().seconds == 1
    with pytest.raises(InputError, match="failed with status 1"):
        bad.load()


@pytest.mark.parametrize("writer", [None, "soundfile"])
def test_recordings_in_an_archive(tmp_path, writer):
    recordings = {"a": (8000, RAMP), "b": (8000, RAMP[:9])}
    kaldiio.save_ark(str(tmp_path / "w.ark"), recordings, str(tmp_path / "wav.scp"), write_function=writer)
    for data in (tmp_path, tmp_path / "w.ark"):
        assert [list(each.load().samples * 32768) for each in read_data(data)] == [list(RAMP), list(RAMP[:9])]


def test_the_text_of_a_data_folder_starts_with_ids(folder):
    (folder / "text").write_text("a yes (laughs)\nb no (coughs)\n")
    expected = {"a": ["yes", "(laughs)"], "b": ["no", "(coughs)"]}
    assert {each.id: list(each.words) for each in read_data(folder)} == expected
    assert read_references(folder) == read_references(folder / "text") == expected


def test_a_segment_may_end_half_a_second_late(folder):
    (folder / "segments").write_text("a talk 0.5 1.4\nb talk 0 1.6\n")
    near, far = read_data(folder)
    assert near.load().seconds == 0.5
    with pytest.raises(InputError, match=r"ends at 1\.6 s, and the recording lasts 1 s"):
        far.load()


def test_channels_of_segments_and_their_names_in_a_ctm(tmp_path):
    soundfile.write(tmp_path / "call.wav", np.stack([RAMP, -RAMP], axis=1), 8000)
    (tmp_path / "segments").write_text("a call 0 1 0\nb call 0 1 1\nc call 0 1 B\nd call 0 1\n")
    utterances = read_data(tmp_path, channel=1)
    assert [each.load().samples[1] * 32768 for each in utterances] == [1, -1, -1, -1]
    write_ctm(tmp_path / "ctm", [(each.track, 0, 1, each.id) for each in utterances[1::-1]])
    assert (tmp_path / "ctm").read_text() == "call 1 0.000 1.000 a\ncall 2 0.000 1.000 b\n"
    (tmp_path / "reco2file_and_channel").write_text("call sw02001 B\n")
    assert read_data(tmp_path)[0].track == ("sw02001", "B")


def test_segments_share_one_run_of_their_command(tmp_path, monkeypatch):
    monkeypatch.chdir(record(tmp_path / "a.wav").parent)
    (tmp_path / "wav.scp").write_text("talk echo >> runs; cat a.wav |\n")
    (tmp_path / "segments").write_text("a talk 0.5 1\nb talk 0 0.5\n")
    for runs in (1, 2):
        assert [each.load().samples[1] * 32768 for each in read_data(tmp_path, True)] == [4001, 1]
        assert len((tmp_path / "runs").read_text()) == runs


def test_an_id_survives_as_a_file_name(tmp_path):
    np.save(tmp_path / file_name("../up/one", ".npy"), np.zeros((1, 1)))
    assert [each.id for each in read_data(tmp_path)] == ["../up/one"]


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("wav.scp", "u{0} {1}"),
        ("a.jsonl", '{{"id": "u{0}", "path": "{1}", "text": "cafe\u0301\xa0noir"}}'),
        ("a.csv", "u{0},{1},cafe\u0301\xa0noir"),
    ],
)
def test_a_path_keeps_every_character(tmp_path, table, row):
    names = [
        "1 a.wav",
        "1  a.wav",
        "1\u202fa.wav",
        "1\u3000a.wav",
        "\xe9e\u0301.wav",
        "\xe9\xe9.wav",
        "\uf900.wav",
    ]
    paths = [str(record(tmp_path / name)) for name in names]
    rows = ["id,path,text"] * table.endswith("csv") + [row.format(*each) for each in enumerate(names)]
    (tmp_path / table).write_text("\r\n".join(rows), encoding="utf-8-sig")
    utterances = read_data(tmp_path / table)
    assert [each.path for each in utterances] == paths
    assert {each.words for each in utterances} <= {None, ("caf\xe9", "noir")}
