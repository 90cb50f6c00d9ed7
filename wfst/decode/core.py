"""From blocks of scores to a transcript. Files, streams and long recordings all go this way."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from wfst.arrays import Float32
from wfst.decode.reading import Reader
from wfst.decode.transcript import Transcript, chained, shifted
from wfst.progress import log

Item = TypeVar("Item")


class StreamCore:
    """For one thread. A sentence ends only at a dead end. How the scores are chunked does not matter."""

    def __init__(self, reader: Reader) -> None:
        self.work = Counter[str]()
        self._reader = reader
        self._search = reader.search
        self._seconds = reader.options.frame_seconds
        self._earlier: list[Transcript] = []  # what was heard before the search last started again
        self._has_warned = False
        self.begin(0)

    def begin(self, frame: int) -> None:
        """Start a sentence. The next scores are those of this frame of the recording."""
        self._first = frame
        self._search.reset()

    def push(self, blocks: Iterator[Float32]) -> None:
        """Search through blocks of scores. Making them counts as the acoustic model's time."""
        for scores in timed(blocks, self.work):
            while len(scores):
                scores = self._search_some(scores)

    def end(self, again: int = 0) -> None:
        """End the sentence. The next scores repeat the last `again` frames."""
        self._keep(self._read(final=True))
        self.begin(self._first + self._search.frames - again)

    def transcript(self, final: bool) -> Transcript:
        """All that has been heard. Unless it is `final`, more may come."""
        # After a dead end in the last frame, no sentence is under way.
        last = [self._read(final)] if self._search.frames or not self._earlier else []
        whole = chained([*self._earlier, *last], self._reader.options.nbest)
        work = whole.work.copy()
        work.update(self.work)
        return replace(whole, work=work)

    def _search_some(self, scores: Float32) -> Float32:
        """Return the scores that are still to be searched."""
        search = self._search
        before = search.frames
        began = time.thread_time()
        search.push(scores[: self._frames_until_check()])
        _count_time(self.work, "search_seconds", began)
        if search.stuck_at is None:
            return self._check(scores[: search.frames - before], scores[search.frames - before :])
        self._warn_of_dead_end(self._first + search.stuck_at)
        # Go on from that frame, or from the next if no sentence can begin there.
        search.frames = max(search.stuck_at, 1)
        rest = scores[search.frames - before :]
        self.end()
        return rest

    def _frames_until_check(self) -> int | None:
        return None

    def _check(self, searched: Float32, rest: Float32) -> Float32:
        """A subclass may end the sentence here. Return what to search next."""
        return rest

    def _read(self, final: bool) -> Transcript:
        return shifted(self._reader.read(final), self._first, self._seconds)

    def _keep(self, heard: Transcript) -> None:
        self._earlier = [chained([*self._earlier, heard], self._reader.options.nbest)]

    def _warn_of_dead_end(self, frame: int) -> None:
        if not self._has_warned:
            self._has_warned = True
            place = f"frame {frame:,}" + (f" ({frame * self._seconds:,.2f} s)" if self._seconds else "")
            log.warning(
                f"no path survived {place}: the graph has no way on that the scores allow. "
                "The search starts again there."
            )


def timed(items: Iterator[Item], work: Counter[str]) -> Iterator[Item]:
    """Count the time that the items take to make as the acoustic model's."""
    began = time.thread_time()
    for item in items:
        _count_time(work, "acoustic_seconds", began)
        yield item
        began = time.thread_time()


def _count_time(work: Any, kind: str, began: float) -> None:
    work[kind] += time.thread_time() - began
