"""Counts that users see and bring: files, sentences with weights, and grammars."""

import itertools
import math
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.compiler import toys
from wfst.lm.train import SMOOTHINGS

WORDS = ["a", "b", "c", "d", "é"]


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(lines, name="input.txt"):
    Path(name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return name


def counted(path, k=3, **options):
    wfst.write_counts("counts.txt", path, k, **options)
    rows = [line.split("\t") for line in Path("counts.txt").read_text("utf-8").splitlines()]
    assert len(dict(rows)) == len(rows)
    return {ngram: float(count) for ngram, count in rows}


def by_hand(weights, k=3):
    counts = Counter()
    for sentence, weight in weights:
        words = ["<s>", *sentence.split(), "</s>"]
        for start, length in itertools.product(range(len(words)), range(1, k + 1)):
            if start + length <= len(words):
                counts[" ".join(words[start : start + length])] += weight
    return dict(counts)


def sentences(seed, count=60):
    return [" ".join(words) for words in toys.random_sentences(np.random.default_rng(seed), WORDS, count, 6)]


def scores(lm):
    return [each.log10_probability for each in wfst.score_sentences(lm, sentences(99))]


def test_the_counts_of_a_text_are_srilms():
    text = [line for line in sentences(0) if line]
    assert counted(written(text), 4) == by_hand([(line, 1) for line in text], 4)


@pytest.mark.parametrize("name", ["counts.txt", "counts.gz", "counts.fst"])
@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_counts_give_the_model_of_their_text(name, smoothing):
    text = written(sentences(1))
    wfst.write_counts(name, text, 4)
    expected = scores(wfst.train_lm(text, 3, 2, smoothing))
    assert scores(wfst.train_lm(name, 3, 2, smoothing, counts=True)) == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"characters": True}, {"vocab": WORDS[1:]}, {"normalize": True}])
@pytest.mark.parametrize("layout", ["{0:7} {1}", "{1}\t{0}", '"{0}","{1}"', "{1};{0};"])
def test_a_whole_weight_repeats_its_sentence(layout, options):
    weights = Counter(filter(None, sentences(2, 200)))
    listed = written([layout.format(weight, line) for line, weight in weights.items()], "weighted.txt")
    expected = scores(wfst.train_lm(written(weights.elements()), 3, 2, **options))
    assert scores(wfst.train_lm(listed, 3, 2, weighted=True, **options)) == pytest.approx(expected)


@pytest.mark.parametrize("pf", [1, 2])
@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_a_model_of_fractions_sums_to_one(smoothing, pf):
    weights = np.random.default_rng(0).lognormal(-1, 2, 60)
    listed = written(f"{weight} {line}" for weight, line in zip(weights, sentences(3), strict=True))
    lm = wfst.train_lm(listed, 3, pf, smoothing, weighted=True)
    for state in range(lm.num_states):
        assert sum(math.exp(-lm.step(state, word)[0]) for word in lm.words) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
def test_nearly_whole_weights_give_nearly_the_model_of_whole_ones(smoothing):
    text = sentences(4, 25)
    whole, near = (
        wfst.train_lm(written(f"{weight} {line}" for line in text), 3, 1, smoothing, weighted=True)
        for weight in (1, 0.99999)
    )
    assert scores(near) == pytest.approx(scores(whole), abs=0.01)


def test_a_fraction_is_that_much_of_a_seen_word():
    lm = wfst.train_lm(written(["3 on", "0.5 off"]), 2, weighted=True)
    assert math.exp(-lm.step(lm.start, "off")[0]) == pytest.approx(0.5 / (3.5 + 1.5))


def test_the_counts_of_a_grammar_are_those_of_its_sentences():
    grammar = ["[please] turn (/3/ on | /1/ off) <what> {thing}", "[turn] on it", "<what> = it | the light"]
    listed = [("turn on it", 0.25), ("on it", 0.25)]
    for polite, (how, share), what in itertools.product(
        ("please", ""), (("on", 0.75), ("off", 0.25)), ("it", "the light")
    ):
        listed.append((f"{polite} turn {how} {what}", share / 8))
    assert counted(written(grammar), 4, grammar=True) == pytest.approx(by_hand(listed, 4))
    expected = scores(wfst.train_lm(written(grammar), grammar=True))
    weighted = written(f"{weight} {line}" for line, weight in listed)
    assert scores(wfst.train_lm(weighted, weighted=True)) == pytest.approx(expected)


def random_template(rng, depth=3):
    """Its text, and its sentences with their probabilities."""
    kind = rng.integers(4) if depth else 0
    if kind == 0:
        return (word := rng.choice(WORDS)), [(word, 1.0)]
    (one, first), (other, second) = random_template(rng, depth - 1), random_template(rng, depth - 1)
    if kind == 1:
        return f"{one} {other}", [(f"{a} {b}", p * q) for a, p in first for b, q in second]
    text, second = (f"({one} | {other})", second) if kind == 2 else (f"[{one}]", [("", 1.0)])
    return text, [(line, p / 2) for line, p in first + second]


