"""Made-up Vosk models, rebuilt by the export, beside what Kaldi's programs build from their sources."""

import shutil
from contextlib import suppress

import numpy as np
import pytest

import wfst
from tests.kaldi import models
from tests.kaldi.models import Kind, assert_equivalent, random_lm
from tests.kaldi.programs import kaldi, opengrm
from wfst.acoustic.kaldi.phones import BOUNDARIES
from wfst.fst.binary import read_fst, save_fst

BIPHONES = Kind("chain", 2, 1)
# Every phone at every position after every other, so that a graph shows the whole tree.
SAID = [*"abc", *(f"{a} {b} {c}" for a in "abc" for b in "abc" for c in "abc"), "a b a c b c c a a b b a"]
SAID += [f"{a} {b}" for a in "abc" for b in "abc"]
OLD = wfst.Lexicon({said.replace(" ", ""): [wfst.Pronunciation(tuple(said.split()))] for said in SAID})
NEW = {"bee": [wfst.Pronunciation(("b",))], "long": [wfst.Pronunciation(tuple("ccabca"))]}
LM_WORDS = ["a", "b", "ab", "cab", *NEW]


def write_vosk_folder(folder, kind):
    """With the static graph of Kaldi's programs."""
    models.write_model(folder / "sources", kind)
    lm = wfst.train_lm(wfst.Corpus.from_sentences([list(OLD.entries), ["a", "b"], ["ab"]]), 2)
    models.write_kaldis_lang(folder / "old", kind, lm, OLD)
    graph = folder / "model/graph"
    shutil.copytree(folder / "sources", folder / "model/am", ignore=shutil.ignore_patterns("phones.txt"))
    (graph / "phones").mkdir(parents=True)
    shutil.copy(models.kaldis_graph(folder / "old", folder / "sources", kind), graph / "HCLG.fst")
    shutil.copy(folder / "old/words.txt", graph)
    boundaries = [BOUNDARIES[name[-2:] if "_" in name else ""] for name in kind.table[1:]]
    (graph / "phones/word_boundary.int").write_text(
        "".join(f"{n} {b}\n" for n, b in enumerate(boundaries, 1))
    )
    return folder / "model"


def composed(folder):
    """By OpenFst, with the look-ahead that the export wrote."""
    opengrm("fstcompose HCLr.fst Gr.fst whole.fst", folder / "graph")
    return folder / "graph/whole.fst"


@pytest.mark.parametrize(
    ("kind", "has_tree"), [(BIPHONES, False), (Kind("old chain", 2, 1), False), (Kind("gmm"), True)], ids=str
)
def test_a_static_graph_with_new_words_equals_kaldis_for_them(tmp_path, kind, has_tree):
    model = write_vosk_folder(tmp_path, kind)
    if not has_tree:
        (model / "am/tree").unlink()
    (model / "conf").mkdir()
    (model / "conf/model.conf").write_text(f"--frame-subsampling-factor={1 if has_tree else 3}\n")
    wfst.write_lexicon(tmp_path / "new.txt", wfst.Lexicon(NEW))
    lm = random_lm(0, LM_WORDS)
    phones = tmp_path / "sources/phones.txt"
    wfst.export_graph(lm, "vosk", tmp_path / "out", model=model, lexicon=tmp_path / "new.txt", phones=phones)
    both = wfst.Lexicon(OLD.entries | NEW)
    assert wfst.read_lexicon(tmp_path / "out/lexicon.txt").entries == both.entries
    models.write_kaldis_lang(tmp_path / "lang", kind, lm, both)
    assert_equivalent(
        composed(tmp_path / "out"), models.kaldis_graph(tmp_path / "lang", tmp_path / "sources", kind)
    )


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_small(tmp_path_factory.mktemp("vosk"), ["0 1 #1 <eps> 0.1", "0 2 SIL <eps> 2.4"])


