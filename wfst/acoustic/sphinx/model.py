"""Sphinx model folders: phonetically tied, semi-continuous and continuous."""

from pathlib import Path

import numpy as np

from wfst.acoustic.hmm_model import Emissions, HmmModel
from wfst.acoustic.mixtures import WEIGHT_FLOOR, Mixtures
from wfst.acoustic.model import Defaults
from wfst.acoustic.sphinx.front_end import read_front_end
from wfst.acoustic.sphinx.mdef import Definition, build_hmms, read_mdef
from wfst.acoustic.sphinx.parameters import broken, read_gaussians, read_sendump, read_table
from wfst.acoustic.tied_mixtures import MAX_CODEBOOK, MAX_STREAMS, TiedMixtures
from wfst.arrays import Float32
from wfst.files.container import map_file
from wfst.files.digest import fingerprint

# Chosen for the English model, on LibriSpeech utterances and AN4 speakers set aside.
_DEFAULTS = Defaults(alpha=8.0, word_penalty=10.0, beam=100.0, max_active=10000)
_VARIANCE_FLOOR = np.float32(1e-4)
_MAX_MEAN = 1e6
_FILES = (
    "feat.params", "feature_transform", "mdef", "means", "mixture_weights", "sendump", "transition_matrices",
    "variances",
)  # fmt: skip


def read_sphinx_model(folder: Path) -> HmmModel:
    """A score column is a senone, under Sphinx's own number."""
    front_end = read_front_end(folder)
    mdef = read_mdef(folder / "mdef")
    transitions = folder / "transition_matrices"
    return HmmModel(
        source=str(folder),
        fingerprint=fingerprint(map_file(folder / name) for name in _FILES if (folder / name).is_file()),
        hmms=build_hmms(mdef, read_table(transitions), transitions),
        front_end=front_end,
        emissions=_read_emissions(folder, mdef, front_end.projection.shape[2]),
        defaults=_DEFAULTS,
    )


def _read_emissions(folder: Path, mdef: Definition, dimension: int) -> Emissions:
    means = read_gaussians(folder / "means")
    variances = [np.maximum(stream, _VARIANCE_FLOOR) for stream in read_gaussians(folder / "variances")]
    codebooks, gaussians, _ = means[0].shape
    if [stream.shape for stream in means] != [stream.shape for stream in variances]:
        raise broken(folder / "variances", "its sizes differ from those of means")
    if sum(stream.shape[2] for stream in means) != dimension:
        raise broken(folder / "means", f"feat.params gives {dimension} features, and it has another number")
    if (
        len(means) > MAX_STREAMS
        or gaussians > MAX_CODEBOOK
        or max(abs(part).max() for part in means) > _MAX_MEAN
    ):
        raise broken(folder / "means", "too many streams or Gaussians, or a huge value")
    weights = _read_weights(folder, len(means), gaussians, mdef.num_states)
    if codebooks == mdef.num_states and len(means) == 1:
        first = np.arange(codebooks + 1, dtype=np.int32) * np.int32(gaussians)
        flat_weights = np.maximum(weights[0].T.ravel(), np.float32(WEIGHT_FLOOR))
        return Mixtures(
            first, flat_weights, means[0].reshape(-1, dimension), variances[0].reshape(-1, dimension)
        )
    if codebooks == len(mdef.phones):
        return TiedMixtures(means, variances, weights, mdef.phone_of_state())
    if codebooks in (1, mdef.num_states):
        return TiedMixtures(means, variances, weights, np.arange(mdef.num_states, dtype=np.int32) % codebooks)
    raise broken(folder / "means", "it must have one codebook in all, one a phone or one a state")


def _read_weights(folder: Path, streams: int, gaussians: int, states: int) -> Float32:
    """[stream, Gaussian, state]."""
    if (folder / "sendump").exists():
        return read_sendump(folder / "sendump", streams, gaussians, states)
    counts = read_table(folder / "mixture_weights")
    if counts.shape != (states, streams, gaussians) or counts.min() < 0:
        raise broken(folder / "mixture_weights", "its sizes differ from those of means and mdef")
    totals = np.maximum(counts.sum(axis=2, keepdims=True, dtype=np.float64), 1e-30)
    return np.asarray(counts / totals, np.float32).transpose(1, 2, 0)
