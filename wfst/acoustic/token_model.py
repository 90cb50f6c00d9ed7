"""A CTC model of which only the tokens are known. Its scores come from files."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from wfst.acoustic.model import CTC_DEFAULTS, ScoreStream
from wfst.arrays import Float32
from wfst.data.audio import Audio, AudioBlocks
from wfst.data.utterance import Utterance
from wfst.errors import WfstError
from wfst.files.digest import value_digest
from wfst.lexicon.pronunciations import Lexicon
from wfst.lexicon.tokens import Tokens


class TokenModel:
    """An `AcousticModel` that refuses audio."""

    source = "`tokens`"
    defaults = CTC_DEFAULTS
    lexicon_path: Path | None = None
    by_speaker = False

    def __init__(self, tokens: Tokens, frame_seconds: float | None) -> None:
        if frame_seconds is None or not (math.isfinite(frame_seconds) and 0.001 <= frame_seconds <= 1):
            raise WfstError("scores do not say how long a frame lasts. Give `frame_seconds`, such as 0.02.")
        self.units = tokens
        self.width = len(tokens.names)
        self.frame_seconds = frame_seconds
        self.fingerprint = value_digest([tokens.names, tokens.blank, tokens.separator, frame_seconds])

    @property
    def sample_rate(self) -> int:
        _refuse_audio()

    def pronunciations(self, words: Sequence[str]) -> Lexicon | None:
        return None

    def speaker_means(self, utterances: Iterable[Utterance]) -> dict[str | None, Float32]:
        return {}

    def score(self, audio: Audio, mean: Float32 | None = None) -> Float32:
        _refuse_audio()

    def score_blocks(self, audio: Audio | AudioBlocks, mean: Float32 | None = None) -> Iterator[Float32]:
        _refuse_audio()

    def stream(self, sample_rate: int) -> ScoreStream:
        _refuse_audio()


def _refuse_audio() -> NoReturn:
    raise WfstError("this is audio, and `tokens` is for scores. Give the model's scores, or `model`")
