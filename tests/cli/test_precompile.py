import subprocess
import sys
from pathlib import Path

import pytest

DEMO = Path(__file__).parents[2] / "recipes" / "demo"
PROGRAM = f"""
import gc, numba
from wfst.cli.main import run

def variants():
    kernels = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return {{(each.__name__, str(types)) for each in kernels for types in each.signatures}}

assert run(["precompile"]) == 0
before = variants()
assert run(["lm", "train", "{DEMO}/questions.txt", "-o", "model.lm"]) == 0
assert run(["graph", "--lm", "model.lm", "--model", "en-us", "-o", "graph"]) == 0
assert run(["decode", "graph", "{DEMO}/audio/slt-3.flac"]) == 0
assert run(["decode", "graph", "{DEMO}/audio/slt-3.flac", "--confidence"]) == 0
assert before and not variants() - before, variants() - before
"""


def test_the_quick_start_has_nothing_left_to_compile(tmp_path):
    pytest.importorskip("pocketsphinx")
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_search_that_is_compiled_ahead_is_the_one_that_decoding_uses(tmp_path):
    program = """
import numpy as np, wfst
from wfst.cli.ahead import compile_search
from wfst.search.loop import advance

compile_search()
lm = wfst.train_lm(wfst.Corpus.from_sentences(["a"]), k=2)
wfst.save_graph(wfst.build_graph(lm, tokens=wfst.Tokens(("<blk>", "a"), blank=0)), "graph")
print(wfst.Recognizer("graph").transcribe(np.log([[0.1, 0.9]])).text, len(advance.dispatcher.signatures))
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True) == "a 1\n"
