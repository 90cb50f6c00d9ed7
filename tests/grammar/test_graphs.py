"""Grammars, tags, rejection and unknown words, from the input to the transcript."""

import json
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.grammar.languages import jsgf
from wfst.grammar.symbols import Tag

LETTERS = "_|abcdefghijklmnopqrstuvwxyz"
TOKENS = wfst.Tokens(tuple(LETTERS), blank=0, separator=1)
HOME = ["turn (on | off) {state} [the] (hall | big den) {room}", "dim 19..21 {level}", "stop"]
STORED = Path(__file__).parents[1] / "stored" / "graph-v3"


def spoken(text, names=LETTERS):
    """A blank follows each token."""
    frames = [name for token in text for name in (token, "_")]
    return np.log(np.where(np.array(frames)[:, None] == np.array(list(names)), 1, 1e-5))


def hear(graph, text, **options):
    return wfst.Recognizer(graph, frame_seconds=0.5, **options).transcribe(spoken(text))


@pytest.fixture(params=["direct", "openfst"])
def compiler(request):
    if request.param == "openfst":
        pytest.importorskip("pynini")
    return request.param


def test_tags_come_back_and_other_speech_is_rejected(compiler):
    graph = wfst.build_graph(HOME, tokens=TOKENS, reject=True, compiler=compiler)
    heard = hear(graph, "turn|on|big|den")
    assert (heard.text, heard.rejected) == ("turn on big den", False)
    assert heard.tags == [Tag("state", "on"), Tag("room", "big den")]
    assert [start for start, _ in heard.times] == [0, 5, 8, 12]
    assert dict(hear(graph, "dim|twenty|one").tags) == {"level": "21"}
    assert hear(graph, "stop").tags == []
    for other in ("what|is|this", "shopping", "turn|on", "___"):
        heard = hear(graph, other)
        assert (heard.words, heard.times, heard.tags, heard.rejected) == ([], [], [], True), other


def test_the_cost_trades_the_two_errors():
    strict, lenient = (wfst.build_graph(HOME, tokens=TOKENS, reject=True, reject_cost=c) for c in (1, 10))
    assert (hear(strict, "stap").rejected, hear(lenient, "stap").text) == (True, "stop")


def test_the_rival_path_pays_the_grammar_s_own_cost_per_token():
    def cost(lines):
        return hear(wfst.build_graph(lines, tokens=TOKENS, reject=True, reject_cost=3, alpha=1), "z").cost

    assert cost(["ab | cd | ef | gh"]) - cost(["ab"]) == pytest.approx(np.log(4) / 2, abs=1e-3)


def test_a_graph_with_neither_has_neither_key():
    assert not {"tags", "rejected"} & set(hear(wfst.build_graph(["stop"], tokens=TOKENS), "stop").as_json())


def test_alternatives_confidences_and_streams_hold_only_words():
    graph = wfst.build_graph(HOME, tokens=TOKENS, reject=True)
    heard = hear(graph, "turn|off|hall", nbest=2, confidence=True)
    assert (heard.nbest[0].text, len(heard.confidences)) == ("turn off hall", 3)
    heard = hear(graph, "what|is|this", nbest=2, confidence=True)
    assert (heard.nbest[0].words, heard.confidences) == ([], [])
    stream = wfst.Recognizer(graph).stream()
    stream.push(spoken("turn|off|"))
    assert (stream.partial().words[:2], stream.partial().rejected) == (["turn", "off"], False)
    stream.push(spoken("hall"))
    assert dict(stream.finish().tags) == {"state": "off", "room": "hall"}


def test_the_command_takes_jsgf_and_arcs(run, tmp_path):
    (tmp_path / "tokens.txt").write_text("\n".join(["<blk>", *LETTERS[1:]]))
    (tmp_path / "arcs.gram").write_text("0 1 lampe lamp\n1 2 zwei 2\n2\n")
    np.save(tmp_path / "yes.npy", spoken("lampe|zwei"))
    np.save(tmp_path / "no.npy", spoken("guten|morgen"))

    def decoded(grammar, *flags):
        flags = ["--tokens", tmp_path / "tokens.txt", "--reject", *flags, "-o", tmp_path / "g", "--json"]
        built = run("graph", "--grammar", grammar, *flags)
        assert built.code == 0, built.err
        found = json.loads(
            run("decode", tmp_path / "g", tmp_path / "yes.npy", tmp_path / "no.npy", "--json").out
        )
        assert (found["transcripts"]["no"]["words"], found["transcripts"]["no"]["rejected"]) == ([], True)
        return found["transcripts"]["yes"]

    heard = decoded(jsgf(tmp_path, "public <a> = lampe (1 | 2) {n};"), "--spell-numbers", "--language", "de")
    assert (heard["words"], heard["tags"]) == (["lampe", "zwei"], [{"name": "n", "text": "2"}])
    assert decoded(tmp_path / "arcs.gram")["words"] == ["lamp", "2"]


def test_a_stored_graph_keeps_its_tags_and_rejects():
    heard = hear(STORED, "go|up")
    assert (heard.text, heard.tags, heard.rejected) == ("go up", [Tag("which way", "up")], False)
    assert hear(STORED, "never|mind").rejected


def test_such_a_graph_is_exported(tmp_path):
    wfst.export_graph(STORED, "wenet", tmp_path / "out")
    words = (tmp_path / "out" / "words.txt").read_text().split()[::2]
    assert {"go", "up"} <= set(words)
    assert [word for word in words if word.startswith(("<any", "<+any", "<tag", "<{"))] == []


