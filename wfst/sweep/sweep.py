"""A sweep from start to end: its arguments, its cache and its output folder."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from wfst.errors import StrPath, WfstError
from wfst.files.text import chosen_encoding
from wfst.progress import log
from wfst.sweep.cache import Cache, default_folder
from wfst.sweep.grid import Setting, Study, make_grid
from wfst.sweep.output import as_json, write_results
from wfst.sweep.rows import SweepResults
from wfst.sweep.run import measure_grid


def run_sweep(
    text: StrPath | Iterable[StrPath],
    *,
    data: StrPath | Iterable[StrPath] = (),
    ref: StrPath | None = None,
    dev: StrPath | None = None,
    k: int | Iterable[int] = (2, 3, 4),
    pf: int | Iterable[int] = (1, 2, 3),
    smoothing: str | Iterable[str] = "syntactic",
    backoff: str | Iterable[str] = (),
    alpha: float | Iterable[float] = (),
    word_penalty: float | Iterable[float] = (),
    beam: float | Iterable[float] = (),
    max_active: int | Iterable[int] = (),
    model: StrPath | None = None,
    tokens: StrPath | None = None,
    lexicon: StrPath | None = None,
    lm_in_search: bool = False,
    vocab: StrPath | None = None,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
    channel: int | None = None,
    track: int | None = None,
    output: StrPath | None = None,
    cache: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Measure every combination of the settings from `k` to `max_active`, each one value or several.

    Inputs are files, because finished work is cached by their contents.

    Args:
        text: files with one sentence a line.
        data: recordings or scores, with transcripts. Without them, only the language models are measured.
        ref: their transcripts, if the data has none.
        dev: text for perplexity. By default it is the transcripts.
        k: orders.
        pf: pruning factors. Each holds for all the orders of its model.
        smoothing: of "syntactic", "kneser-ney" and "katz".
        backoff: of "epsilon" and "exact".
        alpha: weights of the language model. This and the next three default to the acoustic model's.
        word_penalty: costs of a word.
        beam: widths.
        max_active: limits on the states a frame.
        model: the acoustic model's name or folder.
        tokens: in place of `model`, a CTC model's token list, if `data` holds its scores.
        lexicon: pronunciations. By default they are the model's.
        lm_in_search: apply each model during the search, as for `build_graph`.
        vocab: the words to model.
        normalize: text and transcripts are prose.
        spell_numbers: write numbers as words.
        language: a code such as "es", for those words and for the Turkish I.
        channel: one of the recordings' channels, counted from 0.
        track: one of the videos' sound tracks, counted from 0.
        output: a folder for CSV, JSON and an HTML report.
        cache: where finished work is kept; ~/.cache/wfst/sweep by default.
        jobs: how many cores to use. None uses all.
        scheduler: the address of a Dask cluster to run on.

    Returns:
        What `wfst sweep --json` prints: `rows`, a dictionary for each cell, `recommended` and `notes`.

    >>> rows = wfst.run_sweep("recipes/demo/questions.txt", k=[2, 3], pf=1, cache="cache")["rows"]
    >>> [row["k"] for row in rows]
    [2, 3]
    """
    axes: tuple[Any, ...] = (k, pf, smoothing, backoff, alpha, word_penalty, beam, max_active)
    grid = make_grid(**{name: _listed(axis) for name, axis in zip(Setting._fields, axes, strict=True)})
    study = Study(
        text=tuple(map(Path, _listed(text))),
        data=tuple(map(Path, _listed(data))),
        references=_path(ref),
        dev=_path(dev),
        model=None if model is None else os.fspath(model),
        tokens=_path(tokens),
        lexicon=_path(lexicon),
        lm_in_search=lm_in_search,
        vocab=_path(vocab),
        normalize=normalize,
        spell_numbers=spell_numbers,
        language=language,
        channel=channel,
        track=track,
        encoding=chosen_encoding(),
    )
    check_study(study, grid)
    store = open_cache(_path(cache), _path(output))
    return as_json(sweep_and_report(study, grid, store, _path(output), jobs, scheduler))


def check_study(study: Study, grid: list[Setting]) -> None:
    if not study.text:
        raise WfstError("no text was given. Name at least one file.")
    if study.data and (study.model is None) == (study.tokens is None):
        raise WfstError("`data` needs either `model` (such as en-us) or `tokens`. Give one of them.")
    for_speech = [
        study.references,
        study.model,
        study.tokens,
        study.lexicon,
        study.lm_in_search,
        grid[0] != grid[0].of_model,
    ]
    if not study.data and any(for_speech):
        raise WfstError("some of these options apply only to recordings. Give `data`, or leave them out.")


def open_cache(folder: Path | None, output: Path | None) -> Cache:
    cache = Cache(folder or default_folder())
    if output is not None and cache.folder.resolve().is_relative_to(output.resolve()):
        raise WfstError(f"{output}: the cache cannot be inside the output folder. Give another `cache`.")
    return cache


def sweep_and_report(
    study: Study,
    grid: list[Setting],
    cache: Cache,
    output: Path | None,
    jobs: int | None,
    scheduler: str | None,
    retime: bool = False,
) -> SweepResults:
    results = measure_grid(study, grid, cache, jobs=jobs, scheduler=scheduler, retime=retime)
    if output is not None:
        write_results(results, output, cache)
        log.info("The report is %s.", output / "report.html")
    return results


def _listed(values: Any) -> list[Any]:
    """NumPy's numbers become Python's, which JSON takes."""
    items = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return [each.item() if hasattr(each, "item") else each for each in items]


def _path(path: StrPath | None) -> Path | None:
    return None if path is None else Path(path)
