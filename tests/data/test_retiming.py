"""Aligned subtitles keep all but their times."""

import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.acoustic import tones
from wfst.data.cue_files import clock, read_cues

MODEL = Path(__file__).parents[1] / "stored" / "acoustic-model-triphone-v1"
TIME = re.compile(r"\d+:\d\d:\d\d[.,]\d+")
FILES = {
    "srt": "7\r\n{} --> {} X1:40\r\n<i>Ab,</i>\r\nca!\r\n\r\n8\r\n{} --> {}\r\n[a door]\r\n\r\n"
    "9\r\n{} --> {}\r\n- BEN: Dbc\r\n- (sighs) ab.",
    "vtt": "WEBVTT\n\nSTYLE\n::cue {{ color: red }}\n\nfirst\n{} --> {} line:0\n<v Ann><i>Ab,</i>\nca!\n\n"
    "NOTE mine\n\n{} --> {}\n[a door]\n\n{} --> {}\n- BEN: Dbc\n- (sighs) ab.\n",
    "ass": "[Script Info]\nTitle: mine\n\n[Events]\n"
    "Dialogue: 0,{},{},Top,Ann,0,0,0,,{{\\i1}}Ab,{{\\i0}}\\Nca!\nDialogue: 1,{},{},Sign,,0,0,0,,[a door]\n"
    "Dialogue: 0,{},{},Default,,0,0,0,,- BEN: Dbc\\N- (sighs) ab.\n",
}


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """The recording, and the start and end of each of its three cues."""
    chance = np.random.default_rng(0)
    first, early = tones.speak(["ab", "ca"], chance)
    second, late = tones.speak(["dbc", "ab"], chance)
    pause = np.resize(first[: round(0.9 * early[0][0] * tones.RATE)], 3 * tones.RATE)
    path = tmp_path_factory.mktemp("film") / "film.wav"
    soundfile.write(path, np.concatenate([first, pause, second]), tones.RATE)
    resumed = len(first) / tones.RATE + 3
    spans = [early[0][0], early[1][1], resumed - 2, resumed - 1, resumed + late[0][0], resumed + late[1][1]]
    return path, np.array(spans)


def aligned(run, folder, film, name, text, output, *flags):
    (folder / name).write_bytes(text.encode())
    outcome = run("align", film[0], "--model", MODEL, "--text", folder / name, "-o", folder / output, *flags)
    assert outcome.code == 0, outcome.err
    return (folder / output).read_bytes().decode()


def subtitles(kind, times):
    return FILES[kind].format(*(clock(time, kind) for time in times))


@pytest.mark.parametrize("kind", FILES)
def test_subtitles_that_are_in_step_come_back_as_they_were(run, tmp_path, film, kind):
    given = subtitles(kind, film[1])
    assert aligned(run, tmp_path, film, f"in.{kind}", given, f"out.{kind}") == given


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(("speed", "delay"), [(1, 20), (1.3, 0.5)])
def test_only_the_times_of_others_change(run, tmp_path, film, kind, speed, delay):
    given = subtitles(kind, speed * film[1] + delay)
    text = aligned(run, tmp_path, film, f"in.{kind}", given, f"out.{kind}")
    assert TIME.sub("", text) == TIME.sub("", given)
    starts = [cue.start.seconds for cue in read_cues(text, kind, "out")]
    np.testing.assert_allclose(starts, film[1][::2], atol=0.1)


def test_another_format_keeps_the_cues_and_their_italics(run, tmp_path, film):
    text = aligned(run, tmp_path, film, "in.ass", subtitles("ass", film[1]), "out.srt")
    shown = [cue.text for cue in read_cues(text, "srt", "out")]
    assert shown == ["<i>Ab,</i>\nca!", "[a door]", "- BEN: Dbc\n- (sighs) ab."]


@pytest.mark.parametrize(
    ("script", "flags", "cues"),
    [
        ("Ab\nca\ndbc ab", (), ["Ab ca", "dbc ab"]),
        ("Ab\n\nca\ndbc ab", (), ["Ab", "ca", "dbc ab"]),
        ("Ab\nca dbc\nab", ("--cues", "lines"), ["Ab", "ca dbc", "ab"]),
    ],
)
def test_a_paragraph_of_a_script_ends_a_cue(run, tmp_path, film, script, flags, cues):
    text = aligned(run, tmp_path, film, "in.txt", script, "out.srt", *flags)
    assert [cue.text for cue in read_cues(text, "srt", "out")] == cues
