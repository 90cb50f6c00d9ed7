"""What the search adds to the graph as it goes: a large language model, and the bonuses of hotwords.

The graph's own LM costs serve as look-ahead. A path carries what it has paid of them since its last word.
When it outputs a word, that is refunded, and the large model's cost is charged in its place. Two paths in one
state are then rivals only if their histories are the same too.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32

from wfst.arrays import Float32, Records, UInt8
from wfst.graph.layout import HAS_OUTPUT, WORD_START
from wfst.jit import kernel, prefetch, step
from wfst.lm.automaton import UNK
from wfst.lm.stepper import END, AutomatonArrays, Stepper, find_arc, lm_step, unknown_step
from wfst.search.frame import INFINITY
from wfst.search.workspace import BUCKETS_PER_MOVE, PREFETCH_DISTANCE, Workspace

# What a path knows beyond its state. Costs are at α = 1.
HISTORY = np.dtype(
    [
        ("lm_state", "i8"),  # of the large model
        ("phrase", "i4"),  # how far the last words go in a phrase of hotwords
        ("words_ahead", "i4"),  # words output, less words begun: a label can come before its word
        ("look_ahead", "f4"),  # the graph's LM costs since the last word
        ("lm_cost", "f4"),  # of the last move, for lattices
    ],
    align=True,
)
ANSWER = np.dtype([("lm_state", "i8"), ("next", "i8"), ("word", "i4"), ("cost", "f4")], align=True)
_LEADER = np.dtype([("state", "u4"), ("cost", "f4")], align=True)
_PENALTIES = np.array([0, np.inf], np.float32)  # Looking one up spares a branch.
_CACHED_ANSWERS = 1 << 15
NO_RECORD = -1

# What an output is to the large model. All but the first have a cost of their own.
A_WORD, FIRST_PIECE, NEXT_PIECE, REJECTED_UNIT = range(4)
_REJECTED = -2  # the LM state of a path that has left the grammar


class DynamicModels(NamedTuple):
    """The part of the dynamic search that threads share."""

    alpha: np.float32
    outputs: Records  # by record: its word, and its share of the graph's LM costs
    has_lm: bool
    lm: Stepper
    kinds: UInt8  # by word
    own_costs: Float32  # by word: NaN, or the cost of a piece, a rejected unit or a hotword that is new
    unknown_cost: np.float32  # added to that of <unk>, whose probability the graph's unknown words share
    hotwords: AutomatonArrays  # a bonus for each word of a phrase; the back-off arcs take it back
    entry: int  # the epsilon record that leads into the hotwords' own graph after a word, or NO_RECORD
    first_entry: int  # and the one for the start of a sentence
    graph_records: int  # The records from here on are those of the hotwords' own graph.
    early_bonuses: Float32  # by word: the look-ahead there, which ends when the word is output
    entry_bits: int  # a path may take it after a label with one of these
    counts_words: bool  # False for pieces, where `words_ahead` means nothing


class Dynamic(NamedTuple):
    models: DynamicModels
    width: np.float32  # LM state pruning: how far behind the best path in its state a path may be
    answers: Records  # a cache of the large model's
    path_histories: Records
    histories: Records  # by move
    leaders: Records  # a hash table, with no chains, of the best cost in each state


def new_dynamic(models: DynamicModels, width: float, moves: int) -> Dynamic:
    answers = np.full(_CACHED_ANSWERS, -1, ANSWER)
    leaders = np.zeros(BUCKETS_PER_MOVE * moves, _LEADER)
    return Dynamic(
        models, np.float32(width), answers, np.zeros(moves, HISTORY), np.zeros(moves, HISTORY), leaders
    )


def with_more_histories(dynamic: Dynamic, moves: int) -> Dynamic:
    larger = new_dynamic(dynamic.models, float(dynamic.width), moves)
    larger.path_histories[: len(dynamic.path_histories)] = dynamic.path_histories
    return larger


@step
def copy_history(history: Any, copy: Any) -> None:
    """Numba would copy a whole record byte by byte."""
    copy.lm_state = history.lm_state
    copy.phrase = history.phrase
    copy.words_ahead = history.words_ahead
    copy.look_ahead = history.look_ahead
    copy.lm_cost = history.lm_cost


@step
def without_look_ahead(dynamic: Dynamic | None, index: Any, cost: float32) -> float32:
    """A move's cost without the look-ahead that will be refunded. Rivals are compared by this."""
    if dynamic is not None:
        weight = dynamic.models.alpha if dynamic.models.has_lm else float32(0)
        return float32(cost - weight * dynamic.histories[uint32(index)].look_ahead)
    return cost


