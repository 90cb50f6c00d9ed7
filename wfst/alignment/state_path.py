"""The HMM state of each frame of an alignment."""

from typing import NamedTuple

import numpy as np

from wfst.arrays import Bool, Int32


class StatePath(NamedTuple):
    """An alignment: an entry for each frame."""

    column: Int32
    state: Int32
    phone: Int32
    position: Int32  # in the word; more than SINGLE in a pause between words
    starts_state: Bool
    starts_utterance: Bool  # A path may run through several, one after another.

    @property
    def starts_phone(self) -> Bool:
        return np.asarray(self.starts_state & (self.state == 0))

    def neighbours(self, silence: int) -> tuple[Int32, Int32]:
        """The phones to the left and to the right of each frame's."""
        phones = self.phone[self.starts_phone]
        is_first = self.starts_utterance[self.starts_phone]
        left = np.where(is_first, silence, np.roll(phones, 1))
        right = np.roll(np.where(is_first, silence, phones), -1)
        index = np.cumsum(self.starts_phone) - 1
        return left[index], right[index]


def state_path(labels: Int32, column: Int32, state: Int32, phone: Int32, position: Int32) -> StatePath:
    """The path of one utterance, from labels that change whenever the state does."""
    return StatePath(
        column, state, phone, position, np.diff(labels, prepend=-1) != 0, np.arange(len(labels)) == 0
    )
