"""What the search does about the blank of a CTC model, before it sees the scores."""

import math
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Bool, Float32
from wfst.errors import WfstError
from wfst.search.frame import LARGEST_SCORE


@dataclass(frozen=True, kw_only=True)
class Blanks:
    penalty: float = 0.0  # a cost for each blank frame
    skip: float | None = None  # leave out frames whose blank has at least this probability

    def __post_init__(self) -> None:
        if not math.isfinite(self.penalty):
            raise WfstError(f"`blank_penalty` is {self.penalty}. Give a number, such as 0.5.")
        if self.skip is not None and not 0 < self.skip <= 1:
            raise WfstError(f"`blank_skip` is {self.skip}. Give a probability above 0, such as 0.99.")

    def penalise(self, scores: Float32, blank: int) -> Float32:
        if self.penalty:
            scores = scores.copy()
            scores[:, blank] -= self.penalty
        return scores

    def sure(self, scores: Float32, blank: int) -> Bool:
        """Which frames are blank beyond doubt. The scores may be logits."""
        assert self.skip is not None
        # A blank is no likelier than its ratio to the best token, which rules out most other frames.
        peaks = scores.max(axis=1)
        sure: Bool = (scores[:, blank] >= peaks + math.log(self.skip)) & (abs(peaks) < LARGEST_SCORE)
        rows = scores[sure]
        sure[sure] = np.exp(rows - rows[:, [blank]]).sum(axis=1) * self.skip <= 1
        return sure
