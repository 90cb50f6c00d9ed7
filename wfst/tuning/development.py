"""Development data, scored once and decoded many times."""

import itertools
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfst.acoustic.model import AcousticModel
from wfst.arrays import Float32
from wfst.data.scores import write_npy
from wfst.data.transcripts import Transcripts
from wfst.data.utterance import Utterance
from wfst.decode.recognizer import Recognizer
from wfst.decode.scorer import Scorer, report_failures
from wfst.decode.settings import Settings, choose_settings
from wfst.decode.spaces import Additions, space_maker
from wfst.decode.transcript import Batch
from wfst.errors import StrPath, WfstError
from wfst.evaluate.confidence import right_words
from wfst.evaluate.error_rate import score
from wfst.files.drafts import scratch_folder
from wfst.graph.graph import Graph
from wfst.lattice.confidence import UNCALIBRATED, Calibration, calibrate
from wfst.lm.store import LanguageModel, open_lm
from wfst.progress import log, silenced
from wfst.search.blanks import Blanks
from wfst.search.needs import Measurement, MeasuringSearch
from wfst.search.pool import SearchPool
from wfst.search.pruning import Pruning
from wfst.tuning.thresholds import Needs, time_per_state

_FEW_SEGMENTS = 30
_FEWEST_EXAMPLES = 20  # of right words and of wrong ones, to calibrate with


@dataclass(frozen=True)
class DevelopmentSet:
    """Utterances whose scores are on disk, so that they can be decoded many times."""

    utterances: Sequence[Utterance]
    references: Transcripts  # of any of them
    jobs: int | None
    blanks: Blanks
    lm: LanguageModel | None

    def recognizer(self, graph: Graph, pruning: Pruning, confidence: bool = False) -> Recognizer:
        settings = Settings(pruning, graph.info.alpha, graph.info.word_penalty, UNCALIBRATED, self.blanks)
        with silenced():  # What there is to say of the LM has been said.
            return Recognizer(graph, pruning=settings, lm=self.lm, confidence=confidence)

    def decode(self, graph: Graph, pruning: Pruning, confidence: bool = False) -> Batch:
        return self.recognizer(graph, pruning, confidence).transcribe_all(self.utterances, jobs=self.jobs)

    def wer(self, words: Transcripts) -> float:
        return score(self.references, {key: words.get(key, ()) for key in self.references}).wer

    def baseline(self, graph: Graph, loose: Pruning) -> "Baseline":
        """Decode with loose thresholds, and collect what each utterance's best path needed."""
        with silenced():
            space = space_maker(graph, self.lm, Scorer(graph).model)(Additions())
        searches = SearchPool(lambda: MeasuringSearch(space, loose, blanks=self.blanks))

        def measure_one(blocks: Iterator[Float32]) -> Measurement:
            with searches.borrow() as search:
                return search.measure(blocks)

        measured, failures = Scorer(graph).map(
            measure_one, self.utterances, self.jobs, "Measuring thresholds"
        )
        report_failures(failures, len(measured))
        results = {key: each.result for key, each in measured.items()}
        words = {
            key: graph.writer.write(each.words, None, each.is_final).words for key, each in results.items()
        }
        active = sum(each.active for each in results.values()) / sum(each.frames for each in results.values())
        return Baseline(self, graph, loose, Needs(list(measured.values())), words, active)

    def calibrate(self, graph: Graph, trial: "Trial") -> Calibration | None:
        """Weights for the confidences, if the transcripts show enough right and wrong words."""
        if not self.references:
            return None
        is_right = np.concatenate(
            [right_words(said, trial.words.get(key, ())) for key, said in self.references.items()]
        )
        if min(is_right.sum(), (~is_right).sum()) < _FEWEST_EXAMPLES:
            log.info(f"Confidences are not calibrated: that takes {_FEWEST_EXAMPLES} wrong and right words.")
            return None
        heard = self.decode(graph, trial.pruning, confidence=True).transcripts
        known = [(said, heard[key]) for key, said in self.references.items() if key in heard]
        features = np.concatenate([each.features for _, each in known if each.features is not None])
        return calibrate(features, np.concatenate([right_words(said, each.words) for said, each in known]))


class Trial(NamedTuple):
    """How some thresholds did. Shares are percentages, against the loose search."""

    pruning: Pruning
    words: Transcripts
    changed_words: float
    unchanged: float  # utterances
    active_per_frame: float
    wer: float | None

    @property
    def time(self) -> float:
        """In active states of a plain beam. Unlike a clock, this gives the same answer every time."""
        return self.active_per_frame * time_per_state(self.pruning)

    def describe(self) -> str:
        pruning = self.pruning
        wer = "" if self.wer is None else f", WER {self.wer:.2f}%"
        names = ["misfit", *pruning.criteria] if pruning.misfit else pruning.criteria
        kinds = "".join(f", {name.replace('_', ' ')}" for name in names)
        return (
            f"Beam {pruning.beam:g}, at most {pruning.max_active:,} states{kinds}: "
            f"{self.active_per_frame:,.0f} states a frame, {self.changed_words:.2f}% of words changed{wer}"
        )


@dataclass(frozen=True)
class Baseline:
    """A loose search of the development data, which other thresholds are compared with."""

    development: DevelopmentSet
    graph: Graph
    pruning: Pruning
    needs: Needs
    words: Transcripts
    active_per_frame: float

    @property
    def num_words(self) -> int:
        return sum(map(len, self.words.values()))

    @property
    def wer(self) -> float | None:
        return self.development.wer(self.words) if self.development.references else None

    def attempt(self, pruning: Pruning) -> Trial:
        batch = self.development.decode(self.graph, pruning)
        words = batch.words
        with silenced():
            changed = score(self.words, words, case_sensitive=True).wer
        unchanged = 100 * sum(words.get(key) == each for key, each in self.words.items()) / len(self.words)
        wer = self.development.wer(words) if self.development.references else None
        return Trial(pruning, words, changed, unchanged, batch.summary()["active_per_frame"], wer)

    def figures(self, trial: Trial) -> dict[str, Any]:
        figures = {
            "segments": len(self.words),
            "unchanged": trial.unchanged,
            "changed_words": trial.changed_words,
            "active_per_frame": trial.active_per_frame,
            "loose_active_per_frame": self.active_per_frame,
        }
        return figures | ({} if trial.wer is None else {"wer": trial.wer, "loose_wer": self.wer})


@contextmanager
def development_set(
    graph: Graph,
    utterances: Sequence[Utterance],
    references: Transcripts,
    model: AcousticModel | StrPath | None = None,
    jobs: int | None = None,
    blanks: Blanks | None = None,
    lm: LanguageModel | StrPath | None = None,
) -> Iterator[DevelopmentSet]:
    """Score the utterances once, into a temporary folder."""
    blanks = blanks or choose_settings(graph).blanks
    lm = None if lm is None else open_lm(lm)
    # Faults show before long work.
    Recognizer(graph, lm=lm, blank_penalty=blanks.penalty, blank_skip=blanks.skip)
    with scratch_folder("tune") as folder:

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
        yield DevelopmentSet(
            stored, {u.id: references[u.id] for u in stored if u.id in references}, jobs, blanks, lm
        )
