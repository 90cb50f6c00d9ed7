"""Which line of one transcript file goes with which of another: by id, or by position."""

import os
from collections.abc import Mapping, Sequence

from wfst.data.line_ids import first_fields, starts_with_ids
from wfst.data.references import match_ids, read_references
from wfst.data.timed_text import TranscriptFile
from wfst.data.transcripts import Entries, entries_of, spoken_words, words_by_id
from wfst.errors import InputError, StrPath
from wfst.files.formats import refuse_other_format
from wfst.progress import log
from wfst.words import some

Words = dict[str, list[str]]


def read_paired(
    references: StrPath | TranscriptFile, hypotheses: Sequence[StrPath], ids: bool | None = None
) -> tuple[Words, list[Words]]:
    """The references, and each system's words under the references' ids.

    `ids` says whether lines start with one. Without it the files must show that. Lines without are paired by
    position, under their numbers.
    """
    reference = references.path if isinstance(references, TranscriptFile) else references
    if os.path.isdir(reference):
        if ids is False:
            raise InputError(reference, "a folder's transcripts have ids", "give a file of sentences")
        said = read_references(reference)
        return said, [_by_id(path, _read(path, said), said) for path in hypotheses]
    file = _opened(references)
    if ids is False:
        lines, *rest = (_lines(each) for each in (file, *map(_opened, hypotheses)))
        return _by_position(reference, lines, list(zip(hypotheses, rest, strict=True)))
    first = entries_of(file)
    others = [(path, _read(path, {entry.id: None for entry in first.entries})) for path in hypotheses]
    plain = [(path, other.lines) for path, other in others if other.lines is not None]
    is_open = ids is None and first.lines is not None and len(plain) == len(others)
    if is_open and first.lines and not _have_ids(reference, first.lines, plain):
        log.warning(
            "The lines seem to have no ids, and are paired by position (wfst score --ids undoes that)."
        )
        return _by_position(reference, first.lines, plain)
    said = words_by_id(reference, first.entries)
    is_timed = first.entries[0].intervals is not None
    return said, [_by_id(path, other, said, is_timed) for path, other in others]


def read_system(hypotheses: StrPath | TranscriptFile, recordings: Words) -> Words:
    """A system's words under the ids of whole recordings. If there is only one, any name will do."""
    file = _opened(hypotheses)
    return _by_id(file.path, _read(file, recordings), recordings, is_timed=True)


def _opened(file: StrPath | TranscriptFile) -> TranscriptFile:
    return file if isinstance(file, TranscriptFile) else TranscriptFile.read(file)


def _lines(file: TranscriptFile) -> list[str]:
    refuse_other_format(file.path, file.clean, "lines of words", "run wfst score without --no-ids")
    return file.clean.split("\n")[:-1]


def _read(source: StrPath | TranscriptFile, references: Mapping[str, object]) -> Entries:
    """NeMo writes its own words beside the reference's, in a copy of the manifest."""
    file = _opened(source)
    entries, lines = entries_of(file, references)
    if any(entry.prediction not in (None, entry.text) for entry in entries):
        log.info(f"{file.path} has both references and predictions. The predictions are scored.")
        entries = [entry._replace(text=entry.prediction or "") for entry in entries]
    return Entries(entries, lines)


def _have_ids(reference: StrPath, lines: list[str], others: list[tuple[StrPath, list[str]]]) -> bool:
    verdicts = [starts_with_ids(lines, reference), *(starts_with_ids(each, path) for path, each in others)]
    ours = first_fields(lines)
    (path, their_lines) = others[0]
    theirs = first_fields(their_lines)
    if verdicts[0] is False:
        return verdicts[1] is True and set(ours).isdisjoint(theirs)  # Then the message is that none pair.
    if True in verdicts[:2]:
        return True
    if set(ours) == set(theirs) and ours != theirs:
        return True
    # A recogniser does not misspell ids.
    if set(theirs) - set(ours) and len(lines) == len(their_lines):
        return False
    cause = f"the lines seem to have no ids, but their first words ({some(ours, 3)}) could be ids in {path}"
    raise InputError(reference, cause, "run wfst score --no-ids to pair them by position, or else --ids")


def _by_position(
    reference: StrPath, lines: list[str], others: list[tuple[StrPath, list[str]]]
) -> tuple[Words, list[Words]]:
    """A blank line is an utterance with no words, unless only dropping them makes the files equally long."""
    files = [lines, *(each for _, each in others)]
    longest = max(max((at for at, line in enumerate(each, 1) if line.strip()), default=0) for each in files)
    if all(len(each) >= longest for each in files):
        files = [each[:longest] for each in files]
    else:
        files = [[line for line in each if line.strip()] for each in files]
    for (path, _), theirs in zip(others, files[1:], strict=True):
        if len(theirs) != len(files[0]):
            cause = f"it has {len(theirs):,} lines with no ids, and {reference} has {len(files[0]):,}"
            raise InputError(path, cause, "give each utterance a line, blank if need be, or an id")
    kept = [at for at in range(len(files[0])) if any(each[at].strip() for each in files)]
    said, *heard = ({str(at + 1): spoken_words(each[at]) for at in kept} for each in files)
    return said, heard


def _by_id(path: StrPath, given: Entries, references: Words, is_timed: bool = False) -> Words:
    hypotheses = match_ids(words_by_id(path, given.entries), references)
    # Subtitles have no id but their file's name.
    is_timed = is_timed or given.entries[0].intervals is not None
    has_id = given.lines is None or starts_with_ids(given.lines, path)
    if is_timed and has_id and len(hypotheses) == len(references) == 1:
        return dict(zip(references, hypotheses.values(), strict=True))
    return reported(path, hypotheses, references)


def reported(path: StrPath, hypotheses: Words, references: Words) -> Words:
    """Name the utterances that do not pair."""
    missing = [name for name in references if name not in hypotheses]
    extra = [name for name in hypotheses if name not in references]
    if len(missing) == len(references):
        cause = f"none of its ids ({some(extra, 2)}) is among the references' ({some(missing, 2)})"
        raise InputError(path, cause, "start each line of both files with the utterance's id")
    if missing:
        log.warning(f"{path} lacks {len(missing)} of the utterances, counted as deleted: {some(missing)}.")
    if extra:
        log.warning(f"{path} has {len(extra)} more than the references, not scored: {some(extra)}.")
    return hypotheses
