"""The time-synchronous pruned shortest path, over scores that come whole or in chunks."""

import itertools

import numpy as np

from wfst.arrays import Bool, Float32, Float64, Int32, Records, frozen
from wfst.errors import WfstError
from wfst.graph.graph import Graph
from wfst.graph.layout import HAS_LM_COST, HAS_OUTPUT, IS_ARC, PAUSE, WORD_END, WORD_START
from wfst.lattice.disambiguate import TooLarge
from wfst.lattice.lattice import Lattice
from wfst.parallel import until_stopped
from wfst.progress import log
from wfst.search.alternatives import LATTICE_EVENT, new_alternatives
from wfst.search.blanks import Blanks
from wfst.search.dynamic import ending_costs, new_dynamic, with_more_histories
from wfst.search.frame import BAD_SCORE, EVENTS_FULL, LARGEST_SCORE, MOVES_FULL, NEGATIVE_CYCLE, NO_PATH
from wfst.search.loop import advance
from wfst.search.pruning import Pruning, default_pruning
from wfst.search.result import Result, frame_labels, timed_words
from wfst.search.space import Space
from wfst.search.to_lattice import Endings, word_lattice
from wfst.search.trace import path_events, with_room_for_events
from wfst.search.workspace import REASONS, kernel_pruning, new_workspace, with_more_moves

_BLOCK_BYTES = 1 << 23  # Scores may have to be copied, so they are taken in blocks.
_LATTICE_EVENTS = 1 << 18
MOST_LATTICE_EVENTS = 1 << 25  # 0.8 GB


