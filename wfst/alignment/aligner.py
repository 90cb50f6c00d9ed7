"""One utterance: from its tokens and its scores to times in seconds."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.acoustic.model import AcousticModel
from wfst.alignment.follow import Followed, FoundWord, follow
from wfst.alignment.result import AlignedWord, Alignment
from wfst.alignment.script import Word, join_tags
from wfst.alignment.text_network import TextWord, Variant
from wfst.alignment.unit_models import NOISE, UnitModels
from wfst.arrays import Float32
from wfst.data.textgrid import Interval
from wfst.data.transcripts import spoken_words
from wfst.data.utterance import Utterance
from wfst.errors import WfstError
from wfst.words import is_unspaced

NOISE_PHONE = "spn"  # as Kaldi and the Montreal Forced Aligner call it

_SENTENCE_END = re.compile(r"[.!?…。！？][\"'”’»)]*$")
_OPENS = re.compile(r"[¿¡«“‘„(\[]+")
# A gap is likelier where a sentence ends, and likelier still between the intervals of a timed transcript.
_AFTER_SENTENCE = 0.5
_AFTER_INTERVAL = 0.25
_SLACK_SECONDS = 0.3  # around such an interval
_SHORTEST_GAP_SECONDS = 0.3
# The least that an unknown word lasts.
_NOISE_SECONDS_A_LETTER = 0.035
_MOST_NOISE_SECONDS = 0.4
# A CTC model marks a token for a frame or two, and the word's sound begins before and ends after.
# With these, the times of en-us-ctc centre on those of en-us.
_CTC_LEAD_SECONDS = 0.06
_CTC_TAIL_SECONDS = 0.08


def tokens_of(utterance: Utterance) -> list[tuple[str, Interval | None]]:
    """The transcript's tokens, each with its interval if it has one."""
    if utterance.intervals is None:
        return [(token, None) for token in join_tags(utterance.words or ())]
    return [(token, each) for each in utterance.intervals for token in join_tags(spoken_words(each.text))]


class Aligner:
    """Aligns utterances whose tokens are among those of `read`. Threads may share it."""

    def __init__(self, model: AcousticModel, read: Mapping[str, Sequence[Word]], is_strict: bool) -> None:
        sizes = [len(word.variants[0].phones) for words in read.values() for word in words if word.variants]
        if isinstance(model.units, KaldiHmms):
            raise WfstError(f"{model.source} is a Kaldi model, which only Kaldi can align with. Give another.")
        self._models = UnitModels(model.units, model.frame_seconds, float(np.mean(sizes or [1])))
        self._read = read
        self._is_strict = is_strict
        self._step = model.frame_seconds
        self._unit = {name: unit for unit, name in reversed(list(enumerate(self._models.names)))}
        self._variants = {token: list(map(self._variants_of, words)) for token, words in read.items()}

    def __call__(
        self, utterance: Utterance, scores: Callable[[], Iterable[Float32]], seconds: Callable[[], float]
    ) -> Alignment:
        """`scores` may be called twice. `seconds` gives the audio's length, once it has been read."""
        timed = tokens_of(utterance)
        tokens = [token for token, _ in timed]
        words = [(at, word) for at, token in enumerate(tokens) for word in self._read[token]]
        text = list(self._text_words(timed, utterance.start))
        found = follow(text, self._models, scores, self._is_strict)
        frames = len(found.is_speech)
        least = sum(min(len(units) for units, _ in word.variants) for word in text)
        if not found.words and frames < least * (1 if self._models.is_ctc else 3):
            raise WfstError(f"its transcript does not fit its {frames} frames of audio")
        heard = self._widened(found) if self._models.is_ctc else found.words
        start = utterance.start
        end = utterance.start + seconds()

        def time(frame: int) -> float:
            return min(round(start + frame * self._step, 6), end)

        aligned = {
            each.word: AlignedWord(
                words[each.word][1].text, time(each.edges[0]), time(each.edges[-1]), round(each.score, 3)
            )
            for each in heard
        }
        phones = [
            Interval(self._name(unit), time(first), time(last))
            for each in heard
            for unit, (first, last) in zip(each.units, pairwise(each.edges), strict=True)
        ]
        return Alignment(
            utterance.id,
            start,
            end,
            list(aligned.values()),
            phones,
            _written(tokens, words, aligned),
            [Interval("", time(first), time(last)) for first, last in self._gaps(found, heard)],
            list(_unspoken(tokens, words, aligned, start, end)),
            {token: how for token in tokens if (how := _treatment(self._read[token]))},
            found.log_likelihood,
            utterance.track,
        )

    def _name(self, unit: int) -> str:
        return NOISE_PHONE if unit == NOISE else self._models.names[unit]

    def _variants_of(self, word: Word) -> list[Variant]:
        if word.variants:
            return [(tuple(self._unit[phone] for phone in phones), cost) for phones, cost in word.variants]
        letters = len(word.text) if word.text[0].isalnum() else 1
        seconds = min(_NOISE_SECONDS_A_LETTER * letters, _MOST_NOISE_SECONDS)
        return [((NOISE,) * max(int(seconds / (3 * self._step)), 1), 0.0)]

    def _text_words(self, timed: Sequence[tuple[str, Interval | None]], start: float) -> Iterator[TextWord]:
        weight = _AFTER_SENTENCE
        last = None
        for token, interval in timed:
            window = (-math.inf, math.inf)
            if interval is not None:
                earliest = interval.start - _SLACK_SECONDS
                latest = interval.end + _SLACK_SECONDS
                window = ((earliest - start) / self._step, (latest - start) / self._step)
                if last is None or interval.start > last.end + _SLACK_SECONDS:
                    weight = _AFTER_INTERVAL
            for variants in self._variants[token]:
                yield TextWord(variants, weight, *window)
                weight = 1.0
            weight = min(weight, _AFTER_SENTENCE if _SENTENCE_END.search(token) else 1.0)
            last = interval

    def _widened(self, found: Followed) -> list[FoundWord]:
        """Give each word of a CTC model some of the blanks around it."""
        lead = round(_CTC_LEAD_SECONDS / self._step)
        tail = round(_CTC_TAIL_SECONDS / self._step)
        ends = [0, *(each.edges[-1] for each in found.words)]
        starts = [max(each.edges[0] - lead, end) for each, end in zip(found.words, ends, strict=False)]
        return [
            each._replace(edges=[start, *each.edges[1:-1], min(each.edges[-1] + tail, following)])
            for each, (start, following) in zip(
                found.words, pairwise([*starts, len(found.is_speech)]), strict=True
            )
        ]

    def _gaps(self, found: Followed, heard: Sequence[FoundWord]) -> Iterator[tuple[int, int]]:
        """Between each two words, the frames from the first to the last of the speech that has no text."""
        # Blanks are surely no speech, but in noise a model of silence may fit speech almost as well.
        is_extra = found.is_unexplained & (found.is_speech | (not self._models.is_ctc))
        edges = [0, *(edge for each in heard for edge in (each.edges[0], each.edges[-1])), len(is_extra)]
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            frames = first + np.flatnonzero(is_extra[first:last])
            if len(frames) > 1 and (frames[-1] + 1 - frames[0]) * self._step >= _SHORTEST_GAP_SECONDS:
                yield int(frames[0]), int(frames[-1]) + 1


