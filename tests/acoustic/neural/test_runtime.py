"""onnxruntime's telemetry."""

import os
import subprocess
import sys

import pytest

from wfst.acoustic.neural.runtime import choose_runtime

SPY = """
import os, sys
class Spy:
    def find_spec(self, name, *rest):
        if name == "onnxruntime":
            sys.exit(f"at import: {os.environ.get('ORT_DISABLE_TELEMETRY')}")
sys.meta_path.insert(0, Spy())
from wfst.acoustic.neural.runtime import choose_runtime
choose_runtime()
"""


@pytest.mark.parametrize(("given", "seen"), [({}, "1"), ({"ORT_DISABLE_TELEMETRY": "0"}, "0")])
def test_telemetry_is_off_before_the_import_unless_the_user_chose(given, seen):
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    done = subprocess.run(
        [sys.executable, "-c", SPY], env=environment | given, capture_output=True, text=True
    )
    assert done.stderr.strip() == f"at import: {seen}"


def test_events_are_turned_off_in_a_runtime_that_was_imported_already(monkeypatch):
    calls = []
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "1")
    monkeypatch.setattr(
        pytest.importorskip("onnxruntime"), "disable_telemetry_events", lambda: calls.append(1)
    )
    choose_runtime()
    assert calls
