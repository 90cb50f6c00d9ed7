"""Read a transcript off a search: its words in seconds, and the alternatives and confidences asked for."""

import time
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from wfst.decode.commands import with_markup
from wfst.decode.transcript import Transcript
from wfst.errors import WfstError
from wfst.graph.graph import Graph
from wfst.lattice.confidence import Calibration, confidences, word_features
from wfst.lattice.lattice import Lattice
from wfst.lattice.nbest import Hypothesis, check_count
from wfst.search.result import Result
from wfst.search.search import Search
from wfst.writing.rewriting import Rewriter
from wfst.writing.writer import writer_of

LATTICE_SHARE = 0.4  # The default lattice beam is this share of the graph's beam.


@dataclass(frozen=True)
class Wanted:
    """What a transcript is to hold."""

    frame_seconds: float | None = None
    nbest: int | None = None
    calibration: Calibration | None = None  # None for no confidences
    lattice: bool = False
    lattice_beam: float | None = None

    def __post_init__(self) -> None:
        if self.frame_seconds is not None and not 0 < self.frame_seconds < 60:
            raise WfstError(
                f"`frame_seconds` is {self.frame_seconds}. Give the time between frames, such as 0.02."
            )
        if self.nbest is not None:
            check_count(self.nbest)
        if self.lattice_beam is not None and not self.lattice_beam > 0:
            raise WfstError(f"`lattice_beam` is {self.lattice_beam}. Give a width above 0.")
        if self.lattice_beam is not None and not self.needs_lattice:
            raise WfstError(
                "`lattice_beam` alone does nothing. Give `lattices`, `nbest` or `confidence` too."
            )

    @property
    def needs_lattice(self) -> bool:
        return self.lattice or self.nbest is not None or self.calibration is not None

    def beam(self, graph: Graph) -> float:
        return self.lattice_beam or LATTICE_SHARE * graph.info.beam

    def recorded_beam(self, graph: Graph) -> float | None:
        """An n-best list may have to look further than the lattice does, to be filled."""
        if not self.needs_lattice:
            return None
        return self.lattice_beam or self.beam(graph) * (2 if self.nbest else 1)


class Reader:
    """For one thread."""

    def __init__(self, search: Search, wanted: Wanted) -> None:
        self._search = search
        self._wanted = wanted
        self._rewriter = writer_of(search.graph)

    def read(self, final: bool) -> Transcript:
        """The transcript so far. A partial one has no lattice and no confidences, which take longer."""
        search = self._search
        wanted = self._wanted
        began = time.thread_time()
        result = search.result(final)
        words = result.words
        times = result.times
        more = dict[str, Any]()
        if wanted.nbest or (final and wanted.needs_lattice):
            lattice = search.lattice(final, wanted.beam(search.graph))
            if wanted.nbest:
                more["nbest"] = self._nbest(lattice, wanted.nbest, result, final)
            if final and wanted.calibration is not None:
                more["features"] = features = word_features(lattice, search.peaks(), result.words)
                more["confidences"] = self._by_written_word(
                    confidences(features, wanted.calibration).tolist(), result
                )
            if final and wanted.lattice:
                seconds = wanted.frame_seconds if search.graph.has_places else None
                more["lattice"] = replace(lattice, frame_seconds=seconds)
        if self._rewriter is not None:
            words, times = self._rewriter(words, times, result.is_final)
        work: dict[str, Any] = {
            "active": result.active,
            "histogram_frames": result.histogram_frames,
            "search_seconds": time.thread_time() - began,
            **{f"removed_by_{reason}": count for reason, count in result.removed.items()},
        }
        times_in_seconds = self._in_seconds(times)
        transcript = Transcript(
            words, times_in_seconds, result.is_final, result.cost, result.frames, Counter(work), **more
        )
        return with_markup(transcript, self._rewriter, result.words, final)

    def _in_seconds(self, times: Any) -> list[tuple[float, float]] | None:
        if times is None or (seconds := self._wanted.frame_seconds) is None:
            return None
        return [(round(start * seconds, 6), round(end * seconds, 6)) for start, end in times]

    def _nbest(self, lattice: Lattice, n: int, result: Result, final: bool) -> list[Hypothesis]:
        search = self._search
        beam = self._wanted.beam(self._search.graph)
        while True:
            found = self._distinct(replace(lattice, frame_seconds=1.0), n, result)
            # Beyond its beam, a lattice has some sentences and lacks others.
            is_whole = len(found) == n and found[-1].cost <= found[0].cost + beam
            if is_whole or beam >= (self._wanted.recorded_beam(search.graph) or 0):
                return found
            lattice = search.lattice(final, beam := beam * 2**0.5 + 1e-3)

    def _distinct(self, lattice: Lattice, n: int, result: Result) -> list[Hypothesis]:
        """The n best as they are written. Of two that tie, the search's own comes first."""
        found: dict[tuple[str, ...], Hypothesis] = {}
        heard = lattice.nbest(n if self._rewriter is None else min(4 * n, 100_000))
        if result.words not in [each.words for each in heard]:
            heard.insert(0, replace(heard[0], words=result.words, times=result.times))  # type: ignore[arg-type]
        for each in sorted(heard, key=lambda each: each.words != result.words):
            words = each.words
            times = (
                None
                if result.times is None
                else [(round(start), round(end)) for start, end in each.times or ()]
            )
            if self._rewriter is not None:
                words, times = self._rewriter(words, times, result.is_final)
            found.setdefault(tuple(words), replace(each, words=words, times=self._in_seconds(times)))
        return list(found.values())[:n]

    def _by_written_word(self, values: list[float], result: Result) -> list[float]:
        """A written word is as sure as the least sure of the heard words that it stands for."""
        rewriter: Rewriter | None = self._rewriter
        if rewriter is not None:
            spans = rewriter.spans(result.words, result.is_final)
            values = [min(values[first:end] or values or [1.0]) for _, first, end in spans]
        return [round(value, 4) for value in values]
