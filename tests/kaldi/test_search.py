"""Our search on a Kaldi model's log-likelihoods, in our graph and in Kaldi's."""

import itertools
from pathlib import Path

import kaldiio
import numpy as np
import pytest

import wfst
from tests.compiler import toys
from tests.kaldi import models
from tests.kaldi.models import Kind
from tests.kaldi.programs import kaldi
from wfst.fst.binary import read_fst
from wfst.fst.symbols import read_symbols

WORDS = ["a", "ab", "bee", "cab", "long"]  # no homophones


class Task:
    """A graph, its export, and noisy scores along some of its paths."""

    def __init__(self, folder, kind):
        self.folder = folder
        self.model = folder / "model"
        self.pdf = models.write_model(self.model, kind)
        rng = np.random.default_rng(0)
        self.lm = toys.random_lm(rng, WORDS)
        self.graph = self.built()
        wfst.export_graph(self.graph, "kaldi", folder / "out")
        self.fst = read_fst(folder / "out/HCLG.fst")
        walks = (models.random_path(self.fst, rng) for _ in itertools.count())
        self.paths = list(itertools.islice((walk for walk in walks if 12 < len(walk) < 200), 6))
        self.scale = 1 / self.graph.info.alpha
        self.scores = [self.scores_of(path, rng, 4) for path in self.paths]
        self.heard = [wfst.Recognizer(self.graph, beam=1e4).transcribe(each) for each in self.scores]

    def built(self, **options):
        return wfst.build_graph(self.lm, model=self.model, lexicon=models.LEXICON, **options)

    def scores_of(self, path, rng, margin):
        is_said = self.pdf[path][:, None] == np.arange(self.pdf.max() + 1)
        return ((margin * is_said + rng.normal(size=is_said.shape)) / self.scale).astype(np.float32)


@pytest.fixture(scope="module", params=[Kind("gmm"), Kind("chain", 2, 1)], ids=["gmm", "chain"])
def task(request, tmp_path_factory):
    return Task(tmp_path_factory.mktemp("kaldi"), request.param)


def test_kaldis_decoder_finds_our_words_in_the_export(task):
    kaldiio.save_ark(str(task.folder / "s.ark"), {f"u{n}": each for n, each in enumerate(task.scores)})
    printed = kaldi(
        f"latgen-faster-mapped --acoustic-scale={task.scale} --beam=100 model/final.mdl out/HCLG.fst "
        "ark:s.ark ark:lat.ark ark,t:-",
        task.folder,
    )
    table = read_symbols(task.folder / "out/words.txt")
    found = [[table[int(word)] for word in line.split()[1:]] for line in printed.splitlines()]
    assert found == [each.words for each in task.heard] and len(set(map(tuple, found))) > 3


def test_word_times_are_those_of_kaldis_alignment(task):
    kaldiio.save_ark(str(task.folder / "s.ark"), {f"u{n}": each for n, each in enumerate(task.scores)})
    printed = kaldi(
        f"""latgen-faster-mapped --acoustic-scale={task.scale} --beam=100 model/final.mdl out/HCLG.fst \
            ark:s.ark ark:- |
        lattice-1best --acoustic-scale={task.scale} ark:- ark:- |
        lattice-align-words out/phones/word_boundary.int model/final.mdl ark:- ark:- |
        nbest-to-ctm --frame-shift={task.graph.info.frame_seconds} ark:- -""",
        task.folder,
    )
    rows = np.array([line.split()[2:4] for line in printed.splitlines()], float)
    assert np.cumsum(rows, axis=1) == pytest.approx(np.array([t for each in task.heard for t in each.times]))


def test_a_graph_with_transition_ids_decodes_with_its_model(task):
    recognizer = wfst.Recognizer(
        task.folder / "out/HCLG.fst", words=task.folder / "out/words.txt", model=task.model, beam=1e3
    )
    for scores, heard in zip(task.scores, task.heard, strict=True):
        found = recognizer.transcribe(scores)
        assert (found.words, found.times) == (heard.words, heard.times)
        assert found.cost == pytest.approx(heard.cost * task.scale + np.log(2), abs=0.02)


def test_the_acoustic_scale_multiplies_the_scores(task, run):
    np.save(task.folder / "u.npy", task.scores[0] * 7)
    files = [task.folder / "out/HCLG.fst", task.folder / "u.npy", "--words", task.folder / "out/words.txt"]
    found = run("decode", *files, "--model", task.model, "--acoustic-scale", task.scale / 7, "--json").json
    assert found["transcripts"]["u"]["cost"] == pytest.approx(
        task.heard[0].cost * task.scale + 0.693, abs=0.02
    )


def test_such_a_graph_without_its_model_is_explained(task):
    recognizer = wfst.Recognizer(task.folder / "out/HCLG.fst", words=task.folder / "out/words.txt")
    with pytest.raises(wfst.WfstError, match="give its folder as `model`"):
        recognizer.transcribe(task.scores[0])


