"""Words written as the user's prose has them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.compiler.letters import LETTERS, said
from wfst.text.spoken.aloud import TextReader
from wfst.text.written.forms import rules_only
from wfst.writing.written_text import TextWriter

PROSE = """Dr. Okafor saw her on Jan. 5, and the doctor was late. Her pressure was 142/88.
She has COPD and takes 40 mg of it. Is the iPhone here? We saw Mr. Brown with a brown dog."""
STORED = Path(__file__).parents[1] / "stored"
BY_RULE = TextWriter(rules_only())


@pytest.fixture(scope="module")
def lm(tmp_path_factory):
    path = tmp_path_factory.mktemp("prose") / "prose.txt"
    path.write_text(PROSE)
    return wfst.train_lm(path, written=True)


@pytest.fixture(scope="module")
def graph(lm):
    return wfst.build_graph(lm, tokens=LETTERS, spell_unknown=True)


def heard(graph, text, **options):
    return wfst.Recognizer(graph, frame_seconds=0.01, **options).transcribe(said(text, margin=20))


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("doctor okafor was late", "Dr. Okafor was late."),
        ("the doctor saw mister brown with a brown dog", "The doctor saw Mr. Brown with a brown dog."),
        ("she has copd", "She has COPD."),
        ("her pressure was one thirty six over seventy four", "Her pressure was 136/74."),
        ("she takes twenty five milligrams on february ninth", "She takes 25 mg on Feb. 9."),
        ("is the iphone here", "Is the iPhone here?"),
    ],
)
def test_it_writes_as_the_prose_does_and_the_words_stay(graph, words, written):
    transcript = heard(graph, words)
    assert (transcript.text, transcript.written) == (words, written)


@pytest.mark.parametrize(
    ("words", "written"),
    [
        ("john flew to new york for the f. b. i.", "John flew to New York for the FBI."),
        ("meet mister okafor at seven thirty", "Meet Mr. Okafor at 7:30."),
        ("it rose three point five percent to forty two dollars and ten cents", "It rose 3.5% to $42.10."),
        ("on june twenty third twenty nineteen", "On June 23, 2019."),
        ("six hundred fifty thousand came", "650,000 came."),
        ("one of the two came first", "One of the two came first."),
        ("take five ten minute breaks", "Take five 10 minute breaks."),
        ("see example dot co dot uk", "See example.co.uk."),
        ("it was on tv", "It was on TV."),
        ("where is it", "Where is it?"),
    ],
)
def test_with_no_prose_rules_write_it(words, written):
    assert BY_RULE.write(words.split(), None).text == written


@given(st.integers(10, 10**9))
def test_a_number_read_aloud_comes_back_or_stays_in_words(number):
    words = TextReader().readings(f"{number:,}")[0]
    written = BY_RULE.write(f"we saw {words} birds".split(), None).text
    assert written.replace(",", "") in (f"We saw {number} birds.", f"We saw {words} birds.")


def test_a_pause_ends_a_sentence_and_a_written_number_spans_its_words(graph):
    pause = np.tile(said("a", margin=20)[1], (120, 1))
    first, second = (said(text, margin=20) for text in ("she takes forty milligrams ", "her dog was late"))
    transcript = wfst.Recognizer(graph, frame_seconds=0.01).transcribe(np.vstack([first, pause, second]))
    assert transcript.written == "She takes 40 mg. Her dog was late."
    assert transcript.written_times == transcript.times
    number = heard(graph, "was one forty two over eighty eight")
    assert number.written_times[1] == (number.times[1][0], number.times[-1][1])


def test_another_language_keeps_its_names_and_its_digits(tmp_path):
    (tmp_path / "prose.txt").write_text("El Dr. Pérez tiene 21 casas.", "utf-8")
    writer = TextWriter(wfst.train_lm(tmp_path / "prose.txt", written=True, language="es").written)
    assert writer.write(["son", "de", "pérez", "las", "veintiuno"], None).text == "Son de Pérez las 21."


def test_a_hotword_is_written_as_it_was_given(graph):
    assert heard(graph, "she has ebay", hotwords=["eBay"]).written == "She has eBay."


@pytest.mark.parametrize("in_search", [[], ["--lm-in-search"]])
def test_the_style_lasts_through_mixing_pruning_and_the_graph(run, tmp_path, monkeypatch, in_search):
    monkeypatch.chdir(tmp_path)
    Path("prose.txt").write_text(PROSE)
    Path("plain.txt").write_text("go home\n")
    Path("tokens.txt").write_text("\n".join(LETTERS.names))
    np.save("u.npy", said("doctor okafor has copd"))
    run("lm", "train", "prose.txt", "--written", "-o", "own.lm")
    run("lm", "train", "plain.txt", "-o", "plain.lm")
    run("lm", "mix", "plain.lm", "own.lm", "-o", "mixed.lm")
    run("lm", "prune", "mixed.lm", "--arcs", 80, "-o", "mixed.lm")
    run("graph", "--lm", "mixed.lm", "--tokens", "tokens.txt", *in_search, "-o", "graph")
    assert run("decode", "graph", "u.npy").out == "u doctor okafor has copd\n"
    assert run("decode", "graph", "u.npy", "--written").out == "u Dr. Okafor has COPD.\n"
    run("decode", "graph", "u.npy", "--frame-seconds", 0.02, "-o", "u.srt")
    assert "Dr. Okafor has COPD." in Path("u.srt").read_text()


def test_stored_forms_still_write():
    from_lm = wfst.build_graph(STORED / "written-v1.lm", tokens=LETTERS)
    for graph in (from_lm, STORED / "graph-written-v4"):
        assert heard(graph, "doctor okafor has copd").written == "Dr. Okafor has COPD."
