import pytest


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ref").write_text("ann-1 HOW LONG IS THE NILE\nann-2 TWO RIVERS\nbo-1\n")
    (tmp_path / "hyp").write_text("how long the rhine (ann-1)\ntoo rivers (ann-2)\nuh (bo-1)\n")


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)


def test_rates_ignore_letter_case(run):
    result = run("score", "ref", "hyp", "--json").json
    assert (result["wer"], result["percent_w"]) == pytest.approx((400 / 7, 50))
    assert result["interval"][0] < 50 < result["interval"][1]
    assert "WER 57.14%" in run("score", "ref", "hyp").out


def test_case_sensitive_scoring_says_why_everything_is_wrong(run):
    outcome = run("score", "ref", "hyp", "--case-sensitive", "--json")
    assert outcome.json["correct"] == 0 and "letter case" in outcome.err


def test_whispers_normaliser_lets_spellings_agree(run):
    pytest.importorskip("whisper_normalizer")
    write("ref", "a Mr. Grey won't pay $20 for the colour.\n")
    write("hyp", "a mister grey will not pay twenty dollars for the color\n")
    assert run("score", "ref", "hyp", "--whisper-normalizer", "--json").json["wer"] == 0


def test_error_report(run):
    flags = ["--aligned", "--confusions", 9, "--by-speaker"]
    result = run("score", "ref", "hyp", *flags, "--json").json
    assert result["alignments"]["ann-2"] == [["two", "too"], ["rivers", "rivers"]]
    assert {"reference": "is", "hypothesis": "", "count": 1} in result["confusions"]
    assert result["speakers"]["ann"]["words"] == 7 and result["speakers"]["bo"]["insertions"] == 1
    shown = run("score", "ref", "hyp", *flags).out
    assert "  REF how long is the nile\n  HYP how long ** the rhine\n               D      S" in shown


def test_speakers_come_from_utt2spk_beside_the_references(run):
    write("utt2spk", "ann-1 x\nann-2 y\n")
    assert list(run("score", "ref", "hyp", "--by-speaker", "--json").json["speakers"]) == [
        "unknown",
        "x",
        "y",
    ]


def test_missing_and_extra_utterances_are_named(run):
    write("hyp", "ANN-2.wav two rivers\nstray a\n")
    outcome = run("score", "ref", "hyp", "--json")
    assert (outcome.json["missing"], outcome.json["extra"]) == (["ann-1", "bo-1"], ["stray"])
    assert outcome.json["deletions"] == 5 and "ann-1 bo-1" in outcome.err and "stray" in outcome.err


def test_files_with_no_id_in_common_are_refused(run):
    write("hyp", "how long\ntwo rivers\n")
    outcome = run("score", "ref", "hyp")
    assert outcome.code == 1 and "none of its ids" in outcome.err


def test_category_error_rate_forgives_words_of_one_class(run):
    write("classes", "nile\tRIVER\nrhine\tRIVER\ntwo\ttoo\n")
    assert run("score", "ref", "hyp", "--classes", "classes", "--json").json["category_error_rate"] == 300 / 7


def test_phone_error_rate_forgives_homophones(run):
    write("ref", "u two rivers\n")
    write("hyp", "u too river\n")
    write("lexicon", "TWO T UW\nTOO T UW\nRIVER R IH V ER\nRIVERS R IH V ER Z\n")
    result = run("score", "ref", "hyp", "--lexicon", "lexicon", "--json").json
    assert (result["wer"], result["phone_error_rate"]) == (100, 100 / 7)


def test_comparison(run):
    comparison = run("score", "ref", "hyp", "--compare", "ref", "--json").json["comparison"]
    assert comparison["wer"] == 0 and comparison["difference"] == -400 / 7


def test_punctuation_is_explained_and_can_be_dropped(run):
    write("ref", 'file,text\nu.wav,"Well, it’s the Nile. Is it?"\n')
    write("hyp", "u well it's the nile is it\n")
    assert "--normalize" in run("score", "ref", "hyp").err
    assert run("score", "ref", "hyp", "--normalize", "--json").json["wer"] == 0


@pytest.mark.parametrize(
    ("said", "heard", "flags", "errors", "words"),
    [
        ("shut the gate\nring ann\n", "shut the gate\noh ring ann\n", [], 1, 5),
        ("shut the gate\nshut it\n", "shut a gate\nshut it\n", [], 1, 5),
        ("shut the gate\nring ann\n", "shut a gate\nring ann\n", ["--no-ids"], 1, 5),
        ("shut the gate\nring ann\n", "shut a gate\nring ann\n", ["--ids"], 1, 3),
        ("shut the gate\nring ann\n", "ring ann\nshut a gate\n", [], 1, 3),
        ("shut it\nring ann\nshut up\n", "shut it\n\nshut up\n", [], 2, 6),
        ("shut it\n\nshut up\n\n", "shut it\nshut up", [], 0, 4),
        ("Well, shut it\nNo, ring\n", "well shut it\nno ring\n", ["--normalize"], 0, 5),
        ("yes\nno\n", "yes\ngo\n", [], 1, 2),
        ("a shut it\nb ring\n", "a shut\nb ring\n", [], 1, 3),
    ],
)
def test_lines_without_ids_are_paired_by_position(run, said, heard, flags, errors, words):
    write("ref", said)
    write("hyp", heard)
    result = run("score", "ref", "hyp", *flags, "--json").json
    assert (result["words"], result["wer"]) == (words, pytest.approx(100 * errors / words))


@pytest.mark.parametrize(
    ("said", "heard", "message"),
    [
        ("shut the gate\nring ann\n", "shut a gate\nring ann\n", "--no-ids"),
        ("shut it\nshut up\n", "shut it\n", "1 lines with no ids, and ref has 2"),
        ("id,text\nu1,\n", "u1 yes\n", "references have no words"),
    ],
)
def test_what_cannot_be_scored_is_refused(run, said, heard, message):
    write("ref", said)
    write("hyp", heard)
    outcome = run("score", "ref", "hyp")
    assert outcome.code == 1 and message in outcome.err


def test_the_name_of_a_recording_nearby_is_an_id(run):
    for name, text in [("ref", "kitchen lights on"), ("hyp", "kitchen lights off"), ("kitchen.wav", "")]:
        write(name, text)
    assert run("score", "ref", "hyp", "--json").json["wer"] == 50


def test_character_error_rate_of_text_without_spaces(run):
    write("ref", "u1 我们明天去北京\n")
    write("hyp", "u1 我们 明天 去 南京\n")
    assert "--cer" in run("score", "ref", "hyp").err
    assert run("score", "ref", "hyp", "--cer", "--json").json["cer"] == 100 / 7


def test_turkish_capitals(run):
    write("ref", "u1 İki Irmak.\n")
    write("hyp", "u1 iki ırmak\n")
    assert run("score", "ref", "hyp", "--normalize", "--json").json["wer"] == 0
    assert run("score", "ref", "hyp", "--normalize", "--language", "en", "--json").json["wer"] == 50


def test_digits_are_explained_and_can_be_spelled(run):
    write("ref", "u1 dim to 21%\n")
    write("hyp", "u1 dim to twenty one percent\n")
    assert "--spell-numbers" in run("score", "ref", "hyp").err
    assert run("score", "ref", "hyp", "--spell-numbers", "--json").json["wer"] == 0


def test_the_predictions_of_a_manifest_are_its_hypotheses(run):
    write("out.json", '{"audio_filepath": "a.wav", "text": "lights on", "pred_text": "lights off"}\n')
    assert run("score", "out.json", "out.json", "--json").json["wer"] == 50
