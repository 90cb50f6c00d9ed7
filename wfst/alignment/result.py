"""What alignment returns, and the files that it is written to."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from wfst.data.ctm import Track, write_ctm
from wfst.data.heard_text import Cues, HeardText, subtitles_of
from wfst.data.listing import file_name
from wfst.data.textgrid import Interval, write_textgrid
from wfst.data.timed_text import TranscriptFile
from wfst.errors import StrPath
from wfst.files.output import atomic_folder, write_text
from wfst.table import text_cell


class AlignedWord(NamedTuple):
    """A word, with its times in seconds.

    `score` says how well it fits the sound, from 0 to 1. Check the words under 0.5. Noise scores 0.
    """

    text: str
    start: float
    end: float
    score: float


@dataclass(frozen=True)
class Alignment:
    """One utterance. Times are in seconds from the start of the recording, also for a segment of it.

    Attributes:
        id: The utterance's id.
        start: Where the utterance begins.
        end: Where it ends.
        words: The words that were spoken, without punctuation. Pauses lie between them.
        phones: Their phones, or a CTC model's tokens. A word that is aligned as noise has one, "spn".
        written: The spoken text as the transcript has it, with its punctuation and digits.
        untranscribed: Speech or other sound that the transcript lacks. Their `text` is empty.
        unspoken: Text that was not heard, with the times between which it would stand.
        unknown: Each token that the lexicon lacks, and whether it was "split", "spelled", "guessed", or
            aligned as "noise".
        log_likelihood: Of an average frame. It is lower than the others' if the transcript is wrong.
        track: The recording and the channel, as a CTM names them.
        origin: The transcript's file, if it has one of its own.
        parts: For each of `written`, its line or its timed stretch in that file, from 0.
    """

    id: str
    start: float
    end: float
    words: list[AlignedWord]
    phones: list[Interval]
    written: list[Interval]
    untranscribed: list[Interval]
    unspoken: list[Interval]
    unknown: dict[str, str]
    log_likelihood: float
    track: tuple[str, str]
    origin: TranscriptFile | None = field(default=None, repr=False, compare=False)
    parts: list[int] = field(default_factory=list, repr=False, compare=False)

    def write_srt(self, path: StrPath, cues: Cues = "auto") -> None:
        """Write SRT subtitles, in the transcript's own spelling.

        Args:
            path: The file.
            cues: With "auto", a transcript that is subtitles keeps its cues, and only their times change.
                "lines" makes one cue of each of its lines, and "new" always cuts the words afresh.
        """
        write_text(path, subtitles_of([heard_text(self)], "srt", cues))

    def write_vtt(self, path: StrPath, cues: Cues = "auto") -> None:
        """Write WebVTT subtitles to `path`, with `cues` as in `write_srt`."""
        write_text(path, subtitles_of([heard_text(self)], "vtt", cues))

    def write_ass(self, path: StrPath, cues: Cues = "auto") -> None:
        """Write ASS subtitles to `path`, with `cues` as in `write_srt`."""
        write_text(path, subtitles_of([heard_text(self)], "ass", cues))


def heard_text(alignment: Alignment) -> HeardText:
    return HeardText(alignment.written, alignment.origin, alignment.parts)


@dataclass(frozen=True)
class Alignments:
    """What `align` returns.

    Attributes:
        alignments: One for each utterance that could be aligned, in the order given.
        skipped: By id, the reason for each other one.
    """

    alignments: list[Alignment]
    skipped: dict[str, str]

    def write(self, folder: StrPath) -> None:
        """Write words.ctm, phones.ctm, words.tsv, mismatches.tsv and each ID.TextGrid to `folder`."""
        with atomic_folder(folder, "an alignment") as draft:
            for tier in ("words", "phones"):
                rows = (
                    (Track(*each.track), item.start, item.end, item.text)
                    for each in self.alignments
                    for item in getattr(each, tier)
                )
                write_ctm(draft / f"{tier}.ctm", rows)
            write_text(draft / "words.tsv", "".join(self._word_lines()))
            write_text(draft / "mismatches.tsv", "".join(self._mismatch_lines()))
            for each in self.alignments:
                tiers = {"words": [Interval(*word[:3]) for word in each.words], "phones": each.phones}
                if each.untranscribed:
                    tiers["untranscribed"] = [gap._replace(text="?") for gap in each.untranscribed]
                write_textgrid(draft / file_name(each.id, ".TextGrid"), each.start, each.end, tiers)

    def _word_lines(self) -> Iterator[str]:
        yield "id\tstart\tend\tscore\tword\n"
        for each in self.alignments:
            for text, start, end, score in each.words:
                yield f"{text_cell(each.id)}\t{start:.3f}\t{end:.3f}\t{score:.3f}\t{text_cell(text)}\n"

    def _mismatch_lines(self) -> Iterator[str]:
        yield "id\tstart\tend\tkind\ttext\n"
        for each in self.alignments:
            rows = [(gap, "untranscribed") for gap in each.untranscribed]
            rows += [(text, "unspoken") for text in each.unspoken]
            for (text, start, end), kind in sorted(rows, key=lambda row: row[0].start):
                yield f"{text_cell(each.id)}\t{start:.3f}\t{end:.3f}\t{kind}\t{text_cell(text)}\n"
