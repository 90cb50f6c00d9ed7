"""`wfst decode`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wfst.cli.common import AllowCommands, Data, Jobs, Report, command
from wfst.errors import WfstError
from wfst.formats.output import check_file
from wfst.progress import log

if TYPE_CHECKING:
    from wfst.tasks.recognize import Recognizer
    from wfst.tasks.transcript import Batch

app = typer.Typer()

_PIPE = "-"


def _width(text: str) -> Any:
    return typer.Option(metavar="WIDTH", help=f"Keep paths within this cost of the best {text}; inf is off.")


@command(app, "decode")
def decode(
    graph: Annotated[
        str, typer.Argument(help="A folder from `wfst graph`, or with --words, any OpenFst file.")
    ],
    data: Data,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write `id words` lines here.")
    ] = None,
    ctm: Annotated[str | None, typer.Option(metavar="FILE", help="Write word times here, as CTM.")] = None,
    pruning: Annotated[str | None, typer.Option(metavar="FILE", help="Thresholds from `wfst tune`.")] = None,
    beam: Annotated[float | None, _width("of all (the graph has a default)")] = None,
    max_active: Annotated[
        int | None, typer.Option(metavar="N", help="Keep at most N states a frame.")
    ] = None,
    min_active: Annotated[
        int | None, typer.Option(metavar="N", help="Keep at least N states a frame.")
    ] = None,
    adaptive: Annotated[
        bool | None,
        typer.Option(help="Narrow the beams before --max-active is reached.  [default: adaptive]"),
    ] = None,
    word_end: Annotated[float | None, _width("word end")] = None,
    equal_depth: Annotated[float | None, _width("at their depth in the word")] = None,
    equal_word_count: Annotated[float | None, _width("with their number of words")] = None,
    fan_in: Annotated[float | None, _width("in a word's first phone")] = None,
    blank_penalty: Annotated[
        float, typer.Option(metavar="COST", help="CTC: added to each blank frame.")
    ] = 0.0,
    blank_skip: Annotated[
        float | None, typer.Option(metavar="P", help="CTC: skip frames whose blank has this probability.")
    ] = None,
    frame_seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Time between frames of your scores, for word times.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="DIR", help="The graph's model, if it has moved.")
    ] = None,
    words: Annotated[str | None, typer.Option(metavar="FILE", help="Word table of a foreign graph.")] = None,
    rate: Annotated[
        int, typer.Option(metavar="HZ", help="Sample rate of raw 16-bit audio on a pipe.")
    ] = 16000,
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
) -> Report:
    """Turn recordings or scores into words.

    With `-` as DATA, audio is read from standard input as it arrives.

    Example: wfst decode graph recordings/ -o hypotheses.txt
    """
    from dataclasses import replace

    from wfst.decode.pruning import default_pruning, load_pruning
    from wfst.formats.data import read_data
    from wfst.formats.graph_folder import load_graph
    from wfst.formats.transcripts import write_transcripts
    from wfst.tasks.recognize import Recognizer
    from wfst.tasks.scorer import report_failures

    for path in filter(None, (output, ctm)):
        check_file(path)
    utterances = [] if data == [_PIPE] else read_data(data, allow_commands)
    loaded = load_graph(graph)
    flags: dict[str, Any] = {
        "beam": beam,
        "max_active": max_active,
        "min_active": min_active,
        "adaptive": adaptive,
        "word_end": word_end,
        "equal_depth": equal_depth,
        "equal_word_count": equal_word_count,
        "fan_in": fan_in,
    }
    thresholds = default_pruning(loaded) if pruning is None else load_pruning(pruning, loaded)
    recognizer = Recognizer(
        loaded,
        pruning=replace(thresholds, **{name: value for name, value in flags.items() if value is not None}),
        model=model,
        blank_penalty=blank_penalty,
        blank_skip=blank_skip,
        frame_seconds=frame_seconds,
    )
    if ctm is not None:
        _check_times(recognizer)
    batch = recognizer.transcribe_all(utterances, jobs=jobs) if utterances else _listen(recognizer, rate)
    report_failures(batch.failures, len(batch.transcripts))
    if output is not None:
        write_transcripts(output, batch.words)
    if ctm is not None:
        batch.write_ctm(ctm, utterances)
    return _report(batch, print_words=output is None and ctm != _PIPE)


def _check_times(recognizer: "Recognizer") -> None:
    if not recognizer.graph.has_places:
        raise WfstError("a foreign graph does not mark where words begin. Leave out --ctm.")
    if recognizer.frame_seconds is None:
        raise WfstError(
            "--ctm needs the time between frames of your scores. Give --frame-seconds, such as 0.02."
        )


def _listen(recognizer: "Recognizer", rate: int) -> "Batch":
    """Decode standard input, and show the words so far if standard error is a terminal."""
    import shutil

    from wfst.formats.audio import stream_audio
    from wfst.tasks.transcript import Batch

    rate, chunks = stream_audio(sys.stdin.buffer, rate)
    stream, is_live = recognizer.stream(rate), sys.stderr.isatty()
    clear_line = "\r\x1b[K"
    for chunk in chunks:
        stream.push(chunk)
        if is_live:
            tail = stream.partial().text[1 - shutil.get_terminal_size().columns :]
            print(clear_line + tail, end="", file=sys.stderr, flush=True)
    if is_live:
        print(clear_line, end="", file=sys.stderr, flush=True)
    return Batch({"stdin": stream.finish()})


def _report(batch: "Batch", print_words: bool) -> Report:
    if partial := [key for key, transcript in batch.transcripts.items() if not transcript.is_final]:
        log.warning(
            "no final state was reached in %s, so the best partial path is given. The audio may end inside a "
            "word; otherwise try a wider --beam.",
            ", ".join(partial[:5]) + (f" and {len(partial) - 5} more" if len(partial) > 5 else ""),
        )
    summary = batch.summary()
    log.info(
        "Decoded {utterances:,} of {:,} utterances, {frames:,} frames: {active_per_frame:,.0f} active states a "
        "frame, {search_seconds:.2f} s of search, {acoustic_seconds:.2f} s of acoustics.".format(
            len(batch.transcripts) + len(batch.failures), **summary
        )
    )
    transcripts = {
        key: {"words": each.words, "times": each.times, "is_final": each.is_final, "cost": each.cost}
        for key, each in batch.transcripts.items()
    }
    lines = (" ".join([key, *words]) for key, words in batch.words.items())
    return Report(
        {**summary, "failures": batch.failures, "transcripts": transcripts},
        "\n".join(lines) if print_words else "",
        failed=bool(batch.failures),
    )
