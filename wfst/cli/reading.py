"""Options for how recordings and text are read, which many commands share."""

from typing import Annotated

import typer

Channel = Annotated[
    int | None,
    typer.Option(
        "--channel", metavar="N", min=0, help="Read this channel: 0 is left, 1 right.  [default: the average]"
    ),
]
SoundTrack = Annotated[
    int | None,
    typer.Option(
        "--track", metavar="N", min=0, help="Read this sound track of a video, from 0.  [default: as marked]"
    ),
]
SpellNumbers = Annotated[
    bool, typer.Option("--spell-numbers", help="Write numbers, ordinals and percentages as words.")
]
Language = Annotated[
    str | None,
    typer.Option(
        "--language",
        metavar="CODE",
        help="Such as es or tr: for --spell-numbers (else English) and the Turkish I.",
    ),
]
