"""The lexicon of a model that comes with none, read from its graph's sentences of one word.

In Kaldi's L, whether silence comes before a word and after it may have a cost for each pronunciation. The
four ways to say a sentence of that one word give those costs.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.phones import POSITION_SUFFIXES, without_position
from wfst.acoustic.kaldi.transitions import EXIT, Transitions
from wfst.arrays import Bool, Float64, Int64, Records
from wfst.errors import InputError
from wfst.export.vosk.folder import NOT_WORDS, VoskModel
from wfst.fst.arrays import FstArrays, arcs_of, only_arcs
from wfst.memory import collection_paused

# How far a path has come, and where a phone at each position takes it.
_START, _SILENCE_BEFORE, _INSIDE, _ENDED, _SILENCE_AFTER = range(5)
_DEAD = -1
_NO_PHONE = len(POSITION_SUFFIXES)  # the position of an arc that begins no phone
_NEXT_STAGE = np.array(
    [  # _I, _B, _E, _S, a pause, no phone
        [_DEAD, _INSIDE, _DEAD, _ENDED, _SILENCE_BEFORE, _START],
        [_DEAD, _INSIDE, _DEAD, _ENDED, _DEAD, _SILENCE_BEFORE],
        [_INSIDE, _DEAD, _ENDED, _DEAD, _DEAD, _INSIDE],
        [_DEAD, _DEAD, _DEAD, _DEAD, _SILENCE_AFTER, _ENDED],
        [_DEAD, _DEAD, _DEAD, _DEAD, _DEAD, _SILENCE_AFTER],
    ]
)
_PATH = np.dtype(
    [("state", "i4"), ("stage", "i1"), ("paused", "?"), ("word", "i4"), ("node", "i4"), ("cost", "f4")]
)
_MOST_ARCS_IN_A_PATH = 2000
_MOST_PATHS_AN_ARC = 20
_PHONE_BITS = 14


class PausingLexicon(NamedTuple):
    """Pronunciations with their costs of silence. In each pair of costs, the second is with silence."""

    words: list[str]  # by pronunciation
    phones: list[tuple[str, ...]]
    before: Float64  # by pronunciation, including its own cost
    after: Float64
    start: Float64  # of the utterance
    silence: str
    # Until 2018, Kaldi's L charged an utterance's first word as if silence were absent where it was present,
    # and the reverse.
    is_start_crossed: bool = False


class _PrefixTree:
    """Numbers the sequences of phones. Node 0 is the empty one."""

    def __init__(self) -> None:
        self.keys = np.array([-1])  # parent << _PHONE_BITS | phone, sorted
        self.nodes = np.array([0])

    def children(self, parent: Int64, phone: Int64) -> Int64:
        keys = parent.astype(np.int64) << _PHONE_BITS | phone
        new = np.unique(keys)
        place = np.searchsorted(self.keys, new)
        is_new = self.keys[place.clip(max=len(self.keys) - 1)] != new
        self.nodes = np.insert(self.nodes, place[is_new], len(self.keys) + np.arange(is_new.sum()))
        self.keys = np.insert(self.keys, place[is_new], new[is_new])
        return self.nodes[np.searchsorted(self.keys, keys)]

    def phones_of(self, node: int) -> list[int]:
        phones: list[int] = []
        while node:
            node, phone = divmod(int(self.keys[self.nodes == node][0]), 1 << _PHONE_BITS)
            phones.insert(0, phone)
        return phones

    def spelled(self, nodes: Int64, names: Sequence[str]) -> list[tuple[str, ...]]:
        key_of = np.empty_like(self.keys)
        key_of[self.nodes] = self.keys
        parent = (key_of >> _PHONE_BITS).tolist()
        phone = (key_of & (1 << _PHONE_BITS) - 1).tolist()
        phones: list[tuple[str, ...]] = [()]
        for node in range(1, len(parent)):
            phones.append((*phones[parent[node]], names[phone[node]]))
        return [phones[node] for node in nodes.tolist()]


@collection_paused()
def read_pronunciations(
    model: VoskModel, transitions: Transitions, table: Sequence[str], self_loop_scale: float
) -> PausingLexicon:
    """`table` names the phones, with their positions."""
    names = [without_position(name) for name in table]
    suffixes = (name.removeprefix(bare) for name, bare in zip(table, names, strict=True))
    position = np.array([POSITION_SUFFIXES.index(suffix) for suffix in suffixes])
    fst = _phone_graph(model, transitions, self_loop_scale)
    begun = np.append(_NO_PHONE, position[1:])  # by input label
    prefixes = _PrefixTree()
    ends = np.concatenate(list(_short_sentences(fst, begun, prefixes, model)))

    is_empty = (ends["stage"] < _INSIDE) & (ends["word"] == 0)
    start = np.full(2, np.inf)
    np.minimum.at(start, ends["paused"][is_empty].astype(np.int64), ends["cost"][is_empty])
    ends = ends[(ends["stage"] >= _ENDED) & (ends["word"] > 0)]
    keys, variant = np.unique(ends["word"].astype(np.int64) << 32 | ends["node"], return_inverse=True)
    costs = np.full((len(keys), 2, 2), np.inf)
    way = (ends["paused"].astype(np.int64), (ends["stage"] == _SILENCE_AFTER).astype(np.int64))
    np.minimum.at(costs, (variant, *way), ends["cost"])
    pauses = np.bincount(fst.arcs["ilabel"], minlength=len(begun)) * (begun == POSITION_SUFFIXES.index(""))
    if not (len(keys) and np.isfinite(costs).all() and np.isfinite(start).all()):
        cause = "its words cannot be read, since it is no graph of a language model with optional silence"
        raise InputError(model.fst_path, cause, "start from the model as it was published")
    if model.is_static:
        _take_out_lm(costs, start, keys >> 32)
    costs -= start[:, None]
    before = -np.logaddexp.reduce(-costs, axis=2)
    words = [model.words[word] for word in (keys >> 32).tolist()]
    phones = prefixes.spelled(keys % 2**32, names)
    after = costs[:, 0] - before[:, :1]
    is_crossed = False
    if not model.is_static:
        # A word that is said twice shows which of its two costs it has after another word.
        probe = int(np.abs(before[:, 0] - before[:, 1]).argmax())
        said = prefixes.phones_of(keys[probe] % 2**32)
        twice = _cost_of_repeating(fst, said, keys[probe] >> 32)
        second = twice - start[0] - costs[probe, 0, 0] - after[probe, 0]
        is_crossed = bool(np.abs(before[probe] - second).argmin() == 1)
    before = before[:, ::-1] if is_crossed else before
    return PausingLexicon(words, phones, before, after, start, names[pauses.argmax()], is_crossed)


def _cost_of_repeating(fst: FstArrays, phones: list[int], word: int) -> float:
    """Of the sentence that has this word twice, and no silence."""
    said = [*phones, *phones]
    best = np.inf
    paths = {(fst.start, 0, 0): 0.0}  # by state, and the phones and words so far
    for _ in range(_MOST_ARCS_IN_A_PATH):
        longer: dict[tuple[int, int, int], float] = {}
        for (state, read, written), cost in paths.items():
            if (read, written) == (len(said), 2):
                best = min(best, cost + float(fst.final[state]))
            arcs = fst.arcs[fst.first_arc[state] : fst.first_arc[state + 1]]
            fits = np.isin(arcs["ilabel"], [0, *said[read : read + 1]])
            fits &= np.isin(arcs["olabel"], [0, word] if written < 2 else [0])
            for phone, output, weight, target in arcs[fits].tolist():
                key = (target, read + (phone > 0), written + (output > 0))
                longer[key] = min(longer.get(key, np.inf), cost + weight)
        paths = longer
    return best


def _phone_graph(model: VoskModel, transitions: Transitions, self_loop_scale: float) -> FstArrays:
    """The graph with one route through each HMM, and no costs of transitions. It reads each phone once."""
    last_state = np.zeros(max(transitions.topology) + 1, np.int64)
    last_state[list(transitions.topology)] = [len(states) - 2 for states in transitions.topology.values()]
    is_last = transitions.state == last_state[transitions.phone]
    is_step = transitions.target == np.where(is_last, EXIT, transitions.state + 1)
    is_word = np.array([True, *(word not in NOT_WORDS for word in model.words[1:]), False])
    label = model.fst.arcs["ilabel"]
    is_transition = (label > 0) & (label < len(is_step))  # Higher ones only disambiguate.
    is_kept = ~is_transition | is_step.take(label, mode="clip")
    is_kept &= is_word.take(model.fst.arcs["olabel"], mode="clip")
    fst = only_arcs(model.fst, is_kept)
    label = fst.arcs["ilabel"] * is_transition[is_kept]
    fst.arcs["weight"] -= np.append(0, transitions.costs(self_loop_scale)[1:]).astype(np.float32)[label]
    fst.arcs["ilabel"] = np.append(0, (transitions.phone * (transitions.state == 0))[1:])[label]
    return fst


def _short_sentences(
    fst: FstArrays, begun: Int64, prefixes: _PrefixTree, model: VoskModel
) -> Iterator[Records]:
    """The complete paths with one word or none. `begun` is the position of each label's phone."""
    closing, can_end = _closing_graph(fst, begun)
    paths = np.zeros(1, _PATH)
    paths["state"] = fst.start
    for _ in range(_MOST_ARCS_IN_A_PATH):
        ended = paths[fst.final[paths["state"]] < np.inf]
        ended["cost"] += fst.final[ended["state"]]
        yield ended
        is_closing = paths["stage"] >= _ENDED
        groups = ((fst, paths[~is_closing]), (closing, paths[is_closing]))
        paths = np.concatenate([_extended(some, graph, begun, prefixes) for graph, some in groups])
        paths = paths[(paths["stage"] < _ENDED) | can_end[paths["state"]]]
        if not len(paths):
            return
        if len(paths) > _MOST_PATHS_AN_ARC * fst.num_arcs:
            break
    raise InputError(model.fst_path, "a word in it has no end", "unpack the model again")


