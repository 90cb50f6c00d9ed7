"""The `score` commands."""

import typer

app = typer.Typer()
