"""Run a sweep in four stages (models, graphs, scores, cells), doing only what the cache lacks."""

import functools
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from wfst.acoustic.load import load_model
from wfst.data.listing import read_data
from wfst.data.references import find_references
from wfst.data.utterance import Utterance
from wfst.decode.distributed import Cluster, connect, portable_model, share_out
from wfst.errors import InputError, WfstError
from wfst.evaluate import comparison
from wfst.evaluate.error_rate import score
from wfst.files.digest import content_digest, value_digest
from wfst.lm.arpa.reader import MAX_ORDER
from wfst.lm.store import load_lm
from wfst.parallel import attempting, available_cores
from wfst.progress import log, progress
from wfst.sweep.cache import Cache, read_record, recall
from wfst.sweep.graphs import Graphs, acoustics, read_compiled
from wfst.sweep.grid import Setting, Study
from wfst.sweep.models import HELD_OUT_EVERY, Models, prepare
from wfst.sweep.rows import Row, SweepResults
from wfst.sweep.speech import Cells, score_files, score_group
from wfst.words import some

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Record = dict[str, Any]


def measure_grid(
    study: Study,
    grid: Sequence[Setting],
    cache: Cache,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retime: bool = False,
) -> SweepResults:
    """Measure every setting. One that fails gets a row with its error; if all fail, that is raised.

    With `retime`, cells whose cached time was taken on busy cores are searched again.
    """
    with ExitStack() as stack:
        stack.enter_context(_each_warning_once())
        stack.callback(prepare.cache_clear)
        stack.callback(acoustics.cache_clear)
        sweep = _Sweep(study, grid, Cache(cache.folder.absolute()))
        cache.folder.mkdir(parents=True, exist_ok=True)
        if scheduler is not None:
            sweep.cluster = stack.enter_context(connect(scheduler, cache.folder))
        if study.data:
            sweep.measure_speech(1 if scheduler else jobs or (1 if retime else available_cores()), retime)
        else:
            sweep.train([])
        return sweep.results()


