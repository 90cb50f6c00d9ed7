"""The `am` commands."""

from pathlib import Path
from typing import Annotated

import typer

from wfst.cli.common import Report, command

app = typer.Typer()

Data = Annotated[
    list[Path],
    typer.Argument(metavar="DATA...", help="Kaldi data folders, folders of recordings, or recordings."),
]
Jobs = Annotated[int | None, typer.Option("--jobs", min=1, help="Threads.", show_default="all cores")]
AllowCommands = Annotated[bool, typer.Option("--allow-commands", help="Run the shell commands in wav.scp.")]


@command(app, "scores")
def scores(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="en-us, or an acoustic model's folder.")],
    data: Data,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")],
    jobs: Jobs = None,
    allow_commands: AllowCommands = False,
) -> Report:
    """Write each recording's log-likelihoods, frames by columns, as ID.npy."""
    from wfst.acoustic.model import load_model
    from wfst.formats.data import read_data
    from wfst.tasks.batch import all_cores
    from wfst.tasks.write_scores import write_scores

    loaded = load_model(model)
    written = write_scores(loaded, read_data(data, allow_commands), output, jobs or all_cores())
    return Report({**written._asdict(), "columns": loaded.hmms.width, "failed": list(written.failed)})
