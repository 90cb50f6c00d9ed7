import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.compiler import toys
from wfst.compiler.hotwords import LEAST_BONUS
from wfst.lexicon.hotwords import read_hotwords

NAMES = ("<blk>", "|", *"abcdefghijklmnopqrstuvwxyz")
TOKENS = wfst.Tokens(NAMES, 0, 1)
TEXT = [
    each.split() for each in ["call ann now", "call bob now", "call ann", "meet bob", "meet rob at home"] * 3
]
DEMO = Path(__file__).parents[2] / "recipes" / "demo"


def spoken(text, rival=None, doubt=1e-4):
    """Where `rival` has another letter, it is a little likelier than the text's."""
    rows = []
    for own, other in zip(text.replace(" ", "|"), (rival or text).replace(" ", "|"), strict=True):
        rows += [np.full(len(NAMES), doubt), np.full(len(NAMES), doubt)]
        rows[-2][NAMES.index(own)], rows[-2][NAMES.index(other)], rows[-1][0] = 0.7, 1, 1
    return np.log(rows)


@pytest.fixture(scope="module", params=["static", "dynamic"])
def recognizer(request):
    lm, is_static = toys.lm_of(TEXT), request.param == "static"
    graph = wfst.build_graph(lm if is_static else toys.lm_of(TEXT, 1), tokens=TOKENS, alpha=1.0)
    return wfst.Recognizer(graph, lm=None if is_static else lm, frame_seconds=1, nbest=3)


@pytest.mark.parametrize("text", ["call zed now", "zed", "call zed", "zed zed now", "meet zed at home"])
def test_a_word_that_the_graph_lacks_is_heard_anywhere_and_timed(recognizer, text):
    assert "zed" not in recognizer.transcribe(spoken(text)).words
    heard = recognizer.transcribe(spoken(text), hotwords=["zed", "quincy"])
    assert heard.text == heard.nbest[0].text == text
    assert heard.cost == pytest.approx(heard.nbest[0].cost, abs=1e-3)
    start = 2 * text.index("zed")
    assert (
        heard.times[heard.words.index("zed")]
        == heard.nbest[0].times[heard.words.index("zed")]
        == (start, start + 5)
    )


def test_a_hotword_is_favoured_but_not_forced(recognizer):
    doubtful = spoken("meet rob", rival="meet bob")
    assert recognizer.transcribe(doubtful).text == "meet bob"
    assert recognizer.transcribe(doubtful, hotwords={"ROB": 3}).text == "meet rob"
    assert recognizer.transcribe(spoken("meet bob"), hotwords=["rob"]).text == "meet bob"


@pytest.mark.parametrize(("text", "words"), [("meet rob at home", 3), ("meet rob at", 0), ("call rob", 0)])
def test_a_phrase_that_is_only_begun_keeps_no_bonus(text, words):
    lm = toys.lm_of(TEXT, 1)  # With a unigram, both ways through the graph cost the same.
    recognizer = wfst.Recognizer(wfst.build_graph(toys.lm_of(TEXT, 2), tokens=TOKENS, alpha=1.0), lm=lm)
    plain, hot = (recognizer.transcribe(spoken(text), hotwords=each) for each in ([], ["rob at home"]))
    assert plain.text == hot.text == text
    assert plain.cost - hot.cost == pytest.approx(words * LEAST_BONUS, abs=1e-3)


def test_the_bonus_acts_before_pruning_can_remove_a_rare_word():
    text = (
        [["bob"]] * 3000
        + [["rob"], ["rot"], ["rod"], ["row"]]
        + [[a + b] for a in "acdefghijk" for b in "aeiou"]
    )
    graph = wfst.build_graph(toys.lm_of(text, 1), tokens=TOKENS, alpha=1.0)
    recognizer = wfst.Recognizer(graph, pruning=wfst.Pruning(beam=3, min_active=1))
    assert recognizer.transcribe(spoken("rob", rival="bob"), hotwords={"rob": 5}).text == "rob"


def test_a_grammar_favours_its_own_words_and_takes_no_others(tmp_path, run):
    (tmp_path / "g.txt").write_text("0 1 meet\n1 2 bob\n1 2 rob\n2\n")
    (tmp_path / "tokens.txt").write_text("\n".join(NAMES))
    (tmp_path / "hot.txt").write_text("rob\nzed\n")
    np.save(tmp_path / "u.npy", spoken("meet rob", rival="meet bob"))
    run("graph", "--grammar", tmp_path / "g.txt", "--tokens", tmp_path / "tokens.txt", "-o", tmp_path / "g")
    outcome = run("decode", tmp_path / "g", tmp_path / "u.npy", "--hotwords", tmp_path / "hot.txt")
    assert outcome.out == "u meet rob\n" and "left out: zed" in outcome.err


