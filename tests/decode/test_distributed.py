import asyncio
import re
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.tuning.spelling_task import untimed, write_task
from wfst.decode import distributed as ours
from wfst.errors import WfstError

distributed = pytest.importorskip("distributed")

GRID = ["-k", "2-4", "--pf", "1-3", "--alpha", "0.2,1"]
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler on the loopback address, and two worker processes in another folder."""
    no_dashboard = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    with distributed.LocalCluster(n_workers=0, host=LOOPBACK, scheduler_kwargs=no_dashboard) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--no-nanny"]
        command += [
            "--nthreads",
            "1",
            "--host",
            LOOPBACK,
            "--no-dashboard",
            "--dashboard-address",
            f"{LOOPBACK}:0",
        ]
        folder = tmp_path_factory.mktemp("workers")
        workers = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(local, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield local.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture
def task(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_task(tmp_path)


def test_batch_decoding_equals_the_local_run(cluster, task, run):
    Path("data/broken.npy").write_bytes(b"not an array")
    run("lm", "train", "text.txt", "-k", 2, "-o", "lm")
    run("graph", "--lm", "lm", "--tokens", "tokens.txt", "-o", "graph")
    run("decode", "graph", "data", "--beam", 9, "-o", "here")
    outcome = run("decode", "graph", "data", "--beam", 9, "-o", "there", "--scheduler", cluster[0])
    assert len(Path("here").read_text().splitlines()) == 12
    assert Path("there").read_text() == Path("here").read_text() and "broken.npy" in outcome.err
    cutting = ["decode", "graph", "data", "--endpoint", "--frame-seconds", 0.3, "--json-lines"]
    here = run(*cutting).out
    assert '"start"' in here and run(*cutting, "--scheduler", cluster[0]).out == here


def test_workers_must_see_the_shared_folder(cluster, tmp_path):
    with pytest.raises(WfstError, match="cannot see"), ours.connect(cluster[0], tmp_path / "absent"):
        pass


def test_a_sweep_survives_a_killed_worker(cluster, task, run, monkeypatch):
    address, workers = cluster
    cells_at_kill = []
    whole_map = ours.Cluster.map

    def killing_map(*arguments):
        for outcome in whole_map(*arguments):
            if not cells_at_kill and any(Path("shared").glob("*.graph")):
                workers[0].kill()
                cells_at_kill.append(len(list(Path("shared").glob("*.cell"))))
            yield outcome

    monkeypatch.setattr(ours.Cluster, "map", killing_map)
    rows = run(*task, *GRID, "--cache", "shared", "--scheduler", address).json["rows"]
    assert cells_at_kill[0] < len(rows) == 18
    assert untimed(rows) == untimed(run(*task, *GRID, "--cache", "local").json["rows"])


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_an_error(task, run, monkeypatch, listens):
    monkeypatch.setattr(ours, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind((LOOPBACK, 0))
        if listens:  # Something is there, and never answers.
            reserved.listen()
        address = f"tcp://{LOOPBACK}:{reserved.getsockname()[1]}"
        outcome = run(*task, "--cache", "cache", "--scheduler", address)
    assert outcome.code == 1 and f"no Dask scheduler answers at {address}" in outcome.err


def test_a_notebook_can_connect_from_inside_its_event_loop(cluster, tmp_path):
    async def cell():
        with ours.connect(cluster[0], tmp_path) as connected:
            return list(connected.map(abs, [-3]))

    assert asyncio.run(cell()) == [(-3, 3)]


def test_a_worker_on_another_python_is_named_as_such(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(ours, "sys", SimpleNamespace(version_info=(3, 99)))
    with (
        pytest.raises(WfstError, match=r"runs Python 3\.\d+, and this is Python 3\.99"),
        ours.connect(cluster[0], tmp_path),
    ):
        pass


def test_what_workers_finished_outlives_the_scheduler(cluster, task, run, monkeypatch):
    run("lm", "train", "text.txt", "-k", 2, "-o", "lm")
    run("graph", "--lm", "lm", "--tokens", "tokens.txt", "-o", "graph")
    whole_map = ours.Cluster.map

    def first_task_only(*arguments):
        yield next(whole_map(*arguments))
        raise WfstError("the scheduler went away.")

    command = ["decode", "graph", "data", "-o", "out", "--scheduler", cluster[0]]
    with monkeypatch.context() as patch:
        patch.setattr(ours.Cluster, "map", first_task_only)
        assert "kept in out.partial" in run(*command).err
    assert re.search("Resuming: (10|2) of 12", run(*command, "--resume").err)
    assert Path("out").read_text() == run("decode", "graph", "data").out
