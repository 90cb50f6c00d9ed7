"""The `classes` commands."""

import typer

app = typer.Typer()
