"""STM references, with their alternatives and ignored times, are scored as sclite scores them."""

import random
import re
import shutil
import subprocess

import pytest

from tests.acoustic.damage import count_refusals
from wfst.cli.score_inputs import read_inputs

STM = """;; a comment
talk A ann 0.00 1.00 <o,f0,female> open { the / a / @ } gate
talk A gap 1.00 2.00 IGNORE_TIME_SEGMENT_IN_SCORING
talk A bob 2.00 3.00 <o,f0,male> (uh) feed { the hens / them }
"""
CTM = "".join(
    f"talk 1 {start} 0.1 {word} 0.9\n"
    for start, word in [
        (0.1, "Open"),
        (0.5, "gate"),
        (1.5, "noise"),
        (2.1, "feed"),
        (2.4, "them"),
        (3.5, "now"),
    ]
)
KEYS = ("correct", "substitutions", "deletions", "insertions")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ref.stm").write_text(STM)
    (tmp_path / "hyp.ctm").write_text(CTM)


def counts(result):
    return [result[key] for key in KEYS]


def random_files(seed, folder):
    chance = random.Random(seed)

    def words(most, depth=0):
        return " ".join(item(depth) for _ in range(chance.randint(0, most)))

    def item(depth):
        if depth < 2 and chance.random() < 0.2:
            return "{ " + " / ".join(words(2, depth + 1) or "@" for _ in range(chance.randint(2, 3))) + " }"
        return chance.choice(["a", "b", "c", "d", "e", "(a)", "(f)"])

    stm = []
    ctm = []
    for number in range(150):
        said = "IGNORE_TIME_SEGMENT_IN_SCORING" if chance.random() < 0.1 else words(7)
        start = 3 * number + chance.randint(0, 9) / 10
        stm.append(f"talk 1 s{number:03} {start} {start + chance.randint(15, 30) / 10:.1f} <o> {said}\n")
        for tenths in sorted(chance.sample(range(30), chance.randint(0, 8))):
            one, other = (
                f"talk 1 {3 * number + tenths / 10:.1f} 0.2 {chance.choice('abcdef')}\n" for _ in "12"
            )
            begin, between, end = (f"talk 1 * * <ALT{mark}>\n" for mark in ("_BEGIN", "", "_END"))
            ctm.append(one if chance.random() < 0.9 else begin + one + between + other + end)
    (folder / "ref.stm").write_text("".join(stm))
    (folder / "hyp.ctm").write_text("".join(ctm))


@pytest.mark.parametrize("optional", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_each_segments_counts_equal_sclites(run, tmp_path, seed, optional):
    if not shutil.which("sctk"):
        pytest.skip("needs sclite")
    random_files(seed, tmp_path)
    command = "sctk sclite -r ref.stm stm -h hyp.ctm ctm -o pra stdout" + " -D" * optional
    printed = subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout
    rows = re.findall(r"id: \((s\d+)-.*?#I\) ([\d ]+)", printed, re.DOTALL)
    flags = ["--optional-words"] * optional
    ours = run("score", "ref.stm", "hyp.ctm", "--by-speaker", "--json", *flags).json["speakers"]
    assert {name: counts(each) for name, each in ours.items()} == {
        n: [*map(int, row.split())] for n, row in rows
    }


def test_alternatives_ignored_times_and_optional_words(run):
    assert counts(run("score", "ref.stm", "hyp.ctm", "--json").json) == [4, 0, 1, 1]
    result = run(
        "score", "ref.stm", "hyp.ctm", "--optional-words", "--normalize", "--by-speaker", "--json"
    ).json
    assert counts(result) == [5, 0, 0, 1] and list(result["speakers"]) == ["ann", "bob"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("hyp.txt", "talk open a gate feed them\n"),
        ("a.srt", "1\n0:0:1,0 --> 0:0:2,0\nopen a gate feed them\n"),
    ],
)
def test_words_without_times_are_scored_by_recording(run, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert counts(run("score", "ref.stm", name, "--optional-words", "--json").json) == [6, 0, 0, 0]


def test_a_trn_file_has_alternatives_too(run, tmp_path):
    (tmp_path / "ref.trn").write_text("i { um / uh / @ } see and/or {laugh} (u1)\n")
    (tmp_path / "hyp.trn").write_text("i uh see and/or {laugh} (u1)\n")
    assert counts(run("score", "ref.trn", "hyp.trn", "--json").json) == [5, 0, 0, 0]


@pytest.mark.parametrize("name", ["ref.stm", "hyp.ctm"])
def test_damage_gives_words_or_an_error(tmp_path, name):
    paths = (tmp_path / "ref.stm", [tmp_path / "hyp.ctm"])
    assert count_refusals(tmp_path / name, lambda: read_inputs(*paths, None, False)) > 0


def test_a_lone_at_sign_is_no_word(run, tmp_path):
    (tmp_path / "ref.trn").write_text("a @ b c (u1)\n")
    (tmp_path / "hyp.trn").write_text("a b c @ (u1)\n")
    report = run("score", tmp_path / "ref.trn", tmp_path / "hyp.trn", "--json").json
    assert (report["words"], report["wer"]) == (3, 0)
