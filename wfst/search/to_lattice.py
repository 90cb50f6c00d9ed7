"""From the events that a search has recorded to a word lattice."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Float64, Int32, Int64, Records, UInt8, UInt32
from wfst.fst.symbols import EPSILON
from wfst.grammar.symbols import is_later_piece
from wfst.graph.layout import IS_EPSILON, PAUSE, WORD_START
from wfst.lattice import word_arcs as cut
from wfst.lattice.disambiguate import Acyclic, TooLarge, disambiguate
from wfst.lattice.lattice import WORD_ARC, Lattice, OwnCost, in_order, unambiguous
from wfst.lattice.symbols import without_symbols
from wfst.lexicon.word_marks import join_pieces
from wfst.search.alternatives import prune_events
from wfst.search.space import Space
from wfst.search.workspace import MERGE

_WIDENING = 2  # This gives about the oracle error rate of Kaldi's lattices.
_COPIES_PER_ARC = 32
_MOST_WIDE_COPIES = 1 << 22


class Endings(NamedTuple):
    """The paths that may end the utterance."""

    paths: Int64
    traces: Int32
    costs: Float64  # in all
    lm_costs: Float64  # of ending, at α = 1
    is_final: bool


def word_lattice(space: Space, recorded: Records, endings: Endings, frames: int, beam: float) -> Lattice:
    """The lattice of the sentences within the beam. It raises `TooLarge` if they do not fit."""
    losses = endings.costs - endings.costs.min()
    near = losses <= beam
    events = np.empty_like(recorded)
    ends = endings.traces[near]
    losses = losses[near]
    kept = prune_events(recorded, events, ends, losses.astype(np.float32), beam, space.layout.records)
    events = events[:kept]

    # An event becomes a node with an arc from the one before. A merge has a second arc, and so has each
    # ending.
    is_merge = events["frame"] == MERGE
    merges = np.flatnonzero(is_merge)
    plain = np.flatnonzero(~is_merge)[1:]
    forward = events["cost"][_winning_events(events, is_merge)]
    nodes = np.concatenate([plain, merges, merges, np.full(len(ends), len(events))]).astype(np.int32)
    records = events["record"][plain]
    no_event = np.zeros(len(nodes) - len(plain), np.int32)
    sources = np.concatenate(
        [events["previous"][plain], events["previous"][merges], events["record"][merges], ends]
    )
    outputs = space.outputs(records)
    loss = np.concatenate([np.zeros(len(plain) + len(merges)), events["cost"][merges], losses])
    cost = np.append(forward, endings.costs.min())[nodes] - forward[sources] + loss
    lm_costs = outputs["lm_cost"] if space.models is None else events["lm_cost"][plain]
    lm_cost = np.concatenate([lm_costs, np.zeros(2 * len(merges)), endings.lm_costs[near]])
    kind = np.append(_kinds(space, records, outputs["word"]), no_event.astype(np.uint8))
    frame = np.append(events["frame"][plain], no_event + frames)

    order = np.argsort(sources, kind="stable")
    words = np.append(outputs["word"], no_event)[order]
    dag, origin = _widely(Acyclic(sources[order].astype(np.int32), nodes[order], words, loss[order]), beam)
    timed = cut.ArcEvents._make(values[order[origin]] for values in (kind, frame, cost, lm_cost))
    lattice = _lattice(
        space, cut.word_arcs(dag, timed, space.continues, float(space.graph.info.alpha)), endings
    )
    traits = space.graph.info.traits
    if space.new_word_cost is not None:
        new = set(space.words[len(space.graph.words) :]).intersection(lattice.words)
        lattice = replace(lattice, own_costs=dict.fromkeys(sorted(new), OwnCost(space.new_word_cost, False)))
    if traits.spells_unknown and not traits.penalises_pieces:
        arcs = lattice.arcs
        is_free = np.array([is_later_piece(word) for word in lattice.words])[arcs["word"]]
        arcs["acoustic"] += lattice.word_penalty * is_free
        arcs["outputs"] -= is_free
    if traits.rejects or traits.spells_unknown:
        return without_symbols(lattice, traits.unknown_cost)
    # Different pieces can join into the same words.
    return unambiguous(lattice, beam) if space.graph.info.subwords else lattice


def _widely(dag: Acyclic, beam: float) -> tuple[Acyclic, Int32]:
    """Where it is cheap, also keep sentences beyond the beam that join two good alternatives."""
    try:
        return disambiguate(dag, _WIDENING * beam, min(_COPIES_PER_ARC * len(dag.source), _MOST_WIDE_COPIES))
    except TooLarge:
        return disambiguate(dag, beam)


def _winning_events(events: Records, is_merge: Bool) -> Int64:
    """For a merge, the last event of its winner that is no merge. For another event, itself."""
    winner = np.where(is_merge, events["previous"], np.arange(len(events)))
    while is_merge[winner].any():
        winner = winner[winner]
    return winner


def _kinds(space: Space, records: UInt32, words: Int32) -> UInt8:
    """As `result.word_times` reads events."""
    if not space.graph.has_places:
        return np.where(words > 0, cut.BEGINS_WORD, cut.NOTHING).astype(np.uint8)
    labels = space.layout.records["label"][records]
    kinds = np.where(labels & IS_EPSILON, cut.NOTHING, cut.GOES_ON)
    kinds[labels & PAUSE > 0] = cut.BEGINS_PAUSE
    kinds[labels & WORD_START > 0] = cut.BEGINS_WORD
    return kinds.astype(np.uint8)


def _lattice(space: Space, found: cut.WordArcs, endings: Endings) -> Lattice:
    info = space.graph.info
    rows = found.rows
    has_lm_costs = space.graph.lm_costs is not None
    alpha, penalty = (info.alpha, info.word_penalty) if has_lm_costs else (1.0, 0.0)
    arcs = np.zeros(len(rows), WORD_ARC)
    for name in ("source", "target", "start", "end", "outputs"):
        arcs[name] = rows[:, getattr(cut, name.upper())]
    arcs["lm"] = found.costs[:, 1]
    arcs["acoustic"] = found.costs[:, 0] - alpha * arcs["lm"] - penalty * arcs["outputs"]

    is_plain = (arcs["outputs"] == 1) & (not info.subwords)
    used, arcs["word"][is_plain] = np.unique(
        found.outputs[rows[is_plain, cut.FIRST_OUTPUT]], return_inverse=True
    )
    arcs["word"] += is_plain
    number = {word: n for n, word in enumerate([EPSILON, *(space.words[label] for label in used.tolist())])}
    order = found.node_order.tolist()
    frames = found.node_frames.tolist()
    chains = []
    for row in np.flatnonzero(~is_plain).tolist():
        first, count = rows[row, [cut.FIRST_OUTPUT, cut.OUTPUTS]]
        words = [space.words[label] for label in found.outputs[first : first + count].tolist()]
        labels = [number.setdefault(w, len(number)) for w in (join_pieces(words) if info.subwords else words)]
        arc = arcs[row]
        arc["word"] = labels[0] if labels else 0
        for label in labels[1:]:  # Words that share one stretch of sound follow the first, and take no time.
            chains.append(
                added := np.array(
                    [(len(order), arc["target"], label, arc["end"], arc["end"], 1, 0, 0)], WORD_ARC
                )
            )
            order.append(order[arc["source"]])
            frames.append(frames[arc["target"]])
            arc["target"] = len(order) - 1
            arcs["outputs"][row] = arcs["outputs"][row] - 1
            arc = added[0]
    arcs, node_frames = in_order(np.concatenate([arcs, *chains]), np.array(order), np.array(frames))
    return Lattice(tuple(number), arcs, node_frames, alpha, penalty, None, has_lm_costs, endings.is_final)
