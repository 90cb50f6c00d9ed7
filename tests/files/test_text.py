import bz2
import gzip
import lzma
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wfst.errors import InputError, WfstError
from wfst.files import text
from wfst.files.text import read_lines, read_text, text_encoding

CLEAN = "el niño come\n\nun café\tsolo\n"

FORMS = {
    "utf-8": CLEAN.encode(),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-le with no mark": CLEAN.encode("utf-16-le"),
    "utf-16-be with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN[:-1].encode(),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "ideographic spaces": CLEAN.replace(" ", "\u3000").encode(),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "some text").write_bytes(data)
        return tmp_path / "some text"

    return write


@pytest.mark.parametrize("block_bytes", [5, 7, 1 << 22])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_one(file, form, block_bytes, monkeypatch, caplog):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    assert read_text(file(FORMS[form])) == CLEAN
    assert list(read_lines(file(FORMS[form]))) == [(1, "el niño come"), (3, "un café\tsolo")]
    assert not caplog.records


def test_windows_1252_is_assumed_aloud_and_can_be_overridden(file, caplog):
    assert read_text(file(CLEAN.encode("cp1252"))) == CLEAN
    assert "Windows-1252" in caplog.text and "`encoding`" in caplog.text
    with text_encoding("koi8-r"):
        assert read_text(file("да\n".encode("koi8-r"))) == "да\n"
    with pytest.raises(WfstError, match="unknown encoding"), text_encoding("klingon"):
        pass


def test_white_space_is_what_python_splits_on(file):
    spaces = [
        chr(code) for code in range(sys.maxunicode) if chr(code).isspace() and chr(code) not in "\r\n\t"
    ]
    assert read_text(file("x".join(spaces).encode())) == "x".join(" " * len(spaces)) + "\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.encode() + "señor\n".encode("cp1252"), "line 4: this is not valid utf-8"),
        (b"one\ntwo\0three\n" + b"more text " * 9, "line 2: this is binary"),
        (gzip.compress(CLEAN.encode() * 99, mtime=0)[:-9], "cut short"),
    ],
)
def test_bad_text_is_located(file, data, message):
    with pytest.raises(InputError, match=message):
        read_text(file(data))


def test_an_endless_line_is_refused(file, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 100)
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1000)
    with pytest.raises(InputError, match="line 2: a line is longer"):
        read_text(file(b"short\n" + b"x" * 5000))


@given(
    st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"\xef\xbb\xbf", b"caf\xc3\xa9"]), st.binary(max_size=60)
)
def test_any_bytes_give_clean_text_or_a_clear_error(tmp_path_factory, head, tail):
    path = tmp_path_factory.getbasetemp() / "fuzzed.txt"
    path.write_bytes(head + tail)
    try:
        read = read_text(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert all(character in " \t\n" or not character.isspace() for character in read)
