"""Every pair of features, on made-up scores. A new feature adds its value to FEATURES, and its invariant."""

import functools
import itertools
import random
import re
from typing import NamedTuple

import numpy as np
import pytest

import wfst
from wfst.graph.foreign import load_foreign_graph

pynini = pytest.importorskip("pynini")

FEATURES = {
    "language": ["ngram", "exact", "in search", "classes", "sentences", "tags", "rewriting"],
    "compiler": ["direct", "openfst"],
    "model": ["ctc", "hmm"],
    "extra": ["none", "hotwords", "unknown", "reject"],
    "output": ["words", "nbest", "confidence", "rescore"],
    "route": ["file", "stream", "endpoint", "live"],
    "export": ["none", "openfst", "kaldi", "wenet"],
}
GRAMMARS = ("sentences", "tags", "rewriting")
TEXT = ["call ann now", "call tom now", "go home", "go home now", "call ann"]
LETTERS = sorted(set("".join(TEXT) + "zed") - {" "})
TOKENS = wfst.Tokens(("<blk>", "|", *LETTERS), 0, 1)
INTERNAL = re.compile(r"<\+?(piece:|any>)|<(tag:|typed:|\{>)")


class Case(NamedTuple):
    language: str
    compiler: str
    model: str
    extra: str
    output: str
    route: str
    export: str

    @property
    def cannot_build(self):
        if self.extra == "unknown":
            return self.language in GRAMMARS or self.model != "ctc"
        return self.extra == "reject" and self.language not in GRAMMARS

    @property
    def cannot_export(self):
        is_partial = self.export != "none" and self.language == "in search"
        return is_partial or (self.export, self.model) == ("wenet", "hmm")


def covering(cases):
    """A few of the cases, which have every pair of values that any has."""
    cases = random.Random(0).sample(cases, len(cases))
    pairs = {case: set(itertools.combinations(enumerate(case), 2)) for case in cases}
    left = set().union(*pairs.values())
    while left:
        yield (best := max(cases, key=lambda case: len(pairs[case] & left)))
        left -= pairs[best]


ALL = [Case(*values) for values in itertools.product(*FEATURES.values())]
WORKING = list(covering([case for case in ALL if not case.cannot_build and not case.cannot_export]))
REFUSED = {(each.language, each.model, each.extra): each for each in ALL if each.cannot_build}.values()


def spoken(text):
    """Each letter for two frames, and then a blank or silence, which is column 0 in both kinds of model."""
    columns = [0, 0]
    for word in text.split():
        for letter, following in itertools.zip_longest(word, word[1:]):
            columns += [TOKENS.names.index(letter)] * 2 + [0] * (letter == following)
        columns += [1]
    scores = np.where(np.arange(len(TOKENS.names)) == np.array(columns + [0] * 60)[:, None], 0.0, -9.0)
    scores[np.array(columns + [0] * 60) == 1, 0] = -0.1  # An HMM has no separator, and takes it for silence.
    return scores + np.random.default_rng(0).uniform(-0.2, 0, scores.shape)


@functools.cache
def ngrams():
    return wfst.train_lm(wfst.Corpus.from_sentences(TEXT), k=3)


def language_of(kind, folder):
    if kind == "classes":
        return wfst.train_class_lm(wfst.Corpus.from_sentences(TEXT), {"ann": "NAME", "tom": "NAME"}, k=2)
    if kind == "tags":
        rules = "public <a> = call (ann | tom) {who} [now] | go home [now];"
        (folder / "g.jsgf").write_text(f"#JSGF V1.0;\ngrammar g;\n{rules}\n")
        return folder / "g.jsgf"
    if kind == "rewriting":
        table = pynini.SymbolTable()
        for word in ["<eps>", *" ".join(TEXT).split(), "HOME"]:
            table.add_symbol(word)
        pairs = ([pynini.accep(side, token_type=table) for side in (each, written(each))] for each in TEXT)
        fst = pynini.union(*itertools.starmap(pynini.cross, pairs)).rmepsilon()
        return fst.set_input_symbols(table).set_output_symbols(table)
    return TEXT if kind == "sentences" else ngrams()


def written(sentence):
    return sentence.replace("go home", "HOME")


def stored_graph(case, folder):
    phones = "".join(f"{letter} = [{TOKENS.names.index(letter)}]\n" for letter in LETTERS)
    header = f'silence = "SIL"\nwidth = {len(TOKENS.names)}\n[phones]\nSIL = [0]\n'
    (folder / "hmms.toml").write_text(header + phones)
    graph = wfst.build_graph(
        language_of(case.language, folder),
        **({"tokens": TOKENS} if case.model == "ctc" else {"hmms": folder / "hmms.toml"}),
        compiler=case.compiler,
        backoff="exact" if case.language == "exact" else "epsilon",
        lm_in_search=case.language == "in search",
        reject=case.extra == "reject",
        spell_unknown=case.extra == "unknown",
    )
    wfst.save_graph(graph, folder / "graph")
    return folder / "graph"


