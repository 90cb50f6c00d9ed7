"""`wfst transcribe`."""

import os
from dataclasses import replace
from typing import Annotated, Any

import typer

from wfst.cli.batch import Resume
from wfst.cli.common import AllowCommands, Jobs, Report, command
from wfst.cli.decode import Ctm
from wfst.cli.reading import Channel, SoundTrack
from wfst.cli.subtitles import Srt, Vtt
from wfst.cli.transcript_outputs import PIPE, DecodingRun, TranscriptOutputs
from wfst.decode.options import DecodeOptions
from wfst.errors import WfstError

app = typer.Typer()


@command(app, "transcribe", options=[DecodeOptions], only="hotwords confidence")
def transcribe(
    context: typer.Context,
    data: Annotated[list[str], typer.Argument(metavar="DATA", help="Recordings, videos or folders.")],
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the text here; to .srt, .vtt or .json, those."
        ),
    ] = None,
    text: Annotated[
        list[str] | None,
        typer.Option(metavar="PROSE", help="Your own prose, for its words and its style; may be repeated."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="en-us, en-us-ctc, the hub's OWNER/NAME or a folder.  [default: the best that is installed]",
        ),
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="CODE", help="The language, such as es, if it is not English.")
    ] = None,
    extra_lexicon: Annotated[
        str | None, typer.Option(metavar="FILE", help="Pronunciations to add to the model's.")
    ] = None,
    srt: Srt = None,
    vtt: Vtt = None,
    ctm: Ctm = None,
    keep_graph: Annotated[
        str | None, typer.Option(metavar="GRAPH", help="Write the graph here too, for the other commands.")
    ] = None,
    resume: Resume = False,
    channel: Channel = None,
    track: SoundTrack = None,
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
    **options: Any,
) -> Report:
    """Turn recordings or videos into readable text or subtitles. Start here.

    One recording gives a line for each utterance, and several give `id text` lines.

    Example: wfst transcribe talk.mp3

    Example: wfst transcribe lecture.mp4 --text notes.txt -o lecture.srt
    """
    from wfst.data.listing import read_data
    from wfst.transcription.transcribe import Transcriber

    if PIPE in data and len(data) > 1:
        raise WfstError("standard input is transcribed alone. Give - or files, not both.")
    outputs = TranscriptOutputs(output, ctm, srt, vtt, as_json=context.params["as_json"], written=True)
    utterances = [] if data == [PIPE] else read_data(data, allow_commands, channel=channel, track=track)
    transcriber = Transcriber(text, model, language, extra_lexicon)
    # A folder that happens to hold one recording gives what any other folder does.
    has_ids = len(utterances) > 1 or os.path.isdir(data[0])
    outputs = replace(outputs, has_ids=has_ids, output_is_json=(output or "").lower().endswith(".json"))
    run = DecodingRun(outputs, utterances, resume, transcriber.name)
    recognizer = transcriber.recognizer(keep_graph, **options)
    return run.decode(recognizer, jobs) if utterances else run.listen(recognizer, 16000, channel, track)
