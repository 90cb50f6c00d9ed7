import pytest
from hypothesis import given
from hypothesis import strategies as st

from wfst.files.text import utf8_blocks
from wfst.text.preparation import Preparation
from wfst.text.prose import normalize_passage


def normalized_blocks(blocks, language=None):
    return Preparation(True, False, language).blocks(blocks, "prose.txt")


@pytest.mark.parametrize(
    ("prose", "expected"),
    [
        ("Hello, World! It’s 3.5 miles—or 1,000.", "hello world|it's 3.5 miles or 1,000"),
        ("Mr. J. Smith came, e.g. by bus. So did I. Fine", "mr j smith came e g by bus|so did i|fine"),
        (
            "“Who?” she asked. 'Nobody.' The boys' well-known dog",
            "who she asked|nobody|the boys well known dog",
        ),
        ("¿Dónde está Ñuble? ÉL lo sabe…", "dónde está ñuble|él lo sabe"),
        ("यह हिंदी है। 你好。再见", "यह हिंदी है|你好|再见"),
        ("<s> A <unk> #0 soft\u00adware </s>", "a <unk> 0 software"),
        ("One line\nwith no stop\n\nAnd another", "one line|with no stop|and another"),
        (
            "Chapter One\nThe cat sat\non the mat with Mr.\nsmith. It slept.\n",
            "chapter one|the cat sat on the mat with mr smith|it slept",
        ),
        (
            "A long line that was wrapped just before the word\nLondon came.\n\n* * *\n",
            "a long line that was wrapped just before the word london came",
        ),
    ],
)
def test_prose(tmp_path, prose, expected):
    (tmp_path / "prose.txt").write_text(prose, encoding="utf-8")
    assert b"".join(
        normalized_blocks(utf8_blocks(tmp_path / "prose.txt"))
    ).decode().splitlines() == expected.split("|")


@given(st.text("aZé1 .,'’!?\"-<>/s#0", max_size=40))
def test_normal_text_stays_as_it_is(prose):
    for words in normalize_passage(prose):
        assert normalize_passage(" ".join(words)) == [words]


@pytest.mark.parametrize(
    ("prose", "language", "expected"),
    [
        ("İyi günler. Işık yandı. Irmak", None, "iyi günler|ışık yandı|ırmak"),
        ("Irmak", "tr", "ırmak"),
        ("In İzmir I met Aydın.", None, "in izmir i met aydın"),
        ("I like rakı", "en", "i like rakı"),
    ],
)
def test_the_two_kinds_of_i(prose, language, expected):
    blocks = normalized_blocks(iter([f"{prose}\n".encode()]), language=language)
    assert b"".join(blocks).decode().splitlines() == expected.split("|")
