"""What the rest of the toolkit needs of an acoustic model, of whatever kind."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, TypeAlias

from wfst.acoustic.hmm_set import HmmSet
from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.utterance import Utterance
from wfst.lexicon.pronunciations import Lexicon
from wfst.lexicon.tokens import Tokens

Inventory: TypeAlias = HmmSet | KaldiHmms | Tokens  # what the columns of scores stand for


class Defaults(NamedTuple):
    """The graph and search settings that suit a model."""

    alpha: float
    word_penalty: float
    beam: float
    max_active: int


# For a network's log posteriors over tokens, where nothing better is known.
CTC_DEFAULTS = Defaults(alpha=0.5, word_penalty=0.0, beam=14.0, max_active=2000)


class ScoreStream(Protocol):
    """Scores of live audio, which trail the samples."""

    def push(self, samples: Float32) -> Float32:
        """Take the next samples, and return the scores of the frames that they complete."""

    def flush(self) -> Float32:
        """End the audio, and return the last scores."""


class AcousticModel(Protocol):
    """Turns audio into scores: log-likelihoods, frames by columns. Threads may share one."""

    @property
    def source(self) -> str:
        """The name or folder that `load_model` takes to load it again."""

    @property
    def fingerprint(self) -> str:
        """A digest of its files, by which a graph knows the model that it was built for."""

    @property
    def units(self) -> Inventory:
        """What the columns stand for: the states of HMMs, or the tokens of a CTC model."""

    @property
    def width(self) -> int:
        """The number of columns."""

    @property
    def defaults(self) -> Defaults: ...

    @property
    def sample_rate(self) -> int: ...

    @property
    def frame_seconds(self) -> float: ...

    @property
    def lexicon_path(self) -> Path | None:
        """The lexicon file that comes with it, if it has one."""

    @property
    def by_speaker(self) -> bool:
        """Whether an utterance's scores depend on its speaker's other utterances."""

    def pronunciations(self, words: Sequence[str]) -> Lexicon | None:
        """Its own lexicon, with at least those of these words that it knows. None if it spells with units."""

    def speaker_means(self, utterances: Iterable[Utterance]) -> dict[str | None, Float32]:
        """Each named speaker's feature mean, for `score`. Empty unless `by_speaker`."""

    def score(self, audio: Audio, mean: Float32 | None = None) -> Float32:
        """The scores of a whole recording."""

    def score_blocks(self, audio: Audio | AudioBlocks, mean: Float32 | None = None) -> Iterator[Float32]:
        """As `score`, a few seconds at a time. Audio that comes in blocks is never held whole."""

    def stream(self, sample_rate: int) -> ScoreStream:
        """Start scoring live audio."""
