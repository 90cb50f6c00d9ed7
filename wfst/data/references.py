"""What was said in each recording. Every command finds it here, and so in the same way."""

import functools
import math
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from wfst.data.entry import plain_id
from wfst.data.listing import ids_of_files, read_data, visible_files
from wfst.data.textgrid import Interval
from wfst.data.timed_text import TranscriptFile
from wfst.data.transcripts import (
    Transcripts,
    as_words,
    read_entries,
    read_folder_text,
    spoken_words,
    words_by_id,
)
from wfst.data.utterance import Utterance
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.records import is_json
from wfst.progress import silenced
from wfst.words import fold, some

Value = TypeVar("Value")

_TIMED_SUFFIXES = (".TextGrid", ".srt", ".vtt", ".ass", ".ssa", ".stm", ".json")
_SUFFIXES_BESIDE = (".lab", ".txt", *_TIMED_SUFFIXES)  # best first


class _Said(NamedTuple):
    words: tuple[str, ...]
    intervals: tuple[Interval, ...] | None = None
    origin: TranscriptFile | None = None


def read_references(path: StrPath) -> dict[str, list[str]]:
    """The words by id: of a transcript file, or of a folder's `text` and the files beside its recordings."""
    return {key: list(said.words) for key, said in _read(path).items()}


def find_references(
    utterances: Sequence[Utterance], ref: Transcripts | StrPath | None
) -> dict[str, list[str]]:
    """The words by utterance id: from `ref`, or else from the data itself or from beside each recording.

    `ref` may have more ids than the utterances, but it must have one of theirs.
    """
    return {key: list(said.words) for key, said in _find(utterances, ref).items()}


def with_references(utterances: Sequence[Utterance], ref: Transcripts | StrPath | None) -> list[Utterance]:
    """The utterances with the words that `find_references` finds, and the intervals of timed transcripts.

    At least one must have some.
    """
    said = _find(utterances, ref)
    if utterances and not said:
        raise WfstError(
            f"no utterance has a transcript. Give `ref`, a file with lines like '{utterances[0].id} a word', "
            "or a data folder with a file named text, or put a .txt file beside each recording."
        )
    unknown = (None, None, None)
    return [
        replace(each, words=words, intervals=intervals, origin=origin)
        for each in utterances
        for words, intervals, origin in [said.get(each.id, unknown)]
    ]


def with_file(utterance: Utterance, file: TranscriptFile) -> Utterance:
    """The utterance, with all of this file as its transcript."""
    words, intervals, origin = _whole(file)
    return replace(utterance, words=words, intervals=intervals, origin=origin)


def match_ids(transcripts: Mapping[str, Value], names: Collection[str]) -> dict[str, Value]:
    """Rename ids to those of `names` from which they differ only in case, folder or audio extension."""
    free: dict[str, list[str]] = {}
    for name in names:
        if name not in transcripts:
            free.setdefault(fold(plain_id(name)), []).append(name)
    matched = {}
    for name, words in transcripts.items():
        candidates = [] if name in names else free.pop(fold(plain_id(name)), [])
        matched[candidates[0] if len(candidates) == 1 else name] = words
    return matched


def _find(utterances: Sequence[Utterance], ref: Transcripts | StrPath | None) -> dict[str, _Said]:
    if ref is None:
        return _own(utterances)
    names = {each.id for each in utterances}
    if isinstance(ref, Mapping):
        given = {key: _Said(tuple(as_words(words))) for key, words in ref.items()}
    else:
        given = _read(ref, names)
    recordings = {each.recording or each.id for each in utterances}
    if len(recordings) == len(given) == 1 and (only := next(iter(given.values()))).intervals is not None:
        given = dict.fromkeys(recordings, only)  # One timed transcript for one recording, under any name.
    said = match_ids(given, names | recordings)
    for each in utterances:
        # STM names a channel as `track` does, or by a letter.
        file, channel = each.track
        sides = (channel, {"1": "A", "2": "B"}.get(channel, channel))
        wholes = (
            each.recording or "",
            *(f"{file}-{side}" for side in sides if each.channel is not None or each.named_track),
            file,
        )
        whole = next((said[name] for name in wholes if name in said), None)
        if each.id not in said and (part := _part(whole, each)):
            said[each.id] = part
    said = {key: value for key, value in said.items() if key in names or key not in recordings}
    if names and not names & said.keys():
        cause = f"the transcripts have none of the data's ids ({some(sorted(names), 3)})"
        source = "`ref`" if isinstance(ref, Mapping) else ref
        raise InputError(source, cause, "start each line with the id of its utterance")
    return said


