"""A G that writes other words than it hears."""

from pathlib import Path

import numpy as np
import pytest

import wfst
from wfst.graph.foreign import load_foreign_graph
from wfst.lexicon.tokens import Tokens

pynini = pytest.importorskip("pynini")

TOKENS = Tokens(tuple("_|aefghilmnorstuvwy"), 0, 1)
NUMBERS = {"twenty": "20", "twenty one": "21", "five": "5", "one": "1", "twenty five": "25"}
STORED = Path(__file__).parents[1] / "stored"


def transducer(build):
    """`build` is given a function from what is heard and what is written to an FST."""
    table = pynini.SymbolTable()
    table.add_symbol("<eps>")

    def pair(heard, written=None, cost=0):
        sides = [heard, heard if written is None else written]
        for word in " ".join(sides).split():
            table.add_symbol(word)
        sides = [pynini.accep(side, token_type=table) if side else pynini.accep("") for side in sides]
        return pynini.cross(*sides) + pynini.accep("", weight=cost)

    return build(pair).set_input_symbols(table).set_output_symbols(table)


def number(pair):
    return pynini.union(*(pair(*each, cost=1) for each in NUMBERS.items()))


def commands(pair):
    plain = [pair("set"), pair("now"), pair("um", ""), pair("gonna", "going to")]
    return pynini.union(number(pair), *plain).plus + pair("", "<done>")


def written_late(pair):
    """As determinising leaves a rule: nothing is written until the phrase is known."""
    return pynini.union(
        pair("twenty", "") + pynini.union(pair("one", "21"), pair("", "20"), pair("now", "20 now")),
        pair("five", "5"),
        pair("set"),
    ).plus


def spoken(text):
    return np.log(np.where(np.array(list(text))[:, None] == np.array(TOKENS.names), 0.99, 1e-6), dtype="f4")


@pytest.mark.parametrize("compiler", ["direct", "openfst"])
@pytest.mark.parametrize(
    ("rule", "heard", "written"),
    [
        (commands, "set|twenty|one|now", [("set", 0, 3), ("21", 4, 14), ("now", 15, 18), ("<done>", 18, 18)]),
        (commands, "um|twenty|five|twenty", [("25", 3, 14), ("20", 15, 21), ("<done>", 21, 21)]),
        (commands, "gon_na|um", [("going", 0, 3), ("to", 3, 6), ("<done>", 9, 9)]),
        (written_late, "five|twenty|one|twenty", [("5", 0, 4), ("21", 5, 15), ("20", 16, 22)]),
        (written_late, "set|twenty|now", [("set", 0, 3), ("20", 4, 10), ("now", 11, 14)]),
        (lambda p: number(p) + number(p), "twenty|one|five", [("21", 0, 10), ("5", 11, 15)]),
        (lambda p: number(p) + number(p), "five|twenty|one", [("5", 0, 4), ("21", 5, 15)]),
        (lambda p: p("five", "5") + written_late(p), "five|twenty|one", [("5", 0, 4), ("21", 5, 15)]),
    ],
)
def test_written_words_have_the_times_of_what_was_heard(rule, heard, written, compiler, tmp_path):
    wfst.save_graph(wfst.build_graph(transducer(rule), tokens=TOKENS, compiler=compiler), tmp_path / "g")
    found = wfst.Recognizer(tmp_path / "g", frame_seconds=1.0).transcribe(spoken(heard))
    assert [(word, *time) for word, time in zip(found.words, found.times, strict=True)] == written


def test_rewriting_agrees_with_openfst_as_a_stream_changes_its_mind():
    G, rng = transducer(commands), np.random.default_rng(0)
    table, rewrite = G.input_symbols(), wfst.build_graph(G, tokens=TOKENS).writer.write
    heard = []
    for _ in range(60):
        kept = max(len(heard) - rng.integers(3), 0)
        heard = heard[:kept] + rng.choice(["twenty", "one", "five", "um", "set", "gonna"], 3).tolist()
        best = pynini.shortestpath(pynini.accep(" ".join(heard), token_type=table) @ G)
        assert rewrite(heard, None, True)[0] == best.project("output").rmepsilon().string(table).split()


def test_an_export_writes_the_same_words_at_the_same_cost(tmp_path):
    graph = wfst.build_graph(transducer(commands), tokens=TOKENS, alpha=2, word_penalty=0.7)
    wfst.export_graph(graph, "openfst", tmp_path)
    foreign = load_foreign_graph(tmp_path / "graph.fst", tmp_path / "words.txt")
    ours, theirs = (
        wfst.Recognizer(each).transcribe(spoken("um|set|twenty|one")) for each in (graph, foreign)
    )
    assert theirs.words == ours.words == ["set", "21", "<done>"]
    assert theirs.cost == pytest.approx(ours.cost, abs=1e-3)


def test_a_stored_graph_still_rewrites():
    found = wfst.Recognizer(STORED / "graph-sources-v2", frame_seconds=1.0).transcribe(spoken("twenty|one"))
    assert (found.words, found.times) == (["21"], [(0, 10)])
