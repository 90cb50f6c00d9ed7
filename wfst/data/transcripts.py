"""Transcripts: Kaldi `text`, Sphinx and NIST `trn`, tables, manifests, and those with times."""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from wfst.data.ctm import track_names
from wfst.data.entry import Entry, plain_id
from wfst.data.line_ids import is_numbered, starts_with_ids
from wfst.data.manifest import read_manifest
from wfst.data.stm import first_words, parse_wording
from wfst.data.timed_text import TranscriptFile
from wfst.data.transcript_table import header_delimiter, read_table
from wfst.errors import InputError, StrPath
from wfst.files.output import write_text
from wfst.files.records import is_json
from wfst.files.text import with_plain_lines
from wfst.progress import log
from wfst.table import has_table_name
from wfst.words import some

# `(id)` ends a trn line; PocketSphinx adds its score: `(id -1234)`.
_TRN_ID = re.compile(r"(?:^|\s)\(([^\s()]+)(?:\s+-?\d+)?\)\s*$")
_VARIANT_MARK = re.compile(r"(?<=\S)\(\d+\)(?!\S)")
_OPENING_WORD = re.compile(r"^[^\W\d_]{2,}[,;] ", re.MULTILINE)
_NOT_WORDS = frozenset({"<s>", "</s>", "<sil>", "<S>", "</S>", "<SIL>"})


class Entries(NamedTuple):
    """What a transcript file holds."""

    entries: list[Entry]
    lines: list[str] | None = None  # all of them, if nothing but their place marks the first fields as ids


def read_transcripts(path: StrPath) -> dict[str, list[str]]:
    """Read each utterance's words. The layout is decided once for the whole file.

    Args:
        path: Kaldi's `text`, NIST trn, a CSV or TSV table, or a NeMo manifest. Subtitles, a TextGrid or
            Whisper's JSON give one utterance, named after the file. STM and CTM give one for each recording.

    Returns:
        The words by id, without `<s>`, `</s>` and `<sil>`. An id alone has no words.

    >>> import pathlib
    >>> _ = pathlib.Path("ref.trn").write_text("<s> open the door </s> (u1)")
    >>> wfst.read_transcripts("ref.trn")
    {'u1': ['open', 'the', 'door']}
    """
    entries, lines = read_entries(path)
    transcripts = words_by_id(path, entries)
    if lines is not None and not starts_with_ids(lines, path):
        log.warning(f"{path}: its lines seem to have no ids, so words serve: {some([*transcripts], 3)}.")
    return transcripts


def read_folder_text(folder: Path, ids: Container[str] = ()) -> dict[str, list[str]]:
    """The `text` of a data folder whose utterances have these ids."""
    return words_by_id(folder / "text", read_entries(folder / "text", ids).entries)


def words_by_id(path: StrPath, entries: Iterable[Entry]) -> dict[str, list[str]]:
    transcripts: dict[str, list[str]] = {}
    for entry in entries:
        if entry.text is None:
            raise InputError(path, "there is no column of words, or no key", "call it 'text'", entry.line)
        words = spoken_words(entry.text)
        if transcripts.setdefault(entry.id, words) != words:
            cause = f"the id {entry.id!r} appears again with other words"
            remedy = "Start each line with an id of its own, as in 'utt1 some words'."
            raise InputError(path, cause, remedy, entry.line)
    if not transcripts:
        raise InputError(path, "it holds no transcripts", "Give lines like 'utt1 some words'.")
    return transcripts


def spoken_words(text: str) -> list[str]:
    return [word for word in text.split() if word not in _NOT_WORDS]


def as_words(words: str | Iterable[str]) -> list[str]:
    """A string is a sentence, not a list of letters."""
    return unicodedata.normalize("NFC", words).split() if isinstance(words, str) else list(words)


def read_speakers(path: StrPath, *, column_only: bool = False) -> dict[str, str]:
    """Read each utterance's speaker from a table's speaker column, or else as Kaldi's `utt2spk`."""
    speakers = {}
    for entry in read_entries(path).entries:
        if entry.speaker is None and column_only:
            continue
        speaker = (entry.text or "") if entry.speaker is None else entry.speaker
        if entry.speaker is None and len(speaker.split()) != 1:
            remedy = "give lines like 'utt1 speaker1', or a table with a 'speaker' column"
            raise InputError(path, f"{entry.id!r} has no single speaker", remedy, entry.line)
        speakers[entry.id] = speaker.strip()
    return speakers


