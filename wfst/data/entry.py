"""One utterance of a transcript file or a manifest, and how recordings give their names to ids."""

import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath, PureWindowsPath
from typing import NamedTuple

from wfst.data.stm import Wording
from wfst.data.textgrid import Interval
from wfst.data.timed_text import TranscriptFile

AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".aif", ".aiff", ".au", ".caf", ".aifc"),
    *(".w64", ".rf64", ".mp2", ".m4a", ".m4b", ".aac", ".wma", ".amr", ".ac3", ".wv", ".ape", ".spx", ".mka"),
    *(".webm", ".weba"),
)
VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".mkv", ".avi", ".wmv", ".flv", ".3gp", ".mpg", ".mpeg", ".ogv", ".mts"),
    ".m2ts",
)


class Entry(NamedTuple):
    """None stands for what the file does not give."""

    line: int
    id: str
    text: str | None
    speaker: str | None = None
    file: str | None = None  # the recording, as it is written there
    prediction: str | None = None  # a recogniser's words, where they stand beside the reference's
    recording: str | None = None  # the recording's id, if this is the part from `start` to `end`
    start: float = 0.0
    end: float | None = None
    intervals: tuple[Interval, ...] | None = None
    origin: TranscriptFile | None = None  # the file, if all of it is this entry's
    wording: Wording | None = None  # the text with its alternatives, in NIST's formats


def is_recording(name: str) -> bool:
    return os.path.splitext(name.strip())[1].lower() in (*AUDIO_SUFFIXES, *VIDEO_SUFFIXES, ".npy")


def plain_id(name: str) -> str:
    """The id that a recording's name stands for: no folder, extension or white space."""
    if is_recording(name):
        name = name.replace("\\", "/").rpartition("/")[2].rpartition(".")[0]
    return as_id(name)


def as_id(name: str) -> str:
    """An id is one field of a transcript, and is compared with ids that were read as text."""
    return "_".join(unicodedata.normalize("NFC", name).split())


def distinct_names(files: Sequence[PurePath]) -> list[str]:
    """File names without their suffix, and with as much of the path as tells them apart."""
    names = [path.stem for path in files]
    for keep_suffix in (False, True):
        counts = Counter(names)
        for index, path in enumerate(files):
            if counts[names[index]] > 1:
                names[index] = "-".join((*path.parent.parts, path.name if keep_suffix else path.stem))
    return names


def name_entries(entries: list[Entry]) -> list[Entry]:
    """Where files of one name lie in different folders, name them as their common folder would."""
    files = {entry.file: entry.id for entry in entries if entry.file}
    if len(set(files.values())) == len(files):
        return entries
    paths = [PureWindowsPath(file).parts for file in files]  # It takes both kinds of slash.
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    common = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    names = distinct_names([PurePath(*parts[common:]) for parts in paths])
    renamed = {file: as_id(name) for file, name in zip(files, names, strict=True)}
    return [entry._replace(id=renamed.get(entry.file or "", entry.id)) for entry in entries]
