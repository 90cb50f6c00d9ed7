"""Utterance verification: the probability that a command is what was said.

The command's path is set against the free path, which takes the best score of every frame. Noise and echo
open a gap between the two for a right command too. So a logistic regression weighs the gap with what shows
the room, and frames count by how much they sound like speech.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wfst.arrays import Bool, Float32, Float64, Int32
from wfst.graph.graph import Graph, Place
from wfst.lattice.confidence import confidences
from wfst.search.result import Result
from wfst.search.search import Search

REJECT_BELOW = 0.2
MOST_FRAMES = 6000  # that are kept and judged. No command is longer.

_FLOOR = -60.0  # below a frame's best score, so that an impossible column counts like a bad one
_LEAST_WEIGHT = 0.1

# A weight for each column of the features. `python -m recipes.bench.rejection --fit` gives them.
WEIGHTS = {
    "ctc": (5.0, -3.0, -0.5, -1.0, 0.0),
    "hmm": (5.0, -10.0, -5.0),
    "en-us": (5.0, -10.0, -5.0, 0.0, 0.0, 0.0, 0.0, 0.0),
}


class Verdict(NamedTuple):
    score: float
    word_scores: list[float]  # The score is the least of them.


class AlignedPath(NamedTuple):
    """A path, frame by frame."""

    scores: Float32  # frames by columns, less each frame's best
    columns: Int32
    is_pause: Bool
    words: Sequence[tuple[int, int]]  # each one's first frame, and the frame after its last

    @property
    def own(self) -> Float32:
        return np.asarray(self.scores[np.arange(len(self.columns)), self.columns])

    @property
    def in_word(self) -> Bool:
        inside = np.zeros(len(self.columns), np.bool_)
        for first, end in self.words:
            inside[first:end] = True
        return inside

    def by_word(self, values: Any) -> Float64:
        """The sum over each word's frames."""
        return np.array([values[first:end].sum() for first, end in self.words], np.float64)


class VerifyingSearch(Search):
    """Keeps the scores of the utterance that is under way."""

    def reset(self) -> None:
        self._kept: list[Any] = []
        super().reset()

    def push(self, scores: Float32) -> None:
        wanted = scores[: max(MOST_FRAMES - self.frames, 0)]
        super().push(scores)
        if len(wanted):
            best = np.maximum(wanted.max(axis=1, keepdims=True), np.finfo(np.float32).min)
            self._kept.append(np.maximum(wanted - best, _FLOOR).astype(np.float16))

    def verdict(self, result: Result) -> Verdict:
        """Silence and half a sentence are no command."""
        if not (result.words and result.is_final):
            return Verdict(0.0, [0.0] * len(result.words))
        scores = confidences(self.features(result), WEIGHTS[kind_of(self.graph)]).round(4).tolist()
        return Verdict(min(scores), scores)

    def features(self, result: Result) -> Float64:
        """[word, feature]. Most are of the whole utterance, and the same for each word."""
        assert result.labels is not None and result.times is not None
        scores = np.concatenate(self._kept)[: result.frames].astype(np.float32)
        labels = result.labels[: len(scores)]
        column, place = self.graph.labels
        path = AlignedPath(scores, column[labels], place[labels] & Place.PAUSE > 0, result.times)
        kind = kind_of(self.graph)
        pauses = np.unique(column[place & Place.PAUSE > 0])
        columns = _of_ctc(path) if kind == "ctc" else _of_hmms(path, pauses, kind == "en-us")
        return np.column_stack(np.broadcast_arrays(np.ones(len(result.times)), *columns))


def kind_of(graph: Graph) -> str:
    return "ctc" if graph.info.blank is not None else "en-us" if graph.info.model == "en-us" else "hmm"


def _of_ctc(path: AlignedPath) -> list[Any]:
    """Posteriors have one scale in every model. Roots keep one bad token from deciding all."""
    loss = -path.own
    cost = np.log(np.exp(path.scores).sum(axis=1)) + loss
    is_token = ~path.is_pause
    tokens = max(np.count_nonzero(is_token & (np.diff(path.columns, prepend=-1) != 0)), 1)
    word_tokens = np.maximum(path.by_word(is_token), 1)
    return [
        np.sqrt(loss.sum() / tokens),
        np.sqrt(loss[~path.in_word].sum()),
        np.sqrt(path.by_word(cost) / word_tokens),
        np.sqrt(path.by_word(loss)),
    ]


def _of_hmms(path: AlignedPath, pauses: Int32, is_english: bool) -> list[Any]:
    """Another model's likelihoods have another scale, so only their ratios serve."""
    scores = path.scores
    loss = -path.own
    in_word = path.in_word
    weight = _LEAST_WEIGHT - (scores[:, pauses].max(axis=1) if len(pauses) else np.zeros(len(scores)))
    word_weight = np.maximum(path.by_word(weight), _LEAST_WEIGHT)
    share = loss / np.maximum(-scores.mean(axis=1), 1e-3)
    ratios = [np.average(share, weights=weight**2), path.by_word(share * weight) / word_weight]
    if not is_english:
        return ratios
    # A room favours some states in every frame. Standard scores over time take that out.
    standard = (scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-3)
    lag = standard.max(axis=1) - standard[np.arange(len(scores)), path.columns]
    # A wrong word hurries through some states, and lingers in others.
    stays = np.diff(np.flatnonzero(np.diff(path.columns[in_word], prepend=-1, append=-1)))
    return [
        *ratios,
        path.by_word(loss * weight).sum() / word_weight.sum(),
        path.by_word(loss * weight) / word_weight,
        np.average(lag, weights=weight**2),
        np.count_nonzero(stays == 1) / max(len(stays), 1),
        np.log(stays.max(initial=1)),
    ]
