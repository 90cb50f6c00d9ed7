"""The `align` commands."""

import typer

app = typer.Typer()
