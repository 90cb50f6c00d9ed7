"""The folder of a model that wfst trained: settings in JSON, parameters in arrays, and its lexicon."""

import math
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wfst.acoustic.discrete import Discrete
from wfst.acoustic.front_end import FrontEnd
from wfst.acoustic.hmm_model import HmmModel
from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.kaldi_cepstra import KaldiAnalysis
from wfst.acoustic.mixtures import Mixtures
from wfst.acoustic.model import Defaults
from wfst.arrays import Float32
from wfst.errors import StrPath
from wfst.files.container import damaged, map_file, read_arrays, read_document, write_arrays, write_document
from wfst.files.digest import fingerprint
from wfst.files.output import atomic_folder
from wfst.lexicon.pronunciations import Lexicon, write_lexicon

SETTINGS = "model.json"
PARAMETERS = "parameters.bin"
LEXICON = "lexicon.txt"
VERSION = 1

_HMM_ARRAYS = ("hmm_of", "columns", "matrix_of", "transitions")
_INDEX_ARRAYS = ("hmm_of", "columns", "matrix_of", "first", "stream_ends")
_LARGEST = 1e8


class Parameters(NamedTuple):
    """All that training changes."""

    hmms: HmmSet
    projection: Float32  # as in FrontEnd
    emissions: Mixtures | Discrete

    def features(self, spliced: Float32) -> Float32:
        return spliced @ self.projection.reshape(spliced.shape[1], -1)


def write_model(
    folder: StrPath,
    kind: str,
    defaults: Defaults,
    parameters: Parameters,
    analysis: KaldiAnalysis,
    prior_mean: Float32,
    by_speaker: bool,
    lexicon: Lexicon,
) -> None:
    front_end = {**asdict(analysis), "mean_by_speaker": by_speaker, "prior_mean": prior_mean.tolist()}
    settings = {"kind": kind, "front_end": front_end, "defaults": defaults._asdict()}
    with atomic_folder(folder, "an acoustic model") as draft:
        write_document(draft / SETTINGS, "acoustic model", VERSION, settings)
        write_parameters(draft / PARAMETERS, parameters, {})
        write_lexicon(draft / LEXICON, lexicon)


def read_model(folder: Path) -> HmmModel:
    settings = read_document(folder / SETTINGS, "acoustic model", VERSION)
    parameters, _ = read_parameters(folder / PARAMETERS)
    try:
        front_end = dict(settings["front_end"])
        prior_mean = np.array(front_end.pop("prior_mean"), float)
        by_speaker = front_end.pop("mean_by_speaker")
        analysis = KaldiAnalysis(**front_end)
        defaults = Defaults(**settings["defaults"])
        is_sound = (
            analysis.is_sound
            and prior_mean.shape == (analysis.num_cepstra,) == parameters.projection.shape[1:2]
            and (abs(prior_mean) < _LARGEST).all()
            and all(map(math.isfinite, defaults))
            and min(defaults.alpha, defaults.beam, defaults.max_active) > 0
            and isinstance(defaults.max_active, int)
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        is_sound = False
    if not is_sound:
        raise damaged(folder / SETTINGS, "a setting is missing or out of range")
    return HmmModel(
        source=str(folder),
        fingerprint=fingerprint([map_file(folder / PARAMETERS)]),
        hmms=parameters.hmms,
        front_end=FrontEnd(analysis, parameters.projection, prior_mean.astype(np.float32)),
        emissions=parameters.emissions,
        defaults=defaults,
        lexicon_path=folder / LEXICON if (folder / LEXICON).is_file() else None,
        by_speaker=bool(by_speaker),
    )


def write_parameters(path: Path, parameters: Parameters, notes: dict[str, Any]) -> None:
    """`notes` is any JSON, which `read_parameters` gives back."""
    hmms, projection, emissions = parameters
    arrays = {name: getattr(hmms, name) for name in _HMM_ARRAYS}
    arrays |= {field.name: getattr(emissions, field.name) for field in fields(emissions)}
    meta = {"phones": hmms.phones, "silence": hmms.silence, "notes": notes}
    write_arrays(path, "acoustic parameters", VERSION, meta, {**arrays, "projection": projection})


def read_parameters(path: Path) -> tuple[Parameters, dict[str, Any]]:
    """Check every shape and index, since kernels will not."""
    stored = read_arrays(path, "acoustic parameters", VERSION)
    arrays = {name: array.copy() for name, array in stored.arrays.items()}
    try:
        if not all(_is_sound_array(name, array) for name, array in arrays.items()):
            raise damaged(path, "an array has the wrong type, or a value out of range")
        kind = Discrete if "codewords" in arrays else Mixtures
        emissions = kind(*(arrays[field.name] for field in fields(kind)))
        phones = tuple(stored.meta["phones"])
        silence = stored.meta["silence"]
        tables: dict[str, Any] = {name: arrays[name] for name in _HMM_ARRAYS}
        hmms = HmmSet(phones, silence, (), **tables, width=emissions.num_states)
        projection = arrays["projection"]
        window, _, dimension = projection.shape
        if window % 2 and window > 1 and _are_sound_hmms(hmms) and _are_sound_emissions(emissions, dimension):
            return Parameters(hmms, projection, emissions), dict(stored.meta["notes"])
    except (KeyError, IndexError, TypeError, ValueError):
        pass
    raise damaged(path, "its arrays do not fit together")


def _is_sound_array(name: str, array: NDArray[Any]) -> bool:
    if name in _INDEX_ARRAYS:
        return bool(array.dtype == np.int32 and array.min() >= 0)
    values = array[array != np.inf] if name == "transitions" else array
    return bool(array.dtype == np.float32 and abs(values).max() < _LARGEST)


def _are_sound_hmms(hmms: HmmSet) -> bool:
    count = len(hmms.phones)
    (num_hmms, length) = hmms.columns.shape
    return bool(
        all(isinstance(phone, str) for phone in hmms.phones)
        and len(set(hmms.phones)) == count
        and isinstance(hmms.silence, int)
        and 0 <= hmms.silence < count
        and hmms.hmm_of.shape in ((1, 1, count, 1), (4, count, count, count))
        and hmms.hmm_of.max() < num_hmms
        and hmms.columns.max() < hmms.width
        and hmms.matrix_of.shape == (num_hmms,)
        and hmms.matrix_of.max() < len(hmms.transitions)
        and length <= 8
        and hmms.transitions.shape[1:] == (length, length + 1)
        and np.isfinite(hmms.transitions.diagonal(1, 1, 2)).all()
    )


def _are_sound_emissions(emissions: Mixtures | Discrete, dimension: int) -> bool:
    if isinstance(emissions, Discrete):
        ends = emissions.stream_ends
        (streams, size, _) = emissions.log_probabilities.shape
        fits = ends.shape == (streams,) and emissions.codewords.shape == (size, dimension)
        return bool(fits and np.diff(ends, prepend=0).min() > 0 and ends[-1] == dimension)
    first = emissions.first
    return bool(
        first.ndim == 1
        and first[0] == 0
        and np.diff(first).min() > 0
        and emissions.weights.shape == (first[-1],)
        and emissions.means.shape == emissions.variances.shape == (first[-1], dimension)
        and emissions.weights.min() > 0
        and emissions.variances.min() > 1e-10
    )