def test_a_graph_of_pieces_takes_hotwords():
    graph = wfst.build_graph(
        wfst.train_lm(wfst.Corpus.from_sentences(TEXT), 3, characters=True), tokens=TOKENS
    )
    assert wfst.Recognizer(graph, hotwords=["zed"]).transcribe(spoken("call zed now")).text == "call zed now"


@pytest.mark.parametrize("model", ["en-us", "en-us-ctc"])
def test_english_hotwords_come_from_the_model_or_with_a_pronunciation(model):
    pytest.importorskip("hama" if model == "en-us-ctc" else "pocketsphinx")
    lines = [line for line in (DEMO / "questions.txt").read_text().splitlines() if "victoria" not in line]
    recognizer = wfst.Recognizer(wfst.build_graph(toys.lm_of(map(str.split, lines)), model=model))
    stream, audio = (
        recognizer.stream(16000, hotwords=["Victoria"]),
        wfst.read_audio(DEMO / "audio/slt-3.flac"),
    )
    stream.push(audio.samples)
    assert stream.finish().words[-1] == "Victoria"
    if model == "en-us":
        given = [wfst.Hotword("Vyktorya", pronunciation="V IH0 K T AO1 R IY0 AH0")]
        assert recognizer.transcribe(audio, hotwords=given).text == "how deep is lake Vyktorya"
        with pytest.raises(wfst.WfstError, match="has QQ"):
            recognizer.transcribe(audio, hotwords=[wfst.Hotword("x", pronunciation="QQ")])


def test_no_weight_makes_a_short_word_repeat():
    pytest.importorskip("pocketsphinx")
    recognizer = wfst.Recognizer(wfst.build_graph(wfst.train_lm(DEMO / "questions.txt"), model="en-us"))
    heard = recognizer.transcribe(DEMO / "audio/slt-3.flac", hotwords={"a": 100, "the": 5, "uh": 5})
    assert heard.text == "how deep is lake victoria"


def test_a_recogniser_keeps_its_options_through_pickling(recognizer):
    again = pickle.loads(pickle.dumps(wfst.Recognizer(**recognizer.arguments | {"hotwords": ["zed"]})))
    assert again.transcribe(spoken("call zed")).nbest[0].text == "call zed"


WORDS = st.lists(st.text("abé我", min_size=1, max_size=4), min_size=1, max_size=3)


@given(
    st.lists(st.tuples(WORDS, st.sampled_from([None, 0.5, 2, 100]), st.booleans(), st.booleans()), max_size=5)
)
def test_any_list_is_read_back(tmp_path_factory, entries):
    lines, expected = [], []
    for words, weight, has_phones, by_colon in entries:
        phones = " | ".join(["AH B"] * len(words)) if has_phones else None
        cells = [" ".join(words) + (f"{' :' if by_colon else chr(9)}{weight}" if weight else ""), phones]
        lines.append("\t".join(filter(None, cells)))
        expected.append(wfst.Hotword(" ".join(words), weight or 1, phones))
    (path := tmp_path_factory.mktemp("hot") / "list.txt").write_text("\r\n".join(lines), encoding="utf-8-sig")
    assert list(read_hotwords(path)) == expected


@pytest.mark.parametrize("line", ["a\t0", "a\t-1", "a :high", "a,2", "a b\t1\tAH", "a\t1\tAH\tmore"])
def test_a_bad_line_is_named(tmp_path, line):
    (tmp_path / "list.txt").write_text(f"fine\n{line}\n")
    with pytest.raises(wfst.WfstError, match=r"list.txt, line 2"):
        read_hotwords(tmp_path / "list.txt")


@pytest.mark.parametrize("bad", ["zed", 5, [5], [("zed", math.nan)]])
def test_a_wrong_argument_shows_the_right_one(recognizer, bad):
    with pytest.raises(wfst.WfstError, match="Give"):
        recognizer.transcribe(spoken("call"), hotwords=bad)


def test_a_hotword_that_the_lexicon_lacks_is_pronounced_by_its_rules(tmp_path):
    pytest.importorskip("phonetisaurus")
    rule, random = str.maketrans("abdikmot", "bcejlnpu"), np.random.default_rng(0)
    words = {"".join(random.choice(list("abdikmot"), random.integers(4, 9))) for _ in range(300)}
    (tmp_path / "lexicon").write_text("".join(f"{w} {' '.join(w.translate(rule))}\n" for w in sorted(words)))
    lm = toys.lm_of([[word] for word in sorted(words)], 1)
    recognizer = wfst.Recognizer(wfst.build_graph(lm, tokens=TOKENS, lexicon=tmp_path / "lexicon"))
    assert recognizer.transcribe(spoken("lju"), hotwords=["kit"]).text == "kit"
