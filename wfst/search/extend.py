"""Prepare a graph for the dynamic search: with a large language model, with hotwords, or with both."""

import math
from dataclasses import replace

import numpy as np

from wfst.arrays import Bool, Float32, Records, frozen
from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays, fst_from_arcs
from wfst.grammar.symbols import ANY, LATER_PIECE, LETTER_COST, MORE_OF_ANY, PIECE
from wfst.graph.graph import Graph, lm_costs_of, sources_of
from wfst.graph.hotwords import CompiledHotwords
from wfst.graph.layout import FLAG_BITS, IS_ARC, PAUSE, REACHES_EPSILONS, WORD_END, Layout, lay_out
from wfst.lm.stepper import NO_MODEL, prefix_tree, stepper_of, unknown_words
from wfst.lm.store import LanguageModel
from wfst.search.dynamic import A_WORD, FIRST_PIECE, NEXT_PIECE, NO_RECORD, REJECTED_UNIT, DynamicModels
from wfst.search.space import OUTPUT, Space
from wfst.writing.writer import letters_of


def dynamic_space(graph: Graph, lm: LanguageModel | None, hotwords: CompiledHotwords | None) -> Space:
    traits = graph.info.traits
    rewrites = traits.rewrites or traits.has_tags
    if lm is not None and (graph.lm_costs is None or rewrites):
        why = "writes other words than it hears" if rewrites else "does not keep its own LM's costs apart"
        raise WfstError(
            f"this graph {why}, so `lm` cannot replace them. Build it from a small language model."
        )
    if lm is not None and not traits.has_words:
        raise WfstError("this graph has no words for `lm` to score. Build the graph with that model.")
    space = Space.of(graph)
    outputs = space.outputs(slice(None))
    entries = (NO_RECORD, NO_RECORD)
    if hotwords is not None:
        space = replace(space, words=hotwords.words, new_word_cost=hotwords.new_word_cost)
        if hotwords.own_graph is not None:
            layout, added, final_lm_costs, entries = _with_own_graph(graph, hotwords.own_graph, hotwords)
            space = replace(space, layout=layout, added_final_lm_costs=final_lm_costs)
            outputs = frozen(np.concatenate([outputs, added]))

    stepper = NO_MODEL if lm is None else stepper_of(lm, space.words)
    kinds = np.full(len(space.words), A_WORD, np.uint8)
    own_costs = np.full(len(space.words), np.nan, np.float32)
    for label, (kind, cost) in ({} if lm is None else _symbols(graph)).items():
        kinds[label] = kind
        own_costs[label] = cost
    unknown = unknown_words(stepper)
    unknown = unknown[kinds[unknown] == A_WORD]
    if hotwords is not None:
        own_costs[unknown[unknown >= len(graph.words)]] = hotwords.new_word_cost
    models = DynamicModels(
        alpha=np.float32(graph.info.alpha),
        outputs=outputs,
        has_lm=lm is not None,
        lm=stepper,
        kinds=kinds,
        own_costs=own_costs,
        unknown_cost=np.float32(math.log(int((unknown < len(graph.words)).sum()) or 1)),
        hotwords=prefix_tree([])[0] if hotwords is None else hotwords.bonuses,
        entry=entries[0],
        first_entry=entries[1],
        graph_records=len(graph.layout.records),
        early_bonuses=np.zeros(0, np.float32) if hotwords is None else hotwords.early_bonuses,
        entry_bits=WORD_END if graph.has_word_ends else FLAG_BITS,
        counts_words=not graph.info.subwords,
    )
    return replace(space, models=models)


def _symbols(graph: Graph) -> dict[int, tuple[int, float]]:
    """The kind and the cost of each output that is no word, and that no language model can price."""
    traits = graph.info.traits
    symbols = {}
    for label, name in enumerate(graph.words if traits.spells_unknown or traits.rejects else ()):
        if not name.startswith("<"):
            continue
        if name.startswith(PIECE):
            symbols[label] = (FIRST_PIECE, traits.unknown_cost + LETTER_COST * len(letters_of(name)))
        elif name.startswith(LATER_PIECE):
            symbols[label] = (NEXT_PIECE, LETTER_COST * len(letters_of(name)))
        elif name in (ANY, MORE_OF_ANY):
            arcs = sources_of(graph).grammar.arcs
            symbols[label] = (REJECTED_UNIT, float(arcs["weight"][arcs["ilabel"] == label][0]))
    return symbols


