"""`wfst serve`."""

import os
from typing import Annotated, Any

import typer

from wfst.cli.common import AnyGraph, Report, command
from wfst.cli.declared import given_to
from wfst.cli.decode import recognizer_for
from wfst.cli.slots import SlotFiles, slot_files
from wfst.decode.options import (
    ALTERNATIVES,
    COMMANDS,
    CTC,
    INPUT,
    LANGUAGE_MODEL,
    LIVE,
    DecodeOptions,
    Endpoint,
)
from wfst.errors import WfstError, require
from wfst.progress import log
from wfst.search.pruning import Pruning
from wfst.serve.limits import HEADING, Limits

app = typer.Typer()

_HEADINGS = dict.fromkeys([COMMANDS, "Output", LANGUAGE_MODEL, LIVE, ALTERNATIVES, "Pruning", CTC, INPUT], "")


@command(app, "serve", {HEADING: "uri language", **_HEADINGS}, [Limits, DecodeOptions, Pruning, Endpoint])
def serve(
    graph: AnyGraph,
    uri: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen: tcp://HOST:PORT or unix://PATH.")
    ] = "tcp://127.0.0.1:10300",
    language: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The language to announce.  [default: the grammar's, or en]"),
    ] = None,
    slots: SlotFiles = None,
    **options: Any,
) -> Report:
    """Serve a graph to Home Assistant, as a Wyoming speech-to-text service.

    The protocol has no authentication. The files of --slot are read again when they change.

    Example: wfst serve graph --slot name=devices.txt
    """
    import asyncio

    require("wyoming", "serve")
    from wfst.serve.server import Server, address_of
    from wfst.serve.service import Service

    address = address_of(uri)
    limits = Limits(**given_to(Limits, options))
    if options.get("lattices"):
        raise WfstError("the protocol cannot carry a lattice. Leave out --lattices.")
    service = Service(recognizer_for(graph, options), slot_files(slots) or {})
    server = Server(
        service, limits, os.path.basename(os.path.abspath(graph)), language or service.language or "en"
    )
    asyncio.run(server.run(address, lambda where: log.info(f"Listening at {where}")))
    return Report({}, "")
