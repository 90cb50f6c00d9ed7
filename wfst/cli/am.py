"""The `am` commands."""

import typer

app = typer.Typer()
