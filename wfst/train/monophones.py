"""The HMMs that wfst trains, three states to a phone, and paths through them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wfst.acoustic.hmm_set import SINGLE, HmmSet
from wfst.alignment.state_path import StatePath, state_path
from wfst.arrays import Bool, Float32, Float64
from wfst.errors import WfstError

STATES = 3
SILENCE = "SIL"

_QUIET_SHARE = 0.25  # of the way from an utterance's quiet frames to its loud ones
_PAUSE_FRAMES = 15


def monophone_hmms(lexicon_phones: Sequence[str]) -> HmmSet:
    """An HMM for each phone, and one for silence unless the lexicon has it."""
    silence = next((name for name in (SILENCE, SILENCE.lower()) if name in lexicon_phones), SILENCE)
    phones = (silence, *sorted(set(lexicon_phones) - {silence}))
    each = np.arange(len(phones), dtype=np.int32)
    columns = np.arange(len(phones) * STATES, dtype=np.int32).reshape(-1, STATES)
    transitions = _transitions(np.zeros((2, *columns.shape)))
    return HmmSet(phones, 0, (), each.reshape(1, 1, -1, 1), columns, each, transitions, columns.size)


def count_durations(path: StatePath, num_phones: int) -> Float64:
    """The frames spent in each [phone, state], and below them the visits paid to it."""
    cell = path.phone * STATES + path.state
    cells = num_phones * STATES
    counts = [np.bincount(cell, minlength=cells), np.bincount(cell[path.starts_state], minlength=cells)]
    return np.array(counts, np.float64).reshape(2, num_phones, STATES)


def with_durations(hmms: HmmSet, durations: Float64) -> HmmSet:
    """Estimate each phone's transitions, which its triphones share."""
    return replace(hmms, transitions=_transitions(durations))


def even_path(hmms: HmmSet, phones: Sequence[int], energy: Float32) -> StatePath:
    """The flat start: long quiet stretches are silence, and the phones share the other frames equally."""
    if len(energy) < STATES * max(len(phones), 1):
        raise WfstError(f"its {len(energy)} frames are too few for its {len(phones)} phones")
    speech = ~_pauses(energy) if phones else np.zeros(len(energy), np.bool_)
    if speech.sum() < STATES * len(phones):
        speech[:] = True
    phone = np.full(len(energy), hmms.silence, np.int32)
    state = np.zeros(len(energy), np.int32)
    for run in np.split(np.arange(len(energy)), np.flatnonzero(np.diff(speech)) + 1):
        state[run] = np.arange(len(run)) * STATES // len(run)
    if phones:
        index, state[speech] = np.divmod(
            np.arange(speech.sum()) * STATES * len(phones) // speech.sum(), STATES
        )
        phone[speech] = np.array(phones)[index]
    column = hmms.columns[phone, state]
    return state_path(column, column, state, phone, np.full_like(phone, SINGLE))


def _pauses(energy: Float32) -> Bool:
    low, high = np.percentile(energy, [5, 95])
    quiet = energy < low + _QUIET_SHARE * (high - low)
    run = np.cumsum(np.diff(quiet, prepend=quiet[0]))
    return np.asarray(quiet & ((np.bincount(run)[run] >= _PAUSE_FRAMES) | (run == 0) | (run == run[-1])))


def _transitions(durations: Float64) -> Float32:
    frames, visits = durations
    leave = (visits + 1) / (frames + 3)  # A phone never seen stays three frames in each state.
    costs = np.full((len(frames), STATES, STATES + 1), np.inf, np.float32)
    state = np.arange(STATES)
    costs[:, state, state] = -np.log1p(-leave)
    costs[:, state, state + 1] = -np.log(leave)
    return costs