@step
def _ask(models: DynamicModels, lm_state: Any, word: Any) -> tuple[float, Any]:
    """An output's cost, and the next state. A spelled word is one `<unk>`, which its first piece pays for."""
    own = np.float64(models.own_costs[word])
    kind = models.kinds[word]
    if kind == REJECTED_UNIT or lm_state == _REJECTED:
        return 0.0 if word == END else own, _REJECTED
    if kind == NEXT_PIECE:
        return own, lm_state
    if not np.isnan(own):
        backing_off, following = unknown_step(models.lm, lm_state)
        return own + backing_off if kind == FIRST_PIECE else own, following
    cost, following = lm_step(models.lm, lm_state, word)
    tokens = models.lm.tokens
    is_unknown = word != END and tokens.items[tokens.first[word]] == UNK
    return cost + models.unknown_cost * is_unknown, following


@step
def _word_cost(dynamic: Dynamic, history: Any, word: Any) -> float32:
    """Move the history on by a word of the large model."""
    slot = uint32((history.lm_state * 0x9E3779B1 + word * 0x85EBCA6B) >> 7) & (_CACHED_ANSWERS - 1)
    answer = dynamic.answers[slot]
    if answer.lm_state != history.lm_state or answer.word != word:
        cost, following = _ask(dynamic.models, history.lm_state, word)
        answer.lm_state = history.lm_state
        answer.word = word
        answer.next = following
        answer.cost = cost
    history.lm_state = answer.next
    return float32(answer.cost)


@step
def _hotword_cost(hotwords: AutomatonArrays, history: Any, word: Any) -> float32:
    cost = float32(0)
    while history.phrase and find_arc(hotwords, history.phrase, word) < 0:
        cost += hotwords.backoff_cost[history.phrase]
        history.phrase = hotwords.backoff_state[history.phrase]
    arc = find_arc(hotwords, history.phrase, word)
    if arc >= 0:
        cost += hotwords.arc_cost[arc]
        history.phrase = hotwords.arc_next[arc]
    return cost


@step
def _follow_arc(models: DynamicModels, history: Any, record: Any, label: int) -> None:
    """What every arc does to a history."""
    lm_cost = models.outputs[uint32(record)].lm_cost
    history.words_ahead += np.int32((label & HAS_OUTPUT) != 0) - np.int32(label & WORD_START)
    history.look_ahead += lm_cost
    history.lm_cost = 0 if models.has_lm else lm_cost


@step
def _follow_output(dynamic: Dynamic, history: Any, record: Any) -> float32:
    """What an arc's word does to a history. Return what is to be added to the arc's cost, at α = 1."""
    models = dynamic.models
    word = models.outputs[record].word
    change = float32(0)
    if models.has_lm:
        history.lm_cost = _word_cost(dynamic, history, word)
        change = history.lm_cost - history.look_ahead
    elif record >= models.graph_records:
        change = models.early_bonuses[word]
        history.lm_cost += change
    history.look_ahead = 0
    return float32(change + _hotword_cost(models.hotwords, history, word))


@step
def _weighted(models: DynamicModels, change: float32) -> float32:
    return float32(models.alpha * change) if change < INFINITY else INFINITY


