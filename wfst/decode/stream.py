"""Recognition of audio or scores that arrive in chunks."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wfst.arrays import Float32
from wfst.decode.reading import Reader, Wanted
from wfst.decode.transcript import Segment, Transcript, joined
from wfst.errors import WfstError
from wfst.progress import log
from wfst.search.search import Search

if TYPE_CHECKING:
    from wfst.acoustic.model import ScoreStream

Item = TypeVar("Item")


class Stream:
    """Speech of any length, from `Recognizer.stream`. Memory grows only with the transcript.

    It is one utterance, unless the recogniser was given `endpoint`.
    """

    def __init__(
        self, search: Search, wanted: Wanted, scorer: "ScoreStream | None" = None, *, restarts: bool = True
    ) -> None:
        self._search = search
        self._wanted = wanted
        self._scorer = scorer
        self._restarts = restarts
        self._reader = Reader(search, wanted)
        self._work = Counter[str]()
        self._earlier: list[Transcript] = []  # what was heard before the search last started again
        self._final: Transcript | None = None
        self._odd_byte = b""
        search.reset()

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
            self._push_scores(scores.astype(np.float32, copy=False))
        else:
            raise WfstError("this stream takes scores, frames by columns. For audio, give its sample rate.")

    def utterances(self) -> list[Segment]:
        """The utterances that have ended since the last call. The recogniser must have `endpoint`."""
        raise WfstError("this stream is one utterance. Give the Recognizer `endpoint`, or call finish.")

    def partial(self) -> Transcript:
        """The best words so far of the utterance that is under way.

        Later chunks may change any, though seldom more than the last few.
        """
        return self._final or self._transcript(final=False)

    def finish(self) -> Transcript:
        """End the stream, and return the transcript of all of it."""
        if self._final is None:
            if self._scorer is not None:
                self._consume(iter([self._scorer.flush()]))
            self._final = self._transcript(final=True)
        return self._final

    def _samples(self, chunk: Any) -> NDArray[Any]:
        if not isinstance(chunk, np.ndarray) and _is_raw(chunk):
            data = self._odd_byte + bytes(chunk)
            self._odd_byte = data[len(data) // 2 * 2 :]
            return np.frombuffer(data, "<i2", len(data) // 2)
        samples = np.asarray(chunk)
        return samples[:, 0] if samples.ndim == 2 and samples.shape[1] == 1 else samples

    def _push_samples(self, samples: NDArray[Any]) -> None:
        assert self._scorer is not None
        self._consume(map(self._scorer.push, [samples]))

    def _push_scores(self, scores: Float32) -> None:
        self._consume(iter([scores]))

    def _consume(self, blocks: Iterator[Float32]) -> None:
        """Search through blocks of scores, timing their making apart from the search."""
        for block in timed(blocks, self._work):
            began = time.thread_time()
            self._search_through(block)
            spent: dict[str, Any] = {"search_seconds": time.thread_time() - began}
            self._work.update(spent)

    def _search_through(self, block: Float32) -> None:
        search = self._search
        while len(block):
            first = search.frames
            search.push(block)
            if search.stuck_at is None or not self._restarts:
                return
            # Keep the words so far, and go on from that frame, or from the next if no sentence can begin
            # there.
            search.frames = max(search.stuck_at, 1)
            block = block[search.frames - first :]
            if not self._earlier:
                self._warn_of_dead_end(search.stuck_at, "The search starts again there.")
            self._earlier = [
                joined(
                    [*self._earlier, self._reader.read(final=True)],
                    self._wanted.frame_seconds,
                    self._wanted.nbest,
                )
            ]
            search.reset()

    def _warn_of_dead_end(self, frame: int, consequence: str) -> None:
        seconds = self._wanted.frame_seconds
        place = f"frame {frame:,}" + (f" ({frame * seconds:,.2f} s)" if seconds else "")
        log.warning(f"no path survived {place}: the graph has no way on that the scores allow. {consequence}")

    def _transcript(self, final: bool) -> Transcript:
        if final and self._search.stuck_at is not None:
            self._warn_of_dead_end(self._search.stuck_at, "The frames after it were not searched.")
        whole = joined(
            [*self._earlier, self._reader.read(final)], self._wanted.frame_seconds, self._wanted.nbest
        )
        whole.work.update(self._work)
        return whole


def timed(items: Iterator[Item], work: Counter[str]) -> Iterator[Item]:
    """Count the time that the items take to make as the acoustic model's."""
    began = time.thread_time()
    for item in items:
        spent: dict[str, Any] = {"acoustic_seconds": time.thread_time() - began}
        work.update(spent)
        yield item
        began = time.thread_time()


def _is_raw(chunk: Any) -> bool:
    """Bytes, or a buffer of them such as sounddevice's raw streams give."""
    try:
        return memoryview(chunk).itemsize == 1
    except TypeError:
        return False


def transcribe_blocks(search: Search, blocks: Iterator[Float32], wanted: Wanted) -> Transcript:
    """Transcribe an utterance whose scores are made as they are asked for."""
    stream = Stream(search, wanted, restarts=False)
    stream._consume(blocks)
    return stream.finish()
