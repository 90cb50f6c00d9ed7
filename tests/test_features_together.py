"""Every pair of features, on made-up scores. A new feature adds its value to FEATURES, and its invariant."""

import functools
import itertools
import random
import re
from typing import NamedTuple

import numpy as np
import pytest

import wfst
from wfst.fst.symbols import write_symbols
from wfst.graph.foreign import load_foreign_graph

pynini = pytest.importorskip("pynini")

FEATURES = {
    "language": ["ngram", "exact", "in search", "classes", "sentences", "tags", "rewriting", "none"],
    "compiler": ["direct", "openfst"],
    "model": ["ctc", "hmm", "kaldi"],
    "extra": ["none", "hotwords", "unknown", "reject", "rival", "slots"],
    "output": ["words", "nbest", "confidence", "rescore", "written"],
    "route": ["file", "stream", "endpoint", "live"],
    "export": ["none", "openfst", "kaldi", "wenet"],
}
GRAMMARS = ("sentences", "tags", "rewriting")
TEXT = ["call ann now", "call tom now", "go home", "go home now", "call ann"]
LETTERS = sorted(set("".join(TEXT) + "zed") - {" "})
TOKENS = wfst.Tokens(("<blk>", "|", *LETTERS), 0, 1)
INTERNAL = re.compile(r"<\+?(piece:|any>)|<(tag:|typed:|slot:|\{>)")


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
        if self.language == "none" and self.model != "ctc":
            return True
        if self.extra == "unknown":
            return self.language in GRAMMARS or self.model != "ctc"
        if self.extra == "slots":
            return self.language not in ("classes", "sentences", "tags")
        return self.rejects and self.language not in GRAMMARS

    @property
    def rejects(self):
        """By each result's score, or by a rival path."""
        return self.extra in ("reject", "rival")

    @property
    def cannot_export(self):
        is_partial = self.export != "none" and self.language in ("in search", "none")
        return is_partial or (self.export == "wenet" and self.model != "ctc")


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


def language_of(case, folder):
    kind = case.language
    slot = " | call $NAME now" * (case.extra == "slots")
    if kind == "none":
        return None
    if kind == "classes":
        return wfst.train_class_lm(wfst.Corpus.from_sentences(TEXT), {"ann": "NAME", "tom": "NAME"}, k=2)
    if kind == "tags":
        rules = f"public <a> = call (ann | tom) {{who}} [now] | go home [now]{slot};"
        (folder / "g.jsgf").write_text(f"#JSGF V1.0;\ngrammar g;\n{rules}\n")
        return folder / "g.jsgf"
    if kind == "rewriting":
        table = pynini.SymbolTable()
        for word in ["<eps>", *" ".join(TEXT).split(), "HOME"]:
            table.add_symbol(word)
        pairs = ([pynini.accep(side, token_type=table) for side in (each, written(each))] for each in TEXT)
        fst = pynini.union(*itertools.starmap(pynini.cross, pairs)).rmepsilon()
        return fst.set_input_symbols(table).set_output_symbols(table)
    if kind == "sentences":
        return [TEXT[0] + slot, *TEXT[1:]]
    if case.output == "written":
        (folder / "prose.txt").write_text(" ".join(f"{each.title()}." for each in TEXT))
        return wfst.train_lm(folder / "prose.txt", k=3, written=True)
    return ngrams()


def written(sentence):
    return sentence.replace("go home", "HOME")


def kaldi_model(folder):
    """A state for each phone, whose pdf is its column."""
    phones = ["SIL", "SPN", *LETTERS]
    numbers = range(1, len(phones) + 1)
    state = "<State> 0 <PdfClass> 0 <Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State>"
    folder.mkdir()
    (folder / "final.mdl").write_text(
        f"<TransitionModel> <Topology> <TopologyEntry> <ForPhones> {' '.join(map(str, numbers))} "
        f"</ForPhones> {state} </TopologyEntry> </Topology> <Triples> {len(phones)} "
        f"{' '.join(f'{n} 0 {n - 1}' for n in numbers)} </Triples> "
        f"<LogProbs> [ 0 {'-0.693 ' * 2 * len(phones)}] </LogProbs> </TransitionModel>\n"
    )
    leaves = " ".join(f"CE {n - 1}" for n in numbers)
    (folder / "tree").write_text(
        f"ContextDependency 1 0 ToPdf TE 0 {len(phones) + 1} ( NULL {leaves} ) EndContextDependency\n"
    )
    write_symbols(folder / "phones.txt", ["<eps>", *phones])
    words = {*" ".join(TEXT).split(), "zed"}
    (folder / "lexicon.txt").write_text("".join(f"{word} {' '.join(word)}\n" for word in sorted(words)))
    return {"model": folder, "lexicon": folder / "lexicon.txt", "alpha": 1}


def units_of(kind, folder):
    if kind != "hmm":
        return {"tokens": TOKENS} if kind == "ctc" else kaldi_model(folder / "model")
    phones = "".join(f"{letter} = [{TOKENS.names.index(letter)}]\n" for letter in LETTERS)
    header = f'silence = "SIL"\nwidth = {len(TOKENS.names)}\n[phones]\nSIL = [0]\n'
    (folder / "hmms.toml").write_text(header + phones)
    return {"hmms": folder / "hmms.toml"}


def stored_graph(case, folder):
    graph = wfst.build_graph(
        language_of(case, folder),
        **units_of(case.model, folder),
        compiler=case.compiler,
        backoff="exact" if case.language == "exact" else "epsilon",
        lm_in_search=case.language == "in search",
        reject=case.rejects,
        reject_cost=2.5 if case.extra == "rival" else None,
        slots={"NAME": ["tom"]} if case.extra == "slots" else None,
        spell_unknown=case.extra == "unknown",
    )
    wfst.save_graph(graph, folder / "graph")
    return folder / "graph"


def sentences_of(case):
    """What is said, and what must be written for it."""
    takes_new_words = case.extra in ("unknown", "slots")
    takes_new_words |= case.extra == "hotwords" and case.language not in GRAMMARS
    said = ["call zed now" if takes_new_words else "call tom now"]
    if case.rejects:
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
        slots={"NAME": {"Zed": "z"}} if case.extra == "slots" else None,
        written=case.output == "written",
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
    assert heard.rejected == (not words if case.rejects else None)
    if case.extra == "slots":
        assert heard.tags == [("NAME", "z")]
    elif case.language == "tags":
        assert heard.tags == ([] if case.rejects else [("who", "tom")])
    if case.output == "written":
        assert re.findall(r"\w+", heard.written.lower()) == [word.lower() for word in words]
        assert not heard.written[:1].islower()
        assert "Zed" in heard.written or case.extra != "slots"
    assert not INTERNAL.search(str(heard.as_json()))
    if case.output == "nbest":
        check_nbest(heard)
    if case.output == "confidence":
        assert len(heard.confidences) == len(words)
        least = 0.25 if case.language == "none" else 0.5  # Without words, each separator may be a blank.
        assert all(least < value <= 1 for value in heard.confidences)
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
        if case.extra == "rival" and case.language != "rewriting":
            assert other.transcribe(spoken("zedzed dezdez")).words == []


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: f"{case.language} {case.model} {case.extra}")
def test_what_cannot_go_together_is_refused_by_name(case, tmp_path):
    with pytest.raises(wfst.WfstError, match=r"`(reject|spell_unknown|slots|lm)`"):
        stored_graph(case, tmp_path)
