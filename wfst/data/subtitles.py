"""SRT, WebVTT and ASS subtitles."""

from collections.abc import Iterable, Sequence

from wfst.data.cue_files import KINDS, clock, read_cues
from wfst.data.cue_markup import escaped
from wfst.data.cue_speech import speech_of
from wfst.data.cues import make_cues
from wfst.data.textgrid import Interval
from wfst.errors import StrPath
from wfst.files.formats import format_of
from wfst.files.output import write_text

_ASS_HEAD = """[Script Info]
ScriptType: v4.00+
PlayResX: 384
PlayResY: 288

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, SecondaryColour, OutlineColour, BackColour, Bold, Italic, \
Underline, StrikeOut, ScaleX, ScaleY, Spacing, Angle, BorderStyle, Outline, Shadow, Alignment, MarginL, \
MarginR, MarginV, Encoding
Style: Default,Arial,16,&H00FFFFFF,&H00FFFFFF,&H00000000,&H00000000,0,0,0,0,100,100,0,0,1,1,0,2,10,10,10,1

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
"""


def write_srt(path: StrPath, words: Sequence[Interval], segments: Iterable[tuple[float, float]] = ()) -> None:
    """Write timed words as SRT. No cue runs over from one of the (start, end) `segments` into the next."""
    write_text(path, subtitle_text(make_cues(words, segments), "srt"))


def write_vtt(path: StrPath, words: Sequence[Interval], segments: Iterable[tuple[float, float]] = ()) -> None:
    """As `write_srt`, in WebVTT."""
    write_text(path, subtitle_text(make_cues(words, segments), "vtt"))


def subtitle_text(cues: Iterable[Interval], kind: str) -> str:
    """A file of this kind, "srt", "vtt" or "ass", that shows these cues."""
    return marked_text([cue._replace(text=escaped(cue.text, kind)) for cue in cues], kind)


def marked_text(cues: Iterable[Interval], kind: str) -> str:
    """The same for cues whose text is already in the markup of that kind."""
    rows = [(clock(cue.start, kind), clock(cue.end, kind), cue.text) for cue in cues]
    if kind == "ass":
        events = (f"Dialogue: 0,{start},{end},Default,,0,0,0,,{text}\n" for start, end, text in rows)
        return _ASS_HEAD + "".join(events)
    blocks = [f"{start} --> {end}\n{text}\n\n" for start, end, text in rows]
    if kind == "vtt":
        return "WEBVTT\n\n" + "".join(blocks)
    return "".join(f"{number}\n{block}" for number, block in enumerate(blocks, 1))


def parse_subtitles(text: str, path: StrPath) -> list[Interval]:
    """The spoken words of each cue that has any, in order of time."""
    kind = KINDS.get(format_of(text.replace("\r", "\n")) or "", "srt")
    cues = read_cues(text, kind, path)
    return [
        Interval(" ".join(words), cue.start.seconds, cue.end.seconds)
        for cue, words in zip(cues, speech_of(cues, kind).words, strict=True)
        if words
    ]
