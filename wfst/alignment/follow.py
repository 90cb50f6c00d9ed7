"""Follow a recording through its transcript, and find the place again when it is lost.

One search reads along, and can move `REACH` words at a time. Wherever it matches nothing for some seconds, a
scout looks for those seconds in the whole text. If the scout's finds fit in with the rest, the recording is
searched once more, with them as anchors.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfst.alignment.chain import heaviest_chain
from wfst.alignment.text_network import TextWord, text_network
from wfst.alignment.token_passing import REACH, TextSearch
from wfst.alignment.unit_models import GAP, NOISE, FrameCosts, UnitModels
from wfst.arrays import Bool, Float32, Records
from wfst.errors import WfstError
from wfst.parallel import until_stopped

_BLOCK_SECONDS = 1.0
_SCOUT_SECONDS = 4.0
_HINT_SECONDS = 20.0  # how long before an anchor the search may jump to the text that leads up to it
_WORDS_A_SECOND = 5  # at the most
_WORDS_A_FIND = 12.0  # A find of the scout weighs as much as this many words that match well.
_SAME_PLACE_FRAMES = 100  # A find this near to where its word was heard adds nothing.
_LEAST_SPEECH_FRAMES = 4  # With fewer, the scout has nothing to look for.
_LEAST_GAIN = 0.1  # Text matches if it costs this share less than the filler.
_STRICT_BEAMS = 3.0  # With no way round a bad stretch, the right path may fall far behind.


class Anchor(NamedTuple):
    """At about this frame, the speech is at this word."""

    frame: int
    word: int


class FoundWord(NamedTuple):
    """A word of the text, as found in the recording."""

    word: int
    units: list[int]
    edges: list[int]  # the frame at which each unit begins, and the one after the last
    score: float


class Followed(NamedTuple):
    words: list[FoundWord]  # in the order of both the text and the recording
    is_speech: Bool  # by frame
    is_unexplained: Bool  # by frame: neither one of `words` nor a pause
    log_likelihood: float


def follow(
    words: Sequence[TextWord], models: UnitModels, scores: Callable[[], Iterable[Float32]], is_strict: bool
) -> Followed:
    """Find the words in a recording. `scores` gives its blocks of scores, and may be called twice."""
    follower = _Follower(words, models, is_strict)
    timed = {round(word.earliest): at for at, word in enumerate(words) if math.isfinite(word.earliest)}
    anchors = sorted(Anchor(*each) for each in timed.items())
    first, finds = follower.run(scores(), anchors, with_scout=len(words) >= REACH and not is_strict)
    if not (fitting := _fitting(finds, first.words)):
        return first
    second, _ = follower.run(scores(), sorted([*anchors, *fitting]), with_scout=False)
    return max(first, second, key=lambda each: sum(word.score for word in each.words))


def _fitting(finds: Sequence[Anchor], heard: Sequence[FoundWord]) -> list[Anchor]:
    """The finds that belong to the best reading of the whole recording."""
    marks = [(*each, _WORDS_A_FIND, True) for each in finds]
    marks = sorted(marks + [(each.edges[0], each.word, each.score, False) for each in heard])
    chain = heaviest_chain([mark[1] for mark in marks], [mark[2] for mark in marks])
    placed = {each.word: each.edges[0] for each in heard}
    kept = (Anchor(*marks[at][:2]) for at in chain if marks[at][3])
    return [each for each in kept if abs(placed.get(each.word, math.inf) - each.frame) > _SAME_PLACE_FRAMES]


class _Follower:
    def __init__(self, words: Sequence[TextWord], models: UnitModels, is_strict: bool) -> None:
        self._network = text_network(words, models)
        self._models = models
        self._is_strict = is_strict
        self._size = len(words)
        self._rate = 1 / models.frame_seconds

    def run(
        self, scores: Iterable[Float32], anchors: Sequence[Anchor], with_scout: bool
    ) -> tuple[Followed, list[Anchor]]:
        """Search the whole recording. Also return where the scout found the speech that matched nothing."""
        costs = self._models.costs
        beam = costs.beam * (_STRICT_BEAMS if self._is_strict else 1)
        search = TextSearch(self._network, self._models, beam, self._is_strict)
        scout = TextSearch(self._network, self._models, costs.scout_beam, True) if with_scout else None
        search.begin()
        frame = 0
        total = 0.0
        cost_before = 0.0
        speech: list[Bool] = []
        finds: list[Anchor] = []
        recent: list[FrameCosts] = []
        for block in self._blocks(scores):
            search.push(block, self._hint(anchors, frame))
            frame += len(block.best)
            total += float(block.best.sum(dtype=np.float64))
            speech.append(block.is_speech)
            if scout is not None:
                recent.append(block)
                if sum(len(each.best) for each in recent) >= _SCOUT_SECONDS * self._rate:
                    word, cost = search.leader()
                    if cost - cost_before > (1 - _LEAST_GAIN) * sum(each.filler for each in recent):
                        finds += self._look_for(scout, recent, frame, word, finds[-1:])
                    recent = []
                    cost_before = cost
        if frame == 0:
            raise WfstError("the recording is empty")
        if (path := search.best_path()) is None:
            raise WfstError(f"its transcript does not fit its {frame} frames of audio")
        heard, is_unexplained = self._read(path)
        likelihood = (total - float(path["cost"][-1])) / frame
        return Followed(heard, np.concatenate(speech), is_unexplained, likelihood), finds

    def _blocks(self, scores: Iterable[Float32]) -> Iterator[FrameCosts]:
        size = max(round(_BLOCK_SECONDS * self._rate), 1)
        spoke = np.zeros(0, np.bool_)
        for block in until_stopped(scores):
            for first in range(0, len(block), size):
                frames = self._models.frame_costs(np.ascontiguousarray(block[first : first + size]), spoke)
                spoke = np.append(spoke, frames.is_speech)[-size:]
                yield frames

    def _hint(self, anchors: Sequence[Anchor], frame: int) -> range:
        """The junctions from which the speech could reach the next anchor in time."""
        at = bisect.bisect(anchors, (frame - _BLOCK_SECONDS * self._rate,))
        if at == len(anchors) or (seconds := (anchors[at].frame - frame) / self._rate) > _HINT_SECONDS:
            return range(0)
        word = anchors[at].word
        return range(
            word - round(_WORDS_A_SECOND * (seconds + _SCOUT_SECONDS)) - REACH // 4, word + REACH // 4
        )

    def _look_for(
        self, scout: TextSearch, blocks: Sequence[FrameCosts], end: int, near: int, last: Sequence[Anchor]
    ) -> list[Anchor]:
        """Where in the text these frames are, if anywhere. What follows the last find is tried first."""
        filler = sum(each.filler for each in blocks)
        most = filler - max(_LEAST_GAIN * filler, self._models.costs.jump)
        if most <= 0 or sum(int(each.is_speech.sum()) for each in blocks) < _LEAST_SPEECH_FRAMES:
            return []
        following = [range(each.word, min(each.word + REACH, self._size)) for each in last]
        for words in [*following, range(self._size)]:
            scout.begin_anywhere(words, near, end - sum(len(each.best) for each in blocks))
            for block in blocks:
                scout.push(block)
                if scout.leader()[1] >= most:
                    break
            word, cost = scout.leader()
            if cost < most:
                return [Anchor(end, word)]
        return []

    def _read(self, path: Records) -> tuple[list[FoundWord], Bool]:
        """The words of a path that keep the text's order, and the frames that this leaves unexplained."""
        network = self._network
        nodes = path["node"][:-1]
        units = network.unit[nodes]
        frames = path["frame"]
        spent = np.append(0, (np.diff(path["cost"]) - path["toll"][1:]).cumsum())
        in_word = (units >= 0) | (units == NOISE)
        bounds = np.append(np.flatnonzero(network.begins_word[nodes] | ~in_word), len(nodes)).tolist()
        heard = []
        for first, end in pairwise(bounds):
            if in_word[first]:
                word = int(network.word[nodes[first]])
                edges = frames[first : end + 1].tolist()
                if units[first] == NOISE:
                    heard.append(FoundWord(word, [NOISE], [edges[0], edges[-1]], 0.0))
                else:
                    score = self._models.word_score(
                        spent[end] - spent[first], edges[-1] - edges[0], end - first
                    )
                    heard.append(FoundWord(word, units[first:end].tolist(), edges, score))
        chain = heaviest_chain([each.word for each in heard], [each.score for each in heard])
        is_unexplained = np.repeat(in_word | (units == GAP), np.diff(frames))
        for at in chain:
            is_unexplained[heard[at].edges[0] : heard[at].edges[-1]] = False
        return [heard[at] for at in chain], is_unexplained