def _own(utterances: Sequence[Utterance]) -> dict[str, _Said]:
    said: dict[str, _Said | None] = {}
    beside = functools.cache(_beside)
    for each in utterances:
        if each.words is not None:
            said[each.id] = _Said(each.words, each.intervals, each.origin)
        elif each.source == each.path:
            said[each.id] = _beside(each.path, _SUFFIXES_BESIDE)
        elif each.recording is not None and each.offset is None and not each.is_command:
            said[each.id] = _part(beside(each.path, _TIMED_SUFFIXES), each)
    return {key: value for key, value in said.items() if value is not None}


def _beside(recording: str, suffixes: Sequence[str]) -> _Said | None:
    stem = os.path.splitext(recording)[0]
    paths = (stem + cased for suffix in suffixes for cased in (suffix, suffix.lower(), suffix.upper()))
    return next((_read_whole(path) for path in paths if _is_transcript(path)), None)


def _is_transcript(path: StrPath) -> bool:
    """JSON beside a recording is as often a downloader's notes."""
    if os.path.isfile(path) and Path(path).suffix.lower() == ".json":
        with suppress(InputError), silenced():
            return TranscriptFile.read(path).format == "Whisper JSON"
        return False
    return os.path.isfile(path)


def _part(whole: _Said | None, segment: Utterance) -> _Said | None:
    """Of a recording's timed transcript, the intervals whose middle lies in the segment."""
    if whole is None or whole.intervals is None:
        return None
    end = math.inf if segment.end is None else segment.end
    inside = [each for each in whole.intervals if segment.start <= (each.start + each.end) / 2 < end]
    return _timed(inside, whole.origin)


def _timed(intervals: Sequence[Interval], origin: TranscriptFile | None) -> _Said:
    words = tuple(word for each in intervals for word in spoken_words(each.text))
    return _Said(words, tuple(intervals), origin)


def _read_whole(path: StrPath) -> _Said:
    return _whole(TranscriptFile.read(path))


def _whole(file: TranscriptFile) -> _Said:
    """A file with the words of one recording, and no id."""
    if file.intervals is not None:
        return _timed(file.intervals, file)
    if is_json(file.clean):
        raise InputError(
            file.path, "this is JSON, but not Whisper's", "give the words alone; a manifest goes in `ref`"
        )
    return _Said(tuple(spoken_words(file.clean)), None, file)


def _read(path: StrPath, ids: Collection[str] = ()) -> dict[str, _Said]:
    if os.path.isdir(path):
        return _read_folder(Path(path))
    entries = read_entries(path, ids).entries
    timing = {entry.id: (entry.intervals, entry.origin) for entry in entries}
    return {key: _Said(tuple(words), *timing[key]) for key, words in words_by_id(path, entries).items()}


def _read_folder(folder: Path) -> dict[str, _Said]:
    has_text = (folder / "text").is_file()
    try:
        utterances = read_data(folder, allow_commands=True)  # Listing runs none of them.
    except InputError as error:
        # Words can do without their recordings.
        if not has_text and error.path != str(folder):
            raise
        utterances = []
    said = _own(utterances)
    if has_text:
        text = read_folder_text(folder, {each.id for each in utterances})
        said = {key: _Said(tuple(words)) for key, words in text.items()} | said
    elif not utterances:
        files = list(filter(_is_transcript, visible_files(folder)))
        kinds = ([path for path in files if path.suffix.lower() == each.lower()] for each in _SUFFIXES_BESIDE)
        chosen = max(kinds, key=len)
        said = dict(zip(ids_of_files(chosen, folder), map(_read_whole, chosen), strict=True))
    if not said:
        remedy = "add a file named text, or put a .txt file, subtitles or a TextGrid beside each recording"
        raise InputError(folder, "this folder holds no transcripts", remedy)
    return said
