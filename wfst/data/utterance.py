"""One utterance: where its audio or scores are, who speaks, and what is said."""

import io
import os
import subprocess
import tempfile
from collections.abc import Hashable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, BinaryIO, cast

from numpy.typing import NDArray

from wfst.data.audio import Audio, AudioBlocks, Span, file_identity, open_blocks
from wfst.data.byte_streams import Pipe, Stretch, look
from wfst.data.ctm import Track
from wfst.data.kaldi_archive import Bytes, embedded_file, is_matrix, parse_matrix
from wfst.data.scores import NPY_MAGIC, NPZ_MAGIC, batch_item, parse_npy, read_npz
from wfst.data.sound import cut_short
from wfst.data.textgrid import Interval
from wfst.data.timed_text import TranscriptFile
from wfst.errors import InputError
from wfst.files.container import map_file
from wfst.files.text import open_binary

_MOST_OVERSHOOT = 0.5  # seconds, as in Kaldi's extract-segments
_HEAD_BYTES = 128


@dataclass(frozen=True)
class Utterance:
    """A recording or a part of one. It is read only when needed, so one bad file does not lose a batch.

    Args:
        id: its name in results.
        path: its file.
        speaker: utterances of one speaker share their cepstral mean, if the model was trained so.
        words: what was said.
        start: where it begins in the recording, in seconds. Give this and the next two by name.
        end: where it ends.
        channel: counted from 0. None is the average of all.

    >>> wfst.Utterance("a", "recipes/demo/audio/slt-3.flac", end=1.0).load_audio().seconds
    1.0
    """

    id: str
    path: str  # a file, or a shell command if `is_command`
    speaker: str | None = None
    words: tuple[str, ...] | None = None
    offset: int | None = None  # of the entry in a Kaldi archive
    start: float = 0.0  # of the segment in its recording, in seconds
    end: float | None = None
    recording: str | None = None  # the recording's id, if this is a segment of one
    is_command: bool = False
    channel: int | None = None  # counted from 0; None is their average
    member: str | None = None  # the array's name in a .npz file
    item: int | None = None  # its place in a batch of matrices
    named_track: Track | None = None  # from Kaldi's reco2file_and_channel
    # The stretches of a timed transcript, whose texts make up `words`. Times are those of the recording.
    intervals: tuple[Interval, ...] | None = None
    # Segments that were listed together share one run of their command.
    listing: str | None = field(default=None, repr=False, compare=False)
    sound_track: int | None = None  # of a video, counted from 0; None is its default track
    origin: TranscriptFile | None = field(default=None, repr=False, compare=False)  # of `words`, if its own

    @property
    def source(self) -> str:
        """What messages call it."""
        alone = (self.offset, self.recording, self.member, self.item) == (None,) * 4 and not self.is_command
        return self.path if alone else f"{self.path} (utterance {self.id})"

    @property
    def selection(self) -> tuple[float | str | None, ...]:
        """All that says which part of the file it is, for the keys of caches."""
        return self.offset, self.start, self.end, self.channel, self.member, self.item, self.sound_track

    @property
    def track(self) -> Track:
        """What a CTM calls its recording and channel. There, channels count from 1."""
        return self.named_track or Track(self.recording or self.id, str((self.channel or 0) + 1))

    def open(self) -> AudioBlocks | NDArray[Any]:
        """The audio in blocks, or the scores as stored; `fit_scores` settles their type and shape."""
        span = Span(self.start, self.end, self.channel, _MOST_OVERSHOOT, self.sound_track)
        if self.is_command and self.recording is not None:
            run = (self.path, os.getcwd(), self.listing or object())
            return open_blocks(self._open_recording, run, self.source, span, is_slow_to_open=True)
        identity = object() if self.is_command else (file_identity(self.path), self.offset)
        with ExitStack() as stack:
            file = self._open_file(stack)
            if self._holds_scores(file):
                return self._scores(file, identity)

            def hand_over(new_owner: ExitStack) -> BinaryIO:
                new_owner.push(stack.pop_all())
                return self._recording_in(file)

            return open_blocks(hand_over, identity, self.source, span)

    def audio_blocks(self) -> AudioBlocks:
        """As `open`, for work that scores cannot serve. Memory stays flat however long the recording is."""
        opened = self.open()
        if not isinstance(opened, AudioBlocks):
            raise InputError(self.source, "this is a score matrix, and audio is needed", "give the recording")
        return opened

    def load(self) -> Audio | NDArray[Any]:
        """As `open`, with the audio whole."""
        opened = self.open()
        return opened.read() if isinstance(opened, AudioBlocks) else opened

    def load_audio(self) -> Audio:
        """As `audio_blocks`, with the audio whole."""
        return self.audio_blocks().read()

    def _open_file(self, stack: ExitStack) -> BinaryIO:
        if self.is_command:
            return self._run(stack.enter_context(tempfile.TemporaryFile()))
        file = stack.enter_context(open_binary(self.path))
        return file if file.seekable() else cast(BinaryIO, Pipe(file))

    def _open_recording(self, stack: ExitStack) -> BinaryIO:
        if self._holds_scores(file := self._open_file(stack)):
            self._check_whole()
        return self._recording_in(file)

    def _holds_scores(self, file: BinaryIO) -> bool:
        head = look(file, min(self.offset or 0, 1 << 60), _HEAD_BYTES)
        if self.offset:
            return not head.startswith((b"RIFF", b"AUDIO"))
        if is_matrix(head) or head.startswith(NPY_MAGIC):
            return True
        if not self.is_command and self.path.lower().endswith((".npy", ".npz", ".pt", ".pkl")):
            if head.startswith(NPZ_MAGIC) and self.path.lower().endswith((".npy", ".npz")):
                return True
            remedy = "save each utterance's scores with numpy.save; pickles are never loaded"
            raise InputError(self.path, "this is not a .npy array", remedy)
        return False

    def _recording_in(self, file: BinaryIO) -> BinaryIO:
        if not file.seekable():
            return file
        if not self.offset:
            file.seek(0)
            return file
        found = embedded_file(look(file, self.offset, _HEAD_BYTES), 0)
        if found is None or self.offset + found[1] > file.seek(0, io.SEEK_END):
            raise cut_short(self.source)
        return cast(BinaryIO, Stretch(file, self.offset + found[0], self.offset + found[1]))

    def _scores(self, file: BinaryIO, identity: Hashable) -> NDArray[Any]:
        self._check_whole()
        data: Bytes
        if self.is_command or not file.seekable():
            data = look(file, 0, file.seek(0, io.SEEK_END) if file.seekable() else 1 << 62)
        else:
            data = map_file(self.path)
        if self.offset and (found := embedded_file(data, self.offset)):
            scores = parse_npy(data[slice(*found)], self.source)
        elif self.offset or is_matrix(data):
            scores = parse_matrix(data, self.offset or 0, self.source)
        elif data[: len(NPZ_MAGIC)] == NPZ_MAGIC:
            scores = read_npz(self.path, identity, self.member, self.source)
        else:
            scores = parse_npy(data, self.source)
        return scores if self.item is None else batch_item(scores, self.item, self.source)

    def _check_whole(self) -> None:
        if self.recording is not None:
            raise InputError(
                self.source, "segments cut audio, and these are scores", "remove the segments file"
            )
        if self.channel is not None:
            raise InputError(self.source, "these are scores, which have no channels", "leave out `channel`")
        if self.sound_track is not None:
            raise InputError(self.source, "these are scores, which have no tracks", "leave out `track`")

    def _run(self, output: BinaryIO) -> BinaryIO:
        done = subprocess.run(
            self.path, shell=True, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE
        )
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            cause = f"the command failed with status {done.returncode} ({complaint or 'no message'})"
            raise InputError(self.source, cause, "run it in a shell to see why")
        return output
