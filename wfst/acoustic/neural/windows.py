"""Audio of any length goes through a network in overlapping windows."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32

# Convolutions fail on less input than they span, so shorter audio is filled out with silence.
SHORTEST_SECONDS = 0.32
_SEAM_SECONDS = 0.4  # how far a seam may move back to find a blank


class Windows(NamedTuple):
    """In seconds: a window gives the scores of its `step`, and hears some context on either side."""

    before: float
    step: float
    after: float


class WindowStream:
    """Scores samples at the network's rate. How they are cut into chunks does not matter."""

    def __init__(
        self, network: Callable[[Float32], Float32], rate: int, stride: int, blank: int, windows: Windows
    ) -> None:
        """`stride` is the number of samples from one frame of scores to the next."""
        self._network = network
        self._stride = stride
        self._blank = blank
        # A network gives a frame or two fewer than its input spans, so even long frames need a few to spare.
        self._before, self._step, self._after = (max(round(each * rate / stride), 4) for each in windows)
        self._slack = min(round(_SEAM_SECONDS * rate / stride), self._step // 2)
        self._shortest = round(SHORTEST_SECONDS * rate)
        self._samples = np.empty(0, np.float32)
        self._done = 0  # the frames at the start of `_samples` whose scores have been given

    def push(self, samples: Float32) -> Iterator[Float32]:
        """Yield the scores of each window that these samples complete."""
        self._samples = np.concatenate([self._samples, samples])
        while len(self._samples) > (size := (self._done + self._step + self._after) * self._stride):
            scores = self._network(self._samples[:size])
            seam = self._seam(scores)
            yield scores[self._done : seam]
            self._done = min(seam, self._before)
            self._samples = self._samples[(seam - self._done) * self._stride :]

    def flush(self) -> Iterator[Float32]:
        """Yield the last scores, if there are any."""
        samples = self._samples
        done = self._done
        self._samples = np.empty(0, np.float32)
        self._done = 0
        if len(samples) >= self._shortest:
            yield self._network(samples)[done:]
        elif len(samples):
            scores = self._network(np.pad(samples, (0, self._shortest - len(samples))))
            yield scores[done : -(-len(samples) // self._stride)]

    def _seam(self, scores: Float32) -> int:
        """The first frame that the next window will score.

        Two windows may place a token a frame apart, and a seam just there would double it or drop it. So
        the seam goes between the two surest blanks near the end of the step.
        """
        last = min(self._done + self._step, len(scores) - 1)
        first = max(last - self._slack, self._done + 1)
        blanks = scores[first - 1 : last + 1, self._blank]
        return first + int(np.argmax(blanks[:-1] + blanks[1:]))
