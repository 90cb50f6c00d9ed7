"""The subtitle files that a command was asked for: one in each format for each recording."""

import os
import threading
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from urllib.parse import quote

from wfst.data.ctm import Track, track_names
from wfst.data.heard_text import Cues, HeardText, subtitles_of
from wfst.data.textgrid import Interval
from wfst.errors import InputError, StrPath
from wfst.files.guard import also_writes
from wfst.files.journal import Journal
from wfst.files.output import write_text

ID = "{id}"  # In a file's name, this stands for the recording's.

_KINDS = {"srt": "srt", "vtt": "vtt", "ass": "ass", "ssa": "ass"}  # by suffix


def subtitle_format(path: StrPath | None) -> str | None:
    """The format that a file's name asks for, "srt", "vtt" or "ass", if it asks for one."""
    suffix = os.path.splitext(path or "")[1][1:].lower()
    return _KINDS.get(suffix)


class SubtitleFiles:
    """Make this before the long work, so that a name that will not do is refused at once.

    Args:
        tracks: each utterance's `track`. The segments of one recording share a file.
        srt: the file for SRT. For several recordings, it must hold `{id}`.
        vtt: the same for WebVTT.
        output: another file, which is written if its name ends in .srt, .vtt or .ass.
        journal: that of a batch which may be stopped, and then leaves some of these files.
        cues: how an aligned transcript is cut into cues.
    """

    def __init__(
        self,
        tracks: Iterable[Track],
        srt: StrPath | None = None,
        vtt: StrPath | None = None,
        output: StrPath | None = None,
        journal: Journal | None = None,
        cues: Cues = "auto",
    ) -> None:
        self._left = Counter(tracks)  # utterances that are still to come
        names = _names(list(self._left))
        self._files: dict[Track, list[tuple[str, str]]] = {}  # each one's format and name
        self._speech: dict[Track, list[HeardText]] = {}
        self._cues = cues
        self._lock = threading.Lock()
        self._journal = journal
        own_digests = journal.vouched() if journal else ()
        for kind, path in (("srt", srt), ("vtt", vtt), (subtitle_format(output), output)):
            if kind is None or path is None:
                continue
            pattern = os.fspath(path)
            if subtitle_format(path) not in (None, kind):
                raise InputError(path, f"`{kind}` writes another format than this name says", "rename it")
            if len(names) > 1 and ID not in pattern:
                cause = f"subtitles are for one recording, and there are {len(names):,}"
                raise InputError(path, cause, f"put {ID} in the name, as in 'subtitles/{ID}.{kind}'")
            for track, name in names.items():
                file = pattern.replace(ID, name)
                self._files.setdefault(track, []).append((kind, file))
                if file != pattern:
                    also_writes(file, own_digests)

    def __bool__(self) -> bool:
        return bool(self._files)

    def add(self, track: Track, stretches: Iterable[Sequence[Interval]]) -> None:
        """Take an utterance, from any thread. In a batch, a recording's last one has its files written.

        It has stretches of words, timed from the recording's start. No cue runs from one into the next.
        """
        self.add_texts(track, map(HeardText, stretches))

    def add_texts(self, track: Track, texts: Iterable[HeardText]) -> None:
        """As `add`, for words that may know their transcript."""
        if track not in self._files:
            return
        with self._lock:
            self._speech.setdefault(track, []).extend(texts)
            self._left[track] -= 1
            is_whole = self._left[track] == 0
        if is_whole and len(self._files) > 1:
            self._write_track(track)

    def finish(self) -> None:
        """Write the files of the other recordings of which anything was added."""
        for track in list(self._speech):
            self._write_track(track)

    def write(self, speech: Mapping[Track, Iterable[Sequence[Interval]]]) -> None:
        """Add the stretches of whole recordings, and finish."""
        for track, stretches in speech.items():
            self.add(track, stretches)
        self.finish()

    def _write_track(self, track: Track) -> None:
        texts = self._speech.pop(track)
        for kind, file in self._files[track]:
            self._write(file, subtitles_of(texts, kind, self._cues))

    def _write(self, file: str, text: str) -> None:
        if self._journal is not None:
            self._journal.vouch_for(text.encode(errors="surrogateescape"))
        write_text(file, text)


def _names(tracks: Sequence[Track]) -> dict[Track, str]:
    """An id may hold anything, so what would lead to another folder is escaped."""
    names = {}
    for track, name in track_names(tracks).items():
        name = "".join(quote(letter, safe="") if letter in "/\\%\0" else letter for letter in name)
        names[track] = name if name.strip(".") else name.replace(".", "%2E")
    return names