def write_small(folder, start):
    """As mkgraph_lookahead.sh builds one, from a lexicon whose words have their own costs of silence."""
    model = write_vosk_folder(folder, BIPHONES)
    rng = np.random.default_rng(0)
    lines = [*start, "1 0.2", "2 0.5"]
    state = 2
    for word, said in [*zip(OLD.entries, SAID, strict=True), ("ab", "b b b b")]:
        phones = said.split()
        ends = ["_B", *["_I"] * (len(phones) - 2), "_E"] if len(phones) > 1 else ["_S"]
        first, *rest = map(str.__add__, phones, ends)
        lines += [f"{source} {state + 1} {first} {word} {rng.random()}" for source in (1, 2)]
        lines += [f"{at} {at + 1} {phone} <eps>" for at, phone in enumerate(rest, state + 1)]
        state += len(phones)
        lines += [f"{state} 1 #1 <eps> {rng.random()}", f"{state} 2 SIL <eps> {rng.random()}"]
    (folder / "old/L.txt").write_text("\n".join([*lines, ""]))
    kaldi(
        """fstcompile --isymbols=phones.txt --osymbols=words.txt L.txt | fstdeterminizestar |
            fstcomposecontext --context-size=2 --central-position=1 \
                --read-disambig-syms=phones/disambig.int ilabels | fstarcsort > CL.fst
        make-h-transducer --disambig-syms-out=marks.int ilabels ../sources/tree ../sources/final.mdl |
            fstarcsort --sort_type=olabel | fstcompose - CL.fst | fstdeterminizestar |
            add-self-loops --disambig-syms=marks.int --self-loop-scale=1 ../sources/final.mdl > HCL.fst
        fstrmsymbols marks.int HCL.fst > plain.fst
        cp HCL.fst ../model/graph/HCLr.fst; cp G.fst ../model/graph/Gr.fst
        rm ../model/graph/HCLG.fst ../model/am/tree""",
        folder / "old",
    )
    return model


def exported(model, folder, lexicon="a a\n", words=("a",), **options):
    (folder / "new.txt").write_text(lexicon)
    lm = random_lm(0, list(words))
    return wfst.export_graph(lm, "vosk", folder / "out", model=model, lexicon=folder / "new.txt", **options)


def test_a_small_model_keeps_every_word_and_cost_through_two_exports(small, tmp_path):
    exported(small, tmp_path)
    (tmp_path / "again").mkdir()
    exported(tmp_path / "out", tmp_path / "again")
    assert_equivalent(tmp_path / "again/out/graph/HCLr.fst", small.parent / "old/plain.fst")


def test_the_crossed_start_of_an_older_kaldi_keeps_its_costs(tmp_path):
    exported(write_small(tmp_path, ["0 2 #1 <eps> 0.1", "0 1 SIL <eps> 2.4"]), tmp_path)
    assert_equivalent(tmp_path / "out/graph/HCLr.fst", tmp_path / "old/plain.fst")


def test_a_new_word_may_sound_like_known_ones_or_have_numbered_phones(small, tmp_path):
    note = exported(small, tmp_path, "taxi CAB ba\nbee p3\n", ["taxi", "bee", "zorp"]).usage
    said = wfst.read_lexicon(tmp_path / "out/lexicon.txt").entries
    assert said["taxi"][0].phones == said["cab"][0].phones + said["ba"][0].phones and said["bee"] == said["b"]
    assert "New among them: 2" in note and (tmp_path / "out/missing-words.txt").read_text() == "zorp\n"


def test_a_wrong_phone_is_explained(small, tmp_path):
    with pytest.raises(wfst.WfstError, match=r"new\.txt.*'QQ', in the entry of 'taxi'.*p1 p2 p3 p4"):
        exported(small, tmp_path, "taxi cab QQ\n")


def test_a_wide_context_needs_the_tree(tmp_path):
    model = write_vosk_folder(tmp_path, Kind("chain", 3, 1))
    (model / "am/tree").unlink()
    with pytest.raises(wfst.WfstError, match="no file named tree"):
        exported(model, tmp_path)


def test_a_damaged_graph_is_rebuilt_or_explained(small, tmp_path):
    model = shutil.copytree(small, tmp_path / "model")
    rng = np.random.default_rng(0)
    for field in ["ilabel", "olabel", "nextstate"] * 5:
        fst = read_fst(small / "graph/HCLr.fst")
        fst.arcs[field][rng.integers(fst.num_arcs, size=3)] = rng.integers(fst.num_states, size=3)
        save_fst(model / "graph/HCLr.fst", fst, "const")
        with suppress(wfst.WfstError):
            assert "graph/HCLr.fst" in exported(model, tmp_path).files


def test_the_ngram_type_reads_as_openfst_reads_it_and_damage_is_explained(tmp_path):
    wfst.export_graph(random_lm(3), "opengrm", tmp_path)
    opengrm(
        "fstconvert --fst_type=ngram G.fst small.fst; fstconvert --fst_type=const small.fst whole.fst",
        tmp_path,
    )
    ours, theirs = read_fst(tmp_path / "small.fst"), read_fst(tmp_path / "whole.fst")
    assert ours.arcs.tolist() == theirs.arcs.tolist() and ours.final.tolist() == theirs.final.tolist()
    data = np.fromfile(tmp_path / "small.fst", np.uint8)
    rng = np.random.default_rng(0)
    for _ in range(300):
        changed = data.copy()
        changed[rng.integers(len(data))] = rng.integers(256)
        changed.tofile(tmp_path / "damaged.fst")
        with suppress(wfst.WfstError):
            assert read_fst(tmp_path / "damaged.fst").num_states == ours.num_states
