"""The recipe, H∘C∘L∘G, with a check after each stage."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.acoustic.model import Inventory
from wfst.compiler.ctc import ctc_units
from wfst.compiler.direct.branching import open_hmms
from wfst.compiler.direct.compose import add_self_loops, apply_context
from wfst.compiler.direct.network import Network
from wfst.compiler.direct.spell import spell
from wfst.compiler.hmm import hmm_units
from wfst.compiler.lexicon import Speller
from wfst.compiler.units import Units
from wfst.errors import WfstError
from wfst.fst.arrays import FstArrays
from wfst.lexicon.pronunciations import Lexicon
from wfst.lexicon.tokens import Tokens
from wfst.memory import check_room
from wfst.progress import progress

Stage = Callable[[Network], Network]


@contextmanager
def timed(seconds: dict[str, float], stage: str) -> Iterator[None]:
    """Record how long a stage takes."""
    began = time.perf_counter()
    yield
    seconds[stage] = round(seconds.get(stage, 0.0) + time.perf_counter() - began, 3)


def speller_and_units(
    words: Sequence[str], lexicon: Lexicon, subwords: bool, model: Inventory, compact: bool
) -> tuple[Speller, Units]:
    """L, and the C and H that go with it."""
    if not isinstance(model, KaldiHmms):
        units = ctc_units(model, compact) if isinstance(model, Tokens) else hmm_units(model)
        return Speller(words, lexicon, units.alphabet, subwords), units
    from wfst.compiler.kaldi.units import kaldi_alphabet, kaldi_units

    if subwords and model.has_positions:
        raise WfstError(
            "this Kaldi model's phones know their place in the word, and a piece of a word does not. "
            "Give a language model of whole words."
        )
    speller = Speller(words, lexicon, kaldi_alphabet(model), subwords)
    return speller, kaldi_units(model, [spelling for each in speller.by_label for spelling in each])


def compile_network(grammar: FstArrays, speller: Speller, units: Units, seconds: dict[str, float]) -> Network:
    """The whole graph, not yet weighted. Each stage's time goes into `seconds`."""
    stages = unit_stages(units)
    with progress("Compiling the graph", len(stages) + 1) as advance:
        with timed(seconds, "L"):
            check_room(expected_arcs(grammar, speller, units))
            network = checked(speller(grammar), "L")
        for name, stage in stages.items():
            advance(1)
            with timed(seconds, name):
                network = checked(stage(network), name)
    return network


def unit_stages(units: Units) -> dict[str, Stage]:
    """The steps from L∘G to the finished graph, in order."""
    context = units.context
    states = units.states
    stages: dict[str, Stage] = {}
    if context is not None:
        stages["C"] = lambda network: apply_context(network, context)
    if states is not None:
        # Summing over several routes through one HMM would count its LM probability as often.
        has_one_route = bool(np.diff(states.first_spelling).max() == 1)
        stages["H"] = lambda network: spell(network, states, in_log=has_one_route)
    stages["self-loops"] = lambda network: with_self_loops(network, units)
    return stages


def with_self_loops(network: Network, units: Units) -> Network:
    if units.branching is not None:
        network = open_hmms(network, units.branching)
    return add_self_loops(network, units.loops)


def expected_arcs(grammar: FstArrays, speller: Speller, units: Units) -> float:
    """A low estimate: half the spelled arcs are shared, and each HMM state costs an arc and a loop."""
    spelled = speller.spellings.size[grammar.arcs["ilabel"]].sum() / 2
    states = 2.0 if units.states is None else np.diff(units.states.first_symbol).mean() - 1
    return float(spelled * 2 * states)


def checked(network: Network, stage: str) -> Network:
    if not (network.final < np.inf).any() or not network.arcs["word"].any():
        raise WfstError(
            f"no sentence is left in the graph after applying {stage}. "
            "Check that the lexicon covers the words of at least one whole sentence."
        )
    if not np.isfinite(network.arcs["lm"].sum(dtype=np.float64) + network.arcs["cost"].sum(dtype=np.float64)):
        raise WfstError(f"a weight is not a number after applying {stage}. Check the costs in its inputs.")
    return network
