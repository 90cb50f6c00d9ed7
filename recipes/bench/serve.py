"""`wfst serve`: the delay for clients that speak in real time, and its memory over many requests.

python -m recipes.bench.serve exp/rooms

The recordings come from `recipes.bench.rooms`, and so does the grammar unless --graph is given.
"""

import argparse
import asyncio
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncClient

import wfst
from recipes.bench.rooms import GRAMMAR, RATE
from recipes.command import run

CHUNK_SECONDS = 0.02
CHUNK_BYTES = round(2 * RATE * CHUNK_SECONDS)


@contextmanager
def serving(graph: Path) -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "wfst", "serve", str(graph), "--uri", "tcp://127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            line = next(line for line in server.stderr or () if line.startswith(("Listening", "error")))
            if line.startswith("error"):
                raise wfst.WfstError(line)
            yield line.split()[-1], psutil.Process(server.pid)
        finally:
            server.terminate()


async def request(uri: str, audio: bytes, is_live: bool) -> float:
    """The seconds from the moment at which the audio ends to its transcript."""
    size = CHUNK_BYTES if is_live else len(audio)
    async with AsyncClient.from_uri(uri) as client:
        await client.write_event(Transcribe().event())
        await client.write_event(AudioStart(RATE, 2, 1).event())
        due = time.perf_counter()
        for first in range(0, len(audio), size):
            chunk = audio[first : first + size]
            due += is_live * len(chunk) / (2 * RATE)
            await asyncio.sleep(due - time.perf_counter())
            await client.write_event(AudioChunk(RATE, 2, 1, chunk).event())
        await client.write_event(AudioStop().event())
        answer = await client.read_event()
        if answer is None or not Transcript.is_type(answer.type):
            raise wfst.WfstError(f"the server answered {answer}.")
        return time.perf_counter() - due


async def requests(uri: str, audio: Sequence[bytes], clients: int, is_live: bool) -> list[float]:
    async def in_turn(own: Sequence[bytes]) -> list[float]:
        return [await request(uri, each, is_live) for each in own]

    delays = await asyncio.gather(*(in_turn(audio[first::clients]) for first in range(clients)))
    return list(itertools.chain(*delays))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--graph", type=Path)
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--live", type=int, default=160, help="requests in real time")
    parser.add_argument("--requests", type=int, default=2000, help="of one second each, for the memory")
    arguments = parser.parse_args()
    recordings = wfst.read_data(arguments.data)
    audio = [(each.load_audio().samples * 32767).astype("<i2").tobytes() for each in recordings]
    with tempfile.TemporaryDirectory() as folder:
        graph = arguments.graph or Path(folder, "graph")
        if arguments.graph is None:
            wfst.save_graph(wfst.build_graph(GRAMMAR, model="en-us", reject=True), graph)
        with serving(graph) as (uri, server):
            if arguments.live:
                chosen = audio[:: max(len(audio) // arguments.live, 1)][: arguments.live]
                delays = asyncio.run(requests(uri, chosen, arguments.clients, True))
                figures = np.percentile(delays, [50, 95, 100])
                print("Delay: median {:.3f} s, 95% within {:.3f} s, longest {:.3f} s".format(*figures))
            short = itertools.cycle(each[: 2 * RATE] for each in audio)
            step = max(arguments.requests // 5, 1)
            for done in range(step, arguments.requests + 1, step):
                asyncio.run(requests(uri, list(itertools.islice(short, step)), arguments.clients, False))
                size = sum(each.memory_info().rss for each in (server, *server.children(recursive=True)))
                print(f"After {done:,} requests: {size / 1e6:,.0f} MB")


if __name__ == "__main__":
    run(main)
