"""A back-off automaton in the native file format."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.errors import StrPath
from wfst.files.container import damaged
from wfst.lm.automaton import ARRAY_TYPES, BOS, EOS, ROOT, BackoffAutomaton
from wfst.text.written.forms import forms_arrays, forms_from

KIND = "language model"
VERSION = 1


def automaton_arrays(lm: BackoffAutomaton) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The metadata and arrays that `automaton_from` takes."""
    arrays = {name: getattr(lm, name).astype(dtype, copy=False) for name, dtype in ARRAY_TYPES.items()}
    arrays["words"] = np.frombuffer("\n".join(lm.words).encode(), np.uint8)
    arrays["piece_model"] = np.frombuffer(lm.piece_model, np.uint8)
    return {"order": int(lm.order), "start": int(lm.start)}, arrays | forms_arrays(lm.written)


def automaton_from(
    meta: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]], path: StrPath
) -> BackoffAutomaton:
    """Check everything that a kernel will index, and return the model."""
    for name, dtype in {**ARRAY_TYPES, "words": "uint8", "piece_model": "uint8"}.items():
        if name not in arrays or arrays[name].dtype != dtype or arrays[name].ndim != 1:
            raise damaged(path, f"{name} is missing or of the wrong type")
    order = meta.get("order")
    start = meta.get("start")
    if not isinstance(order, int) or not isinstance(start, int):
        raise damaged(path, "it has no order or no start state")
    try:
        words = tuple(arrays["words"].tobytes().decode().split("\n"))
    except UnicodeDecodeError:
        raise damaged(path, "its words are not UTF-8") from None
    columns = {name: arrays[name] for name in ARRAY_TYPES}
    pieces = arrays["piece_model"].tobytes()
    lm = BackoffAutomaton(
        words, order, start, **columns, piece_model=pieces, written=forms_from(arrays, path)
    )
    if fault := _fault_in_states(lm) or _fault_in_arcs(lm):
        raise damaged(path, fault)
    return lm


def _fault_in_states(lm: BackoffAutomaton) -> str | None:
    if lm.words[:3] != ("<unk>", "<s>", "</s>") or len(set(lm.words)) != len(lm.words):
        return "its vocabulary is malformed"
    if not (0 <= lm.start < lm.num_states == len(lm.backoff_cost) == len(lm.first_arc) - 1):
        return "its state arrays disagree"
    if not 0 <= lm.order <= 1000:
        return "its order is out of range"
    if (
        lm.first_arc[0] != 0
        or lm.first_arc[-1] != lm.num_arcs
        or (lm.first_arc[1:] < lm.first_arc[:-1]).any()
    ):
        return "its states do not share out its arcs"
    later = lm.backoff_state[1:].view(np.uint32) >= np.arange(1, lm.num_states, dtype=np.uint32)
    if lm.backoff_state[ROOT] != -1 or later.any():
        return "a back-off arc does not lead toward the empty history"
    return None if lm.backoff_cost.min() > -np.inf else "a back-off cost is not a number"


def _fault_in_arcs(lm: BackoffAutomaton) -> str | None:
    if not lm.num_arcs == len(lm.arc_cost) == len(lm.arc_next):
        return "its arc arrays disagree"
    if EOS not in lm.arc_word[: lm.first_arc[ROOT + 1]][:3]:
        return "no sentence can end"
    if (
        lm.arc_word.view(np.uint32).max() >= len(lm.words)
        or lm.arc_next.view(np.uint32).max() >= lm.num_states
    ):
        return "an arc's word or state is out of range"
    if BOS in lm.arc_word:
        return "an arc reads <s>"
    falls = np.zeros(lm.num_arcs + 1, np.bool_)
    np.less_equal(lm.arc_word[1:], lm.arc_word[:-1], out=falls[1:-1])
    falls[lm.first_arc] = False
    if falls.any():
        return "a state's arcs are not sorted"
    return None if lm.arc_cost.min() > -np.inf else "an arc's cost is not a number"
