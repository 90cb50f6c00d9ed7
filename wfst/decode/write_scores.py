"""Write a model's score matrices, one .npy file an utterance."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from wfst.acoustic.load import open_model
from wfst.acoustic.model import AcousticModel
from wfst.data.checkpoint import Checkpoint
from wfst.data.listing import file_name
from wfst.data.scores import write_npy
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Data, as_utterances
from wfst.errors import StrPath, WfstError
from wfst.files.journal import Journal, JournalError, folder_beside
from wfst.files.output import atomic_folder, check_folder, link_or_copy
from wfst.files.plain_data import from_plain
from wfst.parallel import attempting, map_in_threads, reporting, until_stopped
from wfst.progress import log, progress


class ScoresWritten(NamedTuple):
    """What `write_scores` wrote."""

    utterances: int
    frames: int
    failed: dict[str, str]  # the message for each utterance that has no file


def write_scores(
    model: AcousticModel | StrPath, data: Data, folder: StrPath, jobs: int = 1, *, resume: bool = False
) -> ScoresWritten:
    """Write each recording's acoustic scores as ID.npy, so that many graphs can be tried on them.

    Args:
        model: an acoustic model, its name or its folder.
        data: recordings, as for `Recognizer.transcribe_all`. One that cannot be read is reported and left
            out.
        folder: where to write. `transcribe_all` takes it as its data.
        jobs: how many cores to use.
        resume: do only the rest of a call that was stopped. Its files wait in FOLDER.partial.

    Returns:
        How many were written, and why the others `failed`.

    >>> wfst.write_scores("en-us", "recipes/demo/audio/slt-3.flac", "scores").failed
    {}
    """
    check_folder(folder, "scores")
    with Journal(folder_beside(folder), resume) as journal:
        written = write_scores_keeping(open_model(model), as_utterances(data), folder, jobs, journal)
    if not written.failed:
        journal.discard()
    return written


class _Matrix(NamedTuple):
    """A file among the journal's."""

    name: str
    frames: int
    size: int  # in bytes


def write_scores_keeping(
    model: AcousticModel, utterances: Sequence[Utterance], folder: StrPath, jobs: int, journal: Journal
) -> ScoresWritten:
    """As `write_scores`. The files stay with the journal until all are there."""
    checkpoint = Checkpoint(journal, {"work": "scores", "model": model.fingerprint}, utterances)

    def read(data: Any) -> _Matrix:
        matrix: _Matrix = from_plain(_Matrix, data)
        if os.sep in matrix.name or journal.file(matrix.name).stat().st_size != matrix.size:
            raise ValueError
        return matrix

    done = checkpoint.finished(read, lambda: model.by_speaker)
    rest = [each for each in utterances if each.id not in done]
    speakers = {each.speaker for each in rest}
    means = model.speaker_means(each for each in utterances if each.speaker in speakers)

    def write(utterance: Utterance) -> _Matrix:
        with utterance.audio_blocks() as audio, journal.new_file(".npy") as path:
            blocks = model.score_blocks(audio, means.get(utterance.speaker))
            frames = write_npy(path, until_stopped(blocks), model.width)
            return _Matrix(path.name, frames, path.stat().st_size)

    failed = {}
    with progress("Scoring", len(rest)) as advance:
        for utterance, outcome in map_in_threads(reporting(attempting(write), checkpoint.keep), rest, jobs):
            if isinstance(outcome, JournalError):
                raise outcome
            if isinstance(outcome, WfstError):
                log.error("%s", outcome)
                failed[utterance.id] = str(outcome)
            else:
                done[utterance.id] = outcome
            advance(1)
    if not done:
        raise WfstError("no recording could be scored, so nothing was written.")
    with atomic_folder(folder, "scores") as draft:
        for key, matrix in done.items():
            link_or_copy(journal.file(matrix.name), draft / file_name(key, ".npy"))
    return ScoresWritten(len(done), sum(matrix.frames for matrix in done.values()), failed)
