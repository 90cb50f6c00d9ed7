"""`wfst graph` as users run it."""

import json
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.compiler import toys
from wfst.compiler.foreign import load_grammar
from wfst.compiler.vocabulary import find_left_out
from wfst.decode.recognizer import Recognizer
from wfst.errors import InputError
from wfst.fst.symbols import write_symbols
from wfst.graph.folder import load_graph
from wfst.graph.sources import read_sources
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import check_tokens, read_tokens
from wfst.lm.store import save_lm
from wfst.lm.train import train_lm
from wfst.search.search import Search

SENTENCES = ["the cat sat", "the dog sat", "a cat ran", "the cat's dog ran", "a café"]
LETTERS = ["<pad>", "<unk>", "|", *"ETAOHSCDGRNF'"]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("text").write_text("\n".join(SENTENCES))
    save_lm(train_lm("text", 2), "lm")
    Path("vocab.json").write_text(json.dumps({token: column for column, token in enumerate(LETTERS)}))
    Path("hmms.toml").write_text("[phones]\nSIL = [0, 1]\nK = [2, 3]\nAE = [4, 5]\nT = [6, 7]\n")
    return tmp_path


def heard(said, names, blank=0):
    scores = toys.spoken_scores(
        [names.index(token) for token in said], len(names), blank, np.random.default_rng(0)
    )
    return Search(load_graph("g")).decode(scores).words


def test_words_are_spelled_in_the_tokens_case_and_the_rest_are_reported(run, here):
    outcome = run("graph", "--lm", "lm", "--tokens", "vocab.json", "-o", "g", "--json")
    assert outcome.json["words_left_out"] == 1 and outcome.json["arcs"] > outcome.json["states"] > 20
    assert "1 of the language model's 8 words (about 6.67% of running words)" in outcome.err
    assert (
        heard("THE|CAT'S|DOG|RAN|", LETTERS) == heard("|THE|CAT'S|DOG|RAN", LETTERS) == SENTENCES[3].split()
    )
    assert heard("", LETTERS) == []


@pytest.mark.parametrize("model_type", ["bpe", "unigram"])
@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("subwords", [False, True])
def test_pieces(run, here, model_type, listed, subwords):
    sentencepiece = pytest.importorskip("sentencepiece")
    sentencepiece.SentencePieceTrainer.train(
        input="text",
        model_prefix="sp",
        vocab_size=22,
        model_type=model_type,
        minloglevel=2,
        hard_vocab_limit=False,
    )
    processor = sentencepiece.SentencePieceProcessor(model_file="sp.model")
    names = [processor.id_to_piece(number) for number in range(len(processor))]
    Path("tokens.txt").write_text("\n".join(names))
    if subwords:
        save_lm(train_lm("text", 3, pieces="sp.model"), "lm")
    tokens = "tokens.txt" if listed else "sp.model"
    assert "--blank last" in run("graph", "--lm", "lm", "--tokens", tokens, "-o", "g").err
    assert run("graph", "--lm", "lm", "--tokens", tokens, "--blank", "last", "-o", "g").code == 0
    for sentence in SENTENCES:
        assert heard(processor.encode(sentence, out_type=str), [*names, ""], len(names)) == sentence.split()


def test_a_graph_knows_its_tokens_in_any_file(run, here):
    run("graph", "--lm", "lm", "--tokens", "vocab.json", "-o", "g")
    info = load_graph("g").info
    assert info.built_from["lm"]["path"] == "lm"
    Path("same.txt").write_text("\n".join(LETTERS))
    check_tokens("same.txt", info.blank, info.traits.tokens_digest, None)
    Path("sorted.txt").write_text("\n".join(LETTERS[:3] + sorted(LETTERS[3:])))
    with pytest.raises(InputError, match="not the tokens that the graph was built from"):
        check_tokens("sorted.txt", info.blank, info.traits.tokens_digest, None)


def test_a_character_model_over_letters_with_a_separator(run, here):
    save_lm(train_lm("text", 4, characters=True), "lm")
    assert run("graph", "--lm", "lm", "--tokens", "vocab.json", "-o", "g").code == 0
    assert heard("THE|CATS|SAT", LETTERS) == ["the", "cats", "sat"]


