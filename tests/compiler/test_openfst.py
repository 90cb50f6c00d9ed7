"""The OpenFst route, against the direct compiler, which test_compiler.py holds to slow references."""

import signal
import sys
import threading

import numpy as np
import pytest

import wfst
from tests.compiler import toys
from tests.compiler.test_compiler import HMM_KINDS, PIECES
from wfst import memory
from wfst.compiler import build
from wfst.errors import WfstError
from wfst.fst import steps
from wfst.fst.algorithms import from_pynini
from wfst.fst.apart import run_apart
from wfst.graph.graph import Place
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens
from wfst.search.pruning import Pruning
from wfst.search.search import Search

pynini = pytest.importorskip("pynini")

NAMES = ("a", "<blk>", "b", "c", "|")
MODELS = [
    *(lambda rng, kind=kind: {"hmms": toys.random_hmms(rng, width=40, **kind)} for kind in HMM_KINDS),
    lambda _: {"tokens": Tokens(NAMES, 1)},
    lambda _: {"tokens": Tokens(NAMES, 1, 4)},
    lambda _: {"tokens": Tokens(NAMES, 1, 4), "topology": "compact"},
]
# Homophones whose pronunciations have costs of many digits.
LEXICON = Lexicon(
    toys.LEXICON.entries | {"too": [Pronunciation(("a", "b"), 0.123456), Pronunciation(("c", "a"), 12.5)]}
)


def assert_alike(ours, theirs, rng, same_times=True):
    heard = 0
    for frames in (1, 7, 15, 30, 40):
        scores = toys.random_scores(rng, frames, ours.info.width)
        found, expected = (Search(graph, Pruning()).decode(scores) for graph in (ours, theirs))
        assert found.is_final == expected.is_final
        if expected.is_final:
            assert found.cost == pytest.approx(expected.cost, abs=2e-3)
            if found.words != expected.words:  # A tie, as between homophones that are equally likely.
                assert not ours.info.subwords or "".join(found.words) != "".join(expected.words)
                assert toys.forced_cost(theirs, found.words, scores) == pytest.approx(found.cost, abs=2e-3)
            elif same_times:
                assert found.times == expected.times
                heard += len(found.words)
    assert heard > 3 or not same_times


def textbook(parts):
    LG = wfst.minimize(wfst.determinize(wfst.compose(parts.L, parts.G)))
    return wfst.minimize(wfst.determinize(wfst.compose(parts.H, wfst.compose(parts.C, LG))))


def acceptor(*sentences):
    table = pynini.SymbolTable()
    for word in ["<eps>", *" ".join(sentences).split()]:
        table.add_symbol(word)
    fst = pynini.union(*(pynini.accep(s, weight=n / 7, token_type=table) for n, s in enumerate(sentences)))
    return fst.set_input_symbols(table).set_output_symbols(table)


@pytest.fixture(scope="module")
def parts():
    rng = np.random.default_rng(3)
    return wfst.build_transducers(toys.random_lm(rng), hmms=toys.random_hmms(rng, width=40), lexicon=LEXICON)


@pytest.mark.parametrize("model", range(len(MODELS)))
@pytest.mark.parametrize("kind", ["epsilon", "exact", "pieces"])
def test_both_compilers_give_the_same_words_costs_and_times(model, kind):
    rng = np.random.default_rng(model)
    lexicon = PIECES if kind == "pieces" else LEXICON
    lm = toys.random_lm(rng, [*lexicon.entries, *["▁"] * (kind == "pieces")])
    options = MODELS[model](rng) | {"lexicon": lexicon, "backoff": "exact" if kind == "exact" else "epsilon"}
    ours, theirs = (
        wfst.build_graph(lm, alpha=0.7, word_penalty=-1, compiler=name, **options)
        for name in ("openfst", "direct")
    )
    assert (ours.info.built_from["compiler"], ours.words) == ("openfst", theirs.words)
    assert_alike(ours, theirs, rng)
    assert_alike(ours.reweighted(1.5, -2), theirs.reweighted(1.5, -2), rng)


