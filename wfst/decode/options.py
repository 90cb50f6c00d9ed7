"""The options of `Recognizer` and `wfst decode`. This file must import quickly."""

from __future__ import annotations

from dataclasses import MISSING, dataclass
from numbers import Real
from typing import TYPE_CHECKING

from wfst.errors import WfstError
from wfst.options import ALPHA, NBEST, WORD_PENALTY, Check, Options, above_zero, between, documented, option

if TYPE_CHECKING:
    from wfst.acoustic.model import AcousticModel
    from wfst.decode.settings import Settings
    from wfst.errors import StrPath
    from wfst.grammar.slots import SlotLists, Slots
    from wfst.graph.graph import Graph
    from wfst.lexicon.hotwords import Hotwords
    from wfst.lm.store import LanguageModel
    from wfst.search.pruning import Pruning

ALTERNATIVES = "Alternatives"
COMMANDS = "Voice commands"
CTC = "CTC models"
INPUT = "Input"
LANGUAGE_MODEL = "Language model"
LIVE = "Live speech and long recordings"


@documented
@dataclass(frozen=True)
class Endpoint(Options):
    """When an utterance ends.

    Attributes:
        OPTIONS

    >>> Endpoint(pause=1.5)
    Endpoint(pause=1.5, longest=30.0, skip_quiet=True)
    """

    pause: float = option(
        0.8,
        "Seconds without speech that end an utterance. Less will do where the sentence seems complete.",
        "S",
        check=between(0.1, 60, "seconds,"),
        heading=LIVE,
    )
    longest: float = option(
        30.0, "Seconds that an utterance may last.", "S", check=between(1, 3600, "seconds,"), heading=LIVE
    )
    skip_quiet: bool = option(
        True,
        "Pass over audio whose level is steady in every band. Without this, all is decoded.",
        heading=LIVE,
    )


@dataclass(frozen=True)
class DecodeOptions(Options):
    graph: Graph | StrPath = option(
        MISSING, "A graph or its folder. With `words`, an OpenFst file made elsewhere."
    )
    pruning: Pruning | Settings | StrPath | None = option(
        None,
        "Thresholds, or a file from `wfst tune`. The next four override it.",
        "FILE",
        heading="Pruning",
        flag_help="Thresholds from `wfst tune`.",
    )
    beam: float | None = option(
        None,
        "Keep the paths within this cost of the best; inf is off. The graph has a default.",
        "WIDTH",
        heading="Pruning",
    )
    max_active: int | None = option(None, "Keep at most this many states a frame.", "N", heading="Pruning")
    alpha: float | None = option(
        None,
        "The language model's weight, in place of the graph's.",
        "A",
        check=ALPHA,
        heading=LANGUAGE_MODEL,
    )
    word_penalty: float | None = option(
        None,
        "A cost for each word, in place of the graph's.",
        "COST",
        check=WORD_PENALTY,
        heading=LANGUAGE_MODEL,
    )
    words: StrPath | None = option(None, "The word table of a foreign graph.", "FILE", heading=INPUT)
    model: AcousticModel | StrPath | None = option(
        None, "The graph's acoustic model, if it has moved; or that of a Kaldi graph.", "DIR", heading=INPUT
    )
    acoustic_scale: float | None = option(
        None,
        "For a foreign graph, multiply the scores by this. The default is 1, or a Kaldi model's usual scale.",
        "S",
        check=between(0.0001, 1000, "a scale"),
        needs="words",
        heading=INPUT,
    )
    blank_penalty: float | None = option(
        None, "For CTC, a cost for each blank frame. The default is the model's, or 0.", "COST", heading=CTC
    )
    blank_skip: float | None = option(
        None, "For CTC, skip the frames whose blank has at least this probability.", "P", heading=CTC
    )
    frame_seconds: float | None = option(
        None,
        "The time between the frames of your own scores, which word times need.",
        "S",
        check=Check(
            lambda value: isinstance(value, Real) and 0 < float(value) < 60,
            "the time between frames, such as 0.02",
        ),
        heading=INPUT,
    )
    lm: LanguageModel | StrPath | None = option(
        None,
        "A language model whose costs replace the graph's during the search.",
        "LM",
        heading=LANGUAGE_MODEL,
    )
    hotwords: Hotwords | None = option(
        None,
        "Words and phrases to favour: a list of strings, of (string, weight) pairs or of `Hotword`s, or a "
        "file. A call or a stream can give its own in their place.",
        "FILE",
        heading=LANGUAGE_MODEL,
        flag_help="Words and phrases to favour, one on each line.",
    )
    slots: Slots | SlotLists | None = option(
        None,
        "By name, the entries of a grammar's `$name` or of a class: a list of strings, a dict from what is "
        "said to its value, or a file. A call or a stream can give its own.",
        heading=COMMANDS,
    )
    reject_below: float | None = option(
        None,
        "Reject a command whose score is below this. For a graph that rejects, the default is 0.25.",
        "P",
        check=between(0, 1, "a probability"),
        heading=COMMANDS,
    )
    written: bool = option(
        False,
        "Give `written`, with capitals, digits and stops, even if the language model did not learn them.",
        heading="Output",
        flag_help="Print text with capitals, digits and stops, in place of plain words.",
    )
    nbest: int | None = option(
        None,
        "Give this many of the best sentences, with their costs.",
        "N",
        check=NBEST,
        heading=ALTERNATIVES,
    )
    confidence: bool = option(False, "Give each word's probability of being right.", heading=ALTERNATIVES)
    lattices: bool = option(False, "Give each transcript its lattice.", heading=ALTERNATIVES)
    lattice_beam: float | None = option(
        None,
        "Keep alternatives within this cost of the best. The default is 0.4 times the graph's beam.",
        "WIDTH",
        check=above_zero("a width"),
        heading=ALTERNATIVES,
    )
    endpoint: Endpoint | bool = option(
        False,
        "Cut recordings and streams into utterances, which transcripts give in `segments`. True, or an "
        "`Endpoint` that says when one ends.",
        check=Check(
            lambda value: isinstance(value, Endpoint | bool), "True, or such as wfst.Endpoint(pause=1.5)"
        ),
        heading=LIVE,
        flag_help="Cut into utterances at pauses. From a pipe, print each at once.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lattice_beam is not None and not self.needs_lattice:
            raise WfstError(
                "`lattice_beam` alone does nothing. Give `lattices`, `nbest` or `confidence` too."
            )

    @property
    def needs_lattice(self) -> bool:
        return self.lattices or self.nbest is not None or self.confidence
