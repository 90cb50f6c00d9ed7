"""Loading an acoustic model: an English one, a Sphinx or ONNX folder, or one that wfst trained."""

import functools
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from wfst.acoustic.installed import cmudict_path
from wfst.acoustic.model import AcousticModel
from wfst.acoustic.neural.english import NAME as ENGLISH_CTC
from wfst.acoustic.neural.english import load_english_ctc
from wfst.acoustic.neural.folder import is_neural, read_neural_model
from wfst.acoustic.neural.runtime import Preference, choose_runtime, preferred
from wfst.acoustic.sphinx.model import read_sphinx_model
from wfst.acoustic.store import SETTINGS, read_model
from wfst.errors import InputError, StrPath, WfstError
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.lexicon.token_spelling import token_lexicon
from wfst.lexicon.tokens import Tokens

ENGLISH = "en-us"
NAMED_MODELS = (ENGLISH, ENGLISH_CTC)

# The cepstral mean of a quarter of an hour of read speech, from which a running mean starts.
_ENGLISH_MEAN = (50.7, 5.5, -0.8, 8.5, -2.2, 0.4, -10.5, -4.6, -0.3, -0.8, -1.5, 2.6, 2.1)


def load_model(source: StrPath, *, provider: str | None = None, threads: int | None = None) -> AcousticModel:
    """Load an acoustic model. Nothing is downloaded.

    Args:
        source: "en-us", "en-us-ctc", or a folder: from `wfst am train`, of a Sphinx model, or of an ONNX CTC
            model, whose .onnx or .toml file may be given instead. For a folder named en-us, write "./en-us".
        provider: Where onnxruntime runs an ONNX model, such as "cuda". By default it is the environment's
            WFST_ONNX_PROVIDER, or else the CPU.
        threads: The cores of one run of an ONNX model. By default it is WFST_ONNX_THREADS, or else 1.

    Returns:
        The model, for `build_graph` and `Recognizer`. Its `score` turns an `Audio` into frames by columns.

    >>> model = load_model("en-us-ctc", provider="cpu")
    >>> model.sample_rate, model.frame_seconds, model.width
    (16000, 0.02, 191)
    """
    if os.fspath(source) == ENGLISH_CTC:
        return load_english_ctc(provider, threads)
    path = Path(source)
    # In Hugging Face's cache a file is a link, and the files that go with it lie beside the link.
    path = path.parent.resolve() / path.name if path.is_file() else path.resolve()
    if os.fspath(source) == ENGLISH:
        model = _load_english(cmudict_path(ENGLISH))
    elif (path / SETTINGS).exists():
        model = read_model(path)
    elif (path / "mdef").exists():
        model = read_sphinx_model(path)
    elif is_neural(path):
        return read_neural_model(path, lambda: choose_runtime(provider, threads))
    else:
        cause = "this is not an acoustic model's folder" if path.exists() else "no such folder"
        kinds = "a folder from `wfst am train`, a Sphinx folder with an mdef, or one with an ONNX CTC model"
        raise InputError(source, cause, f"give {ENGLISH}, {ENGLISH_CTC}, {kinds}")
    if (provider, threads) != (None, None) or preferred() != Preference():
        raise WfstError(
            f"`provider` and `threads` are for ONNX models, and {source} is none. Leave them out."
        )
    return model


def open_model(model: AcousticModel | StrPath) -> AcousticModel:
    """The model itself, or the one of this name or folder."""
    return load_model(model) if isinstance(model, str | os.PathLike) else model


@functools.cache
def _load_english(cmudict: Path) -> AcousticModel:
    """Loaded once, so that later graphs of the process share its H and C too."""
    model = read_sphinx_model(cmudict.parent / "en-us")
    return replace(
        model,
        source=ENGLISH,
        front_end=replace(model.front_end, prior_mean=np.array(_ENGLISH_MEAN, np.float32)),
        lexicon_path=cmudict,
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
