"""Cut scores into utterances, by the pauses on the search's best path."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wfst.arrays import Float32
from wfst.decode.reading import Reader, Wanted
from wfst.decode.transcript import Segment, Transcript, delayed, merged
from wfst.errors import WfstError
from wfst.progress import log
from wfst.search.endpoint import Speech, speech_so_far, words_can_follow
from wfst.search.search import Search

# The shares of `pause` that end an utterance whose sentence is likely to be over, and one that must be.
_LIKELY_SHARE = 1 / 2
_COMPLETE_SHARE = 1 / 3
_LIKELY_COST = 3.0  # of ending the sentence, before α: a probability of 5%
_LATE_SHARE = 0.8  # After this much of `longest`, a short pause is a better end than none.
_INSIDE_WORD_PAUSES = 3  # Blanks inside a word must last this many times as long.
_CHECK_SECONDS = 0.04
_REPLAY_SECONDS = 0.15  # A word may have begun so long before the best path shows it.


@dataclass(frozen=True, kw_only=True)
class Endpoint:
    """When an utterance ends.

    Attributes:
        pause: after this many seconds without speech. Half as many will do where the sentence is likely to
            be over, and a third where the grammar allows no further word.
        longest: when it has lasted this many seconds.

    >>> Endpoint(pause=1.5)
    Endpoint(pause=1.5, longest=30.0)
    """

    pause: float = 0.8
    longest: float = 30.0

    def __post_init__(self) -> None:
        if not 0.1 <= self.pause <= 60:
            raise WfstError(f"`pause` is {self.pause}. Give seconds, from 0.1 to 60.")
        if not 1 <= self.longest <= 3600:
            raise WfstError(f"`longest` is {self.longest}. Give seconds, from 1 to 3600.")


class Endpointer:
    """For one thread. Utterances gather in `segments`. How the scores are chunked does not matter."""

    def __init__(self, search: Search, wanted: Wanted, endpoint: Endpoint) -> None:
        assert wanted.frame_seconds is not None
        self.segments: list[Segment] = []
        self.work = Counter[str]()
        self._search = search
        self._reader = Reader(search, wanted)
        self._seconds = wanted.frame_seconds
        self._pause = endpoint.pause / self._seconds
        self._longest = endpoint.longest / self._seconds
        self._step, self._replay = (
            max(round(each / self._seconds), 1) for each in (_CHECK_SECONDS, _REPLAY_SECONDS)
        )
        self._has_warned = False
        self.begin(0)

    def begin(self, frame: int) -> None:
        """Start a sentence. The next scores are those of this frame of the recording."""
        self._first = frame
        self._check_at = self._step
        self._recent: Float32 | None = None
        self._search.reset()

    def push(self, scores: Float32) -> None:
        search = self._search
        waiting = [scores]
        while waiting:
            before = search.frames
            scores = waiting.pop()
            block, rest = np.split(scores, [self._check_at - before])
            waiting += [rest] if len(rest) else []
            if not len(block):
                continue
            began = time.thread_time()
            search.push(block)
            recent = block if self._recent is None else np.concatenate([self._recent, block])
            self._recent = recent[-self._replay :].copy()
            again = self._frames_to_repeat(len(recent))
            spent: dict[str, Any] = {"search_seconds": time.thread_time() - began}
            self.work.update(spent)
            if again is not None:
                self.end(again)
                waiting.append(recent[len(recent) - again :])

    def end(self, again: int = 0) -> None:
        """End the utterance, if one has begun. The next scores repeat the last `again` frames."""
        search = self._search
        has_speech = search.frames > 0 and speech_so_far(search) is not None
        heard = self._reader.read(final=True)
        times = search.result().times
        self.work.update(heard.work)
        if has_speech and times:
            start, end = (round((self._first + at) * self._seconds, 6) for at in (times[0][0], times[-1][1]))
            heard = replace(delayed(heard, self._first, self._seconds), work=Counter(), features=None)
            self.segments.append(Segment(**vars(heard), start=start, end=end))
        self.begin(self._first + search.frames - again)

    def partial(self) -> Transcript:
        """The utterance that is under way."""
        return delayed(self._reader.read(final=False), self._first, self._seconds)

    def _frames_to_repeat(self, at_hand: int) -> int | None:
        """None if the utterance goes on."""
        search = self._search
        if search.stuck_at is not None:
            if not self._has_warned:
                self._has_warned = True
                seconds = (self._first + search.stuck_at) * self._seconds
                log.warning(f"no path survived at {seconds:,.2f} s, so the utterance ends there.")
            return min(search.frames - max(search.stuck_at, 1), at_hand)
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


def whole_of(
    segments: Sequence[Segment], frames: int, work: Counter[str], search: Search, wanted: Wanted
) -> Transcript:
    """The transcript of a recording with these utterances. It resets the search."""
    search.reset()
    whole = merged(segments or [Reader(search, wanted).read(final=True)], wanted.nbest)
    return replace(whole, frames=frames, work=work, segments=list(segments))
