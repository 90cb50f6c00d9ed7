"""The server, through the wyoming library's own client."""

import asyncio
import json
import random
import signal
import subprocess
import sys
from contextlib import asynccontextmanager, suppress

import numpy as np
import pytest

import wfst

pytest.importorskip("pocketsphinx")
pytest.importorskip("wyoming")

from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncClient
from wyoming.error import Error
from wyoming.info import Describe, Info

from wfst.serve.limits import MOST_MESSAGE_BYTES, Limits
from wfst.serve.server import Server, address_of
from wfst.serve.service import Service

GRAMMAR = ["what is the (longest | shortest) river in $country"]
SAID = "what is the longest river in Portugal"


@pytest.fixture(scope="module")
def graph():
    return wfst.build_graph(GRAMMAR, model="en-us", reject=True, slots={"country": {"Portugal": "PT"}})


def samples(name="awb-1"):
    return (wfst.read_audio(wfst.demo_folder() / f"audio/{name}.flac").samples * 32767).astype("<i2")


@asynccontextmanager
async def serving(graph, files=None, uri="tcp://127.0.0.1:0", **limits):
    server = Server(Service(wfst.Recognizer(graph), files or {}), Limits(**limits), "rivers", "en")
    ready = asyncio.get_running_loop().create_future()
    task = asyncio.create_task(server.run(address_of(uri), ready.set_result))
    async with asyncio.timeout(300):
        await asyncio.wait([ready, task], return_when=asyncio.FIRST_COMPLETED)
        yield task.result() if task.done() else ready.result()
    assert not task.done()
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task


async def answer(client, audio, rate=16000, width=2, channels=1, size=2001):
    """The default size cuts samples in two."""
    await client.write_event(Transcribe(language="en").event())
    await client.write_event(AudioStart(rate, width, channels).event())
    for first in range(0, len(audio), size):
        await client.write_event(AudioChunk(rate, width, channels, audio[first : first + size]).event())
    await client.write_event(AudioStop().event())
    return await client.read_event()


async def ask(uri, audio=None, **form):
    async with AsyncClient.from_uri(uri) as client:
        return Transcript.from_event(
            await answer(client, (samples() if audio is None else audio).tobytes(), **form)
        )


async def connect(uri):
    return await asyncio.open_connection(*address_of(uri))


async def reply_to(uri, data):
    reader, writer = await connect(uri)
    writer.write(data)
    writer.write_eof()
    try:
        return await reader.read()
    finally:
        writer.close()


def test_it_describes_itself_and_answers_one_request_after_another(graph):
    async def main():
        async with serving(graph) as uri, AsyncClient.from_uri(uri) as client:
            await client.write_event(Describe().event())
            (model,) = Info.from_event(await client.read_event()).asr[0].models
            assert (model.name, model.languages, model.installed) == ("rivers", ["en"], True)
            said = [samples().tobytes(), samples("awb-2").tobytes(), b""]
            return [Transcript.from_event(await answer(client, each)) for each in said]

    command, other, nothing = asyncio.run(main())
    assert (command.text, command.context["tags"]) == (SAID, [{"name": "country", "text": "PT"}])
    assert (other.text, other.context["rejected"], nothing.text) == ("", True, "")


def test_clients_at_one_time_may_each_have_their_own_form_of_audio(graph, tmp_path):
    soxr = pytest.importorskip("soxr")

    async def main():
        async with serving(graph, uri=f"unix://{tmp_path}/s") as uri:
            return await asyncio.gather(
                ask(uri, samples().repeat(2), channels=2),
                ask(uri, samples("awb-2")),
                ask(uri, samples().astype("<i4") << 16, width=4),
                ask(uri, soxr.resample(samples(), 16000, 44100), rate=44100),
            )

    assert [each.text for each in asyncio.run(main())] == [SAID, "", SAID, SAID]


