"""The evidence that a command is what was said: how far its path falls below a free path.

Noise and echo open that gap for a right command too. So it is measured in several ways, some of which take
the room out, and frames count by how much they sound like speech. Each function gives a list of features,
which are each an array by word, or one number for the whole utterance.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wfst.acoustic.hmm_set import HmmSet
from wfst.arrays import Bool, Float32, Float64, Int32

_LEAST_WEIGHT = 0.1
_MARGIN = 50  # frames around the words, over which the room is measured
_PHONE_COST = 8.0  # in the free path through the phones
_POSTERIOR_SCALE = 0.5


class AlignedPath(NamedTuple):
    """A path, frame by frame."""

    scores: Float32  # frames by columns, less each frame's best
    columns: Int32
    is_pause: Bool
    words: Sequence[tuple[int, int]]  # each one's first frame, and the frame after its last

    def taken(self, values: Any) -> Any:
        """Of a matrix like `scores`, the path's own in each frame."""
        return values[np.arange(len(self.columns)), self.columns]

    def by_word(self, values: Any) -> Float64:
        """The sum over each word's frames."""
        return np.array([values[first:end].sum() for first, end in self.words], np.float64)

    def word_means(self, values: Any, weights: Any) -> Float64:
        return self.by_word(values * weights) / np.maximum(self.by_word(weights), _LEAST_WEIGHT)


class PhoneStates:
    """Groups the columns of a model whose phones have equally many states, by phone and state."""

    def __init__(self, hmms: HmmSet) -> None:
        self.shape = (len(hmms.phones), hmms.columns.shape[1])
        self.group = np.zeros(hmms.width, np.int32)
        for phone in range(self.shape[0]):
            own = hmms.columns[np.unique(hmms.hmm_of[:, :, phone])]
            self.group[own] = phone * self.shape[1] + np.arange(self.shape[1])
        self._order = np.argsort(self.group, kind="stable")
        self._first = np.searchsorted(self.group[self._order], np.arange(np.prod(self.shape)))

    def best(self, scores: Float32) -> Float32:
        """[frame, phone, state]: the best score in any context."""
        grouped = np.maximum.reduceat(scores.take(self._order, axis=1), self._first, axis=1)
        return np.asarray(grouped.reshape(-1, *self.shape))


def of_ctc(path: AlignedPath, blank: int) -> list[Any]:
    """Posteriors have one scale in every model. Roots keep one bad token from deciding all."""
    loss = -path.taken(path.scores)
    doubt = np.log(np.exp(path.scores).sum(axis=1))  # the free path's own cost
    rank = np.log1p(np.count_nonzero(path.scores > -loss[:, None], axis=1))
    is_blank = path.columns == blank
    begins_token = ~is_blank & (np.diff(path.columns, prepend=-1) != 0)
    tokens = max(np.count_nonzero(begins_token), 1)
    word_tokens = np.maximum(path.by_word(begins_token), 1)
    return [
        np.log(word_tokens),
        np.sqrt(loss.sum() / tokens),
        np.sqrt(rank.sum() / tokens),
        np.sqrt(loss[is_blank].max(initial=0)),  # a token that was said, and that the command lacks
        np.sqrt(path.by_word(doubt) / word_tokens),
        np.sqrt(path.by_word(rank) / word_tokens),
        np.sqrt([(loss + doubt)[first:end].max(initial=0) for first, end in path.words]),
    ]


def of_hmms(path: AlignedPath, states: PhoneStates | None) -> list[Any]:
    """Each model's likelihoods have their own scale, so without `states` only their ratios are used."""
    scores = path.scores
    loss = -path.taken(scores)
    pauses = np.unique(path.columns[path.is_pause])
    speech = -scores[:, pauses].max(axis=1) if len(pauses) else np.zeros(len(scores))
    weight = speech + _LEAST_WEIGHT
    share = loss / np.maximum(-scores.mean(axis=1), 1e-3)
    spread_loss = loss / np.maximum(scores.std(axis=1), 1e-3)
    # A room favours some states in every frame. Standard scores over time take that out.
    near = scores[max(path.words[0][0] - _MARGIN, 0) : path.words[-1][1] + _MARGIN]
    near = near if len(near) else scores
    standard = (scores - near.mean(axis=0)) / (near.std(axis=0) + 1e-3)
    own = path.taken(standard)
    lag = standard.max(axis=1) - own
    ratios = [
        np.log(len(path.words)),
        np.average(share, weights=weight**2),
        np.average(own, weights=weight**2),
        np.average(lag, weights=weight**2),
        path.word_means(lag, weight),
        path.word_means(spread_loss, weight),
    ]
    if states is None:
        return ratios
    above_silence = path.word_means(speech - loss, np.ones(len(loss)))
    return [*ratios, above_silence, *_by_phones(path, states, loss)]


def _by_phones(path: AlignedPath, states: PhoneStates, loss: Float32) -> list[Any]:
    """Each of the command's phones counts alike, however short it is."""
    best = states.best(path.scores)
    phones = states.group[path.columns] // states.shape[1]
    scaled = _POSTERIOR_SCALE * best.max(axis=2)
    cost = np.log(np.exp(scaled).sum(axis=1)) - scaled[np.arange(len(phones)), phones]
    gap = _free_path_gains(best) + loss
    first = np.flatnonzero(np.diff(phones, prepend=-1))
    frames = np.diff(first, append=len(phones))
    is_spoken = ~path.is_pause[first]
    phone_gaps = (np.add.reduceat(gap, first) / frames)[is_spoken]
    phone_costs = np.repeat(np.add.reduceat(cost, first) / frames, frames)
    return [
        phone_gaps.sum() / max(len(phone_gaps), 1),
        np.array([phone_costs[start:end].max(initial=0) for start, end in path.words]),
    ]


def _free_path_gains(best: Float32) -> Float64:
    """What each frame adds to the score of the best path through any phones."""
    alive = np.full(best.shape[1:], -np.inf)
    entering = np.zeros_like(alive)
    totals = np.zeros(len(best) + 1)
    entering[:, 1:] = -np.inf
    for frame, scores in enumerate(best, 1):
        alive = np.maximum(alive, entering) + scores
        totals[frame] = alive.max()
        entering[:, 0] = alive[:, -1].max() - _PHONE_COST
        entering[:, 1:] = alive[:, :-1]
    return np.diff(totals)
