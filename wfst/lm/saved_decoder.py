"""The `language_model` folder in which pyctcdecode and Transformers keep a model with its weights."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from wfst.errors import InputError, StrPath, some_of
from wfst.hub import HubName, Repository, hub_name
from wfst.lexicon.token_files import read_settings

FOLDER = "language_model"
WEIGHTS_FILE = "attrs.json"
WORDS_FILE = "unigrams.txt"
ALPHABET_FILE = "alphabet.json"


class FusionWeights(NamedTuple):
    """As pyctcdecode names and stores them. Its `beta` is a bonus for each word."""

    alpha: float = 0.5
    beta: float = 1.5
    unk_score_offset: float = -10.0
    score_boundary: bool = True


class SavedLm(NamedTuple):
    file: Path
    weights: FusionWeights


def find_saved_lm(source: object) -> SavedLm | None:
    """The model of such a folder, of the folder above it, or of OWNER/NAME@REVISION. Otherwise None."""
    if not isinstance(source, str | os.PathLike):
        return None
    if (name := hub_name(source)) is not None and name.revision is not None:
        source = fetch_saved_decoder(name)
    folder = Path(source)
    if (folder / FOLDER).is_dir():
        folder = folder / FOLDER
    if not (folder / WEIGHTS_FILE).is_file():
        return None
    visible = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "__")))
    models = [file for file in visible if _is_model(file.name)]
    if len(models) != 1:
        found = f"several models ({some_of([file.name for file in models])})" if models else "no model"
        raise InputError(folder, f"it has {found} beside {WEIGHTS_FILE}", "give the model's own file")
    return SavedLm(models[0], _read_weights(folder / WEIGHTS_FILE))


def saved_weights(source: object, alpha: float | None, word_penalty: float | None) -> dict[str, Any]:
    """The options `alpha` and `word_penalty`: those given, or else those that are saved with the model."""
    if (saved := find_saved_lm(source)) is None:
        return {"alpha": alpha, "word_penalty": word_penalty}
    return {
        "alpha": saved.weights.alpha if alpha is None else alpha,
        "word_penalty": 0.0 - saved.weights.beta if word_penalty is None else word_penalty,
    }


def fetch_saved_decoder(name: HubName, **options: Any) -> StrPath:
    """Fetch a repository's alphabet and language model, and none of its acoustic model."""
    repository = Repository(name, _is_whole, **options)
    wanted = [file for file in repository.files if file == ALPHABET_FILE or file.startswith(f"{FOLDER}/")]
    if not wanted:
        cause = f"it has no {ALPHABET_FILE} and no {FOLDER} folder"
        raise InputError(str(name), cause, "give a repository that was saved with its decoder")
    # The alphabet comes last, so a cache that has it has the rest.
    return repository.fetch(sorted(wanted, key=lambda file: file == ALPHABET_FILE))


def _is_whole(files: Sequence[str]) -> bool:
    return ALPHABET_FILE in files


def _is_model(name: str) -> bool:
    return name not in (WEIGHTS_FILE, WORDS_FILE) and not name.endswith((".md", ".json"))


def _read_weights(path: Path) -> FusionWeights:
    given = read_settings(path)
    weights = FusionWeights(**{name: given[name] for name in FusionWeights._fields if name in given})
    are_numbers = all(type(each) in (int, float) and abs(each) < math.inf for each in weights[:3])
    if not are_numbers or weights.alpha < 0 or type(weights.score_boundary) is not bool:
        remedy = "give numbers for alpha (0 or more), beta and unk_score_offset, and a boolean for the other"
        raise InputError(path, "a weight is out of range", remedy)
    return weights