@pytest.mark.parametrize("seed", range(12))
def test_a_random_template_has_the_counts_of_its_sentences(seed):
    text, listed = random_template(np.random.default_rng(seed), 4)
    assert counted(written([text]), grammar=True) == pytest.approx(by_hand(listed))


@pytest.mark.parametrize(
    "grammar",
    [
        ["a+ b"],
        ["#JSGF V1.0;", "grammar g;", "public <more> = a (<more> | b);"],
        ["0 1 a", f"1 1 a {math.log(2)}", f"1 2 b {math.log(2)}", "2"],
    ],
)
def test_a_loop_is_summed(grammar):
    listed = [("a " * times + "b", 0.5**times) for times in range(1, 60)]
    assert counted(written(grammar), grammar=True) == pytest.approx(by_hand(listed), rel=1e-5)


def test_the_ways_to_say_a_number_share_its_probability():
    counts = counted(written(["go (100..101 | home)"]), 1, grammar=True)
    assert (counts["home"], counts["</s>"]) == pytest.approx((0.5, 1))


def test_a_billion_sentences_are_not_listed():
    slots = ["(" + " | ".join(f"{letter}{other}" for other in "abcdefghij") + ")" for letter in "klmnopqrs"]
    assert counted(written([" ".join(slots)]), grammar=True)["la mb nc"] == pytest.approx(1e-3)


def test_a_model_of_a_grammar_forgives_other_phrasing_and_mixes(run):
    templates = written(["turn (on | off) the (hall | den) light"])
    assert run("lm", "train", "--grammar", templates, "-o", "own.lm").code == 0
    mixed = wfst.mix_lms(["own.lm", wfst.train_lm(wfst.Corpus.from_sentences(["what time is it"]))])
    listed, other = wfst.score_sentences(mixed, ["turn on the hall light", "turn the hall light on"])
    assert listed.log10_probability > -3 and -20 < other.log10_probability < listed.log10_probability


def test_missing_shorter_ngrams_are_completed(caplog):
    whole = counted(written(line for line in sentences(5) if line))
    longest = written(f"{ngram} {count}" for ngram, count in whole.items() if ngram.count(" ") == 2)
    assert counted(longest, counts=True) == whole and "missing" in caplog.text


@pytest.mark.parametrize(
    ("lines", "flags", "message"),
    [
        (["#JSGF V1.0;", "public <a> = go;"], [], "--grammar"),
        (["turn (on | off) the light"], ["--normalize"], "--grammar"),
        (["0 1 turn", "1 2 on 0.7", "2"], [], "--grammar"),
        (["0.7 turn on", "0.3 turn off"], [], "--weighted"),
        (["      7 turn on", "      3 turn off"], [], "--weighted"),
        (["sentence,count", "turn on,7", '"stop, now",3'], [], "--weighted"),
        (["<s> go\t2", "go\t2"], [], "--counts"),
        (["turn on"], ["--counts"], "line 1.*'on', which is no count"),
        (["a </s> 1", "a <s> 2"], ["--counts"], "line 2.*<s> only first"),
        (["a b 2"], ["--counts"], "no n-gram has </s>"),
        (["a </s> 2", "b a 1"], ["--counts"], "up to order 2"),
        (["1 go", "-2 stop"], ["--weighted"], "line 2.*no weight"),
        (["go"], ["--grammar", "--normalize"], "--normalize.*--grammar"),
        (["go"], ["--grammar", "--counts"], "exclude"),
        (["go <VOID>"], ["--grammar"], "no sentence"),
        (["0 0 go", "0 0 stop", "0"], ["--grammar"], "endless"),
    ],
)
def test_a_file_of_another_kind_is_explained(run, lines, flags, message):
    outcome = run("lm", "train", written(lines), *flags, "-o", "out.lm")
    assert outcome.code == 1 and re.search(message, outcome.err)


@pytest.mark.parametrize(
    "lines", [["1 2 3", "0 4 5"], ["[noise] yes (laughs)"], ["<s> a = b </s>", "3 pigs"]]
)
def test_odd_text_is_still_text(lines):
    assert counted(written(lines), 1)["</s>"] == len(lines)


def test_damaged_counts_are_read_or_explained():
    wfst.write_counts("counts.txt", written(sentences(6, 5)))
    data = np.frombuffer(Path("counts.txt").read_bytes(), np.uint8)
    rng = np.random.default_rng(0)
    for _ in range(60):
        changed = data.copy()
        changed[rng.integers(len(data), size=2)] = rng.choice(list(b"0.e-\t\n <s>/"), 2)
        Path("damaged.txt").write_bytes(changed.tobytes())
        with suppress(wfst.WfstError):
            assert np.isfinite(wfst.train_lm("damaged.txt", counts=True).arc_cost).all()
