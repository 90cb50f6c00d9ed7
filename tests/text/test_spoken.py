"""Reading text aloud."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from num2words import CONVERTER_CLASSES

import wfst
from wfst.text.preparation import Preparation
from wfst.text.spoken.aloud import TextReader


@pytest.mark.parametrize(
    ("written", "readings"),
    [
        ("1984", "nineteen eighty four|one thousand nine hundred and eighty four"),
        ("NASA", "nasa|n a s a"),
        ("$900k", "nine hundred thousand dollars"),
        ("USD 20", "twenty dollars"),
        ("£1.50", "one pound fifty"),
        ("1.5M", "one point five million"),
        ("Jan. 5", "january fifth|the fifth of january"),
        ("3/4/2024", "march fourth twenty twenty four|the third of april twenty twenty four"),
        ("7:45 p.m.", "seven forty five p m|quarter to eight p m"),
        ("10-15%", "ten to fifteen percent"),
        ("2nd-3rd", "second to third"),
        ("Mon-Fri", "monday through friday"),
        ("1 1/2", "one and a half"),
        ("142/88", "one forty two over eighty eight"),
        ("10^6", "ten to the sixth"),
        ("5 mg/kg", "five milligrams per kilogram"),
        ("12 in.", "twelve inches|twelve inch"),
        ("98.6F", "ninety eight point six degrees fahrenheit"),
        ("Elm St.", "elm street"),
        ("St. Paul", "saint paul"),
        ("AT&T", "a t and t"),
        ("EM3985771", "e m three nine eight five seven seven one"),
        ("COVID-19", "covid nineteen"),
        ("Henry VIII", "henry the eighth"),
    ],
)
def test_the_usual_readings_are_among_ours(written, readings):
    assert set(readings.split("|")) <= set(TextReader().readings(written))


@pytest.mark.parametrize(
    ("prose", "count"),
    [
        ("She came on Jan. 5 for her H&P. It was at AT&T. Add 1/2 cup.", 3),
        ("He went to Mt. Sinai Hosp. on Monday with Dr. Lee.", 1),
        ("There were 12 in. of snow. It cost Rs. 500.", 2),
        ("I left the U.S. The rest stayed.", 2),
        ("یہ ہے۔ وہ ہے۔ ሰላም። ደህና። լավ։ լավ։", 6),
    ],
)
def test_where_sentences_end(prose, count):
    assert len(Preparation(True, True).sentences_of(prose)) == count


@given(st.text("0159 .,:/-^$%&#+'xMAstIV½", max_size=24))
def test_a_digit_is_read_or_listed(text):
    preparation = Preparation(True, True)
    words = " ".join(preparation.sentences_of(text))
    assert preparation.reader.unread or not any(map(str.isdigit, words))


@pytest.mark.parametrize("language", sorted(code for code in CONVERTER_CLASSES if "_" not in code))
def test_no_number_becomes_another(language):
    numbers = ["2", "3", "5", "15", "-3", "-5", "2.5"]
    spelled = [wfst.spell_out_numbers(number, language) for number in numbers]
    assert len(set(spelled)) == len(numbers)
    assert spelled[3] not in spelled[4] and not any(map(str.isdigit, "".join(spelled[:4])))


def test_a_model_learns_each_reading_and_what_cannot_be_read_is_listed(tmp_path, caplog):
    (tmp_path / "prose.txt").write_text("Go to room 215. Pay in $ there.")
    lm = wfst.train_lm(tmp_path / "prose.txt", normalize=True, spell_numbers=True)
    said = set(wfst.sample_sentences(lm, 200))
    assert {"go to room two fifteen", "go to room two hundred and fifteen"} <= said
    assert "cannot be read aloud (1 in all): $" in caplog.text


def test_an_acronym_is_also_said_by_its_letters(run, tmp_path):
    pytest.importorskip("hama")
    (tmp_path / "prose.txt").write_text("The ECG of room 40 was normal.")
    command = ["lexicon", tmp_path / "prose.txt", "--model", "en-us-ctc", "--normalize"]
    found = run(*command, "-o", tmp_path / "lexicon", "--json").json
    assert (list(found["filled"]), list(found["missing"])) == (["ecg"], ["40"])
    assert "ecg\ti s i d͡ʒ i\n" in (tmp_path / "lexicon").read_text()
