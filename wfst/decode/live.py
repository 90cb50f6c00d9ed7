"""A stream that is cut into utterances as it arrives."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from wfst.acoustic.hmm_model import HmmModel
from wfst.acoustic.samples import checked_samples
from wfst.data.audio import MIN_RATE
from wfst.decode.endpoint import Endpointer, whole_of
from wfst.decode.gate import Gate
from wfst.decode.options import Endpoint
from wfst.decode.reading import Reader
from wfst.decode.stream import Stream, flushed
from wfst.decode.transcript import Segment, Transcript

if TYPE_CHECKING:
    from wfst.acoustic.model import AcousticModel

_CHUNK_SAMPLES = 1 << 16


class EndpointStream(Stream):
    """Quiet is neither scored nor searched, so it costs next to nothing and no words are heard in it."""

    def __init__(self, reader: Reader, endpoint: Endpoint, audio: "tuple[AcousticModel, int] | None") -> None:
        """`audio` is the model and the sample rate. Without it, the stream takes scores."""
        self._model = None if audio is None else audio[0]
        self._rate = MIN_RATE if audio is None else audio[1]
        self._reader = reader
        self._endpointer = Endpointer(reader, endpoint)
        scorer = None if self._model is None else self._model.stream(self._rate)
        super().__init__(self._endpointer, reader.search.graph.info.width, scorer)
        self._gate = Gate(self._rate, endpoint)
        self._is_open = False
        self._given = 0  # of the segments

    def utterances(self) -> list[Segment]:
        new = self._endpointer.segments[self._given :]
        self._given += len(new)
        return new

    def partial(self) -> Transcript:
        return self._final or self._endpointer.partial()

    def finish(self) -> Transcript:
        if self._final is None:
            self._end_stretch()
            segments = self._endpointer.segments
            work = self._endpointer.work
            frames = (
                self._frames
                if self._model is None
                else self._reader.frame_at(self._gate.samples / self._rate)
            )
            self._final = whole_of(segments, frames, work, self._reader)
        return self._final

    def listen(self, chunks: Iterable[ArrayLike | bytes]) -> Iterator[Segment]:
        """Yield each utterance as it ends, and forget it."""
        for chunk in chunks:
            self.push(chunk)
            ended = self._endpointer.segments
            self._endpointer.segments = []
            yield from ended
        yield from self.finish().segments or ()

    def _push_samples(self, samples: NDArray[Any]) -> None:
        samples = checked_samples(samples)
        for first in range(0, len(samples), _CHUNK_SAMPLES):
            for sound in self._gate.push(samples[first : first + _CHUNK_SAMPLES]):
                assert self._scorer is not None
                if not self._is_open:
                    self._is_open = True
                    self._endpointer.begin(self._reader.frame_at(sound.first / self._rate))
                self._endpointer.push(map(self._scorer.push, [sound.samples]))
                if sound.is_last:
                    self._end_stretch()

    def _end_stretch(self) -> None:
        if self._is_open and self._model is not None and self._scorer is not None:
            self._is_open = False
            self._endpointer.push(flushed(self._scorer))
            if not isinstance(self._model, HmmModel):  # Its stream goes on, with the voice's cepstral mean.
                self._scorer = self._model.stream(self._rate)
        self._endpointer.end()
