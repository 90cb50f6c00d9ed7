import pytest

import wfst


def test_looking_words_up_in_cmudict_gives_what_reading_all_of_it_does():
    pytest.importorskip("pocketsphinx")
    model = wfst.load_model("en-us")
    whole = wfst.read_lexicon(model.lexicon_path)
    words = [*whole.entries, "The", "DON’T", "read(2)", "zzzzq", "", "new york"]
    assert model.pronunciations(words).for_words(words).entries == whole.for_words(words).entries
