"""The words that are spoken in cues: each once, and without sounds or the names of speakers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from wfst.data.cue_files import GivenCue
from wfst.data.cue_markup import shown

_MARKS = re.compile(r"[♪♫\u200b\u200e\u200f\u202a-\u202e]")
_TURN = re.compile(r"(?m)^[^\S\n]*(?:[-–—](?!\d|-)|>>+)|(?<=\s)>>+")
_SOUND = re.compile(
    r"\[[^\[\]]*\]:?|(?m:^)[^\S\n]*(?:\([^()]*\):?|（[^（）]*）)|\([^()a-z\d]*[A-Z]{2}[^()a-z]*\)"
)
_LABEL = re.compile(r"(?m)^[^\S\n]*((?:[^\W\d_][\w.'’&-]*)(?: [\w.'’#&-]+){0,2}) ?(?:\([^()]*\))?:(?!\S)")
_TOUCHING = 0.1  # seconds between two cues that show as one
_FLASH = 0.05  # seconds; such a cue cannot be read, and only holds the last line while the text rolls
_ROLLING_SHARE = 0.4  # of the cues; in other subtitles, a line is seldom said twice running

_Lines = list[list[str]]


class CueSpeech(NamedTuple):
    words: list[list[str]]  # the new ones of each cue
    is_rolling: bool  # whether each cue repeats some of the one before


def speech_of(cues: Sequence[GivenCue], kind: str) -> CueSpeech:
    """The cues are in order of time."""
    texts = ["".join(each.text for each in shown(cue.text, kind)) for cue in cues]
    texts = [_TURN.sub(" ", _MARKS.sub("", unicodedata.normalize("NFC", text))) for text in texts]
    texts = [_SOUND.sub(" ", text) for text in texts]
    labels = Counter(label for text in texts for label in _LABEL.findall(text))

    def unlabelled(found: re.Match[str]) -> str:
        is_name = found[1].isupper() or (found[1].istitle() and labels[found[1]] > 1)
        return "" if is_name else found[0]

    texts = [_SOUND.sub(" ", _LABEL.sub(unlabelled, text)) for text in texts]
    lines = [[words for line in text.split("\n") if (words := line.split())] for text in texts]
    return _once(cues, lines)


def _once(cues: Sequence[GivenCue], lines: list[_Lines]) -> CueSpeech:
    """Captions that roll up, grow a word at a time or light up each word repeat the cue before."""
    words = [list(chain(*each)) for each in lines]
    repeated = [0] * len(cues)
    signs = 0
    shown_until: dict[tuple[str, ...], float] = {}
    last = None
    for at, cue in enumerate(cues):
        key = tuple(words[at])
        # A copy that is shown at the same time: another layer, or the next piece of a stream.
        if cue.start.seconds < shown_until.get(key, 0.0) - _TOUCHING:
            words[at] = []
        shown_until[key] = max(cue.end.seconds, shown_until.get(key, 0.0))
        if not words[at]:
            continue
        if last is not None:
            repeated[at] = _repeated(lines[last], words[at], cue.start.seconds - cues[last].end.seconds)
            is_whole = repeated[at] == len(words[at]) == len(words[last])
            if repeated[at] and cue.end.seconds - cue.start.seconds < _FLASH:
                signs += len(cues)
            elif repeated[at] and not (is_whole and cue.text == cues[last].text):
                signs += 1
        last = at
    has_word_times = any(cue.inner for cue in cues) and signs > 0
    is_rolling = has_word_times or signs >= max(2, _ROLLING_SHARE * sum(map(bool, words)))
    if is_rolling:
        words = [each[count:] for each, count in zip(words, repeated, strict=True)]
    return CueSpeech(words, is_rolling)


def _repeated(before: _Lines, words: list[str], gap: float) -> int:
    """How many of the words were the last lines of the cue before."""
    earlier = list(chain(*before))
    for first in accumulate((len(line) for line in before[:-1]), initial=0):
        count = len(earlier) - first
        # After a gap, the same words alone are said again.
        if words[:count] == earlier[first:] and (gap < _TOUCHING or count < len(words)):
            return count
    return 0
