"""The acoustic model of HMMs with Gaussian or discrete emissions."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from wfst.acoustic.front_end import CepstrumStream, FeatureStream, FrontEnd
from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.model import Defaults
from wfst.acoustic.samples import AudioCheck, checked_samples
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.utterance import Utterance
from wfst.errors import WfstError
from wfst.lexicon.pronunciations import Lexicon, read_lexicon
from wfst.parallel import until_stopped

BLOCK_FRAMES = 256


class Emissions(Protocol):
    @property
    def num_states(self) -> int: ...

    def score(self, features: Float32) -> Float32:
        """Log-likelihoods, frames by states."""


@dataclass(frozen=True, eq=False)
class HmmModel:
    """HMMs, with the front end and the emissions that score their states. Threads may share one."""

    source: str  # `load_model` takes this to load it again
    fingerprint: str
    hmms: HmmSet
    front_end: FrontEnd
    emissions: Emissions
    defaults: Defaults
    lexicon_path: Path | None = None
    by_speaker: bool = False  # it was trained with one cepstral mean a speaker
    settle: float = 0.0  # seconds from which a stream takes its first mean
    lexicon_reader: Callable[[Path], Lexicon] = field(default=read_lexicon, repr=False)
    _check: AudioCheck = field(default_factory=AudioCheck, repr=False)

    @property
    def units(self) -> HmmSet:
        return self.hmms

    @property
    def width(self) -> int:
        return self.hmms.width

    def pronunciations(self, words: Sequence[str]) -> Lexicon | None:
        return None if self.lexicon_path is None else self.lexicon_reader(self.lexicon_path)

    @property
    def sample_rate(self) -> int:
        return self.front_end.analysis.sample_rate

    @property
    def frame_seconds(self) -> float:
        return self.front_end.analysis.frame_seconds

    def score(self, audio: Audio, mean: Float32 | None = None) -> Float32:
        """Log-likelihoods, frames by columns. The cepstral mean is the recording's own by default."""
        return np.concatenate([np.empty((0, self.width), np.float32), *self.score_blocks(audio, mean)])

    def score_blocks(self, audio: Audio | AudioBlocks, mean: Float32 | None = None) -> Iterator[Float32]:
        """As `score`, a few seconds at a time."""
        cepstra = self._cepstra(audio)
        mean = self.front_end.mean(cepstra) if mean is None else mean
        return map(self.emissions.score, self.front_end.feature_blocks(cepstra, mean, BLOCK_FRAMES))

    def stream(self, sample_rate: int) -> "_HmmStream":
        """Start scoring live audio, with a running cepstral mean."""
        self._check.rate(sample_rate, self.front_end.analysis.upper_hz)
        return _HmmStream(FeatureStream(self.front_end, sample_rate, self.settle), self.emissions)

    def speaker_means(self, utterances: Iterable[Utterance]) -> dict[str | None, Float32]:
        """Each named speaker's cepstral mean, for `score`; none unless the model was trained with them."""
        totals: dict[str | None, Float32] = defaultdict(lambda: np.zeros_like(self.front_end.resting_mean))
        counts: dict[str | None, int] = defaultdict(int)
        for utterance in utterances:
            if self.by_speaker and utterance.speaker is not None:
                # The caller reports a bad file when it scores it.
                with suppress(WfstError), utterance.audio_blocks() as audio:
                    audible = self.front_end.audible(self._cepstra(audio))
                    totals[utterance.speaker] += audible.sum(axis=0, dtype=np.float64)
                    counts[utterance.speaker] += len(audible)
        return {speaker: totals[speaker] / np.float32(count) for speaker, count in counts.items() if count}

    def _cepstra(self, audio: Audio | AudioBlocks) -> Float32:
        analysis = self.front_end.analysis
        self._check.rate(audio.rate, analysis.upper_hz)
        stream = CepstrumStream(analysis, audio.rate)
        blocks = map(stream.push, until_stopped(self._check.blocks(audio, analysis.upper_hz)))
        return np.concatenate([*blocks, stream.flush()])


class _HmmStream:
    """Scores of live audio. They trail the samples by a few frames, which `flush` gives up."""

    def __init__(self, features: FeatureStream, emissions: Emissions) -> None:
        self._features = features
        self._emissions = emissions

    def push(self, samples: Float32) -> Float32:
        """Take the next samples, and return the scores of the frames that they complete."""
        return self._score(self._features.push(checked_samples(samples)))

    def flush(self) -> Float32:
        """End the audio, and return the last scores."""
        return self._score(self._features.flush())

    def _score(self, features: Float32) -> Float32:
        if len(features) <= BLOCK_FRAMES:
            return self._emissions.score(features)
        blocks = np.split(features, range(BLOCK_FRAMES, len(features), BLOCK_FRAMES))
        return np.concatenate([self._emissions.score(block) for block in blocks])
