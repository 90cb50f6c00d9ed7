"""`wfst tune`."""

from typing import Annotated, Any, Literal

import typer

from wfst.cli.common import AllowCommands, AnyGraph, Data, Jobs, Report, command
from wfst.cli.reading import Channel, SoundTrack
from wfst.decode.options import DecodeOptions

app = typer.Typer()


@command(app, "tune", options=[DecodeOptions], only="lm blank_penalty blank_skip model words acoustic_scale")
def tune(
    graph: AnyGraph,
    data: Data,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="For `wfst decode --pruning`.")
    ],
    ref: Annotated[
        str | None, typer.Option(metavar="FILE", help="Transcripts, if the data folder has no `text`.")
    ] = None,
    quantile: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Keep the whole best path in this share of utterances.  [default: go by the words]",
        ),
    ] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="POINTS", help="How far pruning may raise the WER.")
    ] = 0.3,
    criteria: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Use these, of misfit,word-end,equal-depth,equal-word-count,fan-in; or all, or none.  "
            "[default: those that save time]",
        ),
    ] = None,
    beam: Annotated[
        float | None, typer.Option(metavar="WIDTH", help="Of the loose search.  [default: 1.2 × the graph's]")
    ] = None,
    keep_weights: Annotated[
        bool, typer.Option("--keep-weights", help="Leave α and the word penalty as they are.")
    ] = False,
    plot: Annotated[
        str | None, typer.Option(metavar="FILE", help="Draw what the utterances needed (.png, .svg, .pdf).")
    ] = None,
    method: Annotated[
        Literal["words", "paper"],
        typer.Option(
            help="The paper's way fixes the beam first, and then cuts each criterion at --quantile (0.99)."
        ),
    ] = "words",
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
    channel: Channel = None,
    track: SoundTrack = None,
    **options: Any,
) -> Report:
    """Find the fastest thresholds for a graph.

    No transcripts are needed. With them, α and the word penalty are chosen too, and confidences are
    calibrated.

    Example: wfst tune graph dev/ -o pruning.json
    """
    from wfst.data.listing import read_data
    from wfst.decode.recognizer import open_graph
    from wfst.tuning import plot as tuning_plot
    from wfst.tuning import tune as tuning
    from wfst.tuning.thresholds import TUNABLE

    if plot is not None:
        tuning_plot.check_plot(plot)
    names = None
    if criteria is not None:
        names = {"all": list(TUNABLE), "none": []}.get(criteria, criteria.replace("-", "_").split(","))
    tuned = tuning.tune(
        open_graph(
            graph, options.pop("words", None), options.get("model"), options.pop("acoustic_scale", None)
        ),
        read_data(data, allow_commands, channel=channel, track=track),
        ref=ref,
        quantile=quantile,
        tolerance=tolerance,
        criteria=names,
        beam=beam,
        keep_weights=keep_weights,
        jobs=jobs,
        method=method,
        **options,
    )
    tuned.save(output)
    if plot is not None:
        tuning_plot.plot_needs(tuned, plot)
    printed = {**tuned.settings.flat(), **tuned.figures}
    return Report(printed, _as_text(printed))


def _as_text(data: dict[str, Any]) -> str:
    """Only the settings that are on, and figures with their units."""
    shares = {
        "unchanged": "utterances unchanged",
        "changed_words": "words changed",
        "wer": "WER",
        "loose_wer": "loose WER",
    }
    rows = {
        shares.get(key, key.replace("_", " ")): f"{value:.2f}%"
        if key in shares
        else ("no", "yes")[value]
        if isinstance(value, bool)
        else f"{value:,.6g}"
        for key, value in data.items()
        if value is not None and key != "quantile"
    }
    return "\n".join(f"{name:<{max(map(len, rows))}}  {value}" for name, value in rows.items())
