"""What all clients share: the recogniser, and the entries of its slots, which follow their files."""

import os
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wfst.decode.recognizer import Recognizer
from wfst.decode.stream import Stream
from wfst.decode.transcript import Transcript
from wfst.errors import WfstError
from wfst.grammar.slots import SlotLists, as_slot_lists
from wfst.graph.slots import slot_source, typed_entries
from wfst.progress import log
from wfst.words import fold
from wfst.writing.written_text import GivenForms

_RATE = 16000


class _LoadedSlots(NamedTuple):
    lists: SlotLists
    forms: GivenForms


class Service:
    """Threads may share it."""

    def __init__(self, recognizer: Recognizer, slot_files: Mapping[str, str]) -> None:
        self.recognizer = recognizer
        self._files = slot_files
        self._source = slot_source(recognizer.graph.slots) if recognizer.graph.slots else None
        self.language = self._source.language if self._source else None
        self._loaded = self._stamps()
        self._last_seen = self._loaded
        self._entries = self._load()

    def stream(self, rate: int) -> Stream:
        return self.recognizer.stream(rate, slots=dict(self._entries.lists), settle=True)

    def text_of(self, heard: Transcript) -> str:
        """An entry is sent as it was typed, since the client matches it with its own names."""
        if heard.written is not None:
            return heard.written
        words = list(heard.words)
        for first, (end, text) in reversed([*self._entries.forms.find([fold(word) for word in words])]):
            words[first:end] = [text]
        return " ".join(words)

    def follow_files(self) -> None:
        """Call this now and then. A file is read once it is the same twice running, and so likely whole."""
        stamps = self._stamps()
        is_still = stamps == self._last_seen
        self._last_seen = stamps
        if is_still and stamps != self._loaded:
            self._loaded = stamps
            try:
                self._entries = self._load()
                log.info("The slots have their new entries.")
            except WfstError as error:
                log.warning(f"{error} The slots keep their entries.")

    def _load(self) -> _LoadedSlots:
        """A moment of sound is decoded, so that no client waits for what is built on first use."""
        lists = as_slot_lists(self._files)
        stream = self.recognizer.stream(_RATE, slots=dict(lists))
        stream.push(np.random.default_rng(0).normal(0, 0.01, _RATE))
        stream.finish()
        return _LoadedSlots(lists, GivenForms(typed_entries(self._source, lists)))

    def _stamps(self) -> list[object]:
        return [_stamp(path) for path in self._files.values()]


def _stamp(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
