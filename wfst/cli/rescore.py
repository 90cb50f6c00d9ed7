"""`wfst rescore`."""

from typing import Annotated

import typer

from wfst.cli.common import Jobs, Report, command
from wfst.cli.decode import Ctm, LatticeFormats, Lattices, Nbest, Output
from wfst.cli.transcript_outputs import TranscriptOutputs

app = typer.Typer()


@command(app, "rescore")
def rescore(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(metavar="LATTICES", help="Folders from `wfst decode --lattices`, or .lat files."),
    ],
    lm: Annotated[
        str | None, typer.Option("--lm", metavar="LM", help="Its costs replace those in the lattices.")
    ] = None,
    alpha: Annotated[float | None, typer.Option(metavar="A", help="A new weight for the LM.")] = None,
    word_penalty: Annotated[
        float | None, typer.Option(metavar="COST", help="A new cost for each word.")
    ] = None,
    output: Output = None,
    ctm: Ctm = None,
    nbest: Nbest = None,
    lattices: Lattices = None,
    lattice_format: LatticeFormats = None,
    written: Annotated[
        bool, typer.Option("--written", help="Print text with capitals, digits and stops, as --lm has them.")
    ] = False,
    jobs: Jobs = None,
) -> Report:
    """Find the best words of lattices under another LM.

    Example: wfst rescore lattices --lm large.lm -o hypotheses.txt
    """
    from wfst.data.ctm import Track
    from wfst.data.subtitle_files import SubtitleFiles
    from wfst.decode.rescoring import rescore_files
    from wfst.decode.scorer import report_failures

    formats = [*map(str, lattice_format or ())]
    outputs = TranscriptOutputs(
        output, ctm, None, None, lattices, formats, as_json=context.params["as_json"], written=written
    )
    batch = rescore_files(sources, lm, alpha, word_penalty, nbest, jobs, written)
    report_failures(batch.failures, len(batch.transcripts))
    summary = {"utterances": len(batch.transcripts)}
    subtitles = SubtitleFiles(map(Track, batch.transcripts), output=output)
    if subtitles:
        subtitles.write(batch.speech())
    return outputs.write(batch, summary, subtitles)