def test_word_pieces_and_unmarked_han_characters(here):
    Path("wordpiece").write_text("[PAD]\nca\n##t\nt\n")
    assert token_lexicon(["cat"], read_tokens("wordpiece")).entries["cat"][0].phones == ("ca", "##t")
    Path("mixed").write_text("<blank> 0\n▁OK 1\n你 2\n好 3\n")
    entries = token_lexicon(["你好", "ok"], read_tokens("mixed")).entries
    assert [variants[0].phones for variants in entries.values()] == [("你", "好"), ("▁OK",)]


def test_a_lexicon_in_another_case_with_stress_digits(run, here):
    Path("lexicon").write_text("CAT k ae1 t\nUNUSED zh\n")
    outcome = run("graph", "--lm", "lm", "--hmms", "hmms.toml", "--lexicon", "lexicon", "-o", "g")
    assert "7 of the language model's 8 words" in outcome.err
    scores = np.log(np.eye(8, dtype=np.float32)[[0, 1, 2, 3, 4, 4, 5, 6, 7]] + 1e-6)
    assert Search(load_graph("g")).decode(scores).words == ["cat"]


def test_a_users_own_grammar_need_not_be_deterministic(run, here):
    Path("G.txt").write_text("0 1 the 0.5\n0 2 the\n0 1 <eps> 2\n1 3 cat\n2 3 dog\n3 0 #0\n3 0.1\n")
    assert run("graph", "--grammar", "G.txt", "--tokens", "vocab.json", "-o", "g").code == 0
    assert heard("THE|DOG|CAT", LETTERS) == ["the", "dog", "cat"]
    assert run("export", "g", "--for", "openfst", "--part", "G", "-o", "parts").code == 0
    again = run(
        "graph", "--grammar", "parts/G.fst", "--words", "parts/G.isyms", "--tokens", "vocab.json", "-o", "g"
    )
    assert again.code == 0 and heard("THE|CAT", LETTERS) == ["the", "cat"]


@pytest.mark.parametrize(
    ("arguments", "content", "message"),
    [
        ("--lm lm", "", "exactly one of --model"),
        ("--tokens vocab.json --lm lm --grammar f", "cat", "exactly one of --lm"),
        ("--lm lm --hmms hmms.toml", "", "Give --lexicon"),
        ("--lm lm --hmms hmms.toml --lexicon f", "cat K AE T\ndog D AO G", "lacks 3 of its phones: AO D G"),
        ("--lm lm --hmms hmms.toml --lexicon f", "gato K AE T", "none of the language model's words"),
        ("--lm lm --tokens f", "<blk>\nAA\nAE\nZH", "if the tokens are phones give --lexicon"),
        ("--lm lm --tokens vocab.json --alpha nan", "", "--alpha is nan"),
        ("--lm lm --hmms hmms.toml --topology compact", "", "is for CTC graphs"),
        ("--grammar f --tokens vocab.json", "0 1 <eps>\n1 0 #0\n1 2 cat\n2", "cycle of epsilon"),
        ("--grammar f --tokens vocab.json", "0 1 cat\n2", "accepts no sentence"),
        ("--grammar f --tokens vocab.json", "0 1 1 1\n1", "give one with --words"),
        ("--grammar f --tokens vocab.json", "0 1 cat\n1 2 zzz\n2", "no sentence is left"),
    ],
)
def test_bad_input_is_explained(run, here, arguments, content, message):
    Path("f").write_text(content)
    outcome = run("graph", *arguments.split(), "-o", "g")
    assert outcome.code == 1 and message.lower() in outcome.err.lower()
    assert not Path("g").exists()


def test_wav2vec2_with_a_novels_lm_reads_no_worse_than_greedily(run, shared, tmp_path):
    import lzma

    folder = shared / "data/ctc/wav2vec2"
    said = (folder / "text").read_text().split()[1:]
    # To be quick, the LM has a small part of the novels, and the sentences that hold the two rare words.
    with lzma.open(shared / "data/novels/novels.txt.xz", "rt") as novels:
        lines = [
            line for n, line in enumerate(novels) if n % 100 == 0 or "picnic" in line or "whereby" in line
        ]
    save_lm(toys.lm_of(map(str.split, lines), 2), tmp_path / "lm")
    assert (
        run("graph", "--lm", tmp_path / "lm", "--tokens", folder / "vocab.json", "-o", tmp_path / "g").code
        == 0
    )
    assert Search(load_graph(tmp_path / "g")).decode(np.load(next(folder.glob("*.npy")))).words == said


