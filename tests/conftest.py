import functools
import gc
import json
import os
import signal
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # As the `wfst` command does: Numba and the peers leave many objects to walk.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _failed_if_skipped((yield))


def _failed_if_skipped(report):
    """CI has all the data and every peer, so a skip there would hide a test for good."""
    if os.environ.get("WFST_NO_SKIPS") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"WFST_NO_SKIPS is set. {report.longrepr[2]}"
    return report


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture(scope="session", autouse=True)
def _feel_ctrl_c():
    """A shell's background job ignores it, and the tests of Ctrl-C would wait for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _own_home_folders(tmp_path_factory):
    """Keep caches, and the notes on what commands wrote, out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _cmudict_read_once():
    """Reading it is half the work of a small English graph."""
    from wfst.acoustic import hmm_model

    read = hmm_model.read_lexicon
    once = functools.cache(read)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            hmm_model, "read_lexicon", lambda path: (once if "site-packages" in str(path) else read)(path)
        )
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real corpora and expected figures, which is not part of the project."""
    folder = Path(os.environ.get("WFST_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the real corpora (set WFST_SHARED)")
    return folder


@pytest.fixture
def run(capfd):
    """Run a `wfst` command line in this process."""
    from wfst.cli import main

    def run_command(*arguments):
        capfd.readouterr()
        code = main.run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    return run_command
