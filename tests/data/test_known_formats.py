"""Other tools' transcripts are read, or refused by name. None passes for plain words."""

import json

import pytest

import wfst
from tests.acoustic.damage import count_refusals
from wfst.data.timed_text import TranscriptFile

SEGMENT = {"start": 0.5, "end": 2, "text": " Open the door."}


@pytest.mark.parametrize(
    "document",
    [
        {"text": " Open the door.", "segments": [{"id": 0, "seek": 0, **SEGMENT, "tokens": [1]}]},
        {"segments": [{**SEGMENT, "words": [{"word": "Open", "start": 0.5}]}], "word_segments": []},
        {"text": "Open the door.", "chunks": [{"timestamp": [0.5, 2], "text": " Open the door."}]},
        {
            "transcription": [
                {"timestamps": {}, "offsets": {"from": 500, "to": 2000}, "text": "Open the door."}
            ]
        },
    ],
)
@pytest.mark.parametrize("indent", [None, 2])
def test_the_json_of_each_whisper(tmp_path, document, indent):
    (path := tmp_path / "talk.json").write_text(json.dumps(document, indent=indent))
    assert TranscriptFile.read(path).intervals == [("Open the door.", 0.5, 2)]
    count_refusals(path, lambda: wfst.read_transcripts(path))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("TTML", '<?xml version="1.0"?><tt xmlns="x"><body><p begin="1s">hello</p></body></tt>'),
        ("SubViewer", "0:00:01.000,0:00:02.000\nhello\n"),
        ("MicroDVD", "{10}{20}hello\n{30}{40}there\n"),
        ("LRC", "[ar:Ann]\n[00:01.50]hello\n"),
        ("YouTube JSON3", '{"wireMagic": "pb3", "events": []}'),
        ("Whisper TSV", "start\tend\ttext\n0\t900\thello\n"),
        ("Whisper log", "[00:00.000 --> 00:02.000]  hello\n"),
        ("RTTM", "SPEAKER talk 1 0.5 1.0 <NA> <NA> ann <NA> <NA>\n"),
        ("Audacity label", "0.500000\t1.000000\thello\n"),
        ("RTF", "{\\rtf1\\ansi hello}"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, name, text):
    (path := tmp_path / "said.txt").write_text(text)
    for read in (wfst.read_transcripts, wfst.train_lm):
        with pytest.raises(wfst.WfstError, match=f"said.txt.*{name} format"):
            read(path)


@pytest.mark.parametrize("text", ["u1 1 2 3 4 5\nu2 5 4 3 2 1\n", "u1 [noise] yes\n", "u1 at 10:30 --> no\n"])
def test_plain_transcripts_are_not_taken_for_them(tmp_path, text):
    (path := tmp_path / "said.txt").write_text(text)
    assert wfst.read_transcripts(path) == {key: words for key, *words in map(str.split, text.splitlines())}
