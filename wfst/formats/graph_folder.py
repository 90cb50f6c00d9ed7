"""A decoding graph, and the folder that holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wfst.arrays import Int32, UInt8
from wfst.formats.openfst import FstArrays


class Place:
    """Bits that give an input label's place in the word. A unit is a phone or a CTC token.

    The search reads WORD_START on arcs that change state. A state's self-loop may carry the label of
    the arcs that enter it. An arc that starts a word and returns to its own state must output the word.
    """

    WORD_START = 1  # the first HMM state of a word's first unit: exactly one such arc a whole word
    FAN_IN = 2  # any HMM state of a word's first unit
    WORD_END = 4  # the last HMM state of a word's last unit
    PAUSE = 8  # silence, noise, a CTC blank or a word separator


class Labels(NamedTuple):
    """What each input label means. Entry 0 is epsilon."""

    column: Int32  # -1 for epsilon
    place: UInt8  # bits of Place; all zero in a foreign graph


@dataclass(frozen=True)
class GraphInfo:
    """What a graph was built from, and how to search it."""

    width: int  # columns in a score matrix; 0 if unknown, and then any that are enough will do
    beam: float
    max_active: int
    alpha: float = 1.0
    word_penalty: float = 0.0
    frame_seconds: float | None = None  # None if the scores come from a model that we do not know
    model: str | None = None  # "en-us" or an absolute folder; None if the user brings the scores
    model_fingerprint: str | None = None
    blank: int | None = None  # the blank's column in a CTC graph
    subwords: bool = False  # outputs are pieces, and one that begins a word starts with U+2581
    built_from: dict[str, Any] = field(default_factory=dict)  # any JSON: sources, digests, options


@dataclass(frozen=True, eq=False)
class Graph:
    """A transducer from input labels to words, with self-loops."""

    fst: FstArrays
    words: Sequence[str]  # by output label; entry 0 is <eps>
    labels: Labels
    info: GraphInfo
