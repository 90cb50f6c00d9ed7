from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wfst.alignment import script
from wfst.alignment.script import join_phrases, join_tags, read_tokens_aloud, reader_for
from wfst.errors import InputError
from wfst.lexicon.pronunciations import Lexicon, Pronunciation
from wfst.lexicon.tokens import Tokens

KNOWN = ["well", "known", "well-read", "twenty", "one", "percent", "b", "c", "[noise]", "ılık", "北京", "人"]
MODEL = SimpleNamespace(units=Tokens(("<blank>", "x"), blank=0))
LEXICON = Lexicon({word: [Pronunciation(("x",))] for word in KNOWN})


def read(token, spell_numbers=False, **options):
    tokens = join_phrases([token, "well"], reader_for(spell_numbers, None))
    words = read_tokens_aloud(tokens, MODEL, LEXICON, **options)[token][0]
    return [(word.text, word.how) for word in words]


@pytest.mark.parametrize(
    ("token", "words"),
    [
        ("“Well-read,”", [("Well-read", None)]),
        ("well--known.", [("well", "split"), ("known", "split")]),
        ("well/zorblat", [("well", "split"), ("zorblat", "noise")]),
        ("[noise],", [("[noise]", None)]),
        ("[a door slams]", [("[a_door_slams]", "noise")]),
        ("<unk>", [("<unk>", "noise")]),
        ("BBC", [("BBC", "spelled")]),
        ("21%", [("21", "noise")]),
        ("北京人。", [("北京", "split"), ("人", "split")]),
        ("—", []),
    ],
)
def test_tokens(token, words):
    assert read(token) == words


def test_numbers_and_the_turkish_i():
    assert read("21%,", spell_numbers=True) == [(word, "spelled") for word in ("twenty", "one", "percent")]
    assert read("ILIK", language="tr") == [("ILIK", None)]


def test_only_unknown_words_are_guessed(monkeypatch):
    def guess(words, lexicon):
        return Lexicon({word: [Pronunciation(("x", "x"))] for word in words})

    monkeypatch.setattr(script, "guess_pronunciations", guess)
    assert read("well-zorblat", g2p=True) == [("well", "split"), ("zorblat", "guessed")]
    assert read("[cough]", g2p=True) == [("[cough]", "noise")]


def test_a_lexicon_of_other_phones_is_refused():
    with pytest.raises(InputError, match="Q is in 'a'"):
        read_tokens_aloud([("a", [])], MODEL, Lexicon({"a": [Pronunciation(("Q",))]}))


@given(st.text(st.sampled_from("bcB21 []<>{}-.'%人é\u0301"), max_size=20), st.booleans())
def test_no_letter_is_lost_and_every_word_fits_a_ctm(text, spell_numbers):
    tokens = join_tags(text.split())
    assert " ".join(tokens).split() == text.split()
    phrases = join_phrases(tokens, reader_for(spell_numbers, None))
    assert " ".join(token for token, _ in phrases).split() == text.split()
    for token, (words, *_) in read_tokens_aloud(phrases, MODEL, LEXICON).items():
        assert all(word.text.split() == [word.text] for word in words)
        if not spell_numbers:
            joined = "".join(word.text for word in words)
            assert list(filter(str.isalnum, joined)) == list(filter(str.isalnum, token))
