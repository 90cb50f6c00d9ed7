"""Choosing the search's settings on development data."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from wfst.acoustic.model import AcousticModel
from wfst.data.references import find_references
from wfst.data.transcripts import Transcripts
from wfst.decode.recognizer import Data, as_utterances, open_graph
from wfst.decode.settings import Settings, choose_settings, save_settings
from wfst.errors import StrPath, WfstError
from wfst.graph.graph import Graph
from wfst.lm.store import LanguageModel
from wfst.progress import log
from wfst.search.pruning import CRITERIA, Pruning, default_pruning
from wfst.tuning.development import Baseline, Trial, development_set
from wfst.tuning.narrowing import CHANGES_PER_ERROR, cheapest, scaled
from wfst.tuning.thresholds import TUNABLE, Needs, check_choice
from wfst.tuning.weights import beam_scale, choose_weights

Method = Literal["words", "paper"]

PAPER_QUANTILE = 0.99
_SMALL_DATA_QUANTILE = 0.9
_SHAPE_QUANTILE = 0.8  # The widths that keep this share of paths are in the proportions that get scaled.
_LOOSER = 1.2  # than the graph's beam
_FEWEST_WORDS = 300  # to measure a share of changed words with
_MOST_WIDENINGS = 10


@dataclass(frozen=True)
class Tuning:
    """What `tune` chose, and what it measured on the development data.

    Attributes:
        settings: the `pruning`, `alpha` and `word_penalty`. A `Recognizer` takes it as its `pruning`.
        figures: what `wfst tune` prints beside the settings.
    """

    settings: Settings
    figures: dict[str, Any]
    needs: Needs
    fingerprint: str

    def __repr__(self) -> str:
        states = self.figures["active_per_frame"]
        return f"<Tuning: beam {self.settings.pruning.beam:g}, {states:,.0f} states a frame>"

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
    model: AcousticModel | StrPath | None = None,
    jobs: int | None = None,
    channel: int | None = None,
    method: Method = "words",
    lm: LanguageModel | StrPath | None = None,
    blank_penalty: float | None = None,
    blank_skip: float | None = None,
) -> Tuning:
    """Find the cheapest thresholds that give nearly the words of a loose search.

    With transcripts, α and the word penalty are chosen first, and confidences are calibrated last.

    Args:
        graph: a graph or its folder.
        data: recordings or scores like those to be decoded, as for `Recognizer.transcribe_all`.
        ref: their transcripts, or a file of them, if the data has none.
        quantile: choose by whole best paths and not by words, and keep them in this share of the utterances.
        tolerance: how many points pruning may add to the WER. Without transcripts, that is estimated.
        criteria: use these, of "misfit", "word_end", "equal_depth", "equal_word_count" and "fan_in". None
            uses those that save time.
        beam: of the loose search. None is 1.2 times the graph's.
        keep_weights: leave α and the word penalty as they are.
        model: the graph's acoustic model, if it has moved.
        jobs: how many cores to use. None uses all.
        channel: one of the recordings' channels, counted from 0.
        method: "words", or "paper" for Pylkkönen's: fix the beam and `max_active` first, and then cut each
            criterion so that `quantile` (0.99) of the utterances keep their path.
        lm: a language model to apply during the search.
        blank_penalty: as for `Recognizer`. It is stored with the thresholds, as is the next.
        blank_skip: as for `Recognizer`.

    Returns:
        The settings, which it can `save`.

    >>> import wfst
    >>> graph = wfst.build_graph(wfst.train_lm("recipes/demo/questions.txt", k=2), model="en-us")
    >>> tuning = wfst.tune(graph, "recipes/demo/audio", keep_weights=True)
    >>> tuning.figures["active_per_frame"] < tuning.figures["loose_active_per_frame"]
    True
    """
    criteria = [criteria] if isinstance(criteria, str) else criteria
    check_choice(quantile, criteria)
    if not tolerance >= 0:
        raise WfstError(f"`tolerance` is {tolerance}. Give points of WER, such as 0.3.")
    if method not in get_args(Method):
        raise WfstError(f"there is no method {method!r}. Choose words or paper.")
    built = open_graph(graph)
    utterances = as_utterances(data, channel)
    usable = _usable_criteria(built, criteria, method)
    blanks = choose_settings(built, blank_penalty=blank_penalty, blank_skip=blank_skip).blanks
    loose = Pruning(
        beam=_LOOSER * built.info.beam if beam is None else beam, max_active=2 * built.info.max_active
    )
    references = find_references(utterances, ref)
    with development_set(built, utterances, references, model, jobs, blanks, lm) as development:
        weighted = built
        if development.references and not keep_weights and built.lm_costs is not None:
            weighted = choose_weights(built, development)
            loose = scaled(loose, beam_scale(built, weighted.info.alpha)) if beam is None else loose
        baseline = development.baseline(weighted, loose)
        needs = baseline.needs
        base = default_pruning(weighted)
        if method == "paper":
            basic = narrowest_basic(baseline, tolerance)
            needs = development.baseline(weighted, basic).needs
            quantile = quantile or PAPER_QUANTILE
            chosen = baseline.attempt(
                needs.cut_each(quantile, basic, usable if criteria is None else criteria)
            )
        elif quantile is None and baseline.num_words >= _FEWEST_WORDS:
            shapes = [needs.choose(_SHAPE_QUANTILE, base, criteria, usable).pruning]
            if criteria is None:  # The answer must beat a plain beam.
                shapes.append(needs.choose(_SHAPE_QUANTILE, base, ()).pruning)
            chosen = _by_words(baseline, shapes, tolerance)
        else:
            if quantile is None:
                log.info(
                    f"{baseline.num_words:,} words are too few to count changes in, so whole paths are kept."
                )
            allowed = math.inf if quantile else tolerance
            quantile = quantile or _SMALL_DATA_QUANTILE
            start = needs.choose(quantile, base, criteria, usable).pruning
            chosen = _by_paths(baseline, start, quantile, allowed)
        calibration = development.calibrate(weighted, chosen)
    settings = Settings(chosen.pruning, weighted.info.alpha, weighted.info.word_penalty, calibration, blanks)
    figures = {"quantile": quantile or chosen.unchanged / 100, **baseline.figures(chosen)}
    return Tuning(settings, figures | {"calibrated": calibration is not None}, needs, built.fingerprint)


def narrowest_basic(baseline: Baseline, tolerance: float) -> Pruning:
    """The cheapest beam and histogram limit alone."""
    start = baseline.needs.choose(_SHAPE_QUANTILE, default_pruning(baseline.graph), ()).pruning
    if baseline.num_words < _FEWEST_WORDS:
        return baseline.needs.choose(1, start, ()).pruning
    return _by_words(baseline, [start], tolerance).pruning


def _usable_criteria(graph: Graph, wanted: Collection[str] | None, method: Method) -> list[str]:
    Pruning(**dict.fromkeys(set(wanted or ()) & set(CRITERIA), 1.0)).check(graph)  # type: ignore[arg-type]
    if method == "paper" and "misfit" in (wanted or ()):
        raise WfstError("misfit is not one of the paper's criteria. Leave it out of `criteria`.")
    usable = [name for name in CRITERIA if graph.has_places and (name != "word_end" or graph.has_word_ends)]
    return usable if method == "paper" else [TUNABLE[0], *usable]


def _is_accurate(trial: Trial, baseline: Baseline, tolerance: float) -> bool:
    return trial.wer is None or trial.wer <= (baseline.wer or 0) + tolerance


def _by_words(baseline: Baseline, shapes: list[Pruning], tolerance: float) -> Trial:
    def accept(trial: Trial) -> bool:
        return (
            _is_accurate(trial, baseline, tolerance) and trial.changed_words <= CHANGES_PER_ERROR * tolerance
        )

    # With a weak look-ahead the graph's own `max_active` can change too many words, whatever the beam.
    roomier = [replace(shape, max_active=baseline.pruning.max_active) for shape in shapes]
    for starts in (shapes, roomier):
        if (chosen := cheapest(starts, baseline.attempt, accept)) is not None:
            return chosen
    log.warning("no thresholds stayed within the tolerance, so the loose search's are kept.")
    return baseline.attempt(replace(baseline.pruning, adaptive=False))


def _by_paths(baseline: Baseline, pruning: Pruning, quantile: float, tolerance: float) -> Trial:
    """Pruning can raise a rival of another depth or word count, which the measurement did not meet."""
    for _ in range(_MOST_WIDENINGS + 1):
        trial = baseline.attempt(pruning)
        if trial.unchanged >= 100 * quantile - 1e-6 and _is_accurate(trial, baseline, tolerance):
            return trial
        pruning = replace(scaled(pruning, 1.05), max_active=math.ceil(1.1 * (pruning.max_active or 0)))
    log.warning(
        f"even after {_MOST_WIDENINGS} widenings, {trial.unchanged:.0f}% of the utterances keep their "
        "words, which is too few. Give more recordings, or a lower `quantile`."
    )
    return trial
