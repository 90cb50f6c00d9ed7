"""Loading an acoustic model: an English one, another tool's folder, the hub's, or one that wfst trained."""

import functools
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.acoustic.kaldi.model import KaldiModel, is_kaldi_model
from wfst.acoustic.model import AcousticModel
from wfst.acoustic.neural.english import NAME as ENGLISH_CTC
from wfst.acoustic.neural.english import load_english_ctc
from wfst.acoustic.neural.folder import is_neural, read_neural_model
from wfst.acoustic.neural.repository import load_hub_model
from wfst.acoustic.neural.runtime import Preference, preferred
from wfst.acoustic.sphinx.model import read_sphinx_model
from wfst.acoustic.store import SETTINGS, read_model
from wfst.errors import InputError, StrPath, WfstError
from wfst.hub import hub_name, local_hint
from wfst.installed import cmudict_path
from wfst.lexicon.cmudict import CmuDict
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import Tokens

ENGLISH = "en-us"
NAMED_MODELS = (ENGLISH, ENGLISH_CTC)

# The cepstral mean of a quarter of an hour of read speech, from which a running mean starts.
_ENGLISH_MEAN = (50.7, 5.5, -0.8, 8.5, -2.2, 0.4, -10.5, -4.6, -0.3, -0.8, -1.5, 2.6, 2.1)


def load_model(source: StrPath, *, provider: str | None = None, threads: int | None = None) -> AcousticModel:
    """Load an acoustic model. Only one that is named by its repository is downloaded.

    Args:
        source: "en-us", "en-us-ctc", a CTC model of the Hugging Face hub as "OWNER/NAME", or a folder: from
            `wfst am train`, or of a Sphinx, Transformers or ONNX model, whose .onnx or .toml file may be
            given instead. "OWNER/NAME@REVISION" chooses a revision, and ":fra" at the end one of MMS's
            languages. For a folder named en-us, write "./en-us".
        provider: Where a neural model runs, such as "cuda". By default it is the environment's
            WFST_ONNX_PROVIDER, or else the CPU.
        threads: The cores of one run of a neural model. By default it is WFST_ONNX_THREADS, or else 1.

    Returns:
        The model, for `build_graph` and `Recognizer`. Its `score` turns an `Audio` into frames by columns.

    >>> model = load_model("en-us-ctc", provider="cpu")
    >>> model.sample_rate, model.frame_seconds, model.width
    (16000, 0.02, 191)
    """
    if os.fspath(source) == ENGLISH_CTC:
        return load_english_ctc(provider, threads)
    place, language = _split_language(source)
    if (name := hub_name(place)) is not None:
        return load_hub_model(name, language, Preference(provider, threads))
    path = Path(place)
    # In Hugging Face's cache a file is a link, and the files that go with it lie beside the link.
    path = path.parent.resolve() / path.name if path.is_file() else path.resolve()
    if language is not None and (place in NAMED_MODELS or (path.exists() and not is_neural(path))):
        raise InputError(place, "this model has only one language", "leave out `language`")
    if os.fspath(source) == ENGLISH:
        model = _load_english(cmudict_path(ENGLISH))
    elif (path / SETTINGS).exists():
        model = read_model(path)
    elif (path / "mdef").exists():
        model = read_sphinx_model(path)
    elif is_kaldi_model(path):
        model = KaldiModel(path)
    elif is_neural(path):
        return read_neural_model(path, language, Preference(provider, threads))
    else:
        cause = "this is not an acoustic model's folder" if path.exists() else "no such folder"
        cause += "" if path.exists() else local_hint(place)
        kinds = "a folder from `wfst am train`, a Sphinx folder with an mdef, or a CTC model's"
        raise InputError(source, cause, f"give {ENGLISH}, {ENGLISH_CTC}, {kinds}")
    if (provider, threads) != (None, None) or preferred() != Preference():
        raise WfstError(
            f"`provider` and `threads` are for ONNX models, and {source} is none. Leave them out."
        )
    return model


def open_model(model: AcousticModel | StrPath) -> AcousticModel:
    """The model itself, or the one of this name or folder."""
    return load_model(model) if isinstance(model, str | os.PathLike) else model


def portable_source(source: StrPath) -> str:
    """The model's name for a process that has another current folder."""
    is_name = source in NAMED_MODELS or hub_name(_split_language(source)[0]) is not None
    return os.fspath(source) if is_name else os.path.abspath(source)


def _split_language(source: StrPath) -> tuple[StrPath, str | None]:
    """MODEL:LANGUAGE chooses among the languages of a model such as MMS."""
    parts = re.fullmatch(r"(.{2,}):(\w[\w-]*)", os.fspath(source))
    return (source, None) if parts is None or os.path.lexists(source) else (parts[1], parts[2])


@functools.cache
def _load_english(cmudict: Path) -> AcousticModel:
    """Loaded once, so that later graphs of the process share its H and C too."""
    model = read_sphinx_model(cmudict.parent / "en-us")
    return replace(
        model,
        source=ENGLISH,
        front_end=replace(model.front_end, prior_mean=np.array(_ENGLISH_MEAN, np.float32)),
        lexicon_path=cmudict,
        lexicon_reader=CmuDict,
    )


def choose_lexicon(path: StrPath | None, model: StrPath | None, words: Iterable[str] = ()) -> Lexicon:
    """Read the lexicon at `path`, or else take the acoustic model's. A CTC model makes one for `words`."""
    if path is not None:
        return read_lexicon(path)
    if model is not None:
        loaded = load_model(model)
        wanted = list(words)
        if (own := loaded.pronunciations(wanted)) is not None:
            return own
        if isinstance(loaded.units, Tokens):
            return token_lexicon(wanted, loaded.units)
    raise WfstError("there is no lexicon. Give `lexicon`, or `model='en-us'` for CMUdict.")
