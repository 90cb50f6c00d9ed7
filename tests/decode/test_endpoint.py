"""The rules of end-pointing, on scores whose every frame is known."""

from itertools import product

import numpy as np
import pytest

import wfst
from wfst.decode.options import Endpoint
from wfst.decode.transcript import Transcript, chained
from wfst.lattice.nbest import Hypothesis

NAMES = ("<blk>", "a", "b", "c")
TOKENS = wfst.Tokens(NAMES, blank=0)
FRAME = 0.02


def scores(*script, doubt=1e-7):
    """A letter is one frame, and a number is seconds of blanks."""
    columns = [
        [NAMES.index(x) for x in each] if isinstance(each, str) else [0] * round(each / FRAME)
        for each in script
    ]
    return np.log(np.eye(4)[np.concatenate(columns).astype(int)] + doubt).astype(np.float32)


@pytest.fixture(scope="module")
def loop():
    return wfst.build_graph(
        wfst.train_lm(wfst.Corpus.from_sentences(["a b", "b c a", "c", "a"]), 2), tokens=TOKENS
    )


def grammar(*sentences, topology=None):
    pynini = pytest.importorskip("pynini")
    words = pynini.SymbolTable()
    for word in ["<eps>", *" ".join(sentences).split()]:
        words.add_symbol(word)
    fst = pynini.union(*(pynini.accep(each, token_type=words) for each in sentences)).optimize()
    return wfst.build_graph(
        fst.set_input_symbols(words).set_output_symbols(words), tokens=TOKENS, topology=topology
    )


def recognizer(graph, endpoint=True, **options):
    return wfst.Recognizer(graph, frame_seconds=FRAME, endpoint=endpoint, **options)


def delays(graph, frames):
    stream, found = recognizer(graph).stream(), []
    for count, frame in enumerate(frames, 1):
        stream.push(frame[None])
        found += [(each.text, count * FRAME - each.end) for each in stream.utterances()]
    return found


@pytest.mark.parametrize("topology", ["standard", "compact"])
def test_the_pause_is_shorter_the_surer_the_end(topology):
    found = delays(grammar("a b", "c", "c a", topology=topology), scores("ab", 2, "c", 2, "a", 2))
    assert [text for text, _ in found[:2]] == ["a b", "c"]
    assert [delay for _, delay in found] == pytest.approx([0.29, 0.42, 0.82], abs=0.025)


def test_hesitation_in_a_sentence_or_blanks_in_a_word_end_nothing():
    graph = grammar("a b", "cab", "cac")
    found = recognizer(graph).transcribe(scores("a", 0.7, "b", 1, "ca", 1.2, "b", 1))
    assert [each.text for each in found.segments] == ["a b", "cab"]


def test_chunks_do_not_matter_and_the_clock_goes_on(loop):
    frames, rng = scores(40, "ab", 1, "bca", 70, "c"), np.random.default_rng(0)
    whole = recognizer(loop).transcribe(frames)
    assert [(each.text, each.start) for each in whole.segments] == [
        ("a b", 40),
        ("b c a", 41.04),
        ("c", 111.1),
    ]
    assert (
        whole.words == list("abbcac") and whole.times[-1] == (111.1, 111.12) and whole.frames == len(frames)
    )
    chunks = np.split(frames, np.sort(rng.integers(len(frames), size=300)))
    assert list(recognizer(loop, False).listen(chunks)) == whole.segments
    stream = recognizer(loop).stream()
    for chunk in chunks:
        stream.push(chunk)
    assert stream.partial().words == ["c"] and stream.finish() == whole


def test_speech_without_a_pause_is_cut_at_the_greatest_length(loop):
    found = recognizer(loop, Endpoint(longest=2)).transcribe(scores(1, *["a", 0.1, "b", 0.1] * 30))
    assert found.words == ["a", "b"] * 30 and len(found.segments) == 4
    assert max(each.end - each.start for each in found.segments) <= 2 + 1e-9


