"""The `tune` commands."""

import typer

app = typer.Typer()
