import pytest

from recipes.spanish import read_prompts, split
from recipes.spanish_spelling import pronunciations, spoken_words


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("guerra", "g e rr a"),
        ("pingüino", "p i n g u i n o"),
        ("gente", "x e n t e"),
        ("accion", "a k s i o n"),
        ("quehacer", "k e a s e r"),
        ("llave", "y a b e"),
        ("rey", "rr e i"),
        ("honra", "o n rr a"),
        ("muchacho", "m u ch a ch o"),
        ("extraño", "e k s t r a ny o"),
        ("pbx", "p e b e e k i s"),
    ],
)
def test_spelling_gives_the_phones(word, phones):
    assert pronunciations(word) == [tuple(phones.split())]


def test_text_is_cleaned():
    cleaned = "marque quinientos cuarenta y dos o uno dos cero cuatro numero veintiocho punto ocho cien"
    assert spoken_words("Marque 542, o 1204: ¿Número 28.8? 100.") == cleaned.split()


def test_prompts_without_speech_are_dropped_and_no_sentence_is_on_both_sides(tmp_path):
    lines = ["; a comment", "beep: [tono]", "twice: uno", "twice: dos", "absent: tres"]
    lines += [f"p{number}: Marque {number % 40}" for number in range(80)]
    (tmp_path / "prompts.txt").write_text("\n".join(lines))
    for name in ("beep", "twice", *(f"p{number}" for number in range(80))):
        (tmp_path / f"{name}.wav").touch()
    train, test = split(read_prompts(tmp_path, tmp_path / "prompts.txt"))
    assert len(train) + len(test) == 80 and test
    assert not {each.words for each in train} & {each.words for each in test}
