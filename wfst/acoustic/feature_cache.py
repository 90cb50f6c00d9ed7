"""The cepstra of a training corpus, kept on disk so that memory does not grow with it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.acoustic.front_end import pad, splice
from wfst.acoustic.kaldi_cepstra import CONTEXT
from wfst.arrays import Float32
from wfst.formats.container import damaged, read_arrays, write_arrays
from wfst.formats.output import atomic_file

_KIND = "feature cache"


class Entry(NamedTuple):
    """One utterance."""

    cepstra: Float32
    audible: Float32  # the frames that count towards the mean
    speaker: str  # utterances with the same one share a mean
    fault: str = ""  # why it has no frames


def write_cache(path: Path, entries: Iterable[Entry]) -> None:
    """Write the frames, and then the index whose presence says that they are complete."""
    lengths, speaker_of, faults = [0], [], []
    numbers: dict[str, int] = {}
    sums, counts = [], []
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


class FeatureCache:
    """Reads utterances by their number. Threads may share it."""

    def __init__(self, path: Path) -> None:
        stored = read_arrays(path, _KIND)
        self._frames = path.with_suffix(".frames")
        self._first, self._means = stored.arrays["first_frame"], stored.arrays["means"]
        self.faults: list[str] = stored.meta["faults"]
        self.overall_mean: Float32 = stored.arrays["overall_mean"].copy()
        self.lengths: list[int] = np.diff(self._first).tolist()
        if (
            not self._frames.is_file()
            or self._frames.stat().st_size != self._first[-1] * self._means[0].nbytes
        ):
            raise damaged(self._frames, "it is cut short; delete its folder")

    def cepstra(self, number: int) -> Float32:
        """Less the speaker's mean."""
        mean = self._means[number]
        count, offset = self.lengths[number] * len(mean), int(self._first[number]) * mean.nbytes
        return np.asarray(
            np.fromfile(self._frames, "<f4", count, offset=offset).reshape(-1, len(mean)) - mean
        )

    def spliced(self, number: int) -> Float32:
        """Each frame with its neighbours."""
        return splice(pad(self.cepstra(number), CONTEXT), 2 * CONTEXT + 1)
