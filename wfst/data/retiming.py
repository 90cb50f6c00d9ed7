"""New times for a user's subtitles. Nothing else in them changes."""

import bisect
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wfst.data.cue_files import GivenCue, TimeStamp, clock, read_cues
from wfst.data.cue_markup import converted
from wfst.data.cue_speech import speech_of
from wfst.data.subtitles import marked_text
from wfst.data.textgrid import Interval
from wfst.data.timed_text import TranscriptFile

# In seconds. A cue that comes at most so early or so late is in step.
_EARLY = 0.25
_LATE = 0.1
_LINGERING = 1.5  # the longest that a cue stays after its last word
_SHORTEST = 0.02

_Times = tuple[float, float]


def retimed(file: TranscriptFile, heard: Mapping[int, Sequence[Interval]], new_kind: str) -> str:
    """The text of subtitles, given the words that were `heard` in each of the file's `intervals`."""
    kind = file.subtitle_kind
    assert kind is not None
    cues = read_cues(file.text, kind, file.path)
    words, is_rolling = speech_of(cues, kind)
    spoken = [at for at, each in enumerate(words) if each]
    found = {spoken[part]: each for part, each in heard.items() if each}
    warp = _Warp(cues, words, found)
    if is_rolling:  # Each cue gives way to the next, and must go on doing so.
        times = [(warp(cue.start.seconds), warp(cue.end.seconds)) for cue in cues]
    else:
        times = _kept_apart(cues, list(_fitted(cues, words, found, warp)))
    if new_kind != kind:
        texts = (converted(cue.text, kind, new_kind) for cue in cues)
        return marked_text(
            [Interval(text, *span) for text, span in zip(texts, times, strict=True) if text], new_kind
        )
    changes = (each for cue, span in zip(cues, times, strict=True) for each in _stamps(cue, *span))
    pieces = []
    at = 0
    for stamp, seconds in sorted(changes, key=lambda change: change[0].begin):
        if clock(seconds, kind) != clock(stamp.seconds, kind):
            pieces += [file.text[at : stamp.begin], clock(seconds, kind)]
            at = stamp.end
    return "".join([*pieces, file.text[at:]])


class _Warp:
    """From the old clock to the new, through the cues whose first word was heard."""

    def __init__(
        self, cues: Sequence[GivenCue], words: list[list[str]], found: Mapping[int, Sequence[Interval]]
    ) -> None:
        whole = [at for at in sorted(found) if found[at][0].text.startswith(words[at][0])]
        self.starts = {
            at: _start(cues[at].start.seconds, found[at][0].start) for at in whole or sorted(found)
        }
        # Of cues that begin together, the first speaks for all.
        anchors = {cues[at].start.seconds: start for at, start in reversed(self.starts.items())}
        self._old = np.array(sorted(anchors) or [0.0])
        self._shifts = np.array([anchors.get(old, old) - old for old in self._old])

    def __call__(self, seconds: float) -> float:
        return max(seconds + float(np.interp(seconds, self._old, self._shifts)), 0.0)


def _start(given: float, spoken: float) -> float:
    return given if spoken - _EARLY <= given <= spoken + _LATE else spoken


def _fitted(
    cues: Sequence[GivenCue], words: list[list[str]], found: Mapping[int, Sequence[Interval]], warp: _Warp
) -> Iterator[_Times]:
    """A cue keeps its length if that suits its words. One with none to hear moves with its neighbours."""
    fitted = {}
    for at in found:
        start = warp.starts.get(at, min(warp(cues[at].start.seconds), found[at][0].start))
        end = start + cues[at].end.seconds - cues[at].start.seconds
        last = found[at][-1]
        if last.text.endswith(words[at][-1]):
            end = min(end, last.end + _LINGERING)
        fitted[at] = start, last.end if end < last.end - _LATE else end
    # What was shown together stays so, as two layers of one line, or a line and its translation.
    by_old_times = {_old(cues[at]): times for at, times in fitted.items()}
    for at, cue in enumerate(cues):
        start = warp(cue.start.seconds)
        moved = start, start + cue.end.seconds - cue.start.seconds
        yield fitted.get(at) or by_old_times.get(_old(cue), moved)


def _kept_apart(cues: Sequence[GivenCue], times: list[_Times]) -> list[_Times]:
    """Cues that followed each other still do: the earlier one gives way."""
    shown = [at for at, cue in enumerate(cues) if cue.text]
    old_starts = [cues[at].start.seconds for at in shown]
    for place, at in reversed(list(enumerate(shown))):
        following = bisect.bisect_left(old_starts, cues[at].end.seconds, place + 1)
        start, end = times[at]
        if following < len(shown) and end > (limit := times[shown[following]][0]):
            times[at] = max(min(start, limit - _SHORTEST), 0.0), limit
    return times


def _old(cue: GivenCue) -> _Times:
    return cue.start.seconds, cue.end.seconds


def _stamps(cue: GivenCue, start: float, end: float) -> Iterator[tuple[TimeStamp, float]]:
    yield cue.start, start
    yield cue.end, end
    for stamp in cue.inner:
        yield stamp, float(np.interp(stamp.seconds, _old(cue), (start, end)))
