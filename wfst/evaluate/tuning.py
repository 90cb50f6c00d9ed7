"""Choosing the search's settings on development data."""

import functools
import itertools
import queue
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wfst.arrays import Float32
from wfst.decode.pruning import Pruning, default_pruning
from wfst.decode.survival import Measurement, MeasuringSearch
from wfst.decode.thresholds import Needs, check_choice
from wfst.decode.tuning_file import Settings, save_settings
from wfst.errors import StrPath, WfstError
from wfst.evaluate.error_rate import Transcripts, score
from wfst.formats.graph_folder import Graph
from wfst.formats.scores import write_npy
from wfst.formats.transcripts import read_transcripts
from wfst.formats.utterance import Utterance
from wfst.progress import log
from wfst.tasks.recognize import Data, Recognizer, as_utterances, open_graph
from wfst.tasks.scorer import Scorer, report_failures
from wfst.tasks.transcript import Batch

DEFAULT_QUANTILE = 0.9
_QUANTILES = (0.99, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5)  # tried in turn, given transcripts
_LOOSER = 1.2  # than the graph's beam
_FEW_SEGMENTS = 30
_MOST_WIDENINGS = 10


@dataclass(frozen=True)
class Tuning:
    """What `tune` chose, and what it measured on the development data."""

    settings: Settings
    figures: dict[str, Any]
    needs: Needs
    fingerprint: str

    def save(self, path: StrPath) -> None:
        """Write the file that `Recognizer(pruning=...)` and `wfst decode --pruning` read."""
        save_settings(self.settings, self.fingerprint, path, self.figures)


def tune(
    graph: Graph | StrPath,
    data: Data,
    *,
    ref: Transcripts | StrPath | None = None,
    quantile: float | None = None,
    tolerance: float = 0.3,
    criteria: Collection[str] | None = None,
    beam: float | None = None,
    keep_weights: bool = False,
    model: StrPath | None = None,
    jobs: int | None = None,
) -> Tuning:
    """Find the cheapest thresholds that keep the best path of a loose search in most utterances.

    That share is `quantile`, and `beam` is the loose search's. Given transcripts, in `ref` or with the
    data, α and the word penalty are chosen first, unless `keep_weights`; and in place of a fixed share, the
    beam is narrowed until the WER would rise by more than `tolerance` points.
    """
    check_choice(quantile, criteria)
    if not tolerance >= 0:
        raise WfstError(f"--tolerance is {tolerance}. Give points of WER, such as 0.3.")
    built, utterances = open_graph(graph), as_utterances(data)
    if not built.has_places:
        if set(criteria or ()) - {"misfit"}:
            raise WfstError("a foreign graph does not mark places in words. Give --criteria misfit, or none.")
        criteria = ("misfit",) if criteria is None else criteria
    loose = Pruning(
        beam=_LOOSER * built.info.beam if beam is None else beam, max_active=2 * built.info.max_active
    )
    with development_set(built, utterances, _references(ref, utterances), model, jobs) as development:
        weighted = built
        if development.references and not keep_weights and built.lm_costs is not None:
            weighted = choose_weights(built, development)
            if beam is None:
                loose = replace(loose, beam=loose.beam * _beam_scale(built, weighted.info.alpha))
        needs, loosely = development.measure(weighted, loose)
        base = default_pruning(weighted)
        if quantile is None and development.references:
            quantile = development.tightest_quantile(weighted, needs, loosely, base, criteria, tolerance)
        quantile = quantile or DEFAULT_QUANTILE
        pruning = needs.choose(quantile, base, criteria).pruning
        figures = development.compare(weighted, pruning, loosely)
        # Pruning can raise a rival of another depth or word count, which the measurement did not meet.
        for _ in range(_MOST_WIDENINGS):
            if figures["unchanged"] >= 100 * quantile - 1e-6:
                break
            pruning = _widened(pruning)
            figures = development.compare(weighted, pruning, loosely)
    settings = Settings(pruning, weighted.info.alpha, weighted.info.word_penalty)
    return Tuning(settings, {"quantile": quantile, **figures}, needs, built.fingerprint)


