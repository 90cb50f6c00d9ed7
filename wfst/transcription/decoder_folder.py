"""A decoder as pyctcdecode and Transformers save it: alphabet.json, and a `language_model` folder."""

import json
import shutil
from pathlib import Path

from wfst.errors import InputError, StrPath
from wfst.files.output import atomic_folder, write_text
from wfst.files.text import read_text, text_encoding
from wfst.lm.saved_decoder import ALPHABET_FILE, FOLDER, WEIGHTS_FILE, WORDS_FILE, find_saved_lm
from wfst.lm.store import LanguageModel, is_kenlm, save_lm
from wfst.text.corpus import MARKERS
from wfst.transcription.alphabet import Alphabet, WrongValueError
from wfst.transcription.weighted_lm import WeightedLm, checked_weights

_BINARY_ENDINGS = (".bin", ".binary")  # pyctcdecode takes no others.


def write_weighted_lm(folder: StrPath, lm: WeightedLm, model: LanguageModel) -> None:
    """`model` is what its file holds. Unless that is KenLM's, it is written as ARPA, which KenLM reads."""
    with atomic_folder(Path(folder, FOLDER), "a decoder's language model") as draft:
        if is_kenlm(lm.file):
            ending = "" if lm.file.suffix in _BINARY_ENDINGS else _BINARY_ENDINGS[0]
            shutil.copyfile(lm.file, draft / f"{lm.file.name}{ending}")
        else:
            save_lm(model, draft / f"{lm.file.stem}.arpa")
        write_text(draft / WEIGHTS_FILE, json.dumps(checked_weights(lm.weights)._asdict()))
        words = lm.unigrams or sorted(model.words[len(MARKERS) :])
        write_text(draft / WORDS_FILE, "".join(f"{word}\n" for word in words))


def write_alphabet(folder: StrPath, alphabet: Alphabet) -> None:
    write_text(Path(folder, ALPHABET_FILE), alphabet.dumps())


def read_alphabet(folder: StrPath) -> Alphabet:
    path = Path(folder, ALPHABET_FILE)
    if not path.is_file():
        cause = f"it has no {ALPHABET_FILE}" if Path(folder).is_dir() else "no such folder"
        raise InputError(folder, cause, "give a folder that save_to_dir wrote")
    try:
        return Alphabet.loads(read_text(path))
    except WrongValueError as error:
        cause, _, remedy = str(error).partition(". ")
        raise InputError(path, cause, remedy) from None


def read_weighted_lm(folder: StrPath, encoding: str | None) -> WeightedLm | None:
    """None if the decoder was saved with no language model."""
    inner = Path(folder, FOLDER)
    if not inner.exists():
        return None
    if (saved := find_saved_lm(inner)) is None:
        raise InputError(inner, f"it has no {WEIGHTS_FILE}", "copy the folder again")
    with text_encoding(encoding):
        unigrams = read_text(inner / WORDS_FILE).split("\n") if (inner / WORDS_FILE).exists() else None
    return WeightedLm(saved.file, unigrams, *saved.weights)