def _with_own_graph(
    graph: Graph, own: Graph, hotwords: CompiledHotwords
) -> tuple[Layout, Records, Float32, tuple[int, int]]:
    """The layout with the hotwords' graph after it, the added outputs and final LM costs, and the entries."""
    main = graph.layout
    fst = own.fst
    (lm_costs, final_lm_costs) = lm_costs_of(own)
    # Four more states. The epsilon arcs of two doors are the entries: after a word, and at the start. The
    # gate waits for a separator, and `resume` stands for where the main graph goes on.
    door, first_door, gate, resume = range(fst.num_states, fst.num_states + 4)
    ends = np.flatnonzero(fst.final < np.inf)
    exits = ends
    added: list[tuple[float, ...]] = [(door, 0, 0, 0.0, fst.start), (first_door, 0, 0, 0.0, fst.start)]
    added_lm_costs = [0.0, 0.0]
    if hotwords.separator is not None:  # Otherwise a hotword could be heard within a longer word.
        column = own.labels.column[fst.arcs["ilabel"]]
        exits = ends[_after_separator(fst, column == hotwords.separator, column == own.info.blank)[ends]]
        added[0] = (door, 0, 0, 0.0, gate)
        blank = fst.arcs["ilabel"][column == own.info.blank][0]
        added.append((gate, blank, 0, 0.0, gate))
        added_lm_costs.append(0.0)
        for arc in np.flatnonzero((fst.sources() == fst.start) & (column == hotwords.separator)).tolist():
            added.append((gate, *fst.arcs[arc].tolist()))
            added_lm_costs.append(lm_costs[arc])
    added += [(end, 0, 0, fst.final[end], resume) for end in exits.tolist()]
    olds = (fst.sources(), *(fst.arcs[name] for name in ("ilabel", "olabel", "weight", "nextstate")))
    source, *fields = (np.append(old, new) for old, new in zip(olds, zip(*added, strict=True), strict=True))
    final = np.append(fst.final + graph.info.alpha * hotwords.end_cost, [np.inf] * 4)
    whole = fst_from_arcs(door, final, source, *fields)
    lm_costs = np.concatenate([lm_costs, added_lm_costs, final_lm_costs[exits]]).astype(np.float32)
    lm_costs = lm_costs[np.argsort(source, kind="stable")]
    layout = lay_out(whole, *own.labels, lm_costs)

    records = layout.records.copy()
    shift = len(main.records)
    state = _resuming_state(graph)
    is_arc = records["label"] & IS_ARC > 0
    leaves = is_arc & (whole.arcs["nextstate"][layout.origin] == resume)
    records["next"][is_arc] += shift
    records["next"][leaves] = state
    records["label"][leaves] |= main.records["label"][state] & (REACHES_EPSILONS | PAUSE)
    outputs = np.zeros(len(records), OUTPUT)
    outputs["word"] = whole.arcs["olabel"][layout.origin]
    outputs["lm_cost"] = lm_costs[layout.origin]
    joined = main._replace(
        records=frozen(np.concatenate([main.records, records])),
        final_state=np.append(main.final_state, layout.final_state + np.uint32(shift)),
        final_cost=np.append(main.final_cost, layout.final_cost),
    )
    entry, first_entry = (
        shift + int(np.flatnonzero(is_arc & (layout.origin == whole.first_arc[each]))[0])
        for each in (door, first_door)
    )
    return joined, outputs, final_lm_costs[ends] + np.float32(hotwords.end_cost), (entry, first_entry)


def _after_separator(fst: FstArrays, is_separator: Bool, is_blank: Bool) -> Bool:
    """The states in which the last token was the separator. The other two arguments are by arc."""
    source = fst.sources()
    target = fst.arcs["nextstate"]
    is_silent = is_blank | (fst.arcs["ilabel"] == 0)
    is_after = np.zeros(fst.num_states, np.bool_)
    is_after[target[is_separator]] = True
    while (is_new := is_silent & is_after[source] & ~is_after[target]).any():
        is_after[target[is_new]] = True
    return is_after


def _resuming_state(graph: Graph) -> int:
    """The LM's empty history, which the start state backs off to. Failing that, the start state."""
    records = graph.layout.records
    state = graph.layout.start
    while True:
        epsilon = state + int(records["next"][state]) + 1
        has_one = records["label"][epsilon] & IS_ARC and not records["label"][epsilon + 1] & IS_ARC
        if not has_one or records["next"][lower := int(records["next"][epsilon])] <= records["next"][state]:
            return state
        state = lower
