"""An acoustic model, and its scores for a recording or for live audio."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from wfst.acoustic.front_end import FeatureStream, FrontEnd
from wfst.arrays import Float32
from wfst.errors import InputError, WfstError
from wfst.formats.audio import MAX_RATE, MIN_RATE, Audio
from wfst.formats.container import map_file
from wfst.formats.hmm_set import HmmSet
from wfst.formats.utterance import Utterance
from wfst.progress import log

BLOCK_FRAMES = 256

_EMPTY_BAND = 1e-5  # Speech has at least ten times this much energy high up, against that in the middle.


class Defaults(NamedTuple):
    """The graph and search settings that suit a model."""

    alpha: float
    word_penalty: float
    beam: float
    max_active: int


class Emissions(Protocol):
    @property
    def num_states(self) -> int: ...

    def score(self, features: Float32) -> Float32:
        """Log-likelihoods, frames by states."""


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """HMMs, with the front end and the emissions that score their states. Threads may share one."""

    source: str  # `load_model` takes this to load it again
    fingerprint: str
    hmms: HmmSet
    front_end: FrontEnd
    emissions: Emissions
    defaults: Defaults
    lexicon_path: Path | None = None
    by_speaker: bool = False  # it was trained with one cepstral mean a speaker
    _rates_warned_of: set[int] = field(default_factory=set, repr=False)

    @property
    def sample_rate(self) -> int:
        return self.front_end.analysis.sample_rate

    @property
    def frame_seconds(self) -> float:
        return self.front_end.analysis.frame_seconds

    def score(self, audio: Audio, mean: Float32 | None = None) -> Float32:
        """Log-likelihoods, frames by columns. The cepstral mean is the recording's own by default."""
        return np.concatenate([np.empty((0, self.hmms.width), np.float32), *self.score_blocks(audio, mean)])

    def score_blocks(self, audio: Audio, mean: Float32 | None = None) -> Iterator[Float32]:
        """As `score`, a few seconds at a time."""
        cepstra = self.front_end.cepstra(self._check(audio))
        mean = self.front_end.mean(cepstra) if mean is None else mean
        return map(self.emissions.score, self.front_end.feature_blocks(cepstra, mean, BLOCK_FRAMES))

    def stream(self, sample_rate: int) -> "ScoreStream":
        """Start scoring live audio, with a running cepstral mean."""
        self._check(Audio(np.empty(0, np.float32), sample_rate))
        return ScoreStream(FeatureStream(self.front_end, sample_rate), self.emissions)

    def speaker_means(self, utterances: Iterable[Utterance]) -> dict[str | None, Float32]:
        """Each named speaker's cepstral mean, for `score`; none unless the model was trained with them."""
        totals: dict[str | None, Float32] = defaultdict(lambda: np.zeros_like(self.front_end.resting_mean))
        counts: dict[str | None, int] = defaultdict(int)
        for utterance in utterances:
            if self.by_speaker and utterance.speaker is not None:
                with suppress(InputError):  # The caller reports a bad file when it scores it.
                    audible = self.front_end.audible(self.front_end.cepstra(utterance.load_audio()))
                    totals[utterance.speaker] += audible.sum(axis=0, dtype=np.float64)
                    counts[utterance.speaker] += len(audible)
        return {speaker: totals[speaker] / np.float32(count) for speaker, count in counts.items() if count}

    def _check(self, audio: Audio) -> Audio:
        if not MIN_RATE <= audio.rate <= MAX_RATE:
            raise WfstError(
                f"the sample rate is {audio.rate} Hz. Give one from {MIN_RATE:,} to {MAX_RATE:,}."
            )
        audio, upper_hz = Audio(_checked_samples(audio.samples), audio.rate), self.front_end.analysis.upper_hz
        if audio.rate not in self._rates_warned_of and _is_narrow_band(audio, upper_hz):
            self._rates_warned_of.add(audio.rate)
            log.warning(
                f"some audio at {audio.rate:,} Hz is narrow-band, and this model listens up to "
                f"{upper_hz:,.0f} Hz, so expect many more errors. Use wide-band recordings, or train a model."
            )
        return audio


class ScoreStream:
    """Scores of live audio. They trail the samples by a few frames, which `flush` gives up."""

    def __init__(self, features: FeatureStream, emissions: Emissions) -> None:
        self._features, self._emissions = features, emissions

    def push(self, samples: Float32) -> Float32:
        """Take the next samples, and return the scores of the frames that they complete."""
        return self._score(self._features.push(_checked_samples(samples)))

    def flush(self) -> Float32:
        """End the audio, and return the last scores."""
        return self._score(self._features.flush())

    def _score(self, features: Float32) -> Float32:
        blocks = np.split(features, range(BLOCK_FRAMES, len(features), BLOCK_FRAMES))
        return np.concatenate([self._emissions.score(block) for block in blocks])


def fingerprint(files: Iterable[Path]) -> str:
    """A digest of a model's files, by which a graph knows the model it was built for."""
    digest = hashlib.sha256()
    for file in files:
        digest.update(map_file(file))
    return digest.hexdigest()[:16]


def _is_narrow_band(audio: Audio, upper_hz: float) -> bool:
    """By its rate, or by having next to no energy in the model's top third, as upsampled audio has."""
    if audio.rate / 2 < 0.85 * upper_hz:
        return True
    size = 512
    frames = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    spectra = np.fft.rfft(frames[:: 1 + len(frames) // 256] * np.hanning(size).astype(np.float32))
    power, share = (abs(spectra) ** 2).sum(axis=0), np.fft.rfftfreq(size, 1 / audio.rate) / upper_hz
    top, middle = power[(share > 2 / 3) & (share < 1)].sum(), power[(share > 0.1) & (share < 0.5)].sum()
    return bool(upper_hz > 6000 and top < _EMPTY_BAND * middle)


def _checked_samples(samples: Float32) -> Float32:
    samples = np.asarray(samples)
    if samples.dtype == np.int16:
        samples = samples / np.float32(32768)
    if samples.ndim != 1 or samples.dtype.kind != "f":
        raise WfstError("the samples are not one channel of floats or int16. Give a one-dimensional array.")
    if not -1e10 < samples.min(initial=0) <= samples.max(initial=0) < 1e10:
        raise WfstError("some samples are NaN, infinite or huge. Give samples from -1 to 1.")
    return samples
