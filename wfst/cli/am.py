"""The `am` commands."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from wfst.cli.batch import Resume, concluded, saying_what_is_kept
from wfst.cli.common import AllowCommands, Jobs, Recordings, Report, command
from wfst.cli.reading import Channel, SoundTrack

app = typer.Typer()

Ref = Annotated[
    Path | None, typer.Option("--ref", metavar="FILE", help="Transcripts, if DATA does not have them.")
]


@command(app, "scores")
def scores(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="en-us, en-us-ctc, or a model's folder.")],
    data: Recordings,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")],
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
    channel: Channel = None,
    track: SoundTrack = None,
    resume: Resume = False,
) -> Report:
    """Write each recording's log-likelihoods, frames by columns, as ID.npy.

    Example: wfst am scores en-us-ctc recordings -o scores
    """
    from wfst.acoustic.load import load_model
    from wfst.data.listing import read_data
    from wfst.decode.write_scores import write_scores_keeping
    from wfst.files.journal import Journal, folder_beside
    from wfst.parallel import available_cores

    loaded = load_model(model)
    utterances = read_data(data, allow_commands, channel=channel, track=track)
    journal = Journal(folder_beside(output), resume)
    with saying_what_is_kept(journal):
        written = write_scores_keeping(loaded, utterances, output, jobs or available_cores(), journal)
    report = Report(
        {**written._asdict(), "columns": loaded.width},
        f"{output}: {written.frames:,} frames of {written.utterances:,} utterances",
        bool(written.failed),
    )
    return concluded(report, journal)


class Kind(StrEnum):
    discrete = "discrete"
    monophone = "monophone"
    triphone = "triphone"


def _size(flag: str, description: str) -> Any:
    return typer.Option(flag, metavar="N", help=description, show_default="by the amount of speech")


@command(app, "train")
def train(
    data: Recordings,
    lexicon: Annotated[Path, typer.Option("--lexicon", metavar="FILE", help="Pronunciations of the words.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The model folder to write.")],
    kind: Annotated[Kind, typer.Option("--kind", help="The kind of HMM.")] = Kind.triphone,
    ref: Ref = None,
    sample_rate: Annotated[
        int | None,
        typer.Option("--sample-rate", metavar="HZ", help="8000 or 16000.", show_default="by the audio"),
    ] = None,
    states: Annotated[int | None, _size("--states", "Most tied states of a triphone model.")] = None,
    gaussians: Annotated[int | None, _size("--gaussians", "Gaussians to aim for, over all states.")] = None,
    codewords: Annotated[
        int | None, _size("--codewords", "Size of each codebook of a discrete model.")
    ] = None,
    seed: Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same model.")] = 0,
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
    channel: Channel = None,
    track: SoundTrack = None,
) -> Report:
    """Train an acoustic model from recordings, transcripts and a lexicon.

    If it is interrupted, run the same command again to resume.

    Example: wfst am train data/train --lexicon lexicon.txt -o model
    """
    from wfst.data.listing import read_data
    from wfst.train.trainer import train_acoustic_model

    trained = train_acoustic_model(
        read_data(data, allow_commands, channel=channel, track=track),
        lexicon,
        kind.value,
        output,
        sample_rate=sample_rate,
        states=states,
        gaussians=gaussians,
        codewords=codewords,
        seed=seed,
        ref=ref,
        jobs=jobs,
    )
    size = f"{trained.states:,} states" + (
        f" and {trained.gaussians:,} Gaussians" if trained.gaussians else ""
    )
    return Report(trained._asdict(), f"{output}: {size}, from {trained.utterances:,} utterances")
