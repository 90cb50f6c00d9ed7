"""The cepstra of a training corpus, kept on disk so that memory does not grow with it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.acoustic.front_end import FrontEnd, pad, splice
from wfst.acoustic.kaldi_cepstra import CONTEXT
from wfst.arrays import Float32
from wfst.data.utterance import Utterance
from wfst.errors import InputError
from wfst.files.container import damaged, read_arrays, write_arrays
from wfst.files.output import atomic_file

_KIND = "feature cache"


class CachedUtterance(NamedTuple):
    """One utterance."""

    cepstra: Float32
    audible: Float32  # the frames that count towards the mean
    speaker: str  # utterances with the same one share a mean
    fault: str = ""  # why it has no frames


def analyse(front_end: FrontEnd, utterance: Utterance) -> CachedUtterance:
    speaker = f"utterance {utterance.id}" if utterance.speaker is None else f"speaker {utterance.speaker}"
    nothing = np.empty((0, front_end.analysis.num_cepstra), np.float32)
    try:
        cepstra = front_end.cepstra(utterance.load_audio())
    except InputError as error:
        return CachedUtterance(nothing, nothing, speaker, str(error))
    if len(audible := front_end.audible(cepstra)) == 0:
        return CachedUtterance(nothing, nothing, speaker, "the recording is empty, or wholly silent")
    return CachedUtterance(cepstra, audible, speaker)


def write_cache(path: Path, entries: Iterable[CachedUtterance]) -> None:
    """Write the frames, and then the index whose presence says that they are complete."""
    lengths = [0]
    speaker_of = []
    faults = []
    numbers: dict[str, int] = {}
    sums = []
    counts = []
    with atomic_file(path.with_suffix(".frames")) as file:
        for entry in entries:
            file.write(entry.cepstra.astype("<f4").tobytes())
            lengths.append(len(entry.cepstra))
            faults.append(entry.fault)
            speaker_of.append(numbers.setdefault(entry.speaker, len(numbers)))
            sums.append(entry.audible.sum(axis=0, dtype=np.float64))
            counts.append(len(entry.audible))
    totals = np.zeros((len(numbers), len(sums[0])))
    np.add.at(totals, speaker_of, sums)
    means = totals / np.maximum(np.bincount(speaker_of, counts), 1)[:, None]
    arrays = {
        "first_frame": np.cumsum(lengths),
        "means": means[speaker_of].astype(np.float32),
        "overall_mean": (totals.sum(axis=0) / max(sum(counts), 1)).astype(np.float32),
    }
    write_arrays(path, _KIND, 1, {"faults": faults}, arrays)


class Cached(NamedTuple):
    """Where one utterance's frames are."""

    file: Path
    first_frame: int
    num_frames: int
    mean: Float32  # its speaker's
    fault: str

    def cepstra(self) -> Float32:
        """Less the mean."""
        count = self.num_frames * len(self.mean)
        offset = self.first_frame * self.mean.nbytes
        stored = np.fromfile(self.file, "<f4", count, offset=offset)
        return np.asarray(stored.reshape(-1, len(self.mean)) - self.mean)

    def spliced(self) -> Float32:
        """Each frame with its neighbours."""
        return splice(pad(self.cepstra(), CONTEXT), 2 * CONTEXT + 1)


def read_cache(path: Path) -> tuple[list[Cached], Float32]:
    """The utterances in the order written, and the mean of them all."""
    stored = read_arrays(path, _KIND)
    file = path.with_suffix(".frames")
    first = stored.arrays["first_frame"].tolist()
    means = stored.arrays["means"].copy()
    if not file.is_file() or file.stat().st_size != first[-1] * means[0].nbytes:
        raise damaged(file, "it is cut short; delete its folder")
    fields = zip(first, first[1:], means, stored.meta["faults"], strict=False)
    cached = [Cached(file, start, end - start, mean, fault) for start, end, mean, fault in fields]
    return cached, stored.arrays["overall_mean"].copy()
