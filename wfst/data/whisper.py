"""The JSON of Whisper and its like: OpenAI's program and API, WhisperX, whisper.cpp and Transformers."""

import json
import math
import unicodedata
from typing import Any

from wfst.data.textgrid import Interval
from wfst.errors import InputError, StrPath

_LONGEST_SEGMENT = 30.0  # seconds


def parse_whisper(text: str, path: StrPath) -> list[Interval]:
    """The segments that have words, in order of time."""
    try:
        document = json.loads(text, strict=False)
        key = next(key for key in ("segments", "chunks", "transcription", "words") if key in document)
        segments = [_segment(each) for each in document[key]]
    except (
        ValueError,
        RecursionError,
        LookupError,
        TypeError,
        AttributeError,
        StopIteration,
        OverflowError,
    ) as error:
        cause = f"this begins as Whisper's JSON does, but is not whole ({error!r:.80})"
        raise InputError(path, cause, "give segments that each have a start, an end and a text") from None
    return sorted((each for each in segments if each.text), key=lambda each: each.start)


def _segment(entry: dict[str, Any]) -> Interval:
    if "offsets" in entry:
        start = entry["offsets"]["from"] / 1000
        end = entry["offsets"]["to"] / 1000
    else:
        start, end = entry["timestamp"] if "timestamp" in entry else (entry["start"], entry["end"])
    # Transformers gives no end where the audio stops inside a segment.
    end = start + _LONGEST_SEGMENT if end is None else end
    if not (math.isfinite(start) and math.isfinite(end)):
        raise ValueError("a time is not a number")
    said = entry["text"] if "text" in entry else entry["word"]
    # Escapes hid these from the cleaning that all text gets.
    said = unicodedata.normalize("NFC", said.replace("\0", " ").encode(errors="replace").decode())
    return Interval(" ".join(said.replace("[BLANK_AUDIO]", "").split()), float(start), float(max(start, end)))
