"""What end-pointing asks of a search: where its best path heard speech, and whether more can follow."""

from typing import NamedTuple

import numpy as np

from wfst.graph.layout import HAS_OUTPUT, IS_ARC, IS_EPSILON, PAUSE, WORD_END, WORD_START
from wfst.search.result import word_times
from wfst.search.search import Search
from wfst.search.trace import path_events

_MOST_STATES = 500  # A pause has far fewer. Beyond them, words are taken to follow.


class Speech(NamedTuple):
    """The speech on the best path so far."""

    start: int  # its first frame
    end: int  # the frame after its last
    is_inside_word: bool  # then `end` may be early, because CTC blanks fall inside words too
    state: int  # where the path is now, in the layout


def speech_so_far(search: Search) -> Speech | None:
    """Unlike a result's times, this counts a word that has begun and has not yet been output."""
    endings = search._endings(final=False)
    best = int(endings.paths[endings.costs.argmin()])
    events = path_events(search._work, best)
    labels = search.space.layout.records["label"][events["record"]]
    if not (words := int(np.count_nonzero(labels & WORD_START))):
        return None
    times = word_times(labels, events["frame"], words, search.frames)
    info = search.graph.info
    last_unit = labels[(labels & (PAUSE | IS_EPSILON) == 0) | (labels & WORD_START > 0)][-1]
    is_inside_word = info.blank is not None and not info.subwords and not last_unit & WORD_END
    return Speech(times[0][0], times[-1][1], is_inside_word, int(search._work.paths["state"][best]))


def words_can_follow(search: Search, state: int) -> bool:
    """False if only a pause lies between this state and the end of the graph."""
    records = search.space.layout.records
    seen = {state}
    waiting = [state]
    while waiting and len(seen) < _MOST_STATES:
        arc = waiting.pop() + 1
        while (label := int(records["label"][arc])) & IS_ARC:
            if label & (WORD_START | HAS_OUTPUT):
                return True
            if (target := int(records["next"][arc])) not in seen:
                seen.add(target)
                waiting.append(target)
            arc += 1
    return bool(waiting)
