"""The scores that a graph needs for an utterance, from its acoustic model or from a file."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.scores import fit_scores
from wfst.data.utterance import Utterance
from wfst.errors import InputError, StrPath, WfstError
from wfst.graph.graph import Graph
from wfst.parallel import attempting, available_cores, map_in_threads, reporting, until_stopped
from wfst.progress import Advance, log, progress

if TYPE_CHECKING:
    from wfst.acoustic.model import AcousticModel

Source = StrPath | Utterance | Audio | AudioBlocks | ArrayLike
Outcome = TypeVar("Outcome")

_BLOCK_FRAMES = 4096


class ModelError(WfstError):
    """The acoustic model is at fault, so no other recording of the batch would fare better."""


class Scorer:
    """Loads the graph's acoustic model only when it meets audio, so that scores need no model."""

    def __init__(self, graph: Graph, model: "AcousticModel | StrPath | None" = None) -> None:
        self._graph = graph
        self._model = model or graph.info.model
        self._loading = threading.Lock()
        self._means: dict[str | None, Float32] | None = None
        self._batch: Sequence[Utterance] = ()  # where cepstral means by speaker come from
        if model is not None:
            self.model()

    def model(self) -> "AcousticModel":
        with self._loading:
            if self._model is None:
                raise ModelError(
                    "this graph was not built with an acoustic model, so it cannot decode audio. "
                    "Give your model's scores as .npy, .ark or .scp files."
                )
            if isinstance(self._model, str | os.PathLike):
                self._model = self._load(self._model)
            info = self._graph.info
            # What follows a + was not yet part of a fingerprint when earlier releases stored one.
            own = self._model.fingerprint
            if info.model_fingerprint not in (None, own, own.partition("+")[0]):
                raise ModelError(
                    f"{self._model.source}: this is not the acoustic model that the graph was built for, or "
                    "it has changed since. Give that model with `model`, or build the graph again."
                )
            return self._model

    def for_batch(self, utterances: Sequence[Utterance]) -> "Scorer":
        """A scorer with the same model, whose speakers' means come from these utterances."""
        scorer = Scorer(self._graph)
        scorer.model = self.model  # type: ignore[method-assign]
        scorer._batch = utterances
        return scorer

    def map(
        self,
        work: Callable[[Iterator[Float32]], Outcome],
        utterances: Sequence[Utterance],
        jobs: int | None,
        description: str,
        finished: Callable[[Utterance, Outcome], object] = lambda utterance, outcome: None,
    ) -> tuple[dict[str, Outcome], dict[str, str]]:
        """Call `work` on each utterance's blocks, in threads. Return outcomes and error messages, by id.

        Speakers' means are those of these utterances, unless this scorer is already for a batch.
        """
        scorer = self if self._batch else self.for_batch(utterances)

        def work_on(utterance: Utterance) -> Outcome:
            return work(until_stopped(scorer.blocks(utterance, advance)))

        outcomes: dict[str, Outcome] = {}
        failures: dict[str, str] = {}
        with progress(description, len(utterances)) as advance:
            for each, outcome in map_in_threads(
                reporting(attempting(work_on), finished),
                utterances,
                available_cores() if jobs is None else jobs,
            ):
                if isinstance(outcome, WfstError):
                    failures[each.id] = failure_of(each, outcome)
                else:
                    outcomes[each.id] = outcome
        return outcomes, failures

    def is_by_speaker(self) -> bool:
        """Whether an utterance's scores depend on its speaker's others."""
        with suppress(WfstError):  # Score files need no model.
            return self.model().by_speaker
        return False

    def blocks(self, source: Source, advance: Advance = lambda share: None) -> Iterator[Float32]:
        """Yield the scores a few seconds at a time. The shares that `advance` is given add up to 1."""
        left = 1.0
        try:
            opened = self.open(source)
            if not isinstance(opened, Audio | AudioBlocks):
                yield from self.blocks_of(opened)
                return
            with opened if isinstance(opened, AudioBlocks) else nullcontext():
                model = self.model()
                for block in model.score_blocks(opened, self.speaker_mean(source)):
                    yield block
                    share = min(len(block) * model.frame_seconds / (opened.seconds or np.inf), left)
                    left -= share
                    advance(share)
        finally:
            advance(left)

    def open(self, source: Source) -> Audio | AudioBlocks | Float32:
        """The audio, or the scores that fit the graph."""
        if isinstance(source, str | os.PathLike):
            source = Utterance("", os.fspath(source))
        loaded = source.open() if isinstance(source, Utterance) else source
        if isinstance(loaded, Audio | AudioBlocks):
            return loaded
        if not isinstance(source, Utterance):
            _check_is_matrix(loaded, self._graph.info.width)
        name = source.source if isinstance(source, Utterance) else "scores"
        return fit_scores(loaded, self._graph.info.width, name)

    @staticmethod
    def blocks_of(scores: Float32) -> Iterator[Float32]:
        return (scores[first : first + _BLOCK_FRAMES] for first in range(0, len(scores), _BLOCK_FRAMES))

    def speaker_mean(self, source: Source) -> Float32 | None:
        model = self.model()
        with self._loading:
            if self._means is None:
                self._means = model.speaker_means(self._batch)
        return self._means.get(source.speaker if isinstance(source, Utterance) else None)

    def _load(self, source: StrPath) -> "AcousticModel":
        from wfst.acoustic.load import load_model

        try:
            return load_model(source)
        except InputError as error:
            moved = " If the graph's model has moved, give its new place with `model`."
            raise ModelError(f"{error}{moved if source == self._graph.info.model else ''}") from None
        except WfstError as error:
            raise ModelError(str(error)) from None


def _check_is_matrix(given: object, width: int) -> None:
    try:
        array = np.asarray(given) if isinstance(given, list | tuple) or hasattr(given, "__array__") else None
    except (TypeError, ValueError, RuntimeError) as error:
        raise WfstError(
            f"the scores are not a matrix of numbers ({error}). Give frames by columns."
        ) from None
    is_sound = (
        array is not None
        and array.size > 0
        and (array.ndim == 1 or (array.ndim == 2 and array.shape[1] <= 2 < width))
    )
    if array is None or array.dtype.kind not in "fiu" or is_sound:
        found = (
            "samples without their rate"
            if is_sound and array is not None and array.dtype.kind in "fiu"
            else f"a {type(given).__name__}"
        )
        raise WfstError(
            f"cannot transcribe {found}. Give a file's path, wfst.Audio(samples, 16000), or a matrix of "
            "scores; for many files, call transcribe_all."
        )


def failure_of(utterance: Utterance, error: WfstError) -> str:
    """What to say of an utterance that is skipped. A fault of the model is raised, to end the batch."""
    if isinstance(error, ModelError):
        raise error
    return str(error) if isinstance(error, InputError) else f"{utterance.source}: {error}"


def report_failures(failures: dict[str, str], successes: int) -> None:
    """Warn of each skipped utterance; raise if none is left."""
    if failures and not successes:
        first, *others = failures.values()
        raise WfstError(first + (f" The other {len(others):,} utterances failed too." if others else ""))
    for message in failures.values():
        log.warning("skipped %s", message)
