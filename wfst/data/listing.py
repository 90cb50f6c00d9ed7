"""DATA arguments: Kaldi data folders, folders of files, manifests, audio files, and score files or tables."""

import math
import os
import re
import unicodedata
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from wfst.data.channels import check_channel, check_track
from wfst.data.ctm import Track
from wfst.data.entry import AUDIO_SUFFIXES, VIDEO_SUFFIXES, as_id, distinct_names
from wfst.data.kaldi_archive import index_archive
from wfst.data.scores import list_arrays
from wfst.data.transcripts import as_words, read_entries, read_folder_text, spoken_words
from wfst.data.utterance import Utterance
from wfst.errors import InputError, StrPath, WfstError
from wfst.files.container import map_file
from wfst.files.text import cleaned, read_verbatim, with_plain_lines
from wfst.progress import log

_TABLES = ("wav.scp", "scores.scp", "feats.scp")
_ARRAY_SUFFIXES = (".npy", ".npz")
_MANIFEST_NAME = re.compile(r"\.(jsonl?|ndjson|manifest|list|[ct]sv)(\.(gz|bz2|xz))?$", re.IGNORECASE)
_CHANNELS = {"A": "0", "B": "1"}
_ARCHIVE_ENTRY = re.compile(r"(.+):(\d{1,18})")


def read_data(
    paths: StrPath | Iterable[StrPath],
    allow_commands: bool = False,
    *,
    channel: int | None = None,
    track: int | None = None,
) -> list[Utterance]:
    """List utterances, without reading their audio or scores.

    Args:
        paths: recordings, score files, manifests or folders. A folder's `text` and `utt2spk` give words
            and speakers.
        allow_commands: accept the shell commands of a `wav.scp`, which run when the audio is read.
        channel: counted from 0, for the utterances that name none.
        track: which of each video's sound tracks, counted from 0. None is its default track.

    Returns:
        The utterances, which anything that takes `data` accepts.

    >>> wfst.read_data("recipes/demo/audio/slt-3.flac")[0].id
    'slt-3'
    """
    check_track(track)
    found: dict[str, Utterance] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        for utterance in (_read_folder if path.is_dir() else _read_file)(path, allow_commands):
            if (first := found.setdefault(utterance.id, utterance)) is not utterance:
                cause = f"its id {utterance.id!r} is also that of {first.source}"
                raise InputError(utterance.source, cause, "rename one, or give their common folder")
    if not found:
        raise WfstError("there are no utterances. Give audio files, score files or a data folder.")
    utterances = [each if track is None else replace(each, sound_track=track) for each in found.values()]
    return with_channel(utterances, channel)


def with_channel(utterances: list[Utterance], channel: int | None) -> list[Utterance]:
    """Read this channel, counted from 0, of the utterances that name none."""
    check_channel(channel)
    if channel is None:
        return utterances
    if any(each.channel not in (None, channel) for each in utterances):
        log.warning("`channel` does not apply to the segments that name their own.")
    return [replace(each, channel=channel) if each.channel is None else each for each in utterances]


def file_name(utterance_id: str, suffix: str) -> str:
    """A name for an utterance's output, which no id can hide or lead out of its folder."""
    return re.sub(r"^\.", "%2E", utterance_id).replace("/", "%2F") + suffix


def _read_file(path: Path, allow_commands: bool) -> list[Utterance]:
    if path.suffix.lower() == ".scp":
        return _read_script(path, allow_commands)
    if path.suffix.lower() == ".ark":
        entries = index_archive(map_file(path), path)
        return [Utterance(key, str(path), offset=offset) for key, offset in entries]
    if _MANIFEST_NAME.search(path.name):
        return _read_manifest(path)
    return _single_file(path, path.stem)


def _single_file(path: Path, name: str) -> list[Utterance]:
    """A recording, or the matrices of a NumPy file. Those of a batch are numbered from 0."""
    if path.suffix.lower() not in _ARRAY_SUFFIXES:
        return [Utterance(_as_id(name), str(path))]
    name = name.replace("%2F", "/").replace("%2E", ".")
    arrays = list_arrays(path)
    # numpy.savez makes up names where none are given.
    is_unnamed = {member for member, _ in arrays} <= {None, "arr_0"}
    utterances = []
    for member, item in arrays:
        key = name if is_unnamed else f"{name}-{member}" if re.match(r"arr_\d+$", member or "") else member
        key = f"{key}" if item is None else f"{key}-{item}"
        utterances.append(Utterance(_as_id(key), str(path), member=member, item=item))
    return utterances