def _treatment(words: Sequence[Word]) -> str | None:
    """The least sure of the ways in which a token's words were found."""
    ways = {word.how for word in words}
    return next((how for how in ("noise", "guessed", "spelled", "split") if how in ways), None)


def _written(
    tokens: Sequence[str], words: Sequence[tuple[int, Word]], aligned: Mapping[int, AlignedWord]
) -> list[Interval]:
    """The tokens of which a word was heard. Punctuation that stands alone goes with its neighbour."""
    texts = list(tokens)
    has_words = {at for at, _ in words}
    owner = None
    for at, token in enumerate(tokens):
        if at in has_words:
            owner = at
        elif (owner is None or _OPENS.fullmatch(token)) and at + 1 < len(tokens):
            texts[at + 1] = f"{texts[at]} {texts[at + 1]}"
        elif owner is not None:
            texts[owner] += f" {texts[at]}"
    written = []
    for at, group in groupby(aligned, lambda word: words[word][0]):
        parts = [aligned[word] for word in group]
        pieces = _unspaced_pieces(texts[at], parts)
        written += pieces or [Interval(texts[at], parts[0].start, parts[-1].end)]
    return written


def _unspaced_pieces(text: str, parts: Sequence[AlignedWord]) -> list[Interval]:
    """A token in a script without spaces may be a whole paragraph, so it is cut where its words begin."""
    cuts = []
    at = 0
    for part in parts:
        if not is_unspaced(part.text) or (at := text.find(part.text, at)) < 0:
            return []
        cuts.append(at)
        at += len(part.text)
    spans = pairwise([0, *cuts[1:], len(text)])
    return [Interval(text[a:b], part.start, part.end) for part, (a, b) in zip(parts, spans, strict=True)]


def _unspoken(
    tokens: Sequence[str],
    words: Sequence[tuple[int, Word]],
    aligned: Mapping[int, AlignedWord],
    start: float,
    end: float,
) -> Iterator[Interval]:
    for before, after in pairwise([-1, *aligned, len(words)]):
        if after > before + 1:
            text = " ".join(tokens[words[before + 1][0] : words[after - 1][0] + 1])
            since = aligned[before].end if before in aligned else start
            yield Interval(text, since, aligned[after].start if after in aligned else end)
