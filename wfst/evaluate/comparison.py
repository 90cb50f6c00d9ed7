"""Score transcripts: prepare their words, explain a mismatch, and relabel words as phones or classes."""

import functools
from collections.abc import Callable, Collection, Mapping
from itertools import chain, islice
from pathlib import Path

from wfst.data.transcripts import Transcripts, read_speakers
from wfst.errors import InputError, StrPath, require
from wfst.evaluate.error_rate import ErrorRate, score
from wfst.evaluate.error_report import speakers_from_ids
from wfst.lexicon.pronunciations import Lexicon, open_lexicon, pronounce
from wfst.progress import log
from wfst.text.numbers import spell_out_numbers
from wfst.text.prose import normalize_passage
from wfst.text.word_classes import classes_of
from wfst.words import fold, has_dotless_i, is_unspaced, some, unpunctuated


def normalized(transcripts: Transcripts, language: str | None = None) -> dict[str, list[str]]:
    """The transcripts without case and punctuation, by the rule that prepares prose for training."""
    dotless_i = has_dotless_i(chain(*transcripts.values()), language)
    sentences = {name: normalize_passage(" ".join(words), dotless_i) for name, words in transcripts.items()}
    return {name: [word for sentence in each for word in sentence] for name, each in sentences.items()}


def prepared(
    transcripts: Transcripts,
    *,
    normalize: bool = False,
    spell_numbers: bool = False,
    language: str | None = None,
) -> dict[str, list[str]]:
    """The transcripts as these options of `read_corpus` would have their text."""
    if spell_numbers:
        texts = {name: " ".join(words) for name, words in transcripts.items()}
        transcripts = {name: spell_out_numbers(text, language).split() for name, text in texts.items()}
    return (
        normalized(transcripts, language)
        if normalize
        else {name: list(words) for name, words in transcripts.items()}
    )


def whisper_normalized(transcripts: Transcripts) -> dict[str, list[str]]:
    """With contractions written out, numbers in digits, American spellings, and no hesitations."""
    normalizer = _whisper_normalizer()
    return {name: normalizer(" ".join(words)).split() for name, words in transcripts.items()}


@functools.cache
def _whisper_normalizer() -> Callable[[str], str]:
    normalizer: Callable[[str], str] = require(
        "whisper_normalizer.english", "whisper-normalizer"
    ).EnglishTextNormalizer()
    return normalizer


def find_speakers(reference_path: StrPath, names: Collection[str]) -> dict[str, str]:
    """Speakers from an `utt2spk` beside the references, or their speaker column, or else the ids."""
    path = Path(reference_path)
    utt2spk = (path if path.is_dir() else path.parent) / "utt2spk"
    if utt2spk.is_file() and set(speakers := read_speakers(utt2spk)) & set(names):
        return speakers
    if path.is_file() and (speakers := read_speakers(path, column_only=True)):
        return speakers
    log.info("Speakers are taken from the start of each id. If that is wrong, give `speakers`.")
    return speakers_from_ids(names)


def explain_mismatch(references: Transcripts, hypotheses: Transcripts, *, case_sensitive: bool) -> None:
    """Warn where punctuation, digits or letter case, and not recognition, causes errors."""
    said = _vocabulary(references)
    heard = _vocabulary(hypotheses)
    for ours, theirs in ((said, heard), (heard, said)):
        spellings = set(map(fold, theirs))
        marked = [w for w in ours if fold(w) not in spellings and fold(unpunctuated(w, "'’")) in spellings]
        if marked:
            log.warning(
                f"Punctuation counts as part of words ({some(sorted(marked), 3)}). Try `normalize=True`."
            )
            break
    numbers = [{word for word in words if unpunctuated(word).isdecimal()} for words in (said, heard)]
    if any(numbers) and not all(numbers):
        listed = some(sorted(numbers[0] | numbers[1]), 3)
        log.warning(f"Only one side has numbers in digits ({listed}). Try `spell_numbers=True`.")
    if case_sensitive and (cased := set(map(fold, said - heard)) & set(map(fold, heard - said))):
        log.warning(f"Words that differ only in letter case count as errors ({some(sorted(cased), 3)}).")


def lacks_spaces(transcripts: Transcripts) -> bool:
    """Whether most of the text is in a script whose words are not set apart, so that WER says little."""
    words = list(islice(chain(*transcripts.values()), 10_000))
    unspaced = sum(is_unspaced(character) for word in words for character in word)
    return 2 * unspaced > sum(map(len, words))


def phone_error_rate(
    references: Transcripts, hypotheses: Transcripts, lexicon: Lexicon | StrPath
) -> ErrorRate:
    """Score the phones of each word's likeliest pronunciation. Unknown words count by their letters.

    Args:
        references: the words that were said, by utterance id.
        hypotheses: the words that were heard.
        lexicon: a lexicon or its file.

    Returns:
        The rates, in which `wer` is that of the phones.

    >>> wfst.phone_error_rate({"a": ["lamp"]}, {"a": ["camp"]}, wfst.letter_lexicon(["lamp", "camp"])).wer
    25.0
    """
    words = _vocabulary(references) | _vocabulary(hypotheses)
    lexicon = open_lexicon(lexicon)
    known = lexicon.for_words(words)
    if not known.entries:
        raise InputError(lexicon.source, "it has none of the words to be scored", "give their lexicon")
    if unknown := sorted(words - set(known.entries)):
        log.warning(f"{lexicon.source} lacks {len(unknown)} words, scored by their letters: {some(unknown)}.")
    return score(pronounce(known, references), pronounce(known, hypotheses), case_sensitive=True)


def category_error_rate(
    references: Transcripts, hypotheses: Transcripts, classes: Mapping[str, str]
) -> ErrorRate:
    """Score each word's class. A word with no class is a category of its own.

    Args:
        references: the words that were said, by utterance id.
        hypotheses: the words that were heard.
        classes: each word's class.

    Returns:
        The rates, in which `wer` is that of the classes.

    >>> wfst.category_error_rate({"a": ["anna"]}, {"a": ["ben"]}, {"anna": "name", "ben": "name"}).wer
    0.0
    """
    words = _vocabulary(references) | _vocabulary(hypotheses)
    found = classes_of(words, classes)
    if unknown := sorted(words - set(found)):
        log.warning(f"{len(unknown)} of {len(words)} words have no class and stand alone: {some(unknown)}.")
    # The space keeps a class apart from a word of the same name.
    labels = {word: f" {found[word]}" if word in found else fold(word) for word in words}

    def relabel(transcripts: Transcripts) -> Transcripts:
        return {name: [labels[word] for word in words] for name, words in transcripts.items()}

    return score(relabel(references), relabel(hypotheses), case_sensitive=True)


def _vocabulary(transcripts: Transcripts) -> set[str]:
    return {word for words in transcripts.values() for word in words}
