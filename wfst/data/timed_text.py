"""Transcripts that have times, in any format that is read. Other tools' formats are refused by name."""

import os
from dataclasses import dataclass, field
from functools import cached_property

from wfst.data.ctm import Track, parse_ctm
from wfst.data.cue_files import KINDS
from wfst.data.stm import first_words, parse_stm
from wfst.data.subtitles import parse_subtitles
from wfst.data.textgrid import Interval, textgrid_speech
from wfst.data.whisper import parse_whisper
from wfst.errors import InputError, StrPath
from wfst.files.formats import conversion, format_of, other_format
from wfst.files.text import cleaned, read_verbatim
from wfst.words import some

_OTHER_REMEDY = "give plain text, subtitles, a TextGrid, STM or Whisper's JSON"


@dataclass(frozen=True)
class TranscriptFile:
    """A transcript just as it was saved, so that subtitles can keep its cues or its paragraphs."""

    text: str = field(repr=False)
    path: str

    @classmethod
    def read(cls, path: StrPath) -> "TranscriptFile":
        return cls(read_verbatim(path), os.fspath(path))

    @cached_property
    def clean(self) -> str:
        """The text as `read_text` gives it."""
        return cleaned(self.text, self.path)

    @cached_property
    def format(self) -> str | None:
        return format_of(self.clean, self.path)

    @property
    def subtitle_kind(self) -> str | None:
        return KINDS.get(self.format or "")

    @cached_property
    def tracks(self) -> dict[Track | None, list[Interval]] | None:
        """The timed stretches, under None if the file names no recording. None if it has no times."""
        match self.format:
            case None:
                return None
            case "STM" | "CTM":
                return self._by_track()
            case "TextGrid":
                return {None: textgrid_speech(self.clean, self.path)}
            case "Whisper JSON":
                return {None: parse_whisper(self.clean, self.path)}
            case name if name in KINDS:
                return {None: parse_subtitles(self.text, self.path)}
            case name:
                raise other_format(self.path, name, "a transcript", conversion(name) or _OTHER_REMEDY)

    @property
    def intervals(self) -> list[Interval] | None:
        """The stretches of its one recording."""
        if self.tracks is None:
            return None
        if len(self.tracks) > 1:
            names = some([" ".join(track or ()) for track in self.tracks], 3)
            raise InputError(
                self.path, f"it is of several recordings or channels ({names})", "give it as `ref`"
            )
        return next(iter(self.tracks.values()), [])

    def _by_track(self) -> dict[Track | None, list[Interval]]:
        tracks: dict[Track | None, list[Interval]] = {}
        if self.format == "CTM":
            for word in parse_ctm(self.clean, self.path):
                tracks.setdefault(word.track, []).append(Interval(word.text, word.start, word.end))
            return tracks
        for segment in parse_stm(self.clean, self.path):
            said = " ".join(first_words(segment.wording or ()))
            stretches = tracks.setdefault(segment.track, [])
            stretches += [Interval(said, segment.start, segment.end)] if said else []
        return tracks