def _closing_graph(fst: FstArrays, begun: Int64) -> tuple[FstArrays, Bool]:
    """The arcs that may follow a sentence's last phone, and the states from which they lead to the end."""
    closing = only_arcs(fst, (_NEXT_STAGE[_ENDED, begun] != _DEAD)[fst.arcs["ilabel"]])
    source = closing.sources()
    can_end = fst.final < np.inf
    while (joins := can_end[closing.arcs["nextstate"]] & ~can_end[source]).any():
        can_end[source[joins]] = True
    return only_arcs(closing, can_end[closing.arcs["nextstate"]]), can_end


def _extended(paths: Records, fst: FstArrays, begun: Int64, prefixes: _PrefixTree) -> Records:
    path, arc = arcs_of(fst, paths["state"])
    arcs = fst.arcs[arc]
    stage = _NEXT_STAGE[paths["stage"][path], begun[arcs["ilabel"]]]
    is_alive = (stage != _DEAD) & ((paths["word"][path] == 0) | (arcs["olabel"] == 0))
    arcs = arcs[is_alive]
    longer: Records = paths[path[is_alive]]
    longer["state"] = arcs["nextstate"]
    longer["stage"] = stage[is_alive]
    longer["paused"] |= longer["stage"] == _SILENCE_BEFORE
    longer["word"] += arcs["olabel"]
    longer["cost"] += arcs["weight"]
    grows = (arcs["ilabel"] > 0) & np.isin(longer["stage"], (_INSIDE, _ENDED))
    longer["node"][grows] = prefixes.children(longer["node"][grows], arcs["ilabel"][grows])
    return longer


def _take_out_lm(costs: Float64, start: Float64, word: Int64) -> None:
    """A static graph charges the LM too. Without it, a word's best pronunciation has probability 1."""
    start += np.logaddexp.reduce(-start)
    best = np.full(word.max() + 1, np.inf)
    np.minimum.at(best, word, -np.logaddexp.reduce(-costs.reshape(-1, 4), axis=1))
    costs -= best[word, None, None]