def test_hmms_reject_too(tmp_path):
    (tmp_path / "lexicon.txt").write_text("yes Y EH S\n")
    hmms = STORED.parent / "hmm-topology-v1.toml"
    graph = wfst.build_graph(["yes"], hmms=hmms, lexicon=tmp_path / "lexicon.txt", reject=True, reject_cost=2)
    said = ([0, 1, 2, 3, 4, 5, 6, 7, 0], [0, 5, 6, 7, 3, 4, 1, 2, 0])
    heard = [wfst.Recognizer(graph).transcribe(np.where(np.eye(8)[columns], 0, -9.0)) for columns in said]
    assert [(each.text, each.rejected) for each in heard] == [("yes", False), ("", True)]


def test_words_that_are_left_out_come_with_a_remedy(caplog):
    wfst.build_graph(["stop", "dim 21"], tokens=TOKENS)
    assert "1 of the grammar's 3 words" in caplog.text
    assert "`spell_numbers`" in caplog.text


def test_missing_pronunciations_are_guessed(tmp_path):
    pytest.importorskip("phonetisaurus")
    rng = np.random.default_rng(0)
    words = ["bat", *("".join(rng.choice(list("abdikmot"), rng.integers(3, 9))) for _ in range(300))]
    (tmp_path / "lexicon").write_text("".join(f"{w} {' '.join(w)}\n" for w in words if w != "kit"))
    graph = wfst.build_graph(["bat | kit"], tokens=TOKENS, lexicon=tmp_path / "lexicon", g2p=True)
    assert hear(graph, "kit").text == "kit"


def small_lm():
    return wfst.train_lm(wfst.Corpus.from_sentences(["call ann now", "call bob", "now"]), k=2)


def test_a_word_that_the_lm_lacks_is_spelled_and_timed(compiler):
    graph = wfst.build_graph(small_lm(), tokens=TOKENS, spell_unknown=True, compiler=compiler)
    heard = hear(graph, "call|zoella|yu|now", nbest=2, confidence=True)
    assert heard.words == heard.nbest[0].words == ["call", "zoella", "yu", "now"]
    assert heard.times == [(0, 3.5), (5, 10.5), (12, 13.5), (15, 17.5)]
    assert len(heard.confidences) == 4
    plain = wfst.build_graph(small_lm(), tokens=TOKENS)
    assert hear(graph, "call|ann").cost == pytest.approx(hear(plain, "call|ann").cost, abs=1e-3)
    dear = wfst.build_graph(small_lm(), tokens=TOKENS, spell_unknown=True, unknown_cost=100)
    assert hear(dear, "call|bop").text == "call bob"


@pytest.mark.parametrize(
    ("pieces", "said"),
    [
        ("▁CALL ▁ANN ▁BOB ▁NOW ▁ZO EL LA ▁", "▁CALL ▁ZO EL LA ▁ LA ▁NOW"),
        ("call ann bob now zo@@ el@@ n@@ la", "call zo@@ el@@ la la now"),
        ("call ann bob now zo la ##el ##la ##n", "call zo ##el ##la la now"),
    ],
)
def test_pieces_spell_it_too(pieces, said):
    names = ("_", *pieces.split())
    graph = wfst.build_graph(small_lm(), tokens=wfst.Tokens(names, blank=0), spell_unknown=True)
    assert wfst.Recognizer(graph).transcribe(spoken(said.split(), names)).text == "call zoella la now"


def test_a_word_of_real_wav2vec2_scores_is_spelled(shared):
    folder = shared / "data" / "ctc" / "wav2vec2"
    name, *said = (folder / "text").read_text().split()
    lm = wfst.train_lm(wfst.Corpus.from_sentences([" ".join(w for w in said if w != "picnic")]), k=2)
    graph = wfst.build_graph(lm, tokens=folder / "vocab.json", spell_unknown=True)
    assert wfst.Recognizer(graph).transcribe(folder / f"{name}.npy").words == said


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (None, {"reject": True}, "`reject` is for a grammar"),
        (None, {"spell_numbers": True}, "are for JSGF or a list"),
        (HOME, {"spell_unknown": True}, "needs a language model"),
        (HOME, {"reject_cost": 1}, "alone does nothing"),
        (HOME, {"reject": True, "reject_cost": float("nan")}, "from 0 to 1000"),
        (HOME, {"g2p": True}, "learns from a lexicon"),
        ([["a"]], {}, "must hold strings"),
    ],
)
def test_options_that_do_not_fit_are_refused(source, options, message):
    with pytest.raises(wfst.WfstError, match=message):
        wfst.build_graph(source or small_lm(), tokens=TOKENS, **options)


def test_phones_cannot_spell(tmp_path):
    (tmp_path / "lexicon").write_text("call k o l\nann a n\nbob b a b\nnow n a u\n")
    with pytest.raises(wfst.WfstError, match="tokens are letters or pieces"):
        wfst.build_graph(small_lm(), tokens=TOKENS, lexicon=tmp_path / "lexicon", spell_unknown=True)


def test_each_utterance_of_a_stream_is_accepted_or_rejected():
    recognizer = wfst.Recognizer(wfst.build_graph(HOME, tokens=TOKENS, reject=True), frame_seconds=0.02)
    heard = recognizer.listen(spoken(text + "_" * 80) for text in ("dim|twenty", "who|is|there", "stop"))
    assert [(each.text, dict(each.tags), each.rejected) for each in heard] == [
        ("dim twenty", {"level": "20"}, False),
        ("", {}, True),
        ("stop", {}, False),
    ]
