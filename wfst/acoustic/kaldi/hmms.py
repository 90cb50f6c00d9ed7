"""What a graph needs to know of a Kaldi model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wfst.acoustic.kaldi.phones import POSITION_SUFFIXES, at_position, variants_of
from wfst.acoustic.kaldi.transitions import Transitions
from wfst.acoustic.kaldi.tree import Tree, parse_tree
from wfst.arrays import Int64
from wfst.errors import InputError, StrPath

SILENCE_PROBABILITY = 0.5  # of Kaldi's prepare_lang.sh


@dataclass(frozen=True, eq=False)
class KaldiHmms:
    """As `HmmSet`, for any topology and any width of context."""

    transitions: Transitions
    tree: Tree
    stored_tree: bytes  # as in the file
    table: tuple[str, ...]  # Kaldi's phones by number; "" where the model has no such phone
    silence: int  # among `phones`; -1 while it is unknown
    acoustic_scale: float  # Kaldi's usual one. We keep the scores as they are, and divide costs by it.
    self_loop_scale: float
    silence_probability: float | None = SILENCE_PROBABILITY

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """Without their positions, as a lexicon has them."""
        return tuple(variants_of(self.table))

    @property
    def width(self) -> int:
        return self.transitions.num_pdfs

    @property
    def has_positions(self) -> bool:
        return len(self.phones) < sum(map(bool, self.table[1:]))

    @cached_property
    def numbers(self) -> Int64:
        """[phone, position] -> Kaldi's phone. A position that the model lacks takes another."""
        number = {name: at for at, name in enumerate(self.table)}
        rows = [
            [number.get(at_position(phone, end, variants), number[variants[-1]]) for end in POSITION_SUFFIXES]
            for phone, variants in variants_of(self.table).items()
        ]
        return np.array(rows)


def fitted_tree(data: bytes, path: StrPath, transitions: Transitions) -> Tree:
    classes = (max(state[:2]) for states in transitions.topology.values() for state in states)
    tree = parse_tree(data, path, max(*transitions.topology, *classes) + 1)
    if tree.num_pdfs != transitions.num_pdfs:
        cause = f"it has {tree.num_pdfs:,} pdfs, and final.mdl has {transitions.num_pdfs:,}"
        raise InputError(path, cause, "give the tree that the model was trained with")
    return tree


def fitted_table(table: Sequence[str], path: StrPath, transitions: Transitions) -> tuple[str, ...]:
    """A phones.txt less its disambiguation symbols, if it can be this model's."""
    named = {at for at, name in enumerate(table) if at and name and not name.startswith("#")}
    if named != transitions.topology.keys() or len({table[at] for at in named}) < len(named):
        cause = f"it names {len(named)} phones, and final.mdl has {len(transitions.topology)} others"
        raise InputError(path, cause, "give the phones.txt that the model was trained with")
    return tuple(table[at] if at in named else "" for at in range(max(named) + 1))