def test_a_dead_end_ends_the_utterance(caplog):
    with np.errstate(divide="ignore"):
        frames = scores("ab", "c", "ab", 1, doubt=0)
    assert [(each.text, each.start) for each in recognizer(grammar("a b")).listen([frames])] == [
        ("a b", 0),
        ("a b", 0.06),
    ]
    assert caplog.text.count("no path survived") == 1


@pytest.mark.parametrize("script", [(1, "ab", 2, "ca", 2, "b"), (3,)])
def test_alternatives_cover_the_whole_recording(loop, tmp_path, script):
    wanted = {"nbest": 5, "confidence": True, "lattices": True, "lattice_beam": 30, "beam": 40}
    found = recognizer(loop, **wanted).transcribe(scores(*script))
    assert len(found.confidences) == len(found.words) and len(found.segments) == len(script) // 2
    assert (found.nbest[0].words, found.nbest[0].times) == (found.words, found.times)
    wfst.save_lattices({"all": found.lattice}, tmp_path / "out", ["openfst", "kaldi", "slf"], loop.words)
    wfst.save_lattice(found.lattice, tmp_path / "all.lat")
    (best,) = wfst.load_lattice(tmp_path / "all.lat").nbest(1)
    assert (best.words, best.times, best.cost) == (
        found.words,
        found.times,
        pytest.approx(found.cost, abs=0.01),
    )


def test_joined_nbest_lists_are_the_best_of_all_combinations():
    rng = np.random.default_rng(0)
    lists = [
        [Hypothesis([f"{part}.{rank}"], cost, None, 0, 0) for rank, cost in enumerate(np.sort(rng.random(6)))]
        for part in range(5)
    ]
    parts = [Transcript(each[0].words, None, True, each[0].cost, 1, nbest=each) for each in lists]
    expected = sorted(product(*lists), key=lambda chain: sum(each.cost for each in chain))[:6]
    assert [each.words for each in chained(parts, 6).nbest] == [[x.text for x in chain] for chain in expected]


def test_hotwords_and_a_large_model_apply_to_every_utterance(loop):
    large = wfst.train_lm(wfst.Corpus.from_sentences(["a b c", "c b a"]), 3)
    found = recognizer(loop, lm=large, hotwords=["cab"]).transcribe(scores("cab", 3, "cab", 3, "a"))
    assert [each.text for each in found.segments] == ["cab", "cab", "a"]


def test_a_long_recording_gets_one_hint(loop, caplog):
    plain = recognizer(loop, False)
    for each, seconds in ((plain, 100), (recognizer(loop), 130)):
        each.transcribe(scores(seconds))
    assert not caplog.text
    for _ in range(2):
        assert plain.transcribe(scores(130)).segments is None
    assert caplog.text.count("`endpoint`") == 1


def test_what_cannot_work_is_refused(loop):
    for call, message in [
        (lambda: wfst.Recognizer(loop, endpoint=True), "frame_seconds"),
        (lambda: recognizer(loop, 0.5), "Give True"),
        (lambda: Endpoint(pause=float("nan")), "`pause`"),
        (lambda: Endpoint(longest=0), "`longest`"),
        (lambda: recognizer(loop).listen("talk.wav"), "audio_blocks"),
        (lambda: recognizer(loop, False).stream().utterances(), "`endpoint`"),
    ]:
        with pytest.raises(wfst.WfstError, match=message):
            call()


def test_each_utterance_has_its_own_tags_and_rejection():
    graph = wfst.build_graph(["a (b | c) {which}"], tokens=TOKENS, reject=True)
    found = recognizer(graph).transcribe(scores("ab", 1, "cbc", 1, "ac", 1))
    assert [(dict(each.tags), each.rejected) for each in found.segments] == [
        ({"which": "b"}, False),
        ({}, True),
        ({"which": "c"}, False),
    ]
    assert found.words == list("abac") and not found.rejected and found.segments[1].start == 1.04
    assert found.as_json()["segments"][1]["rejected"] is True