@pytest.mark.parametrize("kind", ["hmm", "ctc"])
def test_stored_sources_open(kind):
    path = Path(__file__).parents[1] / f"stored/graph-sources-{kind}-v1.bin"
    sources = read_sources(path, ["<eps>", "ab", "b"])
    assert sources.lexicon.entries["ab"][0].phones == ("a", "b") and sources.grammar.num_states == 4
    assert (sources.model.phones if kind == "hmm" else sources.model.names)[1:] == ("a", "b")
    with pytest.raises(InputError, match="does not match"):
        read_sources(path, ["<eps>", "ab"])


def test_the_report_gives_units_and_the_roles_of_tokens(run, here):
    Path("text").write_text("the cat\nthe " + "é" * 40_000)
    save_lm(train_lm("text", 2), "lm")
    outcome = run("graph", "--lm", "lm", "--tokens", "vocab.json", "-o", "g")
    rows = dict(re.split(r"  +", line) for line in outcome.out.splitlines())
    assert (rows["running words left out"], rows["unigram probability left out"]) == (
        "about 25.00%",
        "10.00%",
    )
    assert (rows["blank"], rows["separator"], rows["silence"]) == ("<pad>", "|", "none")
    assert len(outcome.err) < 600


@pytest.mark.parametrize(("smoothing", "within"), [("syntactic", 1.001), ("kneser-ney", 2)])
def test_the_share_left_out_is_that_of_running_words(smoothing, within):
    path = Path(__file__).parents[2] / "recipes/demo/questions.txt"
    lm, counts = train_lm(path, 4, 3, smoothing), Counter(path.read_text().split())
    true = sum(count for count in counts.values() if count <= 2) / counts.total()
    left_out = find_left_out(lm.words, np.array([counts[word] > 2 for word in lm.words]), lm)
    assert true / within < left_out.running < true * within
    assert smoothing == "syntactic" or left_out.probability > 3 * true


@pytest.mark.parametrize(
    ("content", "table", "arcs"),
    [
        ("0 1 yes 1\n0 1 no 2\n1", "yes no", [("yes", "yes", 1), ("no", "no", 2)]),
        ("0 1 yes 1\n0 1 no 2\n1", None, [("yes", "yes", 1), ("no", "no", 2)]),
        ("0 1 1 1\n0 1 2\n1", "yes no", [("yes", "yes", 1), ("no", "no", 0)]),
        ("0 1 1 7\n0 1 2 1\n1", "yes no", [("yes", "yes", 7), ("no", "no", 1)]),
        ("0 1 one 1 0\n0 1 two 2\n1", None, [("one", "1", 0), ("two", "2", 0)]),
        ("0 1 one 1\n0 1 two 2\n1", "one two 1 2", None),
        ("0 1 1 2\n0 1 2 1\n1", "yes no", None),
    ],
)
def test_a_fourth_field_is_a_weight_or_a_label_by_the_whole_file(here, content, table, arcs):
    Path("G.txt").write_text(content)
    write_symbols("table", ["<eps>", *(table or "").split()])
    if arcs is None:
        with pytest.raises(InputError, match="an output label or a weight"):
            load_grammar("G.txt", "table")
        return
    G = load_grammar("G.txt", table and "table")
    assert [(G.words[read], G.words[written], cost) for read, written, cost, _ in G.fst.arcs.tolist()] == arcs


def test_an_lm_in_the_search_gives_its_own_costs_and_is_not_exported_in_part(run, here, monkeypatch):
    save_lm(train_lm("text", 4), "lm")
    command = ["graph", "--lm", "lm", "--tokens", "vocab.json", "-o"]
    whole, small = (
        run(*command, "whole", "--backoff", "exact", "--json"),
        run(*command, "g", "--lm-in-search", "--json"),
    )
    assert small.json["arcs"] < whole.json["arcs"]
    scores = toys.spoken_scores(
        [LETTERS.index(c) for c in "THE|DOG|SAT"], len(LETTERS), 0, np.random.default_rng(0)
    )
    ours, exact = (Recognizer(graph).transcribe(scores) for graph in ("g", "whole"))
    assert ours.words == exact.words and ours.cost == pytest.approx(exact.cost, abs=1e-3)
    assert "without --lm-in-search" in run("export", "g", "--for", "wenet", "-o", "out").err
    monkeypatch.setattr("wfst.memory.memory_limit", lambda: 1000)
    assert "GB. --lm-in-search compiles" in run(*command, "g").err
