"""Read a transcript off a search: its words in seconds, and the alternatives and confidences asked for."""

import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from wfst.decode.options import DecodeOptions
from wfst.decode.transcript import Transcript
from wfst.decode.verification import REJECT_BELOW, VerifyingSearch
from wfst.decode.written import Scribe
from wfst.graph.graph import Graph
from wfst.lattice.confidence import FEATURES, Calibration, confidences, word_features
from wfst.lattice.lattice import Lattice, in_seconds
from wfst.lattice.nbest import Hypothesis
from wfst.search.search import Search
from wfst.writing.writer import Written

LATTICE_SHARE = 0.4  # The default lattice beam is this share of the graph's beam.


def lattice_beam(options: DecodeOptions, graph: Graph) -> float:
    return options.lattice_beam or LATTICE_SHARE * graph.info.beam / graph.info.traits.widening


def recorded_beam(options: DecodeOptions, graph: Graph) -> float | None:
    """An n-best list may have to look further than the lattice does, to be filled."""
    if not options.needs_lattice:
        return None
    return options.lattice_beam or lattice_beam(options, graph) * (2 if options.nbest else 1)


class Reader:
    """For one thread. `options.frame_seconds` is already the graph's, if the user gave none."""

    def __init__(
        self, search: Search, options: DecodeOptions, calibration: Calibration, scribe: Scribe | None = None
    ) -> None:
        self.scribe = scribe
        self.search = search
        self.options = options
        self._calibration = calibration
        self._writer = search.graph.writer.for_stream()
        self._is_rejected = False
        if isinstance(search, VerifyingSearch):
            self._writer = replace(self._writer, rejects=True)
        self._seconds = options.frame_seconds if search.graph.has_places else None

    def read(self, final: bool) -> Transcript:
        """The transcript so far. A partial one has no lattice and no confidences, which take longer."""
        options = self.options
        began = time.thread_time()
        result = self.search.result(final)
        verdict = self.search.verdict(result) if final and isinstance(self.search, VerifyingSearch) else None
        least = REJECT_BELOW if options.reject_below is None else options.reject_below
        self._is_rejected = verdict is not None and verdict.score < least
        symbols = [] if self._is_rejected else result.words
        written = self._writer.write(symbols, result.times, result.is_final, has_ended=final)
        more: dict[str, Any] = {"tags": written.tags, "rejected": written.rejected}
        if verdict is not None:
            more["score"] = 0.0 if written.rejected and not self._is_rejected else verdict.score
            more["word_scores"] = [
                verdict.word_scores[at] for at in _least_sure(verdict.word_scores, written)
            ]
        if options.nbest or (final and options.needs_lattice):
            lattice = self._lattice(final, lattice_beam(options, self.search.graph))
            if options.nbest:
                more["nbest"] = self._nbest(lattice, options.nbest, written, final)
            if final and options.confidence:
                more |= self._confidences(lattice, written)
            if final and options.lattices:
                more["lattice"] = lattice
        work: dict[str, Any] = {
            "active": result.active,
            "histogram_frames": result.histogram_frames,
            "search_seconds": time.thread_time() - began,
            **{f"removed_by_{reason}": count for reason, count in result.removed.items()},
        }
        times = in_seconds(written.times, self._seconds)
        is_final = result.is_final or (final and bool(written.rejected))
        heard = Transcript(written.words, times, is_final, result.cost, result.frames, Counter(work), **more)
        # A partial transcript is read many times, so it is written only if that was asked for.
        return self.scribe.write(heard, closes=final) if self.scribe and (final or options.written) else heard

    def frame_at(self, seconds: float) -> int:
        assert self._seconds is not None
        return round(seconds / self._seconds)

    def _lattice(self, final: bool, beam: float) -> Lattice:
        # Half a sentence is not rejected while the rest may still come.
        writer = replace(self._writer, rejects=self._writer.rejects and final, spells_unknown=False)
        lattice = replace(self.search.lattice(final, beam), frame_seconds=self._seconds, writer=writer)
        return lattice.without_words() if self._is_rejected else lattice

    def _nbest(self, lattice: Lattice, n: int, best: Written, final: bool) -> list[Hypothesis]:
        beam = lattice_beam(self.options, self.search.graph)
        widest = recorded_beam(self.options, self.search.graph) or 0
        found = lattice.nbest(n)
        # Beyond its beam, a lattice has some sentences and lacks others.
        while beam < widest and not (len(found) == n and found[-1].cost <= found[0].cost + beam):
            beam = beam * 2**0.5 + 1e-3
            found = self._lattice(final, beam).nbest(n)
        # Of two that tie, the search's own comes first.
        own = next((each for each in found if each.words == best.words), None)
        own = own or replace(found[0], words=best.words, times=in_seconds(best.times, self._seconds))
        return [own, *(each for each in found if each is not own)][:n]

    def _confidences(self, lattice: Lattice, written: Written) -> dict[str, Any]:
        if not written.heard:
            count = len(written.words)
            return {"features": np.zeros((count, len(FEATURES))), "confidences": [1.0] * count}
        features = word_features(lattice, self.search.peaks(), written.heard)
        values = confidences(features, self._calibration).tolist()
        least = _least_sure(values, written)
        return {"features": features[least], "confidences": [round(values[at], 4) for at in least]}


def _least_sure(values: list[float], written: Written) -> list[int]:
    """A written word is as sure as the least sure of the heard words that it stands for."""
    spans = (range(first, end) or range(len(values)) for _, first, end in written.spans)
    return [min(span, key=values.__getitem__) for span in spans]