def _as_id(name: str) -> str:
    return as_id(name) or "_"


def _read_manifest(path: Path) -> list[Utterance]:
    """A NeMo manifest, or a table that names recordings, such as Common Voice's."""
    utterances: dict[str, Utterance] = {}
    owners: dict[str, str] = {}
    for entry in read_entries(path).entries:
        if not entry.file:
            remedy = "give a column 'path', or a key 'audio_filepath'; transcripts alone go in `ref`"
            raise InputError(path, "no recording is named here", remedy, entry.line)
        if entry.recording is None and owners.setdefault(entry.file, entry.id) != entry.id:
            remedy = "for parts of a recording, give a manifest with 'offset' and 'duration'"
            raise InputError(path, f"{entry.file} is named a second time", remedy, entry.line)
        utterance = Utterance(
            entry.id,
            _locate(entry.file, path, "clips"),
            speaker=(entry.speaker or "").strip() or None,
            words=None if entry.text is None else tuple(spoken_words(entry.text)),
            start=entry.start,
            end=entry.end,
            recording=entry.recording,
        )
        if utterances.setdefault(entry.id, utterance) != utterance:
            raise InputError(path, f"the id {entry.id!r} is used twice", "remove one line", entry.line)
    if not utterances:
        raise InputError(path, "it lists no recordings", "give one on each line")
    return list(utterances.values())


def _read_folder(folder: Path, allow_commands: bool) -> list[Utterance]:
    table = next((folder / name for name in _TABLES if (folder / name).is_file()), None)
    utterances = _read_script(table, allow_commands) if table else _list_files(folder, allow_commands)
    if (folder / "segments").is_file() and (table is None or table.name == "wav.scp"):
        utterances = list(_read_segments(folder / "segments", utterances))
        if not utterances:
            raise InputError(folder / "segments", "the file is empty", "remove it to use whole recordings")
    if (folder / "utt2spk").is_file():
        speakers = {key: value for _, key, value in _read_pairs(folder / "utt2spk", "a speaker")}
        utterances = [replace(each, speaker=speakers.get(each.id)) for each in utterances]
        if absent := [each.id for each in utterances if each.speaker is None]:
            log.warning(
                f"{folder / 'utt2spk'} gives no speaker for {len(absent):,} ids, such as {absent[0]}."
            )
    if (folder / "reco2file_and_channel").is_file():
        tracks = dict(_read_tracks(folder / "reco2file_and_channel"))
        utterances = [replace(each, named_track=tracks.get(each.recording or each.id)) for each in utterances]
    if (folder / "text").is_file():
        text = read_folder_text(folder, {each.id for each in utterances})
        utterances = [
            replace(each, words=tuple(text[each.id])) if each.id in text else each for each in utterances
        ]
    return utterances


def visible_files(folder: Path) -> list[Path]:
    """The files at any depth, without those that are hidden."""
    return sorted(
        path
        for path in folder.rglob("*")
        if not any(part.startswith(".") for part in path.relative_to(folder).parts) and not path.is_dir()
    )


def ids_of_files(files: list[Path], folder: Path) -> list[str]:
    return [_as_id(name) for name in distinct_names([path.relative_to(folder) for path in files])]


def _list_files(folder: Path, allow_commands: bool) -> list[Utterance]:
    """The recordings at any depth; failing those, the score files."""
    files = visible_files(folder)

    def ending(*suffixes: str) -> list[Path]:
        return [path for path in files if path.suffix.lower() in suffixes]

    # A video's sound is often kept beside it, and is not a second utterance.
    sounds = ending(*AUDIO_SUFFIXES)
    stems = {path.stem for path in sounds}
    videos = [path for path in ending(*VIDEO_SUFFIXES) if path.stem not in stems]
    archives = ending(".ark")
    chosen = sorted(sounds + videos) if sounds else ending(".npy")
    if chosen := chosen or ([] if archives else videos or ending(".npz")):
        named = zip(chosen, ids_of_files(chosen, folder), strict=True)
        return [utterance for path, name in named for utterance in _single_file(path, name)]
    if archives:
        return [utterance for path in archives for utterance in _read_file(path, allow_commands)]
    raise InputError(folder, "this folder holds no wav.scp, recordings or score files", "check the path")


