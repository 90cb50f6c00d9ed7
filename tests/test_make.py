import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


def make(*arguments, code=0):
    """Run make on this environment, and return its output and the commands that it ran."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    command = ["make", "--assume-old=setup", f"VENV={sys.prefix}", *arguments]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr, [
        line.split()[1] for line in done.stdout.splitlines() if line.startswith("wfst ")
    ]


def test_the_demo_on_awkward_paths_rebuilds_only_what_changed(tmp_path):
    pytest.importorskip("pocketsphinx")
    folder = tmp_path / 'José\'s "new" $HOME `x` (1), 50% #2; a:b'
    shutil.copytree(ROOT / "recipes" / "demo", folder)
    variables = [f"TEXT={folder}/questions.txt", f"AUDIO={folder}/audio", f"OUT={folder}/out"]

    printed, steps = make("demo", *variables)
    assert steps == ["lm", "graph", "decode"]
    assert "slt-3 how deep is lake victoria" in printed
    assert all((folder / "out" / name).exists() for name in ("G.fst", "words.txt"))
    assert (folder / "out/stages/HCLG.fst").exists() == bool(importlib.util.find_spec("pynini"))
    assert float(printed.split("WER ")[1].split("%")[0]) < 5

    (folder / "questions.txt").touch()
    assert make("graph", "ALPHA=6", "COMPILER=direct", *variables)[1] == ["graph"]
    assert not (folder / "out/stages/HCLG.fst").exists()
    (folder / "out/words.txt").unlink()
    assert make("lm", *variables)[1] == ["lm"]
    assert make("lm", "K=2", *variables)[1] == ["lm"]
    with open(folder / "questions.txt", "a") as file:
        file.write("where is the ebro\n")
    assert make("lm", "K=2", *variables)[1] == ["lm"]


def test_a_step_notices_recordings_behind_a_table_and_a_lost_output(tmp_path, monkeypatch):
    from recipes import step

    runs = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(step, "run", lambda arguments: runs.append(Path("hyp").write_text("words")) or 0)
    Path("data").mkdir()
    Path("data/wav.scp").write_text("u1 take.wav\n")
    for change in (
        lambda: Path("take.wav").write_text("one"),
        lambda: Path("take.wav").write_text("two"),
        Path("hyp").unlink,
    ):
        runs.clear()
        change()
        step.main(["decode", "data", "-o", "hyp"])
        step.main(["decode", "data", "-o", "hyp"])
        assert len(runs) == 1


def test_bench_says_what_it_skips_and_why():
    printed, _ = make("bench", "ONLY=search an4")
    assert "Skipped search: it needs TEXT= and LIBRISPEECH_TEST=" in printed
    assert "Skipped an4: it needs AN4=" in printed


@pytest.fixture
def out(tmp_path):
    """An OUT that holds a model of a user's text."""
    text = tmp_path / "my 'own' $text #1.txt"
    text.write_text("turn on the kitchen light\n" * 3)
    make("lm", "K=4", "PF=3", f"TEXT={text}", f"OUT={tmp_path}/it's $out")
    return tmp_path / "it's $out"


def test_a_later_target_uses_the_settings_that_were_given_once(out):
    printed, steps = make("export", "FOR=opengrm", f"OUT={out}")
    assert steps == ["export"] and "K=4" in printed and "-k 4 --pf 3" in printed
    assert "kitchen" in (out / "opengrm/words.txt").read_text()


def test_a_setting_that_fails_is_not_kept(out):
    make("lm", "K=many", f"OUT={out}", code=2)
    assert "K=4\n" in (out / "settings.txt").read_text()


def test_the_demo_does_not_replace_a_model_whose_text_is_unknown(out):
    (out / "settings.txt").unlink()
    before = (out / "model.lm").read_bytes()
    assert "Give its text as TEXT=" in make("graph", f"OUT={out}", code=2)[0]
    assert (out / "model.lm").read_bytes() == before


def test_stored_settings_still_hold(tmp_path):
    shutil.copy(ROOT / "tests/stored/make-settings-v1.txt", tmp_path / "settings.txt")
    assert "-k 2 --pf 3 --smoothing katz" in make("lm", f"OUT={tmp_path}")[0]