def test_a_changed_file_gives_new_entries_and_a_broken_one_keeps_them(graph, tmp_path, caplog):
    file = tmp_path / "countries.txt"
    file.write_text("")

    async def until_logged(text):
        while text not in caplog.text:
            await asyncio.sleep(0.05)

    async def main():
        async with serving(graph, {"country": str(file)}) as uri:
            assert (await ask(uri)).text == ""
            file.write_text("Spain\nPORTUGAL\t351\n")
            await until_logged("new entries")
            assert (await ask(uri)).context["tags"] == [{"name": "country", "text": "351"}]
            file.unlink()
            await until_logged("keep their entries")
            assert (await ask(uri)).text.endswith("PORTUGAL")

    with caplog.at_level("INFO", "wfst"):
        asyncio.run(main())


def chunk(**changed):
    header = {"type": "audio-chunk", "data": {"rate": 16000, "width": 2, "channels": 1} | changed}
    return json.dumps(header | {"payload_length": 8000}).encode() + b"\n" + bytes(8000)


def test_rubbish_gets_an_error_and_costs_the_others_nothing(graph, caplog):
    too_large = {"type": "audio-chunk", "payload_length": MOST_MESSAGE_BYTES + 1}
    refused = [b"GET / HTTP/1.1\r\n\r\n", b"[1]\n", b"{}\n", json.dumps(too_large).encode() + b"\n"]
    refused += [chunk(rate=0), chunk(rate=-1), chunk(rate="x"), chunk(width=0), chunk(channels=None)]
    refused += [chunk() + chunk(rate=8000), chunk() * 17]
    rng = random.Random(0)
    whole = chunk() + b'{"type": "audio-stop"}\n'
    damaged = [whole[:at] + rng.randbytes(2) + whole[at + rng.randrange(3) :] for at in range(0, 100, 3)]

    async def main():
        async with serving(graph, max_seconds=4) as uri, AsyncClient.from_uri(uri) as stalled:
            await stalled.write_event(AudioChunk(16000, 2, 1, bytes(8000)).event())
            for each in refused:
                assert b'"error"' in await reply_to(uri, each), each[:100]
            for each in [*damaged, whole[:500]]:
                with suppress(ConnectionError):
                    await reply_to(uri, each)
            return await ask(uri)

    assert asyncio.run(main()).text == SAID
    assert not [each for each in caplog.records if each.levelname == "ERROR"]


def test_a_silent_client_is_closed(graph):
    async def main():
        async with serving(graph, timeout=0.2) as uri, AsyncClient.from_uri(uri) as client:
            assert "nothing came for 0.2 s" in Error.from_event(await client.read_event()).text
            assert await client.read_event() is None

    asyncio.run(main())


@pytest.mark.parametrize("is_idle", [False, True])
def test_when_all_places_are_taken_only_an_idle_client_gives_way(graph, monkeypatch, is_idle):
    monkeypatch.setattr("wfst.serve.server._IDLE_SECONDS", 0 if is_idle else np.inf)

    async def main():
        async with serving(graph, max_clients=1) as uri, AsyncClient.from_uri(uri) as first:
            await first.write_event(Describe().event())
            await first.read_event()
            if is_idle:
                assert (await ask(uri)).text == SAID
            else:
                assert b"1 clients are being served" in await reply_to(uri, b"")
                assert Transcript.from_event(await answer(first, samples().tobytes())).text == SAID

    asyncio.run(main())


def test_the_command_serves_until_it_is_stopped(graph, tmp_path, run):
    wfst.save_graph(graph, tmp_path / "graph")
    command = [sys.executable, "-m", "wfst", "serve", tmp_path / "graph", "--uri", "tcp://127.0.0.1:0"]
    with subprocess.Popen([*command, "--reject-below", "0"], stderr=subprocess.PIPE, text=True) as server:
        try:
            uri = next(line for line in server.stderr if line.startswith("Listening")).split()[-1]
            assert asyncio.run(ask(uri)).text == SAID
            assert "Address already in use" in run("serve", tmp_path / "graph", "--uri", uri).err
        finally:
            server.send_signal(signal.SIGINT)
        assert "Traceback" not in server.stderr.read()


@pytest.mark.parametrize("uri", ["10300", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "http://127.0.0.1:1"])
def test_an_address_that_is_none_is_refused(uri):
    with pytest.raises(wfst.WfstError, match=r"such as tcp://127\.0\.0\.1:10300"):
        address_of(uri)


def test_the_default_address_is_loopback(run):
    assert "default: tcp://127.0.0.1:10300" in " ".join(run("serve", "--help").out.split())
