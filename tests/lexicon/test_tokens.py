"""Token lists."""

import contextlib
import json

import numpy as np
import pytest

from wfst.errors import InputError, WfstError
from wfst.lexicon.tokens import Tokens, check_tokens, read_tokens


def written(folder, content, name="file"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("<blk> 0\na 1\n| 2\n#0 3\n#1 4", {}, (3, 0, 2)),
        ("| 0\r\n[PAD] 2\r\na 1\r\n".encode("utf-16"), {}, (3, 2, 0)),
        ("  0\na 1\n<blk> 2\n", {}, (3, 2, 0)),
        ("<blank>\n \na\n7\n", {}, (4, 0, 1)),
        ("<eps> 0\n<blk> 1\n<space> 2\na 3\n", {}, (3, 0, 1)),
        ("<eps> 0\nSIL 1\nAA 2\n", {}, (3, 0, None)),
        ("[ 0\n<blk> 1\n] 2", {}, (3, 1, None)),
        ("a 1\nb 2\n", {"blank": "0"}, (3, 0, None)),
        ("_\n-\na\n", {"blank": "_", "separator": "-"}, (3, 0, 1)),
        ("<blk>\t0\n▁a\t-0\n7\t-3.25\n", {}, (3, 0, None)),
        ("| 94802\nE 51860\n", {}, (6, 0, 4)),
        ("a 1\n| 1\nb 1 #fairseq:overwrite\n", {}, (7, 0, 5)),
        ("b 2\n| 1\n", {"blank": "0"}, (3, 0, 1)),
        ("# One label a line.\n \na\n\\#\n# The end.\n", {}, (4, 3, 0)),
        ('{"labels": [" ", "a", "\\u2047", ""], "is_bpe": false}', {}, (4, 3, 0)),
        ('{"eng": {"a": 0}, "fra": {"é": 0, "|": 1, "<pad>": 2}}', {"language": "fra"}, (3, 2, 1)),
        (
            '{"added_tokens": [{"id": 1, "content": "<blank>"}], "model": {"vocab": [["▁a", -1]]}}',
            {},
            (2, 1, None),
        ),
        ("<blk>\n▁a\n▁b\n#1\n", {}, (4, 0, None)),
        ("\n".join(["<blk>", "|", "▁x", "##y", *"abcdefghijklmnopqrstuvwxyz"]), {}, (30, 0, 1)),
        ("<blk>\n▁\na\n", {}, (3, 0, 1)),
        ("<blk>\n▁\n▁a\n|\n", {}, (4, 0, None)),
        (json.dumps([" ", "a"]), {"blank": "last"}, (3, 2, 0)),
        (json.dumps({"es": {"|": 1, "<pad>": 0, "ñ": 2}}), {"separator": "none"}, (3, 0, None)),
        (json.dumps({"<s>": 0, "<pad>": 1, "</s>": 2, "<unk>": 3}), {}, (4, 0, None)),
        (json.dumps({"<s>": 0, "<pad>": 1, "</s>": 2, "<unk>": 3}), {"blank": "<pad>"}, (4, 1, None)),
    ],
)
def test_token_lists(tmp_path, content, options, expected):
    tokens = read_tokens(written(tmp_path, content), **options)
    assert (len(tokens.names), tokens.blank, tokens.separator) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "lists 0 tokens"),
        ("a\nb\n", "`blank`"),
        ("<blk>\n<blank>\na\n", "could be the blank"),
        ("<blk>\n|\n<space>\n", "`separator`"),
        ("a 1\nb 2\n", "no token has column 0.*`blank=0`"),
        ("a 3\nb 4\nc 9\n", "no token has column 0. Number the tokens by score column from 0.$"),
        ('{"eng": {"a": 0}, "fra": {"a": 0}}', r"2 languages \(eng fra\).*`language`"),
        ("<blk> 0\na 0\n", "line 2"),
        ("<blk> 0\nhello HH AH L OW\n", "line 2"),
        ('{"model": {"type": "BPE"}, "version": "1"}', "tokens and their columns"),
    ],
)
def test_unclear_token_lists(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_tokens(written(tmp_path, content))


@pytest.mark.parametrize(
    "sample",
    [
        b'{"x": {"<pad>": 0, "a": 1}}',
        b'{"labels": ["", "a"]}',
        b"| 90\na 7\nb 7\n",
        b"<blk> 0\na 1\n| 2\n",
        b'{"<pad>": 0, "a": 1, "|": 2}',
    ],
)
def test_damaged_lists_give_only_our_errors(tmp_path, sample):
    rng, refused = np.random.default_rng(0), 150
    for _ in range(refused):
        data = bytearray(sample[: rng.integers(len(sample) // 2, 2 * len(sample))])
        for at in rng.integers(len(data), size=rng.integers(3)):
            data[at] = rng.choice([rng.integers(256), rng.choice(list(sample)), 255])
        with contextlib.suppress(WfstError):
            read_tokens(written(tmp_path, bytes(data)))
            refused -= 1
    assert 0 < refused < 150


def test_sil_is_silence_among_phones_and_a_syllable_among_pieces(tmp_path):
    assert read_tokens(written(tmp_path, "<blk>\nsil\nAA\n")).silence == 1
    assert read_tokens(written(tmp_path, "<blk>\nsil\n▁fos\n")).silence is None


VOCABULARY = {"_": 0, "a": 1, "|": 2, "[PAD]": 3}


@pytest.mark.parametrize(
    ("beside", "added", "blank", "separator"),
    [
        ({"added_tokens": {"</s>": 5, "<s>": 4}}, ["<s>", "</s>"], 3, 2),
        ({"tokenizer_config": {"added_tokens_decoder": {"4": {"content": "<s>"}}}}, ["<s>"], 3, 2),
        ({"added_tokens": {"<s>": 4}, "config": {"vocab_size": 4}}, [], 3, 2),
        ({"added_tokens": {"<s>": 4}, "config": {"vocab_size": 6}}, ["<s>", "<unused5>"], 3, 2),
        ({"tokenizer_config": {"pad_token": {"content": "|"}, "word_delimiter_token": "_"}}, [], 2, 0),
    ],
)
def test_the_files_that_transformers_saves_beside_a_vocabulary(tmp_path, beside, added, blank, separator):
    for name, content in {"vocab": VOCABULARY, **beside}.items():
        written(tmp_path, json.dumps(content), f"{name}.json")
    tokens = read_tokens(tmp_path / "vocab.json")
    assert (tokens.names, tokens.blank, tokens.separator) == ((*VOCABULARY, *added), blank, separator)
    # A graph from before added tokens were read holds the digest of the vocabulary alone.
    for built_with in (tokens, Tokens(tuple(VOCABULARY), blank)):
        check_tokens(tmp_path / "vocab.json", blank, built_with.digest, "vocab.json")


def test_a_graph_finds_its_language_again(tmp_path):
    path = written(tmp_path, json.dumps({"eng": {"<pad>": 0, "b": 1}, "fra": VOCABULARY}), "vocab.json")
    digest = read_tokens(path, language="fra").digest
    check_tokens(path, 3, digest, "vocab.json")
    written(tmp_path, '{"target_lang": "eng"}', "tokenizer_config.json")
    assert read_tokens(path).names == ("<pad>", "b")
    with pytest.raises(InputError, match="and not of 'spa'"):
        read_tokens(path, language="spa")
    with pytest.raises(InputError, match="not the tokens"):
        check_tokens(written(tmp_path, json.dumps({"eng": {"<pad>": 0, "b": 1}})), 3, digest, "vocab.json")
