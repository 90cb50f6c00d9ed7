"""The `decode` commands."""

import typer

app = typer.Typer()