@pytest.mark.parametrize("kind", ["classes", "hybrid", "alergia", "many epsilons"])
def test_both_compilers_take_every_kind_of_model(kind):
    rng = np.random.default_rng(1)
    sentences = [" ".join(words) for words in toys.random_sentences(rng, toys.WORDS, 80)] + toys.WORDS
    text = wfst.Corpus.from_sentences(sentences)
    classes = {"one": "A", "won": "B", "two": "A", "three": "B", "four": "C", "four two": "C"}
    lm = {
        "classes": lambda: wfst.train_class_lm(text, classes, k=3),
        "hybrid": lambda: wfst.mix_hybrid([wfst.train_lm(text, 2), wfst.train_class_lm(text, classes, k=2)]),
        "alergia": lambda: wfst.train_alergia(text).lm,
        "many epsilons": lambda: acceptor(*sentences),
    }[kind]()
    options = {"hmms": toys.random_hmms(rng, width=40), "lexicon": toys.LEXICON, "word_penalty": -2}
    assert_alike(wfst.build_graph(lm, compiler="openfst", **options), wfst.build_graph(lm, **options), rng)


def test_a_recipe_of_ones_own_gives_a_whole_graph(parts, tmp_path):
    rng = np.random.default_rng(3)
    direct = wfst.build_graph(toys.random_lm(rng), hmms=toys.random_hmms(rng, width=40), lexicon=LEXICON)
    hclg = textbook(parts)
    assert hclg.properties(pynini.I_DETERMINISTIC, True) == pynini.I_DETERMINISTIC
    H = from_pynini(parts.H)
    assert not ((H.sources() == H.arcs["nextstate"]) & (H.sources() > 0)).any() and not H.arcs["weight"].any()

    for fst in (hclg, wfst.push(hclg), parts.H @ (parts.C @ (parts.L @ parts.G))):
        wfst.save_graph(wfst.finish_graph(fst, parts, alpha=2), tmp_path / "graph")
        assert_alike(wfst.load_graph(tmp_path / "graph").reweighted(0.5), direct.reweighted(0.5), rng)
    graph = wfst.finish_graph(hclg, parts)
    for criterion in ("word_end", "equal_depth", "equal_word_count", "fan_in"):
        found = Search(graph, Pruning(min_active=0, **{criterion: 0.5})).decode(
            toys.random_scores(rng, 40, 40)
        )
        assert found.removed[criterion] > 0
    assert "G.fst" in wfst.export_graph(graph, "kaldi", tmp_path / "lang").files


def test_pushing_keeps_totals_where_the_sum_over_paths_is_infinite():
    lm = wfst.train_lm("recipes/demo/questions.txt", 4, pf=3)
    G = wfst.grammar_fst(lm)
    before, after = from_pynini(G), from_pynini(wfst.push(G))
    sums = np.bincount(after.sources(), np.exp(-after.arcs["weight"])) + np.exp(-after.final)
    assert sums.min() > 1.05 and sums.max() / sums.min() < 1.01
    words = [G.input_symbols().find(label) for label in range(G.input_symbols().num_symbols())]
    sentences = [sentence.split() for sentence in wfst.sample_sentences(lm, 20)]
    costs = [list(map(toys.pricer(fst, words), sentences)) for fst in (before, after)]
    assert costs[1] == pytest.approx(costs[0], abs=1e-3)


def test_the_exact_g_of_a_stored_model_prices_sentences_as_the_model_does(tmp_path):
    rng = np.random.default_rng(4)
    wfst.save_lm(lm := toys.random_lm(rng), tmp_path / "lm")
    G = wfst.grammar_fst(tmp_path / "lm", "exact")
    for sentence in toys.random_sentences(rng, toys.WORDS, 10):
        paths = pynini.accep(" ".join(sentence), token_type=G.input_symbols()) @ G
        cost = float(pynini.shortestdistance(paths, reverse=True)[paths.start()])
        assert cost == pytest.approx(toys.lm_cost(lm, sentence), abs=1e-3)


def epsilon_cycle():
    return acceptor("a", "b").add_arc(0, pynini.Arc(0, 0, 0, 0))


def no_final_state():
    fst = acceptor("a")
    for state in fst.states():
        fst.set_final(state, pynini.Weight.zero("tropical"))
    return fst


@pytest.mark.parametrize("compiler", ["direct", "openfst"])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pynini.accep("a b"), "no symbol table.*set_input_symbols"),
        (pynini.Fst, "it is empty"),
        (no_final_state, "accepts no sentence"),
        (epsilon_cycle, "cycle of epsilon arcs"),
        (lambda: acceptor("a x"), "no sentence is left|composition is empty"),
        (lambda: {"a": 1}, "`lm` is a dict"),
    ],
)
def test_a_g_that_cannot_serve_is_explained(make, message, compiler):
    with pytest.raises(WfstError, match=message):
        wfst.build_graph(make(), tokens=Tokens(NAMES, 1, 4), compiler=compiler)


