"""Text files of other tools, known by how they begin, so that none passes for plain words."""

import os
import re
from itertools import pairwise

from wfst.errors import InputError, StrPath

HEAD = 1 << 16  # characters that are looked at

_CLOCK = r"\d+:\d\d(?::\d\d)?(?:[.,:]\d+)?"
_SECONDS = r"\d+(?:\.\d*)?"
_XML = r"\s*(?:<\?xml[^>]*>\s*|<!--(?s:.*?)-->\s*|<!DOCTYPE[^>]*>\s*){0,9}"
# What these begin with. The first that fits names the file.
_STARTS = {
    "TextGrid": r'\s*File type\s*=\s*"ooTextFile',
    "WebVTT": r"\s*WEBVTT(?!\S)",
    "SRT": r"\s*(\d+\s+)?-?\d+:\d+[\d:,.]* *-->",
    "ASS": r"(?i)\s*(;.*\n\s*){0,50}(\[(Script Info|V4\+? Styles\+?)\]\s*\n|\[Events\]\s+Format:)",
    "YouTube JSON3": r'\s*\{\s*"(wireMagic"|events"\s*:\s*\[\s*\{\s*"tStartMs")',
    "TTML": _XML + r"<(\w+:)?tt[\s>]",
    "ELAN": _XML + "<ANNOTATION_DOCUMENT",
    "Transcriber": _XML + r"<Trans[\s>]",
    "YouTube XML": _XML + r"<(timedtext|transcript)[\s>]",
    "SAMI": r"(?i)\s*<sami>",
    "HTML": r"(?i)" + _XML + r"<(html|head|body)[\s>]",
    "XML": r"\s*<\?xml\s",
    "RTF": r"\s*\{\\rtf\d",
    "PDF": r"%PDF-\d",
    "Scenarist SCC": r"\s*Scenarist_SCC",
    "SubViewer": rf"\s*(\[INFORMATION\]|{_CLOCK},{_CLOCK}\s*\n)",
    "CHAT": r"\s*@(UTF8|Begin)\s*\n",
    "HTK MLF": r"\s*#!MLF!#",
    "HTK SLF": r"\s*(#.*\n\s*){0,9}VERSION=1\.\d\s",
    "Whisper TSV": r"\s*start\tend\ttext\s*\n",
    "ARPA": r"\s*\\data\\\s+ngram ",
}
_TIMING_LINE = re.compile(rf"(?m)^{_CLOCK} --> {_CLOCK} *$")
_WHISPER = re.compile(
    r'"(?:segments|chunks|transcription)"\s*:\s*\[\s*(?:\]|\{[^{}]*?"(?:start|end|timestamps?|words)"\s*:)'
    r'|"words"\s*:\s*\[\s*\{\s*"word"'
)
# What nearly every line of these looks like, but for comments.
_LINES = {
    "RTTM": r"(SPEAKER|SPKR-INFO|LEXEME|NON-LEX|NON-SPEECH|SEGMENT|NOSCORE|SU|IP) \S+ \d+ \S+ \S+ .*<NA>.*",
    "CTM": r"\S+\s+\S+\s+(\d+\.\d+\s+\d*\.\d+\s+\S+(\s+(-?[\d.]+|NA)(\s+\S+){0,2})?|\*\s+\*\s+<ALT\w*>)",
    "STM": rf"\S+\s+\S{{1,8}}\s+\S+\s+{_SECONDS}\s+{_SECONDS}(\s.*)?",
    "MicroDVD": r"\{\d+\}\{\d*\}.*",
    "MPL2": r"\[\d+\]\[\d*\].*",
    "Whisper log": rf"\[{_CLOCK} --> {_CLOCK}\].*",
    "LRC": rf"\[{_CLOCK}\].*|\[(ar|ti|al|au|by|re|ve|length|offset):.*\]",
    "Audacity label": r"\d+[.,]\d+\t\d+[.,]\d+(\t.*)?",
    "HTK or TIMIT label": r"(0|\d{3,}) \d{3,} [^\d\s].*",
    "CoNLL-U": r"#.*|\d+([-.]\d+)?(\t[^\t]+){9}",
}
_TO_SRT = "convert it to SRT, as with ffmpeg -i IN OUT.srt"
_TO_TEXT = "save it as plain text"
_REMEDIES = {
    **dict.fromkeys(("SAMI", "Scenarist SCC", "SubViewer", "MicroDVD", "MPL2", "LRC"), _TO_SRT),
    **dict.fromkeys(("YouTube JSON3", "YouTube XML"), "download the subtitles as WebVTT or SRT"),
    **dict.fromkeys(("Whisper TSV", "Whisper log"), "give the JSON or the SRT that Whisper writes"),
    **dict.fromkeys(("HTML", "RTF", "PDF"), _TO_TEXT),
    "TTML": "convert it to SRT, as with pysubs2 --to srt FILE",
    "ELAN": "export it from ELAN as a Praat TextGrid",
    "Transcriber": "export it from Transcriber as STM",
    "CHAT": "convert it to a TextGrid or SRT with CLAN",
}
_LINES_JUDGED = 20


