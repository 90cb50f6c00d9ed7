"""What recognition returns: one utterance's transcript, and a batch of them."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, replace
from typing import Any

import numpy as np

from wfst.arrays import Float64
from wfst.data.ctm import Track, write_ctm
from wfst.data.textgrid import Interval
from wfst.data.utterance import Utterance
from wfst.errors import StrPath, WfstError
from wfst.grammar.symbols import Tag
from wfst.lattice.lattice import Lattice, concatenate
from wfst.lattice.nbest import Hypothesis


@dataclass(frozen=True)
class Transcript:
    """What was heard in one utterance.

    Attributes:
        words: the words.
        times: each word's start and end in seconds, or None if they cannot be known.
        is_final: False if no path reached the end of the graph, so that this is the best partial path.
        cost: the path's cost; lower is better.
        frames: the number of frames.
        nbest: the best word sequences, if the recogniser was given `nbest`. The first is this one.
        confidences: each word's probability of being right, if the recogniser was given `confidence`.
        lattice: the word lattice, if the recogniser was given `lattices`.
        tags: those on its words, if the graph's grammar has tags.
        rejected: whether the speech was outside the grammar, if the graph was built with `reject`.
        score: the probability that the command is what was said, if it was judged for `reject`.
        word_scores: the same for each word. The score is the least of them.
        segments: the utterances that it is made of, if the recogniser was given `endpoint`.
        written: the text with capitals, digits and stops, if the language model or the recogniser was given
            `written`.
        written_times: the start and end of each part of that between spaces.
    """

    words: list[str]
    times: list[tuple[float, float]] | None
    is_final: bool
    cost: float
    frames: int
    work: Counter[str] = field(default_factory=Counter, repr=False, compare=False)  # see `Batch.summary`
    _: KW_ONLY
    nbest: list[Hypothesis] | None = field(default=None, repr=False)
    confidences: list[float] | None = field(default=None, repr=False)
    lattice: Lattice | None = field(default=None, repr=False, compare=False)
    segments: "list[Segment] | None" = field(default=None, repr=False)
    tags: list[Tag] | None = field(default=None, repr=False)
    rejected: bool | None = field(default=None, repr=False)
    score: float | None = field(default=None, repr=False)
    word_scores: list[float] | None = field(default=None, repr=False)
    written: str | None = field(default=None, repr=False)
    written_times: list[tuple[float, float]] | None = field(default=None, repr=False)
    features: Float64 | None = field(default=None, repr=False, compare=False)  # behind the confidences

    def __repr__(self) -> str:
        return f"<Transcript {textwrap.shorten(self.text, 70, placeholder=' ...')!r}, cost {self.cost:.2f}>"

    @property
    def text(self) -> str:
        """The words with spaces between them."""
        return " ".join(self.words)

    def as_json(self) -> dict[str, Any]:
        """As `wfst decode --json` prints it."""
        data = {"words": self.words, "times": self.times, "is_final": self.is_final, "cost": self.cost}
        more: dict[str, Any] = {
            "nbest": [asdict(each) for each in self.nbest or ()] or None,
            "confidences": self.confidences,
            "tags": self.tags and [tag._asdict() for tag in self.tags],
            "rejected": self.rejected,
            "score": self.score,
            "word_scores": self.word_scores,
            "written": self.written,
            "written_times": self.written_times,
        }
        more["segments"] = self.segments and [each.as_json() for each in self.segments]
        return data | {key: value for key, value in more.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Segment(Transcript):
    """One utterance of a stream or a long recording. Its times count from the start of that.

    Attributes:
        start: when its speech began, in seconds.
        end: when its speech ended.
    """

    start: float
    end: float

    def __repr__(self) -> str:
        text = textwrap.shorten(self.text, 70, placeholder=" ...")
        return f"<Segment {text!r}, {self.start:.2f} to {self.end:.2f} s>"

    def as_json(self) -> dict[str, Any]:
        """As an entry of `segments` in `wfst decode --json`."""
        return {"start": self.start, "end": self.end} | super().as_json()


def shifted(part: Transcript, frames: int, frame_seconds: float | None) -> Transcript:
    """The same transcript, on a clock that started this many frames before it."""
    shift = frames * (frame_seconds or 0)

    def later(times: list[tuple[float, float]] | None) -> list[tuple[float, float]] | None:
        return times and [(round(start + shift, 6), round(end + shift, 6)) for start, end in times]

    if not frames:
        return part
    return replace(
        part,
        times=later(part.times),
        written_times=later(part.written_times),
        nbest=part.nbest and [replace(each, times=later(each.times)) for each in part.nbest],
        lattice=part.lattice and concatenate([part.lattice], [frames]),
    )


def chained(parts: Sequence[Transcript], nbest: int | None) -> Transcript:
    """Transcripts that are in order and on one clock, as one."""
    if len(parts) == 1 and not isinstance(parts[0], Segment):
        return parts[0]
    features = [part.features for part in parts if part.features is not None]
    work = Counter[str]()
    for part in parts:
        work.update(part.work)
    lattices = [part.lattice for part in parts if part.lattice is not None]
    has_confidences = all(part.confidences is not None for part in parts)
    judged = [value for part in parts for value in part.word_scores or ()]
    return Transcript(
        [word for part in parts for word in part.words],
        None if parts[0].times is None else [span for part in parts for span in part.times or ()],
        parts[-1].is_final,
        sum(part.cost for part in parts),
        sum(part.frames for part in parts),
        work,
        nbest=parts[0].nbest and _best_chains([part.nbest for part in parts if part.nbest], nbest or 1),
        confidences=[value for part in parts for value in part.confidences or ()]
        if has_confidences
        else None,
        lattice=concatenate(lattices, [0] * len(parts)) if len(lattices) == len(parts) else None,
        tags=None if parts[0].tags is None else [tag for part in parts for tag in part.tags or ()],
        rejected=parts[0].rejected and all(part.rejected for part in parts),
        score=None if parts[0].score is None else min(judged, default=max(part.score or 0 for part in parts)),
        word_scores=None if parts[0].word_scores is None else judged,
        written=None
        if parts[0].written is None
        else " ".join(filter(None, (part.written for part in parts))),
        written_times=None
        if parts[0].written_times is None
        else [span for part in parts for span in part.written_times or ()],
        features=np.concatenate(features) if len(features) == len(parts) else None,
    )


def _best_chains(lists: Sequence[list[Hypothesis]], n: int) -> list[Hypothesis]:
    """The n best ways to take one from each list. By halves, so that words are seldom copied."""
    if len(lists) == 1:
        return lists[0]
    early = _best_chains(lists[: len(lists) // 2], n)
    late = _best_chains(lists[len(lists) // 2 :], n)
    # The pair of the i-th and the j-th has i·j pairs that are as good. Some may have the same words.
    pairs = [(first, second) for rank, first in enumerate(early, 1) for second in late[: 2 * n // rank]]
    found: dict[tuple[str, ...], Hypothesis] = {}
    for first, second in [pairs[0], *sorted(pairs[1:], key=lambda pair: pair[0].cost + pair[1].cost)]:
        times = None if first.times is None else first.times + (second.times or [])
        costs = (first.acoustic_cost + second.acoustic_cost, first.lm_cost + second.lm_cost)
        chain = Hypothesis(first.words + second.words, first.cost + second.cost, times, *costs)
        found.setdefault(tuple(chain.words), chain)
        if len(found) == n:
            break
    return list(found.values())


@dataclass(frozen=True)
class Batch:
    """What `Recognizer.transcribe_all` returns.

    Attributes:
        transcripts: by utterance id.
        failures: for each utterance that has no transcript, the reason.
    """

    transcripts: dict[str, Transcript]
    failures: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Batch of {len(self.transcripts):,} transcripts and {len(self.failures):,} failures>"

    @property
    def words(self) -> dict[str, list[str]]:
        """Each utterance's words, by its id."""
        return {key: transcript.words for key, transcript in self.transcripts.items()}

    @property
    def written(self) -> dict[str, str]:
        """Each utterance's written text, by its id; or its words, if it has none."""
        return {key: each.written or each.text for key, each in self.transcripts.items()}

    def summary(self) -> dict[str, Any]:
        """The work done. Times are CPU seconds, summed over threads."""
        total: Counter[str] = Counter()
        for transcript in self.transcripts.values():
            total.update(transcript.work, frames=transcript.frames)
        prefix = "removed_by_"
        return {
            "utterances": len(self.transcripts),
            "frames": total["frames"],
            "active_per_frame": total["active"] / max(total["frames"], 1),
            "search_seconds": float(total["search_seconds"]),
            "acoustic_seconds": float(total["acoustic_seconds"]),
            "histogram_frames": total["histogram_frames"],
            "removed": {key.removeprefix(prefix): total[key] for key in total if key.startswith(prefix)},
        }

    def write_ctm(self, path: StrPath, utterances: Iterable[Utterance] = ()) -> None:
        """Write word times and any confidences. A segment in `utterances` is timed by its recording."""
        origins = {each.id: (each.track, each.start) for each in utterances}
        rows = []
        for key, transcript in self.transcripts.items():
            track, offset = origins.get(key, (Track(key), 0.0))
            labels = transcript.words  # A confidence is the column after the word.
            if transcript.confidences is not None:
                labels = [
                    f"{word} {value:.4f}" for word, value in zip(labels, transcript.confidences, strict=True)
                ]
            for word, (start, end) in zip(labels, _times(transcript), strict=True):
                rows.append((track, offset + start, offset + end, word))
        write_ctm(path, rows)

    def speech(self, utterances: Iterable[Utterance] = ()) -> dict[Track, list[list[Interval]]]:
        """The text of each recording, written if it can be, by utterance. Times are as in `write_ctm`."""
        origins = {each.id: (each.track, each.start) for each in utterances}
        found: dict[Track, list[list[Interval]]] = {}
        for key, transcript in self.transcripts.items():
            track, offset = origins.get(key, (Track(key), 0.0))
            for part in transcript.segments or (transcript,):
                timed = zip(part.words, _times(part), strict=True)
                if part.written is not None and part.written_times is not None:
                    timed = zip(part.written.split(), part.written_times, strict=True)
                words = [Interval(word, offset + start, offset + end) for word, (start, end) in timed]
                found.setdefault(track, []).append(words)
        return found


def _times(transcript: Transcript) -> list[tuple[float, float]]:
    if transcript.times is None:
        raise WfstError("there are no word times. Use a graph from wfst graph, and give frame_seconds.")
    return transcript.times
