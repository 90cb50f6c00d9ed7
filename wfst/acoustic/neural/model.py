"""The acoustic model of a neural network with CTC outputs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wfst.acoustic.model import Defaults
from wfst.acoustic.neural.description import Description
from wfst.acoustic.neural.network import CtcNetwork
from wfst.acoustic.neural.windows import Windows, WindowStream
from wfst.acoustic.samples import AudioCheck, Resampler, checked_samples
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.utterance import Utterance
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.lexicon.tokens import Tokens

FILE_WINDOWS = Windows(before=3.0, step=27.0, after=3.0)
STREAM_WINDOWS = Windows(before=3.0, step=2.0, after=1.0)

_CHUNK_SAMPLES = 1 << 17


@dataclass(frozen=True, eq=False)
class CtcModel:
    """A network, and the tokens that its columns stand for. Threads may share one."""

    source: str  # `load_model` takes this to load it again
    fingerprint: str
    units: Tokens
    network: CtcNetwork
    stride: int  # samples from one frame of scores to the next
    defaults: Defaults
    lexicon_path: Path | None = None
    pronounce: Callable[[Sequence[str]], Lexicon] | None = None  # makes a lexicon where there is no file
    file_windows: Windows = FILE_WINDOWS
    stream_windows: Windows = STREAM_WINDOWS
    _check: AudioCheck = field(default_factory=AudioCheck, repr=False)

    @property
    def width(self) -> int:
        return len(self.units.names)

    @property
    def sample_rate(self) -> int:
        return self.network.sample_rate

    @property
    def frame_seconds(self) -> float:
        return self.stride / self.sample_rate

    @property
    def by_speaker(self) -> bool:
        return False

    def speaker_means(self, utterances: Iterable[Utterance]) -> dict[str | None, Float32]:
        return {}

    def pronunciations(self, words: Sequence[str]) -> Lexicon | None:
        if self.pronounce is not None:
            return self.pronounce(words)
        return None if self.lexicon_path is None else read_lexicon(self.lexicon_path)

    def score(self, audio: Audio, mean: Float32 | None = None) -> Float32:
        """Log-probabilities, frames by tokens."""
        return _joined(self.score_blocks(audio), self.width)

    def score_blocks(self, audio: Audio | AudioBlocks, mean: Float32 | None = None) -> Iterator[Float32]:
        """As `score`, a window at a time."""
        self._check.rate(audio.rate, self.sample_rate / 2)
        stream = _NeuralStream(self, audio.rate, self.file_windows)
        for samples in self._check.blocks(audio, self.sample_rate / 2):
            yield from stream.blocks(samples)
        yield stream.flush()

    def stream(self, sample_rate: int) -> "_NeuralStream":
        """Start scoring live audio, in windows that are short enough to keep up with it."""
        self._check.rate(sample_rate, self.sample_rate / 2)
        return _NeuralStream(self, sample_rate, self.stream_windows)


def described_model(
    source: str, fingerprint: str, tokens: Tokens, network: CtcNetwork, stride: int, given: Description
) -> CtcModel:
    """The model, with the settings of its description."""
    return CtcModel(
        source,
        fingerprint,
        tokens,
        network,
        stride,
        given.defaults,
        given.lexicon,
        file_windows=given.windows.get("file", FILE_WINDOWS),
        stream_windows=given.windows.get("stream", STREAM_WINDOWS),
    )


class _NeuralStream:
    """Scores of audio that comes in chunks, at any rate."""

    def __init__(self, model: CtcModel, sample_rate: int, windows: Windows) -> None:
        self._width = model.width
        self._rates = (sample_rate, model.sample_rate)
        self._resample = Resampler(*self._rates)
        self._windows = WindowStream(
            model.network, model.sample_rate, model.stride, model.units.blank, windows
        )

    def blocks(self, samples: Float32) -> Iterator[Float32]:
        for first in range(0, len(samples), _CHUNK_SAMPLES):
            yield from self._windows.push(self._resample(samples[first : first + _CHUNK_SAMPLES]))

    def push(self, samples: Float32) -> Float32:
        """Take the next samples, and return the scores of the windows that they complete."""
        return _joined(self.blocks(checked_samples(samples)), self._width)

    def flush(self) -> Float32:
        """End the audio, and return the last scores. More samples begin a new recording."""
        rest = self._resample(np.empty(0, np.float32), last=True)
        self._resample = Resampler(*self._rates)
        return _joined([*self._windows.push(rest), *self._windows.flush()], self._width)


def _joined(blocks: Iterable[Float32], width: int) -> Float32:
    return np.concatenate([np.empty((0, width), np.float32), *blocks])