def test_a_graph_for_scaled_scores_asks_for_the_scale(task, caplog):
    wfst.Recognizer(task.folder / "out/HCLG.fst", words=task.folder / "out/words.txt")
    assert ("Give `acoustic_scale`" in caplog.text) == (task.scale != 1)


def test_lattices_and_every_criterion_keep_the_best_path(task):
    wide = dict.fromkeys(("word_end", "equal_depth", "equal_word_count", "fan_in"), 50 / task.scale)
    recognizer = wfst.Recognizer(task.graph, pruning=wfst.Pruning(beam=100 / task.scale, **wide), nbest=3)
    for scores, heard in zip(task.scores, task.heard, strict=True):
        best = recognizer.transcribe(scores).nbest[0]
        assert (best.words, best.times) == (heard.words, heard.times)


def test_a_language_model_in_the_search_gives_the_words_of_the_exact_graph(task):
    small, exact = (
        wfst.Recognizer(task.built(**each)) for each in ({"lm_in_search": True}, {"backoff": "exact"})
    )
    assert [small.transcribe(s).words for s in task.scores] == [
        exact.transcribe(s).words for s in task.scores
    ]


def test_a_hotword_that_the_graph_lacks_is_heard(task):
    said = {"new": [wfst.Pronunciation(tuple("bbcca"))]}
    wfst.export_graph(
        wfst.build_graph(["new"], model=task.model, lexicon=wfst.Lexicon(said)), "kaldi", task.folder / "new"
    )
    rng = np.random.default_rng(0)
    scores = task.scores_of(models.random_path(read_fst(task.folder / "new/HCLG.fst"), rng), rng, 20)
    hotword = wfst.Hotword("new", pronunciation="b b c c a")
    assert wfst.Recognizer(task.graph, hotwords=[hotword], beam=100 / task.scale).transcribe(
        scores
    ).words == ["new"]


def test_a_recipe_composes_the_same_graph(task):
    pytest.importorskip("pynini")
    parts = wfst.build_transducers(task.lm, model=task.model, lexicon=models.LEXICON)
    lg = wfst.determinize(wfst.compose(parts.L, parts.G))
    graph = wfst.finish_graph(wfst.determinize(wfst.compose(parts.H, wfst.compose(parts.C, lg))), parts)
    found = wfst.Recognizer(graph, beam=1e4).transcribe(task.scores[0])
    assert (found.words, found.cost) == (task.heard[0].words, pytest.approx(task.heard[0].cost, abs=0.05))


def test_a_recipe_may_use_a_phone_that_its_lexicon_lacks(task):
    pytest.importorskip("pynini")
    parts = wfst.build_transducers(["bee"], model=task.model, lexicon=models.LEXICON)
    phones = parts.L.input_symbols()
    lexicon = parts.L.copy().relabel_pairs(ipairs=[(phones.find("b_S"), phones.find("c_S"))])
    lg = wfst.compose(lexicon, parts.G)
    edited = wfst.finish_graph(wfst.compose(parts.H, wfst.compose(parts.C, lg)), parts)
    said = wfst.Lexicon({"bee": [wfst.Pronunciation(("c",))]})
    expected = wfst.build_graph(["bee"], model=task.model, lexicon=said)
    costs = [wfst.Recognizer(graph, beam=1e4).transcribe(task.scores[0]).cost for graph in (edited, expected)]
    assert costs[0] == pytest.approx(costs[1], abs=0.05)


def test_the_exported_parts_compose_to_the_graph(task):
    pytest.importorskip("pynini")
    parts = wfst.GraphParts(task.graph)
    whole = parts.H.to_pynini() @ (parts.C.to_pynini() @ (parts.L.to_pynini() @ parts.G.to_pynini()))
    whole.write(task.folder / "whole.fst")
    for path in task.paths[:2]:
        columns = (task.pdf[path] + 1).tolist()
        composed = models.readings(read_fst(task.folder / "whole.fst"), columns, task.graph.words)
        assert composed and composed == pytest.approx(
            models.readings(parts.graph.fst, columns, task.graph.words), abs=0.05
        )


def test_audio_is_refused_with_the_reason(task):
    with pytest.raises(wfst.WfstError, match="does not run Kaldi's features"):
        wfst.Recognizer(task.graph).transcribe(wfst.Audio(np.zeros(8000, np.float32), 16000))


def test_a_stored_graph_still_exports_its_transition_ids(tmp_path):
    wfst.export_graph(Path(__file__).parents[1] / "stored/graph-kaldi-v4", "kaldi", tmp_path)
    found = models.readings(read_fst(tmp_path / "HCLG.fst"), [], read_symbols(tmp_path / "words.txt"))
    assert found == pytest.approx({(): 2.639}, abs=1e-3)
