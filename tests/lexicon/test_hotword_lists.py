import pytest

from tests.acoustic.damage import count_refusals
from wfst.errors import WfstError
from wfst.lexicon.hotwords import MOST_WORDS, USEFUL_WEIGHT, as_hotwords


def read(folder, text):
    (folder / "list.txt").write_text(text, encoding="utf-8")
    return [(" ".join(each.words), each.weight) for each in as_hotwords(folder / "list.txt")]


@pytest.mark.parametrize(
    "text",
    [
        "ebro\nlake victoria\n",
        "ebro, lake victoria",
        '"ebro",\n"lake victoria",\n',
        "ebro；lake victoria.",
        "# rivers\n- ebro\n- lake victoria\n",
        "1. ebro\n2. lake victoria\n",
        '["ebro", "lake victoria"]',
    ],
)
def test_lists_without_weights(tmp_path, text):
    assert read(tmp_path, text) == [("ebro", 1), ("lake victoria", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "ebro\t2.5\nlake victoria\n",
        " hotword \t weight \nebro\t2.5\nlake victoria\t1\n",
        "My list\nboost,phrase\n2.5,ebro\n,lake victoria\n",
        "```csv\nebro,25E-1\nlake victoria,1\n```",
        "ebro;2,5\nlake victoria;1\n",
        "ebro :2.5\nlake victoria\n",
        "ebro:2.5, lake victoria",
        '{"ebro": 2.5, "lake victoria": 1}',
        '{"phrases": [{"value": "ebro", "boost": 2.5}, {"value": "lake victoria"}]}',
    ],
)
def test_lists_with_weights(tmp_path, text):
    assert read(tmp_path, text) == [("ebro", 2.5), ("lake victoria", 1)]
    count_refusals(tmp_path / "list.txt", lambda: as_hotwords(tmp_path / "list.txt"))


def test_weights_on_another_scale_are_named_and_capped(tmp_path, caplog):
    assert read(tmp_path, "ebro\t40\nnile\t2\n") == [("ebro", USEFUL_WEIGHT), ("nile", 2)]
    assert "ebro (40)" in caplog.text and "nile" not in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ebro\n" + "word " * (MOST_WORDS + 1), f"line 2: .*may have {MOST_WORDS}"),
        ("ebro 20\nnile 30\n", "could be a weight or a word"),
        ("1\n00:00:01,000 --> 00:00:02,000\nebro\n", "SRT format"),
    ],
)
def test_what_is_no_list_is_refused(tmp_path, text, message):
    with pytest.raises(WfstError, match=message):
        read(tmp_path, text)
