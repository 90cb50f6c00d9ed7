"""One utterance: from its tokens and its scores to times in seconds."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from wfst.acoustic.kaldi.hmms import KaldiHmms
from wfst.acoustic.model import AcousticModel
from wfst.alignment.follow import Followed, FoundWord, follow
from wfst.alignment.readings import Reading, Scores, as_one_word, remembered
from wfst.alignment.result import AlignedWord, Alignment
from wfst.alignment.script import Word, join_phrases, join_tags
from wfst.alignment.text_network import TextWord, Variant
from wfst.alignment.unit_models import NOISE, UnitModels
from wfst.data.heard_text import part_texts
from wfst.data.textgrid import Interval
from wfst.data.transcripts import spoken_words
from wfst.data.utterance import Utterance
from wfst.errors import WfstError
from wfst.text.spoken.aloud import TextReader
from wfst.text.spoken.phrase import Readings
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


class ScriptToken(NamedTuple):
    text: str
    readings: Readings  # none unless it is said as other words
    interval: Interval | None
    part: int = 0  # its line in the transcript's file, or the number of its interval there


def tokens_of(utterance: Utterance, reader: TextReader | None = None) -> list[ScriptToken]:
    """The transcript's tokens. The `reader` sees each among its neighbours."""
    parts: list[tuple[Sequence[str], Interval | None]] = [(utterance.words or (), None)]
    if utterance.intervals is not None:
        parts = [(spoken_words(each.text), each) for each in utterance.intervals]
    tokens = []
    places = _places(utterance)
    at = 0
    for words, interval in parts:
        for text, readings in join_phrases(join_tags(words), reader):
            tokens.append(ScriptToken(text, readings, interval, places[at] if at < len(places) else 0))
            at += len(text.split())
    return tokens


def _places(utterance: Utterance) -> list[int]:
    """Each word's part of the transcript's file."""
    if utterance.origin is None:
        return []
    parts = dict(enumerate(part_texts(utterance.origin)))
    if (intervals := utterance.origin.intervals) is not None:
        own = set(utterance.intervals or ())  # A segment has only some of them.
        parts = {part: text for part, text in parts.items() if intervals[part] in own}
    return [part for part, text in parts.items() for _ in spoken_words(text)]


class Aligner:
    """Aligns utterances whose tokens are among those of `read`. Threads may share it."""

    def __init__(self, model: AcousticModel, read: Mapping[str, Sequence[Reading]], is_strict: bool) -> None:
        sizes = [len(word.variants[0].phones) for ways in read.values() for word in ways[0] if word.variants]
        if isinstance(model.units, KaldiHmms):
            raise WfstError(
                f"{model.source} is a Kaldi model, which only Kaldi can align with. Give another."
            )
        self._models = UnitModels(model.units, model.frame_seconds, float(np.mean(sizes or [1])))
        self._read = read
        self._is_strict = is_strict
        self._step = model.frame_seconds
        self._unit = {name: unit for unit, name in reversed(list(enumerate(self._models.names)))}

    def __call__(
        self, utterance: Utterance, timed: Sequence[ScriptToken], scores: Scores, seconds: Callable[[], float]
    ) -> Alignment:
        """`scores` may be called again. `seconds` gives the audio's length, once it has been read."""
        tokens = [token.text for token in timed]
        said = [self._read[token][0] for token in tokens]
        if any(len(self._read[token]) > 1 for token in tokens):
            scores = remembered(scores)
            said = self._readings_heard(timed, utterance.start, scores)
        words = [(at, word) for at, reading in enumerate(said) for word in reading]
        text = list(self._text_words(timed, said, utterance.start))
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
        written = list(_written(timed, words, aligned))
        return Alignment(
            utterance.id,
            start,
            end,
            list(aligned.values()),
            phones,
            [interval for interval, _ in written],
            [Interval("", time(first), time(last)) for first, last in self._gaps(found, heard)],
            list(_unspoken(tokens, words, aligned, start, end)),
            {token: how for token, reading in zip(tokens, said, strict=True) if (how := _treatment(reading))},
            found.log_likelihood,
            utterance.track,
            parts=[part for _, part in written],
        )

    def _readings_heard(self, timed: Sequence[ScriptToken], start: float, scores: Scores) -> list[Reading]:
        """A first pass, in which all the readings of a token are the pronunciations of one word."""
        ways = [self._read[token.text] for token in timed]
        merged = {at: as_one_word(each) for at, each in enumerate(ways) if len(each) > 1}
        said = [[merged[at][0]] if at in merged else each[0] for at, each in enumerate(ways)]
        token_of = [at for at, reading in enumerate(said) for _ in reading]
        text = list(self._text_words(timed, said, start))
        chosen = [each[0] for each in ways]
        for each in follow(text, self._models, scores, self._is_strict).words:
            if (at := token_of[each.word]) in merged:
                chosen[at] = merged[at][1].get(tuple(map(self._name, each.units)), chosen[at])
        return chosen

    def _name(self, unit: int) -> str:
        return NOISE_PHONE if unit == NOISE else self._models.names[unit]

    def _variants_of(self, word: Word) -> list[Variant]:
        if word.variants:
            return [(tuple(self._unit[phone] for phone in phones), cost) for phones, cost in word.variants]
        letters = len(word.text) if word.text[0].isalnum() else 1
        seconds = min(_NOISE_SECONDS_A_LETTER * letters, _MOST_NOISE_SECONDS)
        return [((NOISE,) * max(int(seconds / (3 * self._step)), 1), 0.0)]

    def _text_words(
        self, timed: Sequence[ScriptToken], said: Sequence[Reading], start: float
    ) -> Iterator[TextWord]:
        weight = _AFTER_SENTENCE
        last = None
        for (token, _, interval, _), reading in zip(timed, said, strict=True):
            window = (-math.inf, math.inf)
            if interval is not None:
                earliest = interval.start - _SLACK_SECONDS
                latest = interval.end + _SLACK_SECONDS
                window = ((earliest - start) / self._step, (latest - start) / self._step)
                if last is None or interval.start > last.end + _SLACK_SECONDS:
                    weight = _AFTER_INTERVAL
            for word in reading:
                yield TextWord(self._variants_of(word), weight, *window)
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
    tokens: Sequence[ScriptToken], words: Sequence[tuple[int, Word]], aligned: Mapping[int, AlignedWord]
) -> Iterator[tuple[Interval, int]]:
    """The tokens of which a word was heard, each with its part of the file.

    Punctuation that stands alone goes with its neighbour in that part.
    """
    texts = [token.text for token in tokens]
    has_words = {at for at, _ in words}
    owner = None
    for at, token in enumerate(tokens):
        owner = owner if owner is not None and tokens[owner].part == token.part else None
        has_next = at + 1 < len(tokens) and tokens[at + 1].part == token.part
        if at in has_words:
            owner = at
        elif (owner is None or _OPENS.fullmatch(token.text)) and has_next:
            texts[at + 1] = f"{texts[at]} {texts[at + 1]}"
        elif owner is not None:
            texts[owner] += f" {texts[at]}"
    for at, group in groupby(aligned, lambda word: words[word][0]):
        heard = [aligned[word] for word in group]
        pieces = _unspaced_pieces(texts[at], heard) or [Interval(texts[at], heard[0].start, heard[-1].end)]
        yield from ((piece, tokens[at].part) for piece in pieces)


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
