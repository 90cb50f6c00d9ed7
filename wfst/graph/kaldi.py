"""Kaldi's own HCLG.fst, whose input labels are transition-ids."""

import os
from dataclasses import replace

import numpy as np

from wfst.acoustic.kaldi.model import KaldiModel, is_kaldi_model, model_file
from wfst.acoustic.model import AcousticModel
from wfst.arrays import UInt8
from wfst.errors import InputError, StrPath
from wfst.fst.paths import sums_to_zero
from wfst.fst.symbols import read_symbols
from wfst.graph.graph import Graph, Labels, Place
from wfst.graph.traits import Traits
from wfst.progress import log


def kaldi_model_of(model: AcousticModel | StrPath) -> KaldiModel | None:
    if isinstance(model, str | os.PathLike):
        return KaldiModel(model) if is_kaldi_model(model) else None
    return model if isinstance(model, KaldiModel) else None


def with_transition_ids(graph: Graph, path: StrPath, model: KaldiModel, scale: float | None) -> Graph:
    """The graph over the model's pdfs. As in Kaldi, the scores are scaled, and beams are at that scale."""
    pdf = model.transitions.pdf
    if len(graph.labels.column) > len(pdf):
        cause = f"it reads transition-id {graph.columns_read:,}, and {model.source} has {len(pdf) - 1:,}"
        raise InputError(path, cause, "give the model that the graph was made for")
    if scale is None:
        scale = model.conventions.acoustic_scale
        log.info(
            f"The scores are scaled by {scale:.3g}, as usual for this model; `acoustic_scale` changes that."
        )
    info = replace(
        graph.info,
        width=model.width,
        beam=model.conventions.beam,
        frame_seconds=model.frame_seconds,
        model=model.source,
        model_fingerprint=model.fingerprint,
        traits=Traits(acoustic_scale=float(scale)),
    )
    labels = Labels(np.insert(pdf[1:], 0, -1).astype(np.int32), _places(graph, model))
    return replace(graph, labels=labels, info=info)


def _places(graph: Graph, model: KaldiModel) -> UInt8:
    """What the phones' names tell of the place in the word. Nothing, unless each word then begins once."""
    transitions = model.transitions
    unknown = np.zeros(len(transitions.pdf), np.uint8)
    table_path = model_file(model.source, "phones.txt")
    table = [] if table_path is None else read_symbols(table_path)
    if len(table) <= max(transitions.topology):
        return unknown
    begins = np.array([name.endswith(("_B", "_S")) for name in table])[transitions.phone]
    ends = np.array([name.endswith(("_E", "_S")) for name in table])[transitions.phone]
    is_inside = np.array([name.endswith("_I") for name in table])[transitions.phone]
    starts = begins & (transitions.state == 0) & ~transitions.is_loop
    place = (
        Place.WORD_START * starts
        | Place.FAN_IN * begins
        | Place.WORD_END * (ends & transitions.can_leave)
        | Place.PAUSE * ~(begins | ends | is_inside)
    ).astype(np.uint8)
    place[0] = 0
    arcs = graph.fst.arcs
    surplus = (place[arcs["ilabel"]] & Place.WORD_START > 0).astype(np.int32) - (arcs["olabel"] > 0)
    return place if sums_to_zero(graph.fst, surplus) else unknown
