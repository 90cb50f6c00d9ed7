import random
import re
import shutil
import subprocess
from itertools import pairwise

import pytest

from tests.acoustic.damage import count_refusals
from wfst.data.cue_files import clock
from wfst.data.cues import make_cues
from wfst.data.subtitles import parse_subtitles, write_srt, write_vtt
from wfst.data.textgrid import Interval
from wfst.data.transcripts import read_transcripts
from wfst.errors import InputError

AWKWARD = "<unk> <i> AT&T & &amp; --> a-->b {\\an8} {laugh} \\N 5<6 café 42"


def speech(text, pauses=()):
    """Words of 0.3 s, with a pause after those whose place is given."""
    words, time = [], 3599.0
    for place, word in enumerate(text.split()):
        words.append(Interval(word, time, time + 0.3))
        time += 0.3 + dict(pauses).get(place, 0)
    return words


@pytest.mark.parametrize("seed", range(10))
def test_cues_are_readable_and_keep_every_word(seed):
    chance = random.Random(seed)
    text = " ".join("x" * chance.randint(1, 14) for _ in range(200))
    words = speech(text, {place: chance.expovariate(2) for place in chance.sample(range(200), 40)})
    cues, rest = make_cues(words), iter(words)
    for cue in cues:
        said = [next(rest) for _ in cue.text.split()]
        assert cue.text.split() == [word.text for word in said]
        assert len(lines := cue.text.split("\n")) <= 2 and max(map(len, lines)) <= 42
        assert cue.start == pytest.approx(said[0].start) and said[-1].end - 1e-6 <= cue.end <= cue.start + 7
        assert all(after.start - before.end < 0.8 for before, after in pairwise(said))
    assert next(rest, None) is None and all(one.end <= other.start for one, other in pairwise(cues))


def test_cues_break_at_pauses_and_between_segments():
    words = speech(" ".join(["word"] * 24), {8: 0.3})
    assert [len(cue.text.split()) for cue in make_cues(words)] == [9, 15]
    segments = [(words[0].start, words[1].end), (words[2].start, words[-1].end)]
    assert [len(cue.text.split()) for cue in make_cues(words, segments)] == [2, 7, 15]
    assert make_cues(speech("yes")) == [("yes", 3599, 3600)] and make_cues([]) == []


def test_chinese_has_no_spaces_and_half_as_many_characters():
    (cue,) = make_cues(speech("天气 " * 20))
    assert cue.text == "天气" * 10 + "\n" + "天气" * 10


@pytest.mark.parametrize(("name", "write"), [("a.srt", write_srt), ("a.vtt", write_vtt)])
def test_ffmpeg_and_we_read_back_the_words_as_text(tmp_path, name, write):
    words = speech(AWKWARD, {6: 2})
    write(tmp_path / name, words)
    assert read_transcripts(tmp_path / name) == {"a": AWKWARD.split()}
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / name, "-f", "ass", "-"]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    events = [line.split(",", 9) for line in shown.splitlines() if line.startswith("Dialogue")]
    assert [event[1] for event in events] == ["0:59:59.00", "1:00:03.10"]
    # In ASS, \N breaks a line and \{ is a brace.
    text = re.sub(r"\\([{}])", r"\1", " ".join(event[9] for event in events).replace("\\N", " "))
    assert text.replace("\N{WORD JOINER}", "").split() == AWKWARD.split()


@pytest.mark.parametrize(
    "text",
    [
        "1\n00:00:01,500 --> 00:00:03,000\n<i>open</i> the\ndoor &amp;\n\n"
        "2\n00:01:00,000 --> 00:01:02,000\n42\n",
        "2\n0:1:0.0-->0:1:2 X1:40 X2:600\n\n42\n"
        "1\n00:00:01.50 --> 00:00:03.00\n{\\an8}- open the\n- door &\n\n\n",
        "00:00:01,500 --> 00:00:03,000\nopen the<br>door &\n\n00:00:04,000 --> 00:00:05,000\n♪\n\n"
        "00:01:00,000 --> 00:01:02,000\n42",
        "WEBVTT - a title\nKind: captions\n\nNOTE hello\n\nintro\n00:01.500 --> 00:03.000 align:start\n"
        "<v Ann>open <c.loud>the</c></v>\ndoor &amp;\n\nNOTE 7\n\n2\n01:00.000 --> 01:02.000\n42\n",
        "WEBVTT\n\n00:01.500 --> 00:03.000\n \nopen<00:00:02.000><c> the door &amp;</c>\n\n"
        "00:03.000 --> 00:03.010\nopen the door &amp;\n \n\n"
        "01:00.000 --> 01:02.000\nopen the door &amp;\n42\n",
    ],
)
def test_subtitles_as_people_write_them(tmp_path, text):
    assert parse_subtitles(text, "film") == [("open the door &", 1.5, 3), ("42", 60, 62)]
    (path := tmp_path / "film.sub").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert read_transcripts(path) == {"film": ["open", "the", "door", "&", "42"]}
    path.write_text(text, encoding="utf-8")
    count_refusals(path, lambda: read_transcripts(path))


@pytest.mark.parametrize(
    ("timing", "message"),
    [("00:00:02,000 --> 00:00:01,000", "ends before"), ("00:00:02,000 -> 3", "cannot be")],
)
def test_bad_times_are_named(timing, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        parse_subtitles(f"1\n{timing}\nyes\n", "film")


def srt(*texts, length=1.0, step=1.0):
    return "".join(
        f"{at + 1}\n{clock(at * step, 'srt')} --> {clock(at * step + length, 'srt')}\n{text}\n\n"
        for at, text in enumerate(texts)
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (srt("one two", "one two\nthree", "three\nfour five"), "one two three four five"),
        (srt("one", "one two", "one two three", "four"), "one two three four"),
        (srt("<u>one</u> two", "one <u>two</u>", "<u>go</u> on", "go <u>on</u>"), "one two go on"),
        (srt("No.", "No.", "Why not?", step=2), "No. No. Why not?"),
        (srt("- BEN: Hi.\n- (laughs) Hello.", "[door slams]", ">> ♪ la ♪"), "Hi. Hello. la"),
        (srt("at 1:30 -> check", "Note: it is -5"), "at 1:30 -> check Note: it is -5"),
        ("\ufeff" + srt("hello") + "\ufeff" + srt("", "world"), "hello world"),
        ("WEBVTT\n\n00:01.000 --> 00:02.000\n<ruby>東京<rt>とうきょう</ruby>\n", "東京"),
        (
            "[Events]\nFormat: Start, End, Text\nComment: 0:00:00.00,0:00:01.00,note\n"
            "Dialogue: 0:00:01.00,0:00:02.00,{\\k20}one,{\\i1}\\Ntwo\n"
            "Dialogue: 0:00:01.00,0:00:02.00,{\\bord3}one,\\Ntwo\n"
            "Dialogue: 0:00:03.00,0:00:04.00,{\\p1}m 0 0 l 9 9{\\p0}\n",
            "one, two",
        ),
    ],
)
def test_each_spoken_word_is_given_once(text, said):
    assert " ".join(each.text for each in parse_subtitles(text, "film")) == said