class _Sweep:
    def __init__(self, study: Study, grid: Sequence[Setting], cache: Cache) -> None:
        self.study = study
        self.grid = grid
        self.cache = cache
        self.cluster: Cluster | None = None
        self.utterances = (
            read_data(study.data, study.allow_commands, channel=study.channel, track=study.track)
            if study.data
            else []
        )
        self.references = _references(study, self.utterances)
        sentences = tuple(map(tuple, self.references.values()))
        reading = [study.normalize, study.spell_numbers, study.language, study.encoding]
        self.models = Models(
            cache,
            text=tuple(path.absolute() for path in study.text),
            text_key=value_digest([*map(_digest, study.text)], _digest(study.vocab), reading),
            order=min(max(setting.k for setting in grid), MAX_ORDER),
            vocab=_absolute(study.vocab),
            normalize=study.normalize,
            spell_numbers=study.spell_numbers,
            language=study.language,
            encoding=study.encoding,
            dev=_absolute(study.dev),
            dev_key=_digest(study.dev) or value_digest(sentences),
            sentences=sentences,
            keep=bool(study.data),
        )
        self.sizes: dict[Setting, Record] = {}
        self.cells: dict[Setting, Record] = {}
        self.errors: dict[Setting, WfstError] = {}  # by the part of the setting that the failed stage had

    def train(self, for_graphs: Sequence[Setting]) -> None:
        """Measure every model, and have the files of those that these graphs need."""
        wanted = _distinct([setting.of_model for setting in self.grid])
        self.sizes = _recall_all(wanted, self.models.record)
        needed = {setting.of_model for setting in for_graphs}
        absent = {each for each in needed if recall(self.models.file(each), load_lm) is None}
        lacking = [each for each in wanted if each not in self.sizes or each in absent]
        self.sizes |= self._stage("Language models", self.models.train, lacking)
        prepare.cache_clear()

    def measure_speech(self, jobs: int, retime: bool) -> None:
        study = self.study
        model = load_model(study.model) if study.model else None
        sources = [model.fingerprint, model.defaults] if model else _digest(study.tokens)
        lexicon = _digest(study.lexicon or (model.lexicon_path if model else None))
        graphs = Graphs(
            self.models,
            key=value_digest(sources, lexicon, study.lm_in_search),
            model=portable_model(model.source) if model else None,
            fingerprint=model.fingerprint if model else None,
            tokens=_absolute(study.tokens),
            lexicon=_absolute(study.lexicon),
            lm_in_search=study.lm_in_search,
        )
        files = score_files(self.cache, self.utterances, model)
        speech_key = value_digest({name: file.name for name, file in files.items()})
        cells = Cells(graphs, speech_key, jobs, side_by_side=jobs > 1 or self.cluster is not None)

        self.cells = _recall_all(self.grid, cells.record)
        lacking = [
            s for s in self.grid if s not in self.cells or (retime and self.cells[s]["figures"]["busy"])
        ]
        log.info(f"{len(self.grid) - len(lacking):,} of {len(self.grid):,} cells are in the cache.")
        wanted = _distinct([setting.of_graph for setting in lacking])
        uncompiled = [each for each in wanted if recall(graphs.file(each), read_compiled) is None]
        self.train(uncompiled)
        self._stage("Graphs", graphs.compile, uncompiled)
        if lacking := [setting for setting in lacking if not self._error(setting)]:
            cells = cells.with_scores(self._score(graphs, bool(model and model.by_speaker), files, jobs))
            self.cells |= self._stage("Decoding", cells.decode, lacking)

    def results(self) -> SweepResults:
        rows = [self._row(setting) for setting in self.grid]
        failed = {setting: error for setting in self.grid if (error := self._error(setting))}
        if len(failed) == len(rows):
            raise failed[self.grid[0]]
        for setting, error in failed.items():
            log.error("%s failed: %s", setting.name, error)
        skipped = {name: why for cell in self.cells.values() for name, why in cell["failures"].items()}
        for why in skipped.values():
            log.warning("skipped %s", why)
        hypotheses = {setting: self.cells[setting]["words"] for setting in self.grid if setting in self.cells}
        for words in list(hypotheses.values())[:1]:
            comparison.explain_mismatch(self.references, words, case_sensitive=False)
        return SweepResults(self.study, rows, list(self._notes(rows, list(skipped))), hypotheses)

    def _row(self, setting: Setting) -> Row:
        sizes = self.sizes.get(setting.of_model, {})
        if error := self._error(setting):
            return Row(setting, **sizes, error=str(error))
        if (cell := self.cells.get(setting)) is None:
            return Row(setting, **sizes)
        rate = score(self.references, _prepared(self.study, cell["words"]), language=self.study.language)
        rates: Record = {"wer": rate.wer, "percent_w": rate.percent_w, "interval": rate.interval}
        return Row(Setting(*cell["setting"]), **sizes, **cell["figures"], **rates)

    def _notes(self, rows: list[Row], skipped: list[str]) -> Iterator[str]:
        if self.study.dev or self.references:
            yield f"Perplexity is measured on {self.study.dev or 'the transcripts'}."
        else:
            yield f"Sizes are for all the text; for perplexity, one sentence in {HELD_OUT_EVERY} is held out."
        if self.references:
            words = sum(map(len, self.references.values()))
            yield f"Rates are over {words:,} words in {len(self.references):,} utterances."
        if skipped:
            yield f"{len(skipped):,} unreadable utterances count as deleted: {some(skipped)}."
        if busy := sum(bool(row.busy) for row in rows):
            yield f"{busy:,} of {len(rows):,} times were taken on busy cores; `retime` takes them again."
        if failed := sum(row.error is not None for row in rows):
            yield f"{failed:,} of {len(rows):,} cells failed."

    def _score(
        self, graphs: Graphs, by_speaker: bool, files: dict[str, Path], jobs: int
    ) -> list[tuple[str, Utterance | str]]:
        groups = share_out(self.utterances, by_speaker=by_speaker)
        work = functools.partial(score_group, graphs, jobs)
        scored: dict[str, Utterance | str] = {}
        for _, outcome in self._map("Acoustic scores", work, [[(u, files[u.id]) for u in g] for g in groups]):
            if isinstance(outcome, WfstError):
                raise outcome
            scored |= outcome
        return [(each.id, scored[each.id]) for each in self.utterances]

    def _stage(
        self, name: str, work: Callable[[Setting], Outcome], settings: list[Setting]
    ) -> dict[Setting, Outcome]:
        done = {}
        for setting, outcome in self._map(name, work, [each for each in settings if not self._error(each)]):
            if isinstance(outcome, WfstError):
                self.errors[setting] = outcome
            else:
                done[setting] = outcome
        return done

    def _map(
        self, name: str, work: Callable[[Item], Outcome], items: list[Item]
    ) -> Iterator[tuple[Item, Outcome | WfstError]]:
        outcomes = self.cluster.map(work, items) if self.cluster else map(attempting(work, Exception), items)
        with progress(name, len(items)) as advance:
            for pair in outcomes:
                yield pair
                advance(1)

    def _error(self, setting: Setting) -> WfstError | None:
        return (
            self.errors.get(setting.of_model) or self.errors.get(setting.of_graph) or self.errors.get(setting)
        )


def _references(study: Study, utterances: list[Utterance]) -> dict[str, list[str]]:
    names = {each.id for each in utterances}
    said = find_references(utterances, study.references)
    if names and not said:
        cause = f"there are no transcripts for these utterances ({some(sorted(names), 3)})"
        raise InputError(study.data[0], cause, "give `ref`, a file of 'id word word' lines")
    if extra := sorted(names - said.keys()):
        log.warning(f"{len(extra)} utterances have no transcript, and are not scored: {some(extra)}.")
    if missing := sorted(said.keys() - names):
        log.warning(f"{len(missing)} transcripts have no recording, and count as deleted: {some(missing)}.")
    return _prepared(study, said)


def _prepared(study: Study, said: dict[str, list[str]]) -> dict[str, list[str]]:
    return comparison.prepared(
        said, normalize=study.normalize, spell_numbers=study.spell_numbers, language=study.language
    )


def _digest(path: Path | None) -> str | None:
    if path and (str(path) == "-" or (path.exists() and not path.is_file())):
        raise InputError(path, "a sweep needs a file that it can read more than once", "give a plain file")
    return content_digest(path) if path else None


def _absolute(path: Path | None) -> Path | None:
    return path.absolute() if path else None


def _distinct(settings: list[Setting]) -> list[Setting]:
    return list(dict.fromkeys(settings))


def _recall_all(settings: Sequence[Setting], entry: Callable[[Setting], Path]) -> dict[Setting, Record]:
    return {setting: record for setting in settings if (record := recall(entry(setting), read_record))}


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Every graph of a sweep has much the same to say."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        count = len(said)
        said.add(record.getMessage())
        return len(said) > count

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
