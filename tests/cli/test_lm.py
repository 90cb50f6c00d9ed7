import math
import subprocess
import sys

import pytest

from tests.lm.reference import random_sentences


@pytest.fixture(autouse=True)
def texts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["a.txt", "b.txt", "dev.txt"]):
        (tmp_path / name).write_text("\n".join(map(" ".join, random_sentences(seed, 60, 10 + seed))))


def test_train_convert_and_evaluate(run):
    trained = run("lm", "train", "a.txt", "b.txt", "-k", 3, "--pf", "1,1,2", "-o", "a.lm", "--json").json
    assert trained["states"] < trained["arcs"] < trained["bytes"]
    assert run("lm", "convert", "a.lm", "-o", "a.arpa.gz", "--json").json == trained
    native, arpa = (run("lm", "eval", lm, "dev.txt", "--json").json for lm in ("a.lm", "a.arpa.gz"))
    assert arpa == pytest.approx(native, rel=1e-5)
    assert native["oov"] > 0

    sentences = run("lm", "score", "a.lm", "dev.txt", "--by-word", "--json").json["sentences"]
    known = [word["log10_probability"] for row in sentences for word in row["words"] if not word["oov"]]
    assert -sum(known) / len(known) == pytest.approx(math.log10(native["perplexity"]))
    assert len(run("lm", "score", "a.lm", "dev.txt").out.splitlines()) == native["sentences"] == 60
    assert run("lm", "convert", "a.lm", "-o", "-").out.endswith("\\end\\\n")


def test_mix_prune_and_sample(run):
    for name in "ab":
        run("lm", "train", f"{name}.txt", "--smoothing", "kneser-ney", "-o", f"{name}.lm")
    given = run("lm", "mix", "a.lm", "b.lm", "--weights", "3,1", "-o", "mix.lm", "--json").json
    assert given["weights"] == [0.75, 0.25]
    fitted = run("lm", "mix", "a.lm", "b.lm", "--dev", "b.txt", "-o", "mix.lm", "--json").json
    assert fitted["weights"][1] > 0.9
    assert run("lm", "prune", "mix.lm", "--arcs", 40, "-o", "mix.lm", "--json").json["arcs"] == 40
    assert len(run("lm", "sample", "mix.lm", "-n", 3, "--json").json["sentences"]) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train absent.txt -o out", "absent.txt: no such file"),
        ("train a.txt -k 0 -o out", "K is 0"),
        ("train a.txt --pf two -o out", "--pf"),
        ("train a.txt -o ./a.txt", "its own input"),
        ("train a.txt --vocab b.txt -o b.txt", "its own input"),
        ("train a.txt --memory 1G --temp-dir absent -o out", "absent: no such folder"),
        ("eval a.txt b.txt", "a.txt: this is not a language model"),
        ("mix x y --weights 1,1 --dev a.txt -o out", "exclude"),
    ],
)
def test_bad_input_gets_one_message(run, tmp_path, arguments, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = run("lm", *arguments.split())
    assert outcome.code == 1
    assert message in outcome.err
    assert len(outcome.err.splitlines()) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_huge_claims_are_refused_under_a_memory_and_time_cap(tmp_path):
    (tmp_path / "huge.arpa").write_text("\\data\\\nngram 1=2000000000\n\\1-grams:\n-1 a\n\\end\\\n")
    command = ["sh", "-c", 'ulimit -v 3000000 && exec "$0" -m wfst lm eval huge.arpa a.txt', sys.executable]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 1
    assert "huge.arpa, line 5: the header counts 2,000,000,000" in done.stderr
