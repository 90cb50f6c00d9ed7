"""Each export in its real consumer, where a package provides one."""

import json
import shutil
import sys

import numpy as np
import pytest

from tests.compiler import toys
from wfst.acoustic.topology_file import read_topology
from wfst.compiler.build import build_graph
from wfst.errors import WfstError
from wfst.export.export import export_graph
from wfst.fst.binary import read_fst
from wfst.fst.symbols import read_symbols
from wfst.fst.text import read_any_fst
from wfst.graph.folder import save_graph
from wfst.graph.foreign import load_foreign_graph
from wfst.lexicon.pronunciations import Lexicon, write_lexicon
from wfst.lexicon.tokens import Tokens
from wfst.lm.store import save_lm
from wfst.search.pruning import Pruning
from wfst.search.search import Search

TOKENS = Tokens(("<blk>", "a", "b", "c", "|"), 0, 4)
SPELLED = ["a", "ab", "abb", "bb", "cab", "c"]


@pytest.fixture(scope="module")
def ctc():
    """A graph, and noisy scores with the words that our search finds in them."""
    rng = np.random.default_rng(1)
    graph = build_graph(toys.random_lm(rng, SPELLED), tokens=TOKENS, alpha=0.8, word_penalty=0.3)
    texts = ["|".join(words) for words in toys.random_sentences(rng, SPELLED, 12, 6)]
    clean = [toys.spoken_scores([TOKENS.names.index(c) for c in text], 5, 0, rng) for text in ["", *texts]]
    noisy = [scores / 3 + toys.random_scores(rng, *scores.shape) / 3 for scores in clean]
    cases = [(scores, Search(graph, Pruning()).decode(scores).words) for scores in noisy]
    assert len({tuple(words) for _, words in cases}) > 8
    return graph, cases


def hmm_graph(folder, **options):
    (folder / "hmms.toml").write_text("[phones]\nSIL = 0\na = 1\nb = 2\nc = 3\n")
    lm = toys.random_lm(np.random.default_rng(2))
    return build_graph(lm, hmms=read_topology(folder / "hmms.toml"), lexicon=toys.LEXICON, **options), lm


def kaldi_words(fst, scores, table, lattice=False):
    kaldifst, decoders = pytest.importorskip("kaldifst"), pytest.importorskip("kaldi_decoder")
    if lattice:
        decoder = decoders.LatticeSimpleDecoder(fst, decoders.LatticeSimpleDecoderConfig(beam=100))
    else:
        decoder = decoders.FasterDecoder(fst, decoders.FasterDecoderOptions(beam=100))
    decoder.decode(decoders.DecodableCtc(scores))
    return [table[label] for label in kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]]


@pytest.mark.parametrize(
    ("target", "name", "kind"),
    [("openfst", "graph.fst", "StdConstFst"), ("wenet", "TLG.fst", "StdVectorFst")],
)
def test_kaldis_decoders_find_our_words(ctc, tmp_path, target, name, kind):
    graph, cases = ctc
    export_graph(graph, target, tmp_path)
    fst = getattr(pytest.importorskip("kaldifst"), kind).read(str(tmp_path / name))
    assert (tmp_path / name).read_bytes()[8:13] == (b"vecto" if target == "wenet" else b"const")
    for scores, words in cases:
        assert kaldi_words(fst, scores, read_symbols(tmp_path / "words.txt"), target == "wenet") == words


def test_sherpa_onnx_finds_our_words(ctc, tmp_path):
    sherpa_labels = pytest.importorskip("recipes.bench.sherpa_peer").sherpa_labels
    graph, cases = ctc
    export_graph(graph, "sherpa-onnx", tmp_path)
    table = read_symbols(tmp_path / "words.txt")
    # It stops after the first letters of "cab", with no final state in the beam.
    unfinished = toys.spoken_scores([1, 4, 3, 1], 5, 0, np.random.default_rng(0)) * 10
    partial = Search(graph, Pruning(beam=16, min_active=20)).decode(unfinished).words
    for scores, words in [*cases, (unfinished, partial)]:
        assert [table[label] for label in sherpa_labels(tmp_path, scores)] == words


def test_k2s_text_has_a_frame_on_every_arc(ctc, tmp_path):
    """k2 has no wheel for this Python, so search the text as `intersect_dense` would."""
    pytest.importorskip("pynini")
    graph, cases = ctc
    export_graph(graph, "k2", tmp_path)
    lines = [line.split() for line in (tmp_path / "HLG.fst.txt").read_text().splitlines()]
    assert {len(fields) for fields in lines} == {2, 5}
    assert np.isfinite([float(fields[-1]) for fields in lines]).all()
    arcs = [(*map(int, fields[:4]), float(fields[4])) for fields in lines if len(fields) == 5]
    final = {int(fields[0]): float(fields[1]) for fields in lines if len(fields) == 2}
    table = read_symbols(tmp_path / "words.txt")
    for scores, words in cases[:6]:
        best = {int(lines[0][0]): (0.0, [])}
        for row in scores.tolist():
            moves = [
                (best[source][0] + cost - row[column], best[source][1] + [table[word]] * (word > 0), target)
                for source, target, column, word, cost in arcs
                if source in best
            ]
            best = {target: (cost, heard) for cost, heard, target in sorted(moves, reverse=True)}
        assert min((cost + final[s], heard) for s, (cost, heard) in best.items() if s in final)[1] == words


