"""Home Assistant's sentences, against hassil's own listing and matching."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfst
from tests.grammar.languages import sentences
from tests.grammar.test_graphs import TOKENS, hear
from wfst.compiler.grammar_files import read_grammar
from wfst.grammar.symbols import is_mark, tags_of

hassil = pytest.importorskip("hassil")
pytest.importorskip("home_assistant_intents")

CUSTOM = """
language: en
intents:
  Brew:
    data:
      - sentences: ["<make> {cups} {drink:kind}[s]", "(now;<make> tea)"]
        slots: {hot: true}
      - sentences: ["warm [the] {name}"]
        requires_context: {domain: kettle}
expansion_rules:
  make: "(make|brew)"
lists:
  cups:
    range: {from: 1, to: 30}
  drink:
    values: [tea, {in: "(coffee|espresso)", out: C}]
"""


def written(folder, text, name="own.yaml"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def one_intent(*templates, language="xx"):
    return json.dumps({"language": language, "intents": {"A": {"data": [{"sentences": templates}]}}})


def test_a_result_names_its_intent_and_slots(tmp_path):
    slots = {"name.kettle": ["Big Pot"], "name.light": ["lamp"]}
    graph = wfst.build_graph(written(tmp_path, CUSTOM), tokens=TOKENS, reject=True, slots=slots)
    tags = dict(hear(graph, "please|brew|twenty|one|espressos").tags)
    assert tags == {"cups": "21", "kind": "C", "hot": "true", "intent": "Brew"}
    assert hear(graph, "make|tea|now").text == "make tea now"
    assert dict(hear(graph, "warm|the|big|pot").tags) == {"name": "Big Pot", "intent": "Brew"}
    assert hear(graph, "warm|the|lamp").rejected


def _groups(inner):
    return (
        inner.map("[{}]".format)
        | st.tuples(inner, inner).map(lambda parts: "({}|{})".format(*parts))
        | st.tuples(inner, inner).map(lambda parts: " ({};{}) ".format(*parts))
        | st.tuples(inner, st.sampled_from(["", " "]), inner).map("".join)
    )


@given(st.recursive(st.sampled_from(["ab", "cd", "ef gh", "ij ", " kl"]), _groups, max_leaves=6))
def test_a_template_has_the_sentences_that_hassil_lists(tmp_path_factory, template):
    text = one_intent(f"go {template}")
    listed = hassil.sample.sample_intents(hassil.Intents.from_dict(json.loads(text)))
    expected = {" ".join(sentence.split()) for _, sentence in listed}
    assert sentences(written(tmp_path_factory.mktemp("yaml"), text), 20) == expected


def test_hassil_finds_our_meaning_in_the_english_sentences_and_in_added_ones(tmp_path):
    from home_assistant_intents import get_intents

    from recipes.bench.home_assistant import meanings, walk
    from wfst.compiler.slots import with_entries
    from wfst.grammar.slots import as_slot_lists

    added = one_intent("feed [the] {name} in {area}", language="en")
    written(tmp_path, added, "pets/feed.yaml")
    slots = {"name.light": ["desk lamp"], "name.cover": ["shade"], "area": ["attic"], "floor": ["upstairs"]}
    grammar = with_entries(read_grammar(f"home-assistant:{tmp_path}"), as_slot_lists(slots), "epsilon")
    content = get_intents("en")
    hassil.util.merge_dict(content, json.loads(added))
    intents = hassil.Intents.from_dict(content)
    assert {"feed", "timer"} <= set(grammar.words)
    rng = random.Random(0)
    for _ in range(25):
        path = walk(grammar.fst, grammar.words, rng)
        text = " ".join(word for word in path if not is_mark(word))
        assert dict(tags_of(path)) in meanings(text, intents, slots), text


def test_spaces_inside_brackets_need_no_listing(tmp_path):
    template = "[(a|b|c) ]" * 8 + "go" + "[ (d|e)]" * 8
    assert "a go e" in sentences(written(tmp_path, one_intent(template)), 3)


def test_numbers_are_in_the_language_of_the_sentences(tmp_path):
    assert {"είκοσι", "ένα", "μία"} < set(
        read_grammar(written(tmp_path, one_intent("σε {20..21:n}", language="el"))).words
    )


def test_what_is_left_out_is_named(tmp_path, caplog):
    written(tmp_path, one_intent("stop", "go <nowhere>", "(open"))
    written(tmp_path, "data: [stop]", "other.yaml")
    assert sentences(tmp_path) == {"stop"}
    for part in (
        "2 sentences are left out",
        "no rule <nowhere>",
        "match each bracket",
        "other.yaml: it has no",
    ):
        assert part in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: [", "not YAML"),
        ("- a", "not Home Assistant's"),
        ("intents: {}", "not Home Assistant's"),
        ("language: en\nintents:", "no intents"),
        ("language: en\nintents: [a]", "not Home Assistant's"),
        ("language: en\nintents: {A: 1}", "hassil cannot read"),
        ("language: en\nintents: {A: {data: [{sentences: stop}]}}", "malformed"),
        (one_intent("<a>"), "no sentence can be used"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(run, tmp_path, text, cause):
    path = written(tmp_path, text)
    outcome = run("graph", "--grammar", path, "--model", "en-us", "-o", tmp_path / "graph")
    assert outcome.code == 1
    assert f"error: {path}" in outcome.err and cause in outcome.err and "--language" not in outcome.err


def test_a_language_must_be_known_and_alone(tmp_path):
    with pytest.raises(wfst.WfstError, match="no such language"):
        read_grammar("home-assistant:xx")
    for language in ("de", "en"):
        written(tmp_path, one_intent("stop", language=language), f"{language}/own.yaml")
    with pytest.raises(wfst.WfstError, match=r"several languages \(de, en\)"):
        read_grammar(tmp_path)
