"""Slots: a graph that is given entries must hear what a graph that was built with them hears."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.grammar.test_graphs import LETTERS, STORED, TOKENS, hear, spoken
from wfst.grammar.slots import as_slot_lists

CALLS = ["call $contact [now]", "text $contact and $contact", "stop"]


@pytest.fixture(scope="module")
def calls():
    return wfst.build_graph(CALLS, tokens=TOKENS, reject=True)


def test_entries_cost_what_a_rule_with_them_costs():
    names = ["ann", "anna", "bob", "bob ann", "tom"]
    rule = [line.replace("$contact", "<c>") for line in CALLS] + ["<c> = " + " | ".join(names)]
    listed = wfst.Recognizer(wfst.build_graph(rule, tokens=TOKENS), beam=np.inf)
    filled = wfst.Recognizer(wfst.build_graph(CALLS, tokens=TOKENS), beam=np.inf)
    rng = np.random.default_rng(0)
    for _ in range(30):
        scores = np.log(rng.dirichlet(np.full(len(LETTERS), 0.5), 40))
        expected = listed.transcribe(scores)
        heard = filled.transcribe(scores, slots={"contact": names})
        assert (heard.words, heard.cost) == (expected.words, pytest.approx(expected.cost, abs=1e-2))


def test_each_call_and_stream_has_its_own_entries(calls):
    recognizer = pickle.loads(pickle.dumps(wfst.Recognizer(calls, slots={"contact": ["Ann"]})))
    stream = recognizer.stream(slots={"contact": {"Bob Lee": 7, "Tom": 8}})
    assert recognizer.transcribe(spoken("call|zed"), slots={"contact": ["zed"]}).text == "call zed"
    assert recognizer.transcribe(spoken("call|ann|now")).tags == [("contact", "Ann")]
    stream.push(spoken("text|bob|lee|and|tom"))
    assert stream.finish().tags == [("contact", "7"), ("contact", "8")]


def test_an_empty_slot_rules_out_only_its_sentences(calls):
    assert hear(calls, "stop", slots={"contact": []}).text == "stop"
    assert hear(calls, "call|ann").rejected
    only = wfst.build_graph(["call $contact"], tokens=TOKENS)
    assert hear(only, "call|ann").words == []
    assert hear(only, "call|ann", slots={"contact": ["ann"]}).text == "call ann"


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ("Ann (work)", "ann|work"),
        ("a | b", "a|b"),
        ("Room 21", "room|twenty|one"),
        ("Zoë", "zoe"),
        ("Mom ❤️", "mom"),
        ("<x>*", "x"),
    ],
)
def test_an_entry_is_data_and_never_syntax(calls, entry, said):
    assert hear(calls, f"call|{said}", slots={"contact": [entry]}).tags == [("contact", entry)]


def test_an_entry_that_cannot_be_said_is_named(calls, caplog):
    assert hear(calls, "call|ann", slots={"contact": ["ann", "???", "李"]}).text == "call ann"
    assert "???" in caplog.text and "李" in caplog.text


@given(st.lists(st.tuples(st.text(max_size=8), st.text(max_size=8)), max_size=3))
def test_any_characters_leave_the_other_entries_alone(calls, entries):
    heard = hear(calls, "call|barbara", slots={"contact": [("barbara", "<b> {|}"), *entries]})
    assert heard.tags == [("contact", "<b> {|}")]


def test_a_class_takes_new_members():
    text = wfst.Corpus.from_sentences(["call ann now", "call tom", "go now"])
    graph = wfst.build_graph(wfst.train_class_lm(text, {"ann": "NAME", "tom": "NAME"}, k=2), tokens=TOKENS)
    heard = hear(graph, "call|zed|lee|now", slots={"NAME": {"Zed Lee": "z"}})
    assert (heard.text, heard.tags) == ("call zed lee now", [("NAME", "z")])
    assert "ann" not in hear(graph, "call|ann", slots={"NAME": ["zed"]}).words


def test_the_commands_read_an_entry_a_line(calls, run, tmp_path):
    wfst.save_graph(calls, tmp_path / "graph")
    np.save(tmp_path / "u.npy", spoken("call|mum"))
    (tmp_path / "names").write_text("Ann\r\n\r\nMum\t+44 20\r\n", encoding="utf-16")
    decode = ["decode", tmp_path / "graph", tmp_path / "u.npy", "--json", "--slot"]
    heard = run(*decode, f"contact={tmp_path / 'names'}").json["transcripts"]["u"]
    assert heard["tags"] == [{"name": "contact", "text": "+44 20"}]
    assert "Name one such as contact" in run(*decode, f"contacts={tmp_path / 'names'}").err
    assert "no such file" in run(*decode, "contact=nowhere").err
    assert "lacks a name or a file" in run(*decode, "contact").err


@pytest.mark.parametrize("slots", [["ann"], {"a": 1}, {"a": [1]}, {"a": b"ann"}, {"a": ["x" * 201]}])
def test_what_is_no_list_of_entries_is_refused(slots):
    with pytest.raises(wfst.WfstError, match="slot"):
        as_slot_lists(slots)


def test_a_stored_graph_keeps_its_entries_and_takes_others():
    stored = STORED.parent / "graph-slots-v1"
    assert hear(stored, "call|ann").tags == [("contact", "1")]
    assert hear(stored, "call|bob", slots={"contact": ["Bob"]}).tags == [("contact", "Bob")]
    assert hear(stored, "go|away").rejected


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("turn on the light[s]", "light[s] is read as separate"),
        ("turn on the {name}", "tag on the word 'the'"),
    ],
)
def test_a_form_that_home_assistant_reads_otherwise_gets_a_warning(line, warning, caplog):
    wfst.build_graph(["turn on [the] (hall | den) {room}"], tokens=TOKENS)
    assert not caplog.text
    wfst.build_graph([line], tokens=TOKENS)
    assert warning in caplog.text