def write_transcripts(path: StrPath, transcripts: Mapping[str, Sequence[str]]) -> None:
    """Write Kaldi's `text`: an id and its words on each line.

    Args:
        path: the file.
        transcripts: the words by id.

    >>> wfst.write_transcripts("heard.txt", {"u1": ["open", "the", "door"]})
    """
    write_text(path, "".join(" ".join([key, *words]) + "\n" for key, words in transcripts.items()))


def read_entries(path: StrPath, ids: Container[str] = ()) -> Entries:
    """Read a transcript file of any layout. Lines that all start with one of `ids` are Kaldi's."""
    return entries_of(TranscriptFile.read(path), ids)


def entries_of(file: TranscriptFile, ids: Container[str] = ()) -> Entries:
    path = file.path
    text = file.clean
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    plain = [Entry(number, *_split_id(line)) for number, line in lines]
    if _is_kaldi_text(Path(path)):
        return Entries(plain)
    if (
        not has_table_name(path)
        and file.format not in ("STM", "CTM")
        and all(entry.id in ids for entry in plain)
    ):
        return Entries(plain, text.split("\n")[:-1])
    if file.tracks is not None:
        return Entries(list(_timed_entries(file)))
    exact = with_plain_lines(file.text)  # These may hold paths.
    if is_json(text):
        numbered = enumerate(map(str.strip, exact.split("\n")), 1)
        return Entries(read_manifest(path, (each for each in numbered if each[1])))
    if _is_trn(lines, plain):
        return Entries(list(_trn_entries(path, lines)))
    # Sentences may all begin as "Well, ..." does, and then look like a table.
    is_prose = not (has_table_name(path) or header_delimiter(text)) and _opens_with_words(text)
    if not is_prose and (table := read_table(path, exact)) is not None:
        return Entries(table)
    return Entries(plain, text.split("\n")[:-1])


def _timed_entries(file: TranscriptFile) -> Iterator[Entry]:
    tracks = file.tracks or {}
    names = track_names(filter(None, tracks))
    for track, intervals in tracks.items():
        name = plain_id(Path(file.path).stem) if track is None else names[track]
        said = " ".join(each.text for each in intervals)
        yield Entry(1, name, said, intervals=tuple(intervals), origin=file if len(tracks) == 1 else None)


def _opens_with_words(text: str) -> bool:
    return 2 * len(_OPENING_WORD.findall(text)) > len(re.findall(r"\S.*", text))


def _is_kaldi_text(path: Path) -> bool:
    return path.name == "text" and any((path.parent / name).is_file() for name in ("wav.scp", "feats.scp"))


def _is_trn(lines: list[tuple[int, str]], plain: list[Entry]) -> bool:
    """Kaldi's lines may end in "(noise)". Such ends repeat, or look less like ids than the starts do."""
    ends = {match[1] for _, line in lines if (match := _TRN_ID.search(line))}
    starts = {entry.id for entry in plain if is_numbered(entry.id) and not _TRN_ID.match(entry.id)}
    return 2 * len(ends) > len(lines) and (len(starts) < len(lines) or any(map(is_numbered, ends)))


def _split_id(line: str) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1)
    return name, "".join(rest)


def _trn_entries(path: StrPath, lines: list[tuple[int, str]]) -> Iterator[Entry]:
    for number, line in lines:
        if line.startswith(";;"):
            continue
        match = _TRN_ID.search(line)
        if match is None:
            cause = "other lines end with an id in brackets, and this one does not"
            raise InputError(path, cause, "Write it as 'some words (utt1)'.", number)
        wording = parse_wording(_VARIANT_MARK.sub("", line[: match.start()]), path, number)
        yield Entry(number, match[1], " ".join(first_words(wording)), wording=wording)


Transcripts = Mapping[str, Sequence[str]]
