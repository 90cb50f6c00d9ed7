"""Kaldi's transition model, with which `final.mdl` begins.

A transition-state is one state of one phone's HMM, with its pdfs. Each of its transitions has a
transition-id, which is what Kaldi's graphs read.
"""

import mmap
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.reader import KaldiReader, reading
from wfst.arrays import Bool, Float64, Int64
from wfst.errors import InputError, StrPath
from wfst.fst.arrays import runs

EXIT = -1  # in place of the next state
_NO_PDF = -1
_MOST_PHONES = 10_000
_MOST_STATES = 100  # of one HMM, and as many pdf classes
_MOST_PDFS = 1 << 20


class TopologyState(NamedTuple):
    forward_class: int  # the pdf class of the transitions that leave it
    loop_class: int
    targets: tuple[int, ...]


Topology = dict[int, list[TopologyState]]  # by phone. The last state of each is the exit.


@dataclass(frozen=True, eq=False)
class Transitions:
    """The arrays from `owner` on are by transition-id, and their entry 0 means nothing."""

    topology: Topology
    tuples: Int64  # by transition-state: phone, HMM state, forward pdf and self-loop pdf
    owner: Int64  # the transition-state
    target: Int64  # the next HMM state, or EXIT
    log_probability: Float64
    stored: bytes  # as in the file
    is_gmm: bool

    @cached_property
    def phone(self) -> Int64:
        return self.tuples[:, 0][self.owner]

    @cached_property
    def state(self) -> Int64:
        return self.tuples[:, 1][self.owner]

    @cached_property
    def is_loop(self) -> Bool:
        return np.asarray(self.target == self.state)

    @cached_property
    def pdf(self) -> Int64:
        return np.asarray(self.tuples[self.owner, 2 + self.is_loop])

    @cached_property
    def loop(self) -> Int64:
        """The self-loop of the same transition-state, or 0."""
        by_owner = np.zeros(len(self.tuples), np.int64)
        by_owner[self.owner[self.is_loop]] = np.flatnonzero(self.is_loop)
        return by_owner[self.owner]

    @cached_property
    def can_leave(self) -> Bool:
        """Whether the transition-state has a transition to the exit."""
        return np.asarray(np.bincount(self.owner[1:], self.target[1:] == EXIT)[self.owner] > 0)

    @property
    def num_pdfs(self) -> int:
        return int(self.tuples[:, 2:].max()) + 1

    @property
    def is_chain(self) -> bool:
        """A chain model's phone has one pdf for its first frame, and another for the rest."""
        firsts = (states[0] for states in self.topology.values())
        return all(first.forward_class != first.loop_class or 0 not in first.targets for first in firsts)

    def costs(self, self_loop_scale: float) -> Float64:
        """As in Kaldi's graphs: the choice to stay or leave is scaled, and that of where to go is not."""
        staying = np.where(self.loop > 0, np.exp(self.log_probability[self.loop]), 0)
        leaving = np.log(np.maximum(1 - staying, 1e-10))
        forward = self.log_probability - leaving + self_loop_scale * leaving
        return -np.where(self.is_loop, self_loop_scale * self.log_probability, forward)

    def find(self, tuples: Int64) -> Int64:
        """The transition-state of each row, or -1."""
        own = _keys(self.tuples)
        order = np.argsort(own)
        found = order[np.minimum(np.searchsorted(own[order], _keys(tuples)), len(own) - 1)]
        return np.where((self.tuples[found] == tuples).all(axis=1), found, -1)


def _keys(tuples: Int64) -> Int64:
    phone, state, forward, loop = tuples.T
    return np.asarray(((phone * _MOST_STATES + state) * _MOST_PDFS + forward) * _MOST_PDFS + loop)


