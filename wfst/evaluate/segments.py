"""The segments of an STM file as utterances, and the words of a CTM that belong to each."""

from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Sequence

import numpy as np

from wfst.data.ctm import CtmWord, Track, track_names
from wfst.data.stm import StmSegment, Wording
from wfst.errors import InputError, StrPath
from wfst.progress import log
from wfst.words import fold, some

_SIDES = {"a": "1", "b": "2"}


def named_segments(segments: Sequence[StmSegment]) -> dict[str, StmSegment]:
    """Each under its recording's name and its times in milliseconds."""
    tracks = track_names(each.track for each in segments)
    uses = Counter[str]()
    named = {}
    for each in segments:
        name = f"{tracks[each.track]}-{round(1000 * each.start):07d}-{round(1000 * each.end):07d}"
        uses[name] += 1
        named[name if uses[name] == 1 else f"{name}-{uses[name]}"] = each
    return named


def words_by_segment(
    segments: Mapping[str, StmSegment], words: Sequence[CtmWord], path: StrPath
) -> dict[str, list[CtmWord]]:
    """As in sclite, a word goes to the first segment that ends after its middle, or else to the last.

    Segments that are not scored are left out, with their words. `path` is the CTM's.
    """
    waiting: dict[Track, deque[CtmWord]] = defaultdict(deque)
    for word in words:
        waiting[_plain(word.track)].append(word)
    last = {_plain(each.track): name for name, each in segments.items()}
    extra = [" ".join(track) for track in waiting if track not in last]
    missing = [" ".join(track) for track in last if track not in waiting]
    if extra and len(missing) == len(last):
        cause = (
            f"none of its recordings and channels ({some(extra, 2)}) is the references' ({some(missing, 2)})"
        )
        raise InputError(path, cause, "name them alike in both files")
    if missing:
        log.warning(f"{path} has no words for {len(missing)} of the recordings: {some(missing)}.")
    if extra:
        log.warning(
            f"{path} has {len(extra)} more recordings than the references, not scored: {some(extra)}."
        )
    found = {}
    for name, segment in segments.items():
        track = _plain(segment.track)
        queue = waiting[track]
        own = []
        # sclite holds the segment's end in single precision, which settles a word that lies just on it.
        end = float(np.float32(segment.end))
        while queue and (name == last[track] or (queue[0].start + queue[0].end) / 2 < end):
            own.append(queue.popleft())
        if segment.wording is not None:
            found[name] = own
    return found


def whole_recordings(segments: Sequence[StmSegment], path: StrPath) -> dict[str, Wording]:
    """All that is said in each recording, for hypotheses that have no times."""
    if any(each.wording is None for each in segments):
        log.warning(f"{path} has times that are not to be scored. Only a CTM's words can be left out there.")
    names = track_names(each.track for each in segments)
    whole: dict[str, list[str | Sequence[Wording]]] = {name: [] for name in names.values()}
    for each in segments:
        whole[names[each.track]] += each.wording or ()
    return dict(whole)


def _plain(track: Track) -> Track:
    channel = track.channel.lower()
    return Track(fold(track.file), _SIDES.get(channel, channel))
