"""A decoding graph."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wfst.arrays import Float32, Int32, UInt8
from wfst.errors import WfstError
from wfst.files.container import checksum, damaged, read_arrays
from wfst.files.digest import fingerprint
from wfst.fst.arrays import FstArrays
from wfst.fst.part import Part
from wfst.grammar.symbols import is_later_piece
from wfst.graph import layout as search_layout
from wfst.graph.sources import GraphSources, read_sources
from wfst.graph.traits import Traits
from wfst.options import ALPHA, WORD_PENALTY, check
from wfst.writing.rewriting import Rewriter
from wfst.writing.writer import Writer

if TYPE_CHECKING:
    from wfst.graph.slots import SlotSource
    from wfst.lm.store import LanguageModel
    from wfst.text.written.forms import WrittenForms

VERSION = 1


class Place:
    """Bits that give an input label's place in the word. A unit is a phone or a CTC token.

    The search reads WORD_START on arcs that change state. A state's self-loop may carry the label of
    the arcs that enter it. An arc that starts a word and returns to its own state must output the word.
    """

    WORD_START = search_layout.WORD_START  # the first HMM state of a word's first unit; once a whole word
    FAN_IN = search_layout.FAN_IN  # any HMM state of a word's first unit
    WORD_END = search_layout.WORD_END  # the last HMM state of a word's last unit
    PAUSE = search_layout.PAUSE  # silence, noise, a CTC blank or a word separator


class Labels(NamedTuple):
    """What each input label means. Entry 0 is epsilon."""

    column: Int32  # -1 for epsilon
    place: UInt8  # bits of Place; all zero in a foreign graph


class LmCosts(NamedTuple):
    """The language model's share of each weight, at α = 1."""

    arcs: Float32
    final: Float32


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
    traits: Traits = field(default_factory=Traits)
    built_from: dict[str, Any] = field(default_factory=dict)  # any JSON, for people to read


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A transducer from input labels to words, with self-loops."""

    fst: FstArrays
    words: Sequence[str]  # by output label; entry 0 is <eps>
    labels: Labels
    info: GraphInfo
    sources: GraphSources | Path | None = None  # G and the units, for exports, tags and new words
    lm_costs: LmCosts | Path | None = None  # lets `reweighted` work
    large_lm: "LanguageModel | Path | None" = None  # applied during the search, in place of the graph's own
    written: "WrittenForms | Path | None" = None  # how the LM's text writes the words
    slots: "SlotSource | Path | None" = None  # lets the recogniser fill them

    def __repr__(self) -> str:
        size = f"{self.fst.num_states:,} states, {self.fst.num_arcs:,} arcs, {len(self.words) - 1:,} words"
        return f"<Graph for {self.info.model or 'scores'}: {size}>"

    def _repr_svg_(self) -> str | None:
        """Inputs are shown as score columns."""
        return Part(self.fst, self.labels.column.astype(str).tolist(), self.words)._repr_svg_()

    @cached_property
    def layout(self) -> search_layout.Layout:
        lm_costs = None if self.lm_costs is None else lm_costs_of(self).arcs
        return search_layout.lay_out(self.fst, *self.labels, lm_costs)

    @cached_property
    def writer(self) -> Writer:
        """What turns its output labels into what users see."""
        traits = self.info.traits
        needs_grammar = traits.rewrites or traits.has_tags
        grammar = self.rewriter if needs_grammar else None
        return Writer(grammar, traits.has_tags, traits.rejects, traits.spells_unknown)

    @cached_property
    def rewriter(self) -> Rewriter:
        """Follows a sentence through G."""
        return Rewriter(sources_of(self).grammar, self.words)

    @cached_property
    def has_places(self) -> bool:
        """Whether the labels mark the place in the word, as word times and the extra criteria need."""
        return bool(self.labels.place.any())

    @cached_property
    def has_word_ends(self) -> bool:
        """A piece of a word does not know whether it is the last, unless the phone after it is known."""
        if not self.info.subwords:
            return self.has_places
        return bool((self.labels.place[self.fst.arcs["ilabel"]] & Place.WORD_END).any())

    @cached_property
    def dearest_blank(self) -> float:
        """The greatest cost of an arc that reads the blank."""
        blank = self.info.blank
        return -np.inf if blank is None else float(search_layout.dearest_arc(self.layout.records, blank))

    @cached_property
    def columns_read(self) -> int:
        return max(int(self.labels.column.max()) + 1, 1)

    @cached_property
    def fingerprint(self) -> str:
        """Tells this graph from others. Stored thresholds hold it, so its definition must not change."""
        fst = self.fst
        sums = [checksum(array) for array in (fst.arcs, fst.final, fst.first_arc, *self.labels)]
        return fingerprint([repr([int(fst.start), *sums]).encode()])

    def check_width(self, width: int) -> None:
        """Raise unless scores with this many columns fit the graph."""
        if width < self.columns_read or self.info.width not in (0, width):
            wanted = self.info.width or f"at least {self.columns_read}"
            raise WfstError(
                f"the scores have {width} columns, and the graph needs {wanted}. "
                "Use scores from the model or token list that the graph was built for."
                + " For Kaldi's HCLG.fst, give its folder as `model`."
                * (not self.info.width)
            )

    def reweighted(self, alpha: float | None = None, word_penalty: float | None = None) -> "Graph":
        """The same graph with another α or word penalty, without compiling it again."""
        check_weights(alpha, word_penalty)
        alpha = float(self.info.alpha if alpha is None else alpha)
        word_penalty = float(self.info.word_penalty if word_penalty is None else word_penalty)
        if (alpha, word_penalty) == (self.info.alpha, self.info.word_penalty):
            return self
        costs = lm_costs_of(self)
        arcs = self.fst.arcs.copy()
        arcs["weight"] += np.float32(alpha - self.info.alpha) * costs.arcs
        pays = arcs["olabel"] > 0
        if self.info.traits.spells_unknown and not self.info.traits.penalises_pieces:
            pays &= ~np.array([is_later_piece(word) for word in self.words])[arcs["olabel"]]
        arcs["weight"] += np.float32(word_penalty - self.info.word_penalty) * pays
        final = self.fst.final + np.float32(alpha - self.info.alpha) * np.nan_to_num(costs.final, posinf=0)
        info = replace(self.info, alpha=alpha, word_penalty=word_penalty)
        return replace(self, fst=replace(self.fst, arcs=arcs, final=final), info=info, lm_costs=costs)


def check_weights(alpha: float | None, word_penalty: float | None) -> None:
    check("alpha", alpha, ALPHA)
    check("word_penalty", word_penalty, WORD_PENALTY)


def sources_of(graph: Graph) -> GraphSources:
    if graph.sources is None:
        raise WfstError(
            "this graph does not hold the G and the lexicon it came from. Build it with wfst graph."
        )
    return read_sources(graph.sources, graph.words) if isinstance(graph.sources, Path) else graph.sources


def lm_costs_of(graph: Graph) -> LmCosts:
    if graph.lm_costs is None:
        raise WfstError(
            "this graph does not keep its language model's costs apart, so α and the word penalty are fixed. "
            "Leave them out, or build the graph with wfst graph."
        )
    if not isinstance(path := graph.lm_costs, Path):
        return path
    arrays = read_arrays(path, "graph LM costs", VERSION).arrays
    shapes = {name: array.shape for name, array in arrays.items() if array.dtype == np.float32}
    if shapes != {"arcs": (graph.fst.num_arcs,), "final": (graph.fst.num_states,)}:
        raise damaged(path, "it belongs to another graph")
    return LmCosts(**arrays)