def _read_tracks(path: Path) -> Iterator[tuple[str, Track]]:
    for number, key, value in _read_pairs(path, "a file and a channel"):
        if len(fields := value.split()) != 2:
            remedy = "write lines like 'call-B call B'"
            raise InputError(path, "expected a recording, a file and a channel", remedy, number)
        yield key, Track(*fields)


def _read_pairs(path: Path, what: str, has_paths: bool = False) -> Iterator[tuple[int, str, str]]:
    """Each line's number, its id and the rest. A line that repeats an earlier one is skipped."""
    seen: dict[str, str] = {}
    for number, line in enumerate(with_plain_lines(read_verbatim(path)).split("\n"), 1):
        if not (fields := line.split(None, 1)):
            continue
        if len(fields) != 2:
            raise InputError(path, f"expected an id and then {what}", "complete or remove the line", number)
        key = unicodedata.normalize("NFC", fields[0])
        value = fields[1].rstrip()
        value = value if has_paths else " ".join(as_words(value))
        if key not in seen:
            yield number, key, value
        if seen.setdefault(key, value) != value:
            raise InputError(path, f"the id {key!r} is used twice", "give each line its own id", number)


def _read_script(path: Path, allow_commands: bool) -> list[Utterance]:
    utterances = []
    listing = uuid.uuid4().hex
    for number, key, value in _read_pairs(path, "a file", has_paths=True):
        if value.endswith("|"):
            if not allow_commands:
                remedy = "if you trust the file, give `allow_commands=True`"
                raise InputError(path, "this line would run a shell command", remedy, number)
            utterances.append(Utterance(key, value[:-1].strip(), is_command=True, listing=listing))
        elif entry := _ARCHIVE_ENTRY.fullmatch(value):
            utterances.append(Utterance(key, _locate(entry[1], path), offset=int(entry[2])))
        elif re.search(r":\d+\[[\d:,]+\]$", value):
            raise InputError(
                path, "ranges of rows are not read", "apply them with Kaldi's copy-matrix", number
            )
        else:
            utterances.append(Utterance(key, _locate(value, path)))
    if not utterances:
        raise InputError(path, "the file is empty", "give an id and a file on each line")
    return utterances


def _locate(name: str, table: Path, subfolder: str = "") -> str:
    """A relative path starts at the current folder, as in Kaldi, or else at the table's or its subfolder."""
    unquoted = name[1:-1] if name[0] == name[-1] and name[0] in "\"'" else name
    # An editor or a copy between systems may have changed the spaces or the accents, on either side.
    plain = unquoted if unquoted.isascii() else cleaned(unquoted, table)[:-1]
    accents = (unicodedata.normalize(form, each) for each in (unquoted, plain) for form in ("NFC", "NFD"))
    for spelling in dict.fromkeys([name, unquoted, *accents]):
        for start in ("", table.parent, table.parent / subfolder):
            if os.path.exists(candidate := os.path.join(start, os.path.expanduser(spelling))):
                return candidate
    return name


def _read_segments(path: Path, recordings: list[Utterance]) -> Iterator[Utterance]:
    by_id = {recording.id: recording for recording in recordings}
    for number, key, value in _read_pairs(path, "a recording, a start and an end"):
        name, *fields = value.split()
        try:
            start, end = map(float, fields[:2])
        except ValueError:
            cause = "expected an id, a recording, a start and an end"
            raise InputError(path, cause, "give the times in seconds", number) from None
        if not re.fullmatch("[AB]|[0-9]{0,3}", side := " ".join(fields[2:])):
            raise InputError(path, f"the channel is {side!r}", "count from 0, or give A or B", number)
        channel = int(_CHANNELS.get(side, side)) if side else None
        if not (0 <= start < math.inf and (start <= end or end == -1)):
            cause = f"the segment runs from {start:g} to {end:g}"
            raise InputError(path, cause, "correct the times; an end of -1 is the recording's end", number)
        if name not in by_id:
            raise InputError(path, f"there is no recording {name!r}", "list it in wav.scp", number)
        yield replace(
            by_id[name], id=key, recording=name, start=start, end=None if end == -1 else end, channel=channel
        )
