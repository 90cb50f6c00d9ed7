"""Timed words grouped into subtitles that can be read: short lines, broken where the speaker pauses."""

import bisect
import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from wfst.data.textgrid import Interval
from wfst.text.sentences import split_sentences
from wfst.text.spoken.english_words import TITLES
from wfst.words import is_unspaced, unpunctuated

LINE_WIDTH = 42  # A cue has at most two lines. A Chinese character is two wide.
MOST_SECONDS = 7.0
LEAST_SECONDS = 1.0

_LONG_PAUSE = 0.8  # seconds; ends a cue, and twice as long a pause does so even after a title
_CHARACTERS_A_SECOND = 17  # how fast people read
_MOST_LINGERING = 1.0  # seconds that a cue may stay after its words, for that
_TICK = 0.001
_SENTENCE_ENDS = tuple(".!?…。！？؟।")
_CLOSERS = "\"'”’»)"
_CLAUSE_ENDS = tuple(",;:，、；：")


def make_cues(words: Sequence[Interval], segments: Iterable[tuple[float, float]] = ()) -> list[Interval]:
    """Cues in order, which do not overlap. A newline parts the lines of each."""
    said = [each._replace(text=" ".join(each.text.split())) for each in words if each.text.strip()]
    groups = [group for run in _runs(said, sorted(start for start, _ in segments)) for group in _divide(run)]
    texts = [
        Interval("\n".join(_lines(group) or [_join(group)]), group[0].start, max(word.end for word in group))
        for group in groups
    ]
    return _timed(texts, MOST_SECONDS)


def whole_cues(lines: Sequence[Interval]) -> list[Interval]:
    """A cue for each of the lines, however long it is."""
    return _timed(lines, math.inf)


def ends_sentence(word: str, following: str) -> bool:
    """The stop of an abbreviation does not."""
    return (
        word.rstrip(_CLOSERS).endswith(_SENTENCE_ENDS) and len([*split_sentences(f"{word} {following}")]) > 1
    )


def _timed(texts: Sequence[Interval], most_seconds: float) -> list[Interval]:
    """From the times of their speech to those at which they show."""
    cues = []
    earliest = 0.0
    next_starts = [*(each.start for each in texts[1:]), math.inf]
    for (text, spoken_from, spoken_until), next_start in zip(texts, next_starts, strict=False):
        start = max(spoken_from, earliest)
        read_by = min(start + len(text) / _CHARACTERS_A_SECOND, spoken_until + _MOST_LINGERING)
        end = min(max(spoken_until, read_by, start + LEAST_SECONDS), start + most_seconds)
        earliest = max(min(end, next_start), start + 2 * _TICK)
        cues.append(Interval(text, start, earliest))
    return cues


def _is_title(word: Interval, following: Interval) -> bool:
    """As "Dr." or an initial, which belongs with the name after it."""
    if not word.text.endswith("."):
        return False
    bare = unpunctuated(word.text).rstrip(".")
    return (len(bare) == 1 or bare.lower() in TITLES) and not ends_sentence(word.text, following.text)


def _runs(words: list[Interval], starts: list[float]) -> Iterator[list[Interval]]:
    """Cut at long pauses and between segments."""
    segment = [bisect.bisect(starts, (word.start + word.end) / 2) for word in words]
    cuts = [
        at
        for at in range(1, len(words))
        if segment[at] != segment[at - 1]
        or words[at].start - words[at - 1].end >= _LONG_PAUSE * (1 + _is_title(words[at - 1], words[at]))
    ]
    return (words[begin:end] for begin, end in pairwise([0, *cuts, len(words)]) if begin < end)


def _divide(words: list[Interval]) -> list[list[Interval]]:
    """The cheapest division into cues: few, of even length, and ending at pauses or punctuation."""
    best = [(0.0, 0)]  # for the first n words: the cost, and where the last cue begins
    for end in range(1, len(words) + 1):
        ending = 0.0 if end == len(words) else _break_cost(words[end - 1], words[end])
        choices = []
        for begin in range(end - 1, -1, -1):
            group = words[begin:end]
            if len(group) > 1 and (group[-1].end - group[0].start > MOST_SECONDS or not _fits(group)):
                break
            emptiness = max(0.0, 1 - _width(_join(group)) / (2 * LINE_WIDTH))
            choices.append((best[begin][0] + 0.5 + emptiness**2 + ending, begin))
        best.append(min(choices))
    groups = []
    end = len(words)
    while end:
        groups.append(words[best[end][1] : end])
        end = best[end][1]
    return groups[::-1]


def _break_cost(word: Interval, following: Interval) -> float:
    """From 2 or more in the flow of speech, to below 0 where a break is welcome."""
    if ends_sentence(word.text, following.text):
        return -0.5
    if _is_title(word, following):
        return 4.0
    pause = max(following.start - word.end, 0.0) + 0.2 * word.text.endswith(_CLAUSE_ENDS)
    return 2 - 2.5 * math.sqrt(min(pause / 0.5, 1.0))


def _fits(words: list[Interval]) -> bool:
    lines = 1
    used = -1
    for at, word in enumerate(words):
        width = _width(word.text)
        used += width + (at == 0 or _gap(words[at - 1], word) != "")
        if used > LINE_WIDTH:
            lines = lines + 1 + (width > LINE_WIDTH)
            used = width
    return lines <= 2


def _lines(words: list[Interval]) -> tuple[str, str] | None:
    """Two lines of like length, unless one will do."""
    if len(words) == 1 or _width(_join(words)) <= LINE_WIDTH:
        return None

    def cost(at: int) -> tuple[bool, float]:
        upper = _width(_join(words[:at]))
        lower = _width(_join(words[at:]))
        return max(upper, lower) > LINE_WIDTH, abs(upper - lower) + 6 * _break_cost(words[at - 1], words[at])

    at = min(range(1, len(words)), key=cost)
    return _join(words[:at]), _join(words[at:])


def _join(words: list[Interval]) -> str:
    return "".join([words[0].text, *(_gap(before, word) + word.text for before, word in pairwise(words))])


def _gap(before: Interval, word: Interval) -> str:
    return "" if is_unspaced(before.text[-1]) and is_unspaced(word.text[0]) else " "


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)
