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
_MOST_SURPRISE = 16.0  # The weights were fitted on sentences that G charges up to about this.

# A weight for each column of the features. `python -m recipes.bench.rejection --fit` gives them.
WEIGHTS: dict[str, tuple[float, ...]] = {
    "en-us": (5.159, -0.3299, -0.1, 20.6226, 2.3029, -2.5612, -0.898, -2.028, 0.2723, -1.0684, -0.8913),
    "hmm": (8.5703, -0.3032, 0.2355, 12.5898, 1.0193, -3.2112, -0.7654, -5.6754),
    "en-us-ctc": (13.1258, -0.2465, 0.7236, -3.9012, -2.5412, -0.8854, -1.6398, -1.1192, -1.1477),
    "ctc": (11.1364, -0.2602, 0.7921, -3.136, -2.5766, -0.9259, -1.023, -1.0038, -0.94),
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
        constant = np.ones(len(result.times))
        return np.column_stack(np.broadcast_arrays(constant, self._surprise(result), *columns))

    def _surprise(self, result: Result) -> float:
        """The more sentences a grammar has, the likelier that one of them fits by chance."""
        if self.graph.info.subwords:
            return _MOST_SURPRISE / 2
        return float(np.clip(self.graph.rewriter.cost(result.words), 0, _MOST_SURPRISE))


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
