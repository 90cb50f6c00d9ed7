"""Cut scores into utterances, by the pauses on the search's best path."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from wfst.arrays import Float32
from wfst.decode.core import StreamCore
from wfst.decode.options import Endpoint
from wfst.decode.reading import Reader
from wfst.decode.transcript import Segment, Transcript, chained
from wfst.search.endpoint import Speech, speech_so_far, words_can_follow

# The shares of `pause` that end an utterance whose sentence is likely to be over, and one that must be.
_LIKELY_SHARE = 1 / 2
_COMPLETE_SHARE = 1 / 3
_LIKELY_COST = 3.0  # of ending the sentence, before α: a probability of 5%
_LATE_SHARE = 0.8  # After this much of `longest`, a short pause is a better end than none.
_INSIDE_WORD_PAUSES = 3  # Blanks inside a word must last this many times as long.
_CHECK_SECONDS = 0.04
_REPLAY_SECONDS = 0.15  # A word may have begun so long before the best path shows it.


class Endpointer(StreamCore):
    """A core whose sentences also end at pauses. They gather in `segments`."""

    _seconds: float

    def __init__(self, reader: Reader, endpoint: Endpoint) -> None:
        seconds = reader.options.frame_seconds
        assert seconds is not None
        self.segments: list[Segment] = []
        self._last: Segment | None = None
        self._pause = endpoint.pause / seconds  # in frames, as are the next three
        self._longest = endpoint.longest / seconds
        self._step = max(round(_CHECK_SECONDS / seconds), 1)
        self._replay = max(round(_REPLAY_SECONDS / seconds), 1)
        super().__init__(reader)

    def begin(self, frame: int) -> None:
        super().begin(frame)
        self._check_at = self._step
        self._recent: Float32 | None = None

    def partial(self) -> Transcript:
        """The utterance that is under way."""
        return self._read(final=False)

    def _frames_until_check(self) -> int:
        return self._check_at - self._search.frames

    def _check(self, searched: Float32, rest: Float32) -> Float32:
        recent = searched if self._recent is None else np.concatenate([self._recent, searched])
        self._recent = recent[-self._replay :].copy()
        if (again := self._frames_to_repeat()) is None:
            return rest
        self.end(again)
        return np.concatenate([recent[len(recent) - again :], rest])

    def _keep(self, heard: Transcript) -> None:
        search = self._search
        self.work.update(heard.work)
        if search.frames > 0 and speech_so_far(search) is not None and (times := search.result().times):
            start, end = (round((self._first + at) * self._seconds, 6) for at in (times[0][0], times[-1][1]))
            bare = replace(heard, work=Counter(), features=None)
            self._last = _following(self._last, Segment(**vars(bare), start=start, end=end), self._reader)
            self.segments.append(self._last)

    def _frames_to_repeat(self) -> int | None:
        """None if the utterance goes on."""
        search = self._search
        if search.frames < self._check_at:
            return None
        speech = speech_so_far(search)
        start, end = (0, 0) if speech is None else speech[:2]
        quiet = search.frames - end
        time_left = start + self._longest - search.frames
        if time_left <= 0 or (speech is not None and self._has_ended(speech, quiet)):
            return min(self._replay, quiet // 2) if time_left > 0 or speech is None else 0
        # Until the shortest pause that counts could be over, there is no need to look again.
        wait = _COMPLETE_SHARE * self._pause - (0 if speech is None else quiet)
        self._check_at += max(int(min(max(wait, self._step), time_left) + 0.999), 1)
        return None

    def _has_ended(self, speech: Speech, quiet: int) -> bool:
        search = self._search
        pauses = quiet / self._pause
        if speech.is_inside_word:
            return pauses >= _INSIDE_WORD_PAUSES
        if pauses < _COMPLETE_SHARE or pauses >= 1:
            return pauses >= 1
        if search.frames - speech.start > _LATE_SHARE * self._longest:
            return True
        if pauses < _LIKELY_SHARE:
            return not words_can_follow(search, speech.state)
        ended = search.result(final=True)
        going_on = search.result(final=False)
        is_likely = ended.cost - going_on.cost <= _LIKELY_COST * (search.graph.info.alpha or 1)
        return ended.is_final and ended.words == going_on.words and is_likely


def _following(earlier: Segment | None, segment: Segment, reader: Reader) -> Segment:
    return reader.scribe.after(earlier, segment) if reader.scribe else segment


def whole_of(segments: Sequence[Segment], frames: int, work: Counter[str], reader: Reader) -> Transcript:
    """The transcript of a recording with these utterances. It resets the search."""
    reader.search.reset()
    segments = list(accumulate(segments, lambda earlier, each: _following(earlier, each, reader)))
    whole = chained(segments or [reader.read(final=True)], reader.options.nbest)
    return replace(whole, frames=frames, work=work, segments=list(segments))
