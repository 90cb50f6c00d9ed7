"""Utterance verification: the probability that a command is what was said, by logistic regression."""

from typing import Any, NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import HmmSet
from wfst.arrays import Float32, Float64
from wfst.decode.command_features import AlignedPath, PhoneStates, of_ctc, of_hmms
from wfst.graph.graph import Graph, Place, sources_of
from wfst.lattice.confidence import confidences
from wfst.search.result import Result
from wfst.search.search import Search

REJECT_BELOW = 0.25
MOST_FRAMES = 6000  # that are kept and judged. No command is longer.

_FLOOR = -60.0  # below a frame's best score, so that an impossible column counts like a bad one

# A weight for each column of the features. `python -m recipes.bench.rejection --fit` gives them.
WEIGHTS: dict[str, tuple[float, ...]] = {
    "en-us": (3.5639, -1.3251, 19.5299, 2.0329, -2.6417, -1.5698, -0.5887, 0.3003, -1.1364, -0.7139),
    "hmm": (6.9291, -1.0287, 11.2845, 1.1339, -2.9417, -1.8193, -3.9053),
    "en-us-ctc": (8.1756, 1.5157, -3.0265, -1.74, -1.0406, -1.313, -1.2207, -0.9346),
    "ctc": (6.6171, 1.2759, -2.6316, -1.3971, -1.1696, -0.9654, -1.6154, -0.3335),
}
_PHONE_STATES: dict[str | None, PhoneStates] = {}  # by model, so that no stream makes them again


class Verdict(NamedTuple):
    score: float
    word_scores: list[float]  # The score is the least of them.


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
        if not (result.words and result.is_final) or self._is_all_blank():
            return Verdict(0.0, [0.0] * len(result.words))
        scores = confidences(self.features(result), WEIGHTS[kind_of(self.graph)]).round(4).tolist()
        return Verdict(min(scores), scores)

    def _is_all_blank(self) -> bool:
        blank = self.graph.info.blank
        return blank is not None and not any(block[:, blank].any() for block in self._kept)

    def features(self, result: Result) -> Float64:
        """[word, feature]. Some are of the whole utterance, and the same for each word."""
        assert result.labels is not None and result.times is not None
        scores = np.concatenate(self._kept)[: result.frames].astype(np.float32)
        labels = result.labels[: len(scores)]
        column, place = self.graph.labels
        path = AlignedPath(scores, column[labels], place[labels] & Place.PAUSE > 0, result.times)
        if (blank := self.graph.info.blank) is not None:
            columns = of_ctc(path, blank)
        else:
            columns = of_hmms(path, _phone_states(self.graph) if kind_of(self.graph) == "en-us" else None)
        return np.column_stack(np.broadcast_arrays(np.ones(len(result.times)), *columns))


def kind_of(graph: Graph) -> str:
    """Which of the `WEIGHTS` it takes."""
    if graph.info.model in ("en-us", "en-us-ctc"):
        return graph.info.model
    return "hmm" if graph.info.blank is None else "ctc"


def _phone_states(graph: Graph) -> PhoneStates:
    if (model := graph.info.model_fingerprint) not in _PHONE_STATES:
        hmms = sources_of(graph).model
        assert isinstance(hmms, HmmSet)
        _PHONE_STATES[model] = PhoneStates(hmms)
    return _PHONE_STATES[model]
