"""`wfst sweep`: measure a grid of settings, and report on it."""

import math
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer import Argument, Option

from wfst.cli.common import AllowCommands, Jobs, Report, command
from wfst.cli.reading import Channel, Language, SoundTrack, SpellNumbers
from wfst.files.text import chosen_encoding
from wfst.progress import log

app = typer.Typer()


def _values(text: str, *flags: str) -> Any:
    return Option(*flags, metavar="LIST", help=text)


def _file(text: str) -> Any:
    return Option(metavar="FILE", help=text)


@command(app, "sweep")
def sweep(
    text: Annotated[list[Path] | None, Argument(metavar="TEXT", help="One sentence a line.")] = None,
    data: Annotated[
        list[Path] | None, Option("--data", metavar="DATA", help="Recordings or scores; may be repeated.")
    ] = None,
    ref: Annotated[Path | None, _file("Their transcripts, if DATA has no `text` file.")] = None,
    dev: Annotated[Path | None, _file("Text for perplexity.  [default: the transcripts]")] = None,
    order: Annotated[str, _values("Values of K.", "-k", "--order")] = "2-4",
    pf: Annotated[
        str, _values("Pruning factors, a model for each. (In `lm train`, a list is one for each order.)")
    ] = "1-3",
    smoothing: Annotated[str, _values("Any of syntactic, kneser-ney and katz.")] = "syntactic",
    backoff: Annotated[str | None, _values("Any of epsilon and exact.")] = None,
    alpha: Annotated[str | None, _values("Language model weights.")] = None,
    word_penalty: Annotated[str | None, _values("Costs of a word.")] = None,
    beam: Annotated[str | None, _values("Beam widths.")] = None,
    max_active: Annotated[str | None, _values("Most states a frame.")] = None,
    model: Annotated[str | None, Option(metavar="en-us|en-us-ctc|DIR", help="The acoustic model.")] = None,
    tokens: Annotated[Path | None, _file("A CTC model's tokens, if DATA holds its scores.")] = None,
    lexicon: Annotated[Path | None, _file("Pronunciations.  [default: the model's]")] = None,
    lm_in_search: Annotated[
        bool, Option("--lm-in-search", help="As in `wfst graph`, for large models.")
    ] = False,
    vocab: Annotated[Path | None, _file("The words to model.")] = None,
    normalize: Annotated[bool, Option("--normalize", help="Text and transcripts are prose.")] = False,
    spell_numbers: SpellNumbers = False,
    language: Language = None,
    channel: Channel = None,
    track: SoundTrack = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Write CSV, JSON and an HTML report.")
    ] = None,
    cache: Annotated[
        Path | None, Option(metavar="DIR", help="Keep finished work here.  [default: ~/.cache/wfst/sweep]")
    ] = None,
    clear_cache: Annotated[bool, Option("--clear-cache", help="Empty the cache first.")] = False,
    retime: Annotated[bool, Option("--retime", help="Repeat the cells timed on busy cores.")] = False,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    allow_commands: AllowCommands = False,
) -> Report:
    """Compare settings by size, perplexity, search work and accuracy.

    A LIST is like 2,4 or 2-6. Without --data, only the language models are measured.

    Example: wfst sweep text.txt --data dev/ --model en-us -k 2-4 --pf 1-3 --alpha 1,5,10 -o sweep
    """
    from wfst.compiler.options import Backoff
    from wfst.lm.train import SMOOTHINGS
    from wfst.sweep.grid import Study, make_grid, parse_names, parse_numbers
    from wfst.sweep.output import as_json
    from wfst.sweep.rows import as_text
    from wfst.sweep.sweep import check_study, open_cache, sweep_and_report

    grid = make_grid(
        k=parse_numbers("-k", order, int, 1) or [3],
        pf=parse_numbers("--pf", pf, int, 1),
        smoothing=parse_names("--smoothing", smoothing, SMOOTHINGS),
        backoff=parse_names("--backoff", backoff, get_args(Backoff)),
        alpha=parse_numbers("--alpha", alpha, float, 0),
        word_penalty=parse_numbers("--word-penalty", word_penalty, float, -math.inf),
        beam=parse_numbers("--beam", beam, float, 0),
        max_active=parse_numbers("--max-active", max_active, int, 1),
    )
    study = Study(
        text=tuple(text or ()),
        dev=dev,
        vocab=vocab,
        normalize=normalize,
        spell_numbers=spell_numbers,
        language=language,
        channel=channel,
        track=track,
        data=tuple(data or ()),
        references=ref,
        model=model,
        tokens=tokens,
        lexicon=lexicon,
        lm_in_search=lm_in_search,
        allow_commands=allow_commands,
        encoding=chosen_encoding(),
    )
    if text or not clear_cache:
        check_study(study, grid)
    store = open_cache(cache, output)
    if clear_cache:
        freed = store.clear()
        if not text:
            return Report(
                {"rows": [], "freed_bytes": freed}, f"Freed {freed / 1e6:,.1f} MB in {store.folder}."
            )
    results = sweep_and_report(study, grid, store, output, jobs, scheduler, retime)
    log.info(f"The cache in {store.folder} holds {store.size() / 1e6:,.1f} MB; --clear-cache empties it.")
    return Report(
        as_json(results), as_text(results), len(results.finished) < len(results.rows), has_advice=True
    )