@pytest.mark.parametrize("backoff", ["epsilon", "exact"])
@pytest.mark.parametrize("existing", [None, ["_B", "_E", "_I", "_S"], [""]])
def test_kaldis_recipe_on_the_lang_folder_finds_our_words(tmp_path, backoff, existing):
    kaldifst, lang = pytest.importorskip("kaldifst"), tmp_path / "lang"
    graph, _ = hmm_graph(tmp_path, backoff=backoff, silence_probability=0.5)
    tables = {}
    if existing:
        phones = ["<eps>", "sil", *(phone + end for phone in "CXBA" for end in existing), "#0"]
        tables = {"phones": phones, "words": ["<eps>", "TWO", "zero", "ONE", "#0", "FOUR", "THREE"]}
    for name, table in tables.items():
        (tmp_path / name).write_text("".join(f"{symbol} {n}\n" for n, symbol in enumerate(table)))
    export_graph(graph, "kaldi", lang, **{name: tmp_path / name for name in tables})
    phones, words = read_symbols(lang / "phones.txt"), read_symbols(lang / "words.txt")
    for name, table in tables.items():
        assert read_symbols(lang / f"{name}.txt")[: len(table)] == table

    lexicon, grammar = (kaldifst.StdVectorFst.read(str(lang / name)) for name in ("L_disambig.fst", "G.fst"))
    composed = kaldifst.compose(lexicon, grammar)
    kaldifst.determinize_star(composed, delta=1e-6, use_log=True)
    kaldifst.minimize_encoded(composed, delta=1e-6)
    kaldifst.arcsort(composed, sort_type="ilabel")
    arcs = [f"0 0 0 {mark}" for mark in (lang / "phones/disambig.int").read_text().split()]
    for label, phone in enumerate(phones):
        if (base := phone.split("_")[0].lower()) in (names := ["sil", "a", "b", "c"]):
            read, half = names.index(base) + 1, np.log(2)
            arcs += [f"0 {label} {read} {label} {half}", f"{label} {label} {read} 0 {half}", f"{label} 0 0 0"]
    topology = kaldifst.compile("\n".join([*arcs, "0"]))
    kaldifst.arcsort(topology, sort_type="olabel")
    hclg, rng = kaldifst.compose(topology, composed), np.random.default_rng(3)
    for _ in range(10):
        scores = toys.random_scores(rng, 12, 4)
        assert (
            kaldi_words(hclg, scores, [w.lower() for w in words])
            == Search(graph, Pruning()).decode(scores).words
        )


def test_lang_folder_keeps_kaldis_conventions(run, tmp_path):
    _, lm = hmm_graph(tmp_path)
    save_lm(lm, tmp_path / "lm")
    write_lexicon(tmp_path / "lexicon.txt", toys.LEXICON)
    lang = tmp_path / "lang"
    files = run(
        "export",
        tmp_path / "lm",
        "--for",
        "kaldi",
        "--lexicon",
        tmp_path / "lexicon.txt",
        "-o",
        lang,
        "--json",
    )
    assert str(lang / "phones/silence.csl") in files.json["files"]
    words, phones = read_symbols(lang / "words.txt"), read_symbols(lang / "phones.txt")
    assert words == ["<eps>", *sorted(["<unk>", *toys.WORDS]), "#0", "<s>", "</s>"]
    assert phones[:3] == ["<eps>", "SIL", "SIL_B"] and phones[-3:] == ["#0", "#1", "#2"]
    for name, side in (("G", "ilabel"), ("L", "olabel"), ("L_disambig", "olabel")):
        fst = read_fst(lang / f"{name}.fst")
        assert (np.diff(fst.sources() << 32 | fst.arcs[side]) >= 0).all()
    grammar = read_fst(lang / "G.fst").arcs
    assert set(grammar["ilabel"][grammar["olabel"] == 0]) == {words.index("#0")}
    assert read_fst(lang / "L.fst").arcs["ilabel"].max() < phones.index("#0")


@pytest.mark.parametrize("form", ["const", "vector", "text"])
def test_an_exported_graph_decodes_as_a_foreign_one(ctc, tmp_path, form):
    graph, cases = ctc
    export_graph(graph, "openfst", tmp_path, form=form, parts=["graph", "G"])
    if form == "text":
        fst, words = read_any_fst(tmp_path / "G.fst.txt", read_symbols(tmp_path / "G.isyms"))
        assert np.count_nonzero(fst.arcs["ilabel"] == words.index("#0")) == fst.num_states - 1
        return
    foreign = load_foreign_graph(tmp_path / "graph.fst", tmp_path / "words.txt")
    for scores, words in cases:
        assert Search(foreign, Pruning()).decode(scores).words == words


