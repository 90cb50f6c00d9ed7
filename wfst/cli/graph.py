"""The `graph` commands."""

import typer

app = typer.Typer()