def sentences_of(case):
    """What is said, and what must be written for it."""
    takes_new_words = case.extra == "unknown" or (case.extra == "hotwords" and case.language not in GRAMMARS)
    said = ["call zed now" if takes_new_words else "call tom now"]
    if case.extra == "reject":
        said = ["zedzed dezdez"]
    if case.route in ("endpoint", "live"):
        said.append("go home")
    kept = [each for each in said if "zedzed" not in each]
    return said, " ".join(map(written, kept) if case.language == "rewriting" else kept).split()


def decode(case, graph, scores):
    recognizer = wfst.Recognizer(
        graph,
        frame_seconds=0.02,
        beam=60,
        hotwords=(["tom"] if case.language in GRAMMARS else ["zed"]) if case.extra == "hotwords" else None,
        nbest=3 if case.output == "nbest" else None,
        confidence=case.output == "confidence",
        lattices=case.output == "rescore",
        endpoint=case.route in ("endpoint", "live"),
    )
    if case.route in ("file", "endpoint"):
        return recognizer.transcribe(scores)
    stream = recognizer.stream()
    for chunk in np.array_split(scores, 11):
        stream.push(chunk)
        assert not INTERNAL.search(str(stream.partial().as_json()))
    return stream.finish()


@pytest.mark.parametrize("case", WORKING, ids=" ".join)
def test_features_work_together(case, tmp_path):
    graph = stored_graph(case, tmp_path)
    said, words = sentences_of(case)
    heard = decode(case, graph, np.concatenate([spoken(each) for each in said]))
    assert heard.words == words
    assert len(heard.times) == len(words)
    assert heard.rejected == (not words if case.extra == "reject" else None)
    if case.language == "tags":
        assert heard.tags == ([] if case.extra == "reject" else [("who", "tom")])
    assert not INTERNAL.search(str(heard.as_json()))
    if case.output == "nbest":
        check_nbest(heard)
    if case.output == "confidence":
        assert len(heard.confidences) == len(words)
        assert all(0.5 < value <= 1 for value in heard.confidences)
    if case.output == "rescore":
        check_lattice(case, heard, tmp_path)
    if case.export != "none":
        check_export(case, graph, tmp_path)


def check_nbest(heard):
    best = heard.nbest[0]
    assert (best.words, best.times) == (heard.words, heard.times)
    assert best.cost == pytest.approx(heard.cost, abs=1e-2)
    assert len({each.text for each in heard.nbest}) == len(heard.nbest)
    assert all(a.cost <= b.cost + 1e-3 for a, b in itertools.pairwise(heard.nbest))


def check_lattice(case, heard, folder):
    words = wfst.load_graph(folder / "graph").words
    wfst.save_lattices({"u": heard.lattice}, folder / "lattices", ["kaldi", "slf"], words)
    for name in ("words.txt", "u.slf"):
        assert not INTERNAL.search((folder / "lattices" / name).read_text())
    (best,) = wfst.load_lattice(folder / "lattices/u.lat").nbest(1)
    assert (best.words, best.times) == (heard.words, heard.times)
    assert best.cost == pytest.approx(heard.cost, abs=1e-2)
    (again,) = wfst.rescore(folder / "lattices/u.lat", ngrams()).nbest(1)
    assert again.words == heard.words
    if case.language in ("ngram", "exact", "in search") and case.extra != "hotwords":
        # Epsilon back-off can undercut the model, whose true cost rescoring gives.
        assert again.cost > heard.cost - 1e-2
        assert case.language == "ngram" or again.cost < heard.cost + 1e-2


def check_export(case, graph, folder):
    wfst.export_graph(graph, case.export, folder / "export")
    assert not INTERNAL.search((folder / "export/words.txt").read_text())
    if case.export != "kaldi":
        fst = folder / "export" / ("graph.fst" if case.export == "openfst" else "TLG.fst")
        other = wfst.Recognizer(load_foreign_graph(fst, folder / "export/words.txt"), beam=60)
        expected = "HOME now" if case.language == "rewriting" else "go home now"
        assert other.transcribe(spoken("go home now")).text == expected
        if case.extra == "reject" and case.language != "rewriting":
            assert other.transcribe(spoken("zedzed dezdez")).words == []


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: f"{case.language} {case.model} {case.extra}")
def test_what_cannot_go_together_is_refused_by_name(case, tmp_path):
    with pytest.raises(wfst.WfstError, match=r"`(reject|spell_unknown)`"):
        stored_graph(case, tmp_path)
