"""Text files that hold more than sentences: JSON lines, and tables with a header.

Both transcripts and training text come in these, so what tells them apart is here.
"""

import functools
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from wfst.errors import InputError, StrPath
from wfst.files.text import read_text

# Names of columns and keys, without case, spaces and underscores, best first.
_FILE_NAMES = (
    *("audiofilepath", "audiofilename", "path", "filepath", "file", "filename", "audio", "audiofile"),
    *("audiopath", "wav", "wavfilename", "wavpath", "recording", "clip"),
)
_ID_NAMES = (
    *("id", "uttid", "utteranceid", "utt", "key", "file", "filename", "fileid", *_FILE_NAMES[2:-1]),
    *("audiofilepath", "audiofilename", "recordingid", "clip", "name", "utterance", "sentenceid"),
)
_PREDICTION_NAMES = ("predtext", "prediction", "hypothesis", "hyp")
_TEXT_NAMES = (
    *("text", "transcript", "transcription", "sentence", "words", "reference", "ref", "normalizedtext"),
    *("txt", *_PREDICTION_NAMES, "wrd", "utterance"),
)
_SPEAKER_NAMES = ("speaker", "speakerid", "spk", "spkid", "clientid")
_NAMES = {
    "id": _ID_NAMES[:5],
    "text": _TEXT_NAMES,
    "speaker": _SPEAKER_NAMES,
    "file": _FILE_NAMES,
    "prediction": _PREDICTION_NAMES,
}

_LINES_JUDGED = 10
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')


class Columns(NamedTuple):
    """The places of the columns that matter."""

    id: int
    text: int | None
    speaker: int | None = None
    file: int | None = None
    prediction: int | None = None  # a recogniser's words, beside the reference's


def find_columns(cells: Sequence[str]) -> Columns | None:
    """What these cells name, if they are a header."""
    names = list(map(_plain_name, cells))
    if (name := _find(names, _ID_NAMES)) is None:
        return None
    found = (_find(names, wanted) for wanted in (_SPEAKER_NAMES, _FILE_NAMES, _PREDICTION_NAMES))
    columns = Columns(name, _find(names, _TEXT_NAMES, taken=name), *found)
    return None if columns.text is None and columns.speaker is None else columns


def is_common_voice(header: Sequence[str]) -> bool:
    """Its tables are not quoted."""
    return "sentence" in header and ("client_id" in header or "sentence_id" in header)


def is_json(text: str) -> bool:
    """By its start, or by most of its first lines, so that a stray one is an error and hides nothing."""
    lines = [line[0] for line in islice(re.finditer(r"\S.*", text), _LINES_JUDGED)]
    return bool(_JSON.match(text)) or 2 * sum(bool(_JSON.match(line)) for line in lines) >= len(lines) > 0


def json_objects(path: StrPath, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The object on each numbered line."""
    for number, line in lines:
        try:
            record = json.loads(line, strict=False)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            remedy = 'write each as {"audio_filepath": "a.wav", "text": "some words"}, on a line of its own'
            raise InputError(path, "this line is not one whole JSON object", remedy, number)
        yield number, record


def text_of(record: Mapping[str, Any], path: StrPath, line: int) -> str | None:
    """An object's words. NeMo may keep them in a file of their own."""
    if "text" not in record and isinstance(name := record.get("text_filepath"), str):
        return read_text(name if os.path.exists(name) else os.path.join(os.path.dirname(path), name))
    return value_of(record, "text", path, line)


def value_of(record: Mapping[str, Any], role: str, path: StrPath, line: int) -> str | None:
    """An object's "id", "text", "speaker", "file" or "prediction", under any of its usual keys."""
    keys = list(record)
    if (place := _find(list(map(_plain_name, keys)), _NAMES[role])) is None:
        return None
    value = record[keys[place]]
    if isinstance(value, dict | list | bool):
        raise InputError(path, f"{keys[place]!r} is not a string", "give it as one", line)
    if value is None:
        return None
    # Escapes hid these from the cleaning that all text gets.
    text = str(value).replace("\0", " ").encode(errors="replace").decode()
    return text if role == "file" else unicodedata.normalize("NFC", text)


@functools.lru_cache(256)
def _plain_name(name: str) -> str:
    return re.sub(r"[\s_\"-]", "", name).lower()


def _find(names: list[str], wanted: Sequence[str], taken: int | None = None) -> int | None:
    places = (names.index(name) for name in wanted if name in names)
    return next((place for place in places if place != taken), None)
