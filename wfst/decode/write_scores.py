"""Write a model's score matrices, one .npy file an utterance."""

from typing import NamedTuple

from wfst.acoustic.load import open_model
from wfst.acoustic.model import AcousticModel
from wfst.data.listing import file_name
from wfst.data.scores import write_npy
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Data, as_utterances
from wfst.errors import StrPath, WfstError
from wfst.files.output import atomic_folder
from wfst.parallel import attempting, map_in_threads, until_stopped
from wfst.progress import log, progress


class ScoresWritten(NamedTuple):
    """What `write_scores` wrote."""

    utterances: int
    frames: int
    failed: dict[str, str]  # the message for each utterance that has no file


def write_scores(model: AcousticModel | StrPath, data: Data, folder: StrPath, jobs: int = 1) -> ScoresWritten:
    """Write each recording's acoustic scores as ID.npy, so that many graphs can be tried on them.

    Args:
        model: an acoustic model, its name or its folder.
        data: recordings, as for `Recognizer.transcribe_all`. One that cannot be read is reported and left
            out.
        folder: where to write. `transcribe_all` takes it as its data.
        jobs: how many cores to use.

    Returns:
        How many were written, and why the others `failed`.

    >>> wfst.write_scores("en-us", "recipes/demo/audio/slt-3.flac", "scores").failed
    {}
    """
    scorer = open_model(model)
    utterances = as_utterances(data)
    frames = 0
    failed = {}
    with atomic_folder(folder, "scores") as draft, progress("Scoring", len(utterances)) as advance:
        means = scorer.speaker_means(utterances)

        def write(utterance: Utterance) -> int:
            path = draft / file_name(utterance.id, ".npy")
            try:
                with utterance.audio_blocks() as audio:
                    blocks = scorer.score_blocks(audio, means.get(utterance.speaker))
                    return write_npy(path, until_stopped(blocks), scorer.width)
            except WfstError:
                path.unlink(missing_ok=True)  # The recording was damaged part of the way through.
                raise

        for utterance, outcome in map_in_threads(attempting(write), utterances, jobs):
            if isinstance(outcome, WfstError):
                log.error("%s", outcome)
                failed[utterance.id] = str(outcome)
            else:
                frames += outcome
            advance(1)
        if len(failed) == len(utterances):
            raise WfstError("no recording could be scored, so nothing was written.")
    return ScoresWritten(len(utterances) - len(failed), frames, failed)
