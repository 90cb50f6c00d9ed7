"""HMM topologies and FST files."""

import contextlib

import numpy as np
import pytest

from wfst.acoustic.topology_file import read_topology
from wfst.compiler.foreign import load_grammar
from wfst.errors import InputError, WfstError
from wfst.fst.arrays import fst_from_arcs
from wfst.fst.binary import read_fst, save_fst
from wfst.fst.text import read_any_fst, write_fst_text

FST = fst_from_arcs(1, [np.inf, np.inf, 0.25], [1, 0, 1], [1, 2, 0], [1, 2, 0], [0.5, -1.0, 2.0], [0, 2, 2])
TOPOLOGY = """silence = "sp"
self_loop = 0.25
[phones]
sp = 0
"a:" = { columns = [1, 2, 1], skip = [0.5, 0.25, 0] }
"""


def written(folder, content, name="file"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def test_topology(tmp_path):
    hmms = read_topology(written(tmp_path, TOPOLOGY))
    assert (hmms.phones, hmms.silence, hmms.width) == (("sp", "a:"), 0, 3)
    assert hmms.columns.tolist() == [[0, -1, -1], [1, 2, 1]]
    chances = np.exp(-hmms.transitions)
    assert chances[0, 0] == pytest.approx([0.25, 0, 0, 0.75])
    assert chances[1] == pytest.approx(np.array([[1, 1, 2, 0], [0, 1, 2, 1], [0, 0, 1, 3]]) / 4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("AH 0 1 2", "not valid TOML"),
        ("AH = [0]", "not a setting"),
        ("[phones]\nAH = []", "from 1 to 16"),
        ("[phones]\nAH = { columns = [0, 1], self_loop = [0.5] }", "each of the 2 states"),
        ("self_loop = 1\n[phones]\nAH = 0", "never moves on"),
        ("width = 2\n[phones]\nAH = 2", "column 2 is in use"),
        ("silence = 'sp'\n[phones]\nAH = 0", "not under"),
        ("version = 2\n[phones]\nAH = 0", "Upgrade"),
    ],
)
def test_bad_topologies(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_topology(written(tmp_path, content))


@pytest.mark.parametrize("fst_type", ["const", "vector"])
def test_binary_fsts_agree_with_openfst(tmp_path, fst_type):
    pywrapfst = pytest.importorskip("pywrapfst")
    save_fst(tmp_path / "ours", FST, fst_type)
    theirs = pywrapfst.convert(pywrapfst.Fst.read(str(tmp_path / "ours")), "vector")
    assert theirs.verify() and [(a.ilabel, float(a.weight)) for a in theirs.arcs(1)] == [(1, 0.5), (0, 2.0)]
    table = pywrapfst.SymbolTable()
    for word in ("<eps>", "yes", "no"):
        table.add_symbol(word)
    pywrapfst.convert(theirs.set_output_symbols(table), fst_type).write(str(tmp_path / "theirs"))
    fst, words = read_any_fst(tmp_path / "theirs", None)
    assert words == ["<eps>", "yes", "no"] and fst.start == 1
    assert (fst.arcs == FST.arcs).all() and (fst.final == FST.final).all()
    with pytest.raises(InputError, match="differs"):
        read_any_fst(tmp_path / "theirs", ["<eps>", "no", "yes"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("5 7 yes 0.5\n7\n", None),
        ("0 1 yes yes .5\n1 0\n", None),
        ("0\t1\t2\t2\t0.5\n1\n", ["<eps>", "no", "yes"]),
        ("0 1 2 0.5\n1\n", ["<eps>", "no", "yes"]),
    ],
)
def test_text_fsts(tmp_path, content, words):
    fst, table = read_any_fst(written(tmp_path, content), words)
    assert [(table[i], table[o], *rest) for i, o, *rest in fst.arcs.tolist()] == [("yes", "yes", 0.5, 1)]
    assert fst.final.tolist() == [np.inf, 0]


def test_text_begins_with_the_start_state(tmp_path):
    write_fst_text(tmp_path / "text", FST)
    assert (tmp_path / "text").read_text() == "1\t0\t1\t1\t0.5\n1\t2\t0\t0\t2\n0\t2\t2\t2\t-1\n2\t0.25\n"


def test_damaged_files_give_only_our_errors(tmp_path):
    for fst_type in ("const", "vector"):
        save_fst(tmp_path / fst_type, FST, fst_type)
    samples = [
        (read_fst, (tmp_path / "const").read_bytes()),
        (read_fst, (tmp_path / "vector").read_bytes()),
        (load_grammar, b"0 1 yes yes 0.5\n1 2 <eps> <eps>\n2 0.25\n"),
        (read_topology, TOPOLOGY.encode()),
    ]
    rng = np.random.default_rng(0)
    for read, sample in samples:
        refused = 150
        for _ in range(refused):
            data = bytearray(sample[: rng.integers(len(sample) // 2, 2 * len(sample))])
            for at in rng.integers(len(data), size=rng.integers(3)):
                data[at] = rng.choice([rng.integers(256), rng.choice(list(sample)), 255])
            with contextlib.suppress(WfstError):
                read(written(tmp_path, bytes(data)))
                refused -= 1
        assert 0 < refused < 150