def parse_transitions(data: bytes | mmap.mmap, path: StrPath) -> Transitions:
    """The network or the mixtures that follow are not read."""
    with reading(data, path, "a Kaldi model") as reader:
        reader.expect("<TransitionModel>")
        reader.expect("<Topology>")
        topology = _binary_topology(reader) if reader.is_binary else _text_topology(reader)
        _check_topology(topology, path)
        tuples = _tuples(reader)
        reader.expect("<LogProbs>")
        log_probability = reader.reals().astype(np.float64)
        reader.expect("</LogProbs>")
        reader.expect("</TransitionModel>")
        targets = [_targets(topology[phone], state) for phone, state in tuples[:, :2].tolist()]
        owner = runs(np.array([len(each) for each in targets]))[0]
        if len(log_probability) != len(owner) + 1 or not np.isfinite(log_probability).all():
            raise ValueError("its probabilities do not fit its transitions")
        if topology.keys() - set(tuples[:, 0].tolist()):
            raise ValueError("a phone has no states")
    target = np.array([EXIT, *(state for each in targets for state in each)])
    is_gmm = data[reader.position : reader.position + 20].lstrip().startswith(b"<DIMENSION>")
    stored = bytes(data[: reader.position])
    return Transitions(topology, tuples, np.insert(owner, 0, 0), target, log_probability, stored, is_gmm)


def _targets(states: list[TopologyState], state: int) -> list[int]:
    return [EXIT if target == len(states) - 1 else target for target in states[:-1][state].targets]


def _tuples(reader: KaldiReader) -> Int64:
    name = reader.token()
    width = {"<Triples>": 3, "<Tuples>": 4}[name]
    numbers = [reader.integer() for _ in range(width * reader.integer())]
    reader.expect(name.replace("<", "</"))
    tuples = np.array(numbers, np.int64).reshape(-1, width)[:, [0, 1, 2, width - 1]]
    if not len(tuples) or tuples.min() < 0 or tuples.max() >= _MOST_PDFS:
        raise ValueError("a pdf is out of range")
    return tuples


def _binary_topology(reader: KaldiReader) -> Topology:
    phones = reader.integers().tolist()
    entry_of = reader.integers().tolist()
    size = reader.integer()
    has_loop_classes = size == -1

    def read_state() -> TopologyState:
        forward_class = reader.integer()
        loop_class = reader.integer() if has_loop_classes else forward_class
        transitions = [(reader.integer(), reader.real()) for _ in range(reader.integer())]
        return TopologyState(forward_class, loop_class, tuple(target for target, _ in transitions))

    size = reader.integer() if has_loop_classes else size
    entries = [[read_state() for _ in range(reader.integer())] for _ in range(size)]
    reader.expect("</Topology>")
    return {phone: entries[entry_of[phone]] for phone in phones}


def _text_topology(reader: KaldiReader) -> Topology:
    topology: Topology = {}
    while reader.token() == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        phones = map(int, reader.until("</ForPhones>"))
        states = []
        while reader.token() == "<State>":
            states.append(_text_state(reader.until("</State>")))
        topology |= dict.fromkeys(phones, states)
    return topology


def _text_state(tokens: list[str]) -> TopologyState:
    def after(*names: str) -> list[int]:
        return [int(tokens[at + 1]) for at, token in enumerate(tokens) if token in names]

    classes = after("<PdfClass>", "<ForwardPdfClass>", "<SelfLoopPdfClass>") or [_NO_PDF]
    return TopologyState(classes[0], classes[-1], tuple(after("<Transition>")))


def _check_topology(topology: Topology, path: StrPath) -> None:
    if not topology or not 0 < min(topology) <= max(topology) <= _MOST_PHONES:
        raise ValueError("a phone is out of range")
    for phone, states in topology.items():
        if not 2 <= len(states) <= _MOST_STATES:
            raise ValueError(f"phone {phone} has {len(states)} states")
        for number, state in enumerate(states[:-1]):
            onward = set(state.targets) - {number}
            if not onward or not onward <= set(range(len(states))) or max(state[:2]) >= _MOST_STATES:
                raise ValueError(f"state {number} of phone {phone} leads nowhere")
            if min(state[:2]) < 0 or 0 in onward:
                cause = f"the HMM of phone {phone} returns to its first state, or has a state with no pdf"
                raise InputError(path, cause, "export a lang folder, and run Kaldi's mkgraph.sh on it")
