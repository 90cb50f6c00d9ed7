"""How good confidences are: whether they tell right words from wrong ones, and mean what they say."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64
from wfst.evaluate.error_rate import align
from wfst.words import fold

_BINS = 10


class ConfidenceQuality(NamedTuple):
    auc: (
        float  # the area under the ROC curve: the chance that a right word is more confident than a wrong one
    )
    calibration_error: (
        float  # the mean gap between confidence and accuracy, over ten equal ranges of confidence
    )
    normalized_cross_entropy: float  # NIST's: 0 is as good as a constant, and 1 is perfect
    words: int


def right_words(reference: Sequence[str], hypothesis: Sequence[str], case_sensitive: bool = False) -> Bool:
    """Which words of the hypothesis are counted as correct."""
    spelling = str if case_sensitive else fold
    pairs = align([*map(spelling, reference)], [*map(spelling, hypothesis)])
    return np.array([said == heard for said, heard in pairs if heard], np.bool_)


def confidence_quality(confidences: Float64, is_right: Bool) -> ConfidenceQuality:
    """The first and third figure are NaN unless some words are right and some wrong."""
    right = confidences[is_right]
    wrong = np.sort(confidences[~is_right])
    bins = np.minimum((confidences * _BINS).astype(np.int64), _BINS - 1)
    gap = float(np.abs(np.bincount(bins, confidences - is_right, _BINS)).sum() / max(len(bins), 1))
    if not (len(right) and len(wrong)):
        return ConfidenceQuality(np.nan, gap, np.nan, len(bins))
    below = np.searchsorted(wrong, right, "left") + np.searchsorted(wrong, right, "right")

    def entropy(chance: Float64 | float) -> float:
        return float(-np.log(np.clip(np.where(is_right, chance, 1 - chance), 1e-7, 1)).sum())

    gain = 1 - entropy(confidences) / entropy(float(is_right.mean()))
    return ConfidenceQuality(float(below.mean() / 2 / len(wrong)), gap, gain, len(bins))
