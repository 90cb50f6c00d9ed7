"""Recordings of any length, cut into utterances on every core. The result does not depend on how many."""

import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wfst.acoustic.hmm_model import HmmModel
from wfst.acoustic.model import AcousticModel
from wfst.acoustic.samples import AudioCheck
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.decode.core import timed
from wfst.decode.endpoint import Endpointer, whole_of
from wfst.decode.gate import Gate, SoundStretch
from wfst.decode.options import Endpoint
from wfst.decode.pieces import pieces
from wfst.decode.reading import Reader
from wfst.decode.scorer import Scorer, Source
from wfst.decode.transcript import Segment, Transcript
from wfst.errors import WfstError
from wfst.parallel import attempting, available_cores, map_in_threads
from wfst.progress import progress
from wfst.search.pool import SearchPool

Stretches = Iterator[tuple[int, Iterator[Float32]]]  # each one's first frame, and its blocks of scores


class _Task(NamedTuple):
    source: int
    stretches: Callable[[], Stretches] | WfstError
    done: float = 1.0  # the share of the source that has been read
    frames: int | None = None  # of the source, in its last task


class _DecodedShare(NamedTuple):
    segments: list[Segment]
    work: Counter[str]


class _Gathering:
    """The shares of one source, which threads finish in any order."""

    outcome: Transcript | WfstError

    def __init__(self) -> None:
        self.shares: dict[int, _DecodedShare | WfstError] = {}
        self.frames = 0
        self._count = 0  # known once the last has come
        self._lock = threading.Lock()

    def add(self, place: int, share: _DecodedShare | WfstError, frames: int | None) -> bool:
        """Return whether that makes them complete."""
        with self._lock:
            self.shares[place] = share
            if frames is not None:
                self.frames = frames
                self._count = place + 1
            return len(self.shares) == self._count


@dataclass(frozen=True)
class LongDecoder:
    """One thread reads and cuts. Only a few pieces wait for the others, so memory stays flat."""

    scorer: Scorer
    readers: SearchPool[Reader]
    endpoint: Endpoint
    frame_seconds: float

    def transcribe(
        self,
        sources: Sequence[Source],
        jobs: int | None,
        finished: Callable[[int, Transcript], object] = lambda number, transcript: None,
    ) -> Generator[Transcript | WfstError, None, None]:
        """Yield each source's transcript, or why it has none.

        `finished` gets a source's number and transcript from the thread that ends it, without waiting for
        the sources before.
        """
        attempt = attempting(self._decode)

        def tasks() -> Iterator[tuple[_Task, int, _Gathering]]:
            for number, source in enumerate(sources):
                gathering = _Gathering()
                for place, task in enumerate(self._tasks(number, source)):
                    yield task, place, gathering

        def work(item: tuple[_Task, int, _Gathering]) -> tuple[_Task, _Gathering]:
            task, place, gathering = item
            if gathering.add(place, attempt(task)[1], task.frames):
                gathering.outcome = self._whole(gathering)
                if not isinstance(gathering.outcome, WfstError):
                    finished(task.source, gathering.outcome)
            return task, gathering

        done = 0.0
        with progress("Decoding", len(sources)) as advance:
            for task, gathering in map_in_threads(work, tasks(), available_cores() if jobs is None else jobs):
                advance(task.source + task.done - done)
                done = task.source + task.done
                if task.frames is not None:
                    yield gathering.outcome

    def _whole(self, gathering: _Gathering) -> Transcript | WfstError:
        segments = list[Segment]()
        work = Counter[str]()
        for _, share in sorted(gathering.shares.items()):
            if isinstance(share, WfstError):
                return share
            segments += share.segments
            work.update(share.work)
        with self.readers.borrow() as reader:
            return whole_of(segments, gathering.frames, work, reader)

    def _tasks(self, number: int, source: Source) -> Iterator[_Task]:
        try:
            opened = self.scorer.open(source)
            if not isinstance(opened, Audio | AudioBlocks):
                yield _Task(number, lambda: iter([(0, self.scorer.blocks_of(opened))]), frames=len(opened))
                return
            with opened if isinstance(opened, AudioBlocks) else nullcontext():
                model = self.scorer.model()
                rate = opened.rate
                model.stream(rate)  # This checks the rate.
                mean = self.scorer.speaker_mean(source)
                gate = Gate(rate, self.endpoint)
                # Floats are scaled once, for the whole recording. The model judges the band of each piece.
                blocks = AudioCheck().blocks(opened, upper_hz=1.0)
                for piece in pieces(blocks, rate, gate, self.endpoint):
                    done = min(piece[-1].first / rate / (opened.seconds or np.inf), 1.0)
                    yield _Task(number, partial(self._score, model, piece, rate, mean), done)
            yield _Task(number, lambda: iter(()), frames=self._frame_of(gate.samples, rate))
        except WfstError as error:
            yield _Task(number, error, frames=0)

    def _score(
        self, model: AcousticModel, piece: Iterable[SoundStretch], rate: int, mean: Float32 | None
    ) -> Stretches:
        sounds = [(self._frame_of(each.first, rate), Audio(each.samples, rate)) for each in piece]
        if mean is None and len(sounds) > 1 and isinstance(model, HmmModel):
            mean = model.front_end.mean(np.concatenate([model.front_end.cepstra(each) for _, each in sounds]))
        return ((first, model.score_blocks(audio, mean)) for first, audio in sounds)

    def _decode(self, task: _Task) -> _DecodedShare:
        if isinstance(task.stretches, WfstError):
            raise task.stretches
        with self.readers.borrow() as reader:
            endpointer = Endpointer(reader, self.endpoint)
            for first, blocks in timed(task.stretches(), endpointer.work):
                endpointer.begin(first)
                endpointer.push(blocks)
                endpointer.end()
        return _DecodedShare(endpointer.segments, endpointer.work)

    def _frame_of(self, sample: int, rate: int) -> int:
        return round(sample / rate / self.frame_seconds)
