"""Which utterances of a batch are finished, and may be taken as they were."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from operator import attrgetter
from typing import Any, TypeVar

from wfst.data.utterance import Utterance
from wfst.errors import StrPath, WfstError
from wfst.files.journal import Journal
from wfst.progress import log

Result = TypeVar("Result")

_SAID = ("words", "intervals")
_identity = attrgetter(*(each.name for each in fields(Utterance) if each.compare and each.name not in _SAID))


class Checkpoint:
    """An utterance is done again if its file has changed, or if anything that is said about it has.

    Args:
        journal: where results are kept.
        settings: all else that they depend on.
        utterances: the whole batch.
        with_words: whether results depend on the transcripts.
    """

    def __init__(
        self,
        journal: Journal,
        settings: Mapping[str, Any],
        utterances: Sequence[Utterance],
        with_words: bool = False,
    ) -> None:
        self.journal = journal
        self._records = journal.begin(settings)
        self._stamps = {each.id: _stamp(each, with_words) for each in utterances}
        by_speaker = defaultdict(list)
        for each in utterances:
            if each.speaker is not None:
                by_speaker[each.speaker].append(self._stamps[each.id])
        self._speakers: dict[str | None, str] = {name: _digest(each) for name, each in by_speaker.items()}
        self._utterances = utterances

    def finished(self, read: Callable[[Any], Result], by_speaker: Callable[[], bool]) -> dict[str, Result]:
        """The kept results by id. `by_speaker` tells whether each depends on its speaker's other ones."""
        results = {}
        for each in self._utterances:
            record = self._records.get(each.id)
            if record is None or record.get("stamp") != self._stamps[each.id]:
                continue
            if record.get("speaker") != self._speakers.get(each.speaker) and by_speaker():
                continue
            with suppress(KeyError, TypeError, ValueError, OSError, WfstError):  # It is done again.
                results[each.id] = read(record["result"])
        if self._records:
            log.info(f"Resuming: {len(results):,} of {len(self._utterances):,} utterances are finished.")
        self._records = {}
        self.journal.kept.update(results)
        return results

    def keep(self, utterance: Utterance, result: object) -> None:
        stamps = {"stamp": self._stamps[utterance.id], "speaker": self._speakers.get(utterance.speaker)}
        self.journal.keep({"id": utterance.id, "result": result, **stamps})


@contextmanager
def resumed(folder: StrPath | None) -> Iterator[Journal | None]:
    """The journal for an argument `checkpoint`, if it was given."""
    if folder is None:
        yield None
        return
    with Journal(folder, resume=True) as journal:
        yield journal


def _stamp(utterance: Utterance, with_words: bool) -> str:
    """A command is known by its text alone."""
    try:
        status = os.stat(utterance.path)
        file = status.st_size, status.st_mtime_ns
    except (OSError, ValueError):
        file = 0, 0
    # The lines of a plain transcript are part of its alignment.
    layout = utterance.origin.clean if utterance.origin and utterance.intervals is None else None
    said = (utterance.words, utterance.intervals, layout) if with_words else None
    return _digest((_identity(utterance), file, said))


def _digest(value: object) -> str:
    return hashlib.blake2b(ascii(value).encode(), digest_size=8).hexdigest()
