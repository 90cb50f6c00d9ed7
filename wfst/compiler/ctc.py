"""The CTC topologies: a token may repeat, and blanks may follow it.

In the standard topology two equal tokens need a blank between them. The compact one drops that rule, so a
state need not remember the last token, and its size is linear in the number of tokens.
"""

import numpy as np

from wfst.compiler.direct.compose import Loops
from wfst.compiler.units import (
    BETWEEN_WORDS,
    FIRST_SYMBOL,
    UnitAlphabet,
    Units,
    places,
    symbol_of,
    units_and_positions,
)
from wfst.graph.graph import Labels
from wfst.lexicon.tokens import Tokens


def ctc_units(tokens: Tokens, compact: bool) -> Units:
    """The symbols of L∘G serve as input labels. The blank takes the label of a pause."""
    width = len(tokens.names)
    token, position = units_and_positions(width)
    column = np.concatenate(([-1, tokens.blank], token)).astype(np.int32)  # UTTERANCE_END is never read.
    place = np.concatenate((np.zeros(FIRST_SYMBOL), places(position, True, True))).astype(np.uint8)
    # The contexts of `Loops`: first the labels, then one for each "token t, and then an epsilon arc".
    last_token = np.concatenate((column, np.arange(width, dtype=np.int32)))
    is_remembered = (last_token >= 0) & (last_token != tokens.blank) & (not compact)
    loops = Loops(
        cost=np.concatenate((np.where(column >= 0, 0, np.inf), np.full(width, np.inf))).astype(np.float32),
        label=np.arange(len(column), dtype=np.int32),
        column=column,
        barred=np.where(is_remembered, last_token, -2).astype(np.int32),
        after_epsilon=np.where(is_remembered, len(column) + last_token, 0).astype(np.int32),
        blank=symbol_of(tokens.blank, BETWEEN_WORDS),
    )
    names = tuple("" if number == tokens.blank else name for number, name in enumerate(tokens.names))
    is_required = tokens.separator is not None
    pause = tokens.separator if is_required else tokens.silence
    alphabet = UnitAlphabet(names, pause, is_required, ends_pieces=True)
    return Units(alphabet, None, None, loops, Labels(column, place), width, np.arange(len(column)))
