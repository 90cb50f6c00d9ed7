"""One client's requests. Whatever it does wrong ends only its own connection."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from wyoming.asr import Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, async_read_event, async_write_event
from wyoming.info import Describe, Info
from wyoming.ping import Ping, Pong

from wfst.arrays import Float32
from wfst.decode.stream import Stream
from wfst.errors import WfstError
from wfst.progress import log
from wfst.serve.limits import MOST_MESSAGE_BYTES, Limits
from wfst.serve.service import Service

Result = TypeVar("Result")

_LEAST_PUSH_SECONDS = 0.1  # Each push has a fixed cost.
_MOST_RATE = 192_000
_MOST_CHANNELS = 8
# What the library's reader raises when JSON has another shape than it expects.
_MALFORMED = (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError)


class _BoundedReader:
    """The library's reader would gather as many bytes as a header announces."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self.readline = reader.readline
        self._reader = reader

    async def readexactly(self, size: int) -> bytes:
        if size > MOST_MESSAGE_BYTES:
            raise WfstError(f"a message has {size:,} bytes. Send at most {MOST_MESSAGE_BYTES:,} in one.")
        return await self._reader.readexactly(size)


class _Request:
    """The audio of one utterance."""

    def __init__(self, stream: Stream, rate: int) -> None:
        self.stream = stream
        self.rate = rate
        self.samples = 0
        self._waiting = bytearray()
        self._form = (2, 1)  # the bytes of a sample, and the channels

    def add(self, chunk: AudioChunk) -> None:
        form = (chunk.width, chunk.channels)
        if not (
            type(chunk.width) is type(chunk.channels) is int
            and 1 <= chunk.width <= 4
            and 1 <= chunk.channels <= _MOST_CHANNELS
        ):
            raise WfstError(
                f"this audio is not read. Send 1 to 4 bytes a sample, in 1 to {_MOST_CHANNELS} channels."
            )
        if chunk.rate != self.rate or (form != self._form and self.seconds):
            raise WfstError("the audio changes its form within a request. Keep to one rate and width.")
        self._form = form
        self._waiting += chunk.audio

    @property
    def waiting_seconds(self) -> float:
        return len(self._waiting) / (self._form[0] * self._form[1] * self.rate)

    @property
    def seconds(self) -> float:
        return self.samples / self.rate + self.waiting_seconds

    def push(self) -> None:
        width, channels = self._form
        size = len(self._waiting) // (width * channels) * width * channels
        samples = _samples(bytes(self._waiting[:size]), width, channels)
        del self._waiting[:size]
        self.samples += len(samples)
        self.stream.push(samples)


def _samples(data: bytes, width: int, channels: int) -> Float32:
    """Signed and little-endian, of any width: each is made the top of an int32."""
    wide = np.zeros((len(data) // width, 4), np.uint8)
    wide[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
    return np.asarray(wide.view("<i4").reshape(-1, channels).mean(axis=1) / 2**31, np.float32)


class Connection:
    def __init__(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        service: Service,
        info: Info,
        limits: Limits,
        threads: Executor,
    ) -> None:
        self._reader = reader
        self._writer = writer
        self._service = service
        self._info = info
        self._limits = limits
        self._threads = threads
        self._request: _Request | None = None
        self.useful_at = time.monotonic()  # when it connected, or last had audio decoded

    async def run(self) -> None:
        try:
            while event := await self._next_event():
                await self._handle(event)
                await asyncio.sleep(0)  # Reading what is already buffered would give the others no turn.
        except WfstError as error:
            await self.refuse(str(error))
        except _MALFORMED:
            await self.refuse("this is no message of the Wyoming protocol. Use its library.")
        except TimeoutError:
            await self.refuse(f"nothing came for {self._limits.timeout:g} s. Connect again.")
        except (OSError, asyncio.IncompleteReadError):
            pass  # It has gone.
        finally:
            self._writer.close()
            asyncio.get_running_loop().call_later(self._limits.timeout, self._writer.transport.abort)

    async def refuse(self, reason: str) -> None:
        log.warning(f"a client is turned away: {reason}")
        with suppress(OSError):
            await self._send(Error(reason).event())
        self._writer.close()

    def drop(self) -> None:
        self._writer.transport.abort()

    async def _next_event(self) -> Event | None:
        async with asyncio.timeout(self._limits.timeout):
            event = await async_read_event(cast(asyncio.StreamReader, _BoundedReader(self._reader)))
        if event is None and not self._reader.at_eof():
            raise ValueError
        return event

    async def _send(self, event: Event) -> None:
        async with asyncio.timeout(self._limits.timeout):
            await async_write_event(event, self._writer)

    async def _handle(self, event: Event) -> None:
        """As the protocol asks, events of other kinds are passed over."""
        if Describe.is_type(event.type):
            await self._send(self._info.event())
        elif Ping.is_type(event.type):
            await self._send(Pong(Ping.from_event(event).text).event())
        elif AudioStart.is_type(event.type):
            self._request = None
        elif AudioChunk.is_type(event.type):
            await self._hear(AudioChunk.from_event(event))
        elif AudioStop.is_type(event.type):
            await self._send((await self._finish()).event())

    async def _hear(self, chunk: AudioChunk) -> None:
        if self._request is None:
            if type(chunk.rate) is not int or chunk.rate > _MOST_RATE:
                raise WfstError(f"this rate is not read. Give a whole number of hertz, up to {_MOST_RATE:,}.")
            self._request = _Request(await self._in_thread(self._service.stream, chunk.rate), chunk.rate)
        request = self._request
        request.add(chunk)
        if request.seconds > self._limits.max_seconds:
            raise WfstError(f"a request has over {self._limits.max_seconds:g} s of audio. Send less in one.")
        if request.waiting_seconds >= _LEAST_PUSH_SECONDS:
            self.useful_at = time.monotonic()
            await self._in_thread(request.push)

    async def _finish(self) -> Transcript:
        request = self._request
        self._request = None
        if request is None:
            return Transcript("")

        def finish() -> Transcript:
            request.push()
            heard = request.stream.finish()
            details = {
                key: value for key, value in heard.as_json().items() if key in ("tags", "score", "rejected")
            }
            return Transcript(self._service.text_of(heard), context=details or None)

        return await self._in_thread(finish)

    async def _in_thread(self, work: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)
