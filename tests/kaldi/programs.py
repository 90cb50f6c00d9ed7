"""Kaldi's and OpenGrm's own programs: on the PATH, or where .ci/kaldi installs them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def _runner(program, package):
    found = shutil.which(program) or shutil.which(program, path=Path(sys.prefix, package, "bin"))

    def run(script, folder):
        if found is None:
            pytest.skip(f"needs {program}, which .ci/kaldi installs")
        path = os.pathsep.join([os.path.dirname(found), os.environ["PATH"]])
        plug_ins = Path(found).resolve().parents[1] / "lib/fst"  # OpenFst's further types
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=folder,
            env=os.environ | {"PATH": path, "LC_ALL": "C", "LD_LIBRARY_PATH": str(plug_ins)},
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


kaldi = _runner("make-h-transducer", "kaldi")
opengrm = _runner("ngrammake", "ngram")
