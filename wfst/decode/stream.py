"""Recognition of audio or scores that arrive in chunks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wfst.arrays import Float32
from wfst.data.byte_chunks import HEAD_BYTES, check_samples, is_bytes
from wfst.data.scores import fit_scores
from wfst.decode.core import StreamCore
from wfst.decode.transcript import Segment, Transcript
from wfst.errors import WfstError

if TYPE_CHECKING:
    from wfst.acoustic.model import ScoreStream


class Stream:
    """Speech of any length, from `Recognizer.stream`. Memory grows only with the transcript.

    It is one utterance, unless the recogniser was given `endpoint`.
    """

    def __init__(self, core: StreamCore, width: int, scorer: "ScoreStream | None") -> None:
        self._core = core
        self._width = width
        self._scorer = scorer
        self._frames = 0  # of the scores that were pushed
        self._final: Transcript | None = None
        self._odd_byte = b""
        self._head = b""  # the first bytes, which show whether they are samples at all

    def push(self, chunk: ArrayLike | bytes) -> None:
        """Take the next chunk.

        Args:
            chunk: samples of one channel, as floats from -1 to 1, as int16, or as bytes of little-endian
                int16. Or, for a stream without a sample rate, log scores, frames by columns.
        """
        if self._final is not None:
            raise WfstError("this stream has finished. Start another with Recognizer.stream.")
        if self._scorer is not None:
            self._push_samples(self._samples(chunk))
        elif (
            not isinstance(chunk, bytes | bytearray)
            and (scores := np.asarray(chunk)).ndim == 2
            and scores.dtype.kind in "fiu"
        ):
            fitted = fit_scores(scores.astype(np.float32, copy=False), self._width, first_frame=self._frames)
            self._core.push(iter([fitted]))
            self._frames += len(fitted)
        else:
            raise WfstError("this stream takes scores, frames by columns. For audio, give its sample rate.")

    def utterances(self) -> list[Segment]:
        """The utterances that have ended since the last call. The recogniser must have `endpoint`."""
        raise WfstError("this stream is one utterance. Give the Recognizer `endpoint`, or call finish.")

    def partial(self) -> Transcript:
        """The best words so far of the utterance that is under way.

        Later chunks may change any, though seldom more than the last few.
        """
        return self._final or self._core.transcript(final=False)

    def finish(self) -> Transcript:
        """End the stream, and return the transcript of all of it."""
        if self._final is None:
            if self._scorer is not None:
                self._core.push(flushed(self._scorer))
            self._final = self._core.transcript(final=True)
        return self._final

    def _samples(self, chunk: Any) -> NDArray[Any]:
        if is_bytes(chunk):
            if len(self._head) < HEAD_BYTES:
                self._head += bytes(chunk)[:HEAD_BYTES]
                check_samples(self._head)
            data = self._odd_byte + bytes(chunk)
            self._odd_byte = data[len(data) // 2 * 2 :]
            return np.frombuffer(data, "<i2", len(data) // 2)
        samples = np.asarray(chunk)
        return samples[:, 0] if samples.ndim == 2 and samples.shape[1] == 1 else samples

    def _push_samples(self, samples: NDArray[Any]) -> None:
        assert self._scorer is not None
        self._core.push(map(self._scorer.push, [samples]))


def flushed(scorer: "ScoreStream") -> Iterator[Float32]:
    """The last scores are made when they are asked for, so that their time is counted."""
    yield scorer.flush()
