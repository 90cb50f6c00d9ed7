"""Times are a player's in every container: with late sound, with holes, and wherever the clock starts."""

import io
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from wfst.data.audio import read_audio, stream_audio
from wfst.data.byte_chunks import check_samples, decoded
from wfst.data.byte_streams import Pipe
from wfst.data.listing import read_data
from wfst.data.sound import Piece
from wfst.data.timeline import in_step
from wfst.errors import InputError, WfstError

RATE = 48000
TIME = np.arange(5 * RATE) / RATE
BEEPS = 0.5 * np.sin(2 * np.pi * 440 * TIME) * ((abs(TIME - 0.75) < 0.25) | (abs(TIME - 4.25) < 0.25))
CODECS = {
    "aac.mp4": "-c:a aac",
    "flac.mkv": "-c:a flac -c:v mpeg4",
    "opus.webm": "-c:a libopus -c:v libvpx",
    "aac.flv": "-c:a aac",
    "aac.ts": "-c:a aac",
    "ac3.m2ts": "-c:a ac3",
    "mp2.mpg": "-c:a mp2",
    "mp3.wmv": "-c:a libmp3lame",
    "vorbis.ogv": "-c:a libvorbis",
}
# How late the sound is, and ffmpeg's options.
FAULTS = {
    "late": (1.0, "-output_ts_offset 100"),
    "slightly-late": (0.1, ""),
    "hole": (0.0, "-af asetnsamples=480,aselect='not(between(t,2,3))'"),
    "small-hole": (0.0, "-af asetnsamples=480,aselect='not(between(t,2,2.1))'"),
}
SOUND_ALONE = {"opus.ogg": "-c:a libopus", "vorbis.ogg": "-c:a libvorbis"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    pytest.importorskip("av")
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    folder = tmp_path_factory.mktemp("videos")
    soundfile.write(folder / "beeps.wav", BEEPS, RATE)

    def ffmpeg(arguments):
        subprocess.run(["ffmpeg", "-v", "error", *arguments.split()], cwd=folder, check=True)

    for fault, (late, options) in FAULTS.items():
        outputs = [f"{codecs} {options} {fault}-{name}" for name, codecs in CODECS.items()]
        outputs += [f"-vn {codecs} {options} {fault}-{name}" for name, codecs in SOUND_ALONE.items()]
        outputs.append(f"-c:a libmp3lame {options} {fault}.avi")
        ffmpeg(f"-f lavfi -i color=s=16x16:r=25:d=6 -itsoffset {late} -i beeps.wav " + " ".join(outputs))
    both = "-map 0 -map 1 -disposition:a:0 0 -disposition:a:1 default -metadata:s:a:1 language=eng"
    ffmpeg(f"-f lavfi -i anullsrc=d=5:cl=mono -i beeps.wav {both} two.mkv {both} two.mp4 {both} two.ogg")
    return folder


def onsets(audio):
    loud = np.flatnonzero(abs(audio.samples) > 0.2) / audio.rate
    return [loud[0], loud[np.argmax(np.diff(loud)) + 1]]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", CODECS)
def test_sound_is_heard_when_it_was_made(made, name, fault, caplog):
    path = made / f"{fault}-{name}"
    late = FAULTS[fault][0]
    piped = stream_audio(Pipe(io.BytesIO(path.read_bytes())), RATE)[1].read()
    for audio in (read_audio(path), piped):
        assert onsets(audio) == pytest.approx([0.5 + late, 4 + late], abs=0.04)
    assert ("no sound for 1.0 s" in caplog.text) == (fault == "hole")


@pytest.mark.parametrize("fault", ["hole", "small-hole"])
@pytest.mark.parametrize("name", SOUND_ALONE)
def test_a_hole_in_an_ogg_file_is_silence(made, name, fault, monkeypatch):
    assert onsets(read_audio(made / f"{fault}-{name}")) == pytest.approx([0.5, 4], abs=0.04)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(InputError, match=r"has a hole.*media"):
        read_audio(made / f"{fault}-{name}")


def test_an_avi_file_with_a_hole_is_read_and_a_cut_one_is_not(made, caplog, tmp_path):
    assert onsets(read_audio(made / "hole.avi")) == pytest.approx([0.5, 3], abs=0.04)
    assert "1.0 s less sound" in caplog.text
    (tmp_path / "cut.avi").write_bytes((made / "hole.avi").read_bytes()[:-9000])
    with pytest.raises(InputError, match="cut short"):
        read_audio(tmp_path / "cut.avi")


@pytest.mark.parametrize("name", ["two.mkv", "two.mp4"])
def test_the_default_track_is_read(made, name, caplog):
    assert read_audio(made / name).samples.max() > 0.4
    assert "1 ('eng'). The default, 1, is read" in caplog.text


@pytest.mark.parametrize("name", ["two.mkv", "two.mp4", "two.ogg"])
def test_another_track_can_be_picked(made, name):
    quiet, loud = (read_audio(made / name, 0.6, 0.9, track=track) for track in (0, 1))
    assert quiet.samples.max() < 0.01 and loud.samples.max() > 0.4
    assert read_data(made / name, track=0)[0].load_audio().samples.max() < 0.01


@pytest.mark.parametrize("name", ["two.mkv", "beeps.wav", "late-opus.ogg"])
def test_a_track_that_is_not_there_is_an_error(made, name):
    with pytest.raises(InputError, match="sound track 2 is asked for"):
        read_audio(made / name, track=2)


def laid_out(stamps, length=0.0):
    """Frames of 20 ms of ones, at 1 kHz."""
    frames = ((stamp, Piece(np.ones((20, 1), np.float32), 1000)) for stamp in stamps)
    return np.concatenate([piece.samples[:, 0] for piece in in_step(frames, 0.0, length, "live")])


def test_a_live_recorders_jitter_changes_no_sample():
    stamps = 0.02 * np.arange(2000)
    stamps[1:] += np.random.default_rng(0).uniform(-0.06, 0.06, 1999)
    np.testing.assert_array_equal(laid_out(stamps), np.ones(40_000))


@pytest.mark.parametrize("speed", [0.995, 1.005])
def test_a_drifting_clock_is_followed(speed):
    assert len(laid_out(0.02 * speed * np.arange(10_000))) == pytest.approx(200_000 * speed, abs=40)


def test_a_long_hole_is_filled_only_if_the_stated_length_has_room():
    assert len(laid_out([0, 900], length=901)) == 900_020
    assert len(laid_out([0, 900])) == 40


@pytest.mark.parametrize("name", ["hole-opus.webm", "hole-opus.ogg", "beeps.wav"])
def test_chunks_of_a_file_are_decoded_or_refused(made, name):
    data = (made / name).read_bytes()
    audio = decoded(data[at : at + 999] for at in range(0, len(data), 999)).read()
    assert onsets(audio) == pytest.approx([0.5, 4], abs=0.04)
    if not name.endswith(".wav"):
        with pytest.raises(WfstError, match=r"WebM|OGG"):
            check_samples(data[:999])
