"""`wfst decode`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wfst.cli.batch import Resume
from wfst.cli.common import (
    AllowCommands,
    AnyGraph,
    Data,
    Jobs,
    Report,
    command,
)
from wfst.cli.declared import given_to
from wfst.cli.reading import Channel, SoundTrack
from wfst.cli.slots import SlotFiles, slot_files
from wfst.cli.subtitles import Srt, Vtt
from wfst.cli.transcript_outputs import PIPE, DecodingRun, TranscriptOutputs
from wfst.decode.options import (
    ALTERNATIVES,
    COMMANDS,
    CTC,
    INPUT,
    LANGUAGE_MODEL,
    LIVE,
    DecodeOptions,
    Endpoint,
)
from wfst.errors import WfstError
from wfst.search.pruning import Pruning

if TYPE_CHECKING:
    from wfst.decode.recognizer import Recognizer

app = typer.Typer()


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
        "Common options": "output endpoint written hotwords as_json",
        "Output": "ctm srt vtt json_lines resume",
        LIVE: "",
        COMMANDS: "",
        ALTERNATIVES: "lattices lattice_format",
        LANGUAGE_MODEL: "",
        "Pruning": "",
        CTC: "tokens",
        INPUT: "channel track sample_rate allow_commands encoding",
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
    resume: Resume = False,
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
    track: SoundTrack = None,
    slots: SlotFiles = None,
    **options: Any,
) -> Report:
    """Turn recordings or scores into words.

    With `-` as DATA, audio is read from standard input as it arrives.

    Example: wfst decode graph recordings/ -o hypotheses.txt

    Example: wfst decode graph lecture.mp3 --endpoint -o lecture.srt
    """
    from wfst.data.listing import read_data

    if PIPE in data and len(data) > 1:
        raise WfstError("standard input is decoded alone. Give - or files, not both.")
    if PIPE in data and scheduler is not None:
        raise WfstError("workers cannot read this machine's standard input. Leave out --scheduler.")
    formats = [*map(str, lattice_format or ())]
    as_json = context.params["as_json"]
    written = options.get("written", False)
    outputs = TranscriptOutputs(output, ctm, srt, vtt, lattices, formats, as_json, json_lines, written)
    utterances = [] if data == [PIPE] else read_data(data, allow_commands, channel=channel, track=track)
    run = DecodingRun(outputs, utterances, resume, graph)
    options |= {"lattices": lattices is not None, "slots": slot_files(slots)}
    recognizer = recognizer_for(graph, options, tokens)
    if utterances:
        return run.decode(recognizer, jobs, scheduler)
    return run.listen(recognizer, sample_rate, channel, track)


def recognizer_for(graph: str, options: dict[str, Any], tokens: str | None = None) -> "Recognizer":
    """From the flags of `DecodeOptions`, `Pruning` and `Endpoint` that were given."""
    from wfst.decode.recognizer import Recognizer, open_graph
    from wfst.decode.settings import SETTINGS, choose_settings
    from wfst.lexicon.tokens import check_tokens

    endpoint = options.get("endpoint", False)
    limits = given_to(Endpoint, options)
    if limits and not endpoint:
        raise WfstError(f"`{min(limits)}` is for cutting into utterances. Give --endpoint too.")
    options["endpoint"] = endpoint and Endpoint(**limits)
    loaded = open_graph(graph, options.get("words"), options.get("model"), options.get("acoustic_scale"))
    if tokens is not None:
        traits = loaded.info.traits
        check_tokens(tokens, loaded.info.blank, traits.tokens_digest, traits.tokens_path)
    if "lm_state" in options and "lm" not in options and loaded.large_lm is None:
        raise WfstError("--lm-state is for a language model in the search. Give --lm, or leave it out.")
    overrides = {name: options.pop(name) for name in SETTINGS if name in options}
    options["pruning"] = choose_settings(loaded, options.get("pruning"), **overrides)
    return Recognizer(loaded, **options)
