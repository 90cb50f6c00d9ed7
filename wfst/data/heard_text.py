"""The timed words of a recording, and the subtitles that they make."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple, get_args

from wfst.data.cues import ends_sentence, make_cues, whole_cues
from wfst.data.retiming import retimed
from wfst.data.subtitles import subtitle_text
from wfst.data.textgrid import Interval
from wfst.data.timed_text import TranscriptFile
from wfst.data.transcripts import spoken_words
from wfst.errors import WfstError

Cues = Literal["auto", "lines", "new"]


class HeardText(NamedTuple):
    """The words of an utterance that were heard, timed from the start of its recording."""

    words: Sequence[Interval]
    origin: TranscriptFile | None = None  # the transcript that they were aligned with
    parts: Sequence[int] = ()  # each word's place there: its line, or its interval if the file has times


def subtitles_of(heard: Iterable[HeardText], kind: str, cues: Cues = "auto") -> str:
    """The subtitles of one recording, as a file of this kind. No cue runs from one text into the next."""
    if cues not in get_args(Cues):
        raise WfstError(f"`cues` is {cues!r}. Give auto, lines or new.")
    texts = list(heard)
    origin = texts[0].origin if texts else None
    if cues == "auto" and origin and origin.subtitle_kind and all(each.origin == origin for each in texts):
        return retimed(origin, {part: words for each in texts for part, words in _by_part(each)}, kind)
    if cues == "lines":
        lines = sorted((line for each in texts for line in _lines(each)), key=lambda line: line.start)
        return subtitle_text(whole_cues(lines), kind)
    stretches = [words for each in texts for words in _paragraphs(each) if words]
    stretches.sort(key=lambda words: (words[0].start, words))
    spans = [(words[0].start, words[-1].end) for words in stretches]
    return subtitle_text(make_cues([word for words in stretches for word in words], spans), kind)


def part_texts(origin: TranscriptFile) -> list[str]:
    """The file's lines, or the texts of its intervals."""
    return origin.clean.split("\n") if origin.intervals is None else [each.text for each in origin.intervals]


def _by_part(heard: HeardText) -> Iterator[tuple[int, list[Interval]]]:
    pairs = zip(heard.parts or [0] * len(heard.words), heard.words, strict=True)
    for part, group in groupby(pairs, lambda pair: pair[0]):
        yield part, [word for _, word in group]


def _lines(heard: HeardText) -> Iterator[Interval]:
    """Each line of which anything was heard, whole."""
    texts = part_texts(heard.origin) if heard.origin else None
    for part, words in _by_part(heard):
        said = spoken_words(texts[part]) if texts else [word.text for word in words]
        yield Interval(" ".join(said), words[0].start, words[-1].end)


def _paragraphs(heard: HeardText) -> list[list[Interval]]:
    """A blank line ends one, and so does a line that ends a sentence. Other lines may only be wrapped."""
    parts = list(_by_part(heard))
    if heard.origin is None or heard.origin.subtitle_kind or not parts:
        return [list(heard.words)]
    texts = part_texts(heard.origin)
    # Intervals are speakers' turns or sentences, unless they are single words.
    are_turns = heard.origin.intervals is not None and len(" ".join(texts).split()) > 2 * len(texts)
    paragraphs = [list(parts[0][1])]
    for (before, earlier), (part, words) in pairwise(parts):
        is_closed = heard.origin.intervals is None and ends_sentence(earlier[-1].text, words[0].text)
        if are_turns or is_closed or not all(map(str.strip, texts[before:part])):
            paragraphs.append([])
        paragraphs[-1] += words
    return paragraphs
