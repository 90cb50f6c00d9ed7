"""What the search returns, and how words and their times follow from a path's events."""

from dataclasses import dataclass, field

import numpy as np

from wfst.arrays import Int32, UInt32
from wfst.graph.layout import IS_EPSILON, PAUSE, WORD_START
from wfst.lexicon.word_marks import join_pieces
from wfst.words import WORD_MARK


@dataclass(frozen=True)
class Result:
    """The best path through the frames so far."""

    words: list[str]
    times: list[tuple[int, int]] | None  # each word's first frame and the frame after its last
    cost: float
    is_final: bool  # False: no final state was reached, and this is the best partial path
    frames: int
    active: int = 0  # states kept, summed over frames
    histogram_frames: int = 0  # frames that needed histogram pruning
    removed: dict[str, int] = field(default_factory=dict)  # paths, by the criterion that removed them
    labels: Int32 | None = None  # when aligning: the input label of each frame
    stuck_at: int | None = None  # the frame that no path survived


def timed_words(
    outputs: list[str], subwords: bool, labels: UInt32 | None, frames: Int32, num_frames: int
) -> tuple[list[str], list[tuple[int, int]] | None]:
    """A path's words, and their times if the graph's `labels` mark them."""
    words = outputs
    if subwords and outputs:
        words = [
            "".join(join_pieces([word])) for word in "".join(outputs).removeprefix(WORD_MARK).split(WORD_MARK)
        ]
        # In a graph of release 0.1, a mark that no piece continues begins a word too, though an empty one.
        if labels is None or np.count_nonzero(labels & WORD_START) <= sum(map(bool, words)):
            words = list(filter(None, words))
    if labels is None:
        return list(filter(None, words)), None
    times = word_times(labels, frames, len(words), num_frames)
    return list(filter(None, words)), [span for word, span in zip(words, times, strict=True) if word]


def word_times(labels: UInt32, frames: Int32, num_words: int, num_frames: int) -> list[tuple[int, int]]:
    """Pair the n-th word with the n-th word start, wherever determinisation has put its output label.

    `labels` and `frames` describe a path's events. A word ends at the first pause after its last unit
    began, or else where the next word starts. A partial path may have output a word that it has not
    started, and such a word gets no length.
    """
    spans: list[list[int]] = []
    is_open = False
    for label, frame in zip(labels.tolist(), frames.tolist(), strict=True):
        if label & WORD_START:
            if is_open:
                spans[-1][1] = frame
            spans.append([frame, num_frames])
            is_open = True
        elif label & PAUSE:
            if is_open:
                spans[-1][1] = frame
                is_open = False
        elif spans and not label & IS_EPSILON:  # The pause was a CTC blank inside the word.
            spans[-1][1] = num_frames
            is_open = True
    spans += [[num_frames, num_frames]] * (num_words - len(spans))
    return [(start, end) for start, end in spans[:num_words]]


def frame_labels(entering: Int32, looping: Int32, frames: Int32, num_frames: int) -> Int32:
    """Each frame's input label, from the labels, next self-loops and frames of a path's arcs."""
    latest = np.searchsorted(frames, np.arange(num_frames), side="right") - 1
    labels = looping[latest]
    labels[frames[entering > 0]] = entering[entering > 0]
    return labels
