"""`wfst decode`."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wfst.cli.common import (
    AllowCommands,
    AnyGraph,
    Data,
    Jobs,
    Report,
    command,
    to_json,
)
from wfst.cli.declared import given_to
from wfst.cli.listen import STDIN, listen
from wfst.cli.reading import Channel
from wfst.cli.subtitles import Srt, Vtt
from wfst.decode.options import ALTERNATIVES, CTC, INPUT, LANGUAGE_MODEL, LIVE, DecodeOptions, Endpoint
from wfst.errors import WfstError
from wfst.progress import log
from wfst.search.pruning import Pruning

if TYPE_CHECKING:
    from wfst.data.subtitle_files import SubtitleFiles
    from wfst.data.utterance import Utterance
    from wfst.decode.transcript import Batch, Transcript

app = typer.Typer()

_PIPE = "-"


class LatticeFormat(StrEnum):
    openfst = "openfst"
    kaldi = "kaldi"
    slf = "slf"


Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write `id words` lines here; to .srt or .vtt, subtitles."
    ),
]
Ctm = Annotated[str | None, typer.Option(metavar="FILE", help="Write word times here, as CTM.")]
Nbest = Annotated[
    int | None, typer.Option(metavar="N", help="Print the N best word sequences, with their costs.")
]
Lattices = Annotated[str | None, typer.Option(metavar="DIR", help="Write each utterance's lattice here.")]
LatticeFormats = Annotated[
    list[LatticeFormat] | None,
    typer.Option(
        metavar="|".join(LatticeFormat), help="Write the lattices in this format too; may be repeated."
    ),
]


@command(
    app,
    "decode",
    {
        "Output": "output ctm srt vtt as_json json_lines",
        LIVE: "",
        ALTERNATIVES: "lattices lattice_format",
        LANGUAGE_MODEL: "",
        "Pruning": "",
        CTC: "tokens",
        INPUT: "channel sample_rate allow_commands encoding",
        "Where it runs": "jobs scheduler provider threads",
    },
    [DecodeOptions, Pruning, Endpoint],
)
def decode(
    context: typer.Context,
    graph: AnyGraph,
    data: Data,
    output: Output = None,
    ctm: Ctm = None,
    srt: Srt = None,
    vtt: Vtt = None,
    json_lines: Annotated[
        bool,
        typer.Option("--json-lines", help="Print a JSON object for each utterance; from a pipe, at once."),
    ] = False,
    lattices: Lattices = None,
    lattice_format: LatticeFormats = None,
    sample_rate: Annotated[
        int, typer.Option(metavar="HZ", help="Sample rate of raw 16-bit audio on a pipe.")
    ] = 16000,
    tokens: Annotated[
        str | None, typer.Option(metavar="FILE", help="CTC: check that the graph was built for these tokens.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Decode on this Dask scheduler's workers.")
    ] = None,
    allow_commands: AllowCommands = False,
    channel: Channel = None,
    **options: Any,
) -> Report:
    """Turn recordings or scores into words.

    With `-` as DATA, audio is read from standard input as it arrives.

    Example: wfst decode graph recordings/ -o hypotheses.txt

    Example: wfst decode graph lecture.mp3 --endpoint -o lecture.srt
    """
    from wfst.data.ctm import Track
    from wfst.data.listing import read_data
    from wfst.data.subtitle_files import SubtitleFiles
    from wfst.decode.recognizer import Recognizer, open_graph
    from wfst.decode.scorer import report_failures
    from wfst.decode.settings import SETTINGS, choose_settings
    from wfst.lexicon.tokens import check_tokens

    if _PIPE in data and len(data) > 1:
        raise WfstError("standard input is decoded alone. Give - or files, not both.")
    if lattice_format and lattices is None:
        raise WfstError("--lattice-format needs a folder to write to. Give --lattices DIR.")
    endpoint = options.get("endpoint", False)
    limits = given_to(Endpoint, options)
    if limits and not endpoint:
        raise WfstError(f"--{min(limits)} is for cutting into utterances. Give --endpoint too.")
    printers = [context.params["as_json"], json_lines, ctm == _PIPE, srt == _PIPE, vtt == _PIPE]
    if sum(printers) > 1 and (json_lines or _PIPE in (srt, vtt)):
        raise WfstError("two outputs would be mixed on standard output. Leave one out, or give it a file.")
    options["endpoint"] = endpoint and Endpoint(**limits)
    utterances = [] if data == [_PIPE] else read_data(data, allow_commands, channel=channel)
    subtitles = SubtitleFiles([each.track for each in utterances] or [Track(STDIN)], srt, vtt, output)
    loaded = open_graph(graph, options.get("words"))
    if tokens is not None:
        traits = loaded.info.traits
        check_tokens(tokens, loaded.info.blank, traits.tokens_digest, traits.tokens_path)
    if "lm_state" in options and "lm" not in options and loaded.large_lm is None:
        raise WfstError("--lm-state is for a language model in the search. Give --lm, or leave it out.")
    overrides = {name: options.pop(name) for name in SETTINGS if name in options}
    options["pruning"] = choose_settings(loaded, options.get("pruning"), **overrides)
    recognizer = Recognizer(loaded, lattices=lattices is not None, **options)
    if ctm is not None or subtitles:
        recognizer.check_times("--ctm" if ctm else "--srt" if srt else "--vtt" if vtt else f"-o {output}")

    def write(batch: "Batch", summary: dict[str, Any]) -> Report:
        return transcripts_report(
            batch, summary, output, ctm, lattices, lattice_format, utterances, loaded.words, subtitles
        )

    prints_live = endpoint and not utterances and (json_lines or not any(printers))
    if scheduler is not None and not utterances:
        raise WfstError("workers cannot read this machine's standard input. Leave out --scheduler.")
    if scheduler is not None:
        from wfst.decode.distributed import transcribe_on_cluster

        batch = transcribe_on_cluster(scheduler, recognizer, graph, utterances)
    elif utterances:
        batch = recognizer.transcribe_all(utterances, jobs=jobs)
    else:
        show = (json_line if json_lines else text_lines) if prints_live else None
        batch = listen(recognizer, sample_rate, channel, show, lambda heard: write(heard, {}))
    report_failures(batch.failures, len(batch.transcripts))
    report = write(batch, _summary(batch))
    if prints_live or _PIPE in (srt, vtt):
        return report._replace(text="")
    if json_lines:
        parts = (
            (key, part)
            for key, each in batch.transcripts.items()
            for part in (each.segments or [] if endpoint else [each])
        )
        return report._replace(text="\n".join(json_line(*each) for each in parts))
    return report


def json_line(key: str, transcript: "Transcript") -> str:
    return to_json({"id": key, **transcript.as_json()})


def text_lines(key: str, transcript: "Transcript") -> str:
    if transcript.nbest is None:
        return " ".join([key, *transcript.words])
    return "\n".join(
        f"{key}\t{rank}\t{one.cost:.3f}\t{one.text}" for rank, one in enumerate(transcript.nbest, 1)
    )


def _summary(batch: "Batch") -> dict[str, Any]:
    if partial := [key for key, transcript in batch.transcripts.items() if not transcript.is_final]:
        log.warning(
            "no final state was reached in %s, so the best partial path is given. The audio may end inside a "
            "word; otherwise try a wider --beam.",
            ", ".join(partial[:5]) + (f" and {len(partial) - 5} more" if len(partial) > 5 else ""),
        )
    summary = batch.summary()
    log.info(
        "Decoded {utterances:,} of {:,} utterances, {frames:,} frames: {active_per_frame:,.0f} active states "
        "a frame, {search_seconds:.2f} s of search, {acoustic_seconds:.2f} s of acoustics.".format(
            len(batch.transcripts) + len(batch.failures), **summary
        )
    )
    return summary


def transcripts_report(
    batch: "Batch",
    summary: dict[str, Any],
    output: str | None,
    ctm: str | None,
    lattices: str | None,
    lattice_formats: list[LatticeFormat] | None,
    utterances: Sequence["Utterance"] = (),
    words: Sequence[str] = (),
    subtitles: "SubtitleFiles | None" = None,
) -> Report:
    """Write the files, the words first, and return what is left to print."""
    from wfst.data.subtitle_files import subtitle_format
    from wfst.data.transcripts import write_transcripts
    from wfst.lattice.files import save_lattices

    if output not in (None, _PIPE) and not subtitle_format(output):
        write_transcripts(str(output), batch.words)
    if subtitles:
        subtitles.write(batch.speech(utterances))
    if ctm is not None:
        batch.write_ctm(ctm, utterances)
    if lattices is not None:
        found = {key: each.lattice for key, each in batch.transcripts.items() if each.lattice is not None}
        save_lattices(found, lattices, [*map(str, lattice_formats or ())], words)
    lines = [
        text_lines(key, each)
        for key, each in batch.transcripts.items()
        if ctm != _PIPE and (each.nbest is not None or output in (None, _PIPE))
    ]
    transcripts = {key: each.as_json() for key, each in batch.transcripts.items()}
    data = {**summary, "failures": batch.failures, "transcripts": transcripts}
    return Report(data, "\n".join(lines), failed=bool(batch.failures))