def test_a_wrong_step_is_explained(parts):
    with pytest.raises(WfstError, match="order H, C, L, G"):
        wfst.compose(parts.G, parts.L)
    with pytest.raises(WfstError, match="composition is empty"):
        wfst.compose(pynini.accep("a"), pynini.accep("b"))
    with pytest.raises(WfstError, match=r"non-functional.*disambiguation"):
        wfst.determinize(pynini.union(pynini.cross("a", "b"), pynini.cross("a", "c")).rmepsilon())
    with pytest.raises(WfstError, match=r"none of H's inputs. Compose all"):
        wfst.finish_graph(wfst.compose(parts.L, parts.G), parts)
    with pytest.raises(WfstError, match="more or fewer words"):
        wfst.finish_graph(textbook(parts).relabel_pairs(opairs=[(1, 0)]), parts)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits a process's memory")
def test_determinising_without_end_is_stopped(monkeypatch):
    monkeypatch.setattr(steps, "_SPARE_BYTES", 5_000_000)
    loops = [pynini.accep("a", weight=cost).plus + end for cost, end in ((1, "b"), (2, "c"))]
    with pytest.raises(WfstError, match="does not seem to end"):
        wfst.determinize(pynini.union(*loops).rmepsilon(), "tropical")


def test_a_composition_that_cannot_fit_is_refused_before_it_begins(parts, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1000)
    monkeypatch.setattr(steps, "run_apart", None)
    with pytest.raises(WfstError, match=r"million arcs.*wfst lm prune"):
        wfst.compose(parts.L, parts.G)


def test_ctrl_c_stops_openfst():
    threading.Timer(0.2, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        run_apart(signal.pause, 10**9)


@pytest.mark.parametrize(
    ("obstacle", "reason"), [(None, ""), ("no pynini", "not installed"), ("size", "OpenFst would take")]
)
def test_auto_leaves_the_stages_or_says_why_not(run, tmp_path, monkeypatch, obstacle, reason):
    monkeypatch.chdir(tmp_path)
    wfst.save_lm(toys.lm_of([["ab", "a"]]), "lm")
    (tmp_path / "hmms.toml").write_text("[phones]\nSIL = 0\na = 1\nb = 2\n")
    if obstacle == "no pynini":
        monkeypatch.setitem(sys.modules, "pynini", None)
    elif obstacle == "size":
        monkeypatch.setattr(build, "_MOST_AUTO_SECONDS", 0)
    command = ["graph", "--lm", "lm", "--hmms", "hmms.toml", "-o", "graph", "--json"]
    outcome = run(*command, "--compiler", "auto", "--stages", "stages")
    assert outcome.json["compiler"] == ("direct" if obstacle else "openfst")
    assert reason in outcome.err and outcome.err.count("direct compiler") == bool(obstacle)
    stages = {path.stem: pynini.Fst.read(str(path)) for path in (tmp_path / "stages").glob("*.fst")}
    assert set(stages) == (set() if obstacle else {"G", "L", "LG", "H", "HCLG"})
    assert run(*command).json["compiler"] == "direct"


@pytest.mark.parametrize("compiler", ["direct", "openfst"])
def test_a_lone_mark_begins_a_word_only_where_one_follows(compiler):
    tokens = Tokens(("<blk>", "▁", "▁a", "▁b", "c"), 0)
    lm = toys.lm_of([["▁a", "▁b"], ["▁", "c", "▁a"], ["▁b", "c", "▁a"]], 2)
    graph = wfst.build_graph(lm, tokens=tokens, compiler=compiler)
    for columns, words, times in [
        ([1, 0, 2, 0, 0, 3, 0, 0, 2], "a b a", [(2, 3), (5, 6), (8, 9)]),
        ([2, 1, 0, 1, 4, 0, 3, 4, 0, 1], "a c bc", [(0, 1), (3, 5), (6, 8)]),
    ]:
        scores = np.where(np.arange(5) == np.array(columns)[:, None], 0, -30).astype(np.float32)
        found = Search(graph).decode(scores)
        assert (found.words, found.times, found.cost < 30) == (words.split(), times, True)
    assert (graph.labels.place[graph.fst.arcs["ilabel"]] & Place.WORD_END).any()
    noise = toys.random_scores(np.random.default_rng(0), 30, 5)
    assert Search(graph, Pruning(min_active=0, word_end=0.5)).decode(noise).removed["word_end"] > 0
