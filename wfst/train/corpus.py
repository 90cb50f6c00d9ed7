"""A training corpus with its latest alignment, both on disk, worked on in shards.

The shards depend on the corpus alone and are added in order, so the number of workers does not change a sum.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst.acoustic.store import Parameters
from wfst.alignment.state_path import StatePath
from wfst.alignment.transcript_graph import TranscriptCompiler, TranscriptGraph
from wfst.alignment.viterbi import best_path
from wfst.arrays import Int32
from wfst.errors import WfstError
from wfst.files.container import read_arrays, write_arrays
from wfst.graph.graph import Labels
from wfst.lexicon.pronunciations import Lexicon
from wfst.train.annealing import drawn_path
from wfst.train.feature_cache import Cached
from wfst.train.monophones import even_path
from wfst.train.passes import Measure
from wfst.train.processes import Map

_BATCH_FRAMES = 10_000  # in memory at once
# A shard repays the sending of a model to a worker.
_SHARD_BATCHES = 3
_MOST_SHARDS = 64
_BLOCK_FRAMES = 1024
_ANNEALING_FRAMES = 500_000


class Example(NamedTuple):
    id: str
    words: Sequence[str]
    frames: Cached


class _StoredBatch(NamedTuple):
    examples: list[Example]
    file: Path  # for their paths


class _Shard(NamedTuple):
    batches: list[_StoredBatch]
    lexicon: Lexicon


Align = Callable[[Example], tuple[StatePath, float]]
MakeAligner = Callable[[Parameters, Lexicon], Align]


class TrainingCorpus:
    def __init__(
        self, examples: Sequence[Example], lexicon: Lexicon, folder: Path, map_shards: Map = map
    ) -> None:
        """Alignments are written to `folder`."""
        self._map = map_shards
        lengths = [each.frames.num_frames for each in examples]
        self.num_frames = sum(lengths)
        groups: dict[int, list[Example]] = {}
        for each, number in zip(examples, (np.cumsum(lengths) // _BATCH_FRAMES).tolist(), strict=True):
            groups.setdefault(number, []).append(each)
        batches = [_StoredBatch(group, folder / f"paths-{number}") for number, group in groups.items()]
        # A power of two shares out evenly among most numbers of cores.
        count = 2 ** int(np.log2(np.clip(len(batches) / _SHARD_BATCHES, 1, _MOST_SHARDS)))
        self._shards = [_shard(batches[first::count], lexicon) for first in range(count)]
        self._aligned: list[list[_StoredBatch]] = []

    def align(self, parameters: Parameters, evenly: bool) -> tuple[float, dict[str, str]]:
        """Return the log-likelihood a frame, and the reason for each utterance that has no path."""
        return self._align(_even_aligner if evenly else _viterbi_aligner, parameters, self._shards)

    def draw_paths(self, parameters: Parameters, scale: float, seed: int) -> None:
        """Align at random, by log-likelihoods times `scale`. Of a large corpus, a part is enough."""
        shards = self._shards[: max(2, len(self._shards) * _ANNEALING_FRAMES // self.num_frames)]
        self._align(partial(_random_aligner, scale, seed), parameters, shards)
        if not self._aligned:
            self.align(parameters, evenly=True)

    def _align(
        self, make_aligner: MakeAligner, parameters: Parameters, shards: list[_Shard]
    ) -> tuple[float, dict[str, str]]:
        work = partial(_align_shard, make_aligner, parameters)
        aligned, costs, failures = zip(*self._map(work, shards), strict=True)
        self._aligned = [batches for batches in aligned if batches]
        frames = sum(
            each.frames.num_frames for shard in aligned for batch in shard for each in batch.examples
        )
        return -sum(costs) / max(frames, 1), reduce(operator.or_, failures)

    def sum(self, measure: Measure) -> tuple[Any, ...]:
        return _total(self._map(partial(_measure_shard, measure), self._aligned))


def _shard(batches: list[_StoredBatch], lexicon: Lexicon) -> _Shard:
    words = {word for batch in batches for each in batch.examples for word in each.words}
    return _Shard(batches, lexicon.for_words(sorted(words)))


def _total(measures: Iterable[tuple[Any, ...]]) -> tuple[Any, ...]:
    return reduce(lambda totals, more: tuple(map(operator.add, totals, more)), measures)


def _measure_shard(measure: Measure, batches: list[_StoredBatch]) -> tuple[Any, ...]:
    def measure_batch(batch: _StoredBatch) -> tuple[Any, ...]:
        spliced = np.concatenate([each.frames.spliced() for each in batch.examples])
        return measure(spliced, StatePath(**read_arrays(batch.file, "paths").arrays))

    return _total(map(measure_batch, batches))


def _align_shard(
    make_aligner: MakeAligner, parameters: Parameters, shard: _Shard
) -> tuple[list[_StoredBatch], float, dict[str, str]]:
    """Write the paths. Return the batches of examples that have one, their cost, and why others have none."""
    align = make_aligner(parameters, shard.lexicon)
    aligned = []
    total = 0.0
    failed = {}
    for examples, file in shard.batches:
        paths = []
        for each in examples:
            try:
                path, cost = align(each)
            except WfstError as error:
                failed[each.id] = str(error)
                continue
            paths.append(path)
            total += cost
        if paths:
            joined = StatePath(*map(np.concatenate, zip(*paths, strict=True)))
            write_arrays(file, "paths", 1, {}, joined._asdict())
            aligned.append(_StoredBatch([each for each in examples if each.id not in failed], file))
    return aligned, total, failed


def _likeliest_phones(parameters: Parameters, lexicon: Lexicon) -> dict[str, list[int]]:
    number_of = {phone: number for number, phone in enumerate(parameters.hmms.phones)}
    return {
        word: [number_of[phone] for phone in min(variants, key=lambda variant: variant.cost).phones]
        for word, variants in lexicon.entries.items()
    }


def _even_aligner(parameters: Parameters, lexicon: Lexicon) -> Align:
    phones_of = _likeliest_phones(parameters, lexicon)

    def align(example: Example) -> tuple[StatePath, float]:
        phones = [phone for word in example.words for phone in phones_of[word]]
        return even_path(parameters.hmms, phones, example.frames.cepstra()[:, 0]), 0.0

    return align


def _random_aligner(scale: float, seed: int, parameters: Parameters, lexicon: Lexicon) -> Align:
    phones_of = _likeliest_phones(parameters, lexicon)

    def align(example: Example) -> tuple[StatePath, float]:
        scores = parameters.emissions.score(parameters.features(example.frames.spliced())) * np.float32(scale)
        random = np.random.default_rng([seed, example.frames.first_frame])
        return drawn_path(parameters.hmms, [phones_of[word] for word in example.words], scores, random), 0.0

    return align


def _viterbi_aligner(parameters: Parameters, lexicon: Lexicon) -> Align:
    compiler = TranscriptCompiler(parameters.hmms, lexicon)

    def align(example: Example) -> tuple[StatePath, float]:
        transcript, states = _narrowed(compiler.compile(example.words))
        emissions = parameters.emissions.select(states)
        features = parameters.features(example.frames.spliced())
        blocks = np.split(features, range(_BLOCK_FRAMES, len(features), _BLOCK_FRAMES))
        path, cost = best_path(transcript, lambda: map(emissions.score, blocks))
        return path._replace(column=states[path.column]), cost

    return align


def _narrowed(transcript: TranscriptGraph) -> tuple[TranscriptGraph, Int32]:
    """The graph with a column for only the states that it uses, and those states."""
    graph = transcript.graph
    states, columns = np.unique(graph.labels.column[1:], return_inverse=True)
    labels = Labels(np.concatenate([[-1], columns]).astype(np.int32), graph.labels.place)
    narrow = replace(graph, labels=labels, info=replace(graph.info, width=len(states)))
    return transcript._replace(graph=narrow), states
