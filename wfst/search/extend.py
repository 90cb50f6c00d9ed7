"""Prepare a graph for the dynamic search: with a large language model, with hotwords, or with both."""

import math
from dataclasses import replace

import numpy as np

from wfst.arrays import Float32, Records, frozen
from wfst.errors import WfstError
from wfst.fst.arrays import fst_from_arcs
from wfst.graph.graph import Graph, lm_costs_of
from wfst.graph.hotwords import CompiledHotwords
from wfst.graph.layout import FLAG_BITS, IS_ARC, PAUSE, REACHES_EPSILONS, WORD_END, Layout, lay_out
from wfst.lm.stepper import NO_MODEL, prefix_tree, stepper_of, unknown_words
from wfst.lm.store import LanguageModel
from wfst.search.dynamic import NO_RECORD, DynamicModels
from wfst.search.space import OUTPUT, Space


def dynamic_space(graph: Graph, lm: LanguageModel | None, hotwords: CompiledHotwords | None) -> Space:
    traits = graph.info.traits
    rewrites = traits.rewrites or traits.has_tags
    if lm is not None and (graph.lm_costs is None or rewrites):
        why = "writes other words than it hears" if rewrites else "does not keep its own LM's costs apart"
        raise WfstError(
            f"this graph {why}, so `lm` cannot replace them. Build it from a small language model."
        )
    if lm is not None and (traits.rejects or traits.spells_unknown):
        raise WfstError(
            "this graph was built with `reject` or `spell_unknown`, whose paths `lm` cannot price. "
            "Leave out `lm`, or rescore its lattices."
        )
    space = Space.of(graph)
    outputs = space.outputs(slice(None))
    entry = NO_RECORD
    if hotwords is not None:
        space = replace(space, words=hotwords.words, new_word_cost=hotwords.new_word_cost)
        if hotwords.own_graph is not None:
            layout, added, final_lm_costs, entry = _with_own_graph(
                graph, hotwords.own_graph, hotwords.end_cost
            )
            space = replace(space, layout=layout, added_final_lm_costs=final_lm_costs)
            outputs = frozen(np.concatenate([outputs, added]))

    stepper = NO_MODEL if lm is None else stepper_of(lm, space.words)
    own_costs = np.full(len(space.words), np.nan, np.float32)
    unknown = unknown_words(stepper)
    if hotwords is not None:
        own_costs[unknown[unknown >= len(graph.words)]] = hotwords.new_word_cost
    models = DynamicModels(
        alpha=np.float32(graph.info.alpha),
        outputs=outputs,
        has_lm=lm is not None,
        lm=stepper,
        own_costs=own_costs,
        unknown_cost=np.float32(math.log(int((unknown < len(graph.words)).sum()) or 1)),
        hotwords=prefix_tree([])[0] if hotwords is None else hotwords.bonuses,
        entry=entry,
        graph_records=len(graph.layout.records),
        early_bonuses=np.zeros(0, np.float32) if hotwords is None else hotwords.early_bonuses,
        entry_bits=WORD_END if graph.has_word_ends else FLAG_BITS,
        counts_words=not graph.info.subwords,
    )
    return replace(space, models=models)


def _with_own_graph(graph: Graph, own: Graph, end_cost: float) -> tuple[Layout, Records, Float32, int]:
    """The layout with the hotwords' graph after it, the added outputs and final LM costs, and the entry."""
    main = graph.layout
    fst = own.fst
    (lm_costs, final_lm_costs) = lm_costs_of(own)
    # Two more states: one whose epsilon arc is the entry, and one that stands for where the main graph
    # resumes.
    door = fst.num_states
    resume = fst.num_states + 1
    ends = np.flatnonzero(fst.final < np.inf)
    source = np.concatenate([fst.sources(), ends, [door]])
    added = (0 * ends, 0 * ends, fst.final[ends], 0 * ends + resume)
    fields = [
        np.concatenate([fst.arcs[name], more, [last]])
        for name, more, last in zip(
            ("ilabel", "olabel", "weight", "nextstate"), added, (0, 0, 0, fst.start), strict=True
        )
    ]
    final = np.append(fst.final + graph.info.alpha * end_cost, [np.inf, np.inf])
    whole = fst_from_arcs(door, final, source, *fields)
    lm_costs = np.concatenate([lm_costs, final_lm_costs[ends], [0]]).astype(np.float32)[
        np.argsort(source, kind="stable")
    ]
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
    return joined, outputs, final_lm_costs[ends] + np.float32(end_cost), shift + layout.start + 1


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
