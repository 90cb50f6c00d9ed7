import pytest
from hypothesis import given
from hypothesis import strategies as st

from wfst.errors import WfstError
from wfst.text.corpus import Corpus, read_corpus
from wfst.text.numbers import spell_out_numbers


@pytest.mark.parametrize(
    ("language", "text", "expected"),
    [
        ("en", "21, 50% or 50 %.", "twenty one, fifty percent or fifty percent."),
        ("en", "1st 22nd 1,000th", "first twenty second one thousandth"),
        (
            "en",
            "-4 .5 3.50 1,200.25",
            "minus four point five three point five zero one thousand two hundred point two five",
        ),
        ("en", "007 1,2 10-20", "zero zero seven one two ten to twenty"),
        (
            "en",
            "1900 men in 1984, the 80s",
            "one thousand nine hundred men in nineteen eighty four, the eighties",
        ),
        ("en", "$1 $2.50 $3 million", "one dollar two dollars fifty cents three million dollars"),
        ("en", "7:00 7:05 7:30pm", "seven o'clock seven oh five seven thirty pm"),
        ("en", "mp3 3D v1.2 #0 <unk>", "mp3 3D v1.2 #0 <unk>"),
        ("en-GB", "SET IT TO 21", "SET IT TO TWENTY ONE"),
        ("es", "1.000 3,5 2ª 50%", "mil tres coma cinco segunda cincuenta por ciento"),
        ("fr", "2 000 le 1er 3,5 %", "deux mille le premier trois virgule cinq pour cent"),
        ("de", "am 3. Mai um 4. Ja", "am dritten Mai um vier. Ja"),
        ("tr", "%50", "yüzde elli"),
        ("ja", "今日は21度", "今日は二十一度"),
    ],
)
def test_numbers(language, text, expected):
    assert spell_out_numbers(text, language) == expected


@given(st.text("0129 .,:-%$\n", max_size=40), st.sampled_from(["en", "es", "fr", "de", "it", "tr"]))
def test_no_digit_is_left_and_no_line_is_lost(text, language):
    spelled = spell_out_numbers(text, language)
    assert not any(map(str.isdigit, spelled)) and spelled.count("\n") == text.count("\n")


def test_an_unknown_language_is_refused():
    with pytest.raises(WfstError, match=r"'xx'.* es "):
        spell_out_numbers("1", "xx")


def test_a_corpus_with_its_numbers_spelled(tmp_path):
    (path := tmp_path / "text").write_text("Dim to 5%\n<s> 21 </s> (17)\n")
    assert read_corpus(path, spell_numbers=True).words[3:] == (
        "Dim",
        "to",
        "five",
        "percent",
        "twenty",
        "one",
    )
    path.write_text("Son 3,5. Fin")
    words = read_corpus(path, normalize=True, spell_numbers=True, language="es").words
    assert words[3:] == ("son", "tres", "coma", "cinco", "fin")
    assert read_corpus(Corpus.from_sentences("go 2"), spell_numbers=True).words[3:] == ("go", "two")