@dataclass(frozen=True)
class DevelopmentSet:
    """Utterances whose scores are on disk, so that they can be decoded many times."""

    utterances: Sequence[Utterance]
    references: Transcripts  # of any of them
    jobs: int | None

    def decode(self, graph: Graph, pruning: Pruning) -> Batch:
        return Recognizer(graph, pruning=pruning).transcribe_all(self.utterances, jobs=self.jobs)

    def wer(self, words: Transcripts) -> float:
        return score(self.references, {key: words.get(key, ()) for key in self.references}).wer

    def measure(self, graph: Graph, loose: Pruning) -> tuple[Needs, dict[str, Measurement]]:
        """Decode with loose thresholds, and collect what each utterance's best path needed."""
        searches: queue.SimpleQueue[MeasuringSearch] = queue.SimpleQueue()
        searches.put(MeasuringSearch(graph, loose))

        def measure_one(blocks: Iterator[Float32]) -> Measurement:
            try:
                search = searches.get_nowait()
            except queue.Empty:
                search = MeasuringSearch(graph, loose)
            measurement = search.measure(blocks)
            searches.put(search)
            return measurement

        measured, failures = Scorer(graph).map(
            measure_one, self.utterances, self.jobs, "Measuring thresholds"
        )
        report_failures(failures, len(measured))
        return Needs(list(measured.values())), measured

    def tightest_quantile(
        self,
        graph: Graph,
        needs: Needs,
        loosely: Mapping[str, Measurement],
        base: Pruning,
        criteria: Collection[str] | None,
        tolerance: float,
    ) -> float:
        """The smallest share at which the WER is within the tolerance of the loose search's."""
        limit = self.wer({key: each.result.words for key, each in loosely.items()}) + tolerance
        chosen = 1.0
        for quantile in _QUANTILES:
            pruning = needs.choose(quantile, base, criteria).pruning
            wer = self.wer(self.decode(graph, pruning).words)
            log.info(f"Quantile {quantile}: beam {pruning.beam:g}, WER {wer:.2f}")
            if wer > limit + tolerance:  # WER is noisy, so one near miss does not end the walk.
                break
            chosen = quantile if wer <= limit else chosen
        return chosen

    def compare(self, graph: Graph, pruning: Pruning, loosely: Mapping[str, Measurement]) -> dict[str, Any]:
        """Decode with the chosen thresholds, and set the outcome beside the loose search's."""
        batch, before = self.decode(graph, pruning), {key: each.result.words for key, each in loosely.items()}
        summary = batch.summary()
        figures = {
            "segments": len(before),
            "unchanged": 100 * sum(batch.words.get(key) == before[key] for key in before) / len(before),
            "active_per_frame": summary["active_per_frame"],
            "loose_active_per_frame": sum(each.result.active for each in loosely.values())
            / summary["frames"],
        }
        return figures | (
            {"wer": self.wer(batch.words), "loose_wer": self.wer(before)} if self.references else {}
        )


@contextmanager
def development_set(
    graph: Graph,
    utterances: Sequence[Utterance],
    references: Transcripts,
    model: StrPath | None = None,
    jobs: int | None = None,
) -> Iterator[DevelopmentSet]:
    """Score the utterances once, into a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="wfst-tune-") as folder:

        def store(blocks: Iterator[Float32]) -> Path | None:
            if (first := next(blocks, None)) is None:
                return None
            graph.check_width(first.shape[1])
            path = Path(tempfile.mkdtemp(dir=folder), "scores.npy")
            write_npy(path, itertools.chain([first], blocks), first.shape[1])
            return path

        paths, failures = Scorer(graph, model).map(store, utterances, jobs, "Scoring")
        stored = [Utterance(key, str(path)) for key, path in paths.items() if path is not None]
        report_failures(failures, len(stored))
        if not stored:
            raise WfstError(
                "the development data has no frames. Give recordings or scores with speech in them."
            )
        if len(stored) < _FEW_SEGMENTS:
            log.warning(
                f"thresholds from {len(stored)} utterances may be too tight for others. Give {_FEW_SEGMENTS} "
                "or more, of a sentence or two each; a Kaldi segments file cuts long recordings."
            )
        yield DevelopmentSet(stored, {u.id: references[u.id] for u in stored if u.id in references}, jobs)


def choose_weights(graph: Graph, development: DevelopmentSet) -> Graph:
    """Walk from the graph's α and word penalty to the least WER, with ever smaller steps."""

    @functools.cache
    def wer(point: tuple[float, float]) -> float:
        pruning = replace(default_pruning(graph), beam=graph.info.beam * _beam_scale(graph, point[0]))
        rate = development.wer(development.decode(graph.reweighted(*point), pruning).words)
        log.info(f"α {point[0]:g}, word penalty {point[1]:g}: WER {rate:.2f}")
        return rate

    best = (graph.info.alpha, graph.info.word_penalty)
    for share in (0.25, 0.125):
        stride = share * (graph.info.alpha or 1)
        moved = True
        while moved:
            moved = False
            for alpha_step, penalty_step in ((0, 2 * stride), (0, -2 * stride), (stride, 0), (-stride, 0)):
                while (point := (round(best[0] + alpha_step, 4), round(best[1] + penalty_step, 4)))[0] > 0:
                    if wer(point) >= wer(best):
                        break
                    best, moved = point, True
    return graph.reweighted(*best)


def _widened(pruning: Pruning) -> Pruning:
    wider: dict[str, Any] = {n: round(getattr(pruning, n) * 1.05, 2) for n in ("beam", *pruning.criteria)}
    return replace(pruning, **wider, max_active=round(pruning.max_active * 1.1))


def _beam_scale(graph: Graph, alpha: float) -> float:
    """LM costs make up much of the gaps between paths, so a larger α needs a wider beam."""
    return (1 + alpha / graph.info.alpha) / 2 if graph.info.alpha else 1.0


def _references(ref: Transcripts | StrPath | None, utterances: Sequence[Utterance]) -> Transcripts:
    if ref is None:
        return {each.id: each.words for each in utterances if each.words is not None}
    references = ref if isinstance(ref, Mapping) else read_transcripts(ref)
    if not any(each.id in references for each in utterances):
        raise WfstError(
            f"the transcripts have none of the data's ids, such as {utterances[0].id!r}. Check --ref."
        )
    return references