@step
def follow_moves(count: int, work: Workspace, dynamic: Dynamic) -> None:
    """Give each emitting move its history, and charge those that output a word."""
    moves = work.moves
    models = dynamic.models
    staying = work.status[0].paths
    for index in range(staying):
        copy_history(dynamic.path_histories[index], dynamic.histories[index])
        dynamic.histories[index].lm_cost = 0
    outputs = 0
    for index in range(staying, count):
        prefetch(models.outputs, moves[uint32(index + PREFETCH_DISTANCE)].record)
        move = moves[uint32(index)]
        history = dynamic.histories[uint32(index)]
        copy_history(dynamic.path_histories[move.source], history)
        _follow_arc(models, history, move.record, move.label)
        work.shortlist[uint32(outputs)] = index
        outputs += (move.label & HAS_OUTPUT) != 0
    for item in range(outputs):
        chosen = work.shortlist[item]
        change = _follow_output(dynamic, dynamic.histories[chosen], np.int64(moves[chosen].record))
        moves[chosen].cost += _weighted(models, change)


@step
def follow_record(dynamic: Dynamic, history: Any, record: Any, label: int) -> float32:
    """Bring a history up to date with an epsilon arc. Return what is to be added to the arc's own cost."""
    models = dynamic.models
    change = float32(0)
    _follow_arc(models, history, record, label)
    if (record == models.entry) | (record == models.first_entry):
        # The path has looked ahead to words that it will not take.
        change = -history.look_ahead
        history.look_ahead = 0
        history.lm_cost = 0 if models.has_lm else change
    if label & HAS_OUTPUT:
        change += _follow_output(dynamic, history, np.int64(record))
    return _weighted(models, change)


@step
def may_enter_hotwords(dynamic: Dynamic, index: Any, label: int) -> bool:
    models = dynamic.models
    is_between_words = dynamic.histories[index].words_ahead == 0 or not models.counts_words
    return bool((label & models.entry_bits) != 0 and is_between_words)


@step
def _leader_of(dynamic: Dynamic, state: Any, mask: Any) -> Any:
    return dynamic.leaders[uint32(state >> 1 & mask)]


@step
def note_in_state(dynamic: Dynamic, state: Any, cost: float32, mask: Any) -> None:
    leader = _leader_of(dynamic, state, mask)
    is_better = cost < leader.cost
    leader.state = leader.state + is_better * (np.int64(state) - leader.state)
    leader.cost = cost if is_better else leader.cost


@step
def is_behind_in_state(dynamic: Dynamic, state: Any, cost: float32, mask: Any) -> bool:
    """Whether LM state pruning removes a move. Of two states that share a slot, only the better is pruned."""
    leader = _leader_of(dynamic, state, mask)
    return bool((leader.state == state) & (cost > leader.cost + dynamic.width))


@step
def prune_by_state(work: Workspace, dynamic: Dynamic) -> None:
    """Paths in one state differ only in what the LM will say next, so few need stay."""
    status = work.status[0]
    mask = status.bucket_mask
    best = INFINITY
    for slot in range(mask + 1):
        dynamic.leaders[slot].state = 0
        dynamic.leaders[slot].cost = INFINITY
    for index in range(status.emitting_moves):
        move = work.moves[index]
        note_in_state(dynamic, move.state, move.cost, mask)
        best = min(best, move.cost)
    for index in range(status.emitting_moves):
        move = work.moves[index]
        move.cost += _PENALTIES[int(is_behind_in_state(dynamic, move.state, move.cost, mask))]
    status.best = status.best_emitting = best


@kernel
def ending_costs(dynamic: Dynamic, paths: int, is_final: bool) -> Float32:
    """[path, 2], at α = 1: the large model's cost of ending here, and the refund of an unfinished phrase."""
    costs = np.zeros((paths, 2), np.float32)
    history = dynamic.histories[0]
    for path in range(paths):
        dynamic.histories[0] = dynamic.path_histories[path]
        if is_final and dynamic.models.has_lm:
            costs[path, 0] = _word_cost(dynamic, history, END)
        costs[path, 1] = _hotword_cost(dynamic.models.hotwords, history, END)
    return costs
