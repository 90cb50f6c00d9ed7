import csv

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import wfst
from wfst.table import cell_text, text_cell
from wfst.text.word_classes import write_word_classes

WORDS = ["=1+1", "@SUM(A1)", "-lrb-", "+x", '"so', '"so"', 'a"b', "'=a", "'em", "-"]


def in_a_spreadsheet(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter="\t"))


@given(st.text("=+-@'\"a ", min_size=1))
@example('"')
def test_a_cell_is_one_cell_and_no_formula(text):
    ((shown, after),) = csv.reader([f"{text_cell(text)}\tx"], delimiter="\t")
    assert after == "x" and shown in (text, f"'{text}") and (len(shown) == 1 or shown[0] not in "=+-@")
    assert cell_text(text_cell(text)) == text


@pytest.mark.parametrize("name", ["classes.tsv", "classes.txt"])
def test_word_classes_come_back_as_they_were(tmp_path, name):
    classes = dict.fromkeys(WORDS, "1")
    write_word_classes(tmp_path / name, classes)
    assert wfst.read_word_classes(tmp_path / name) == classes
    assert (tmp_path / name).read_text().startswith("'=1+1" if name.endswith("tsv") else "=1+1")


def test_an_alignments_tables_hold_text(tmp_path):
    words = [wfst.AlignedWord("=1+1", 0, 1, 1)]
    unspoken = [wfst.Interval('"Stop, he said', 1, 2), wfst.Interval("=A1 and so on", 2, 3)]
    alignment = wfst.Alignment("=id", 0, 3, words, [], [], [], unspoken, {}, 0, ("a", "1"))
    wfst.Alignments([alignment], {}).write(tmp_path / "times")
    assert in_a_spreadsheet(tmp_path / "times/words.tsv")[1] == ["'=id", "0.000", "1.000", "1.000", "'=1+1"]
    rows = in_a_spreadsheet(tmp_path / "times/mismatches.tsv")
    assert [row[-1] for row in rows] == ["text", '"Stop, he said', "'=A1 and so on"]
