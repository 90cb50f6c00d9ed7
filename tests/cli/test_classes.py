from pathlib import Path

import pytest

DEMO = Path(__file__).parents[2] / "recipes" / "demo"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Questions that never name Berlin or the North Sea, and classes for them."""
    monkeypatch.chdir(tmp_path)
    cities, seas = ("paris", "rome", "madrid", "dublin"), ("atlantic", "pacific", "black sea")
    lines = [f"how far is {one} from {other}" for one in cities for other in cities if one != other]
    lines += [f"which countries border the {sea}" for sea in seas]
    Path("text").write_text("\n".join(lines))
    classes = {word: word for word in ["how", "far", "is", "from", "which", "countries", "border", "the"]}
    classes |= dict.fromkeys(cities, "CITY") | dict.fromkeys(seas, "SEA")
    Path("classes").write_text("".join(f"{word}\t{name}\n" for word, name in classes.items()))


def test_clusters_make_a_class_model_and_a_hybrid(run, folder):
    clustered = run("lm", "cluster", "text", "-n", 11, "-o", "clusters", "--json").json
    assert len(clustered["frequent_words"]) == 11 and clustered["perplexity"] > 1
    assert len(Path("clusters").read_text().splitlines()) == clustered["words"] == 16
    run("lm", "train", "text", "-k", 2, "--classes", "clusters", "-o", "class.lm")
    run("lm", "train", "text", "-k", 2, "-o", "word.lm")
    mixed = run("lm", "mix", "class.lm", "word.lm", "--weights", "0.3,0.7", "-o", "hybrid.lm", "--json").json
    assert mixed["weights"] == pytest.approx([0.3, 0.7])
    exact = run("lm", "eval", "hybrid.lm", "text", "--json").json
    assert 1 < exact["class_perplexity"] < exact["perplexity"]
    for output in ("compiled.lm", "compiled.arpa"):
        gap = run("lm", "compile", "hybrid.lm", "--dev", "text", "-o", output, "--json").json
        assert gap["exact_perplexity"] == pytest.approx(exact["perplexity"])
        compiled = run("lm", "eval", output, "text", "--json").json["perplexity"]
        assert compiled == pytest.approx(gap["compiled_perplexity"], rel=1e-4)
    assert run("lm", "prune", "hybrid.lm", "--arcs", 40, "-o", "small.lm", "--json").json["arcs"] <= 40


@pytest.mark.parametrize("is_hybrid", [False, True])
def test_entries_that_the_text_lacks_are_recognised_once_added(run, folder, is_hybrid):
    pytest.importorskip("pocketsphinx")
    pytest.importorskip("pynini")
    run("lm", "train", "text", "-k", 3, "--classes", "classes", "-o", "lm")
    if is_hybrid:
        run("lm", "train", "text", "-k", 3, "-o", "word.lm")
        run("lm", "mix", "word.lm", "lm", "-o", "lm")
    # No dictionary has this spelling, so the pronunciation must be the one given.
    assert (
        run(
            "lm", "add", "lm", "berlín", "--like", "rome", "--pronunciation", "B ER0 L IH1 N", "-o", "lm"
        ).code
        == 0
    )
    assert run("lm", "add", "lm", "north sea", "--class", "SEA", "-o", "lm").code == 0
    assert run("graph", "--lm", "lm", "--model", "en-us", "-o", "graph").code == 0
    run("decode", "graph", DEMO / "audio" / "awb-3.flac", DEMO / "audio" / "rms-3.flac", "-o", "heard")
    assert Path("heard").read_text(encoding="utf-8").splitlines() == [
        "awb-3 which countries border the north sea",
        "rms-3 how far is paris from berlín",
    ]
    assert run("export", "graph", "--for", "openfst", "-o", "export").code == 0
    assert "berlín" in Path("export/words.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cluster", "text", "-n", 17], "only 16 different words"),
        (["add", "class.lm", "oslo"], "either --class NAME or --like WORD"),
        (["add", "class.lm", "oslo", "--like", "bern"], "none of the model's classes"),
        (["add", "class.lm", "san jose", "--class", "CITY", "--pronunciation", "S AE N"], "| between words"),
        (["add", "word.lm", "oslo", "--class", "CITY"], "word.lm: this model has no classes"),
        (["compile", "class.lm", "--threshold", 0], "at least"),
        (["mix", "class.lm", "class.lm"], "one word model and one class model"),
    ],
)
def test_mistakes_get_a_message(run, folder, arguments, message):
    run("lm", "train", "text", "--classes", "classes", "-o", "class.lm")
    run("lm", "train", "text", "-o", "word.lm")
    outcome = run("lm", *arguments, "-o", "output")
    assert outcome.code == 1 and message in outcome.err and not Path("output").exists()