class Search:
    """One thread's search over a graph, which other threads may share.

    Call `decode`, or else `reset`, `push` for each chunk, and `result`. With `align`, a result also has
    the input label of every frame. With a `lattice_beam`, `lattice` can be called too.
    """

    def __init__(
        self,
        graph: Graph | Space,
        pruning: Pruning | None = None,
        *,
        blanks: Blanks | None = None,
        align: bool = False,
        lattice_beam: float | None = None,
    ) -> None:
        self.space = graph if isinstance(graph, Space) else Space.of(graph)
        graph = self.space.graph
        models = self.space.models
        self.graph = graph
        self.pruning = pruning or default_pruning(graph)
        self.blanks = blanks or Blanks()
        self.pruning.check(graph)
        if self.blanks != Blanks() and graph.info.blank is None:
            raise WfstError("this graph has no CTC blank. Leave out `blank_penalty` and `blank_skip`.")
        events = HAS_OUTPUT | WORD_START | PAUSE
        if graph.info.blank is not None:  # Blanks fall inside words too, so a word's last unit must be known.
            events |= IS_ARC if graph.info.subwords else WORD_END
        if lattice_beam is not None and not (models and models.has_lm):
            events |= HAS_LM_COST
        self._align = align
        self._layout = self.space.layout
        self._lattice_beam = lattice_beam
        events = IS_ARC if align else events
        self._limits = kernel_pruning(self.pruning, events, graph.info.blank, self.space.dearest_blank)
        self._work = new_workspace()
        if lattice_beam is not None:
            self._work = self._work._replace(events=np.zeros(_LATTICE_EVENTS, LATTICE_EVENT))
        moves = len(self._work.moves)
        self._alternatives = None if lattice_beam is None else new_alternatives(lattice_beam, moves)
        self._dynamic = models and new_dynamic(models, self.pruning.lm_state_width, moves)
        self.reset()

    def decode(self, scores: Float32) -> Result:
        """The best path through a whole matrix of log-likelihoods, frames by columns."""
        self.reset()
        self.push(scores)
        return self.result()

    def reset(self) -> None:
        """Begin a new utterance."""
        self.frames = 0
        self._after_blank = False
        self.stuck_at: int | None = None  # the frame that no path survived; later ones are not searched
        self._peaks: list[Float32] = []
        self._work.status.fill(0)
        self._work.paths[0] = (self._layout.start, 0.0, -1, 0)
        self._work.path_tags[0] = 0
        status = self._work.status[0]
        status["paths"] = 1
        status["beam"] = self._limits.beam
        if self._alternatives is not None:
            self._alternatives = self._alternatives._replace(beam=np.float32(self._lattice_beam))
            self._work.events[0] = (-1, 0, 0, 0, 0)
            self._work.paths["trace"][0] = 0
            status["events"] = 1
        if self._dynamic is not None:
            self._dynamic.path_histories[0] = self._dynamic.models.lm.start, 0, 0, 0, 0
        self._advance(np.zeros((1, 1), np.float32), np.zeros(1, np.float32), np.full(1, -1, np.int32))
        status["active"] = 0

    def push(self, scores: Float32) -> None:
        """Search on through more frames. The result does not depend on how they are chunked."""
        if scores.ndim != 2:
            raise WfstError(f"the scores have shape {scores.shape}. Give a matrix of frames by columns.")
        if len(scores):
            self.graph.check_width(scores.shape[1])
        rows = max(_BLOCK_BYTES // max(4 * scores.shape[1], 1), 1)
        for first in range(0, len(scores), rows):
            self._push_block(np.ascontiguousarray(scores[first : first + rows], np.float32))

    def result(self, final: bool = True) -> Result:
        """The best path so far. With `final`, the best that ends in a final state, if any does."""
        status = self._work.status[0]
        if self.frames == 0:
            no_labels = np.zeros(0, np.int32) if self._align else None
            return Result([], [] if self.graph.has_places else None, 0.0, final, 0, labels=no_labels)
        endings = self._endings(final)
        events = path_events(self._work, int(endings.paths[endings.costs.argmin()]))
        outputs = self.space.outputs(events["record"], with_lm_costs=False)["word"].tolist()
        labels = self._layout.records["label"][events["record"]] if self.graph.has_places else None
        heard_until = self.frames if self.stuck_at is None else self.stuck_at
        words = [self.space.words[label] for label in outputs if label]
        return Result(
            *timed_words(words, self.graph.info.subwords, labels, events["frame"], heard_until),
            float(endings.costs.min()),
            endings.is_final,
            self.frames,
            int(status["active"]),
            int(status["histogram_frames"]),
            dict(zip(REASONS, status["removed"].tolist(), strict=True)),
            self._frame_labels(events) if self._align else None,
            self.stuck_at,
        )

    def lattice(self, final: bool = True, beam: float | None = None) -> Lattice:
        """The sentences within the lattice beam of the one that `result` gives, or within a narrower beam."""
        assert self._alternatives is not None
        beam = min(float(self._alternatives.beam), np.inf if beam is None else beam)
        events = self._work.events[: self._work.status[0]["events"]]
        endings = self._endings(final and self.frames > 0)
        while True:
            try:
                return word_lattice(self.space, events, endings, self.frames, beam)
            except TooLarge:
                beam = self._narrower(beam)

    def peaks(self) -> Float64:
        """Each frame's best score, if a lattice is being made."""
        return np.concatenate([np.zeros(0), *self._peaks])

    def _narrower(self, beam: float) -> float:
        narrower = min(beam, float(self._limits.beam), 1000.0) / 2
        log.warning(
            f"a lattice with a beam of {beam:g} would not fit in memory, so it is made with {narrower:g}. "
            "The best path is the same. Give a narrower `lattice_beam`."
        )
        return narrower

    def _push_block(self, scores: Float32) -> None:
        numbers = np.arange(self.frames, self.frames + len(scores), dtype=np.int32)
        self.frames += len(scores)
        peaks = np.zeros(len(scores), np.float32)
        keep: Bool | slice = slice(None)
        if (scale := self.graph.info.traits.acoustic_scale) != 1:
            scores = scores * np.float32(scale)
        if (blank := self.graph.info.blank) is not None:
            if self.blanks.skip is not None:
                # The first blank of a run stays, because it separates repeated tokens.
                sure = np.append(self._after_blank, self.blanks.sure(scores, blank))
                self._after_blank = bool(sure[-1])
                keep = ~(sure[1:] & sure[:-1])
            scores = self.blanks.penalise(scores, blank)
        self._advance(scores[keep], found := peaks[keep], numbers[keep])
        if self._alternatives is not None:
            peaks[keep] = found
            self._peaks.append(peaks)

    def _advance(self, scores: Float32, peaks: Float32, numbers: Int32) -> None:
        scores = frozen(scores)
        for _ in until_stopped(itertools.count()):
            if len(scores) == 0:
                return
            if self.stuck_at is not None:
                return _check_scores(scores, numbers)
            done, outcome = self._run_frames(scores, peaks, numbers)
            scores = scores[done:]
            peaks = peaks[done:]
            numbers = numbers[done:]
            if outcome == MOVES_FULL:
                self._make_room_for_moves()
            elif outcome == EVENTS_FULL:
                self._make_room_for_events()
            elif outcome == BAD_SCORE:
                _check_scores(scores, numbers)
            elif outcome == NO_PATH:
                self.stuck_at = int(numbers[0])
            elif outcome == NEGATIVE_CYCLE:
                raise WfstError(
                    "the graph has a cycle of epsilon arcs with a negative cost, so no path is the best. "
                    "Remove the cycle from the FST that it was made from."
                )

    def _run_frames(self, scores: Float32, peaks: Float32, numbers: Int32) -> tuple[int, int]:
        records = self._layout.records
        return advance(
            records, scores, peaks, numbers, self._limits, self._work, self._alternatives, self._dynamic
        )

    def _make_room_for_moves(self) -> None:
        self._work = with_more_moves(self._work)
        moves = len(self._work.moves)
        self._alternatives = self._alternatives and new_alternatives(float(self._alternatives.beam), moves)
        self._dynamic = self._dynamic and with_more_histories(self._dynamic, moves)

    def _make_room_for_events(self) -> None:
        alternatives = self._alternatives
        records = self._layout.records
        if (
            alternatives is not None
            and self._work.status[0]["events"] > MOST_LATTICE_EVENTS
            and alternatives.beam > 0.01
        ):
            self._alternatives = alternatives = alternatives._replace(
                beam=np.float32(self._narrower(float(alternatives.beam)))
            )
        self._work = with_room_for_events(self._work, records, alternatives and float(alternatives.beam))

    def _endings(self, final: bool) -> Endings:
        """The paths in final states, if `final` and there are any. Otherwise all the paths."""
        status = self._work.status[0]
        layout = self._layout
        dynamic = self._dynamic
        paths = self._work.paths[: status["paths"]]
        chosen = np.arange(len(paths))
        found = np.zeros(0, np.int64)
        if final and len(layout.final_state) and self.stuck_at is None:
            found = np.searchsorted(layout.final_state, paths["state"]).clip(max=len(layout.final_state) - 1)
            ends = np.flatnonzero(layout.final_state[found] == paths["state"])
            chosen = ends if len(ends) else chosen
            found = found[ends]
        costs = status["offset"] + paths["cost"][chosen].astype(np.float64)
        lm_costs = np.zeros(len(chosen))
        if is_final := len(found) > 0:
            costs += layout.final_cost[found]
            if dynamic is not None or self._alternatives is not None:
                lm_costs += self.space.final_lm_costs[found]
        if dynamic is not None:
            lm_end, refund = ending_costs(dynamic, len(paths), is_final)[chosen].T
            if dynamic.models.has_lm:
                refund += lm_end - lm_costs - dynamic.path_histories["look_ahead"][chosen]
                lm_costs = lm_end.astype(np.float64)
            costs += dynamic.models.alpha * refund if dynamic.models.alpha else 0
        return Endings(chosen, paths["trace"][chosen], costs, lm_costs, is_final)

    def _frame_labels(self, events: Records) -> Int32:
        layout = self._layout
        ilabel = self.graph.fst.arcs["ilabel"]
        loops = layout.origin[np.append(layout.start, layout.records["next"][events["record"]])]
        looping = np.zeros(len(loops), np.int32)
        looping[loops >= 0] = ilabel[loops[loops >= 0]]
        entering = np.append(np.int32(0), ilabel[layout.origin[events["record"]]])
        return frame_labels(entering, looping, np.append(np.int32(0), events["frame"]), self.frames)


def _check_scores(scores: Float32, numbers: Int32) -> None:
    if not (usable := scores.max(axis=1) < LARGEST_SCORE).all():
        raise WfstError(
            f"frame {numbers[usable.argmin()]} of the scores holds NaN or infinity. "
            "Give finite log-likelihoods; minus infinity is allowed."
        )