def format_of(text: str, path: StrPath = "") -> str | None:
    """The name of the format that the text is in. None for plain text, tables and JSON lines."""
    head = text[:HEAD].replace("\ufeff", "")
    for name, start in _STARTS.items():
        if re.match(start, head):
            return name
    if _TIMING_LINE.search(head):  # Something stands above the first cue.
        return "SRT"
    if _is_one_object(head) and _WHISPER.search(text):  # It may put the whole text before its segments.
        return "Whisper JSON"
    if (suffix := os.path.splitext(path)[1].upper()[1:]) in ("STM", "CTM"):
        return suffix
    lines = [line.strip() for line in head.split("\n", 50 * _LINES_JUDGED)[:-1] or [head]]
    lines = [line for line in lines if line and not line.startswith(";;")][:_LINES_JUDGED]
    for name, shape in _LINES.items():
        fitting = [line for line in lines if re.fullmatch(shape, line)]
        if fitting and 10 * len(fitting) >= 9 * len(lines) and _is_convincing(name, fitting):
            return name
    return None


def refuse_other_format(path: StrPath, text: str, wanted: str, remedy: str) -> None:
    """Raise if the text is in any known format. `remedy` serves where the format has none of its own."""
    if (name := format_of(text, path)) is not None:
        raise other_format(path, name, wanted, remedy)


def other_format(path: StrPath, name: str, wanted: str, remedy: str) -> InputError:
    return InputError(path, f"this is in the {name} format, which is not read as {wanted}", remedy)


def conversion(name: str) -> str | None:
    """How to get a transcript of this format into one that is read."""
    return _REMEDIES.get(name)


def _is_one_object(head: str) -> bool:
    """JSON lines have a second object at the start of a line."""
    is_manifest = re.search(r'"(audio_filepath|transcripts)"\s*:', head) is not None
    return head.lstrip().startswith("{") and not is_manifest and not re.search(r"\}\s*\n\{", head)


def _is_convincing(name: str, lines: list[str]) -> bool:
    """Words and numbers fall into some shapes by chance."""
    rows = [line.split() for line in lines]
    has_channels = all(re.fullmatch(r"\d\d?|[A-Za-z]", "".join(row[1:2])) for row in rows)
    is_one_source = len({row[0] for row in rows}) < len(rows)
    if name == "STM":
        spans = [(float(row[3]), float(row[4])) for row in rows]
        has_fractions = any("." in row[3] and "." in row[4] for row in rows)
        in_order = 10 * sum(start <= end for start, end in spans) >= 9 * len(rows)
        return in_order and has_fractions and (has_channels or is_one_source)
    if name == "CTM":
        return has_channels or is_one_source
    if name == "HTK or TIMIT label":
        return rows[0][0] == "0" or (
            all(row[1] == after[0] for row, after in pairwise(rows)) and len(rows) > 2
        )
    if name == "CoNLL-U":
        return not all(line.startswith("#") for line in lines)
    return True
