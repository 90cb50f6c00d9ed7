"""The `sweep` commands."""

import typer

app = typer.Typer()
