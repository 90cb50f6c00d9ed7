"""One run of a CTC network: from a stretch of samples to log-probabilities."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wfst.acoustic.neural.features import Fbank, Waveform
from wfst.acoustic.neural.runtime import Session
from wfst.arrays import Float32
from wfst.errors import InputError

_ELEMENTS = {"float": "float32", "double": "float64"} | {
    name: name for name in ("float16", "int64", "int32", "int16", "uint8", "bool")
}


class CtcNetwork(Protocol):
    """Threads may share one."""

    @property
    def path(self) -> Path:
        """For messages."""

    @property
    def sample_rate(self) -> int: ...

    def __call__(self, samples: Float32) -> Float32:
        """Log-probabilities, frames by tokens."""


class Wiring(NamedTuple):
    """The names of a network's inputs and outputs."""

    signal: str  # takes the samples or the features
    length: str | None = None  # takes their number
    mask: str | None = None  # takes a 1 for each of them
    filters_first: bool = False  # the signal is [batch, filter, frame]
    scores: str | None = None  # gives logits or log-probabilities; by default the first output
    frames: str | None = None  # gives the number of frames that are not padding
    whole_frames: bool = False  # a last frame that the features do not fill is dropped


@dataclass(frozen=True, eq=False)
class NeuralNetwork:
    """An ONNX file with its features."""

    session: Session
    features: Waveform | Fbank
    wiring: Wiring
    stride: int | None = None  # samples a frame, where `whole_frames` needs it

    def __post_init__(self) -> None:
        session = self.session
        wiring = self.wiring
        fed = [name for name in (wiring.signal, wiring.length, wiring.mask) if name is not None]
        is_known = all(port.element in _ELEMENTS for port in session.inputs)
        if sorted(fed) != sorted(port.name for port in session.inputs) or not is_known:
            cause = f"its inputs are {session.describe_inputs()}, and it would be given {', '.join(fed)}"
            remedy = "use a network that takes only a signal, its length and a mask, and name each of them"
            raise InputError(session.path, cause, remedy)
        outputs = [port.name for port in session.outputs]
        for name in {wiring.scores, wiring.frames} - {None, *outputs}:
            raise InputError(session.path, f"it has no output {name!r}", f"name one of {', '.join(outputs)}")

    @property
    def path(self) -> Path:
        return self.session.path

    @property
    def sample_rate(self) -> int:
        return self.features.sample_rate

    def __call__(self, samples: Float32) -> Float32:
        """Log-probabilities, frames by tokens."""
        features = self.features(samples)
        wiring = self.wiring
        name = wiring.scores or self.session.outputs[0].name
        logits, *frames = self.session.run([name, *filter(None, [wiring.frames])], self._inputs(features))
        if logits.ndim == 3 and 1 in logits.shape[:2]:
            logits = logits.squeeze(logits.shape.index(1))
        if logits.ndim != 2 or logits.dtype.kind != "f" or any(each.size != 1 for each in frames):
            cause = f"its output {name!r} is {logits.dtype.name} of shape {list(logits.shape)}"
            raise InputError(
                self.session.path, cause, "give a CTC model, with frames by tokens and one length"
            )
        if frames:
            logits = logits[: int(frames[0].item())]
        elif self.stride and isinstance(self.features, Fbank):
            logits = logits[: len(features) * self.features.shift // self.stride]
        return log_softmax(logits, self.path)

    def _inputs(self, features: Float32) -> dict[str, NDArray[Any]]:
        inputs = {}
        for port in self.session.inputs:
            value: NDArray[Any]
            if port.name == self.wiring.signal:
                value = features.T if self.wiring.filters_first else features
            else:
                value = np.array(len(features)) if port.name == self.wiring.length else np.ones(len(features))
            # Axes of length one go in front: the batch, and in some networks a channel.
            axes = len(port.shape) - value.ndim if port.shape or value.ndim == 0 else 1
            inputs[port.name] = np.array(value[(None,) * axes], _ELEMENTS[port.element], order="C")
        return inputs


def log_softmax(logits: NDArray[Any], network: Path) -> Float32:
    peaks = logits.max(axis=1, keepdims=True)
    if not np.isfinite(peaks).all():
        raise InputError(network, "the network gave NaN or infinity", "check its features")
    shifted = logits.astype(np.float32) - peaks
    return np.asarray(shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True)), np.float32)
