"""The `alergia` commands."""

import typer

app = typer.Typer()
