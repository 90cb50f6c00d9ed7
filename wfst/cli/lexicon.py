"""The `lexicon` commands."""

import typer

app = typer.Typer()
