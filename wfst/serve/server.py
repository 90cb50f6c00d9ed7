"""Listen for clients, within the limits."""

import asyncio
import ipaddress
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

from wyoming.info import AsrModel, AsrProgram, Attribution, Info

from wfst.errors import WfstError
from wfst.progress import log
from wfst.serve.connection import Connection
from wfst.serve.limits import Limits
from wfst.serve.service import Service
from wfst.version import __version__

_POLL_SECONDS = 0.25  # between looks at the slots' files
_IDLE_SECONDS = 1.0  # When all places are taken, a client that has sent no audio for so long gives way.


class Address(NamedTuple):
    host: str  # or the path of a Unix socket
    port: int | None


def address_of(uri: str) -> Address:
    with suppress(ValueError):
        parts = urlsplit(uri)
        if parts.scheme == "tcp" and parts.hostname and parts.port is not None:
            return Address(parts.hostname, parts.port)
        if parts.scheme == "unix" and (path := parts.netloc + parts.path):
            return Address(path, None)
    raise WfstError(f"`uri` is {uri!r}. Give such as tcp://127.0.0.1:10300, or unix:///run/wfst.socket.")


def is_local(host: str) -> bool:
    return ipaddress.ip_address(host.partition("%")[0]).is_loopback


class Server:
    def __init__(self, service: Service, limits: Limits, name: str, language: str) -> None:
        self._service = service
        self._limits = limits
        self._connections: set[Connection] = set()
        # A thread for each, so that one that sends a burst of audio makes no other wait its turn.
        self._threads = ThreadPoolExecutor(limits.max_clients + 1)
        credit = Attribution("wfst", "")
        model = AsrModel(name, credit, True, service.recognizer.graph.info.model, None, [language])
        self._info = Info(asr=[AsrProgram("wfst", credit, True, "wfst", __version__, [model])])

    async def run(self, address: Address, ready: Callable[[str], object]) -> None:
        """Serve until cancelled. `ready` gets the URI, which for port 0 has the port that was chosen."""
        async with await self._listening(address) as server:
            try:
                ready(_uri_of(server))
                while True:
                    await asyncio.sleep(_POLL_SECONDS)
                    await asyncio.get_running_loop().run_in_executor(
                        self._threads, self._service.follow_files
                    )
            finally:
                for connection in self._connections:
                    connection.drop()
                self._threads.shutdown(wait=False, cancel_futures=True)

    async def _listening(self, address: Address) -> asyncio.Server:
        try:
            if address.port is None:
                return await asyncio.start_unix_server(self._accept, address.host)
            server = await asyncio.start_server(self._accept, *address)
        except (OSError, UnicodeError) as error:
            cause = os.strerror(number) if (number := getattr(error, "errno", 0) or 0) > 0 else error
            raise WfstError(f"cannot listen at {address.host} ({cause}). Give another `uri`.") from None
        if not all(is_local(each.getsockname()[0]) for each in server.sockets):
            log.warning("other machines can reach this address, and the protocol has no authentication.")
        return server

    async def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = Connection(reader, writer, self._service, self._info, self._limits, self._threads)
        if len(self._connections) >= self._limits.max_clients:
            idlest = min(self._connections, key=lambda each: each.useful_at)
            if time.monotonic() - idlest.useful_at < _IDLE_SECONDS:
                return await connection.refuse(
                    f"{len(self._connections)} clients are being served. Try again."
                )
            idlest.drop()
            self._connections.remove(idlest)
        self._connections.add(connection)
        try:
            with suppress(asyncio.CancelledError):  # The server is stopping.
                await connection.run()
        finally:
            self._connections.discard(connection)


def _uri_of(server: asyncio.Server) -> str:
    name = server.sockets[0].getsockname()
    if isinstance(name, str):
        return f"unix://{name}"
    return f"tcp://[{name[0]}]:{name[1]}" if ":" in name[0] else f"tcp://{name[0]}:{name[1]}"
