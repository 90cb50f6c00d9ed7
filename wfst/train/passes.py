"""Viterbi training of the three kinds of HMM, as a list of passes over a corpus.

A pass aligns the corpus with the current parameters, and then updates them once or a few times from
that alignment: aligning costs far more than an update.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from wfst.acoustic.discrete import Discrete, learn_codebooks
from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.kaldi_cepstra import stream_sizes
from wfst.acoustic.model import Defaults
from wfst.acoustic.store import Parameters
from wfst.alignment.state_path import StatePath
from wfst.arrays import Float32
from wfst.train import mixture_estimation
from wfst.train.discriminant import count_scatter, discriminant_projection
from wfst.train.monophones import count_durations, with_durations
from wfst.train.tying import count_contexts, tie_states

# Chosen on AN4's training speakers, some of them set aside.
DEFAULTS = {
    "discrete": Defaults(alpha=6.0, word_penalty=10.0, beam=100.0, max_active=10000),
    "monophone": Defaults(alpha=12.0, word_penalty=15.0, beam=200.0, max_active=10000),
    "triphone": Defaults(alpha=17.0, word_penalty=10.0, beam=250.0, max_active=10000),
}
KINDS = tuple(DEFAULTS)

_CODEBOOK_SAMPLE = 100_000  # frames
_DISCRIMINANTS = 39
_ANNEALING_SCALES = np.geomspace(0.05, 0.5, 12).tolist()


Measure = Callable[[Float32, StatePath], tuple[Any, ...]]


class TrainingData(Protocol):
    @property
    def num_frames(self) -> int: ...

    def draw_paths(self, parameters: Parameters, scale: float, seed: int) -> None:
        """Replace the alignment by a random one."""

    def sum(self, measure: Measure) -> tuple[Any, ...]:
        """Add up the measures of each batch of spliced frames, with its path in the latest alignment."""


class Sizes(NamedTuple):
    """Upper limits: a state with few frames gets less than its share."""

    states: int
    gaussians: int
    codewords: int


def default_sizes(kind: str, frames: int) -> Sizes:
    """40 minutes of speech get about 270 tied states and 3,700 Gaussians; 100 hours, 2,500 and 57,000."""
    return Sizes(
        states=round(frames**0.45),
        gaussians=round(frames**0.55 * (4 if kind == "triphone" else 3)),
        codewords=int(np.clip(2 ** np.round(np.log2(frames**0.5 / 2)), 16, 256)),
    )


def initial_parameters(hmms: HmmSet, projection: Float32) -> Parameters:
    """Every state alike."""
    alike = mixture_estimation.single_gaussians(np.zeros((hmms.width, 2 * projection.shape[2] + 1)))
    return Parameters(hmms, projection, alike)


Update = Callable[[TrainingData, Parameters, np.random.Generator], Parameters]


class Pass(NamedTuple):
    name: str
    updates: list[Update]


def schedule(kind: str, sizes: Sizes) -> list[Pass]:
    """The passes for a kind of model. The first has no model to align with, and shares the frames evenly."""
    annealing = (partial(_anneal, scale=scale) for scale in _ANNEALING_SCALES)
    passes = [Pass("flat start", [_reestimate, *annealing]), *[Pass("monophones", [_reestimate])] * 4]
    if kind == "monophone":
        return passes + _growing("monophones", sizes.gaussians, 8)
    # A few Gaussians a state find the alignment from which the other two kinds start.
    passes += _growing("monophones", sizes.gaussians // 6, 3)
    if kind == "discrete":
        passes.append(Pass("codebooks", [partial(_make_discrete, size=sizes.codewords), _reestimate]))
        return passes + [Pass("discrete states", [_reestimate])] * 3
    passes.append(Pass("decision trees", [partial(_make_triphones, states=sizes.states)]))
    return passes + _growing("triphones", sizes.gaussians, 4)


def _growing(name: str, gaussians: int, steps: int) -> list[Pass]:
    """Passes that split Gaussians and let them settle, and a last one that only settles."""
    growths = (partial(_reestimate, gaussians=gaussians * (step + 1) // steps) for step in range(steps))
    passes = [Pass(name, [grow, _reestimate, _reestimate, _reestimate]) for grow in growths]
    return [*passes, Pass(name, [_reestimate, _reestimate])]


def _reestimate(
    corpus: TrainingData, parameters: Parameters, random: np.random.Generator, gaussians: int = 0
) -> Parameters:
    hmms, projection, emissions = parameters
    count = (
        emissions.count
        if isinstance(emissions, Discrete)
        else partial(mixture_estimation.accumulate, emissions)
    )

    def measure(spliced: Float32, path: StatePath) -> tuple[Any, ...]:
        return count(parameters.features(spliced), path.column), count_durations(path, len(hmms.phones))

    statistics, durations = corpus.sum(measure)
    if isinstance(emissions, Discrete):
        return Parameters(with_durations(hmms, durations), projection, emissions.reestimate(statistics))
    state_frames = np.add.reduceat(statistics[:, -1], emissions.first[:-1])
    mixtures = mixture_estimation.estimate(emissions.first, statistics)
    mixtures = mixture_estimation.grow(mixtures, state_frames, gaussians, random)
    return Parameters(with_durations(hmms, durations), projection, mixtures)


def _anneal(
    corpus: TrainingData, parameters: Parameters, random: np.random.Generator, scale: float
) -> Parameters:
    corpus.draw_paths(parameters, scale, int(random.integers(2**32)))
    return _reestimate(corpus, parameters, random)


def _make_discrete(
    corpus: TrainingData, parameters: Parameters, random: np.random.Generator, size: int
) -> Parameters:
    hmms = parameters.hmms
    stride = 1 + corpus.num_frames // _CODEBOOK_SAMPLE
    # The sum of lists is their concatenation.
    (parts,) = corpus.sum(lambda spliced, _: ([parameters.features(spliced[::stride])],))
    sample = np.concatenate(parts)
    scale = 1 / (sample.std(axis=0) + np.float32(1e-6))
    streams = stream_sizes(parameters.projection.shape[1])
    discrete = learn_codebooks(sample * scale, streams, size, hmms.width, random)
    return Parameters(hmms, parameters.projection * scale, discrete)


def _make_triphones(
    corpus: TrainingData, parameters: Parameters, _: np.random.Generator, states: int
) -> Parameters:
    hmms = parameters.hmms
    (scatter,) = corpus.sum(lambda spliced, path: (count_scatter(spliced, path.column, hmms.width),))
    projection = discriminant_projection(scatter, _DISCRIMINANTS)
    (seen,) = corpus.sum(lambda spliced, path: (count_contexts(hmms, spliced @ projection, path),))
    triphones, moments = tie_states(hmms, seen, states)
    shape = (*parameters.projection.shape[:2], -1)
    return Parameters(triphones, projection.reshape(shape), mixture_estimation.single_gaussians(moments))
