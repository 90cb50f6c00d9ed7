"""The arrays that one search works in."""

import math
from typing import NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32, Records, UInt32
from wfst.search.pruning import CRITERIA, UNLIMITED, Pruning

# The best path into a state. `trace` is its last event, and `move` what brought it here.
PATH = np.dtype([("state", "u4"), ("cost", "f4"), ("trace", "i4"), ("move", "u4")], align=True)
# A move is a candidate for the next frame: the path `source` takes the layout's `record` to `state`.
MOVE = np.dtype(
    [("state", "u4"), ("cost", "f4"), ("label", "u4"), ("record", "u4"), ("source", "u4")], align=True
)
# An arc on a path that must be remembered, because it outputs a word or bounds one.
EVENT = np.dtype([("previous", "i4"), ("record", "u4"), ("frame", "i4")], align=True)

BUCKETS_PER_MOVE = 2
PREFETCH_DISTANCE = 12  # items between a prefetch and its use
MERGE = -2  # in place of an event's frame; see alternatives.py

# A tag packs a path's depth, in HMM states since its word began, and its number of words modulo 256. Rival
# paths never differ by so many.
WORDS_SHIFT = 8
DEPTHS = 64
WORD_COUNTS = 256
LEVELS = DEPTHS // 2  # equal depth pruning halves the depth

REASONS = ("beam", "histogram", *CRITERIA)
BY_BEAM, BY_HISTOGRAM, BY_WORD_END, BY_DEPTH, BY_WORD_COUNT, BY_FAN_IN = range(len(REASONS))

STATUS = np.dtype(
    [
        ("paths", "i8"),
        ("events", "i8"),
        ("moves", "i8"),  # in the last frame
        ("emitting_moves", "i8"),  # the first of those; the others took an epsilon arc
        ("distinct", "i8"),  # the states that they reach, or in a dynamic search, states with histories
        ("bucket_mask", "i8"),
        ("leader", "i8"),  # the best path
        ("next_leader", "i8"),
        ("offset", "f8"),  # what has been subtracted from every path's cost
        ("beam", "f4"),  # the global beam, as adapted
        ("best_emitting", "f4"),
        ("best", "f4"),  # Q_GB of the last frame, and below Q_WE and the best fan-in cost
        ("best_word_end", "f4"),
        ("best_fan_in", "f4"),
        ("active", "i8"),  # paths, summed over frames
        ("histogram_frames", "i8"),
        ("is_at_rest", "i8"),  # the last frame was a sure blank that moved no path
        ("removed", "i8", (len(REASONS),)),
        ("removed_now", "i8", (len(REASONS),)),
    ],
    align=True,
)


class KernelPruning(NamedTuple):
    """`Pruning` as the kernel reads it: a criterion that is off has an infinite width."""

    beam: np.float32
    max_active: int
    min_active: int
    adaptive: bool
    misfit: np.float32
    misfit_allowance: np.float32
    has_criteria: bool
    has_tags: bool  # a criterion needs depths or word counts
    word_end: np.float32
    equal_depth: np.float32
    equal_word_count: np.float32
    fan_in: np.float32
    blank: int  # its column, or -1
    dearest_blank: np.float32
    sure_blank: np.float32  # a blank is sure if it scores so much better than every token
    event_bits: int  # an arc whose label has one of these is an event


class Workspace(NamedTuple):
    status: Records  # one STATUS
    buckets: UInt32  # see index.py
    next_in_bucket: UInt32  # by move
    paths: Records
    moves: Records
    survivors: Records  # the next frame's paths, until the frame is sure to finish
    parent: UInt32  # by epsilon move: the move that it continues
    tags: UInt32  # by move
    path_tags: UInt32
    shortlist: UInt32  # the few paths or moves that need the slow part of a step
    best_at_depth: Float32  # Q_ED
    best_at_word_count: Float32  # Q_EWC
    bins: Int32
    events: Records


def new_workspace(moves: int = 1 << 12, events: int = 1 << 17) -> Workspace:
    """`moves` is a power of two."""
    return Workspace(
        status=np.zeros(1, STATUS),
        buckets=np.zeros(BUCKETS_PER_MOVE * moves, np.uint32),
        next_in_bucket=np.zeros(moves, np.uint32),
        best_at_depth=np.zeros(LEVELS, np.float32),
        best_at_word_count=np.zeros(WORD_COUNTS, np.float32),
        bins=np.zeros(256, np.int32),
        events=np.zeros(events, EVENT),
        paths=np.zeros(moves, PATH),
        moves=np.zeros(moves, MOVE),
        survivors=np.zeros(moves, PATH),
        path_tags=np.zeros(moves, np.uint32),
        parent=np.zeros(moves, np.uint32),
        tags=np.zeros(moves, np.uint32),
        shortlist=np.zeros(moves, np.uint32),
    )


def with_more_moves(work: Workspace) -> Workspace:
    larger = new_workspace(2 * len(work.moves), 0)
    larger.paths[: len(work.paths)] = work.paths
    larger.path_tags[: len(work.paths)] = work.path_tags
    return larger._replace(status=work.status, events=work.events)


def kernel_pruning(
    pruning: Pruning, event_bits: int, blank: int | None, dearest_blank: float
) -> KernelPruning:
    """The thresholds as the kernel reads them. There, no beam and no `max_active` mean no limit."""
    max_active = int(min(pruning.max_active or UNLIMITED, UNLIMITED))

    def width(value: float | None) -> np.float32:
        return np.float32(math.inf if value is None or value > 1e30 else value)

    return KernelPruning(
        beam=width(pruning.beam),
        max_active=max_active,
        min_active=int(min(max(pruning.min_active, 1), max_active)),
        adaptive=bool(pruning.adaptive and width(pruning.beam) < math.inf and max_active < UNLIMITED),
        misfit=np.float32(pruning.misfit),
        misfit_allowance=np.float32(pruning.misfit_allowance),
        has_criteria=bool(pruning.criteria),
        has_tags=bool({"equal_depth", "equal_word_count"} & set(pruning.criteria)),
        word_end=width(pruning.word_end),
        equal_depth=width(pruning.equal_depth),
        equal_word_count=width(pruning.equal_word_count),
        fan_in=width(pruning.fan_in),
        blank=-1 if blank is None else blank,
        dearest_blank=np.float32(dearest_blank),
        sure_blank=width(None if blank is None else pruning.beam),
        event_bits=event_bits,
    )