def test_a_small_automaton_is_drawn(run, tmp_path):
    save_graph(
        build_graph(toys.lm_of([['a"', "b"]], 2), tokens=Tokens(("-", "a", "b", '"'), 0)), tmp_path / "g"
    )
    form = "svg" if shutil.which("dot") else "dot"
    assert (
        run(
            "export",
            tmp_path / "g",
            "--for",
            "openfst",
            "--part",
            "G",
            "--format",
            form,
            "-o",
            tmp_path / "d",
        ).code
        == 0
    )
    drawing = (tmp_path / f"d/G.{form}").read_text()
    assert "#0:ε" in drawing and ("a&quot;/" in drawing or 'a\\"/' in drawing)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--for", "wenet"], "decodes CTC models"),
        (["--for", "kaldi", "--part", "G"], "Leave out --part"),
        (["--for", "openfst", "--part", "X"], "no part 'X'"),
        (["--for", "openfst", "--phones", "p"], "Use --for kaldi"),
        (["--for", "kaldi", "--phones", "g/words.txt"], "silence phone"),
        (["--for", "kaldi", "--words", "other.txt"], "none of the graph's words"),
        (["--for", "openfst", "-o", "g"], "holds a graph"),
    ],
)
def test_a_wrong_request_is_explained_and_writes_nothing(run, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    save_graph(hmm_graph(tmp_path)[0], "g")
    (tmp_path / "other.txt").write_text("<eps> 0\nuno 1\n")
    outcome = run("export", "g", "-o", "out", *arguments)
    assert outcome.code == 1 and message in outcome.err
    assert not (tmp_path / "out").exists() and json.loads((tmp_path / "g/graph.json").read_text())


def test_without_pynini_graphs_are_built_and_what_needs_it_names_conda(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynini", None)
    save_graph(hmm_graph(tmp_path)[0], tmp_path / "g")
    assert run("export", tmp_path / "g", "--for", "kaldi", "-o", tmp_path / "lang").code == 0
    outcome = run("export", tmp_path / "g", "--for", "openfst", "--part", "LG", "-o", tmp_path / "parts")
    assert outcome.code == 1 and "conda install" in outcome.err


@pytest.mark.parametrize(
    ("target", "names", "blank", "text", "topology", "message"),
    [
        ("sherpa-onnx", "abc|_", 4, "a cab", None, "would lose words: a. Move the model's blank"),
        ("sherpa-onnx", "_好很", 0, "很 好 好", "compact", "would lose words .*好.*--topology standard"),
        ("wenet", ["_", "▁a", "b"], 0, "▁a b", None, "pieces of words"),
    ],
)
def test_an_export_that_would_lose_words_is_refused(tmp_path, target, names, blank, text, topology, message):
    tokens = Tokens(tuple(names), blank, names.index("|") if "|" in names else None)
    graph = build_graph(toys.lm_of([text.split()]), tokens=tokens, topology=topology)
    with pytest.raises(WfstError, match=message):
        export_graph(graph, target, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("compiler", ["direct", "openfst"])
@pytest.mark.parametrize(("blank", "topology"), [(0, "standard"), (4, "standard"), (0, "compact")])
def test_sherpas_rule_drops_no_word_of_a_graph_that_is_exported(tmp_path, compiler, blank, topology):
    """Its offline decoder skips an arc that reads epsilon, column 0 or the label before."""
    pytest.importorskip("pynini")
    rng = np.random.default_rng(0)
    tokens = Tokens(("|", "a", "b", "c", "_") if blank else TOKENS.names, blank, 4 - blank)
    lexicon = Lexicon({word: toys.LEXICON.entries[word] for word in ("one", "won", "two", "three")})
    lm = toys.random_lm(rng, list(lexicon.entries))
    export_graph(
        build_graph(lm, tokens=tokens, lexicon=lexicon, topology=topology, compiler=compiler),
        "sherpa-onnx",
        tmp_path,
    )
    fst = read_fst(tmp_path / "HLG.fst")
    state, before, words = fst.start, 0, 0
    for _ in range(2000):
        label, word, _, state = fst.arcs[rng.integers(*fst.first_arc[state : state + 2])].tolist()
        assert not word or label not in (0, 1, before)
        before, words = label or before, words + (word > 0)
    assert words > 50


def test_wenets_command_keeps_the_words_as_they_are(tmp_path):
    graph = build_graph(toys.lm_of([["é", "a"]]), tokens=Tokens(("a", "é", "|", "<blk>"), 3, 2))
    assert "--blank_id 3 --language_type 1 --lowercase=false" in export_graph(graph, "wenet", tmp_path).usage


def test_one_part_may_be_named_by_a_string(ctc, tmp_path):
    pytest.importorskip("pynini")
    assert "LG.fst" in export_graph(ctc[0], "openfst", tmp_path, parts="LG").files
