"""A batch that can be stopped: each transcript is kept as it is finished, and a later run does the rest."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from wfst.data.checkpoint import Checkpoint
from wfst.data.utterance import Utterance
from wfst.decode.transcript import Batch, Transcript
from wfst.files.digest import bytes_digest, edit_digest, value_digest
from wfst.files.journal import Journal
from wfst.files.plain_data import from_plain, to_plain
from wfst.graph.graph import Graph
from wfst.lattice.lattice import Lattice

Finished = Callable[[Utterance, Transcript], None]  # called from any thread
Decode = Callable[[Sequence[Utterance], Finished], Batch]
Part = TypeVar("Part", bound=Transcript)


def decode_keeping(
    decode: Decode,
    utterances: Sequence[Utterance],
    journal: Journal,
    settings: Mapping[str, Any],
    by_speaker: Callable[[], bool],
    finished: Finished,
) -> Batch:
    """Have `decode` do the utterances that the journal lacks. `finished` is told of the kept ones too."""
    checkpoint = Checkpoint(journal, {"work": "decode", **settings}, utterances)

    def load(name: str) -> Lattice:
        from wfst.lattice.files import load_lattice

        return load_lattice(journal.file(Path(name).name))

    def keep(utterance: Utterance, transcript: Transcript) -> None:
        checkpoint.keep(utterance, _with_lattices_saved(transcript, journal))
        finished(utterance, transcript)

    done = checkpoint.finished(lambda data: from_plain(Transcript, data, {Lattice: load}), by_speaker)
    for each in utterances:
        if each.id in done:
            finished(each, done[each.id])
    rest = decode([each for each in utterances if each.id not in done], keep)
    done |= rest.transcripts
    return Batch({each.id: done[each.id] for each in utterances if each.id in done}, rest.failures)


def _with_lattices_saved(transcript: Part, journal: Journal) -> Part:
    """A file's name takes the place of each lattice."""
    if transcript.lattice is None:
        return transcript
    from wfst.lattice.files import SUFFIX, save_lattice

    with journal.new_file(SUFFIX) as path:
        save_lattice(transcript.lattice, path)
    name: Any = path.name
    segments = transcript.segments and [_with_lattices_saved(each, journal) for each in transcript.segments]
    return replace(transcript, lattice=name, segments=segments)


def described(value: Any) -> Any:
    """What tells an argument from another, as JSON. A file is told by its content, so it may move."""
    if isinstance(value, str | os.PathLike):
        if os.path.isdir(value):
            files = sorted(path for path in Path(value).iterdir() if path.is_file())
            return value_digest([edit_digest(path) for path in files if not path.name.startswith(".")])
        return edit_digest(value) if os.path.isfile(value) else os.fspath(value)
    if isinstance(value, Mapping):
        return {str(name): described(each) for name, each in value.items()}
    if isinstance(value, bool | int | None):
        return value
    return bytes_digest([json.dumps(value, default=_content).encode()])


def _content(value: Any) -> Any:
    if isinstance(value, Graph):
        return [value.fingerprint, list(value.words), value.info, described(value.large_lm)]
    if is_dataclass(value):
        return to_plain(value)
    return bytes_digest([value.tobytes()]) if hasattr(value, "tobytes") else repr(value)
